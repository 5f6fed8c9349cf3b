//! Searches many versions at the cost of one. Each stored line is searched once, and a match is
//! then carried through the recipes (deltas) to every content that has the line. Only the contents
//! with a match go to the caller's searcher.

use std::collections::{BTreeSet, HashMap};
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::sync::Arc;

use grep_matcher::Matcher;
use grep_regex::RegexMatcher;
use grep_searcher::{BinaryDetection, Searcher, Sink, SinkMatch};

use super::query::Query;
use super::sieve::Sieve;
use crate::archive::format::recipe::{Base, Recipe, has_mark};
use crate::archive::member::Content;
use crate::archive::read::{MemberReader, Reading, Visit};
use crate::archive::threshold::Threshold;
use crate::error::Result;

/// A content with more hits than this counts as one hit, and so does any once all add up to this.
const MOST_SPANS: Threshold<usize> = Threshold::new(1024, 4);
const MOST_HELD_SPANS: Threshold<usize> = Threshold::new(2 << 20, 32);
/// The most text that stands in for a content.
const STAND_IN_BYTES: Threshold<usize> = Threshold::new(16 << 20, 256);

/// Whole lines of a content, in order, outside of which no line matches.
pub type Spans = Arc<[Range<u64>]>;

/// Stored text that is searched as one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Unit {
    /// Without its tag, which a recipe does not know of its base.
    content: Content,
    /// If not, it is some lines, and a byte-order mark at its start means nothing.
    is_whole: bool,
}

impl Unit {
    fn whole(content: Content) -> Self {
        Self { content: Content { tag: 0, ..content }, is_whole: true }
    }

    fn lines(stretch: Range<u64>) -> Self {
        Self { content: Content::plain(stretch), is_whole: false }
    }

    fn own(recipe: &Recipe) -> Self {
        Self::lines(recipe.position..recipe.position + recipe.own_len())
    }
}

pub struct Hits<'a> {
    reading: Reading,
    query: &'a Query,
    matcher: RegexMatcher,
    sieve: Option<&'a Sieve>,
    units: HashMap<Unit, Spans, foldhash::fast::RandomState>,
    recipes: HashMap<u64, Spans, foldhash::fast::RandomState>,
    held_spans: usize,
}

impl<'a> Hits<'a> {
    pub fn new(reading: &Reading, query: &'a Query, sieve: Option<&'a Sieve>) -> Result<Self> {
        let (reading, matcher) = (reading.prefetching_books(), query.matcher()?);
        let (units, recipes) = Default::default();
        Ok(Self { reading, query, matcher, sieve, units, recipes, held_spans: 0 })
    }

    /// Whether empty lines may stand in for those that do not match.
    pub fn allows_stand_ins(&self) -> bool {
        self.matcher.is_match(b"") == Ok(false)
    }

    /// None for a content that has not been searched.
    pub fn of(&self, content: Content) -> Option<&Spans> {
        match content.recipe() {
            Some(number) => self.recipes.get(&number),
            None => self.units.get(&Unit::whole(content)),
        }
    }

    pub fn search(&mut self, contents: impl Iterator<Item = Content>) -> Result<()> {
        let (mut units, mut recipes, mut deltas) = (Vec::new(), BTreeSet::new(), Vec::new());
        for content in contents {
            match content.recipe() {
                Some(number) => deltas.push(number),
                None if self.of(content).is_none() => units.push(Unit::whole(content)),
                None => {}
            }
        }
        deltas.sort_unstable();
        for uses in deltas.chunk_by(|one, next| one == next) {
            // A delta that splits lines and that one member has would only be searched twice.
            if uses.len() > 1 || !self.reading.recipe(uses[0]).is_ok_and(|it| it.splits_lines) {
                self.follow(uses[0], &mut recipes, &mut units);
            }
        }
        units.sort_unstable_by_key(|it| (it.content.location, *it));
        units.dedup();
        units.retain(|unit| !self.units.contains_key(unit));
        self.search_units(units)?;
        for number in recipes {
            let spans = self.carry(number).unwrap_or_else(everything);
            let spans = self.hold(spans);
            self.recipes.insert(number, spans);
        }
        Ok(())
    }

