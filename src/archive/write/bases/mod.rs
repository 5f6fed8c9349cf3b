//! Finds the base for a delta. Candidates are tried in this order, until one gives a quarter of the
//! text: what the old archive has under the file's name; the latest content at its path in any
//! release; one with its file name; one with similar text.
//!
//! Reading a candidate costs time, so those that are only guesses are paid for from a *credit*.

mod similar;

use std::sync::Arc;

use similar::{Clues, Similar};

use super::batch::Drafted;
use super::catalog::{Catalog, ContentId};
use super::drafting::{self, Candidate, Evidence, LEAST_BYTES};
use super::earlier::EarlierTexts;
use super::old::{Old, unless_unreadable};
use super::plan::GROUP_BYTES;
use crate::archive::format::pieces::Pieces;
use crate::archive::member::Content;
use crate::archive::names;
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;
use crate::error::Result;

/// A shorter file is not looked for under other names.
const LEAST_RENAMED_BYTES: u64 = 256;
/// Renames within a top folder are looked for once this share of the files has had earlier versions.
const VERSIONS_SHARE: u64 = 4;
/// So many phrases of a text are looked for in a file of its name before the two are compared.
const PROBES: usize = 8;
const PROBE_BYTES: usize = 32;
/// Guesses may read this many bytes at first, this share of the input, and so many times what they
/// have saved. So they cost little in a tree that has no versions.
const FIRST_CREDIT: Threshold<u64> = Threshold::new(32 << 20, 512 << 10);
const CREDIT_SHARE: u64 = 16;
const CREDIT_GAIN: u64 = 16;
/// What a read of stored text costs at least: a block, and perhaps its history.
const READ_COST: u64 = 256 << 10;

/// Whether a short file has enough to gain from a long version of it, or to give to one.
pub fn is_large(size: u64) -> bool {
    size >= GROUP_BYTES.get() as u64 / 32
}

/// Whether reading a stored candidate is taken from the credit.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cost {
    Free,
    Charged,
}

pub struct Bases {
    similar: Similar,
    /// Whether `similar` has the files of all old pages that have been read.
    knows_old_files: bool,
    /// The top folder of the last file whose base was looked for.
    top_folder: Vec<u8>,
    /// How many files there have been, and how many of them were duplicates or deltas.
    files: u64,
    versions: u64,
    /// How many more bytes of stored candidates may be read.
    credit: u64,
    /// The candidate that was read last.
    text: Vec<u8>,
}

impl Bases {
    pub fn new() -> Self {
        Self {
            similar: Similar::default(),
            knows_old_files: false,
            top_folder: Vec::new(),
            files: 0,
            versions: 0,
            credit: FIRST_CREDIT.get(),
            text: Vec::new(),
        }
    }

    /// The best delta for the batch's incoming text. `former` is what `old` has under its name.
    pub fn find<S: Storage>(
        &mut self,
        name: &[u8],
        former: Option<Content>,
        old: Option<&Old>,
        earlier: &mut EarlierTexts<'_, S>,
    ) -> Result<Option<Drafted>> {
        self.files += 1;
        let size @ LEAST_BYTES.. = earlier.batch.incoming().len() as u64 else { return Ok(None) };
        let mut found = None;
        if let Some(former) = former {
            let (id, evidence) = (earlier.catalog.add_stored(former), Evidence::Path);
            found = self.attempt(Candidate { id, evidence }, Cost::Free, earlier)?;
            found.take_if(|drafted| drafted.copied() < size / 4);
        }
        if found.is_none() {
            self.widen(name, old, earlier.catalog)?;
            found = self.search(name, earlier)?;
        }
        self.versions += u64::from(found.is_some());
        Ok(found)
    }

    /// The latest content that had this path in any release.
    pub fn last_at_path(&self, name: &[u8]) -> Option<ContentId> {
        let namesakes = self.similar.namesakes(name);
        namesakes.into_iter().find(|it| it.evidence == Evidence::Path).map(|it| it.id)
    }

    /// Makes candidates of all the files that a new one of this name may come from.
    pub fn widen(&mut self, name: &[u8], old: Option<&Old>, catalog: &mut Catalog) -> Result<()> {
        if let Some(old) = old.filter(|_| !self.knows_old_files) {
            let files = unless_unreadable(old.latest_files(LEAST_BYTES, Clues::of))?;
            let mut last = None;
            self.similar.note_older(files.into_iter().flatten().map(|(clues, content)| {
                last.take_if(|(last, _)| *last != content);
                let (_, id) = *last.get_or_insert_with(|| (content, catalog.add_stored(content)));
                (clues, content.size, id)
            }));
            self.knows_old_files = true;
            self.similar.allow_renames();
        }
        let (top_folder, _) = names::split_top(name);
        if top_folder != self.top_folder || self.versions * VERSIONS_SHARE > self.files {
            top_folder.clone_into(&mut self.top_folder);
            self.similar.allow_renames();
        }
        Ok(())
    }

    /// More pages of the old archive have been read.
    pub fn note_new_pages(&mut self) {
        self.knows_old_files = false;
    }

    /// A duplicate shows that there are versions to find, and so earns credit.
    pub fn note_duplicate(&mut self, size: u64) {
        (self.files, self.versions) = (self.files + 1, self.versions + 1);
        self.credit += size.min(READ_COST / 4) + READ_COST / 16;
    }

