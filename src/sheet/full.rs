//! The full sheet: tokens and copies with their classes and contexts, and the counts of each code.

use std::fmt;

use super::lines::Lines;
use super::quoting::Quoted;
use super::token_line::TokenLine;
use super::{Counts, IdInput};
use crate::coding::cpu::Cpu;
use crate::coding::vocabulary::Vocabulary;
use crate::error::{Error, Result};
use crate::id::ModelId;
use crate::sheet::symbol::{
    COPY_SYMBOLS, DISTANCE_BUCKETS, DISTANCE_CODES, MAX_CLASSES, MAX_CONTEXTS, MAX_COPY, MIN_COPY,
};
use crate::text::encoding;

pub(super) const NAME: &str = "squeeze-sheet";
const VERSION: &str = "1";
/// The tokens of a sheet from `train` seldom have more.
const USUAL_TOKEN_BYTES: usize = 768 << 10;
const VERSION_WITH_COUNTS: &str = "3";

/// Packed, since each page that a sheet takes is a fault at start-up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(Rust, packed(2))]
pub struct SymbolCount {
    pub count: u64,
    pub class: u8,
    /// The context that the symbol sets for the next one.
    pub context: u8,
}

/// All 256 bytes are tokens, every class has a symbol, and every context a row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FullSheet {
    pub tokens: Vocabulary,
    /// The copies, then the tokens.
    pub symbols: Vec<SymbolCount>,
    /// For each context, how often each class follows.
    pub contexts: Vec<Vec<u64>>,
    /// For each distance code, how often each bucket occurs.
    pub distances: Vec<Vec<u64>>,
    /// They have an ID of their own, and no part in the sheet's.
    pub counts: Option<Counts>,
}

/// What a full sheet's first line states.
#[derive(Clone, Copy, Debug)]
pub struct FirstLine {
    pub id: ModelId,
    pub counts: Option<StatedCounts>,
}

#[derive(Clone, Copy, Debug)]
pub struct StatedCounts {
    pub id: ModelId,
    /// How much of the sheet's end they take, unless an editor has changed that.
    pub bytes: usize,
}

impl FirstLine {
    /// Enough of a sheet's start for its first line, even in UTF-16.
    pub const MOST_BYTES: usize = 128;

    pub fn of(sheet_start: &[u8]) -> Option<Self> {
        Self::parse(Lines::new(&encoding::to_utf8(sheet_start)).next()?)
    }

    fn parse(line: &[u8]) -> Option<Self> {
        let words: Vec<_> = str::from_utf8(line).ok()?.split_ascii_whitespace().take(8).collect();
        let (id, counts) = match words[..] {
            [NAME, VERSION, "id", id] => (id, None),
            [NAME, VERSION_WITH_COUNTS, "id", id, "counts", counts, bytes] => {
                let bytes = bytes.parse().ok().filter(|_| !bytes.starts_with('+'))?;
                (id, Some(StatedCounts { id: counts.parse().ok()?, bytes }))
            }
            _ => return None,
        };
        let id = u32::from_str_radix(id, 16).ok().filter(|_| id.len() == 8)?;
        Some(Self { id: ModelId(id), counts })
    }
}

impl FullSheet {
    /// With the copies, every symbol fits 16 bits.
    pub const MAX_TOKENS: usize = 65_280;
    pub const MAX_TOKEN_BYTES: usize = 255;
    pub const MAX_TOTAL_TOKEN_BYTES: usize = 4 << 20;

    pub fn classes(&self) -> usize {
        self.contexts[0].len()
    }

    /// The wide context that each symbol sets, and for each wide context the sheet's.
    pub fn wide_contexts(&self) -> (Vec<u8>, Vec<u8>) {
        let mut wide: Vec<u8> = self.symbols.iter().map(|symbol| symbol.context).collect();
        let mut narrow: Vec<u8> = (0..=u8::MAX).collect();
        for (token, context) in self.tokens.iter().zip(&mut wide[COPY_SYMBOLS..]) {
            // Of a byte that is listed twice, the first counts.
            if let [byte @ 128..=255] = *token
                && narrow[usize::from(byte)] == byte
            {
                narrow[usize::from(byte)] = std::mem::replace(context, byte);
            }
        }
        (wide, narrow)
    }

    pub fn id(&self) -> ModelId {
        let mut input = IdInput::default();
        // No plain sheet starts with an empty token.
        input.batch().extend([0, 0]);
        input.numbers(&[self.tokens.len(), self.contexts.len(), self.classes()].map(|n| n as u64));
        (0..self.tokens.len()).for_each(|index| input.token(&self.tokens, index));
        for symbol in &self.symbols {
            let mut bytes = [0, 0, 0, 0, 0, 0, 0, 0, symbol.class, symbol.context];
            bytes[..8].copy_from_slice(&symbol.count.to_le_bytes());
            input.batch().extend_from_slice(&bytes);
        }
        self.contexts.iter().chain(&self.distances).for_each(|row| input.numbers(row));
        input.finish()
    }

