//! Makes many originals, on all threads: into a folder, or only to check them.

use std::io;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use super::making::make;
use crate::archive::{Archive, Kind, Original, in_order};
use crate::error::Error as ArchiveError;
use crate::files::error::{Cause, Error, Notice, Notify, Result};
use crate::files::names;
use crate::files::output::{Existing, NewFile};
use crate::files::unpack::{Policy, Target, UnpackOptions, path_below};

/// From this size on, an original has the threads to itself, so that memory is that of one.
const LARGE_BYTES: u64 = 16 << 20;

/// Writes originals into a folder under their names, and returns how many it did.
///
/// A file gets its name only once its SHA-256 is seen to be right. As with
/// [`unpack()`](crate::files::unpack()), nothing is written outside `folder`, and the threads and the
/// watcher are the archive's.
///
/// ```
/// use squeeze::archive::{Archive, ArchiveWriter, WriteOptions};
/// use squeeze::files::{Existing, Notice, PackOptions, Packer, UnpackOptions, export};
///
/// # let out = tempfile::tempdir()?;
/// let mut options = PackOptions::default();
/// options.exact = true;
/// let mut writer = ArchiveWriter::new(std::io::Cursor::new(Vec::new()), WriteOptions::default())?;
/// Packer::new(&mut writer, &options, Notice::strict).import(&["Cargo.toml"], Existing::Refuse)?;
///
/// let archive = Archive::new(writer.finish()?.into_inner())?;
/// export(&archive, archive.originals(), &out, &UnpackOptions::default(), Notice::strict)?;
/// assert_eq!(std::fs::read(out.path().join("Cargo.toml"))?, std::fs::read("Cargo.toml")?);
/// # Ok::<(), squeeze::files::Error>(())
/// ```
pub fn export<E: Into<Error>>(
    archive: &Archive,
    originals: impl IntoIterator<Item = Result<Original, E>>,
    folder: impl AsRef<Path>,
    options: &UnpackOptions,
    mut notify: impl FnMut(Notice<'_>) -> Result<()>,
) -> Result<u64> {
    let policy = Policy::new(options.modes);
    let mut target = Target::new(folder.as_ref(), options.existing, policy);
    let mut prepare = |original: &Original| {
        let Some(name) = names::strip(original.name(), options.strip_components) else {
            return Ok(None);
        };
        let below = path_below(name).map_err(|cause| Error::of_member(original.name(), cause))?;
        if below.parent().is_none() {
            let reason = "not exported: its name is that of the folder itself";
            return Err(Error::of_member(original.name(), Cause::Unsupported(reason)));
        }
        target.make_way_to(&below).map(|()| Some(target.path(&below)))
    };
    let write = |archive: &Archive, original: &Original, path: &PathBuf| {
        let mode = policy.mode(original.attributes(), Kind::File);
        let output = match NewFile::create_member(path, options.existing, mode) {
            Err(Error { cause: Cause::Exists | Cause::IsFolder, .. })
                if options.existing == Existing::Skip =>
            {
                return Ok(false);
            }
            output => output?,
        };
        make(archive, original, output.file()).map_err(|cause| match cause {
            ArchiveError::Write(_) => Error::at(path, cause),
            _ => Error::of_member(original.name(), cause),
        })?;
        policy.restore(output.file(), original.attributes(), Kind::File);
        output.finish().map(|()| true)
    };
    let originals = originals.into_iter().map(|original| original.map_err(E::into));
    let jobs = gather(originals, &mut prepare, &mut notify);
    let count = jobs.and_then(|jobs| run(archive, &jobs, write, &mut notify));
    // Also after a stop, so that no folder stays opened up.
    let failures = target.leave_folders(None);
    let count = count?;
    failures.into_iter().try_for_each(|failure| notify(Notice::Failed(failure))).map(|()| count)
}

/// Makes every original again, and returns how many have the right SHA-256. Each of the others comes
/// as a [`Notice::Failed`]. [`Archive::verify`] checks their stored bytes, but does not do this.
pub fn verify_originals(
    archive: &Archive,
    mut notify: impl FnMut(Notice<'_>) -> Result<()>,
) -> Result<u64> {
    let originals = archive.originals().map(|original| Ok(original?));
    let jobs = gather(originals, |_| Ok(Some(())), &mut notify)?;
    let check = |archive: &Archive, original: &Original, (): &()| {
        let made = make(archive, original, io::sink());
        made.map(|()| true).map_err(|cause| Error::of_member(original.name(), cause))
    };
    run(archive, &jobs, check, &mut notify)
}

fn gather<T>(
    originals: impl Iterator<Item = Result<Original>>,
    mut prepare: impl FnMut(&Original) -> Result<Option<T>>,
    notify: &mut Notify<'_>,
) -> Result<Vec<(Original, T)>> {
    let mut jobs = Vec::new();
    for original in originals {
        match original.and_then(|it| Ok(prepare(&it)?.map(|prepared| (it, prepared)))) {
            Ok(job) => jobs.extend(job),
            Err(failure) => notify(Notice::Failed(failure))?,
        }
    }
    Ok(jobs)
}

/// `work` says whether it has done anything. This returns for how many it has.
fn run<T: Sync>(
    archive: &Archive,
    jobs: &[(Original, T)],
    work: impl Fn(&Archive, &Original, &T) -> Result<bool> + Sync,
    notify: &mut Notify<'_>,
) -> Result<u64> {
    let (mut count, mut stop, watcher) = (0, None, archive.watcher().for_all_threads());
    let is_small = |job: &(Original, T)| job.0.size() < LARGE_BYTES;
    for jobs in jobs.chunk_by(|one, next| is_small(one) && is_small(next)) {
        let inner_threads = if jobs.len() == 1 { archive.threads } else { NonZeroUsize::MIN };
        let own = archive.clone().with_threads(inner_threads).with_watcher(watcher.clone());
        let new_worker = || |index: usize| work(&own, &jobs[index].0, &jobs[index].1);
        let ran =
            in_order((archive.threads, &watcher), jobs.len(), new_worker, |index, is_done| {
                let notice = match is_done {
                    Ok(false) => return Ok(()),
                    Ok(true) => Notice::Done(jobs[index].0.name(), Kind::File),
                    Err(failure) => {
                        own.reading().may_go_on()?;
                        Notice::Failed(failure)
                    }
                };
                count += u64::from(matches!(notice, Notice::Done(..)));
                stop = notify(notice).err();
                if stop.is_some() { Err(ArchiveError::Cancelled) } else { Ok(()) }
            });
        stop.take().map_or(Ok(()), Err)?;
        ran?;
    }
    Ok(count)
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;
    use crate::archive::{Addition, ArchiveWriter, Attributes};
    use crate::files::original::record::checksum_of;

    /// Exports one original that no import would make, and returns the error. `r/a` holds `text`.
    fn refusal(name: &str, size: u64, steps: &str) -> String {
        let mut writer = ArchiveWriter::new(Cursor::new(Vec::new()), Default::default()).unwrap();
        writer.add("r/a", Attributes::FILE, b"text").unwrap();
        let added = Addition {
            name: name.as_bytes(),
            attributes: Attributes::FILE,
            size,
            sha256: checksum_of(&b"text".to_vec()).unwrap().1,
            release: name.starts_with("r.").then_some(b"r"),
            corrections: &mut &b"\x13"[..],
            rest: &mut &b"text"[..],
            steps: &mut steps.as_bytes(),
        };
        writer.add_original(added).unwrap();
        let archive = Archive::new(writer.finish().unwrap().into_inner()).unwrap();
        let top = tempfile::tempdir().unwrap();
        let (out, options) = (top.path().join("out"), UnpackOptions::default());
        let error =
            export(&archive, archive.originals(), &out, &options, Notice::strict).unwrap_err();
        let found = walkdir::WalkDir::new(&top).into_iter().map(|entry| entry.unwrap().into_path());
        assert_eq!(found.filter(|path| !path.is_dir()).count(), 0);
        error.to_string()
    }

    #[test]
    fn a_wild_record_or_name_gives_no_file() {
        for (name, size, steps, message) in [
            ("../up", 4, "", "leads out of the folder"),
            ("a/../../up", 4, "r4", "leads out of the folder"),
            ("r.tar", 1 << 61, "", "another SHA-256"),
            ("r.tar", 1 << 61, "ma u", "too short"),
            ("r.tar", 1 << 63, "ma u", "entry of an original is malformed"),
            ("r.tar", 4, "z4", "another SHA-256"),
            ("r.tar", 4, "ma c", "too long"),
            ("r.tar", 9, "r9223372036854775807", "ends early"),
            ("r.tar", 4, "z9999999999", "a step is unknown"),
            ("r.tar", 4, "m../r/a u", "a member that it needs is missing"),
            ("r.tar", 4, "p9999999999,x h", "a patch lies outside its header"),
            ("r.tar", 4, "j7 C", "has no local one"),
            ("r.tar", 4, "ma e e", "has no header"),
            ("r.tar", 4, "g r4", "the corrections end early"),
        ] {
            let error = refusal(name, size, steps);
            assert!(error.contains(message), "{steps}: {error}");
        }
    }
}
