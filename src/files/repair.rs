//! Repairs an archive's file into another.

use std::fs::File;
use std::path::Path;

use super::error::{At, Cause, Error, Notice, Result};
use super::original::verify_originals;
use super::output::{Access, Existing, NewFile};
use crate::archive::{self, Archive, ArchiveWriter, Loss, RepairOptions, Repaired, WriteOptions};

/// Writes to `mended` all that can be saved of the archive at `damaged`, as [`archive::repair`] does.
///
/// The damaged file is only read, and cannot be its own output. The new one gets its permissions, and
/// gets its name only once it is whole and synced.
///
/// ```no_run
/// use squeeze::archive::RepairOptions;
/// use squeeze::files::{Existing, repair};
///
/// let mut options = RepairOptions::default();
/// options.add_copy("other.sqar", std::fs::File::open("other.sqar")?);
/// for loss in repair("bad.sqar", "mended.sqar", Existing::Refuse, options)?.losses {
///     println!("{loss}");
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn repair(
    damaged: impl AsRef<Path>,
    mended: impl AsRef<Path>,
    existing: Existing,
    options: RepairOptions,
) -> Result<Repaired> {
    let (damaged, mended) = (damaged.as_ref(), mended.as_ref());
    let metadata = damaged.metadata().at(damaged)?;
    if metadata.is_dir() {
        return Err(Error::at(damaged, Cause::IsFolder));
    }
    if mended.canonicalize().is_ok_and(|it| damaged.canonicalize().is_ok_and(|own| own == it)) {
        let reason = "this is the damaged archive, which a repair never changes";
        return Err(Error::at(mended, Cause::Unsupported(reason)));
    }
    let write = options.write.clone();
    let source = File::open(damaged).at(damaged)?;
    let mut new = NewFile::create_like(mended, existing, Access::of_file(&source, metadata))?;
    let mut repaired = match archive::repair(source, new.file_mut(), options) {
        Ok((_, repaired)) => repaired,
        Err(cause @ crate::error::Error::Write(_)) => return Err(Error::at(mended, cause)),
        Err(cause) => return Err(Error::at(damaged, cause)),
    };
    if repaired
        .losses
        .iter()
        .any(|it| matches!(it, Loss::Commit(_) | Loss::Older(_) | Loss::OlderOriginal(_)))
    {
        drop_stale_originals(new.file(), write, &mut repaired.losses)
            .map_err(|it| it.within(mended))?;
    }
    // Where the folder cannot be synced, a power cut at worst takes the new name back.
    new.finish_synced().map(|_| repaired)
}

/// Where members and originals may be of different commits, only making each original tells.
fn drop_stale_originals(
    file: &File,
    mut options: WriteOptions,
    losses: &mut Vec<Loss>,
) -> Result<()> {
    let archive = Archive::new(file.try_clone()?)?.with_threads(options.threads);
    let (archive, mut stale) = (archive.with_watcher(options.watcher.clone()), Vec::new());
    verify_originals(&archive, |notice| match notice {
        Notice::Failed(Error { member: Some(name), .. }) => {
            stale.push(name);
            Ok(())
        }
        notice => Notice::strict(notice),
    })?;
    if !stale.is_empty() {
        options.sheet = None;
        let mut writer = ArchiveWriter::append(archive, file.try_clone()?, options)?;
        stale.iter().try_for_each(|name| writer.remove_original(name).map(drop))?;
        writer.finish()?;
        losses.retain(|it| !matches!(it, Loss::OlderOriginal(name) if stale.contains(name)));
        losses.extend(stale.into_iter().map(Loss::Original));
    }
    Ok(())
}
