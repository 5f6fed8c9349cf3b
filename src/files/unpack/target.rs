//! The folder that is unpacked into, and the rule that nothing is written outside it.
//!
//! Every folder on the way to a member is seen to be a real one, or is made. Nothing that is
//! unpacked can replace a folder, so that stays true.

use std::collections::BTreeMap;
use std::fs::{self, DirBuilder, File, Metadata, Permissions};
use std::io;
use std::path::{Path, PathBuf};

use super::modes::Policy;
use crate::archive::{Attributes, Kind};
use crate::files::error::{At, Cause, Error, Result};
use crate::files::output::{Existing, NewFile, folder_of};

/// Until a folder gets its own mode, only its owner may enter it. A later run knows it by that.
const UNFINISHED: u32 = 0o700;
/// For the target itself, since a private folder is a usual one to unpack into.
const UNFINISHED_TARGET: u32 = 0o1700;

/// What a folder gets once all in it is written.
enum Finish {
    Member(Attributes),
    /// It was read-only, and had to be opened.
    #[cfg_attr(not(unix), allow(dead_code))]
    AsBefore(Permissions),
}

pub struct Target<'a> {
    folder: &'a Path,
    existing: Existing,
    policy: Policy,
    /// Below `folder`, and known to have only real folders, once `folder` is known to be there.
    checked: Option<PathBuf>,
    unfinished: BTreeMap<PathBuf, Finish>,
}

impl<'a> Target<'a> {
    pub fn new(folder: &'a Path, existing: Existing, policy: Policy) -> Self {
        Self { folder, existing, policy, checked: None, unfinished: BTreeMap::new() }
    }

    pub fn path(&self, below: &Path) -> PathBuf {
        let is_here = self.folder == Path::new(".") && !below.as_os_str().is_empty();
        if is_here { below.into() } else { self.folder.join(below) }
    }

    /// Checks or makes the folders above a member.
    pub fn make_way_to(&mut self, member: &Path) -> Result<()> {
        if self.checked.is_none() {
            fs::create_dir_all(self.folder).at(self.folder)?;
        }
        let parent = member.parent().unwrap_or(member);
        let mut checked = self.checked.replace(PathBuf::new()).unwrap_or_default();
        while !parent.starts_with(&checked) {
            checked.pop();
        }
        for part in parent.iter().skip(checked.iter().count()) {
            checked.push(part);
            let path = self.path(&checked);
            let entered = match path.symlink_metadata() {
                Ok(found) if found.is_dir() => {
                    self.open_up(&checked, &found);
                    Ok(())
                }
                Ok(found) if found.is_symlink() => Err(io::Error::other("it is a link")),
                Ok(_) => Err(io::Error::other("it is not a folder")),
                Err(_) => fs::create_dir(&path),
            };
            entered
                .map_err(|cause| Error::at(&self.path(member), Cause::Blocked { path, cause }))?;
        }
        self.checked = Some(checked);
        Ok(())
    }

    /// Lets its owner write in a read-only folder for the while, if files may be put beside or
    /// over old ones. If that fails, so will the members, each with its message.
    #[cfg_attr(not(unix), allow(unused_variables))]
    fn open_up(&mut self, below: &Path, found: &Metadata) {
        #[cfg(unix)]
        if self.existing != Existing::Refuse && mode(found) & 0o700 != 0o700 {
            let open = std::os::unix::fs::PermissionsExt::from_mode(mode(found) | 0o700);
            if fs::set_permissions(self.path(below), open).is_ok() {
                self.unfinished
                    .entry(below.into())
                    .or_insert(Finish::AsBefore(found.permissions()));
            }
        }
    }