    /// Makes a content a candidate for later files with a name like this.
    pub fn note_name(&mut self, name: &[u8], id: ContentId, size: u64) {
        if size >= LEAST_BYTES {
            self.similar.note_name(name, id);
        }
    }

    /// Makes a new content a candidate for later files of any name.
    pub fn note_content(&mut self, name: &[u8], id: ContentId, size: u64) {
        if size >= LEAST_RENAMED_BYTES {
            self.similar.note_content(name, size, id);
        }
    }

    fn search<S: Storage>(
        &mut self,
        name: &[u8],
        earlier: &mut EarlierTexts<'_, S>,
    ) -> Result<Option<Drafted>> {
        let size = earlier.batch.incoming().len() as u64;
        self.credit += size / CREDIT_SHARE;
        let (mut best, namesakes) = (None, self.similar.namesakes(name));
        let copied = |drafted: &Option<Drafted>| drafted.as_ref().map_or(0, Drafted::copied);
        for &candidate in &namesakes {
            let is_sure = candidate.evidence == Evidence::Path && earlier.is_old(candidate.id);
            let cost = if is_sure { Cost::Free } else { Cost::Charged };
            let drafted = self.attempt(candidate, cost, earlier)?;
            best = if copied(&drafted) > copied(&best) { drafted } else { best };
            if copied(&best) >= size / 4 {
                break;
            }
        }
        if copied(&best) < size / 4
            && let Some(candidate) = self.find_renamed(name, earlier)?
            && namesakes.iter().all(|namesake| namesake.id != candidate.id)
        {
            let drafted = self.attempt(candidate, Cost::Free, earlier)?;
            best = if copied(&drafted) > copied(&best) { drafted } else { best };
        }
        if best.is_some() {
            self.credit += CREDIT_GAIN * copied(&best) + READ_COST;
        }
        Ok(best)
    }

    /// Sketches the contents of about the text's size, as far as the credit goes, and compares.
    fn find_renamed<S: Storage>(
        &mut self,
        name: &[u8],
        earlier: &mut EarlierTexts<'_, S>,
    ) -> Result<Option<Candidate>> {
        let size = earlier.batch.incoming().len() as u64;
        if size < LEAST_RENAMED_BYTES || !self.similar.allows_renames() || self.credit < size {
            return Ok(None);
        }
        self.credit -= size;
        for id in self.similar.neighbours(name, size as u32) {
            let catalog = &earlier.catalog;
            let cost = catalog.size(id) + catalog.stored(id).map_or(0, |_| READ_COST / 4);
            if cost <= self.credit && !earlier.is_slow_to_read(id) && self.similar.claim(id) {
                self.credit -= cost;
                if self.read(id, Cost::Free, earlier)?.is_some() {
                    self.similar.add_sketch(&self.text, id);
                }
            }
        }
        let found = self.similar.most_similar(earlier.batch.incoming());
        Ok(found.map(|id| Candidate { id, evidence: Evidence::Text }))
    }

    /// Reads a candidate, unless it is not worth that, and drafts a delta against it.
    fn attempt<S: Storage>(
        &mut self,
        candidate: Candidate,
        cost: Cost,
        earlier: &mut EarlierTexts<'_, S>,
    ) -> Result<Option<Drafted>> {
        let Candidate { id, evidence } = candidate;
        let (text, base_size) = (earlier.batch.incoming(), earlier.catalog.size(id));
        let (size, long_bytes) = (text.len() as u64, GROUP_BYTES.get() as u64);
        if evidence != Evidence::Path && earlier.is_slow_to_read(id)
            || evidence == Evidence::FileName && !(size / 2..=size * 2).contains(&base_size)
        {
            return Ok(None);
        }
        let pieces = if evidence == Evidence::Path && base_size >= long_bytes && is_large(size) {
            unless_unreadable(earlier.read(id, base_size.min(2 * long_bytes), &mut self.text))?
        } else {
            self.read(id, cost, earlier)?
        };
        let pieces =
            pieces.filter(|_| evidence != Evidence::FileName || seems_alike(&self.text, text));
        Ok(pieces.and_then(|pieces| drafting::draft(candidate, &self.text, &pieces, earlier)))
    }

    /// Reads a content into `self.text`, unless it is too long, damaged, or beyond the credit.
    fn read<S: Storage>(
        &mut self,
        id: ContentId,
        cost: Cost,
        earlier: &mut EarlierTexts<'_, S>,
    ) -> Result<Option<Arc<Pieces>>> {
        let size = earlier.catalog.size(id);
        let is_charged = cost == Cost::Charged && earlier.catalog.stored(id).is_some();
        let charge = if is_charged { size + READ_COST } else { 0 };
        if size > GROUP_BYTES.get() as u64 || charge > self.credit {
            return Ok(None);
        }
        self.credit -= charge;
        unless_unreadable(earlier.read(id, size, &mut self.text))
    }
}

/// Whether at least half of some phrases of `text` are in `base`.
fn seems_alike(base: &[u8], text: &[u8]) -> bool {
    let step = (text.len() - PROBE_BYTES) / PROBES;
    // From the end, as files of one tree start with one licence.
    let probes = (1..=PROBES).rev().map(|probe| &text[probe * step - step / 2..][..PROBE_BYTES]);
    probes.filter(|probe| memchr::memmem::find(base, probe).is_none()).nth(PROBES / 2).is_none()
}
