//! Drops the old members whose files are no longer on disk.
//!
//! Several paths may give names to one folder of the archive, so all are judged together. A member
//! goes only if every path that it could have come from is sure that it has no such file.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::disk::Links;
use super::intake::Intake;
use crate::archive::{Member, Storage, is_within};
use crate::files::error::{Cause, Error, Notice, Result};
use crate::files::names;

/// A path that was given, and the folder of the archive that what it holds goes into.
struct Source {
    root: PathBuf,
    folder: Vec<u8>,
    links: Links,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Folder,
    /// A folder such as `..`, all of whose name is left out. The user did not ask for it to stand
    /// for the archive's top, which may have members from elsewhere.
    Nameless,
    File,
    /// It is missing, or a link, or cannot be looked at.
    Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Finding {
    Gone,
    /// It is not there, and may never have been.
    Foreign,
    MayBeThere,
}

impl Source {
    /// None for a file whose whole name is stripped.
    fn new<S: Storage>(given: &Path, intake: &Intake<'_, S>) -> Result<Option<Self>> {
        let (options, (whole, _)) = (intake.options, names::of_path(given));
        let (root, links, count) = (options.root(given), options.links(), options.strip_components);
        let name = match names::strip(&whole, count) {
            Some(name) => name,
            None if count == 1 + names::ancestors(&whole).count() && !whole.is_empty() => &[],
            None => {
                let reason = "cannot be synced: parts of the names below it are stripped";
                return Err(Error::at(&root, Cause::Unsupported(reason)));
            }
        };
        let folder = names::tidy(&intake.place.stored(name));
        let state = match links.metadata(&root) {
            Ok(it) if it.is_dir() && whole.is_empty() && folder.is_empty() => State::Nameless,
            Ok(it) if it.is_dir() => State::Folder,
            Ok(it) if it.is_file() && name.is_empty() => return Ok(None),
            Ok(it) if it.is_file() => State::File,
            _ => State::Unknown,
        };
        Ok(Some(Self { root, folder, links, state }))
    }

    fn is_folder(&self) -> bool {
        matches!(self.state, State::Folder | State::Nameless)
    }

    /// For a tidy name within its folder.
    fn look_for(&self, name: &[u8]) -> Finding {
        let below = names::below(name, &self.folder);
        let (top, _) = names::split_first(below);
        match self.state {
            State::Nameless if self.lacks(top) => Finding::Foreign,
            State::Folder | State::Nameless if self.lacks(below) => Finding::Gone,
            _ => Finding::MayBeThere,
        }
    }

    fn lacks(&self, below: &[u8]) -> bool {
        let Ok(path) = names::below_target(below).map(|path| self.root.join(path)) else {
            return false;
        };
        let kind = path.symlink_metadata().err().map(|cause| cause.kind());
        // A link that is to be followed and dangles is a folder that cannot be read.
        let dangles = |above: &Path| above.is_symlink() && !above.exists();
        let mut above = path.ancestors().take_while(|it| it.starts_with(&self.root));
        matches!(kind, Some(ErrorKind::NotFound | ErrorKind::NotADirectory))
            && !(self.links == Links::Followed && above.any(dangles))
    }
}

/// What is there but is left out, or cannot be read, keeps its member. So does all that a missing
/// path may have given, and all that the writer was given before.
pub fn drop_missing<S: Storage>(paths: &[&Path], intake: &mut Intake<'_, S>) -> Result<()> {
    let sources = paths.iter().filter_map(|path| Source::new(path, intake).transpose());
    let sources = sources.collect::<Result<Vec<_>>>()?;
    let mut by_folder: HashMap<&[u8], Vec<&Source>> = HashMap::new();
    sources.iter().for_each(|source| by_folder.entry(&source.folder).or_default().push(source));
    let look_for = |member: &Member| {
        let name = names::tidy(member.name());
        let folders = names::ancestors(&name).chain([&name[..], b""]);
        let sources = folders.filter_map(|folder| by_folder.get(folder)).flatten();
        sources.map(|source| source.look_for(&name)).max()
    };
    let mut outermost: Vec<&Source> = sources.iter().filter(|it| it.is_folder()).collect();
    outermost.sort_by_cached_key(|it| it.folder.split(|&byte| byte == b'/').collect::<Vec<_>>());
    outermost.dedup_by(|inner, outer| is_within(&inner.folder, &outer.folder));
    for source in outermost {
        let (mut gone, mut foreign) = (Doomed::default(), None);
        for member in intake.writer.kept_within(&source.folder) {
            let member = member?;
            let finding = look_for(&member);
            if finding == Some(Finding::Gone) {
                if intake.writer.added_within(member.name()).next().is_none() {
                    gone.push(member);
                }
                continue;
            }
            gone.keep_folders_above(&member);
            if finding == Some(Finding::Foreign) {
                foreign.get_or_insert(member);
            }
        }
        gone.members.iter().flatten().try_for_each(|member| drop_member(member, intake))?;
        if let Some(member) = foreign {
            let warning = Error::of_member(member.name(), Cause::MayBeForeign);
            intake.tell(Notice::Warning(warning.within(&source.root)))?;
        }
    }
    Ok(())
}

/// The members that are to go, in the order of their names.
#[derive(Default)]
struct Doomed {
    members: Vec<Option<Member>>,
    /// The indices of the latest one and of the folders above it, outermost first.
    open: Vec<usize>,
}

impl Doomed {
    fn climb_to(&mut self, next: &Member) {
        self.open.retain(|&index| {
            self.members[index].as_ref().is_some_and(|it| is_within(next.name(), it.name()))
        });
    }

    fn push(&mut self, member: Member) {
        self.climb_to(&member);
        self.open.push(self.members.len());
        self.members.push(Some(member));
    }

    /// A folder goes with all that it holds, so one that holds a member which stays must stay too.
    fn keep_folders_above(&mut self, member: &Member) {
        self.climb_to(member);
        self.open.drain(..).for_each(|index| self.members[index] = None);
    }
}

fn drop_member<S: Storage>(member: &Member, intake: &mut Intake<'_, S>) -> Result<()> {
    // None is dropped if its folder was.
    let count @ 1.. = intake.writer.remove(member.name())? else { return Ok(()) };
    intake.packed.dropped += count;
    intake.tell(Notice::Dropped(member.name(), member.kind()))
}
