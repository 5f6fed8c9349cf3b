//! `create` and `add`.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;
use same_file::Handle;
use squeeze::Error;
use squeeze::archive::Archive;
use squeeze::files::{ArchiveFile, Bundle, PackOptions, Packer};

use crate::common::failure::{About, Failure, Result};
use crate::common::identity::Identity;
use crate::common::options::Shared;
use crate::common::report::Report;
use crate::common::streams;
use crate::lists;
use crate::notices::{Input, Listing, Notices};
use crate::usage::{existing, misuse};
use crate::writing::{self, Coding, Taking};

#[derive(Args)]
pub struct Create {
    #[command(flatten)]
    pub pack: Pack,
    /// Replace the archive if it exists, provided that every PATH is there
    #[arg(long)]
    force: bool,
}

#[derive(Args)]
pub struct Add {
    #[command(flatten)]
    pub pack: Pack,
    /// Also drop the members below each PATH whose files are no longer there
    #[arg(long, conflicts_with = "from_tar")]
    sync: bool,
}

#[derive(Args)]
pub struct Pack {
    /// The archive
    archive: PathBuf,
    /// Files and folders, which get the names that tar would give them
    #[arg(required_unless_present_any = ["from_tar", "files_from"])]
    paths: Vec<PathBuf>,
    /// Take the members of a zip, or of a tar that is plain or in gzip, xz, zstd, bzip2 or squeeze;
    /// - is standard input. May be repeated
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["paths", "files_from", "directory", "gitignore", "dereference"])]
    from_tar: Vec<PathBuf>,
    /// Take more PATHs from the lines of this file; - is standard input
    #[arg(long, value_name = "FILE")]
    files_from: Vec<PathBuf>,
    /// In that file, a NUL ends each PATH, as after `find -print0`
    #[arg(long, requires = "files_from")]
    null: bool,
    /// Find every PATH in this folder, which is no part of the names
    #[arg(short = 'C', long, value_name = "DIR")]
    directory: Vec<PathBuf>,
    /// Drop this many leading parts of each name, and the members that have no more
    #[arg(long, value_name = "N", default_value_t = 0)]
    strip_components: usize,
    /// Pack what symbolic links lead to
    #[arg(long)]
    dereference: bool,
    /// Leave out .git, and what the .gitignore files in the tree name
    #[arg(long)]
    gitignore: bool,
    #[command(flatten)]
    taking: Taking,
    #[command(flatten)]
    coding: Coding,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Manner {
    /// A PATH that is missing fails alone.
    Plain,
    /// An archive may be replaced, so one that is missing stops all.
    Replacing,
    Syncing,
}

pub fn create(create: &Create, shared: &Shared, report: &mut Report) -> Result<()> {
    let (pack, path) = (&create.pack, &*create.pack.archive);
    let options = pack.options(shared);
    let old = Identity::of(path);
    let mut inputs = pack.from_tar.iter().chain(&pack.files_from).chain(&pack.coding.freq);
    if inputs.any(|input| old.is(|| identity(input))) {
        return Err(Failure::new(path, "is also an input"));
    }
    // It holds the file open, and Windows may then refuse to replace that.
    drop(old);
    if create.force && !may_replace(path) {
        let cause = "not replaced: --force replaces only an archive, an empty file or a *.sqar";
        return Err(Failure::new(path, cause));
    }
    let notices = Notices::new(path, Listing::of(pack.taking.verbose), shared, report);
    let coding = pack.coding.options(shared, &notices.bar)?;
    let output = writing::create(path, existing(create.force), coding)?;
    let manner = if create.force { Manner::Replacing } else { Manner::Plain };
    pack.run(output, &options, manner, notices, shared)
}

pub fn add(add: &Add, shared: &Shared, report: &mut Report) -> Result<()> {
    let (pack, path) = (&add.pack, &*add.pack.archive);
    let options = pack.options(shared);
    let notices = Notices::new(path, Listing::of(pack.taking.verbose), shared, report);
    let output = writing::append(path, pack.coding.options(shared, &notices.bar)?)?;
    pack.run(
        output,
        &options,
        if add.sync { Manner::Syncing } else { Manner::Plain },
        notices,
        shared,
    )
}