    pub(super) fn parse(lines: Lines<'_>) -> Result<Self> {
        Self::parse_with(lines, |lines, stated| {
            stated.map(|id| Counts::parse(lines, id)).transpose()
        })
    }

    /// Reads a text in UTF-8 that stops where its counted contexts would start.
    pub fn parse_up_to_counts(text: &[u8]) -> Result<Self> {
        Self::parse_with(Lines::new(text), |_, _| Ok(None))
    }

    fn parse_with(
        lines: Lines<'_>,
        counts: fn(&mut Lines<'_>, Option<ModelId>) -> Result<Option<Counts>>,
    ) -> Result<Self> {
        let mut reader = Reader { lines, widest_class: (0, 1), widest_context: (0, 1) };
        let first_line = reader.header()?;
        // Room that is never used costs nothing, and growing would.
        let mut symbols = Vec::with_capacity(COPY_SYMBOLS + Self::MAX_TOKENS);
        symbols.resize(COPY_SYMBOLS, SymbolCount::default());
        let tokens = Cpu::default().run(
            #[inline(always)]
            || reader.tokens(&mut symbols),
        )?;
        reader.copies(&mut symbols[..COPY_SYMBOLS])?;
        reader.keyword("contexts")?;
        let contexts = reader.contexts(&symbols)?;
        let distances = (0..DISTANCE_CODES).map(|_| reader.row(DISTANCE_BUCKETS));
        let distances = distances.collect::<Result<_>>()?;
        reader.keyword("end")?;
        let counts = counts(&mut reader.lines, first_line.counts.map(|stated| stated.id))?;
        match reader.lines.next() {
            None => Ok(Self { tokens, symbols, contexts, distances, counts }),
            Some(_) => Err(reader.lines.fault("more follows the end line")),
        }
    }
}

struct Reader<'a> {
    lines: Lines<'a>,
    /// The highest class so far and its line, to blame if the rows turn out not to reach it.
    widest_class: (u64, usize),
    widest_context: (u64, usize),
}

