//! `extract`: folders and links in the order of their names, and files on all threads.

use std::path::{Path, PathBuf};

use squeeze::archive::{Archive, Kind, Member, MemberReader};

use crate::arguments::{Extract, existing};
use crate::common::failure::{About, Result};
use crate::common::options::Shared;
use crate::common::output::{Existing, Output};
use crate::common::report::Report;
use crate::common::terminal::{Escaped, byte_bar, say};
use crate::reading::{self, Source};
use crate::target::{self, Target};
use crate::{names, pack, to_tar};

/// Files are written once this many, or this many bytes of their names, are waiting.
const ROUND_MEMBERS: usize = 64 << 10;
const ROUND_NAME_BYTES: usize = 16 << 20;

pub fn run(extract: &Extract, shared: &Shared, report: &mut Report) -> Result<()> {
    let source = Source::open(&extract.archive, &extract.names, shared)?;
    extract.limit.check(source.path, source.sizes())?;
    if let Some(tar) = &extract.to_tar {
        return to_tar::run(&source, extract, tar, report);
    }
    let bar = byte_bar(!shared.quiet);
    let archive = source.archive.clone().with_threads(shared.threads());
    let archive = archive.with_watcher(pack::watcher(&bar));
    let mut target = Target::new(&extract.directory, existing(extract.force));
    let (mut members, mut count) = (source.members().peekable(), 0);
    let mut note = |result: Result<()>| match result {
        Ok(()) => count += 1,
        failed => drop(bar.suspend(|| report.note(failed))),
    };
    while members.peek().is_some() {
        let (mut files, mut taken, mut name_bytes) = (Vec::new(), 0, 0);
        while taken < ROUND_MEMBERS
            && name_bytes < ROUND_NAME_BYTES
            && let Some(member) = members.next()
        {
            taken += 1;
            name_bytes += member.as_ref().map_or(0, |member| member.name().len());
            match member.and_then(|member| start(member, source.path, &mut target)) {
                Ok(Some(file)) => files.push(file),
                done => note(done.map(drop)),
            }
        }
        write_files(&archive, &files, extract)?.into_iter().for_each(&mut note);
        let next = members.peek().and_then(|it| names::below_target(it.as_ref().ok()?.name()).ok());
        if next.is_some() || members.peek().is_none() {
            target
                .leave_folders(next.as_deref())
                .into_iter()
                .for_each(|failure| note(Err(failure)));
        }
    }
    bar.finish_and_clear();
    if !shared.quiet && !report.has_failed {
        say(format_args!("{}: {} unpacked", Escaped::path(source.path), names::members(count)));
    }
    Ok(())
}

/// Makes a folder or a link. For a file, makes the way to it and gives it back.
fn start(member: Member, archive: &Path, target: &mut Target<'_>) -> Result<Option<Member>> {
    let failure = |cause| reading::failure(archive, member.name(), cause);
    let below = names::below_target(member.name()).map_err(failure)?;
    match (member.kind(), member.target(), below.parent()) {
        (Kind::Folder, ..) => target.make_folder(&below, member.attributes()).map(|()| None),
        (.., None) => Err(failure("not unpacked: its name is that of the folder itself")),
        (_, Some(to), _) => target.make_link(&below, to, member.attributes()).map(|()| None),
        (_, None, Some(_)) => target.make_way_to(&below).map(|()| Some(member)),
    }
}

fn write_files(archive: &Archive, files: &[Member], extract: &Extract) -> Result<Vec<Result<()>>> {
    let write = |member: &Member, content: &mut MemberReader| {
        let below: PathBuf = names::below_target(member.name()).expect("it was started");
        let path = target::join(&extract.directory, &below);
        write_file(&path, member, content, &extract.archive, existing(extract.force))
    };
    archive.visit(files, || write).about(&extract.archive)
}

fn write_file(
    path: &Path,
    member: &Member,
    content: &mut MemberReader,
    archive: &Path,
    existing: Existing,
) -> Result<()> {
    let mut output = Output::create_member(path, existing, member.attributes().mode())?;
    reading::copy(content, &mut output.file)
        .map_err(|it| it.into_failure(archive, member, path))?;
    target::restore(&output.file, member.attributes(), Kind::File);
    output.finish(None)
}
