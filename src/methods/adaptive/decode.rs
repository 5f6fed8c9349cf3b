//! Decodes segments, each in the token method's passes while it is in the cache.

use super::alphabet::{CLASSES, LONG_COPY_RAW_BITS, MAX_LONG_COPY};
use super::builtins::Builtins;
use super::codes::Codes;
use super::distances::{BUCKET, DISTANCE_BITS, LINES, MAX_DISTANCE, Ring, line};
use super::header::Segment;
use crate::coding::bits::{BitReader, top};
use crate::coding::cache::warm;
use crate::coding::cpu::Cpu;
use crate::coding::huffman;
use crate::error::{Error, Result};
use crate::methods::scratch;
use crate::methods::tokens::indent::{self, Folded, PADDING, Unit};
use crate::methods::tokens::lanes::{Head, MAX_LANES};
use crate::methods::tokens::moves::{self, BATCH, Sources};
use crate::methods::tokens::symbols::{Lookup, SymbolReader};
use crate::model::tables::{
    CLASS_SLOTS, ClassSlots, Groups, Move, MoveAndContext, fill_classes, sized,
};
use crate::model::{FullTables, Model};
use crate::sheet::symbol::{FIRST_CONTEXT, MAX_CLASSES, MAX_COPY, WIDE_CONTEXTS};

const WRONG_LENGTH: Error = Error::Damaged("a segment is not as long as it says");

/// A segment's codes, where it has some, and else the model's.
#[derive(Clone, Copy)]
struct SegmentLookup<'a> {
    classes: &'a [&'a ClassSlots; WIDE_CONTEXTS],
    groups: &'a [Groups],
    places: &'a [MoveAndContext],
}

impl<'a> Lookup for SegmentLookup<'a> {
    type Context = &'a ClassSlots;

    #[inline(always)]
    fn first_context(self) -> Self::Context {
        self.classes[usize::from(FIRST_CONTEXT)]
    }

    #[inline(always)]
    fn class(self, classes: Self::Context, slot: usize) -> u16 {
        classes[slot % CLASS_SLOTS]
    }

    #[inline(always)]
    fn groups(&self) -> &[Groups] {
        self.groups
    }

    #[inline(always)]
    fn place(self, place: usize) -> (u32, Self::Context) {
        let [step @ .., context] = &self.places[place];
        (u32::from_le_bytes(*step), self.classes[usize::from(*context)])
    }
}

#[derive(Default)]
pub struct SegmentDecoder {
    pub cpu: Cpu,
    pub builtins: Option<Builtins>,
    /// What copies are taken from: the block so far, folded.
    pub window: Vec<u8>,
    codes: Codes,
    classes: Vec<ClassSlots>,
    /// The groups of `groups_of`, and then one for each of the segment's own symbols.
    groups: Vec<Groups>,
    groups_of: Option<Model>,
    /// By line and the next bits: `bucket << 8 | bits used`, raw bits included.
    buckets: Vec<u16>,
    symbols: SymbolReader,
    long_lengths: Vec<u16>,
    marks: Vec<u8>,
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
                        || indent::unfold(self.cpu, folded, segment.text_len, marks, output),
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
        let found = self.builtins.and_then(|builtins| (builtins.find)(needed));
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
        cpu.run(
            #[inline(always)]
            || {
                self.codes.read(&mut reader, coder.symbols(), tables.class_count())?;
                self.build_tables(model, full);
                Some(())
            },
        )
        .ok_or(Error::Damaged("a segment's codes are malformed"))?;
        let head = Head::read(&mut reader, MAX_LANES);
        if head.symbols > part.len() {
            return Err(Error::Damaged("a segment has more symbols than bytes"));
        }
        // A long segment looks up most of the model, and a short one waits most for its history.
        let is_long = 5 * head.symbols > tables.places().len();
        if is_long {
            warm(tables.places().as_flattened());
            warm(&tables.classes);
        }
        let in_model = tables.classes.as_chunks().0;
        let classes = &std::array::from_fn(|context| match self.codes.table_of_context[context] {
            0 => &in_model[usize::from(coder.narrow_context(context as u8))],
            table => &self.classes[usize::from(table) - 1],
        });
        let lookup = SegmentLookup { classes, groups: &self.groups, places: tables.places() };
        let batches = self.symbols.read(cpu, (lookup, tables), &mut reader, &head)?;

