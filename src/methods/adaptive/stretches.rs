//! Cuts a block into the stretches that become its segments, and tells noise from text.

use foldhash::{HashSet, HashSetExt};

use super::builtins::Builtins;
use super::task::Effort;
use crate::coding::simd::chunk;
use crate::methods::tokens::indent::is_escaped;
use crate::model::BuiltinModel;

/// A block is judged this many bytes at a time.
pub const PIECE_BYTES: usize = 32 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nature {
    Text,
    /// Folding would cost more in escapes than it gains.
    Binary,
    Noise,
}

pub struct Stretch {
    pub len: usize,
    pub nature: Nature,
    pub model: Option<&'static BuiltinModel>,
}

/// Runs of bytes from all over a text that is not empty.
fn sample(text: &[u8]) -> impl Iterator<Item = u8> {
    text.chunks(text.len().div_ceil(32)).flat_map(|part| part.iter().take(64).copied())
}

/// Whether its bytes are so even that no code for them could save 1%.
pub fn is_even(text: &[u8]) -> bool {
    /// Fewer bytes say too little.
    const LEAST_BYTES: usize = 256;
    let start_of_half = text[text.len() / 2..].first_chunk::<32>();
    if text.len() < LEAST_BYTES || start_of_half.is_some_and(|bytes| bytes.is_ascii()) {
        return false;
    }
    let (mut counts, mut all, mut equal_pairs) = ([0u32; 256], 0, 0);
    for byte in sample(text) {
        equal_pairs += counts[usize::from(byte)];
        counts[usize::from(byte)] += 1;
        all += 1;
    }
    // Chance gives this many, with a deviation of its root.
    let expected = all * (all - 1) / 2 / 256u32;
    equal_pairs < expected + expected / 64 + 4 * expected.isqrt()
}

/// Finds noise that has come before, by what follows one byte value.
#[derive(Default)]
pub struct Repeats(Option<HashSet<u64>>);

impl Repeats {
    /// How many of a text's samples were seen before, and how many it has.
    fn count(&mut self, text: &[u8]) -> (usize, usize) {
        let seen = self.0.get_or_insert_with(HashSet::new);
        let starts = memchr::memchr_iter(0xA7, &text[..text.len().saturating_sub(8)]);
        starts.fold((0, 0), |(repeats, all), start| {
            let is_new = seen.insert(u64::from_le_bytes(*chunk(text, start)));
            (repeats + usize::from(!is_new), all + 1)
        })
    }

    pub fn is_noise(&mut self, text: &[u8]) -> bool {
        is_even(text) && {
            let (repeats, all) = self.count(text);
            50 * repeats <= all
        }
    }
}

fn nature(piece: &[u8], repeats: &mut Repeats) -> Nature {
    if repeats.is_noise(piece) {
        return Nature::Noise;
    }
    let start = &piece[..piece.len().min(2048)];
    let escapes = start.iter().map(|&byte| u16::from(is_escaped(byte))).sum::<u16>();
    if usize::from(escapes) * 256 > start.len() { Nature::Binary } else { Nature::Text }
}

/// Takes about `bytes` off the front of `rest`, or all of it if little would remain.
fn take_piece<'a>(rest: &mut &'a [u8], bytes: usize) -> &'a [u8] {
    // A piece that started in mid-line would lose that line's indentation.
    let after = rest.get(bytes..).filter(|after| after.len() >= bytes / 2);
    let to_line_end = |after: &[u8]| memchr::memchr(b'\n', &after[..256]).unwrap_or(0);
    let len = after.map_or(rest.len(), |after| bytes + to_line_end(after));
    rest.split_off(..len).expect("no more than the rest")
}

/// Stretches of about the effort's length or less, each of one nature and model.
pub fn cut(text: &[u8], effort: Effort, builtins: Option<Builtins>) -> Vec<Stretch> {
    let (mut stretches, mut repeats, mut rest) = (Vec::<Stretch>::new(), Repeats::default(), text);
    let most_bytes = text.len().div_ceil(text.len().div_ceil(effort.segment_bytes).max(1));
    // The block's model was chosen for so short a text, and with more to go by than a sample.
    let builtins = builtins.filter(|_| text.len() > 2 * PIECE_BYTES);
    while !rest.is_empty() {
        let mut for_one_model = take_piece(&mut rest, effort.model_bytes);
        let model = builtins.map(|builtins| (builtins.choose)(for_one_model));
        while !for_one_model.is_empty() {
            let piece = take_piece(&mut for_one_model, PIECE_BYTES);
            let nature = nature(piece, &mut repeats);
            let next = Stretch {
                len: piece.len(),
                nature,
                model: model.filter(|_| nature == Nature::Text),
            };
            let kind = |stretch: &Stretch| (stretch.nature, stretch.model.map(BuiltinModel::id));
            match stretches.last_mut() {
                Some(last) if kind(last) == kind(&next) && last.len < most_bytes => {
                    last.len += next.len
                }
                _ => stretches.push(next),
            }
        }
    }
    stretches
}
