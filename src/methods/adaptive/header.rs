//! What stands before each segment.

use crate::coding::varint;
use crate::error::{Error, Result};
use crate::id::ModelId;

const CODED: u8 = 1;
const FOLDED: u8 = 2;
const NAMES_MODEL: u8 = 4;

/// A symbol may take no bits, so only this bounds the memory that a segment's symbols take.
const MAX_CODED_BYTES: usize = 1 << 20;

const CUT_SHORT: Error = Error::Damaged("a segment is cut short");

pub struct Segment<'a> {
    pub text_len: usize,
    /// A built-in model, if it is not the block's.
    pub model: Option<ModelId>,
    /// The length of its folded text, if it has one.
    pub folded_len: Option<usize>,
    /// Whether the body is a bit string, and not the text itself.
    pub is_coded: bool,
    pub body: &'a [u8],
}

impl<'a> Segment<'a> {
    pub fn stored(text: &'a [u8]) -> Self {
        Self { text_len: text.len(), model: None, folded_len: None, is_coded: false, body: text }
    }

    pub fn write(&self, output: &mut Vec<u8>) {
        let flag = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
        output.push(
            flag(self.is_coded, CODED)
                | flag(self.folded_len.is_some(), FOLDED)
                | flag(self.model.is_some(), NAMES_MODEL),
        );
        varint::write(self.text_len, output);
        output.extend(self.model.iter().flat_map(|id| id.0.to_le_bytes()));
        self.folded_len.into_iter().for_each(|len| varint::write(len, output));
        if self.is_coded {
            varint::write(self.body.len(), output);
        }
        output.extend_from_slice(self.body);
    }

    /// Takes a segment of at most `limit` bytes of text off the front of `input`.
    pub fn take(input: &mut &'a [u8], limit: usize) -> Result<Self> {
        let flags = *input.split_off_first().ok_or(CUT_SHORT)?;
        let is_coded = flags & CODED != 0;
        if flags > if is_coded { CODED | FOLDED | NAMES_MODEL } else { 0 } {
            return Err(Error::Damaged("a segment is of an unknown kind"));
        }
        let text_len = varint::take(input)?;
        let mut model = None;
        if flags & NAMES_MODEL != 0 {
            let (id, rest) = input.split_first_chunk().ok_or(CUT_SHORT)?;
            (model, *input) = (Some(ModelId(u32::from_le_bytes(*id))), rest);
        }
        let folded_len = (flags & FOLDED != 0).then(|| varint::take(input)).transpose()?;
        let limit = if is_coded { limit.min(MAX_CODED_BYTES) } else { limit };
        if !(1..=limit).contains(&text_len) || folded_len > Some(2 * text_len) {
            return Err(Error::Damaged("a segment claims an impossible size"));
        }
        let body_len = if is_coded { varint::take(input)? } else { text_len };
        let body = input.split_off(..body_len).ok_or(CUT_SHORT)?;
        Ok(Self { text_len, model, folded_len, is_coded, body })
    }
}
