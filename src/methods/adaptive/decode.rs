//! Decodes segments, each in the token method's passes while it is in the cache.

use super::alphabet::{LONG_COPY_RAW_BITS, MAX_LONG_COPY, MAX_OWN_SYMBOLS};
use super::codes::{Codes, for_each_code};
use super::distances::{BUCKET, DISTANCE_BITS, GAPS, LINES, Last, MAX_DISTANCE, line};
use super::header::Segment;
use crate::coding::bits::{BitReader, top};
use crate::coding::cpu::Cpu;
use crate::coding::huffman;
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::methods::scratch;
use crate::methods::tokens::indent::{self, Folded, PADDING, Unit};
use crate::methods::tokens::lanes::Head;
use crate::methods::tokens::moves::{self, BATCH, Sources};
use crate::methods::tokens::symbols::{self, Lookup};
use crate::model::tables::{CLASS_SLOTS, GROUP_BITS, Move, fill_classes, sized};
use crate::model::{FullTables, Model};
use crate::sheet::symbol::{MAX_CLASSES, MAX_COPY, WIDE_CONTEXTS};

const MODEL_GROUPS: usize = MAX_CLASSES << GROUP_BITS;
const WRONG_LENGTH: Error = Error::Damaged("a segment is not as long as it says");

/// Finds the built-in model that a segment names.
pub type Builtins = fn(ModelId) -> Option<Model>;

#[derive(Default)]
pub struct SegmentDecoder {
    pub cpu: Cpu,
    pub builtins: Option<Builtins>,
    /// What copies are taken from: the block so far, folded.
    pub window: Vec<u8>,
    codes: Codes,
    classes: Vec<[u16; CLASS_SLOTS]>,
    /// The groups of `groups_of`, and then one for each of the segment's own symbols.
    groups: Vec<i32>,
    groups_of: Option<Model>,
    buckets: Vec<[u16; 1 << DISTANCE_BITS]>,
    padded: Vec<u8>,
    moves: Vec<u32>,
    long_lengths: Vec<u16>,
    marks: Vec<u8>,
}

/// A segment's codes for classes, among its model's.
struct OwnLookup<'a> {
    classes: [&'a [u16; CLASS_SLOTS]; WIDE_CONTEXTS],
    groups: &'a [i32; MODEL_GROUPS + 2 * MAX_OWN_SYMBOLS],
}

impl Lookup for OwnLookup<'_> {
    #[inline(always)]
    fn class(&self, context: u8, slot: usize) -> u16 {
        self.classes[usize::from(context)][slot % CLASS_SLOTS]
    }

    #[inline(always)]
    fn group(&self, class: usize, next_bits: usize) -> i32 {
        // The first is the less for a model's class, and the second for a symbol's own.
        self.groups[(class << GROUP_BITS | next_bits).min(class + MODEL_GROUPS - MAX_CLASSES)]
    }
}

impl SegmentDecoder {
    /// Decodes segments of at most `limit` bytes in all, and appends their text to `output`, if
    /// there is one. Returns how much of the window they fill.
    pub fn decode(
        &mut self,
        model: &Model,
        padded_history: &[u8],
        mut input: &[u8],
        limit: usize,
        mut output: Option<&mut Vec<u8>>,
    ) -> Result<usize> {
        // Room that is never used costs nothing, and growing would.
        self.window.reserve((limit + PADDING).saturating_sub(self.window.len()));
        output.iter_mut().for_each(|output| output.reserve(limit + PADDING));
        let (mut text_len, mut start) = (0, 0);
        while !input.is_empty() {
            let segment = Segment::take(&mut input, limit - text_len)?;
            let end = start + segment.folded_len.unwrap_or(segment.text_len);
            let window = scratch(&mut self.window, end + PADDING);
            let mut unit = Unit::default();
            if segment.is_coded {
                let model = self.model_of(&segment, model)?;
                unit = self.lay_down(&model, padded_history, segment.body, start..end)?;
            } else {
                window[start..end].copy_from_slice(segment.body);
            }
            match (&mut output, segment.folded_len) {
                (None, _) => {}
                (Some(output), None) => output.extend_from_slice(&self.window[start..end]),
                (Some(output), Some(_)) => {
                    let folded = Folded { padded: &self.window[start..end + PADDING], unit };
                    let (marks, wanted) = (&mut self.marks, output.len() + segment.text_len);
                    self.cpu.run(
                        #[inline(always)]
                        || indent::unfold(folded, segment.text_len, marks, output),
                    )?;
                    if output.len() != wanted {
                        return Err(WRONG_LENGTH);
                    }
                }
            }
            (text_len, start) = (text_len + segment.text_len, end);
        }
        Ok(start)
    }

    fn model_of(&self, segment: &Segment<'_>, model: &Model) -> Result<Model> {
        let Some(needed) = segment.model.filter(|&id| id != model.id()) else {
            return Ok(model.clone());
        };
        let found = self.builtins.and_then(|find| find(needed));
        found.ok_or(Error::MissingModel { needed, given: vec![model.id()] })
    }

