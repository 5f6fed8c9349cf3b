//! Keeps what was decoded lately, within a limit, and has threads wait for each other's work.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex};

use crate::archive::parallel::lock;
use crate::error::Result;

/// What an entry counts as at least, which keeps them few enough to search for the oldest.
const MIN_BYTES: usize = 32 << 10;

struct Entry<Value> {
    /// Locked while the value is loaded.
    slot: Arc<Mutex<Option<Value>>>,
    bytes: usize,
    used: u64,
}

struct Entries<Key, Value> {
    map: HashMap<Key, Entry<Value>, foldhash::fast::RandomState>,
    bytes: usize,
    limit: usize,
    clock: u64,
}

impl<Key: Copy + Eq + Hash, Value> Entries<Key, Value> {
    fn shrink(&mut self) {
        while self.bytes > self.limit && self.map.len() > 1 {
            let oldest = self.map.iter().min_by_key(|(_, entry)| entry.used).map(|(&key, _)| key);
            self.bytes -= oldest.and_then(|key| self.map.remove(&key)).map_or(0, |it| it.bytes);
        }
    }

    fn weigh(&mut self, key: Key, bytes: usize) {
        if let Some(entry) = self.map.get_mut(&key) {
            self.bytes = self.bytes - entry.bytes + bytes;
            entry.bytes = bytes;
            self.shrink();
        }
    }
}

pub struct Cache<Key, Value>(Mutex<Entries<Key, Value>>);

impl<Key, Value> Default for Cache<Key, Value> {
    fn default() -> Self {
        Self(Mutex::new(Entries { map: HashMap::default(), bytes: 0, limit: 0, clock: 0 }))
    }
}

impl<Key: Copy + Eq + Hash, Value: Clone> Cache<Key, Value> {
    pub fn set_limit(&self, limit: usize) {
        let mut entries = lock(&self.0);
        entries.limit = limit;
        entries.shrink();
    }

    /// `load` gives the value and its size, if it is not here.
    pub fn get(&self, key: Key, load: impl FnOnce() -> Result<(Value, usize)>) -> Result<Value> {
        let slot = {
            let entries = &mut *lock(&self.0);
            entries.clock += 1;
            let new = || Entry { slot: Arc::default(), bytes: 0, used: 0 };
            let entry = entries.map.entry(key).or_insert_with(new);
            entry.used = entries.clock;
            Arc::clone(&entry.slot)
        };
        let mut slot = lock(&slot);
        if let Some(value) = &*slot {
            return Ok(value.clone());
        }
        let loaded = load();
        lock(&self.0).weigh(key, loaded.as_ref().map_or(0, |loaded| loaded.1).max(MIN_BYTES));
        Ok(slot.insert(loaded?.0).clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_was_used_longest_ago_goes_first() {
        let cache = Cache::default();
        cache.set_limit(2 * MIN_BYTES);
        let mut loads = String::new();
        for key in "abacab".chars() {
            let load = || Ok((loads.push(key), MIN_BYTES));
            cache.get(key, load).unwrap();
        }
        assert_eq!(loads, "abcb");
    }
}
