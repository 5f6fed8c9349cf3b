//! The alphabets of the token method: symbols, and the buckets of a copy's distance.

/// A copy's length, or a token. Copies come first, shortest first, then tokens in sheet order.
pub type Symbol = u16;

pub const MIN_COPY: usize = 3;
/// A length fits a byte and needs no raw bits. A longer repeat is a run of copies.
pub const MAX_COPY: usize = 255;
pub const COPY_SYMBOLS: usize = MAX_COPY - MIN_COPY + 1;

pub const MAX_CLASSES: usize = 256;
pub const MAX_CONTEXTS: usize = 128;
/// In the adaptive method, a byte from 128 up sets the context of its own number.
pub const WIDE_CONTEXTS: usize = 256;
/// The context at the start of each lane.
pub const FIRST_CONTEXT: u8 = 0;

#[inline(always)]
pub fn copy_symbol(length: usize) -> Symbol {
    (length - MIN_COPY) as Symbol
}

#[inline(always)]
pub fn is_copy(symbol: Symbol) -> bool {
    usize::from(symbol) < COPY_SYMBOLS
}

/// Bucket 0 repeats the last distance. The others cover 1 to 2^23 - 1, two for each power of two.
pub const DISTANCE_BUCKETS: usize = 46;
pub const REPEAT_BUCKET: usize = 0;
/// What the repeat bucket means before a block's first copy.
pub const FIRST_DISTANCE: u32 = 1;

/// The bucket of a distance, and how many of the distance's low bits follow it raw.
#[inline(always)]
pub fn distance_bucket(distance: u32) -> (usize, u32) {
    let raw_bits = (distance | 2).ilog2() - 1;
    ((2 * raw_bits + (distance >> raw_bits)) as usize, raw_bits)
}

/// The smallest distance in a bucket, and its number of raw bits. The repeat bucket gives zeros.
pub const fn bucket_start(bucket: usize) -> (u32, u32) {
    let raw_bits = (bucket as u32 / 2).saturating_sub(1);
    ((bucket as u32 - 2 * raw_bits) << raw_bits, raw_bits)
}

/// A distance's code depends on its copy's length, and on how far into the block the copy is. The
/// count of symbols before it stands in for that, because a decoder knows it without the text.
pub const DISTANCE_CODES: usize = STAGES * LENGTH_RANGES;
pub const STAGES: usize = 7;
pub const LENGTH_RANGES: usize = 4;
/// About how much folded text a symbol covers, for guessing a stage.
pub const BYTES_A_SYMBOL: usize = 8;

/// Stages end after 64, 256, 1,024, 4,096, 16,384 and 65,536 symbols.
#[inline(always)]
pub fn stage(symbols_before: usize) -> usize {
    (((symbols_before >> 4 | 1).ilog2() / 2) as usize).min(STAGES - 1)
}

/// How many symbols come before the given stage.
#[cfg(any(test, feature = "training"))]
pub fn stage_start(stage: usize) -> usize {
    if stage == 0 { 0 } else { 16 << (2 * stage) }
}

#[inline(always)]
pub const fn length_range(length: usize) -> usize {
    (length >= 6) as usize + (length >= 12) as usize + (length >= MAX_COPY) as usize
}

#[inline(always)]
pub fn distance_code(stage: usize, length: usize) -> usize {
    stage * LENGTH_RANGES + length_range(length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buckets_tile_every_distance() {
        let mut next = 1;
        for bucket in 1..DISTANCE_BUCKETS {
            let (start, raw_bits) = bucket_start(bucket);
            assert_eq!(start, next);
            next = start + (1 << raw_bits);
            assert_eq!(distance_bucket(start), (bucket, raw_bits));
            assert_eq!(distance_bucket(next - 1), (bucket, raw_bits));
        }
        assert_eq!(next, 1 << 23);
    }

    #[test]
    fn stages_start_where_stated() {
        for later in 1..STAGES {
            assert_eq!(stage(stage_start(later) - 1), later - 1);
            assert_eq!(stage(stage_start(later)), later);
        }
        assert_eq!((stage_start(1), stage(usize::MAX)), (64, STAGES - 1));
    }
}
