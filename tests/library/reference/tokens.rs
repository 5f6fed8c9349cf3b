//! Method 1: tokens and copies, coded by class in a context, with folded indentation.

use super::huffman::{Code, ranking, weights};
use super::input::{Bits, Bytes};
use super::require;

const CLASS_CODE_LIMIT: usize = 11;
const BUCKET_CODE_LIMIT: usize = 9;
const GROUP_CODE_LIMIT: usize = 5;
const STAGE_STARTS: [usize; 6] = [64, 256, 1024, 4096, 16_384, 65_536];
const RANGE_STARTS: [usize; 3] = [6, 12, 255];

pub enum Meaning {
    Token(Vec<u8>),
    /// With its length.
    Copy(usize),
}

pub struct Symbol {
    pub meaning: Meaning,
    pub count: u64,
    pub class: u8,
    pub context: u8,
}

pub struct Model {
    pub symbols: Vec<Symbol>,
    /// By byte: the first symbol that is that byte alone.
    pub first_listed: Vec<usize>,
    classes: Vec<Class>,
    pub class_codes: Vec<Code>,
    bucket_codes: Vec<Code>,
}

impl Model {
    /// `contexts` must be a table with at least one row.
    pub fn new(
        symbols: Vec<Symbol>,
        contexts: &[Vec<u64>],
        distances: &[Vec<u64>],
    ) -> Option<Self> {
        let mut members: Vec<Vec<usize>> = contexts[0].iter().map(|_| Vec::new()).collect();
        let mut first_listed = vec![0; 256];
        for (number, symbol) in symbols.iter().enumerate() {
            require(usize::from(symbol.context) < contexts.len())?;
            members.get_mut(usize::from(symbol.class))?.push(number);
            if let Meaning::Token(token) = &symbol.meaning
                && let [byte] = token[..]
                && first_listed[usize::from(byte)] == 0
            {
                first_listed[usize::from(byte)] = number;
            }
        }
        Some(Self {
            classes: members
                .into_iter()
                .map(|members| Class::new(members, &symbols))
                .collect::<Option<_>>()?,
            symbols,
            first_listed,
            class_codes: contexts.iter().map(|row| Code::new(row, CLASS_CODE_LIMIT)).collect(),
            bucket_codes: distances.iter().map(|row| Code::new(row, BUCKET_CODE_LIMIT)).collect(),
        })
    }

    pub fn decode(&self, payload: &[u8], length: usize) -> Option<Vec<u8>> {
        let mut bits = Bits::new(payload);
        let unit = bits.read(3)?;
        // Each symbol gives at least one byte of the folded text.
        let symbols = read_lanes(&mut bits, 2 * length, 8, |bits, context| {
            let class = self.class_codes[*context].read(bits)?;
            let symbol = &self.symbols[self.read_in_class(class, bits)?];
            *context = symbol.context.into();
            Some(symbol)
        })?;
        let folded = self.expand(&mut bits, &symbols, 2 * length)?;
        bits.finish()?;
        unfold(&folded, unit, length)
    }

    pub fn class_count(&self) -> usize {
        self.classes.len()
    }

    /// A symbol's number.
    pub fn read_in_class(&self, class: usize, bits: &mut Bits) -> Option<usize> {
        self.classes[class].read(bits)
    }

    /// Makes the folded text, reading each copy's distance on the way.
    fn expand(&self, bits: &mut Bits, symbols: &[&Symbol], limit: usize) -> Option<Vec<u8>> {
        let mut folded = Vec::new();
        let mut distance = 1;
        for (symbols_before, symbol) in symbols.iter().enumerate() {
            match symbol.meaning {
                Meaning::Token(ref token) => folded.extend(token),
                Meaning::Copy(length) => {
                    let stage = STAGE_STARTS.partition_point(|&start| start <= symbols_before);
                    let range = RANGE_STARTS.partition_point(|&start| start <= length);
                    let bucket = self.bucket_codes[4 * stage + range].read(bits)?;
                    if bucket != 0 {
                        let raw_bits = (bucket / 2).saturating_sub(1);
                        distance = ((bucket - 2 * raw_bits) << raw_bits) + bits.read(raw_bits)?;
                    }
                    for _ in 0..length {
                        folded.push(folded[folded.len().checked_sub(distance)?]);
                    }
                }
            }
            require(folded.len() <= limit)?;
        }
        Some(folded)
    }
}

