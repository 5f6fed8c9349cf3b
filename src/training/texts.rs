//! The sample as the compressor would see it: folded, and parsed with a draft of the sheet.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::lexer::GAP;
use super::sample::File;
use crate::coding::cpu::Cpu;
use crate::error::{Error, Result};
use crate::methods::Level;
use crate::methods::tokens::indent::{Folder, PADDING};
use crate::methods::tokens::{Parse, Parser, Step};
use crate::model::tables::EncodeTables;

/// A longer file is parsed in pieces. Copies would hide its phrases, and users' files are small.
const PIECE_BYTES: usize = 128 << 10;

pub struct Text {
    padded: Vec<u8>,
    pub project: u32,
    pub file: u32,
    pub is_held_out: bool,
}

/// The texts of a sample, each project's together.
pub fn fold(files: BTreeMap<u64, File>, held_out: &BTreeMap<u64, Vec<u8>>) -> Vec<Text> {
    let mut folder = Folder::default();
    let mut texts = Vec::new();
    for (file, (hash, source)) in (0..).zip(files) {
        let is_held_out = held_out.contains_key(&hash);
        for piece in source.text.chunks(PIECE_BYTES) {
            let padded = folder.fold(piece).padded.to_vec();
            texts.push(Text { padded, project: source.project, file, is_held_out });
        }
    }
    texts.sort_by_key(|text| text.project);
    texts
}

impl Text {
    pub fn bytes(&self) -> &[u8] {
        &self.padded[..self.padded.len() - PADDING]
    }

    /// The stretches between gaps. No token, copy or phrase spans a gap.
    fn stretches(&self) -> impl Iterator<Item = Range<usize>> {
        let mut start = 0;
        let ends = memchr::memchr_iter(GAP, self.bytes()).chain([self.bytes().len()]);
        ends.map(move |end| std::mem::replace(&mut start, end + 1)..end)
    }
}

pub struct Parsed<'a> {
    pub text: &'a Text,
    steps: Parse,
}

/// A step, and where it is in its text.
pub struct Placed {
    pub step: Step,
    pub range: Range<usize>,
    /// Whether it comes straight after the step before it.
    pub is_joined: bool,
}

impl Parsed<'_> {
    pub fn placed(&self, tables: &EncodeTables) -> impl Iterator<Item = Placed> {
        let (coder, bytes, mut end) = (tables.coder(), self.text.bytes(), 0);
        self.steps.iter().map(move |&step| {
            let start = end + bytes[end..].iter().take_while(|&&byte| byte == GAP).count();
            let is_joined = start == end && end > 0;
            end = start + coder.entry(step.symbol).length();
            Placed { step, range: start..end, is_joined }
        })
    }
}

/// Parses the texts, which take the given levels in turn.
pub fn parse<'a>(
    texts: &[&'a Text],
    tables: &EncodeTables,
    levels: &[Level],
    is_cancelled: &(dyn Fn() -> bool + Sync),
) -> Result<Vec<Parsed<'a>>> {
    let cpu = Cpu::default();
    let parse = |parser: &mut Parser, (index, &text): (usize, &&'a Text)| {
        if is_cancelled() {
            return Err(Error::Cancelled);
        }
        let (mut steps, level) = (Parse::new(), levels[index % levels.len()]);
        parser.parse(cpu, tables, level, &text.padded, text.stretches(), &mut steps);
        steps.shrink_to_fit();
        Ok(Parsed { text, steps })
    };
    texts.par_iter().enumerate().map_init(Parser::default, parse).collect()
}
