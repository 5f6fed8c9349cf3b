//! Feeds a tree on disk to the writer, in the order of its names.

use std::io::Read;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::claims::Holder;
use super::disk::{self, Identity, Kinship, Links, Own};
use super::intake::{Intake, Offered};
use crate::archive::Storage;
use crate::files::error::{At, Cause, Error, Notice, Result};
use crate::files::names;
use crate::files::selection::{self, Verdict};
use crate::training::{self, IgnoreRules};

pub struct Walk<'a, 'b, S: Storage> {
    intake: &'a mut Intake<'b, S>,
    own: &'a Own,
    links: Links,
    /// The root as the user gave it, and where that is.
    given: &'a Path,
    root: PathBuf,
    /// The root's, in the archive and for globs.
    name: Vec<u8>,
    glob_name: Vec<u8>,
    /// The folders above here that were not selected. They are packed if something in them is.
    waiting: Vec<PathBuf>,
}

impl<'a, 'b, S: Storage> Walk<'a, 'b, S> {
    pub fn new(given: &'a Path, own: &'a Own, intake: &'a mut Intake<'b, S>) -> Self {
        let (options, (name, _)) = (intake.options, names::of_path(given));
        let (links, root) = (options.links(), options.root(given));
        let glob_name = selection::glob_name(given, &Path::new(".").join(&options.directory));
        Self { intake, own, links, given, root, name, glob_name, waiting: Vec::new() }
    }

    pub fn check_root(&self) -> Result<()> {
        let (root, found) = (&self.root, self.links.metadata(&self.root).at(&self.root)?);
        match self.judge(root, 0, found.is_dir(), None) {
            Verdict::Taken if found.is_dir() => root.read_dir().map(drop).at(root),
            Verdict::Taken if found.is_file() => self.links.open(root).map(drop).at(root),
            _ => Ok(()),
        }
    }