        let long_lengths = &mut self.long_lengths;
        cpu.run(
            #[inline(always)]
            || read_distances(sized(&self.buckets), reader, batches, long_lengths),
        )?;
        let sources = Sources { pool: &tables.pool, padded_history, long_lengths };
        let (moves, window) = (&batches.as_flattened()[..head.symbols], &mut self.window);
        if is_long {
            warm(&tables.pool);
        } else {
            moves::touch_sources(sources, moves, part.start);
        }
        let end =
            moves::lay_down(cpu, sources, moves, &mut window[..part.end + PADDING], part.start)?;
        if end == part.end { Ok(head.unit) } else { Err(WRONG_LENGTH) }
    }

    #[inline(always)]
    fn build_tables(&mut self, model: &Model, full: &FullTables) {
        let (tables, coder) = (full.decoding(), full.coder());
        if !self.groups_of.as_ref().is_some_and(|known| known.is(model)) {
            self.groups.resize(CLASSES, Groups::default());
            self.groups[..MAX_CLASSES].copy_from_slice(tables.groups());
            self.groups_of = Some(model.clone());
        }
        for (group, &symbol) in self.groups[MAX_CLASSES..].iter_mut().zip(&self.codes.own_symbols) {
            group.fill(tables.own_group(coder.entry(symbol)));
        }
        let classes = &self.codes.class_tables;
        self.classes.resize(self.classes.len().max(classes.len()), [0; CLASS_SLOTS]);
        for (table, lengths) in self.classes.iter_mut().zip(classes) {
            lengths.for_each_code(
                #[inline(always)]
                |class, code| fill_classes(table, class, code),
            );
        }
        self.buckets.resize(LINES << DISTANCE_BITS, 0);
        for (table, &number) in
            self.buckets.chunks_mut(1 << DISTANCE_BITS).zip(&self.codes.table_of_line)
        {
            self.codes.bucket_tables[usize::from(number)].for_each_code(|bucket, code| {
                let bits = code.bits + u32::from(BUCKET[bucket].raw_bits);
                huffman::fill(table, code, (bucket as u16) << 8 | bits as u16);
            });
        }
    }
}

/// For each length, where its line starts in the table of buckets.
const LINE_OFFSETS: [u16; 256] = {
    let (mut offsets, mut length) = ([0; 256], 0);
    while length < offsets.len() {
        offsets[length] = (line(length) << DISTANCE_BITS) as u16;
        length += 1;
    }
    offsets
};

/// Gives each copy its distance. A long copy's length goes to `long_lengths`.
#[inline(always)]
fn read_distances(
    buckets: &[u16; LINES << DISTANCE_BITS],
    mut reader: BitReader<'_>,
    batches: &mut [[u32; BATCH]],
    long_lengths: &mut Vec<u16>,
) -> Result<()> {
    long_lengths.clear();
    // What is left of one window holds the next code, so its look-up need not wait for a new one.
    let (mut ring, mut rest) = (Ring::default(), reader.peek());
    for batch in batches {
        let mut copies = moves::copy_bits(batch);
        while copies != 0 {
            let copy = &mut batch[copies.trailing_zeros() as usize];
            copies &= copies - 1;
            let (window, mut length) = (reader.peek(), Move(*copy).length());
            let slot = usize::from(LINE_OFFSETS[length]) | top(rest, DISTANCE_BITS) as usize;
            let entry = buckets[slot % buckets.len()];
            reader.skip(usize::from(entry as u8));
            rest = window.wrapping_shl(entry.into());
            let raw = window.wrapping_shr(entry.wrapping_neg().into()) as u32;
            let distance = ring.next(&BUCKET[usize::from(entry >> 8)], raw);
            if !(1..=MAX_DISTANCE).contains(&(distance as usize)) {
                return Err(Error::Damaged("a distance is out of range"));
            }
            if length == MAX_COPY {
                long_lengths.push(read_long_length(&mut reader)?);
                (length, rest) = (Move::LONG, reader.peek());
            }
            *copy = Move::new(-(distance as i32), length).0;
        }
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
