//! Puts each release of a series into a folder of its own.

use std::collections::HashMap;
use std::io::{Cursor, Read};
use std::path::Path;

use super::bundles;
use super::intake::{self, Content, Intake, Packed};
use super::place::Place;
use crate::archive::{
    Archive, ArchiveWriter, Attributes, Kind, Member, MemberReader, Storage, WriteOptions,
    natural_order,
};
use crate::files::bundle::Bundle;
use crate::files::error::{At, Cause, Error, Notice, Result};
use crate::files::names;
use crate::files::output::Existing;
use crate::methods::Level;

const COMPRESSOR_SUFFIXES: [&str; 7] = [".gz", ".xz", ".zst", ".zstd", ".bz2", ".bz", ".sqz"];
const BUNDLE_SUFFIXES: [&str; 11] =
    [".tar", ".tgz", ".txz", ".tzst", ".tbz", ".tbz2", ".tb2", ".crate", ".zip", ".whl", ".jar"];
/// Where a release waits until it is whole, if it is to replace another. No member keeps this name.
const SCRATCH: &[u8] = b"\x01importing";

fn without_suffix<'a>(name: &'a [u8], suffixes: &[&str]) -> &'a [u8] {
    let stem = |suffix: &&str| {
        let (stem, end) = name.split_at(name.len().checked_sub(suffix.len())?);
        end.eq_ignore_ascii_case(suffix.as_bytes()).then_some(stem)
    };
    suffixes.iter().find_map(stem).unwrap_or(name)
}

fn release_name(file: &Path) -> &[u8] {
    let name = file.file_name().unwrap_or_default().as_encoded_bytes();
    without_suffix(without_suffix(name, &COMPRESSOR_SUFFIXES), &BUNDLE_SUFFIXES)
}

pub fn import<S: Storage>(
    mut files: Vec<&Path>,
    existing: Existing,
    intake: &mut Intake<'_, S>,
) -> Result<()> {
    files.sort_by(|one, other| natural_order(release_name(one), release_name(other)));
    let (prefix, mut done) = (names::tidy(&intake.options.prefix), HashMap::new());
    for file in files {
        let folder = names::join(&prefix, release_name(file));
        let earlier = done.get(&folder).copied();
        match (Import { intake, file, folder: &folder, earlier }).run(existing) {
            Ok(true) => {
                intake.tell(Notice::Imported(file, &folder))?;
                done.insert(folder, file);
            }
            Ok(false) => intake.tell(Notice::Kept(file, &folder))?,
            Err(error) if error.path.is_none() || intake.is_stopped => return Err(error),
            Err(error) => intake.tell(Notice::Failed(error))?,
        }
    }
    Ok(())
}

struct Import<'a, 'b, S: Storage> {
    intake: &'a mut Intake<'b, S>,
    file: &'a Path,
    folder: &'a [u8],
    /// The file that this call has already put into the folder.
    earlier: Option<&'a Path>,
}

impl<S: Storage> Import<'_, '_, S> {
    /// Says whether it was packed. After an error about a file, the writer holds what it held.
    fn run(&mut self, existing: Existing) -> Result<bool> {
        if matches!(release_name(self.file), b"" | b"." | b"..") {
            return Err(Error::at(self.file, Cause::Unsupported("no folder can be named for it")));
        }
        let old = self.intake.writer.old().cloned();
        let old = old.filter(|old| old.members_within(self.folder).next().is_some());
        let mut bundle = Bundle::open(self.file)?;
        if old.is_none() && self.earlier.is_none() {
            return self.pack(&mut bundle, self.folder).map(|()| true);
        }
        match existing {
            Existing::Skip => Ok(false),
            Existing::Refuse if self.is_same(&mut bundle, old.as_ref(), Times::Ignored)? => {
                Ok(false)
            }
            Existing::Refuse => {
                Err(Error::of_member(self.folder, Cause::Differs).within(self.file))
            }
            _ if bundle.can_reread()
                && self.is_same(&mut bundle, old.as_ref(), Times::Compared)? =>
            {
                Ok(false)
            }
            _ => {
                self.pack(&mut bundle, SCRATCH)?;
                self.intake.writer.remove(self.folder)?;
                self.intake.writer.rename(SCRATCH, self.folder)?;
                Ok(true)
            }
        }
    }

