//! Unpacks members: folders and links in the order of their names, and files on all threads.

mod holes;
mod modes;
mod target;
mod windows;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use holes::Holes;
pub use modes::Modes;
pub(super) use modes::Policy;
pub(super) use target::Target;
use windows::Spellings;

use super::copy::copy;
use super::error::{Cause, Error, Notice, Notify, Result};
use super::names;
use super::output::{Existing, NewFile};
use crate::archive::{Archive, Kind, Member, MemberReader};

/// Files are written once this many members, or this many bytes of their names, are waiting.
const ROUND_MEMBERS: usize = 64 << 10;
/// The files of a round lie all over the archive, so each round costs a far source many requests.
const FAR_ROUND_MEMBERS: usize = 256 << 10;
const ROUND_NAME_BYTES: usize = 16 << 20;

/// How [`unpack()`] treats what it finds, and what it makes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UnpackOptions {
    /// For a file or link that is there. A folder is never replaced.
    pub existing: Existing,
    /// How much of each member's mode is restored.
    pub modes: Modes,
    /// How many leading parts each name loses. A member that has no more is left out.
    pub strip_components: usize,
}

/// Unpacks `members`, which should come in the order of their names, and returns how many it did.
///
/// Nothing is written outside `folder`: a leading `/` is dropped, and a name with `..` or below a
/// link fails. That does not hold against another process that changes the folder meanwhile. A
/// file gets its name only when it is whole. The threads and the watcher are the archive's.
///
/// ```
/// # use squeeze::archive::{Archive, ArchiveWriter, Attributes};
/// # let mut writer = ArchiveWriter::new(std::io::Cursor::new(Vec::new()), Default::default())?;
/// # writer.add("src/a.c", Attributes::FILE, b"int a;\n")?;
/// # writer.add("src/../../b.c", Attributes::FILE, b"int b;\n")?;
/// # let archive = Archive::new(writer.finish()?.into_inner())?;
/// # let folder = tempfile::tempdir()?;
/// use squeeze::files::{Notice, UnpackOptions, unpack};
///
/// let report = |notice: Notice| {
///     if let Notice::Failed(error) = notice {
///         eprintln!("{error}");
///     }
///     Ok(())
/// };
/// let options = UnpackOptions::default();
/// assert_eq!(unpack(&archive, archive.members_within("src"), &folder, &options, report)?, 1);
/// assert_eq!(std::fs::read(folder.path().join("src/a.c"))?, b"int a;\n");
/// # Ok::<(), squeeze::files::Error>(())
/// ```
pub fn unpack<E: Into<Error>>(
    archive: &Archive,
    members: impl IntoIterator<Item = Result<Member, E>>,
    folder: impl AsRef<Path>,
    options: &UnpackOptions,
    mut notify: impl FnMut(Notice<'_>) -> Result<()>,
) -> Result<u64> {
    let policy = Policy::new(options.modes);
    let target = Target::new(folder.as_ref(), options.existing, policy);
    let (files, spellings, count, notify) = (HashMap::new(), Spellings::default(), 0, &mut notify);
    let mut unpacker =
        Unpacker { archive, options, policy, target, notify, files, spellings, count };
    let unpacked = unpacker.run(&mut members.into_iter().map(|member| member.map_err(E::into)));
    // Also after a stop, so that no folder stays private or opened up.
    let failures = unpacker.target.leave_folders(None);
    unpacked?;
    failures.into_iter().try_for_each(|failure| (unpacker.notify)(Notice::Failed(failure)))?;
    Ok(unpacker.count)
}

/// Where a name goes below the target, unless that cannot be on this system.
pub(super) fn path_below(name: &[u8]) -> Result<PathBuf, Cause> {
    let objection = cfg!(windows).then(|| windows::objection(name)).flatten();
    objection.map_or_else(|| names::below_target(name), |it| Err(Cause::Unsupported(it)))
}

struct Unpacker<'a, 'b> {
    archive: &'a Archive,
    options: &'a UnpackOptions,
    policy: Policy,
    target: Target<'a>,
    notify: &'a mut Notify<'b>,
    /// The files of this round, by their paths below the target.
    files: HashMap<PathBuf, Member>,
    spellings: Spellings,
    count: u64,
}

impl Unpacker<'_, '_> {
    fn run(&mut self, members: &mut dyn Iterator<Item = Result<Member>>) -> Result<()> {
        let (mut taken, mut name_bytes) = (0, 0);
        let most = if self.archive.source().is_near() { ROUND_MEMBERS } else { FAR_ROUND_MEMBERS };
        for member in members {
            let member = match member {
                Ok(member) => member,
                Err(failure) => {
                    (self.notify)(Notice::Failed(failure))?;
                    continue;
                }
            };
            if taken >= most || name_bytes >= ROUND_NAME_BYTES {
                self.write_files()?;
                self.leave_folders_before(&member)?;
                (taken, name_bytes) = (0, 0);
            }
            (taken, name_bytes) = (taken + 1, name_bytes + member.name().len());
            let started = self.start(&member);
            self.note(&member, started)?;
        }
        self.write_files()
    }

    fn below(&self, member: &Member) -> Option<Result<PathBuf>> {
        let name = names::strip(member.name(), self.options.strip_components)?;
        Some(path_below(name).map_err(|cause| Error::of_member(member.name(), cause)))
    }

    /// Stripped names are in no order, so then any folder may come up again.
    fn leave_folders_before(&mut self, next: &Member) -> Result<()> {
        let (0, Some(Ok(next))) = (self.options.strip_components, self.below(next)) else {
            return Ok(());
        };
        let mut failures = self.target.leave_folders(Some(&next)).into_iter();
        failures.try_for_each(|failure| (self.notify)(Notice::Failed(failure)))
    }

    fn note(&mut self, member: &Member, is_done: Result<bool>) -> Result<()> {
        match is_done {
            Ok(false) => Ok(()),
            Ok(true) => {
                self.count += 1;
                (self.notify)(Notice::Done(member.name(), member.kind()))
            }
            Err(failure) => (self.notify)(Notice::Failed(failure)),
        }
    }

    /// Makes a folder or a link, and says so. For a file, makes the way to it and lets it wait.
    fn start(&mut self, member: &Member) -> Result<bool> {
        let Some(below) = self.below(member).transpose()? else { return Ok(false) };
        if cfg!(windows) {
            self.check_case(member, &below)?;
        }
        // Two names may lead to one path. The earlier then counts as being there.
        if self.files.contains_key(&below) {
            match self.options.existing {
                Existing::Refuse => {
                    return Err(Error::at(&self.target.path(&below), Cause::Exists));
                }
                Existing::Skip => return Ok(false),
                Existing::Replace => self.files.remove(&below),
            };
        }
        match (member.kind(), member.target(), below.parent()) {
            (Kind::Folder, ..) => self.target.make_folder(&below, member.attributes()),
            (.., None) => {
                let reason = "not unpacked: its name is that of the folder itself";
                Err(Error::of_member(member.name(), Cause::Unsupported(reason)))
            }
            (_, Some(to), _) => self.target.make_link(&below, to, member.attributes()),
            (_, None, Some(_)) => {
                self.target.make_way_to(&below)?;
                self.files.insert(below, member.clone());
                Ok(false)
            }
        }
    }

    /// Folders that differ only in case become one, as in git. Files cannot.
    fn check_case(&mut self, member: &Member, below: &Path) -> Result<()> {
        let about = |reason| Error::of_member(member.name(), Cause::Unsupported(reason));
        let is_file = member.kind() != Kind::Folder;
        if self.spellings.clashes(below) && is_file {
            return Err(about("not unpacked: its name differs only in case from another's"));
        }
        if below.ancestors().filter(|path| self.spellings.clashes(path)).count() > 0 {
            let reason = "it goes into a folder whose name differs from its own in case";
            (self.notify)(Notice::Warning(about(reason)))?;
        }
        Ok(())
    }

    fn write_files(&mut self) -> Result<()> {
        let mut files: Vec<_> = self.files.drain().collect();
        files.sort_unstable_by(|one, other| one.0.cmp(&other.0));
        let files: Vec<Member> = files.into_iter().map(|(_, member)| member).collect();
        let (target, options, policy) = (&self.target, self.options, self.policy);
        let write = |member: &Member, content: &mut MemberReader| {
            let name = names::strip(member.name(), options.strip_components);
            let below = name.and_then(|name| names::below_target(name).ok());
            let path = target.path(&below.expect("it was started"));
            match write_file(&path, member, content, options.existing, policy) {
                Err(Error { cause: Cause::Exists | Cause::IsFolder, .. })
                    if options.existing == Existing::Skip =>
                {
                    Ok(false)
                }
                written => written.map(|()| true),
            }
        };
        let written = self.archive.visit(&files, || write)?;
        files.iter().zip(written).try_for_each(|(member, is_done)| self.note(member, is_done))
    }
}

fn write_file(
    path: &Path,
    member: &Member,
    content: &mut MemberReader,
    existing: Existing,
    policy: Policy,
) -> Result<()> {
    let mode = policy.mode(member.attributes(), Kind::File);
    let output = NewFile::create_member(path, existing, mode)?;
    let mut holes = Holes::new(output.file());
    copy(member, content, &mut holes)
        .and_then(|()| Ok(holes.finish().map_err(Cause::writing)?))
        .map_err(|error| if error.member.is_some() { error } else { error.within(path) })?;
    policy.restore(output.file(), member.attributes(), Kind::File);
    output.finish()
}