/// `create --force src/*.c`, with the archive's name forgotten, must not cost a source file.
fn may_replace(path: &Path) -> bool {
    let has_content = path.metadata().is_ok_and(|old| old.is_file() && old.len() > 0);
    !has_content
        || path.extension().is_some_and(|suffix| suffix == "sqar")
        || !matches!(Archive::open(path), Err(Error::NotArchive { .. } | Error::Read(_)))
}

fn is_stdin(input: &Path) -> bool {
    input == Path::new("-")
}

fn identity(input: &Path) -> Identity {
    if is_stdin(input) { Identity::of_stream(Handle::stdin()) } else { Identity::of(input) }
}

/// An input's name for messages, and its file.
fn open(input: &Path) -> Result<(&Path, File)> {
    if is_stdin(input) {
        let (name, _) = (Path::new(streams::STDIN), streams::stdin()?);
        return Ok((name, Handle::stdin().and_then(|it| it.as_file().try_clone()).about(name)?));
    }
    Ok((input, File::open(input).about(input)?))
}

impl Pack {
    pub fn expand_wildcards(&mut self) {
        let folder = self.directory.first().cloned().unwrap_or_default();
        crate::common::wildcards::expand(&mut self.paths, &folder);
        crate::common::wildcards::expand(&mut self.from_tar, "".as_ref());
    }

    fn options(&self, shared: &Shared) -> PackOptions {
        let mut options = self.taking.options(shared);
        options.directory = match &self.directory[..] {
            [] => PathBuf::new(),
            [only] => only.clone(),
            _ => misuse("-C holds for every PATH, unlike tar's, so it can be given only once"),
        };
        options.strip_components = self.strip_components;
        (options.gitignore, options.dereference) = (self.gitignore, self.dereference);
        options
    }

    fn paths(&self, directory: &Path) -> Result<Vec<PathBuf>> {
        let mut paths = self.paths.clone();
        for list in &self.files_from {
            let ((name, mut file), mut text) = (open(list)?, Vec::new());
            file.read_to_end(&mut text).about(name)?;
            paths.extend(match self.null {
                true => lists::between_nuls(&text, directory),
                false => lists::on_lines(&text, directory).about(name)?,
            });
        }
        Ok(paths)
    }

    fn run(
        &self,
        mut output: ArchiveFile,
        options: &PackOptions,
        manner: Manner,
        mut notices: Notices<'_>,
        shared: &Shared,
    ) -> Result<()> {
        let (paths, failed) =
            (self.paths(&options.directory)?, |error| Failure::of(&self.archive, error));
        notices.input = if paths.is_empty() { Input::Other } else { Input::Paths };
        let mut tars = self.from_tar.iter().filter(|tar| !is_stdin(tar));
        tars.try_for_each(|tar| tar.metadata().map(drop).about(tar))?;
        let file = output.file().try_clone().about(&self.archive)?;
        let packer = Packer::new(output.writer(), options, |notice| notices.show(notice));
        let mut packer = packer.writing_to(&self.archive, &file).map_err(failed)?;
        if manner == Manner::Replacing {
            paths.iter().try_for_each(|path| packer.check_path(path)).map_err(failed)?;
        }
        match manner {
            Manner::Syncing => packer.sync_paths(&paths),
            _ => paths.iter().try_for_each(|path| packer.add_path(path)),
        }
        .map_err(failed)?;
        for tar in &self.from_tar {
            let (name, file) = open(tar)?;
            packer.add_bundle(Bundle::from_file(name, file)).map_err(failed)?;
        }
        let packed = packer.packed();
        drop((packer, file));
        let would_empty_it = manner == Manner::Replacing && self.from_tar.is_empty();
        if packed.members + packed.dropped == 0 && (would_empty_it || !paths.is_empty()) {
            return Err(Failure::new(&self.archive, "not written: there is nothing to pack"));
        }
        let added = writing::commit(&self.archive, output)?;
        notices.warn_of_idle_excludes();
        writing::summarize(&self.archive, packed, added, shared);
        Ok(())
    }
}
