//! A file that is imported with its original: its checksum, and the record that makes it again.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek};
use std::path::Path;

use super::disk;
use super::inputs::Input;
use super::intake::{self, Intake};
use crate::archive::{Addition, ArchiveWriter, Attributes, Kind, Member, MemberReader};
use crate::archive::{Storage, Time};
use crate::error::Error as WriterError;
use crate::files::bundle::Bundle;
use crate::files::error::{At, Cause, Error, Notice, Result};
use crate::files::names;
use crate::files::original::record::{self, Item, Listing, Record, Sequential};

/// A record is worth a warning if it holds more than this share of its file, and these bytes.
const COSTLY_SHARE: u64 = 10;
const COSTLY_BYTES: u64 = 4 << 10;

pub struct Published<'a> {
    input: &'a Input,
    file: File,
    metadata: Metadata,
    /// The size and the SHA-256.
    pub checksum: (u64, [u8; 32]),
}

/// What became of a file's members.
pub enum Members {
    /// Its folder holds them, or holds those of another original.
    InFolder,
    /// It has none in the archive. If it looks like a tar or zip, this is why.
    None(Option<String>),
}

impl<'a> Published<'a> {
    /// A pipe is copied to a temporary file, as all is read several times.
    pub fn open(input: &'a Input, max_bytes: Option<u64>) -> Result<Self> {
        let (path, limit) = (&input.path, max_bytes.unwrap_or(u64::MAX));
        let mut file = File::open(path).at(path)?;
        if !file.metadata().at(path)?.is_file() {
            let mut copy = tempfile::tempfile().at(path)?;
            if io::copy(&mut file.take(limit.saturating_add(1)), &mut copy).at(path)? > limit {
                return Err(Error::at(path, WriterError::TooLarge { limit }));
            }
            file = copy;
        }
        let metadata = file.metadata().at(path)?;
        Ok(Self { input, checksum: record::checksum_of(&file).at(path)?, file, metadata })
    }

    fn path(&self) -> &'a Path {
        &self.input.path
    }

    pub fn bundle(&self) -> Result<Bundle<'static>> {
        let mut file = self.file.try_clone().at(self.path())?;
        file.rewind().at(self.path()).map(|()| Bundle::from_file(self.path(), file))
    }

    /// Gives the writer its original, which takes the place of one with that name.
    pub fn store<S: Storage>(&self, members: Members, intake: &mut Intake<'_, S>) -> Result<()> {
        let ((size, sha256), path) = (self.checksum, self.path());
        let (release, record) = match members {
            Members::InFolder => {
                (Some(self.input.folder()), self.dissect(intake.writer)?.map_err(Some))
            }
            Members::None(reason) => (None, Err(reason)),
        };
        // Nanoseconds would cost more than the rest of the attributes.
        let own = disk::attributes(&self.metadata);
        let attributes = Attributes::new(own.mode(), Time::new(own.modified().seconds(), 0));
        let (name, attributes) = (&self.input.name[..], intake.attributes(attributes));
        let mut add = |corrections: &mut dyn Read, rest: &mut dyn Read, steps: &mut dyn Read| {
            let added =
                Addition { name, attributes, size, sha256, release, corrections, rest, steps };
            intake.writer.add_original(added).map_err(|cause| match cause {
                WriterError::Read(_) | WriterError::InvalidName(_) => Error::at(path, cause),
                cause => cause.into(),
            })
        };
        let cost = match record {
            Ok(Record { steps, mut corrections, mut rest, other_bytes, .. }) => {
                add(&mut corrections, &mut rest, &mut &steps[..])?;
                let is_costly = other_bytes > COSTLY_BYTES.max(size / COSTLY_SHARE);
                is_costly.then_some(Cause::CostlyRecord { bytes: other_bytes })
            }
            Err(reason) => {
                add(&mut io::empty(), &mut Sequential::new(&self.file, 0, size), &mut io::empty())?;
                intake.packed.whole_originals += 1;
                intake.packed.whole_bytes += size;
                reason.map(|reason| Cause::KeptWhole { bytes: size, reason })
            }
        };
        if disk::stamp(&self.file.metadata().at(path)?) != disk::stamp(&self.metadata) {
            return Err(Error::at(path, Cause::Changed));
        }
        intake.packed.originals += 1;
        intake.packed.original_bytes += size;
        cost.map_or(Ok(()), |cost| intake.tell(Notice::Warning(Error::at(path, cost))))
    }

    /// Its record against the members that its folder has now, or why it has none.
    fn dissect<S: Storage>(&self, writer: &ArchiveWriter<S>) -> Result<Result<Record, String>> {
        let folder = self.input.folder();
        let added: Vec<_> = writer.added_within(folder).collect();
        let kept = writer.kept_within(folder).collect::<Result<Vec<Member>, _>>()?;
        // One that cannot be read has no hash, and its bytes go to the record's rest.
        let hash = |member: &Member, content: &mut MemberReader| {
            (member.kind() == Kind::File).then(|| intake::hash(content).ok()).flatten()
        };
        let hashes = writer.old().map(|old| old.visit(&kept, || hash)).transpose()?;
        let has_hash = |number: usize, hash: &[u8; 32]| match added.get(number) {
            Some(&added) => writer.has_hash(added, hash),
            None => hashes.as_ref().is_some_and(|it| it[number - added.len()] == Some(*hash)),
        };
        let members = added.iter().map(|it| (it.info, it.size));
        let members = members.chain(kept.iter().map(|it| (&it.info, it.size())));
        let items =
            members.map(|(info, size)| Item::new(names::below(info.name(), folder), info, size));
        let listing = Listing::new(items.collect());
        record::dissect(&self.file, self.checksum, &listing, &has_hash).at(self.path())
    }
}

/// Whether all that an old original is made of can be read. One that this writer was given can.
pub fn is_readable<S: Storage>(writer: &ArchiveWriter<S>, name: &[u8]) -> Result<bool> {
    let Some((old, original)) = writer.old().zip(writer.kept_original(name)?) else {
        return Ok(true);
    };
    let members = original.release().into_iter().flat_map(|folder| old.members_within(folder));
    let members = members.chain(original.parts.clone().map(Ok)).collect::<Result<Vec<_>, _>>()?;
    let read = |_: &Member, content: &mut MemberReader| io::copy(content, &mut io::sink()).is_ok();
    Ok(old.visit(&members, || read)?.into_iter().all(|is_read| is_read))
}