    /// Notes the recipes and units that a recipe's hits depend on.
    fn follow(&self, mut number: u64, recipes: &mut BTreeSet<u64>, units: &mut Vec<Unit>) {
        while !self.recipes.contains_key(&number) && recipes.insert(number) {
            // What cannot be read is all hit, so that the caller's searcher meets the error.
            let Ok(recipe) = self.reading.recipe(number) else { return };
            if recipe.splits_lines {
                return units.push(Unit::whole(Content::delta(number, recipe.size())));
            }
            units.push(Unit::own(&recipe));
            match recipe.base {
                Base::Recipe(base) => number = base,
                Base::Plain { position, size } => {
                    return units.push(Unit::whole(Content::plain(position..position + size)));
                }
                Base::Stream => {
                    return units.extend(recipe.steps.iter().map(|step| Unit::lines(step.copy())));
                }
            }
        }
    }

    fn search_units(&mut self, units: Vec<Unit>) -> Result<()> {
        let root = self.reading.root();
        let may_match = |unit: &Unit| {
            let stretch = unit.content.range();
            let passes = |sieve: &Sieve| sieve.passes_any(root.blocks_of(stretch.clone()));
            unit.content.is_delta()
                || stretch.end > root.text_len()
                || self.sieve.is_none_or(passes)
        };
        let (units, skipped): (Vec<Unit>, Vec<Unit>) =
            units.into_iter().partition(|unit| unit.content.size > 0 && may_match(unit));
        let none = Spans::default();
        self.units.extend(skipped.into_iter().map(|unit| (unit, none.clone())));

        let contents: Vec<Content> = units.iter().map(|unit| unit.content).collect();
        let visit = Visit { blanks: self.sieve.map(Sieve::blanks), keeps_blocks: true };
        let found = self.reading.visit_contents(&contents, visit, || {
            let (mut scanner, units) = (Scanner::new(self.query, &self.matcher), &units);
            move |index: usize, text: &mut MemberReader| scanner.spans(units[index].is_whole, text)
        })?;
        for (unit, spans) in units.into_iter().zip(found) {
            let spans = self.hold(spans.unwrap_or_else(|_| everything()));
            self.units.insert(unit, spans);
        }
        Ok(())
    }

    fn hold(&mut self, spans: Vec<Range<u64>>) -> Spans {
        if spans.len() > MOST_SPANS.get()
            || spans.len() > 1 && self.held_spans > MOST_HELD_SPANS.get()
        {
            return everything().into();
        }
        self.held_spans += spans.len();
        spans.into()
    }

    fn carry(&self, number: u64) -> Option<Vec<Range<u64>>> {
        let recipe = self.reading.recipe(number).ok()?;
        if recipe.splits_lines {
            let unit = Unit::whole(Content::delta(number, recipe.size()));
            return Some(self.units.get(&unit)?.to_vec());
        }
        let own = self.units.get(&Unit::own(&recipe))?;
        let base = match recipe.base {
            Base::Stream => None,
            Base::Plain { position, size } => {
                Some(self.of(Content::plain(position..position + size))?)
            }
            Base::Recipe(base) => Some(self.recipes.get(&base)?),
        };
        let (mut spans, mut offset, mut own_offset) = (Vec::new(), 0, 0);
        for step in &recipe.steps {
            copy_spans(own, own_offset..own_offset + step.own, offset, &mut spans);
            (offset, own_offset) = (offset + step.own, own_offset + step.own);
            let (from, part) = match base {
                Some(base) => (base, step.copy()),
                None => (self.units.get(&Unit::lines(step.copy()))?, 0..step.copied),
            };
            copy_spans(from, part, offset, &mut spans);
            offset += step.copied;
            if spans.len() > MOST_SPANS.get() {
                return None;
            }
        }
        Some(spans)
    }
}

fn everything() -> Vec<Range<u64>> {
    std::iter::once(0..u64::MAX).collect()
}

