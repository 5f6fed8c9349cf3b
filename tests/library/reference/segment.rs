//! Method 5: the bit string of a coded segment.

use super::huffman::Code;
use super::input::Bits;
use super::require;
use super::tokens::{Meaning, Model, Symbol, read_lanes};

const BUCKETS: usize = 162;
const RANGE_STARTS: [usize; 3] = [5, 9, 24];

struct Codes {
    own_symbols: Vec<usize>,
    /// By context.
    chosen: Vec<Option<usize>>,
    class_codes: Vec<Code>,
    /// By range.
    lines: Vec<usize>,
    bucket_codes: Vec<Code>,
}

/// Adds `length` bytes to the window, and gives the unit of indentation.
pub fn read_coded(
    model: &Model,
    body: &[u8],
    window: &mut Vec<u8>,
    length: usize,
) -> Option<usize> {
    let mut bits = Bits::new(body);
    let codes = Codes::read(model, &mut bits)?;
    let unit = bits.read(3)?;
    let symbols =
        read_lanes(&mut bits, length, 16, |bits, context| codes.symbol(model, bits, context))?;
    let (end, mut last) = (window.len() + length, vec![1; 3]);
    for symbol in symbols {
        match symbol.meaning {
            Meaning::Token(ref token) => window.extend(token),
            Meaning::Copy(mut length) => {
                let line = codes.lines[RANGE_STARTS.partition_point(|&start| start <= length)];
                let bucket = codes.bucket_codes[line].read(&mut bits)?;
                let distance = read_distance(&mut bits, bucket, &last)?;
                last.splice(..usize::from(bucket < 25), [distance]);
                last.truncate(3);
                if length == 255 {
                    length += 64 * (bits.gamma()? - 1) + bits.read(6)?;
                }
                require(length <= 65_535)?;
                for _ in 0..length {
                    window.push(window[window.len().checked_sub(distance)?]);
                }
            }
        }
        require(window.len() <= end)?;
    }
    bits.finish()?;
    (window.len() == end).then_some(unit)
}

fn read_distance(bits: &mut Bits, bucket: usize, last: &[usize]) -> Option<usize> {
    let distance = match (last.get(bucket / 25), bucket % 25) {
        (Some(&anchor), 0) => anchor,
        (Some(anchor), k @ 1..=12) => anchor + (1 << (k - 1)) + bits.read(k - 1)?,
        (Some(anchor), k) => (anchor + 1 + bits.read(k - 13)?).checked_sub(1 << (k - 12))?,
        (None, _) => {
            let number = bucket - 74;
            let raw_bits = (number / 4).saturating_sub(1);
            ((number - 4 * raw_bits) << raw_bits) + bits.read(raw_bits)?
        }
    };
    (1..1 << 23).contains(&distance).then_some(distance)
}

impl Codes {
    fn read(model: &Model, bits: &mut Bits) -> Option<Self> {
        let (mut own_symbols, mut chosen) = (Vec::new(), vec![None; 256]);
        let class_count = bits.read(5)?;
        if class_count > 0 {
            own_symbols = read_set(bits, 512, model.symbols.len())?;
            for context in read_set(bits, 256, 256)? {
                chosen[context] = Some(read_choice(bits, class_count)?);
            }
        }
        let bucket_count = bits.gamma().filter(|&count| count <= 4)?;
        let lines = (0..4).map(|_| read_choice(bits, bucket_count)).collect::<Option<_>>()?;
        let item_lengths: Vec<usize> = (0..21).map(|_| bits.read(3)).collect::<Option<_>>()?;
        let items = Code::from_lengths(&item_lengths, 7)?;

        let (mut class_codes, mut bucket_codes) = (Vec::new(), Vec::new());
        for _ in 0..class_count {
            let lengths = read_lengths(bits, &items, 256 + own_symbols.len())?;
            require(lengths[model.class_count()..256].iter().all(|&length| length == 0))?;
            let count = |wanted| lengths.iter().filter(|&&length| length == wanted).count();
            require(2 * count(10) + count(11) <= 512)?;
            class_codes.push(Code::from_lengths(&lengths, 11)?);
        }
        for _ in 0..bucket_count {
            bucket_codes.push(Code::from_lengths(&read_lengths(bits, &items, BUCKETS)?, 10)?);
        }
        Some(Self { own_symbols, chosen, class_codes, lines, bucket_codes })
    }

    fn symbol<'a>(
        &self,
        model: &'a Model,
        bits: &mut Bits,
        context: &mut usize,
    ) -> Option<&'a Symbol> {
        let first_listed = |byte: usize| model.first_listed[byte];
        let code = match self.chosen[*context] {
            Some(own) => &self.class_codes[own],
            None if *context < 128 => model.class_codes.get(*context)?,
            None => &model.class_codes[usize::from(model.symbols[first_listed(*context)].context)],
        };
        let number = match code.read(bits)? {
            class @ ..256 => model.read_in_class(class, bits)?,
            class => self.own_symbols[class - 256],
        };
        let symbol = &model.symbols[number];
        *context =
            (128..256).find(|&byte| first_listed(byte) == number).unwrap_or(symbol.context.into());
        Some(symbol)
    }
}

fn read_set(bits: &mut Bits, most: usize, end: usize) -> Option<Vec<usize>> {
    let mut members: Vec<usize> = Vec::new();
    for _ in 0..Some(bits.gamma()? - 1).filter(|&count| count <= most)? {
        members.push(members.last().map_or(0, |last| last + 1) + bits.gamma()? - 1);
    }
    members.iter().all(|&member| member < end).then_some(members)
}

fn read_choice(bits: &mut Bits, among: usize) -> Option<usize> {
    bits.read(among.next_power_of_two().ilog2() as usize).filter(|&choice| choice < among)
}

fn read_lengths(bits: &mut Bits, items: &Code, count: usize) -> Option<Vec<usize>> {
    let mut lengths = Vec::new();
    while lengths.len() < count {
        match items.read(bits)? {
            item @ ..10 => lengths.extend(vec![0; (1 << item) + bits.read(item)?]),
            item => lengths.push(item - 9),
        }
    }
    (lengths.len() == count).then_some(lengths)
}
