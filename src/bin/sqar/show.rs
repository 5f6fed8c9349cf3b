//! `list`, `cat` and `test`.

use std::borrow::Cow;
use std::ffi::OsString;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use squeeze::Error;
use squeeze::archive::{Archive, Kind, Listed, Member};

use crate::common::failure::{About, Failure, Result};
use crate::common::options::Shared;
use crate::common::report::Report;
use crate::common::streams;
use crate::common::terminal::{Escaped, byte_bar, say, warn};
use crate::originals::{self, Form};
use crate::printing::Harmless;
use crate::reading::{self, Source};
use crate::usage::Limit;
use crate::web::Web;
use crate::{names, notices};

#[derive(Args)]
pub struct List {
    /// The archive, or its URL
    archive: PathBuf,
    /// Members, or folders with all that they hold [default: all]
    names: Vec<OsString>,
    /// Go only so many levels below the top, or below each NAME, and show the folders that have no
    /// member of their own too
    #[arg(long, value_name = "N")]
    depth: Option<NonZeroUsize>,
    /// Show modes, sizes, times in UTC, and the targets of links
    #[arg(short, long)]
    long: bool,
    /// Print all that as JSON, one object a line
    #[arg(long)]
    json: bool,
    /// List the originals that `import --exact` kept, in the form that `sha256sum -c` takes
    #[arg(long, conflicts_with = "depth")]
    originals: bool,
    #[command(flatten)]
    web: Web,
}

#[derive(Args)]
pub struct Cat {
    /// The archive, or its URL
    archive: PathBuf,
    /// The members
    #[arg(required = true)]
    names: Vec<OsString>,
    #[command(flatten)]
    limit: Limit,
    #[command(flatten)]
    web: Web,
}

#[derive(Args)]
pub struct Test {
    /// The archives, or their URLs
    #[arg(required = true)]
    pub archives: Vec<PathBuf>,
    #[command(flatten)]
    limit: Limit,
    #[command(flatten)]
    web: Web,
}

pub fn stdout_failure(cause: io::Error) -> Failure {
    Failure::writing(streams::STDOUT.as_ref(), cause)
}

pub fn list(list: &List, shared: &Shared, report: &mut Report) -> Result<()> {
    if list.originals {
        let form = if list.long { Form::Long } else { Form::Checksum };
        let (archive, form) =
            (list.web.open(&list.archive)?, if list.json { Form::Json } else { form });
        return originals::list((&archive, &list.archive), &list.names, form, shared, report);
    }
    let source = Source::open(&list.archive, &list.names, &list.web, shared)?;
    let stdout = streams::stdout()?;
    let is_terminal = stdout.is_terminal();
    let mut output = BufWriter::with_capacity(64 << 10, stdout.lock());
    let all: Box<dyn Iterator<Item = _>> = match list.depth {
        Some(depth) => Box::new(source.outline(depth)),
        None => Box::new(source.members().map(|member| member.map(Listed::Member))),
    };
    for listed in all {
        let listed = listed.map_err(|error| Failure::of(source.path, error));
        let Some(listed) = report.note(listed) else { continue };
        let line = if list.json { as_json(&listed) } else { as_text(&listed, list, is_terminal) };
        let line = if is_terminal { Harmless::line(&line) } else { line };
        output.write_all(&line).and_then(|()| output.write_all(b"\n")).map_err(stdout_failure)?;
    }
    output.flush().map_err(stdout_failure)
}

fn as_text(listed: &Listed, list: &List, is_terminal: bool) -> Vec<u8> {
    let shown = |name: Cow<'_, [u8]>| match is_terminal {
        true => Escaped(&name).to_string().into_bytes(),
        false => name.into_owned(),
    };
    let Listed::Member(member) = listed else {
        let unknown = if list.long { "d?????????           0 ????-??-?? ??:??:?? " } else { "" };
        return [unknown.into(), shown(names::shown(listed.name(), Kind::Folder))].concat();
    };
    let name = shown(names::shown(member.name(), member.kind()));
    if !list.long {
        return name;
    }
    let time = member.attributes().modified();
    let mut line = format!("{} {:>11} {time} ", mode_letters(member), member.size()).into_bytes();
    line.extend(name);
    if let Some(target) = member.target() {
        line.extend(b" -> ".iter().chain(&shown(target.into())));
    }
    line
}

/// As `ls -l` shows them.
fn mode_letters(member: &Member) -> String {
    let mode = member.attributes().mode();
    let mut letters = String::from(match member.kind() {
        Kind::Folder => 'd',
        Kind::Link => 'l',
        _ => '-',
    });
    for (shift, special, pair) in
        [(6, 0o4000, ['S', 's']), (3, 0o2000, ['S', 's']), (0, 0o1000, ['T', 't'])]
    {
        let (bits, pair) = (mode >> shift, if mode & special == 0 { ['-', 'x'] } else { pair });
        let choose = |pair: [char; 2], bit: u32| pair[usize::from(bits & bit != 0)];
        letters.extend([choose(['-', 'r'], 4), choose(['-', 'w'], 2), choose(pair, 1)]);
    }
    letters
}

