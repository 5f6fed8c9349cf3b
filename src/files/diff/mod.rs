//! Compares two folders or files of an archive, and decodes nothing that they share.

mod changes;
mod pairs;
mod unified;

use std::ops::ControlFlow;

use pairs::Pair;
use unified::Side;

use super::error::{Cause, Error, Result};
use super::selection::Selection;
use crate::archive::{Archive, Kind, Member, MemberReader};

/// Both texts are held in memory, with their lines and the patch.
const MAX_TEXT_BYTES: u64 = 64 << 20;

/// What [`diff()`] compares, and how it shows a change.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DiffOptions {
    /// It is tried on the names below the two folders.
    pub selection: Selection,
    /// How many unchanged lines stand around a change: 3 by default.
    pub context: u32,
    /// Whether only to tell which names differ, with an empty patch and no count of lines.
    pub brief: bool,
}

impl Default for DiffOptions {
    fn default() -> Self {
        Self { selection: Selection::default(), context: 3, brief: false }
    }
}

/// A name whose file or link differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Difference {
    /// Below the two folders. For two files, it is the new one's whole name.
    pub name: Vec<u8>,
    /// The old member. There is none if the file is new, or takes the place of an implied folder.
    pub old: Option<Member>,
    /// The new member, likewise.
    pub new: Option<Member>,
    /// What `diff -ruN` prints about it.
    pub patch: Vec<u8>,
    /// How many lines the patch adds and removes. None if it can only say that they differ: for a
    /// binary file, or two things of different kinds.
    pub lines: Option<(u64, u64)>,
}