    fn pack(&mut self, bundle: &mut Bundle<'_>, folder: &[u8]) -> Result<()> {
        let before = self.intake.packed;
        let packed = feed(bundle, folder, self.intake).and_then(|()| {
            let is_sound = folder != SCRATCH || self.intake.packed.failures == before.failures;
            let reason = "not imported: with members missing, it does not replace a folder";
            is_sound.then_some(()).ok_or(Cause::Unsupported(reason)).at(self.file)
        });
        if packed.as_ref().is_err_and(|error| error.path.is_some() || self.intake.is_stopped) {
            self.intake.writer.remove(folder)?;
            self.intake.packed = Packed { failures: self.intake.packed.failures, ..before };
        }
        packed
    }

    fn is_same(
        &mut self,
        bundle: &mut Bundle<'_>,
        old: Option<&Archive>,
        times: Times,
    ) -> Result<bool> {
        let Some(new) = self.summarize(bundle, times)? else { return Ok(false) };
        let old = match (self.earlier, old) {
            (Some(file), _) if file.is_file() => self.summarize(&mut Bundle::open(file)?, times)?,
            (None, Some(old)) => {
                Some(summary(old, self.folder, times, |content| intake::hash(content).ok())?)
            }
            _ => None,
        };
        Ok(old == Some(new))
    }

    /// Imports it into an archive in memory that holds only hashes, so that every rule on names
    /// and links applies. None if a member fails.
    fn summarize(&self, bundle: &mut Bundle<'_>, times: Times) -> Result<Option<Vec<Summary>>> {
        let options = WriteOptions { level: Level::new(1)?, ..WriteOptions::default() };
        let mut writer = ArchiveWriter::new(Cursor::new(Vec::new()), options)?;
        let mut intake = Intake::new(&mut writer, self.intake.options, Box::new(|_| Ok(())));
        intake.stores_hashes = true;
        feed(bundle, self.folder, &mut intake)?;
        if intake.packed.failures > 0 {
            return Ok(None);
        }
        drop(intake);
        let read = |content: &mut MemberReader| {
            let mut hash = [0; 32];
            content.read_exact(&mut hash).ok().map(|()| hash)
        };
        summary(&Archive::new(writer.finish()?.into_inner())?, self.folder, times, read).map(Some)
    }
}

fn feed<S: Storage>(
    bundle: &mut Bundle<'_>,
    folder: &[u8],
    intake: &mut Intake<'_, S>,
) -> Result<()> {
    let members = intake.packed.members;
    let place = std::mem::replace(&mut intake.place, Place::for_import(folder));
    let claims = std::mem::take(&mut intake.claims);
    let fed = bundles::feed(bundle, intake).and_then(|()| {
        if intake.packed.members == members {
            intake.add(b".", Attributes::FOLDER, Content::Folder)?.at(bundle.name())?;
        }
        Ok(())
    });
    (intake.place, intake.claims) = (place, claims);
    fed
}

/// A release that was packed again has other times, and is no other release for that.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Times {
    Ignored,
    Compared,
}

#[derive(PartialEq, Eq)]
struct Summary {
    name: Vec<u8>,
    kind: Kind,
    attributes: Attributes,
    target: Option<Vec<u8>>,
    /// None for a file that is damaged.
    hash: Option<[u8; 32]>,
}

fn summary(
    archive: &Archive,
    folder: &[u8],
    times: Times,
    hash: impl Fn(&mut MemberReader) -> Option<[u8; 32]> + Sync,
) -> Result<Vec<Summary>> {
    let members = archive.members_within(folder).collect::<Result<Vec<_>, _>>()?;
    let summarize = |member: &Member, content: &mut MemberReader| Summary {
        name: names::below(member.name(), folder).into(),
        kind: member.kind(),
        attributes: match times {
            Times::Compared => member.attributes(),
            Times::Ignored => Attributes::new(member.attributes().mode(), Default::default()),
        },
        target: member.target().map(Vec::from),
        hash: if member.kind() == Kind::File { hash(content) } else { None },
    };
    Ok(archive.visit(&members, || summarize)?)
}
