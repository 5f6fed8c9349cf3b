//! Methods 6 and 7: the payload, the primer, and unfolding.

mod code;
mod contexts;
mod counted;
mod matches;
mod mixer;
mod model;
mod network;
mod slots;
mod tree;

use super::adaptive::{self, Sheets};
use super::input::Bytes;
use super::tokens::Meaning;
use super::{require, sheet};

const FOLDED: usize = 0;
const NOISE: usize = 2;

enum Model<'a> {
    Primed(Box<model::Model<'a>>),
    Counted(Box<counted::Model<'a>>),
}

/// Evaluates an expression for whichever model it is.
macro_rules! either {
    ($model:ident, $expression:expr) => {
        match &mut $model {
            Model::Primed($model) => $expression,
            Model::Counted($model) => $expression,
        }
    };
}

/// A payload's `length` original bytes: in method 7 if there are `tables`, and else in method 6.
pub fn decode(
    sheets: Sheets,
    tables: &[Vec<u8>],
    payload: &[u8],
    length: usize,
) -> Option<Vec<u8>> {
    let mut input = Bytes(payload);
    let text = match input.byte()? {
        0 => read_text(sheets, tables, input, length)?,
        form @ 1..=4 if length <= 16 << 20 => adaptive::to_utf16(
            &read_text(sheets, tables, input, length)?,
            form % 2 == 0,
            form >= 3,
        )?,
        5 => input.0.to_vec(),
        6 => {
            let mut text = Vec::new();
            while text.len() < length {
                let (size, piece_length) = (input.varint()?, (length - text.len()).min(8 << 20));
                text.extend(adaptive::decode(sheets, &[], input.take(size)?, piece_length)?);
            }
            input.0.is_empty().then_some(text)?
        }
        _ => return None,
    };
    (text.len() == length).then_some(text)
}

fn read_text(
    sheets: Sheets,
    tables: &[Vec<u8>],
    mut input: Bytes,
    length: usize,
) -> Option<Vec<u8>> {
    let part = |number: usize| (number >= 4 && number % 4 < 3).then_some((number / 4, number % 4));
    let parts: Vec<_> =
        (0..input.varint()?).map(|_| part(input.varint()?)).collect::<Option<_>>()?;
    let parts_length: usize = parts.iter().map(|part| part.0).sum();
    require(parts_length <= length)?;
    let noise_length = parts.iter().filter(|part| part.1 == NOISE).map(|part| part.0).sum();
    let mut noise = Bytes(input.take(noise_length)?);

    let mut model = match tables {
        [] => {
            Model::Primed(model::Model::new(&primer(sheets, length)?, parts_length, input.0).into())
        }
        _ => Model::Counted(counted::Model::new(tables, parts_length, input.0).into()),
    };
    let mut text = Vec::new();
    for (part_length, content) in parts {
        let part: Vec<u8> = match content {
            NOISE => {
                let bytes = noise.take(part_length)?;
                either!(model, model.add_noise(bytes));
                bytes.to_vec()
            }
            _ => (0..part_length)
                .map(|_| either!(model, model.read_byte()))
                .collect::<Option<_>>()?,
        };
        text.extend(if content == FOLDED { unfold(&part)? } else { part });
    }
    (either!(model, model.code.has_ended()) && text.len() <= length).then_some(text)
}

fn primer(sheets: Sheets, length: usize) -> Option<Vec<u8>> {
    let sheet::Model::Full(model) = &sheets.own.model else { return None };
    let (mut lines, mut size) = (Vec::new(), 32);
    for symbol in &model.symbols {
        if let Meaning::Token(token) = &symbol.meaning {
            size += token.len() + 1;
            if size > (4096 + 8 * length).min(1 << 19) {
                break;
            }
            lines.push([token, &b"\n"[..]].concat());
        }
    }
    lines.push(vec![0; 32]);
    Some(lines.into_iter().rev().flatten().collect())
}

fn take_blanks<'a>(input: &mut Bytes<'a>, most: usize) -> Option<&'a [u8]> {
    input.take(input.0.iter().take(most).take_while(|byte| b" \t".contains(byte)).count())
}

fn unfold(part: &[u8]) -> Option<Vec<u8>> {
    let (mut input, mut text) = (Bytes(part), Vec::new());
    let (mut stack, mut step, mut crlf) = (vec![Vec::new()], &b"    "[..], false);
    while let Some(byte) = input.byte() {
        match byte {
            0x0A | 0x10 => {}
            0x0F => {
                match input.byte()? {
                    0x72 => crlf = !crlf,
                    escaped @ 0x4F..=0x57 => text.push(escaped - 0x40),
                    _ => return None,
                }
                continue;
            }
            0x11 => {
                stack.push(Some([stack.last()?, step].concat()).filter(|top| top.len() <= 255)?)
            }
            0x12 => {
                let blanks = take_blanks(&mut input, 255 - stack.last()?.len())?;
                require(!blanks.is_empty())?;
                if text.last().is_some_and(|last| b"{:>".contains(last)) {
                    step = blanks;
                }
                stack.push([stack.last()?, blanks].concat());
            }
            0x13 => {
                let blanks = take_blanks(&mut input, 255)?;
                stack.retain(|entry| blanks.starts_with(entry) && entry != blanks);
                stack.push(blanks.to_vec());
            }
            0x14..=0x17 => stack.truncate(stack.len().saturating_sub(usize::from(byte - 0x13))),
            _ => {
                text.push(byte);
                continue;
            }
        }
        text.extend(if crlf { &b"\r\n"[..] } else { b"\n" });
        if byte != 0x10 {
            text.extend(stack.last()?);
        }
    }
    Some(text)
}

fn is_line_break(byte: u8) -> bool {
    byte == 0x0A || (0x10..=0x17).contains(&byte)
}
