//! Records which names have been packed and from which file, in about 25 bytes a name, to notice
//! two files that would get one name.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use twox_hash::XxHash3_64;

/// Stands for a name in any spelling: `./a//b` is `a/b`.
pub type Key = [u32; 3];

/// Tells one file or link from another. All folders are alike, as they merge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Holder(pub u32);

impl Holder {
    pub const FOLDER: Self = Self(0);
}

/// The table holds only indices, so that its empty slots and its growth cost little memory.
#[derive(Default)]
pub struct Claims {
    holders: Vec<(Key, Holder)>,
    indices: HashTable<u32>,
    seeds: RandomState,
}

/// A key is a hash already.
fn hash_of(key: Key) -> u64 {
    u64::from(key[1]) << 32 | u64::from(key[0])
}

impl Claims {
    /// The keys of the folders above a name, outermost first, and then its own.
    fn keys<'a>(&self, name: &'a [u8]) -> impl Iterator<Item = Key> + use<'a> {
        // The seeds are random, so that no tar can be made to have two names with one key.
        let mut state = [0, 1].map(|half| self.seeds.hash_one(half));
        let parts = name.split(|&byte| byte == b'/').filter(|part| !matches!(part, [] | [b'.']));
        parts.map(move |part| {
            state = state.map(|seed| XxHash3_64::oneshot_with_seed(seed, part));
            [state[0] as u32, (state[0] >> 32) as u32, state[1] as u32]
        })
    }

    pub fn key(&self, name: &[u8]) -> Key {
        self.keys(name).last().unwrap_or_default()
    }

    /// Each key of a name, with the holder that it needs.
    fn needs<'a>(
        &self,
        name: &'a [u8],
        own: Holder,
    ) -> impl Iterator<Item = (Key, Holder)> + use<'a> {
        let mut keys = self.keys(name).peekable();
        std::iter::from_fn(move || {
            Some((keys.next()?, if keys.peek().is_some() { Holder::FOLDER } else { own }))
        })
    }

    fn index_of(&self, key: Key) -> Option<usize> {
        let is_it = |&index: &u32| self.holders[index as usize].0 == key;
        self.indices.find(hash_of(key), is_it).map(|&index| index as usize)
    }

    fn holder_of(&self, key: Key) -> Option<Holder> {
        self.index_of(key).map(|index| self.holders[index].1)
    }

    pub fn has(&self, name: &[u8]) -> bool {
        self.index_of(self.key(name)).is_some()
    }

    pub fn is_held_by(&self, name: &[u8], holder: Holder) -> bool {
        let is_met = |(key, needed)| self.holder_of(key) == Some(needed);
        self.has(name) && self.needs(name, holder).all(is_met)
    }

    /// Whether a member would displace another: one of its name, above it or below it.
    pub fn displaces(&self, name: &[u8], holder: Holder) -> bool {
        let is_other = |(key, needed)| self.holder_of(key).is_some_and(|it| it != needed);
        self.needs(name, holder).any(is_other)
    }

    pub fn claim(&mut self, name: &[u8], holder: Holder) {
        for (key, holder) in self.needs(name, holder) {
            if let Some(index) = self.index_of(key) {
                self.holders[index].1 = holder;
                continue;
            }
            let index = u32::try_from(self.holders.len()).expect("memory runs out sooner");
            self.holders.push((key, holder));
            let hash = |&index: &u32| hash_of(self.holders[index as usize].0);
            self.indices.insert_unique(hash_of(key), index, hash);
        }
    }
}
