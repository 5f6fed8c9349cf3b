//! Puts each release of a series into a folder of its own.

use std::path::Path;

use super::intake::{Intake, Packed};
use super::placement::Placement;
use super::summary::{Summary, Times};
use super::{bundles, nested};
use crate::archive::{Kind, Storage, natural_order};
use crate::files::bundle::Bundle;
use crate::files::error::{Cause, Error, Notice, Result};
use crate::files::names::{self, without_suffix};
use crate::files::output::Existing;

const COMPRESSOR_SUFFIXES: [&str; 7] = [".gz", ".xz", ".zst", ".zstd", ".bz2", ".bz", ".sqz"];
const BUNDLE_SUFFIXES: [&str; 11] =
    [".tar", ".tgz", ".txz", ".tzst", ".tbz", ".tbz2", ".tb2", ".crate", ".zip", ".whl", ".jar"];
/// Where a release waits until it is whole, if it is to replace another. No member keeps this name.
const SCRATCH: &[u8] = b"\x01importing";

fn release_name(file: &Path) -> &[u8] {
    let name = file.file_name().unwrap_or_default().as_encoded_bytes();
    without_suffix(without_suffix(name, &COMPRESSOR_SUFFIXES), &BUNDLE_SUFFIXES)
}

pub fn import<S: Storage>(
    mut files: Vec<&Path>,
    existing: Existing,
    intake: &mut Intake<'_, S>,
) -> Result<()> {
    files.sort_by(|one, other| {
        let (one, other) = (release_name(one), release_name(other));
        natural_order(one, other).then(one.cmp(other))
    });
    let prefix = names::tidy(&intake.options.prefix);
    let folder_of = |file: &Path| names::join(&prefix, release_name(file));
    let input_bytes = files.iter().filter_map(|file| file.metadata().ok()).map(|it| it.len()).sum();
    intake.writer.focus_on(files.iter().map(|file| folder_of(file)).collect(), input_bytes);
    let imported = files
        .chunk_by(|one, next| release_name(one) == release_name(next))
        .try_for_each(|files| fill_folder(&folder_of(files[0]), files, existing, intake));
    intake.writer.end_focus();
    imported
}

/// Of the files that are named for one folder, the first that is sound gets it. The others must be
/// the same.
fn fill_folder<S: Storage>(
    folder: &[u8],
    files: &[&Path],
    existing: Existing,
    intake: &mut Intake<'_, S>,
) -> Result<()> {
    let mut earlier = None;
    for (index, &file) in files.iter().enumerate() {
        let later = &files[index + 1..];
        match (Import { intake, file, folder, earlier, later }).run(existing) {
            Ok(Outcome::Imported) => intake.tell(Notice::Imported(file, folder))?,
            Ok(Outcome::Kept) => intake.tell(Notice::Kept(file, folder))?,
            Ok(Outcome::Contested(rival)) => {
                let error = Error::of_member(folder, Cause::SameFolder(rival.into()));
                return intake.tell(Notice::Failed(error.within(file)));
            }
            Err(error) if error.path.is_none() || intake.is_stopped => return Err(error),
            Err(error) => {
                intake.tell(Notice::Failed(error))?;
                continue;
            }
        }
        earlier.get_or_insert(file);
    }
    Ok(())
}

enum Outcome<'a> {
    Imported,
    Kept,
    /// This other file would replace the folder too, with something else. So neither does.
    Contested(&'a Path),
}

struct Import<'a, 'b, 'c, S: Storage> {
    intake: &'c mut Intake<'b, S>,
    file: &'a Path,
    folder: &'a [u8],
    /// The file of this call that the folder already stands for, and those that are still to come.
    earlier: Option<&'a Path>,
    later: &'a [&'a Path],
}