/// `read_symbol` is given the current context, and sets the next.
pub fn read_lanes<'a>(
    bits: &mut Bits,
    most_symbols: usize,
    most_lanes: usize,
    read_symbol: impl Fn(&mut Bits, &mut usize) -> Option<&'a Symbol>,
) -> Option<Vec<&'a Symbol>> {
    let width = bits.read(5)?;
    let count = bits.read(width).filter(|&count| count <= most_symbols)?;
    let lanes = match count {
        0..64 => 1,
        64..384 => 4,
        384..4096 => 8,
        _ => most_lanes,
    };
    let read_lane = |bits: &mut Bits, count: usize| {
        let mut context = 0;
        (0..count).map(|_| read_symbol(bits, &mut context)).collect::<Option<Vec<_>>>()
    };
    let lane_lengths: Vec<_> = (1..lanes).map(|_| bits.read(width)).collect::<Option<_>>()?;
    let mut symbols = Vec::new();
    for lane_length in lane_lengths {
        let start = bits.position();
        symbols.extend(read_lane(bits, count / lanes)?);
        require(bits.position() - start == lane_length)?;
    }
    symbols.extend(read_lane(bits, count / lanes + count % lanes)?);
    Some(symbols)
}

struct Class {
    /// Their numbers.
    symbols: Vec<usize>,
    /// Each group's indices into `symbols`.
    groups: Vec<Vec<usize>>,
    group_code: Code,
}

impl Class {
    fn new(symbols: Vec<usize>, all: &[Symbol]) -> Option<Self> {
        require(!symbols.is_empty())?;
        let weights = weights(&symbols.iter().map(|&number| all[number].count).collect::<Vec<_>>());
        let total: u64 = weights.iter().sum();
        let weigh = |group: &[usize]| group.iter().map(|&index| weights[index]).sum::<u64>();

        let ranking = ranking(&weights);
        let mut rest = &ranking[..];
        let mut groups = Vec::new();
        while !rest.is_empty() {
            let first = |size: usize| &rest[..size.min(rest.len())];
            let mut size = 1;
            while size < rest.len() && 16 * weigh(first(2 * size)) <= total {
                size *= 2;
            }
            let group = first(size).to_vec();
            rest = &rest[group.len()..];
            groups.push(group);
        }

        let group_weights: Vec<u64> = groups.iter().map(|group| weigh(group)).collect();
        Some(Self { symbols, groups, group_code: Code::new(&group_weights, GROUP_CODE_LIMIT) })
    }

    fn read(&self, bits: &mut Bits) -> Option<usize> {
        let group = &self.groups[self.group_code.read(bits)?];
        // A group doubles only while symbols remain, so even the last is more than half full.
        let size = group.len().next_power_of_two();
        let place = bits.read(size.ilog2() as usize)?;
        Some(self.symbols[group[place.min(group.len() - 1)]])
    }
}

pub fn unfold(folded: &[u8], unit: usize, limit: usize) -> Option<Vec<u8>> {
    let (blank, unit_width) = if unit == 0 { (b'\t', 1) } else { (b' ', unit as u8) };
    let mut input = Bytes(folded);
    let mut text = Vec::new();
    let mut width = 0u8;
    while let Some(byte) = input.byte() {
        match byte {
            0x0F => {
                let escaped = input.byte().filter(|next| (0x4F..=0x57).contains(next))?;
                text.push(escaped - 0x40);
            }
            0x10 => text.push(b'\n'),
            0x0A | 0x11..=0x17 => {
                width = match byte {
                    0x0A => width,
                    0x11 | 0x12 => width.wrapping_add((byte - 0x10) * unit_width),
                    0x13 => 0,
                    _ => width.wrapping_sub((byte - 0x13) * unit_width),
                };
                text.push(b'\n');
                text.resize(text.len() + usize::from(width), blank);
            }
            _ => text.push(byte),
        }
        require(text.len() <= limit)?;
    }
    Some(text)
}