    pub fn pack(&mut self) -> Result<()> {
        let mut rules = self.intake.options.gitignore.then(IgnoreRules::git);
        let by_name =
            |one: &DirEntry, other: &DirEntry| one.path().as_os_str().cmp(other.path().as_os_str());
        let follows = self.links == Links::Followed;
        let walk = WalkDir::new(&self.root).follow_links(follows).follow_root_links(follows);
        let mut entries =
            walk.max_open(training::Walk::MOST_OPEN_FOLDERS).sort_by(by_name).into_iter();
        while let Some(entry) = entries.next() {
            let entry = match entry {
                Ok(entry) => entry,
                Err(cause) => {
                    self.unreadable(cause, rules.as_mut())?;
                    continue;
                }
            };
            let (path, kind) = (entry.path(), entry.file_type());
            let verdict = self.judge(path, entry.depth(), kind.is_dir(), rules.as_mut());
            if verdict == Verdict::Pruned {
                if kind.is_dir() {
                    entries.skip_current_dir();
                }
                continue;
            }
            if let Some(rules) = rules.as_mut().filter(|_| kind.is_dir()) {
                // If they cannot be read, nothing is packed.
                rules
                    .enter(path)
                    .map_err(|unreadable| Error::at(&unreadable.path, unreadable.cause))?;
            }
            self.waiting.retain(|folder| path.starts_with(folder));
            match verdict {
                Verdict::Taken => self.taken(path, kind)?,
                _ if kind.is_dir() => self.waiting.push(path.into()),
                Verdict::Unmatched if entry.depth() == 0 => self.warn(path, Cause::NotSelected)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn below(&self, path: &Path) -> Vec<u8> {
        names::of_path(path.strip_prefix(&self.root).unwrap_or(path)).0
    }

    fn judge(
        &self,
        path: &Path,
        depth: usize,
        is_folder: bool,
        rules: Option<&mut IgnoreRules>,
    ) -> Verdict {
        let selection = &self.intake.options.selection;
        if depth == 0 {
            return selection.judge_root(self.given, &self.glob_name, is_folder);
        }
        if let Some(rules) = rules {
            rules.climb_to(depth);
            if path.ends_with(".git") || rules.ignores(path, is_folder) {
                return Verdict::Pruned;
            }
        }
        if selection.takes_all() {
            return Verdict::Taken;
        }
        let below = self.below(path);
        selection.judge(&below, &names::join(&self.glob_name, &below), is_folder)
    }

    /// What would have been left out anyway is no failure: a dangling link, say, or a locked folder.
    fn unreadable(&mut self, cause: walkdir::Error, rules: Option<&mut IgnoreRules>) -> Result<()> {
        let path = cause.path().unwrap_or(&self.root).to_owned();
        let is_left_out = if path.is_dir() {
            self.intake.options.selection.excludes_ordinary_names_in(&self.below(&path))
        } else {
            path.is_symlink() && self.judge(&path, cause.depth(), false, rules) != Verdict::Taken
        };
        if is_left_out {
            return Ok(());
        }
        self.fail(&path, cause.into_io_error().map_or(Cause::Cycle, Cause::Io))
    }

    fn fail(&mut self, path: &Path, cause: Cause) -> Result<()> {
        self.intake.tell(Notice::Failed(Error::at(path, cause)))
    }

    fn warn(&mut self, path: &Path, cause: Cause) -> Result<()> {
        self.intake.tell(Notice::Warning(Error::at(path, cause)))
    }

    /// None if too much of it is stripped.
    fn name_of(&self, path: &Path) -> Option<Vec<u8>> {
        let name = names::join(&self.name, &self.below(path));
        let name = if name.is_empty() { b"." } else { &name[..] };
        names::strip(name, self.intake.options.strip_components).map(Vec::from)
    }

    fn taken(&mut self, path: &Path, kind: walkdir::FileType) -> Result<()> {
        for folder in std::mem::take(&mut self.waiting) {
            self.without_content(&folder)?;
        }
        if kind.is_file() {
            self.file(path)
        } else if kind.is_dir() || kind.is_symlink() {
            self.without_content(path)
        } else {
            self.warn(path, Cause::Special)
        }
    }

    /// Whether this is still to be packed under that name. Another file that has it keeps it.
    fn is_free(&mut self, path: &Path, name: &[u8], holder: Holder) -> Result<bool> {
        if self.intake.claims.displaces(name, holder) {
            return self.fail(path, Cause::NameTaken).map(|()| false);
        }
        Ok(holder == Holder::FOLDER || !self.intake.claims.has(name))
    }

    fn without_content(&mut self, path: &Path) -> Result<()> {
        let Some(name) = self.name_of(path) else { return Ok(()) };
        let found = self.links.metadata(path).and_then(|metadata| {
            let target = (!metadata.is_dir()).then(|| path.read_link()).transpose()?;
            Ok((target.map(names::with_slashes), metadata))
        });
        let (target, metadata) = match found {
            Ok(found) => found,
            Err(cause) => return self.fail(path, cause.into()),
        };
        let (holder, content) = match &target {
            Some(target) => (Identity::of(path, &metadata).holder(), Offered::Link(target)),
            None => (Holder::FOLDER, Offered::Folder),
        };
        if !self.is_free(path, &name, holder)? {
            return Ok(());
        }
        self.intake.claims.claim(&name, holder);
        let added = self.intake.add(&name, disk::attributes(&metadata), content)?;
        added.map_or_else(|cause| self.fail(path, cause), |_| Ok(()))
    }

    fn file(&mut self, path: &Path) -> Result<()> {
        let Some(name) = self.name_of(path) else { return Ok(()) };
        let (file, before) = match self.links.open(path) {
            Ok(opened) => opened,
            Err(cause) => return self.fail(path, cause),
        };
        let identity = Identity::of(path, &before);
        match self.own.kinship(path, identity) {
            Kinship::Stranger => {}
            Kinship::Temporary => return Ok(()),
            Kinship::Archive(cause) => return self.warn(path, cause),
        }
        let holder = identity.holder();
        if !self.is_free(path, &name, holder)? {
            return Ok(());
        }
        self.intake.check_room(before.len()).at(path)?;
        self.intake.claims.claim(&name, holder);
        // One byte more shows that it has grown, and ends a file that would grow for ever.
        let mut content = (&file).take(before.len().saturating_add(1));
        let added =
            self.intake.add(&name, disk::attributes(&before), Offered::File(&mut content))?;
        let checked = added.and_then(|size| {
            let is_same =
                size == before.len() && disk::stamp(&file.metadata()?) == disk::stamp(&before);
            is_same.then_some(()).ok_or(Cause::Changed)
        });
        checked.or_else(|cause| self.fail(path, cause))
    }

    /// Packs a root that is being synced. If that has become a link, the folder that it stood for
    /// has moved, or is out of reach.
    pub fn pack_synced(&mut self) -> Result<()> {
        let root = self.root.clone();
        let is_link = self.links.metadata(&root).is_ok_and(|it| it.is_symlink());
        if !is_link || self.judge(&root, 0, false, None) != Verdict::Taken {
            return self.pack();
        }
        let stored = self.name_of(&root).map(|name| self.intake.place.stored(&name).into_owned());
        let displaces = stored.map_or(Ok(false), |it| self.intake.writer.keeps_any_below(&it))?;
        match root.metadata() {
            Err(cause) if displaces => return self.fail(&root, cause.into()),
            // One that displaces a folder gets a warning of its own.
            Ok(found) if found.is_dir() && !displaces => self.warn(&root, Cause::LinkToFolder)?,
            _ => {}
        }
        self.pack()
    }
}
