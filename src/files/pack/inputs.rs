//! The files of an import: those that are named, and those in the folders that are.

use std::cmp::Ordering;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::disk::{Identity, Kinship, Own};
use super::intake::Intake;
use crate::archive::{Storage, natural_order};
use crate::files::error::{At, Cause, Error, Notice, Result};
use crate::files::names::{self, without_suffix};
use crate::training;

const COMPRESSOR_SUFFIXES: [&str; 7] = [".gz", ".xz", ".zst", ".zstd", ".bz2", ".bz", ".sqz"];
const BUNDLE_SUFFIXES: [&str; 11] =
    [".tar", ".tgz", ".txz", ".tzst", ".tbz", ".tbz2", ".tb2", ".crate", ".zip", ".whl", ".jar"];

pub struct Input {
    pub path: PathBuf,
    /// The prefix, and then its path below the folder that was named, or else its file name.
    pub name: Vec<u8>,
    /// Whether it was found in a folder.
    pub is_found: bool,
}

impl Input {
    /// The folder above it in the archive, and its file name.
    fn split(&self) -> (&[u8], &[u8]) {
        let file_name = self.path.file_name().unwrap_or_default().len();
        self.name.split_at(self.name.len() - file_name)
    }

    /// Its file name, less suffixes such as `.tar.gz`.
    pub fn release_name(&self) -> &[u8] {
        without_suffix(without_suffix(self.split().1, &COMPRESSOR_SUFFIXES), &BUNDLE_SUFFIXES)
    }

    pub fn folder(&self) -> &[u8] {
        &self.name[..self.split().0.len() + self.release_name().len()]
    }

    /// Whether its name says that it is a tar or a zip.
    pub fn is_named_as_bundle(&self) -> bool {
        self.release_name() != without_suffix(self.split().1, &COMPRESSOR_SUFFIXES)
    }

    /// A folder's own files come before those of its subfolders.
    fn order(&self, other: &Self) -> Ordering {
        let [ones, others] = [self, other].map(|it| it.split().0.split(|&byte| byte == b'/'));
        let by_part = |(one, other): (&[u8], &[u8])| match one.is_empty() || other.is_empty() {
            true => one.cmp(other),
            false => natural_order(one, other),
        };
        let by_folder = ones.zip(others).map(by_part).find(|order| order.is_ne());
        let (one, other) = (self.release_name(), other.release_name());
        by_folder.unwrap_or_else(|| natural_order(one, other).then(one.cmp(other)))
    }
}

/// In the order of their folders and versions. Links are followed, as one that is named would be.
pub fn gather<S: Storage>(
    given: &[&Path],
    own: &Own,
    intake: &mut Intake<'_, S>,
) -> Result<Vec<Input>> {
    let (prefix, mut inputs) = (names::tidy(&intake.options.prefix), Vec::new());
    for &root in given {
        if !root.is_dir() {
            let name =
                names::join(&prefix, root.file_name().unwrap_or_default().as_encoded_bytes());
            inputs.push(Input { path: root.into(), name, is_found: false });
            continue;
        }
        let walk = WalkDir::new(root).follow_links(true).sort_by_file_name();
        for entry in walk.max_open(training::Walk::MOST_OPEN_FOLDERS) {
            let found = entry.map_err(|cause| {
                let path = cause.path().unwrap_or(root).to_owned();
                Error::at(&path, cause.into_io_error().map_or(Cause::Cycle, Cause::Io))
            });
            let found = found.map(|entry| entry.into_path());
            let (metadata, path) = match found.and_then(|it| Ok((it.metadata().at(&it)?, it))) {
                Ok(found) => found,
                Err(error) => {
                    intake.tell(Notice::Failed(error))?;
                    continue;
                }
            };
            let skipped = match own.kinship(&path, Identity::of(&path, &metadata)) {
                _ if metadata.is_dir() => continue,
                Kinship::Temporary => continue,
                Kinship::Archive(cause) => cause,
                Kinship::Stranger if !metadata.is_file() => Cause::Special,
                Kinship::Stranger => {
                    let (below, _) = names::of_path(path.strip_prefix(root).unwrap_or(&path));
                    inputs.push(Input { path, name: names::join(&prefix, &below), is_found: true });
                    continue;
                }
            };
            intake.tell(Notice::Warning(Error::at(&path, skipped)))?;
        }
    }
    // Files of one release stay as they were given, since the first has its members.
    inputs.sort_by(Input::order);
    Ok(inputs)
}
