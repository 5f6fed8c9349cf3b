//! A cache of what was decoded, bounded in bytes, with second-chance eviction. A thread that wants
//! what another is decoding waits for it.

use std::any::Any;
use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};

use crate::archive::format::root::ModelName;
use crate::error::Result;
use crate::sync::lock;

/// What an entry takes beside its value.
const ENTRY_BYTES: usize = 256;

/// Each kind of key has values of one type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key {
    Model(ModelName),
    History(ModelName, u64, u64),
    Block(usize),
    Page(u64, u64),
    Book(usize),
    Pieces(u64),
    Span(usize),
}

type Value = Arc<dyn Any + Send + Sync>;

#[derive(Default)]
struct Entry {
    /// Locked while the value is loaded.
    slot: Arc<Mutex<Option<Value>>>,
    bytes: usize,
    was_used: bool,
}

#[derive(Default)]
struct Entries {
    map: HashMap<Key, Entry, foldhash::fast::RandomState>,
    /// Oldest first. One that was used since it joined goes to the back, in place of out.
    queue: VecDeque<Key>,
    /// The latest key of each kind, which stays whatever its size.
    latest: Vec<Key>,
    bytes: usize,
    limit: usize,
}

impl Entries {
    fn shrink(&mut self) {
        while self.bytes > self.limit && self.queue.len() > self.latest.len() {
            let key = self.queue.pop_front().expect("the queue is not empty");
            let entry = self.map.get_mut(&key).expect("a queued key has an entry");
            if std::mem::take(&mut entry.was_used) || self.latest.contains(&key) {
                self.queue.push_back(key);
            } else {
                self.bytes -= entry.bytes;
                self.map.remove(&key);
            }
        }
    }

    fn weigh(&mut self, key: Key, bytes: usize) {
        if let Some(entry) = self.map.get_mut(&key) {
            self.bytes = self.bytes - entry.bytes + bytes;
            entry.bytes = bytes;
            self.shrink();
        }
    }

    fn slot(&mut self, key: Key) -> Arc<Mutex<Option<Value>>> {
        self.latest.retain(|other| std::mem::discriminant(other) != std::mem::discriminant(&key));
        self.latest.push(key);
        let entry = self.map.entry(key).and_modify(|entry| entry.was_used = true);
        let entry = entry.or_insert_with(|| {
            self.queue.push_back(key);
            Entry::default()
        });
        Arc::clone(&entry.slot)
    }
}

pub struct Cache(Mutex<Entries>);

impl Cache {
    pub fn new(limit: usize) -> Self {
        Self(Mutex::new(Entries { limit, ..Entries::default() }))
    }

    pub fn set_limit(&self, limit: usize) {
        let mut entries = lock(&self.0);
        entries.limit = limit;
        entries.shrink();
    }

    /// `load` gives the value and its size, if it is not here.
    pub fn get<T: Any + Send + Sync>(
        &self,
        key: Key,
        load: impl FnOnce() -> Result<(T, usize)>,
    ) -> Result<Arc<T>> {
        let slot = lock(&self.0).slot(key);
        let mut slot = lock(&slot);
        if let Some(value) = slot.clone() {
            return Ok(value.downcast().expect("a kind of key has one type"));
        }
        let loaded = load();
        lock(&self.0).weigh(key, loaded.as_ref().map_or(0, |loaded| loaded.1) + ENTRY_BYTES);
        let value = Arc::new(loaded?.0);
        *slot = Some(value.clone());
        Ok(value)
    }

    /// The value, if it is here. This never waits.
    pub fn peek<T: Any + Send + Sync>(&self, key: Key) -> Option<Arc<T>> {
        let entries = lock(&self.0);
        entries.map.get(&key)?.slot.try_lock().ok()?.clone()?.downcast().ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn loads(cache: &Cache, keys: &str) -> String {
        let mut loads = String::new();
        for name in keys.chars() {
            let key = if name == 'P' { Key::Page(0, 0) } else { Key::Block(name as usize) };
            cache.get(key, || Ok((loads.push(name), 1000))).unwrap();
        }
        loads
    }

    #[test]
    fn what_is_used_again_outlasts_what_is_not() {
        assert_eq!(loads(&Cache::new(2 * (1000 + ENTRY_BYTES)), "abacab"), "abcb");
    }

    #[test]
    fn the_latest_of_each_kind_stays_in_a_cache_of_no_size() {
        assert_eq!(loads(&Cache::new(0), "PaPaPbPa"), "Paba");
    }
}
