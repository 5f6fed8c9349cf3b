//! Deduplication: finds the content that has a new file's BLAKE3 hash, in this writer or in the
//! archive that it appends to.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::catalog::{Catalog, ContentId};
use super::old::Old;
use crate::archive::member::Content;
use crate::error::Result;

/// What tells a content from all others.
#[derive(Clone, Copy)]
pub struct Digest {
    pub hash: blake3::Hash,
    pub size: u64,
}

impl Digest {
    pub fn of(text: &[u8]) -> Self {
        Self { hash: blake3::hash(text), size: text.len() as u64 }
    }

    /// The two bytes of the hash that the index keeps.
    pub fn tag(self) -> u16 {
        tag_of(&self.hash)
    }
}

pub fn tag_of(hash: &blake3::Hash) -> u16 {
    u16::from_le_bytes([hash.as_bytes()[0], hash.as_bytes()[1]])
}

/// The table holds only indices, so that its empty slots and its growth cost little memory.
#[derive(Default)]
pub struct Duplicates {
    known: Vec<([u8; 32], ContentId)>,
    indices: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
}

impl Duplicates {
    pub fn get(&self, hash: &[u8; 32]) -> Option<ContentId> {
        let is_it = |&index: &u32| self.known[index as usize].0 == *hash;
        let index = self.indices.find(self.hasher.hash_one(hash), is_it)?;
        Some(self.known[*index as usize].1)
    }

    /// The hash must be a new one.
    pub fn insert(&mut self, hash: blake3::Hash, id: ContentId) {
        let Self { known, indices, hasher } = self;
        known.push((hash.into(), id));
        let slot = |&index: &u32| hasher.hash_one(known[index as usize].0);
        let index = known.len() as u32 - 1;
        indices.insert_unique(slot(&index), index, slot);
    }

    /// `former` is what the old archive has under the file's name.
    pub fn find(
        &mut self,
        digest: Digest,
        former: Option<Content>,
        old: Option<&mut Old>,
        catalog: &mut Catalog,
    ) -> Result<Option<ContentId>> {
        let Digest { hash, size } = digest;
        let Some(old) = old else { return Ok(self.get(hash.as_bytes())) };
        old.hash_alike(size, digest.tag(), |hash, content| {
            if self.get(hash.as_bytes()).is_none() {
                self.insert(hash, catalog.add_stored(content));
            }
        })?;
        let known = self.get(hash.as_bytes());
        // An unchanged file keeps its content, even if that is in none of the pages that were read.
        if let Some(former) = former.filter(|it| (it.size, it.tag) == (size, digest.tag()))
            && known.and_then(|id| catalog.stored(id)) != Some(former)
            && old.hash_of(former)? == Some(hash)
        {
            return Ok(Some(catalog.add_stored(former)));
        }
        Ok(known)
    }
}
