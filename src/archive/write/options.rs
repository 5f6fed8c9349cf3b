//! A writer's options, and the block size, history size and effort that each level stands for.

use std::io;
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;

use super::Sheet;
use crate::archive::format::Version;
use crate::archive::format::chunk::Unplaced;
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};
use crate::methods::{Level, mixing};
use crate::watch::Watcher;

/// How an archive is written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Levels above 6 also take larger blocks, so that reading one member decodes more. At
    /// [`Level::ULTRA`] a block has up to 32 MiB, and there are no filters.
    pub level: Level,
    /// One by default.
    pub threads: NonZeroUsize,
    /// It is stored, and serves each kind of file for which it beats the built-in models. Of a
    /// sheet of several languages, only the parts that serve are stored.
    pub sheet: Option<Sheet>,
    /// It is told of content as that is coded, or is found to be stored already.
    pub watcher: Watcher,
    /// Whether blocks get the filters that let a search skip them. They take about 1% of the text.
    pub filters: bool,
    /// The text in a block, within [`Self::BLOCK_BYTES`], in place of what the level says. Smaller
    /// blocks make random reads quicker, and the archive larger.
    pub block_bytes: Option<usize>,
}

impl WriteOptions {
    /// The sizes that a block may be given.
    pub const BLOCK_BYTES: RangeInclusive<usize> = 4 << 10..=4 << 20;
}

impl Default for WriteOptions {
    fn default() -> Self {
        let (level, threads) = (Level::DEFAULT, NonZeroUsize::MIN);
        Self {
            level,
            threads,
            sheet: None,
            watcher: Watcher::default(),
            filters: true,
            block_bytes: None,
        }
    }
}

/// What level 9 takes.
const SMALLEST_METHOD_LEVEL: u8 = 7;

/// At the quick levels, a block of up to this size has no history. Its own codes and its copies from
/// a cold history would take a third of a read's time.
const QUICK_READ_BYTES: usize = 16 << 10;

const PAGE_MEMBERS: Threshold<usize> = Threshold::new(512, 8);
const SOLID_PAGE_MEMBERS: Threshold<usize> = Threshold::new(2048, 16);
const SOLID_BYTES: Threshold<usize> = Threshold::new(mixing::MAX_TEXT_BYTES, 6 << 10);

#[derive(Clone, Copy)]
pub struct Settings {
    pub version: Version,
    pub has_filters: bool,
    /// At the level ultra: the most text in a block, which may then be of any kinds.
    pub solid_bytes: Option<usize>,
    pub method_level: Level,
    pub block_bytes: usize,
    pub history_bytes: usize,
    /// Four set two fifths of a filter's bits, and eight two thirds. Ten letters try five bits.
    pub grams_a_byte: usize,
}

impl Settings {
    /// The default has the time of `zip`, and level 9 that of `xz`. The method's levels 8 and 9
    /// would take longer than that, for 1%.
    pub fn of(options: &WriteOptions, version: Version) -> Result<Self> {
        let (method_level, block_kib, history_kib, grams_a_byte) = match options.level.get() {
            1 => (1, 128, 256, 4),
            2 => (2, 128, 512, 4),
            3 => (4, 128, 512, 4),
            4 => (5, 128, 1024, 4),
            5 => (6, 128, 1024, 4),
            6 => (7, 128, 1024, 4),
            7 => (7, 512, 2048, 4),
            8 => (7, 1024, 4096, 6),
            _ => (SMALLEST_METHOD_LEVEL, 4096, 4096, 8),
        };
        let block_bytes = options.block_bytes.unwrap_or(block_kib << 10);
        if !WriteOptions::BLOCK_BYTES.contains(&block_bytes) {
            return Err(refusal(format!(
                "a block has from 4 KiB to 4 MiB, not {block_bytes} bytes"
            )));
        }
        let method_level = Level::new(method_level).expect("the table has only levels");
        let is_for_reads = block_bytes <= QUICK_READ_BYTES && options.level.get() <= 3;
        let history_bytes = if is_for_reads { 0 } else { history_kib << 10 };
        let (has_filters, solid_bytes) = (options.filters, None);
        let usual = Self {
            version,
            has_filters,
            solid_bytes,
            method_level,
            block_bytes,
            history_bytes,
            grams_a_byte,
        };
        match (options.level, version) {
            (Level::ULTRA, Version::One) => {
                Err(refusal("format 1 has no level ultra: repack the archive first".into()))
            }
            // A filter of so long a block would let everything through.
            (Level::ULTRA, _) => Ok(Self {
                has_filters: false,
                solid_bytes: options.block_bytes.or(Some(SOLID_BYTES.get())),
                method_level: Level::ULTRA,
                history_bytes: 0,
                ..usual
            }),
            _ => Ok(usual),
        }
    }

