//! Method 5: how a text was saved, and its segments.

use super::input::{Bits, Bytes};
use super::segment::read_coded;
use super::sheet::{Model, Sheet};
use super::tokens::{self, unfold};
use super::{require, with_crlf};

/// A block's sheet, and those of the built-in models, which a segment may name.
#[derive(Clone, Copy)]
pub struct Sheets<'a> {
    pub own: &'a Sheet,
    pub built_in: &'a [Sheet],
}

impl Sheets<'_> {
    fn model(&self, id: u32) -> Option<&tokens::Model> {
        match &[self.own].into_iter().chain(self.built_in).find(|sheet| sheet.id() == id)?.model {
            Model::Full(model) => Some(model),
            Model::Plain(_) => None,
        }
    }
}

/// A payload's `length` original bytes. `history` is what [`history`] gave, or empty.
pub fn decode(sheets: Sheets, history: &[u8], payload: &[u8], length: usize) -> Option<Vec<u8>> {
    let mut input = Bytes(payload);
    let form = input.byte()?;
    let [crlf, has_runs, utf16, big_endian, mark, spare] =
        [2, 3, 4, 5, 6, 7].map(|bit| form >> bit & 1 == 1);
    require(!spare && (crlf || !has_runs) && (utf16 || !big_endian && !mark))?;
    let runs = if has_runs { read_runs(&mut input, length)? } else { Vec::new() };
    let mut text = match form % 4 {
        0 => input.0.to_vec(),
        1 => sheets.model(sheets.own.id())?.decode(input.0, length)?,
        2 => {
            let mut text = Vec::new();
            read_segments(sheets, &mut history.to_vec(), input, length, Some(&mut text))?;
            text
        }
        _ => return None,
    };
    require(text.len() <= length)?;
    if crlf {
        text = with_runs(&text, &runs)?;
    }
    if utf16 {
        text = to_utf16(&text, big_endian, mark)?;
    }
    (text.len() == length).then_some(text)
}

pub fn to_utf16(text: &[u8], big_endian: bool, mark: bool) -> Option<Vec<u8>> {
    let chars = mark.then_some('\u{FEFF}').into_iter().chain(str::from_utf8(text).ok()?.chars());
    let bytes = if big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
    Some(chars.collect::<String>().encode_utf16().flat_map(bytes).collect())
}

/// The window that a history's payload leaves.
#[allow(dead_code, reason = "only archives have histories")]
pub fn history(sheets: Sheets, payload: &[u8], length: usize) -> Option<Vec<u8>> {
    let mut window = Vec::new();
    read_segments(sheets, &mut window, Bytes(payload), length, None).map(|()| window)
}

fn read_runs(input: &mut Bytes, length: usize) -> Option<Vec<usize>> {
    let mut bits = Bits::new(input.0);
    let count = bits.gamma().filter(|&count| count <= length)?;
    let mut runs: Vec<usize> = (0..count).map(|_| bits.gamma()).collect::<Option<_>>()?;
    runs[0] -= 1;
    input.take(bits.position().div_ceil(8)).map(|_| runs)
}

fn with_runs(text: &[u8], runs: &[usize]) -> Option<Vec<u8>> {
    let mut lines = text.split_inclusive(|&byte| byte == b'\n');
    let mut parts = Vec::new();
    for &run in runs {
        let part: Vec<&[u8]> =
            lines.by_ref().take(run).filter(|line| line.ends_with(b"\n")).collect();
        require(part.len() == run)?;
        parts.push(part.concat());
    }
    parts.push(lines.collect::<Vec<_>>().concat());
    let saved =
        |(index, part): (usize, Vec<u8>)| if index % 2 == 0 { with_crlf(&part) } else { part };
    Some(parts.into_iter().enumerate().flat_map(saved).collect())
}

fn read_segments(
    sheets: Sheets,
    window: &mut Vec<u8>,
    mut input: Bytes,
    mut room: usize,
    mut text: Option<&mut Vec<u8>>,
) -> Option<()> {
    while let Some(flags) = input.byte() {
        require([0, 1, 3, 5, 7].contains(&flags))?;
        let length =
            input.varint().filter(|&length| length > 0 && (flags == 0 || length <= 1 << 20))?;
        room = room.checked_sub(length)?;
        let id = if flags & 4 != 0 { input.u32()? } else { sheets.own.id() };
        let is_folded = flags & 2 != 0;
        let part_length = if is_folded { input.varint()? } else { length };
        require(part_length <= 2 * length)?;
        let (start, mut unit) = (window.len(), 0);
        if flags == 0 {
            window.extend(input.take(length)?);
        } else {
            let size = input.varint()?;
            unit = read_coded(sheets.model(id)?, input.take(size)?, window, part_length)?;
        }
        if let Some(text) = &mut text {
            let part = &window[start..];
            let part = if is_folded { unfold(part, unit, length)? } else { part.to_vec() };
            require(part.len() == length)?;
            text.extend(part);
        }
    }
    Some(())
}
