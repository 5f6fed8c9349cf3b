//! The folder that is unpacked into, and the rule that nothing is written outside it.
//!
//! Every folder on the way to a member is seen to be a real one, or is made. Nothing that is
//! unpacked can replace a folder, so that stays true.

use std::fs::{self, DirBuilder, File};
use std::io;
use std::path::{Path, PathBuf};

use squeeze::archive::{Attributes, Kind};

use crate::common::failure::{About, Failure, Result};
use crate::common::output::{EXISTS, Existing};
use crate::common::terminal::Escaped;

pub struct Target<'a> {
    folder: &'a Path,
    existing: Existing,
    /// Below `folder`, and known to have only real folders, once `folder` is known to be there.
    checked: Option<PathBuf>,
    /// The folders whose attributes wait until all in them is written, outermost first.
    unfinished: Vec<(PathBuf, Attributes)>,
}

pub fn join(folder: &Path, below: &Path) -> PathBuf {
    let is_here = folder == Path::new(".") && !below.as_os_str().is_empty();
    if is_here { below.into() } else { folder.join(below) }
}

/// As far as the file system allows, and never a set-ID bit.
pub fn restore(file: &File, attributes: Attributes, kind: Kind) {
    let _ = attributes.modified().to_system_time().map(|time| file.set_modified(time));
    #[cfg(unix)]
    {
        let mode = attributes.mode() & if kind == Kind::Folder { 0o1777 } else { 0o777 };
        let _ = file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(mode));
    }
}

impl<'a> Target<'a> {
    pub fn new(folder: &'a Path, existing: Existing) -> Self {
        Self { folder, existing, checked: None, unfinished: Vec::new() }
    }

    /// Checks or makes the folders above a member.
    pub fn make_way_to(&mut self, member: &Path) -> Result<()> {
        let checked = match &mut self.checked {
            Some(checked) => checked,
            unchecked => {
                fs::create_dir_all(self.folder).about(self.folder)?;
                unchecked.insert(PathBuf::new())
            }
        };
        let parent = member.parent().unwrap_or(member);
        while !parent.starts_with(&checked) {
            checked.pop();
        }
        for part in parent.iter().skip(checked.iter().count()) {
            let path = join(self.folder, &checked.join(part));
            let cause = match path.symlink_metadata() {
                Ok(found) if found.is_dir() => None,
                Ok(found) if found.is_symlink() => Some("it is a link".into()),
                Ok(_) => Some("it is not a folder".into()),
                Err(_) => fs::create_dir(&path).err().map(|cause| cause.to_string()),
            };
            if let Some(cause) = cause {
                let cause = format_args!("not unpacked below {}: {cause}", Escaped::path(&path));
                return Err(Failure::new(&join(self.folder, member), cause));
            }
            checked.push(part);
        }
        Ok(())
    }

    /// A folder that is there keeps its attributes, unless `--force` is given.
    pub fn make_folder(&mut self, below: &Path, attributes: Attributes) -> Result<()> {
        let path = join(self.folder, below);
        let is_target = below.as_os_str().is_empty();
        let was_there = is_target && path.exists();
        self.make_way_to(below)?;
        match path.symlink_metadata() {
            _ if was_there => return Ok(()),
            _ if is_target => {}
            Ok(found) if found.is_dir() && self.existing == Existing::Refuse => return Ok(()),
            Ok(found) if found.is_dir() => {}
            Ok(_) if self.existing == Existing::Refuse => return Err(Failure::new(&path, EXISTS)),
            Ok(_) => fs::remove_file(&path).and_then(|()| create_private(&path)).about(&path)?,
            Err(_) => create_private(&path).about(&path)?,
        }
        self.unfinished.push((below.into(), attributes));
        Ok(())
    }

    pub fn make_link(&mut self, below: &Path, to: &[u8], attributes: Attributes) -> Result<()> {
        self.make_way_to(below)?;
        let path = join(self.folder, below);
        match create_link(&path, to, attributes) {
            Err(cause) if cause.kind() != io::ErrorKind::AlreadyExists => Err(cause).about(&path),
            Err(_) if self.existing == Existing::Refuse => Err(Failure::new(&path, EXISTS)),
            Err(_) => {
                let create = |temporary: &Path| create_link(temporary, to, attributes);
                let folder = self.folder.join(below.parent().unwrap_or(below));
                let link = tempfile::Builder::new().make_in(folder, create).about(&path)?;
                link.into_temp_path().persist(&path).map_err(|it| it.error).about(&path)
            }
            Ok(()) => Ok(()),
        }
    }

    /// Gives their attributes to the folders that are not above the next member, innermost first.
    pub fn leave_folders(&mut self, next: Option<&Path>) -> Vec<Failure> {
        let is_left =
            |(folder, _): &mut (PathBuf, _)| next.is_none_or(|it| !it.starts_with(folder));
        let left: Vec<_> = self.unfinished.extract_if(.., is_left).collect();
        let leave = |(below, attributes): (PathBuf, _)| {
            let path = join(self.folder, &below);
            File::open(&path).map(|folder| restore(&folder, attributes, Kind::Folder)).about(&path)
        };
        left.into_iter().rev().filter(|_| cfg!(unix)).filter_map(|it| leave(it).err()).collect()
    }
}

/// Until it gets its own mode, only its owner may enter it.
fn create_private(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.create(path)
}

#[cfg(unix)]
fn create_link(path: &Path, to: &[u8], attributes: Attributes) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, utimensat};

    std::os::unix::fs::symlink(crate::names::as_path(to), path)?;
    let time = attributes.modified();
    let time = Timespec { tv_sec: time.seconds(), tv_nsec: time.nanoseconds() as _ };
    let times = Timestamps { last_access: time, last_modification: time };
    let _ = utimensat(CWD, path, &times, AtFlags::SYMLINK_NOFOLLOW);
    Ok(())
}

#[cfg(not(unix))]
fn create_link(_: &Path, _: &[u8], _: Attributes) -> io::Result<()> {
    Err(io::Error::other("links are unpacked only on Unix"))
}
