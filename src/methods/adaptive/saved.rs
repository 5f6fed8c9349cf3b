//! A text's encoding and line ends. UTF-16 and CRLF are converted before it is coded, and restored
//! afterwards.

use crate::coding::bits::{BitReader, BitWriter};
use crate::error::{Error, Result};
use crate::text::crlf;
use crate::text::utf16::Utf16;

/// Bits of a payload's first byte.
const CRLF: u8 = 1 << 2;
const RUNS: u8 = 1 << 3;
const UTF16: u8 = 1 << 4;
const BIG_ENDIAN: u8 = 1 << 5;
const MARK: u8 = 1 << 6;

#[derive(Default)]
pub struct Saved {
    pub utf16: Option<Utf16>,
    /// If some lines end in CRLF: the runs that [`crlf::runs`] gives.
    pub runs: Option<Vec<u32>>,
}

/// Room for a text on its way.
#[derive(Default)]
pub struct Buffers {
    pub with_lf: Vec<u8>,
    utf8: Vec<u8>,
}

impl Saved {
    /// Also gives the text in UTF-8 and with LF.
    #[inline]
    pub fn take_off<'a>(text: &'a [u8], buffers: &'a mut Buffers) -> (Self, &'a [u8]) {
        let utf16 = Utf16::decode(text, &mut buffers.utf8);
        let text = if utf16.is_some() { &buffers.utf8 } else { text };
        let Some(runs) = crlf::runs(text) else { return (Self { utf16, runs: None }, text) };
        buffers.with_lf.clear();
        crlf::to_lf(text, &mut buffers.with_lf);
        (Self { utf16, runs: Some(runs) }, &buffers.with_lf)
    }

    /// For each byte that [`Self::take_off`] gave, how many of `text` it stands for.
    pub fn widths<'a>(
        &self,
        text: &'a [u8],
        buffers: &'a Buffers,
    ) -> impl Iterator<Item = usize> + use<'a> {
        let (utf16, has_crlf) = (self.utf16, self.runs.is_some());
        let text = if utf16.is_some() { &buffers.utf8 } else { text };
        let mut carried = if utf16.is_some_and(|form| form.has_mark) { 2 } else { 0 };
        text.iter().enumerate().filter_map(move |(index, byte)| {
            carried += match byte {
                _ if utf16.is_none() => 1,
                0x80..0xC0 => 0,
                0xF0.. => 4,
                _ => 2,
            };
            (!(has_crlf && text[index..].starts_with(b"\r\n")))
                .then(|| std::mem::take(&mut carried))
        })
    }

    /// Turns `output[start..]` into the text that [`Self::take_off`] was given. `spare` is scratch.
    pub fn put_back(&self, output: &mut Vec<u8>, start: usize, spare: &mut Vec<u8>) -> Result<()> {
        if let Some(runs) = &self.runs {
            crlf::from_runs(output, start, runs)
                .ok_or(Error::Damaged("a block has too few lines"))?;
        }
        if let Some(utf16) = self.utf16 {
            output[start..].clone_into(spare);
            output.truncate(start);
            let text = str::from_utf8(spare).map_err(|_| Error::Damaged("a block is not UTF-8"))?;
            utf16.encode(text, output);
        }
        Ok(())
    }

    /// Appends a payload's first byte, with its lowest two bits clear, and the runs.
    pub fn write(&self, payload: &mut Vec<u8>) {
        let flag = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
        let utf16 =
            |form: Utf16| UTF16 | flag(form.is_big_endian, BIG_ENDIAN) | flag(form.has_mark, MARK);
        let line_ends = |runs: &Vec<u32>| CRLF | flag(!runs.is_empty(), RUNS);
        payload.push(self.utf16.map_or(0, utf16) | self.runs.as_ref().map_or(0, line_ends));
        if let Some(runs @ [first, rest @ ..]) = self.runs.as_deref() {
            let mut writer = BitWriter::new(payload, 48 * (runs.len() + 1));
            [runs.len() as u32, first + 1]
                .iter()
                .chain(rest)
                .for_each(|&run| writer.write_gamma(run));
            writer.finish();
        }
    }

    /// Takes the runs, if the first byte says that there are any, off the front of `rest`.
    pub fn take(first_byte: u8, rest: &mut &[u8], len: usize) -> Result<Self> {
        const MALFORMED: Error = Error::Damaged("a block's line ends are malformed");
        let has = |flag: u8| first_byte & flag != 0;
        if has(1 << 7) || has(RUNS) && !has(CRLF) || has(BIG_ENDIAN | MARK) && !has(UTF16) {
            return Err(Error::Damaged("a block is of an unknown kind"));
        }
        let mut runs = Vec::new();
        if has(RUNS) {
            let mut reader = BitReader::new(rest);
            for _ in 0..reader.read_gamma().filter(|&count| count <= len).ok_or(MALFORMED)? {
                runs.push(reader.read_gamma().ok_or(MALFORMED)? as u32);
            }
            runs[0] -= 1;
            *rest = rest.get(reader.position().div_ceil(8)..).ok_or(MALFORMED)?;
        }
        let utf16 = Utf16 { is_big_endian: has(BIG_ENDIAN), has_mark: has(MARK) };
        Ok(Self { utf16: has(UTF16).then_some(utf16), runs: has(CRLF).then_some(runs) })
    }
}