impl<'a, S: Storage> Import<'a, '_, '_, S> {
    /// After an error about a file, the writer holds what it held.
    fn run(&mut self, existing: Existing) -> Result<Outcome<'a>> {
        if matches!(release_name(self.file), b"" | b"." | b"..") {
            return Err(Error::at(self.file, Cause::Unsupported("no folder can be named for it")));
        }
        self.check_way()?;
        let (mut bundle, writer) = (Bundle::open(self.file)?, &*self.intake.writer);
        if writer.added_within(self.folder).next().is_none()
            && writer.kept_within(self.folder).next().transpose()?.is_none()
        {
            return self.pack(&mut bundle, self.folder).map(|()| Outcome::Imported);
        }
        let cause = match (existing, self.earlier) {
            (Existing::Skip, _) => return Ok(Outcome::Kept),
            (Existing::Replace, None) => return self.replace(&mut bundle),
            (_, Some(earlier)) => Cause::SameFolder(earlier.into()),
            (_, None) => Cause::Differs,
        };
        if self.is_there(&mut bundle)? {
            return Ok(Outcome::Kept);
        }
        Err(Error::of_member(self.folder, cause).within(self.file))
    }

    /// A file or link that has the name of the prefix would be displaced.
    fn check_way(&self) -> Result<()> {
        for above in names::ancestors(self.folder) {
            if self.intake.writer.kind_at(above)?.is_some_and(|kind| kind != Kind::Folder) {
                let reason = "this member is no folder, so nothing can go below it";
                return Err(Error::of_member(above, Cause::Unsupported(reason)).within(self.file));
            }
        }
        Ok(())
    }

    fn summarize(&self, bundle: &mut Bundle<'_>) -> Result<Summary> {
        Summary::of(bundle, Placement::for_import(self.folder), self.intake.options)
    }

    fn is_there(&self, bundle: &mut Bundle<'_>) -> Result<bool> {
        let is_in =
            |summary: &Summary| summary.is_in(self.intake.writer, self.folder, Times::Ignored);
        let summary = self.summarize(bundle)?;
        if is_in(&summary)? {
            return Ok(true);
        }
        // Up to 0.3.0, a stray kept the top folder. Such a release is there all the same.
        Ok(summary.has_strays
            && bundle.can_reread()
            && is_in(&Summary::of(bundle, Placement::below(self.folder), self.intake.options)?)?)
    }

    fn replace(&mut self, bundle: &mut Bundle<'_>) -> Result<Outcome<'a>> {
        if bundle.can_reread() {
            let summary = self.summarize(bundle)?;
            if summary.is_in(self.intake.writer, self.folder, Times::Compared)? {
                return Ok(Outcome::Kept);
            }
            for &rival in self.later.iter().filter(|file| file.is_file()) {
                // One that fails is no rival, and is told of in its turn.
                let other = Bundle::open(rival).and_then(|mut it| self.summarize(&mut it));
                if other.is_ok_and(|other| !other.is_same_as(&summary)) {
                    return Ok(Outcome::Contested(rival));
                }
            }
        }
        self.pack(bundle, SCRATCH)?;
        self.intake.writer.remove(self.folder)?;
        self.intake.writer.rename(SCRATCH, self.folder)?;
        Ok(Outcome::Imported)
    }

    fn pack(&mut self, bundle: &mut Bundle<'_>, folder: &[u8]) -> Result<()> {
        let before = self.intake.packed;
        let fed = bundles::feed_release(bundle, Placement::for_import(folder), self.intake);
        let packed = fed.and_then(|_| self.review(folder));
        if packed.as_ref().is_err_and(|error| error.path.is_some() || self.intake.is_stopped) {
            self.intake.writer.remove(folder)?;
            self.intake.packed = Packed { failures: self.intake.packed.failures, ..before };
        }
        packed
    }

    fn review(&mut self, folder: &[u8]) -> Result<()> {
        let added = || self.intake.writer.added_within(folder);
        // A download that never began may be all zeros, which is an empty tar.
        if folder == SCRATCH && added().all(|member| member.info.kind() == Kind::Folder) {
            let reason = "it gives no file, and so does not replace a folder";
            return Err(Error::at(self.file, Cause::Unsupported(reason)));
        }
        let Some(payload) = nested::payload(added(), folder) else { return Ok(()) };
        let warning = Error::of_member(payload, Cause::StaysPacked).within(self.file);
        self.intake.tell(Notice::Warning(warning))
    }
}
