//! Method 3: words and the runs between them, with their dictionary and code in the payload.

use super::huffman::{is_overfull, read_rank};
use super::input::{Bits, Bytes};
use super::require;

const CODE_LIMIT: usize = 24;
const MAX_ENTRY_LENGTH: usize = 255;

pub fn decode(payload: &[u8], length: usize) -> Option<Vec<u8>> {
    let mut input = Bytes(payload);
    let per_length = read_code(&mut input)?;
    let entries = read_entries(&mut input, per_length.iter().sum(), length)?;

    let mut bits = Bits::new(input.0);
    let mut text = Vec::new();
    let mut after_whole_word = false;
    while text.len() < length {
        let entry = &entries[read_rank(&per_length, &mut bits)?];
        let is_word = is_letter(entry[0]);
        if is_word && after_whole_word {
            text.push(b' ');
        }
        text.extend(entry);
        after_whole_word = is_word && entry.len() < MAX_ENTRY_LENGTH;
    }
    bits.finish()?;
    Some(text)
}

/// The number of codes of each length, from 0.
fn read_code(input: &mut Bytes) -> Option<Vec<usize>> {
    let longest = input.varint()?;
    require(longest <= CODE_LIMIT)?;
    let mut per_length = vec![0];
    for _ in 0..longest {
        per_length.push(input.varint()?);
    }
    require(!is_overfull(&per_length))?;
    Some(per_length)
}

fn read_entries(input: &mut Bytes, count: usize, length: usize) -> Option<Vec<Vec<u8>>> {
    // Implied by the limit on all entries together, but needed before making room for them.
    require(count <= length)?;
    let sizes = input.inflate(2 * count)?;
    require(sizes.len() == 2 * count)?;
    let (shared_sizes, added_sizes) = sizes.split_at(count);
    require(sizes.iter().map(|&size| usize::from(size)).sum::<usize>() <= length)?;

    let added = input.inflate(length)?;
    let mut added = Bytes(&added);
    let mut entries = Vec::new();
    let mut entry = Vec::new();
    for (&shared_size, &added_size) in shared_sizes.iter().zip(added_sizes) {
        entry = [entry.get(..shared_size.into())?, added.take(added_size.into())?].concat();
        require((1..=MAX_ENTRY_LENGTH).contains(&entry.len()))?;
        entries.push(entry.clone());
    }
    added.0.is_empty().then_some(entries)
}

fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte > 127
}
