//! Feeds trees on disk to the writer, in the order of their names.

use std::fs::{File, Metadata};
use std::io::Read;
use std::path::{Path, PathBuf};

use squeeze::archive::{Storage, Time};
use squeeze::training::IgnoreRules;
use walkdir::{DirEntry, FileType, WalkDir};

use crate::common::failure::{About, Failure, Result};
use crate::common::terminal::Escaped;
use crate::names;
use crate::pack::{Entry, Packer};

pub const SPECIAL: &str = "skipped: it is a socket, a pipe or a device";

pub fn feed<S: Storage>(own: &[Metadata], packer: &mut Packer<'_, S>) -> Result<()> {
    for root in &packer.pack.paths {
        let (name, is_shortened) = names::of_path(root);
        if is_shortened && !packer.shared.quiet {
            packer.warn(root, "the names leave out the leading / or ..");
        }
        Walk { root, name, own, packer, waiting: Vec::new() }.tree()?;
    }
    Ok(())
}

struct Walk<'a, 'b, S: Storage> {
    root: &'a Path,
    /// The root's.
    name: Vec<u8>,
    own: &'a [Metadata],
    packer: &'a mut Packer<'b, S>,
    /// The folders above here that no filter took. They are packed if something in them is.
    waiting: Vec<PathBuf>,
}

impl<S: Storage> Walk<'_, '_, S> {
    fn tree(&mut self) -> Result<()> {
        let mut rules = self.packer.pack.gitignore.then(IgnoreRules::git);
        let by_name =
            |one: &DirEntry, other: &DirEntry| one.path().as_os_str().cmp(other.path().as_os_str());
        let mut entries =
            WalkDir::new(self.root).follow_root_links(false).sort_by(by_name).into_iter();
        while let Some(entry) = entries.next() {
            let failure = |cause: walkdir::Error| match (cause.path(), cause.io_error()) {
                (Some(path), Some(cause)) => Failure::new(path, cause),
                _ => Failure::new(self.root, Escaped(cause.to_string().as_bytes())),
            };
            let Some(entry) = self.packer.note(entry.map_err(failure)) else { continue };
            let (path, kind) = (entry.path(), entry.file_type());
            if rules.as_mut().map_or(Ok(false), |rules| is_ignored(&entry, rules))? {
                if kind.is_dir() {
                    entries.skip_current_dir();
                }
                continue;
            }
            self.waiting.retain(|folder| path.starts_with(folder));
            if entry.depth() == 0 || self.is_selected(path, kind.is_dir()) {
                for folder in std::mem::take(&mut self.waiting) {
                    self.without_content(&folder)?;
                }
                self.entry(path, kind)?;
            } else if kind.is_dir() {
                self.waiting.push(path.into());
            }
        }
        Ok(())
    }

    fn is_selected(&self, path: &Path, is_folder: bool) -> bool {
        let below = path.strip_prefix(self.root).expect("it is below");
        names::is_selected(below.as_os_str().as_encoded_bytes(), is_folder, self.packer.shared)
    }

    fn name_of(&self, path: &Path) -> Vec<u8> {
        let (below, _) = names::of_path(path.strip_prefix(self.root).expect("it is below"));
        match (&self.name[..], &below[..]) {
            ([], []) => b".".into(),
            ([], only) | (only, []) => only.into(),
            (root, below) => [root, below].join(&b'/'),
        }
    }

    fn entry(&mut self, path: &Path, kind: FileType) -> Result<()> {
        if kind.is_file() {
            return self.file(path);
        }
        if kind.is_dir() || kind.is_symlink() {
            return self.without_content(path);
        }
        self.packer.warn(path, SPECIAL);
        Ok(())
    }

    fn without_content(&mut self, path: &Path) -> Result<()> {
        let found = path.symlink_metadata().and_then(|metadata| {
            Ok(((!metadata.is_dir()).then(|| path.read_link()).transpose()?, metadata))
        });
        let Some((target, metadata)) = self.packer.note(found.about(path)) else { return Ok(()) };
        let target = target.as_ref().map(|target| target.as_os_str().as_encoded_bytes());
        let entry = target.map_or(Entry::Folder, Entry::Link);
        let added = self.packer.add(&self.name_of(path), attributes(&metadata), entry)?;
        self.packer.note(added.about(path));
        Ok(())
    }

    fn file(&mut self, path: &Path) -> Result<()> {
        let Some((file, before)) = self.packer.note(open(path)) else { return Ok(()) };
        if self.own.iter().any(|own| is_same_file(own, &before)) {
            if !self.packer.shared.quiet && path.file_name() == self.packer.pack.archive.file_name()
            {
                self.packer.warn(path, "skipped: it is the archive");
            }
            return Ok(());
        }
        // One byte more shows that it has grown, and ends a file that would grow for ever.
        let mut content = (&file).take(before.len().saturating_add(1));
        let entry = Entry::File(&mut content);
        let added = self.packer.add(&self.name_of(path), attributes(&before), entry)?;
        let checked = added.about(path).and_then(|size| {
            let is_same =
                size == before.len() && stamp(&file.metadata().about(path)?) == stamp(&before);
            is_same.then_some(()).ok_or_else(|| Failure::new(path, "changed while it was packed"))
        });
        self.packer.note(checked);
        Ok(())
    }
}

/// Takes in the rules of a folder that is not. If they cannot be read, nothing is packed.
fn is_ignored(entry: &DirEntry, rules: &mut IgnoreRules) -> Result<bool> {
    let (path, is_folder) = (entry.path(), entry.file_type().is_dir());
    rules.climb_to(entry.depth());
    if entry.depth() > 0 && (entry.file_name() == ".git" || rules.ignores(path, is_folder)) {
        return Ok(true);
    }
    if is_folder {
        rules.enter(path).map_err(|unreadable| Failure::new(&unreadable.path, unreadable.cause))?;
    }
    Ok(false)
}

/// Neither follows nor waits for what may have taken the file's place.
fn open(path: &Path) -> Result<(File, Metadata)> {
    let mut options = File::options();
    #[cfg(unix)]
    {
        let flags = rustix::fs::OFlags::NOFOLLOW | rustix::fs::OFlags::NONBLOCK;
        std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, flags.bits() as i32);
    }
    let file = options.read(true).open(path).about(path)?;
    let metadata = file.metadata().about(path)?;
    if metadata.is_file() {
        Ok((file, metadata))
    } else {
        Err(Failure::new(path, "is no longer a file"))
    }
}

fn stamp(file: &Metadata) -> impl PartialEq + use<> {
    #[cfg(unix)]
    let changed = {
        use std::os::unix::fs::MetadataExt;
        (file.ctime(), file.ctime_nsec())
    };
    #[cfg(not(unix))]
    let changed = ();
    (file.len(), file.modified().ok(), changed)
}

fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    #[cfg(unix)]
    let identity = |file: &Metadata| {
        use std::os::unix::fs::MetadataExt;
        (file.dev(), file.ino())
    };
    #[cfg(not(unix))]
    let identity = |file: &Metadata| file.created().ok();
    identity(one) == identity(other)
}

fn attributes(metadata: &Metadata) -> (u32, Time) {
    #[cfg(unix)]
    let mode = std::os::unix::fs::MetadataExt::mode(metadata);
    #[cfg(not(unix))]
    let mode = if metadata.is_dir() { 0o755 } else { 0o644 };
    (mode, metadata.modified().map(Time::from).unwrap_or_default())
}
