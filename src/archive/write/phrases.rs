//! Samples a text's phrases by their content, so that the same ones are taken wherever they stand.

/// Shorter repeats gain little over the model's tokens.
const PHRASE_BYTES: usize = 32;
const BATCH: usize = u32::BITS as usize;
/// A shorter text has no samples.
pub const LEAST_BYTES: usize = BATCH + PHRASE_BYTES;

/// Replaces `hashes` with those of one phrase in `spacing`. A phrase's first bytes decide.
pub fn sample(text: &[u8], spacing: usize, hashes: &mut Vec<u32>) {
    let mixed = |bytes: &[u8]| {
        let word = u64::from_le_bytes(*bytes.first_chunk().expect("a phrase has 8 bytes"));
        word.wrapping_mul(0x9E37_79B9_7F4A_7C15)
    };
    let limit = u64::MAX / spacing as u64;
    hashes.clear();
    // A batch of starts is judged first, as a branch on each could not be foreseen.
    for batch in text.windows(LEAST_BYTES).step_by(BATCH) {
        let is_taken = |start: usize| u32::from(mixed(&batch[start..]) <= limit) << start;
        let mut taken: u32 = (0..BATCH).map(is_taken).sum();
        while taken != 0 {
            let words = batch[taken.trailing_zeros() as usize..][..PHRASE_BYTES].chunks(8);
            let hash = words.map(mixed).fold(0, |hash: u64, word| hash.rotate_left(23) ^ word);
            hashes.push((hash >> 32) as u32);
            taken &= taken - 1;
        }
    }
}
