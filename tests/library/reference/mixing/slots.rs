//! Ranks and slots.

use std::sync::LazyLock;

const VOTES: [i64; 14] = [8, 5, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1];

/// The bytes, by rank.
pub static ORDER: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let printed = br##";,)]}>:.([{<=+-*/%&|^!?~\"'`#@$_0123456789AEIOUYBCDFGHJKLMNPQRSTVWXZaeiouyhlrnmwstdcpbfgvkjqxz"##;
    let listed = [b"\x10\x0A\x11\x12\x13\x14\x15\x16\x17\t ", &printed[..]].concat();
    listed.iter().copied().chain((0..=255).filter(|byte| !listed.contains(byte))).collect()
});

pub fn rank_of(byte: u8) -> usize {
    memchr::memchr(byte, &ORDER).unwrap()
}

#[derive(Clone, Default)]
struct Entry {
    check: u32,
    ranks: Vec<usize>,
}

pub struct Slot {
    entry: Entry,
    /// The bucket and the entry where it belongs.
    home: (usize, usize),
}

impl Slot {
    pub fn first_rank(&self) -> Option<usize> {
        self.entry.ranks.first().copied()
    }

    pub fn votes(&self, counts: impl Fn(usize) -> bool) -> i64 {
        self.entry.ranks.iter().zip(VOTES).filter(|&(&rank, _)| counts(rank)).map(|it| it.1).sum()
    }
}

pub struct Buckets(Vec<[Entry; 2]>);

impl Buckets {
    pub fn new(w: u32) -> Self {
        Self(vec![Default::default(); 1 << w.min(21)])
    }

    pub fn find(&self, contexts: [u32; 10]) -> Vec<Slot> {
        let find = |(i, context): (u128, u32)| {
            let h = ((u128::from(context) + i * 0x3D4D_51CB) * 0x2C92_77B5) as u32;
            let (index, check) = ((h >> (32 - self.0.len().ilog2())) as usize, h % 4096);
            let bucket = &self.0[index];
            match bucket.iter().position(|entry| entry.check == check) {
                Some(place) => Slot { entry: bucket[place].clone(), home: (index, place) },
                None => {
                    let place = usize::from(bucket[1].ranks.len() < bucket[0].ranks.len());
                    Slot { entry: Entry { check, ranks: Vec::new() }, home: (index, place) }
                }
            }
        };
        (0..).zip(contexts).map(find).collect()
    }

    pub fn push(&mut self, slots: Vec<Slot>, rank: usize) {
        for Slot { mut entry, home } in slots {
            if entry.ranks.len() == 14 {
                let third = (0..14).filter(|&at| entry.ranks[at] == rank).nth(2);
                entry.ranks.remove(third.unwrap_or(13));
            }
            entry.ranks.insert(0, rank);
            self.0[home.0][home.1] = entry;
        }
    }
}