    /// Says whether it was made, or gets the attributes. One that is there does only if things
    /// are replaced, or are skipped and it is unfinished.
    pub fn make_folder(&mut self, below: &Path, attributes: Attributes) -> Result<bool> {
        let (path, is_target) = (self.path(below), below.as_os_str().is_empty());
        let (found, unfinished) = if is_target {
            fs::create_dir_all(folder_of(&path)).at(self.folder)?;
            (path.metadata(), UNFINISHED_TARGET)
        } else {
            self.make_way_to(below)?;
            (path.symlink_metadata(), UNFINISHED)
        };
        match (found, self.existing) {
            (Ok(found), existing) if found.is_dir() => {
                self.open_up(below, &found);
                let is_resumed = existing == Existing::Skip && mode(&found) & 0o1777 == unfinished;
                if !is_resumed && (is_target || existing != Existing::Replace) {
                    return Ok(existing != Existing::Skip);
                }
            }
            (Ok(_), Existing::Skip) => return Ok(false),
            (Ok(_), Existing::Refuse) => return Err(Error::at(&path, Cause::Exists)),
            (Ok(_), _) => {
                fs::remove_file(&path).and_then(|()| create(&path, unfinished)).at(&path)?
            }
            (Err(_), _) => create(&path, unfinished).at(&path)?,
        }
        self.unfinished.insert(below.into(), Finish::Member(attributes));
        Ok(true)
    }

    /// Says whether it was made.
    pub fn make_link(&mut self, below: &Path, to: &[u8], attributes: Attributes) -> Result<bool> {
        self.make_way_to(below)?;
        let path = self.path(below);
        match (create_link(&path, to, attributes), self.existing) {
            (Ok(()), _) => Ok(true),
            (Err(cause), _) if cause.kind() != io::ErrorKind::AlreadyExists => Err(cause).at(&path),
            (_, Existing::Skip) => Ok(false),
            (_, Existing::Refuse) => Err(Error::at(&path, Cause::Exists)),
            _ => {
                let create = |temporary: &Path| create_link(temporary, to, attributes);
                let mut temporary = tempfile::Builder::new();
                let link =
                    temporary.prefix(NewFile::TEMPORARY_PREFIX).make_in(folder_of(&path), create);
                let link = link.at(&path)?.into_temp_path();
                link.persist(&path).map(|()| true).map_err(|it| it.error).at(&path)
            }
        }
    }

    /// Finishes the folders that are not above the next member, innermost first.
    pub fn leave_folders(&mut self, next: Option<&Path>) -> Vec<Error> {
        let is_left = |(folder, _): &(PathBuf, _)| next.is_none_or(|it| !it.starts_with(folder));
        let left: BTreeMap<_, _>;
        (left, self.unfinished) =
            std::mem::take(&mut self.unfinished).into_iter().partition(is_left);
        let leave = |(below, finish): (PathBuf, _)| {
            let path = self.path(&below);
            match finish {
                Finish::Member(attributes) => open_folder(&path)
                    .map(|folder| self.policy.restore(&folder, attributes, Kind::Folder)),
                Finish::AsBefore(permissions) => fs::set_permissions(&path, permissions),
            }
            .at(&path)
        };
        left.into_iter().rev().filter_map(|it| leave(it).err()).collect()
    }
}

/// So that its time can be set.
fn open_folder(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(windows)]
    {
        use std::os::windows::fs::OpenOptionsExt;
        const FILE_WRITE_ATTRIBUTES: u32 = 0x100;
        const FILE_FLAG_BACKUP_SEMANTICS: u32 = 0x200_0000;
        options.access_mode(FILE_WRITE_ATTRIBUTES).custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
    }
    options.read(true).open(path)
}

#[cfg_attr(not(unix), allow(unused_variables))]
fn mode(found: &Metadata) -> u32 {
    #[cfg(unix)]
    return std::os::unix::fs::MetadataExt::mode(found) & 0o7777;
    #[cfg(not(unix))]
    return 0;
}

#[cfg_attr(not(unix), allow(unused_variables, unused_mut))]
fn create(path: &Path, mode: u32) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, mode);
    builder.create(path)
}

#[cfg(unix)]
fn create_link(path: &Path, to: &[u8], attributes: Attributes) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, utimensat};

    std::os::unix::fs::symlink(crate::files::names::as_path(to), path)?;
    let time = attributes.modified();
    let time = Timespec { tv_sec: time.seconds(), tv_nsec: time.nanoseconds() as _ };
    let times = Timestamps { last_access: time, last_modification: time };
    let _ = utimensat(CWD, path, &times, AtFlags::SYMLINK_NOFOLLOW);
    Ok(())
}

#[cfg(not(unix))]
fn create_link(_: &Path, _: &[u8], _: Attributes) -> io::Result<()> {
    Err(io::Error::other("not unpacked: links are made only on Unix"))
}
