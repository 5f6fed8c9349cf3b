//! Method 4: LZ78, with indices of a fixed or a growing width.

use super::input::Bits;
use super::require;

pub fn decode(payload: &[u8], length: usize) -> Option<Vec<u8>> {
    let mut bits = Bits::new(payload);
    let index_bytes = bits.read(8)?;
    require(index_bytes <= 4)?;
    let fixed_width = (index_bytes > 0).then_some(8 * index_bytes);

    let mut text = Vec::new();
    // Each phrase is kept as the start and end of where it was first written.
    let mut phrases = vec![(0, 0)];
    while text.len() < length {
        let growing_width = phrases.len().next_power_of_two().ilog2() as usize;
        let &(start, end) = phrases.get(bits.read(fixed_width.unwrap_or(growing_width))?)?;
        let new_start = text.len();
        text.extend_from_within(start..end);
        text.push(bits.read(8)? as u8);
        if fixed_width.is_some_and(|width| phrases.len() as u64 == 1 << width) {
            phrases.truncate(1);
        } else {
            phrases.push((new_start, text.len()));
        }
    }
    bits.finish()?;
    Some(text)
}