    /// For coding `batch` bytes after the `stored` ones. Where packing takes long enough to be felt,
    /// the default level goes on as level 2 does, which costs up to 4% of size.
    pub fn for_batch(self, stored: u64, batch: usize) -> Self {
        const THOROUGH_BYTES: Threshold<u64> = Threshold::new(64 << 20, 16 << 10);
        const LEAST_QUICK_BYTES: Threshold<usize> = Threshold::new(16 << 20, 4 << 10);
        let is_default = self.method_level.get() == 4 && self.history_bytes > 0;
        if is_default && stored >= THOROUGH_BYTES.get() && batch >= LEAST_QUICK_BYTES.get() {
            return Self { method_level: Level::new(2).expect("a level"), ..self };
        }
        self
    }

    pub fn as_level_nine(self) -> Self {
        Self { method_level: Level::new(SMALLEST_METHOD_LEVEL).expect("a level"), ..self }
    }

    /// The size that a long file is cut to. Its last part may be half as long again.
    pub fn part_bytes(self) -> usize {
        self.solid_bytes.map_or(self.block_bytes, |most| most / 3 * 2)
    }

    /// A filter's hash has several values for each of its bits.
    pub fn hash_bits(self) -> u32 {
        (self.block_bytes.ilog2() - 1).clamp(14, 20)
    }

    /// Finding a member decodes a whole page, and a longer one is hardly smaller by the member,
    /// unless its coder learns as it goes.
    pub fn page_members(self) -> usize {
        if self.solid_bytes.is_some() { SOLID_PAGE_MEMBERS.get() } else { PAGE_MEMBERS.get() }
    }

    /// A page or a book.
    pub fn index_chunk(self, columns: &[Vec<u8>], watcher: &Watcher) -> Result<Unplaced> {
        let columns: Vec<&[u8]> = columns.iter().map(Vec::as_slice).collect();
        match self.solid_bytes {
            Some(_) => Unplaced::mixed(&columns, &watcher.only_stopping()),
            None => Ok(Unplaced::deflated(&columns)),
        }
    }
}

fn refusal(cause: String) -> Error {
    Error::Write(io::Error::new(io::ErrorKind::InvalidInput, cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_default_level_gets_quicker_and_only_for_much_text() {
        let method_level = |level, stored: u64, batch: usize| {
            let options = WriteOptions { level: Level::new(level).unwrap(), ..Default::default() };
            let settings = Settings::of(&options, Version::Two).unwrap();
            settings.for_batch(stored << 20, batch << 20).method_level.get()
        };
        assert_eq!([1, 2, 3, 4, 9].map(|level| method_level(level, 96, 96)), [1, 2, 2, 5, 7]);
        assert_eq!([method_level(3, 0, 96), method_level(3, 1000, 1)], [4, 4]);
    }

    #[test]
    fn small_blocks_have_no_history_at_the_quick_levels() {
        let history_kib = |(level, block_kib): (u8, usize)| {
            let (level, block_bytes) = (Level::new(level).unwrap(), Some(block_kib << 10));
            let options = WriteOptions { level, block_bytes, ..Default::default() };
            Settings::of(&options, Version::Two).unwrap().history_bytes >> 10
        };
        assert_eq!([(3, 16), (3, 17), (4, 16)].map(history_kib), [0, 512, 1024]);
    }
}
