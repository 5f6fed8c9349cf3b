//! Makes a sound archive of all that a damaged one still holds.
//!
//! | Stage | Owner | Gives |
//! |---|---|---|
//! | read around bad sectors | `image::Image` | the file's bytes, under the patches of the next stages |
//! | scan | `survey::Survey`, with `scan` | the sound chunks, and the *holes* between them |
//! | find the roots | `roots::Roots`, with `restore` | each commit that can still be told |
//! | fill holes from copies | `copies`, with `splice` | patches |
//!
//! If no hole is left, the image is the archive as it was written, and is copied. Otherwise:
//!
//! | Stage | Owner | Gives |
//! |---|---|---|
//! | tell what the chunks of a commit with no root are | `guess::Guesser` | its blocks, books and pages |
//! | number the blocks and recipes across holes | `layout` | a root with no pages |
//! | collect the members | `index` | those that a page still lists |
//! | check their contents | `contents` | those that can be read |
//! | do both for the index of originals | `originals` | the records that are whole |
//! | write | `salvage` | an archive of those alone, which is then repacked |

mod contents;
mod copies;
mod guess;
mod image;
mod index;
mod layout;
mod originals;
mod outcome;
mod restore;
mod roots;
mod salvage;
mod scan;
mod splice;
mod survey;

use std::fmt;
use std::sync::Arc;

pub use outcome::{CopyUse, Loss, Repaired};
use roots::Roots;
use survey::Survey;

use super::format::Version;
use super::read::Archive;
use super::storage::{ReadAt, Storage};
use super::write::{ArchiveWriter, Sheet, WriteOptions};
use crate::error::{Error, Result};

/// How an archive is repaired.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct RepairOptions {
    /// For an archive that has to be written anew. Its threads and its watcher serve the whole repair.
    pub write: WriteOptions,
    copies: Vec<(String, Arc<dyn ReadAt>)>,
}

impl RepairOptions {
    /// Adds another copy of the archive, from which the damaged parts are taken. It may be damaged
    /// too, and may have had fewer or more appends. `name` is only for errors.
    pub fn add_copy(&mut self, name: impl Into<String>, source: impl ReadAt + 'static) {
        self.copies.push((name.into(), Arc::new(source)));
    }
}

impl fmt::Debug for RepairOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RepairOptions({} copies, {:?})", self.copies.len(), self.write)
    }
}

/// Writes to `storage` a sound archive with every member of `damaged` that can still be read, and
/// says what is lost. `damaged` need not open: it may lack its header, its roots or its end.
///
/// If all its bytes can be restored, the result is the archive as it was written. Otherwise it is
/// written anew, as by [`Archive::repack`]. A sector of a near source that fails to be read counts as
/// damaged. Losing members is no error, but finding neither a root nor a member is.
///
/// ```
/// use std::io::Cursor;
/// use squeeze::archive::{ArchiveWriter, Attributes, RepairOptions, WriteOptions, repair};
///
/// let mut writer = ArchiveWriter::new(Cursor::new(Vec::new()), WriteOptions::default())?;
/// writer.add("a.py", Attributes::FILE, b"import os\n")?;
/// let sound = writer.finish()?.into_inner();
/// let mut damaged = sound.clone();
/// damaged[..64].fill(0);
///
/// let (mended, repaired) = repair(damaged, Cursor::new(Vec::new()), RepairOptions::default())?;
/// assert!(repaired.losses.is_empty());
/// assert_eq!(mended.into_inner(), sound);
/// # Ok::<(), squeeze::Error>(())
/// ```
pub fn repair<S: Storage>(
    damaged: impl ReadAt + 'static,
    mut storage: S,
    options: RepairOptions,
) -> Result<(S, Repaired)> {
    let RepairOptions { mut write, copies } = options;
    let mut survey = Survey::of(Arc::new(damaged), &write.watcher)?;
    let mut repaired = Repaired::default();
    let mut roots = Roots::find(&mut survey)?;
    let has_shifted = copies::realign(&mut survey)?;
    repaired.copies = copies::fill_holes(&mut survey, &roots, &copies)?;
    if survey.has_foreign_bytes {
        roots = Roots::find(&mut survey)?;
    }
    for root in roots.places().filter(|_| roots.version == Some(Version::Two)) {
        restore::sums_of(&mut survey, root)?;
    }
    let last = roots.header_for(survey.end);
    restore::header(&mut survey, last)?;
    repaired.unreadable_bytes = survey.image.unreadable_bytes();
    repaired.restored_bytes = survey.image.patched_bytes();
    if !has_shifted {
        repaired.uncommitted_bytes = survey.image.file_bytes().saturating_sub(survey.end);
    }

    if let Some(archive) = as_written(&survey, &write)? {
        survey.image.copy_to(&mut storage, survey.end, &write.watcher)?;
        return Ok((storage, Repaired { members: archive.len(), is_exact: true, ..repaired }));
    }
    let archive = salvage::open(&survey, &roots, &write, &mut repaired.losses)?;
    drop((survey, roots));
    if write.sheet.is_none() {
        let is_sound = |&index: &usize| archive.sheet(index).and_then(|it| Sheet::new(&it)).is_ok();
        write.sheet = Sheet::stored_in(&archive, is_sound)?;
    }
    let mut writer = ArchiveWriter::new(storage, write)?;
    writer.add_most_of(&archive, |name, cause| match name {
        _ if !outcome::is_damage(&cause) => Err(cause),
        name => {
            repaired.losses.push(Loss::Original(name.unwrap_or_default().into()));
            Ok(())
        }
    })?;
    Ok((writer.finish()?, Repaired { members: archive.len(), ..repaired }))
}

/// The image as an archive, if it passes every check.
fn as_written(survey: &Survey, options: &WriteOptions) -> Result<Option<Archive>> {
    if survey.header.is_none() || !survey.holes().is_empty() {
        return Ok(None);
    }
    let check = || {
        let archive = Archive::new(survey.image.clone())?;
        let archive = archive.with_threads(options.threads).with_watcher(options.watcher.clone());
        archive.verify(|_, _| ())?;
        if survey.has_foreign_bytes && !contents::have_their_tags(&archive)? {
            return Err(Error::Damaged("a copy has other contents"));
        }
        Ok(archive)
    };
    outcome::unless_damaged(check())
}
