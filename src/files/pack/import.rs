//! Puts each release of a series into a folder of its own.

use std::path::Path;

use super::disk::Own;
use super::inputs::{self, Input};
use super::intake::{Intake, Packed};
use super::placement::Placement;
use super::published::{self, Members, Published};
use super::summary::{self, Summary, Times};
use super::{bundles, nested};
use crate::archive::{Kind, Storage};
use crate::error::Error as WriterError;
use crate::files::bundle::Bundle;
use crate::files::error::{At, Cause, Error, Notice, Result};
use crate::files::names;
use crate::files::output::Existing;

/// Where a release waits until it is whole, if it is to replace another. No member keeps this name.
const SCRATCH: &[u8] = b"\x01importing";

pub fn import<S: Storage>(
    given: &[&Path],
    existing: Existing,
    own: &Own,
    intake: &mut Intake<'_, S>,
) -> Result<()> {
    if intake.options.exact {
        if !intake.options.selection.takes_all() {
            let reason = "an original is made from all its members, so none can be left out";
            return Err(Cause::Unsupported(reason).into());
        }
        intake.writer.check_format_for_originals()?;
    }
    let (inputs, mut left_out) = (inputs::gather(given, own, intake)?, Vec::new());
    let input_bytes =
        inputs.iter().filter_map(|it| it.path.metadata().ok()).map(|it| it.len()).sum();
    intake.writer.focus_on(inputs.iter().map(|it| it.folder().into()).collect(), input_bytes);
    let imported = inputs
        .chunk_by(|one, next| one.folder() == next.folder())
        .try_for_each(|inputs| fill_folder(inputs, existing, &mut left_out, intake));
    intake.writer.end_focus();
    imported?;
    let Some(first) = left_out.first() else { return Ok(()) };
    intake.tell(Notice::Warning(Error::at(first, Cause::LeftOut(left_out.len() as u64))))
}

/// Of the files that are named for one folder, the first that is sound gets it. The others must be
/// the same.
fn fill_folder<'a, S: Storage>(
    inputs: &'a [Input],
    existing: Existing,
    left_out: &mut Vec<&'a Path>,
    intake: &mut Intake<'_, S>,
) -> Result<()> {
    let mut earlier = Vec::new();
    for (index, input) in inputs.iter().enumerate() {
        let (file, folder, later) = (&*input.path, input.folder(), &inputs[index + 1..]);
        let mut import = Import { intake, input, file, folder, earlier: &earlier, later };
        match import.run(existing) {
            Ok(Outcome::Imported(name)) => intake.tell(Notice::Imported(file, name))?,
            Ok(Outcome::Kept(name)) => intake.tell(Notice::Kept(file, name))?,
            Ok(Outcome::Contested(rival)) => {
                let error = Error::of_member(folder, Cause::SameFolder(rival.into()));
                return intake.tell(Notice::Failed(error.within(file)));
            }
            Err(error) if error.path.is_none() || intake.is_stopped => return Err(error),
            Err(error) => {
                match error.cause {
                    Cause::NotBundle { .. } if input.is_found => left_out.push(file),
                    _ => intake.tell(Notice::Failed(error))?,
                }
                continue;
            }
        }
        earlier.push(input);
    }
    Ok(())
}

enum Outcome<'a> {
    /// With the name of the folder, or of the original.
    Imported(&'a [u8]),
    Kept(&'a [u8]),
    /// This other file would replace the folder too, with something else. So neither does.
    Contested(&'a Path),
}

struct Import<'a, 'b, 'c, S: Storage> {
    intake: &'c mut Intake<'b, S>,
    input: &'a Input,
    file: &'a Path,
    folder: &'a [u8],
    /// The files of this call that the folder already stands for, and those that are still to come.
    earlier: &'c [&'a Input],
    later: &'a [Input],
}