    /// Fills a part of the window from a bit string, and returns its unit of indentation.
    fn lay_down(
        &mut self,
        model: &Model,
        padded_history: &[u8],
        body: &[u8],
        part: std::ops::Range<usize>,
    ) -> Result<Unit> {
        let full = model.full().ok_or(Error::NeedsFullSheet)?;
        let (cpu, tables, coder) = (self.cpu, full.decoding(), full.coder());
        let mut reader = BitReader::new(body);
        self.codes.read(&mut reader, coder.symbols())?;
        self.build_tables(model, full);
        let head = Head::read(&mut reader);
        if head.symbols > part.len() {
            return Err(Error::Damaged("a segment has more symbols than bytes"));
        }
        let models = tables.classes.as_chunks().0;
        let classes = std::array::from_fn(|context| match self.codes.table_of_context[context] {
            0 => &models[usize::from(coder.narrow_context(context as u8))],
            table => &self.classes[usize::from(table) - 1],
        });
        let lookup = OwnLookup { classes, groups: sized(&self.groups) };
        let (padded, moves) = (&mut self.padded, &mut self.moves);
        let batches = symbols::read(
            cpu,
            &lookup,
            tables,
            &tables.wide_contexts,
            &mut reader,
            &head,
            padded,
            moves,
        )?;

        let lines = self.codes.table_of_line.map(|table| &self.buckets[usize::from(table)]);
        let long_lengths = &mut self.long_lengths;
        cpu.run(
            #[inline(always)]
            || read_distances(&lines, reader, batches, long_lengths),
        )?;
        let sources = Sources { pool: &tables.pool, padded_history, long_lengths };
        let (moves, window) = (&batches.as_flattened()[..head.symbols], &mut self.window);
        let end =
            moves::lay_down(cpu, sources, moves, &mut window[..part.end + PADDING], part.start)?;
        if end == part.end { Ok(head.unit) } else { Err(WRONG_LENGTH) }
    }

    fn build_tables(&mut self, model: &Model, full: &FullTables) {
        let (tables, coder) = (full.decoding(), full.coder());
        if !self.groups_of.as_ref().is_some_and(|known| known.is(model)) {
            self.groups.clear();
            self.groups.extend_from_slice(&tables.groups);
            self.groups.resize(MODEL_GROUPS + 2 * MAX_OWN_SYMBOLS, 0);
            self.groups_of = Some(model.clone());
        }
        for (group, &symbol) in self.groups[MODEL_GROUPS..].iter_mut().zip(&self.codes.own_symbols)
        {
            *group = tables.place(coder.entry(symbol)) << 8;
        }
        let (classes, buckets) = (self.codes.class_tables(), self.codes.bucket_tables());
        self.classes.resize(self.classes.len().max(classes.len()), [0; CLASS_SLOTS]);
        for (table, lengths) in self.classes.iter_mut().zip(classes) {
            for_each_code(lengths, |class, code| fill_classes(table, class, code));
        }
        self.buckets.resize(self.buckets.len().max(buckets.len()), [0; 1 << DISTANCE_BITS]);
        for (table, lengths) in self.buckets.iter_mut().zip(buckets) {
            for_each_code(lengths, |bucket, code| {
                let bits = code.bits + BUCKET[bucket].raw_bits;
                huffman::fill(table, code, (bucket as u16) << 8 | bits as u16);
            });
        }
    }
}

/// Gives each copy its distance. A long copy's length goes to `long_lengths`.
#[inline(always)]
fn read_distances(
    lines: &[&[u16; 1 << DISTANCE_BITS]; LINES],
    mut reader: BitReader<'_>,
    batches: &mut [[u32; BATCH]],
    long_lengths: &mut Vec<u16>,
) -> Result<()> {
    long_lengths.clear();
    // What is left of one window holds the next code, so its look-up need not wait for a new one.
    let (mut last, mut rest, mut out_of_range) = (Last::default(), reader.peek(), 0);
    let mut after_copy = 0usize.wrapping_sub(GAPS);
    for batch in batches {
        let mut copies = moves::copy_bits(batch);
        while copies != 0 {
            let index = copies.trailing_zeros() as usize;
            copies &= copies - 1;
            let (window, mut length) = (reader.peek(), Move(batch[index]).length());
            let table = lines[line(index.wrapping_sub(after_copy), length).min(LINES - 1)];
            let entry = table[top(rest, DISTANCE_BITS) as usize];
            reader.skip(usize::from(entry as u8));
            rest = window.wrapping_shl(entry.into());
            let bucket = BUCKET[usize::from(entry >> 8)];
            let distance =
                last.distance(bucket, window.rotate_left(entry.into()) as u32 & bucket.mask);
            (last, after_copy) = (last.after(bucket, distance), index + 1);
            out_of_range |= distance | distance.wrapping_sub(1);
            if length == MAX_COPY {
                long_lengths.push(read_long_length(&mut reader)?);
                (length, rest) = (Move::LONG, reader.peek());
            }
            batch[index] = Move::new((distance as i32).wrapping_neg(), length).0;
        }
        after_copy = after_copy.wrapping_sub(BATCH);
    }
    if out_of_range as usize > MAX_DISTANCE {
        return Err(Error::Damaged("a distance is out of range"));
    }
    reader.finish()
}

#[inline(always)]
fn read_long_length(reader: &mut BitReader<'_>) -> Result<u16> {
    let high = reader.read_gamma().map(|high| (high - 1) << LONG_COPY_RAW_BITS);
    match high.map(|high| MAX_COPY + high + reader.read(LONG_COPY_RAW_BITS) as usize) {
        Some(length @ ..=MAX_LONG_COPY) => Ok(length as u16),
        _ => Err(Error::Damaged("a copy is too long")),
    }
}
