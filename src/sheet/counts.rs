//! A sheet's counted contexts, which only the level ultra uses: one or two hash tables, as lines of
//! Base64. What the bytes of a line mean is the counted model's business.

use std::borrow::Cow;
use std::fmt;
use std::hash::Hasher;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD as BASE_64;
use twox_hash::XxHash3_64;
use wide::u8x64;

use super::lines::Lines;
use crate::error::Result;
use crate::id::ModelId;

const LINE_BYTES: usize = size_of::<u8x64>();
const LINE_DIGITS: usize = (4 * LINE_BYTES).div_ceil(3);

/// At least one line, each in a cache line of its own.
#[derive(Clone, PartialEq, Eq)]
pub struct Table(Cow<'static, [u8x64]>);

impl Table {
    pub const MAX_LINES: usize = 1 << 18;
    /// What a line adds to a sheet.
    #[cfg(feature = "training")]
    pub const TEXT_BYTES_OF_A_LINE: usize = LINE_DIGITS + 1;

    /// Panics unless `bytes` are whole lines, and aligned as such.
    pub fn borrowed(bytes: &'static [u8]) -> Self {
        Self(bytemuck::cast_slice(bytes).into())
    }

    #[cfg_attr(not(feature = "training"), allow(dead_code, reason = "the build script uses it"))]
    pub fn new(lines: &[[u8; LINE_BYTES]]) -> Self {
        Self(lines.iter().map(|&line| bytemuck::cast(line)).collect())
    }

    pub fn lines(&self) -> &[[u8; LINE_BYTES]] {
        bytemuck::cast_slice(&self.0)
    }

    /// Reads the lines that follow the words `table` and `count`.
    fn parse(lines: &mut Lines<'_>, count: &[u8]) -> Result<Self> {
        let mut number = [0];
        lines.numbers(count, &mut number)?;
        let count = usize::try_from(number[0]).unwrap_or(usize::MAX);
        lines.at_most(Self::MAX_LINES, count, "lines in a table")?;
        if count == 0 {
            return Err(lines.fault("a table has no lines"));
        }
        let mut table = Vec::with_capacity(count.min(lines.rest().len() / LINE_DIGITS));
        for _ in 0..count {
            let (digits, mut line) = (next_line(lines)?, [0; LINE_BYTES]);
            if BASE_64.decode_slice(digits, &mut line) != Ok(LINE_BYTES) {
                return Err(lines.fault(match lines.rest() {
                    [] => CUT_SHORT.into(),
                    _ => format!("expected {LINE_DIGITS} digits of Base64"),
                }));
            }
            table.push(bytemuck::cast(line));
        }
        Ok(Self(table.into()))
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Table({} lines)", self.0.len())
    }
}

const CUT_SHORT: &str = "it is cut short in its counted contexts";

fn next_line<'a>(lines: &mut Lines<'a>) -> Result<&'a [u8]> {
    lines.next().ok_or_else(|| lines.fault(CUT_SHORT))
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counts {
    pub id: ModelId,
    /// What many projects share.
    pub general: Table,
    /// What the files of the sheet's own projects share beyond that.
    pub own: Option<Table>,
}

impl Counts {
    /// The most that they add to a sheet beside their tables' lines.
    #[cfg(feature = "training")]
    pub const MOST_OTHER_TEXT_BYTES: usize = 64;

    pub fn new(general: Table, own: Option<Table>) -> Self {
        let (mut counts, mut hasher) = (Self { id: ModelId(0), general, own }, XxHash3_64::new());
        for table in counts.tables() {
            hasher.write(&(table.lines().len() as u64).to_le_bytes());
            hasher.write(table.lines().as_flattened());
        }
        counts.id = ModelId(hasher.finish() as u32);
        counts
    }

    fn tables(&self) -> impl Iterator<Item = &Table> {
        std::iter::once(&self.general).chain(&self.own)
    }

    /// Reads them, up to and with their `end` line. No editor has cause to change a table, so other
    /// counts than the `stated` ones are damaged.
    pub(super) fn parse(lines: &mut Lines<'_>, stated: ModelId) -> Result<Self> {
        let mut tables = Vec::new();
        loop {
            let line = next_line(lines)?;
            match line.strip_prefix(b"table") {
                Some(count) if tables.len() < 2 && !lines.rest().is_empty() => {
                    tables.push(Table::parse(lines, count)?)
                }
                None if line == b"end" && !tables.is_empty() => break,
                _ if lines.rest().is_empty() => return Err(lines.fault(CUT_SHORT)),
                _ => return Err(lines.fault("expected one or two tables, and then the line `end`")),
            }
        }
        let own = tables.split_off(1).pop();
        match Self::new(tables.remove(0), own) {
            counts if counts.id == stated => Ok(counts),
            Self { id, .. } => Err(lines.fault(format!(
                "its counted contexts are damaged: they have the ID {id}, and not {stated}"
            ))),
        }
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for table in self.tables() {
            writeln!(f, "table {}", table.lines().len())?;
            table.lines().iter().try_for_each(|line| writeln!(f, "{}", BASE_64.encode(line)))?;
        }
        writeln!(f, "end")
    }
}