/// Appends the spans within `part`, as they lie once that is copied to `offset`.
fn copy_spans(spans: &[Range<u64>], part: Range<u64>, offset: u64, to: &mut Vec<Range<u64>>) {
    let spans = &spans[spans.partition_point(|span| span.end <= part.start)..];
    let moved = |at: u64| at.clamp(part.start, part.end) - part.start + offset;
    for span in spans.iter().take_while(|span| span.start < part.end && !part.is_empty()) {
        join(moved(span.start)..moved(span.end), to);
    }
}

fn join(span: Range<u64>, spans: &mut Vec<Range<u64>>) {
    match spans.last_mut() {
        Some(last) if last.end == span.start => last.end = span.end,
        _ => spans.push(span),
    }
}

/// A content with empty lines in place of those outside the spans. There is none if that saves
/// little, or if a NUL makes its offsets matter.
pub fn stand_in(spans: &[Range<u64>], size: u64, content: &mut MemberReader) -> Option<Vec<u8>> {
    let shown: u64 = spans.iter().map(|span| span.end.min(size) - span.start.min(size)).sum();
    if shown > size / 2 {
        return None;
    }
    let (mut text, mut offset, mut spans) = (Vec::new(), 0, spans.iter().peekable());
    while let mut part @ [_, ..] = content.next_part().ok()? {
        if text.len() > STAND_IN_BYTES.get() || memchr::memchr(0, part).is_some() {
            return None;
        }
        while !part.is_empty() {
            let span = spans.peek().map_or(u64::MAX..u64::MAX, |&span| span.clone());
            let is_shown = offset >= span.start;
            let len =
                (if is_shown { span.end } else { span.start } - offset).min(part.len() as u64);
            let taken = part.split_off(..len as usize)?;
            match is_shown {
                true => text.extend_from_slice(taken),
                false => text.resize(text.len() + memchr::memchr_iter(b'\n', taken).count(), b'\n'),
            }
            offset += len;
            spans.next_if(|span| span.end <= offset);
        }
    }
    Some(text)
}

/// Finds the lines of a unit that may match under any of ripgrep's ways to treat a NUL.
struct Scanner {
    matcher: RegexMatcher,
    /// For some lines, and for a whole content.
    searchers: [Searcher; 2],
}

impl Scanner {
    fn new(query: &Query, matcher: &RegexMatcher) -> Self {
        let mut builder = query.searcher();
        builder.line_number(false).before_context(0).after_context(0);
        let searchers = [false, true].map(|is_whole| builder.bom_sniffing(is_whole).build());
        Self { matcher: matcher.clone(), searchers }
    }

    fn spans(&mut self, is_whole: bool, text: &mut MemberReader) -> io::Result<Vec<Range<u64>>> {
        let searcher = &mut self.searchers[usize::from(is_whole)];
        let is_marked = is_whole && has_mark(io::BufRead::fill_buf(text)?);
        let (mut spans, mut text) = (Found(Vec::new()), NulWatch { text, has_nul: false });
        searcher.set_binary_detection(BinaryDetection::none());
        searcher.search_reader(&self.matcher, &mut text, &mut spans)?;
        if text.has_nul && spans.0.is_empty() {
            text.text.rewind()?;
            searcher.set_binary_detection(BinaryDetection::convert(0));
            searcher.search_reader(&self.matcher, &mut text, &mut spans)?;
        }
        // Offsets in such a text are not those of its bytes or its lines.
        let is_odd = (is_marked || text.has_nul) && !spans.0.is_empty();
        Ok(if is_odd || spans.0.len() > MOST_SPANS.get() { everything() } else { spans.0 })
    }
}

struct NulWatch<'a> {
    text: &'a mut MemberReader,
    has_nul: bool,
}

impl Read for NulWatch<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.text.read(buffer)?;
        self.has_nul = self.has_nul || memchr::memchr(0, &buffer[..len]).is_some();
        Ok(len)
    }
}

struct Found(Vec<Range<u64>>);

impl Sink for Found {
    type Error = io::Error;

    fn matched(&mut self, _: &Searcher, line: &SinkMatch<'_>) -> io::Result<bool> {
        let start = line.absolute_byte_offset();
        join(start..start + line.bytes().len() as u64, &mut self.0);
        Ok(self.0.len() <= MOST_SPANS.get())
    }
}