impl<'a, S: Storage> Import<'a, '_, '_, S> {
    /// After an error about a file, the writer holds what it held, or the import is stopped.
    fn run(&mut self, existing: Existing) -> Result<Outcome<'a>> {
        if self.intake.options.exact {
            return self.with_original(existing);
        }
        self.check_way()?;
        let earlier = self.earlier.first().map(|it| &*it.path);
        self.members(&mut Bundle::open(self.file)?, existing, earlier)
    }

    fn about(&self, name: &[u8], cause: Cause) -> Error {
        Error::of_member(name, cause).within(self.file)
    }

    fn members(
        &mut self,
        bundle: &mut Bundle<'_>,
        existing: Existing,
        earlier: Option<&Path>,
    ) -> Result<Outcome<'a>> {
        let writer = &*self.intake.writer;
        if writer.added_within(self.folder).next().is_none()
            && writer.kept_within(self.folder).next().transpose()?.is_none()
        {
            return self.pack(bundle, self.folder).map(|()| Outcome::Imported(self.folder));
        }
        let cause = match (existing, earlier) {
            (Existing::Skip, _) => return Ok(Outcome::Kept(self.folder)),
            (Existing::Replace, None) => return self.replace(bundle),
            (_, Some(earlier)) => Cause::SameFolder(earlier.into()),
            (_, None) => Cause::Differs,
        };
        if self.is_there(bundle)? {
            return Ok(Outcome::Kept(self.folder));
        }
        let is_damaged = summary::is_damaged(self.intake.writer, self.folder)?;
        Err(self.about(self.folder, if is_damaged { Cause::ReleaseDamaged } else { cause }))
    }

    fn with_original(&mut self, existing: Existing) -> Result<Outcome<'a>> {
        let (name, max_bytes) = (&self.input.name[..], self.intake.options.max_bytes);
        let published = Published::open(self.input, max_bytes)?;
        self.intake.writer.check_original_name(name).at(self.file)?;
        if let Some(checksum) = self.intake.writer.original_checksum(name)? {
            let is_same = checksum == published.checksum;
            if existing == Existing::Skip
                || is_same && published::is_readable(self.intake.writer, name)?
            {
                return Ok(Outcome::Kept(name));
            }
            if let Some(namesake) = self.earlier.iter().find(|it| it.name == name) {
                return Err(self.about(self.folder, Cause::SameFolder(namesake.path.clone())));
            }
            if existing != Existing::Replace {
                let cause = if is_same { Cause::DamagedOriginal } else { Cause::OtherOriginal };
                return Err(self.about(name, cause));
            }
        }
        let placed = self.check_way().and_then(|()| self.members_for(&published, existing));
        let (members, shown) = match placed {
            Ok(Outcome::Contested(rival)) => return Ok(Outcome::Contested(rival)),
            Ok(_) => (Members::InFolder, self.folder),
            Err(Error { cause: Cause::Differs | Cause::ReleaseDamaged, .. })
                if existing == Existing::Skip =>
            {
                return Ok(Outcome::Kept(self.folder));
            }
            Err(error) if error.path.is_none() || self.intake.is_stopped => return Err(error),
            Err(error) => {
                let members = self.without_members(error)?;
                let whole_bytes =
                    self.intake.packed.whole_bytes.saturating_add(published.checksum.0);
                self.intake.check_room(whole_bytes).at(self.file)?;
                (members, name)
            }
        };
        // Its members are in place, and cannot be taken back.
        published.store(members, self.intake).inspect_err(|_| self.intake.is_stopped = true)?;
        Ok(Outcome::Imported(shown))
    }

    /// A folder that another original needs stays as it is, and this one takes from it what it can.
    fn members_for(
        &mut self,
        published: &Published<'_>,
        existing: Existing,
    ) -> Result<Outcome<'a>> {
        let mut bundle = published.bundle()?;
        let mut others = self.intake.writer.originals_of_release(self.folder)?;
        others.retain(|other| *other != self.input.name);
        let Some(other) = others.into_iter().next() else {
            let existing = if existing == Existing::Skip { Existing::Refuse } else { existing };
            return self.members(&mut bundle, existing, None);
        };
        if !self.is_there(&mut bundle)? {
            self.intake.tell(Notice::Warning(self.about(self.folder, Cause::Protected(other))))?;
        }
        Ok(Outcome::Kept(self.folder))
    }

    /// A file whose members cannot be imported is kept whole, unless it is a tar or zip that is
    /// damaged or refused. A mirror's keeper must learn of that one, and not serve it.
    fn without_members(&self, error: Error) -> Result<Members> {
        let is_named = self.input.is_named_as_bundle();
        let reason = match &error.cause {
            Cause::NotBundle { .. } | Cause::Unsupported(_) | Cause::Protected(_) if !is_named => {
                return Ok(Members::None(None));
            }
            Cause::Malformed { .. }
            | Cause::CutShort
            | Cause::MissingEnd
            | Cause::LostHeaders { .. }
                if is_named =>
            {
                return Err(error);
            }
            Cause::Io(_) | Cause::Differs | Cause::ReleaseDamaged | Cause::Changed => {
                return Err(error);
            }
            Cause::Squeeze(WriterError::TooLarge { .. } | WriterError::Read(_)) => {
                return Err(error);
            }
            _ => Error { path: None, ..error },
        };
        Ok(Members::None(Some(format!("no member is imported: {reason}"))))
    }

    /// A file or link that has the name of the prefix would be displaced.
    fn check_way(&self) -> Result<()> {
        if matches!(self.input.release_name(), b"" | b"." | b"..") {
            return Err(Error::at(self.file, Cause::Unsupported("no folder can be named for it")));
        }
        for above in names::ancestors(self.folder) {
            if let Some(original) = self.intake.writer.originals_of_release(above)?.pop() {
                return Err(self.about(above, Cause::Protected(original)));
            }
            if self.intake.writer.kind_at(above)?.is_some_and(|kind| kind != Kind::Folder) {
                let reason = "this member is no folder, so nothing can go below it";
                return Err(self.about(above, Cause::Unsupported(reason)));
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
                return Ok(Outcome::Kept(self.folder));
            }
            // One with another name will have an original of its own, and leave the folder alone.
            let is_rival = |it: &&Input| !self.intake.options.exact || it.name == self.input.name;
            for rival in
                self.later.iter().filter(is_rival).map(|it| &it.path).filter(|it| it.is_file())
            {
                // One that fails is no rival, and is told of in its turn.
                let other = Bundle::open(rival).and_then(|mut it| self.summarize(&mut it));
                if other.is_ok_and(|other| !other.is_same_as(&summary)) {
                    return Ok(Outcome::Contested(rival));
                }
            }
        }
        self.pack(bundle, SCRATCH)?;
        let mut dropped = self.intake.writer.originals_going_with(self.folder)?;
        dropped.retain(|original| !self.intake.options.exact || *original != self.input.name);
        self.intake.writer.remove(self.folder)?;
        self.intake.writer.rename(SCRATCH, self.folder)?;
        for original in dropped {
            self.intake.tell(Notice::Warning(self.about(&original, Cause::OriginalDropped)))?;
        }
        Ok(Outcome::Imported(self.folder))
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