fn as_json(listed: &Listed) -> Vec<u8> {
    let Listed::Member(member) = listed else {
        let mut object = json!({"kind": "folder", "size": 0, "implied": true});
        set_name(&mut object, "name", listed.name());
        return object.to_string().into_bytes();
    };
    let kind = match member.kind() {
        Kind::Folder => "folder",
        Kind::Link => "link",
        _ => "file",
    };
    let (mode, time) = (member.attributes().mode(), member.attributes().modified());
    let mut object = json!({
        "kind": kind,
        "size": member.size(),
        "mode": mode,
        "mtime": time.seconds(),
        "mtime_nanoseconds": time.nanoseconds(),
    });
    set_name(&mut object, "name", member.name());
    member.target().inspect(|target| set_name(&mut object, "target", target));
    object.to_string().into_bytes()
}

/// A name that is not UTF-8 also comes as bytes.
pub fn set_name(object: &mut Value, key: &str, name: &[u8]) {
    object[key] = String::from_utf8_lossy(name).into();
    if str::from_utf8(name).is_err() {
        object[format!("{key}_bytes")] = Value::from(name);
    }
}

pub fn cat(cat: &Cat, shared: &Shared, report: &mut Report) -> Result<()> {
    let path = &*cat.archive;
    let archive = cat.web.open(path)?;
    let found =
        cat.names.iter().map(|name| find_file(&archive, path, &names::given(name, Some(&archive))));
    let mut members: Vec<Member> = found.filter_map(|member| report.note(member)).collect();
    members.retain(|member| reading::is_selected(member, shared));
    cat.limit.check(path, members.iter().map(Member::size))?;
    let (mut output, mut written) = (streams::stdout()?.lock(), Ok(()));
    let read = archive.read_in_order(members.into_iter(), |member, content| {
        let damaged = |cause| reading::failure(path, member.name(), cause);
        while written.is_ok()
            && let Some(part @ [_, ..]) = report.note(content.next_part().map_err(damaged))
        {
            written = output.write_all(part);
        }
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    written.and_then(|()| output.flush()).map_err(stdout_failure)?;
    read.about(path)
}

fn find_file(archive: &Archive, path: &Path, name: &[u8]) -> Result<Member> {
    let bare = name.strip_suffix(b"/").unwrap_or(name);
    let folder = || reading::failure(path, name, "is a folder; `sqar extract` unpacks it");
    let Some(member) = archive.find(bare).about(path)? else {
        // A folder need not have a member of its own.
        let below = archive.members_within(bare).next().filter(|_| !bare.is_empty());
        let is_folder = below.transpose().about(path)?.is_some();
        return Err(if is_folder { folder() } else { Failure::of(path, reading::missing(name)) });
    };
    match member.target() {
        _ if member.kind() == Kind::File => Ok(member),
        Some(target) => {
            Err(reading::failure(path, name, format!("is a link to {}", Escaped(target))))
        }
        None => Err(folder()),
    }
}

pub fn test(test: &Test, shared: &Shared, report: &mut Report) -> Result<()> {
    for path in &test.archives {
        let tested = test_one(path, test, shared, report);
        report.note(tested);
    }
    Ok(())
}

fn test_one(path: &Path, test: &Test, shared: &Shared, report: &mut Report) -> Result<()> {
    let (archive, bar) = (test.web.open(path)?, byte_bar(!shared.quiet));
    test.limit.check(path, archive.members().flatten().map(|member| member.size()))?;
    test.limit.check(path, [archive.content_bytes()].into_iter())?;
    test.limit.check(path, archive.originals().flatten().map(|original| original.size()))?;
    let archive = archive.with_threads(shared.threads()).with_watcher(notices::watcher(&bar));
    let mut lost = 0;
    let verified = archive.verify(|member, cause| {
        bar.finish_and_clear();
        lost += 1;
        report.note::<()>(Err(Failure::new(
            path,
            format_args!("{}: {cause}", Escaped(member.name())),
        )));
    });
    bar.finish_and_clear();
    let made = originals::test(&archive, path, shared, report);
    if let Err(cause) = verified {
        return Err(count_losses(&archive, path, cause, lost, report));
    }
    let Some(made) = made? else { return Ok(()) };
    if let tail @ 1.. = archive.uncommitted_bytes() {
        let cause =
            format_args!("a tail of {tail} bytes was never committed; the next add drops it");
        warn(Failure::new(path, cause));
    }
    if !shared.quiet {
        let made = if made > 0 { format!(", {}", names::originals(made)) } else { String::new() };
        say(format_args!("{}: ok, {}{made}", Escaped::path(path), names::members(archive.len())));
    }
    Ok(())
}

/// Names the ranges that the index has lost. The last message of a failed test counts the members.
fn count_losses(
    archive: &Archive,
    path: &Path,
    cause: Error,
    mut lost: u64,
    report: &mut Report,
) -> Failure {
    let (Error::Damaged(_) | Error::Checksum { .. }) = cause else {
        return Failure::new(path, cause);
    };
    let ranges = match archive.lost_names() {
        Ok(ranges) => ranges,
        Err(cause) => return Failure::new(path, cause),
    };
    for range in ranges {
        lost += range.members;
        let range = Escaped(range.to_string().as_bytes()).to_string();
        report.note::<()>(Err(Failure::new(path, format_args!("the index has lost {range}"))));
    }
    let sound = names::members(archive.len() - lost);
    Failure::new(path, format_args!("{cause}; run `sqar repair`: {sound} sound, {lost} lost"))
}
