//! Fills holes from other copies of the archive. Committed bytes never change, so an older or a
//! newer copy has the same chunks at the same offsets, as far as it goes.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::image::Image;
use super::outcome::CopyUse;
use super::roots::Roots;
use super::scan::{Found, LONGEST_CHUNK, Scanner};
use super::splice::splice;
use super::survey::{self, Survey};
use crate::archive::format::chunk::{CHECKSUM_BYTES, MAX_OVERHEAD, MIN_OVERHEAD};
use crate::archive::format::head::Head;
use crate::archive::format::{Version, header};
use crate::archive::read::Fetched;
use crate::archive::storage::ReadAt;
use crate::error::{Error, Result};

/// How far a copy is searched for a sound chunk, where it lacks one of ours.
const SEARCH_BYTES: u64 = 8 << 20;

struct Donor<'a> {
    name: &'a str,
    image: Image,
    /// Up to here it is taken to be our archive.
    end: u64,
    used: CopyUse,
}

pub fn fill_holes(
    survey: &mut Survey,
    roots: &Roots,
    copies: &[(String, Arc<dyn ReadAt>)],
) -> Result<Vec<CopyUse>> {
    let is_whole = |survey: &Survey, roots: &Roots| {
        survey.holes().is_empty() && roots.header_for(survey.end).is_some()
    };
    let mut donors = Vec::new();
    for (name, source) in copies {
        if is_whole(survey, roots) {
            break;
        }
        let mut donor = Donor::open(name, source, survey, roots).map_err(|it| blame(name, it))?;
        donor.give_chunks(survey).map_err(|it| blame(name, it))?;
        donors.push(donor);
    }
    splice_holes(survey, &mut donors)?;
    // With no header, only a copy can tell how much is cut off.
    if survey.header.is_none() && !donors.is_empty() {
        for donor in &mut donors {
            if Roots::find(survey)?.header_for(survey.end).is_none() {
                donor.lengthen(survey).map_err(|it| blame(donor.name, it))?;
            }
        }
        splice_holes(survey, &mut donors)?;
    }
    let uses = donors.iter().map(|it| it.used).chain(std::iter::repeat(CopyUse::default()));
    Ok(uses.take(copies.len()).collect())
}

/// Where bytes were lost or inserted, all after them has shifted. The header then tells by how much,
/// and the shifted file is a copy of that part. Says whether that was so.
pub fn realign(survey: &mut Survey) -> Result<bool> {
    let (Some(header), file_bytes) = (survey.header, survey.image.file_bytes()) else {
        return Ok(false);
    };
    let root = header.root;
    if survey.has(root) || root.len > file_bytes.min(LONGEST_CHUNK) {
        return Ok(false);
    }
    let shifted = Shifted { file: survey.image.file(), file_bytes, end: root.end() };
    let image = Image::new(Arc::new(shifted))?;
    // With more than this missing, the search would take a time that the file's length does not bound.
    if root.end() / 16 > file_bytes
        || Found::of(&image.bytes(root.offset, root.len)?, root.offset).is_none()
    {
        return Ok(false);
    }
    Donor { name: "", image, end: root.end(), used: CopyUse::default() }
        .give_chunks(survey)
        .map(|()| true)
}

/// A file that is moved so that it ends at `end`.
struct Shifted {
    file: Arc<dyn ReadAt>,
    file_bytes: u64,
    end: u64,
}

impl ReadAt for Shifted {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        let missing = self.end.saturating_sub(self.file_bytes + position).min(buffer.len() as u64);
        let (before, rest) = buffer.split_at_mut(missing as usize);
        before.fill(0);
        self.file.read_exact_at(rest, (position + self.file_bytes).saturating_sub(self.end))
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.end)
    }

    fn is_near(&self) -> bool {
        self.file.is_near()
    }
}

fn blame(name: &str, cause: Error) -> Error {
    let Error::Read(cause) = cause else { return cause };
    Error::Read(io::Error::new(cause.kind(), format!("the copy {name}: {cause}")))
}

impl<'a> Donor<'a> {
    fn open(
        name: &'a str,
        source: &Arc<dyn ReadAt>,
        survey: &Survey,
        roots: &Roots,
    ) -> Result<Self> {
        let image = Image::new(match source.is_near() {
            true => source.clone(),
            false => Arc::new(Fetched::new(source.clone(), Default::default())),
        })?;
        let mut donor = Self { name, end: image.file_bytes(), image, used: CopyUse::default() };
        if donor.differs_from(survey)? {
            donor.used.differs = true;
            donor.end = donor.shared_end(survey, roots)?;
        }
        Ok(donor)
    }

    fn has(&self, ours: &Found) -> Result<bool> {
        let offset = ours.place.end() - CHECKSUM_BYTES;
        Ok(self.image.bytes(offset, CHECKSUM_BYTES)? == ours.checksums)
    }