impl<'a> Reader<'a> {
    fn line(&mut self) -> Result<&'a [u8]> {
        self.lines
            .next()
            .ok_or_else(|| self.lines.fault("it is cut short: the end line is missing"))
    }

    /// The next line, unless it is the `keyword` that opens the next section.
    fn line_before(&mut self, keyword: &str) -> Result<Option<&'a [u8]>> {
        Ok(Some(self.line()?).filter(|&line| line != keyword.as_bytes()))
    }

    fn keyword(&mut self, keyword: &str) -> Result<()> {
        match self.line_before(keyword)? {
            None => Ok(()),
            Some(_) => Err(self.lines.fault(format!("expected the line `{keyword}`"))),
        }
    }

    fn header(&mut self) -> Result<FirstLine> {
        let line = self.line()?;
        if let Some(first_line) = FirstLine::parse(line) {
            return self.keyword("tokens").map(|()| first_line);
        }
        let mut words = str::from_utf8(line).unwrap_or_default().split_ascii_whitespace();
        Err(self.lines.fault(match (words.next(), words.next().map(str::parse::<u32>)) {
            (Some(NAME), Some(Ok(version @ 4..))) => {
                format!("sheet version {version} needs a newer squeeze")
            }
            _ => format!("expected `{NAME} {VERSION} id ...`, or a token in quotes and its count"),
        }))
    }

    /// Fills the symbol in place: a packed one that is returned is written and read in other widths,
    /// which stalls the processor.
    #[inline(always)]
    fn symbol(
        &mut self,
        [count, class, context]: [u64; 3],
        symbol: &mut SymbolCount,
    ) -> Result<()> {
        if class >= MAX_CLASSES as u64 || context >= MAX_CONTEXTS as u64 {
            let cause =
                format!("a class is below {MAX_CLASSES}, and a context below {MAX_CONTEXTS}");
            return Err(self.lines.fault(cause));
        }
        for (widest, found) in
            [(&mut self.widest_class, class), (&mut self.widest_context, context)]
        {
            if found > widest.0 {
                *widest = (found, self.lines.number());
            }
        }
        *symbol = SymbolCount { count, class: class as u8, context: context as u8 };
        Ok(())
    }

    /// The next line, unless the tokens have ended.
    #[inline(always)]
    fn token_line(&mut self) -> Result<Option<TokenLine<'a, 3>>> {
        if let Some(line) = self.lines.usual_token_line() {
            return Ok(Some(line));
        }
        self.line_before("copies")?.map(|line| self.lines.token_line(line)).transpose()
    }

    #[inline(always)]
    fn tokens(&mut self, symbols: &mut Vec<SymbolCount>) -> Result<Vocabulary> {
        let most_bytes = self.lines.rest().len().min(USUAL_TOKEN_BYTES);
        let mut tokens = Vocabulary::with_capacity(FullSheet::MAX_TOKENS, most_bytes);
        let mut buffer = Vec::new();
        let mut listed = [false; 256];
        while let Some(line) = self.token_line()? {
            let lines = &self.lines;
            let token = lines.token(&line, &mut buffer)?;
            lines.at_most(FullSheet::MAX_TOKEN_BYTES, token.len(), "bytes in a token")?;
            tokens.push(token);
            lines.at_most(FullSheet::MAX_TOKENS, tokens.len(), "tokens")?;
            let total = tokens.bytes().len();
            lines.at_most(FullSheet::MAX_TOTAL_TOKEN_BYTES, total, "bytes in all tokens")?;
            symbols.push(SymbolCount::default());
            self.symbol(line.numbers, symbols.last_mut().expect("just pushed"))?;
            listed[usize::from(token[0])] |= token.len() == 1;
        }
        match listed.iter().position(|listed| !listed) {
            None => Ok(tokens),
            Some(byte) => {
                Err(self.lines.fault(format!("the token {} is missing", Quoted(&[byte as u8]))))
            }
        }
    }

    fn copies(&mut self, symbols: &mut [SymbolCount]) -> Result<()> {
        for (length, symbol) in (MIN_COPY as u64..).zip(symbols) {
            let row = self.row(4)?;
            if row[0] != length {
                return Err(self.lines.fault(format!("expected the copy of length {length}")));
            }
            self.symbol([row[1], row[2], row[3]], symbol)?;
        }
        Ok(())
    }

    fn row(&mut self, width: usize) -> Result<Vec<u64>> {
        let (line, mut row) = (self.line()?, vec![0; width]);
        self.lines.numbers(line, &mut row)?;
        Ok(row)
    }

    fn contexts(&mut self, symbols: &[SymbolCount]) -> Result<Vec<Vec<u64>>> {
        let mut used = vec![false; self.widest_class.0 as usize + 1];
        symbols.iter().for_each(|symbol| used[usize::from(symbol.class)] = true);
        if let Some(class) = used.iter().position(|used| !used) {
            let cause = format!("there is a class {}, but no class {class}", self.widest_class.0);
            return Err(Error::Sheet { line: self.widest_class.1, cause });
        }
        let mut rows = Vec::new();
        while let Some(line) = self.line_before("distances")? {
            let mut row = vec![0; used.len()];
            self.lines.numbers(line, &mut row)?;
            rows.push(row);
            self.lines.at_most(MAX_CONTEXTS, rows.len(), "contexts")?;
        }
        let (context, line) = self.widest_context;
        if context >= rows.len() as u64 {
            return Err(Error::Sheet { line, cause: format!("context {context} has no row") });
        }
        Ok(rows)
    }
}

impl fmt::Display for SymbolCount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", { self.count }, self.class, self.context)
    }
}

impl fmt::Display for FullSheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = self.counts.as_ref().map(|counts| (counts.id, counts.to_string()));
        match &counts {
            None => writeln!(f, "{NAME} {VERSION} id {}", self.id())?,
            Some((counts, text)) => {
                let (id, bytes) = (self.id(), text.len());
                writeln!(f, "{NAME} {VERSION_WITH_COUNTS} id {id} counts {counts} {bytes}")?;
            }
        }
        writeln!(f, "tokens")?;
        for (token, symbol) in self.tokens.iter().zip(&self.symbols[COPY_SYMBOLS..]) {
            writeln!(f, "{} {symbol}", Quoted(token))?;
        }
        writeln!(f, "copies")?;
        for (length, symbol) in (MIN_COPY..=MAX_COPY).zip(&self.symbols) {
            writeln!(f, "{length} {symbol}")?;
        }
        for (section, rows) in [("contexts", &self.contexts), ("distances", &self.distances)] {
            writeln!(f, "{section}")?;
            for row in rows {
                writeln!(f, "{}", row.iter().map(u64::to_string).collect::<Vec<_>>().join(" "))?;
            }
        }
        writeln!(f, "end")?;
        counts.map_or(Ok(()), |(_, text)| f.write_str(&text))
    }
}