/// Compares two folders or files as `diff -ruN` does, and returns how many names differ.
///
/// Together, the patches are one that `patch -p1` applies inside `old`. Links, and empty files
/// that come or go, are last and in git's form, since `diff` has none for them. Modes, times and
/// empty folders are not compared. `each` gets an error for a file that is damaged, or is a text
/// of over 64 MiB, and stops the call by returning one.
///
/// ```
/// # use squeeze::archive::{Archive, ArchiveWriter, Attributes};
/// # let mut writer = ArchiveWriter::new(std::io::Cursor::new(Vec::new()), Default::default())?;
/// # writer.add("v1/a.c", Attributes::FILE, b"int a;\n")?;
/// # writer.add("v2/a.c", Attributes::FILE, b"long a;\n")?;
/// # let archive = Archive::new(writer.finish()?.into_inner())?;
/// use squeeze::files::{DiffOptions, diff};
///
/// let mut patch = Vec::new();
/// diff(&archive, "v1", "v2", &DiffOptions::default(), |found| Ok(patch.extend(found?.patch)))?;
/// assert!(patch.ends_with(b"@@ -1 +1 @@\n-int a;\n+long a;\n"));
/// # Ok::<(), squeeze::files::Error>(())
/// ```
pub fn diff(
    archive: &Archive,
    old: impl AsRef<[u8]>,
    new: impl AsRef<[u8]>,
    options: &DiffOptions,
    mut each: impl FnMut(Result<Difference>) -> Result<()>,
) -> Result<u64> {
    let mut pairs = pairs::find(archive, [old.as_ref(), new.as_ref()], &options.selection)?;
    // After git's heading with no hunk, `patch` would take a plain heading for a part of that.
    pairs.sort_by_key(needs_git_form);
    let (mut waiting, mut texts) = (pairs.iter().peekable(), Vec::new());
    let (mut count, mut result) = (0, Ok(()));
    let members = pairs.iter().flat_map(|pair| pair.members.iter().flatten().cloned());
    archive.read_in_order(members, |member, content| {
        let pair = *waiting.peek().expect("each member is of a pair");
        texts.push(read(pair, member, content));
        if texts.len() == pair.members.iter().flatten().count() {
            waiting.next();
            let texts = texts.drain(..).collect::<Result<_>>();
            if let Some(found) = texts.and_then(|it| compare(pair, it, options)).transpose() {
                count += u64::from(found.is_ok());
                result = each(found);
            }
        }
        if result.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    result.map(|()| count)
}

fn kinds(pair: &Pair) -> [Option<Kind>; 2] {
    let own = |side: usize| pair.members[side].as_ref().map(Member::kind);
    [0, 1].map(|side| if pair.is_folder[side] { Some(Kind::Folder) } else { own(side) })
}

fn clashing_kinds(pair: &Pair) -> Option<(Kind, Kind)> {
    let [old, new] = kinds(pair);
    old.zip(new).filter(|(old, new)| old != new)
}

fn needs_git_form(pair: &Pair) -> bool {
    let is_empty = pair.members.iter().flatten().all(|member| member.size() == 0);
    is_empty && clashing_kinds(pair).is_none()
}

#[derive(PartialEq, Eq)]
enum Loaded {
    Text(Vec<u8>),
    /// With its hash, unless the sizes tell that the two differ.
    Binary(Option<blake3::Hash>),
    TooLong(Option<blake3::Hash>),
}

fn read(pair: &Pair, member: &Member, content: &mut MemberReader) -> Result<Loaded> {
    if member.kind() != Kind::File || clashing_kinds(pair).is_some() {
        return Ok(Loaded::Text(member.target().unwrap_or_default().into()));
    }
    let damaged = |cause| Error::of_member(member.name(), cause);
    let mut text = Vec::new();
    let other: fn(_) -> Loaded = loop {
        let part @ [_, ..] = content.next_part().map_err(damaged)? else {
            return Ok(Loaded::Text(text));
        };
        text.extend_from_slice(part);
        if memchr::memchr(0, part).is_some() {
            break Loaded::Binary;
        } else if text.len() as u64 > MAX_TEXT_BYTES {
            break Loaded::TooLong;
        }
    };
    if !matches!(&pair.members, [Some(old), Some(new)] if old.size() == new.size()) {
        return Ok(other(None));
    }
    let mut hasher = blake3::Hasher::new();
    hasher.update(&text);
    while let part @ [_, ..] = content.next_part().map_err(damaged)? {
        hasher.update(part);
    }
    Ok(other(Some(hasher.finalize())))
}

/// `contents` has one for each member of the pair.
fn compare(
    pair: &Pair,
    contents: Vec<Loaded>,
    options: &DiffOptions,
) -> Result<Option<Difference>> {
    let mut contents = contents.into_iter();
    let contents = pair.members.each_ref().map(|it| it.as_ref().and_then(|_| contents.next()));
    let contents = contents.map(|content| content.unwrap_or(Loaded::Text(Vec::new())));
    let [old_label, new_label] = pair.labels.each_ref().map(|label| &label[..]);
    let say = |words: &[&[u8]]| [words.join(&b' '), vec![b'\n']].concat();
    // A name in a message must not start a line, which `patch` might take for its own.
    let [old_shown, new_shown] = [old_label, new_label].map(|label| {
        if label.iter().any(u8::is_ascii_control) { unified::quoted(label) } else { label.into() }
    });
    let (patch, lines) = match (clashing_kinds(pair), &contents) {
        (Some((old, new)), _) if !options.brief => {
            let (old, new) = (described(old), described(new));
            (say(&[b"File", &old_shown, old, b"while file", &new_shown, new]), None)
        }
        (None, [Loaded::Text(old), Loaded::Text(new)]) if old == new && !needs_git_form(pair) => {
            return Ok(None);
        }
        (
            _,
            [
                Loaded::Binary(old) | Loaded::TooLong(old),
                Loaded::Binary(new) | Loaded::TooLong(new),
            ],
        ) if old.is_some() && old == new => return Ok(None),
        _ if options.brief => (Vec::new(), None),
        (_, [Loaded::Text(old), Loaded::Text(new)]) => {
            let side = |index: usize, text| Side {
                label: &pair.labels[index],
                member: pair.members[index].as_ref(),
                text,
            };
            let (sides, mut patch) = ([side(0, old), side(1, new)], Vec::new());
            if needs_git_form(pair) {
                unified::git_heading(&sides, &mut patch);
            } else {
                if pair.name != new_label {
                    let [old, new] = [old_label, new_label].map(unified::quoted);
                    patch = say(&[b"diff -ruN", &old, &new]);
                }
                unified::plain_heading(&sides, &mut patch);
            }
            let lines = unified::hunks(old, new, options.context, &mut patch);
            (patch, Some(lines))
        }
        (_, [Loaded::Binary(_), _] | [_, Loaded::Binary(_)]) => {
            (say(&[b"Binary files", &old_shown, b"and", &new_shown, b"differ"]), None)
        }
        _ => {
            let reason = "it differs, and a text of over 64 MiB is too long to compare by lines";
            return Err(Error::of_member(&pair.name, Cause::Unsupported(reason)));
        }
    };
    let [old, new] = pair.members.clone();
    Ok(Some(Difference { name: pair.name.clone(), old, new, patch, lines }))
}

fn described(kind: Kind) -> &'static [u8] {
    match kind {
        Kind::File => b"is a regular file",
        Kind::Folder => b"is a directory",
        Kind::Link => b"is a symbolic link",
    }
}