    /// Looks for our chunks from the last one back, in growing steps. Where one is missing, the copy
    /// may just be damaged: only a sound chunk of its own in that place shows that it differs.
    fn differs_from(&self, survey: &Survey) -> Result<bool> {
        let ours: Vec<&Found> =
            survey.chunks.values().filter(|it| it.place.end() <= self.end).collect();
        let (mut left, mut step) = (ours.len(), 1);
        while left > 0 {
            left = left.saturating_sub(step);
            step *= 2;
            if self.has(ours[left])? {
                return Ok(false);
            }
            let offset = ours[left].place.offset;
            let mut scanner = Scanner::new(&self.image, offset, self.end, &survey.watcher);
            if let Some((theirs, _)) = scanner.next_before(offset + SEARCH_BYTES)? {
                let same_place = survey.chunks.get(&theirs.place.offset);
                let is_ours = same_place.is_some_and(|it| it.checksums == theirs.checksums);
                if !is_ours && !survey.is_in_hole(theirs.place) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The end of the last root that both have. In format 2 a root has a hash of all before it.
    fn shared_end(&self, survey: &Survey, roots: &Roots) -> Result<u64> {
        let places: Vec<_> =
            roots.places().filter(|_| roots.version == Some(Version::Two)).collect();
        let (mut shared, mut unsure) = (0, &places[..]);
        while let (before, [middle, after @ ..]) = unsure.split_at(unsure.len() / 2) {
            if self.has(&survey.chunks[&middle.offset])? {
                (shared, unsure) = (middle.end(), after);
            } else {
                unsure = before;
            }
        }
        Ok(shared)
    }

    fn give_chunks(&mut self, survey: &mut Survey) -> Result<()> {
        let watcher = survey.watcher.clone();
        for mut hole in survey.holes() {
            if survey.stated_version().is_none() && hole.start == header::len(Version::Two) {
                let version = survey::header_of(&self.image).ok().flatten().map(|it| it.version);
                hole.start = header::len(version.unwrap_or(Version::One));
            }
            let mut scanner =
                Scanner::new(&self.image, hole.start, hole.end.min(self.end), &watcher);
            while let Some((found, bytes)) = scanner.next_before(hole.end)? {
                if survey.fill(found.place.offset, bytes)? {
                    self.used.taken_bytes += found.place.len;
                    survey.has_foreign_bytes = true;
                }
            }
        }
        Ok(())
    }

    fn lengthen(&mut self, survey: &mut Survey) -> Result<()> {
        let committed = survey::header_of(&self.image)?.map_or(self.end, |it| it.root.end());
        survey.end = survey.end.max(committed.min(self.end));
        self.give_chunks(survey)
    }

    fn bytes(&self, offset: u64, len: u64) -> Result<Vec<u8>> {
        self.image.bytes(offset, len).map_err(|cause| blame(self.name, cause))
    }
}

/// What is left is damaged in every copy. Each hole is followed from its start, chunk by chunk.
fn splice_holes(survey: &mut Survey, donors: &mut [Donor<'_>]) -> Result<()> {
    for mut hole in survey.holes() {
        while let Some(len) = splice_chunk(survey, donors, &hole)? {
            hole.start += len;
        }
    }
    Ok(())
}

/// Returns the length of the hole's first chunk, if that is restored, or all copies agree on it.
fn splice_chunk(
    survey: &mut Survey,
    donors: &mut [Donor<'_>],
    hole: &Range<u64>,
) -> Result<Option<u64>> {
    let (offset, room) = (hole.start, hole.end - hole.start);
    let mut donors: Vec<&mut Donor<'_>> = donors.iter_mut().filter(|it| it.end > offset).collect();
    let Some(reach) = donors.iter().map(|it| it.end.max(survey.image.file_bytes())).max() else {
        return Ok(None);
    };
    let versions = |survey: &Survey, donors: &[&mut Donor<'_>], len: u64| {
        let theirs = donors.iter().map(|it| it.bytes(offset, len));
        [survey.image.bytes(offset, len)].into_iter().chain(theirs).collect::<Result<Vec<_>>>()
    };
    let heads = versions(survey, &donors, room.min(MAX_OVERHEAD as u64))?;
    let stated: Vec<Option<u64>> = heads
        .iter()
        .map(|it| Head::parse(it).filter(|it| it.is_usual()).map(|it| it.len))
        .collect();
    let mut lens: Vec<u64> = stated.iter().flatten().copied().chain([room]).collect();
    let possible = MIN_OVERHEAD..=room.min(reach - offset).min(LONGEST_CHUNK);
    lens.retain(|len| possible.contains(len));
    lens.sort_unstable();
    lens.dedup();
    for len in lens {
        let all = versions(survey, &donors, len)?;
        for (one, other) in (1..all.len()).flat_map(|other| (0..other).map(move |one| (one, other)))
        {
            if let Some(chunk) = splice([&all[one], &all[other]], offset, &survey.watcher)? {
                survey.has_foreign_bytes |= survey.fill(offset, &chunk)?;
                for index in [one, other].into_iter().filter_map(|it| it.checked_sub(1)) {
                    donors[index].used.taken_bytes += len;
                }
                return Ok(Some(len));
            }
        }
    }
    Ok(stated[0].filter(|len| possible.contains(len) && stated.iter().all(|it| *it == Some(*len))))
}
