//! A block's payload in the mixing method: the list of its parts, the parts that are stored as
//! noise, and the arithmetic code of the rest. A text that mixing does not suit is stored, or is
//! given in the adaptive method.

use std::ops::Range;

use super::arithmetic::{Reader, Writer};
use super::engine::{Basis, Engine};
use super::parts::{self, Part, Treatment};
use super::predictor::Predictor;
use super::{MAX_TEXT_BYTES, indent, primer};
use crate::coding::cpu::Cpu;
use crate::coding::varint;
use crate::error::{Error, Result};
use crate::methods::adaptive;
use crate::model::Model;
use crate::text::utf16::Utf16;
use crate::watch::Watcher;

/// The watcher is told after this many bytes, which take under a tenth of a second.
const STEP_BYTES: usize = 32 << 10;
/// A longer block stays in UTF-16, since its copy in UTF-8 would take a thread past its memory.
const MAX_UTF16_BYTES: usize = 16 << 20;

const WRONG_LENGTH: Error = Error::Damaged("a block is not as long as it says");

/// About the most memory that a block of `len` bytes takes to decode, its payload and text included.
/// The counted model's tables are about as large as the other's at worst, and mostly smaller.
fn memory_needed(len: usize) -> usize {
    let window_len = primer::max_len(len) + len;
    2 * len + window_len + Predictor::memory_needed(window_len)
}

/// Refuses a block of `len` bytes if it would take more memory than `limit` to decode.
pub fn check_memory(len: usize, limit: u64) -> Result<()> {
    let needed = memory_needed(len) as u64;
    if needed > limit { Err(Error::NeedsMemory { needed, limit }) } else { Ok(()) }
}

/// The forms that are not mixed. Those below say how a text was saved.
const STORED: u8 = 5;
const ADAPTIVE: u8 = 6;

fn form_byte(utf16: Option<Utf16>) -> u8 {
    utf16.map_or(0, |form| 1 + u8::from(form.is_big_endian) + 2 * u8::from(form.has_mark))
}

fn form_of(byte: u8, len: usize) -> Result<Option<Utf16>> {
    match byte {
        0 => Ok(None),
        1..=4 if len <= MAX_UTF16_BYTES => {
            Ok(Some(Utf16 { is_big_endian: byte.is_multiple_of(2), has_mark: byte > 2 }))
        }
        _ => Err(Error::Damaged("a block is of an unknown kind")),
    }
}

/// Goes through a window in steps, and tells a watcher of each step's share of the text.
struct Progress<'a> {
    watcher: &'a Watcher,
    /// The bytes of the text that have yet to be told of.
    untold: usize,
    window: Range<usize>,
}

impl Progress<'_> {
    fn next_step(&self, end: usize) -> Option<Range<usize>> {
        Some(self.window.start..end.min(self.window.start + STEP_BYTES)).filter(|it| !it.is_empty())
    }

    fn finish_step(&mut self, step: Range<usize>) -> Result<()> {
        let share = self.untold as u64 * step.len() as u64 / self.window.len() as u64;
        (self.untold, self.window.start) = (self.untold - share as usize, step.end);
        self.watcher.note(share)
    }
}

/// Codes blocks. Their tables are made anew for each, which is as quick as clearing them, so an
/// idle encoder holds no memory.
#[derive(Default)]
pub struct Encoder {
    pub(in crate::methods) cpu: Cpu,
}

impl Encoder {
    /// Appends a payload that is at most a byte longer than `text`, whose length is at most
    /// [`MAX_TEXT_BYTES`]. The watcher is told of all its bytes.
    pub fn encode(
        &mut self,
        basis: Basis<'_>,
        text: &[u8],
        payload: &mut Vec<u8>,
        watcher: &Watcher,
    ) -> Result<()> {
        assert!(text.len() <= MAX_TEXT_BYTES, "a block is too long");
        let (start, mut utf8) = (payload.len(), Vec::new());
        let utf16 =
            (text.len() <= MAX_UTF16_BYTES).then(|| Utf16::decode(text, &mut utf8)).flatten();
        let mut window = basis.window(text.len(), text.len())?;
        let primer_len = window.len();
        let parts = parts::cut(if utf16.is_some() { &utf8 } else { text }, &mut window);

        payload.push(form_byte(utf16));
        varint::write(parts.len(), payload);
        parts.iter().for_each(|part| part.write(payload));
        let mut end = primer_len;
        for part in &parts {
            end += part.len;
            if part.treatment == Treatment::Noise {
                payload.extend_from_slice(&window[end - part.len..end]);
            }
        }

        let mut predictor = Engine::new(self.cpu, basis, &window[..primer_len], window.len());
        let mut progress =
            Progress { watcher, untold: text.len(), window: primer_len..window.len() };
        let (mut writer, limit) = (Writer::new(payload), start + text.len());
        for part in parts {
            let (first, end) = (progress.window.start, progress.window.start + part.len);
            while writer.position() <= limit
                && let Some(step) = progress.next_step(end)
            {
                if part.treatment != Treatment::Noise {
                    predictor.code(&mut writer, &mut window, step.clone());
                }
                progress.finish_step(step)?;
            }
            if part.treatment == Treatment::Noise {
                predictor.pass_noise(&window, first..end);
            }
        }
        writer.finish();
        if payload.len() > limit {
            payload.truncate(start);
            payload.push(STORED);
            payload.extend_from_slice(text);
        }
        watcher.note(progress.untold as u64)
    }
}

/// Appends a payload that is made of adaptive ones, which `encode` appends for each piece of `text`.
pub fn write_adaptive(
    text: &[u8],
    payload: &mut Vec<u8>,
    mut encode: impl FnMut(&[u8], &mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    payload.push(ADAPTIVE);
    for piece in text.chunks(adaptive::MAX_TEXT_BYTES) {
        let (start, mut size) = (payload.len(), Vec::new());
        encode(piece, payload)?;
        varint::write(payload.len() - start, &mut size);
        payload.splice(start..start, size);
    }
    Ok(())
}

/// A payload whose lengths have been checked.
struct Layout<'a> {
    utf16: Option<Utf16>,
    /// The parts as they are written, since a list of them could be many times the payload.
    parts: &'a [u8],
    parts_len: usize,
    noise: &'a [u8],
    coded: &'a [u8],
}

impl<'a> Layout<'a> {
    fn read(mut payload: &'a [u8], len: usize) -> Result<Self> {
        let utf16 = form_of(*payload.split_off_first().ok_or(WRONG_LENGTH)?, len)?;
        let count = varint::take(&mut payload)?;
        let (parts, mut parts_len, mut noise_len) = (payload, 0, 0);
        for _ in 0..count {
            let part = Part::take(&mut payload)?;
            parts_len += part.len;
            noise_len += if part.treatment == Treatment::Noise { part.len } else { 0 };
            if parts_len > len {
                return Err(WRONG_LENGTH);
            }
        }
        let (noise, coded) = payload.split_at_checked(noise_len).ok_or(WRONG_LENGTH)?;
        Ok(Self { utf16, parts: &parts[..parts.len() - payload.len()], parts_len, noise, coded })
    }

    fn parts(&self) -> impl Iterator<Item = Part> {
        let mut rest = self.parts;
        std::iter::from_fn(move || {
            (!rest.is_empty()).then(|| Part::take(&mut rest).expect("checked"))
        })
    }
}

/// Decodes blocks, and like [`Encoder`] holds no memory between them.
#[derive(Default)]
pub struct Decoder {
    /// What the segments of an adaptive payload may name.
    pub(in crate::methods) builtins: Option<adaptive::Builtins>,
    pub(in crate::methods) cpu: Cpu,
}

impl Decoder {
    /// Appends the `len` bytes of a block, and tells the watcher of them. After an error, `output`
    /// may have other bytes added.
    pub fn decode(
        &mut self,
        basis: Basis<'_>,
        payload: &[u8],
        len: usize,
        output: &mut Vec<u8>,
        watcher: &Watcher,
    ) -> Result<()> {
        if len > MAX_TEXT_BYTES {
            return Err(Error::Damaged("a block claims an impossible size"));
        }
        match payload {
            [STORED, text @ ..] if text.len() == len => {
                output.extend_from_slice(text);
                watcher.note(len as u64)
            }
            [STORED, ..] => Err(WRONG_LENGTH),
            [ADAPTIVE, pieces @ ..] => {
                self.decode_adaptive(basis.model, pieces, len, output, watcher)
            }
            _ => self.decode_mixed(basis, payload, len, output, watcher),
        }
    }

    fn decode_adaptive(
        &self,
        model: &Model,
        mut pieces: &[u8],
        len: usize,
        output: &mut Vec<u8>,
        watcher: &Watcher,
    ) -> Result<()> {
        let mut decoder = adaptive::Decoder::default();
        decoder.segments.builtins = self.builtins;
        for start in (0..len).step_by(adaptive::MAX_TEXT_BYTES) {
            let (size, len) =
                (varint::take(&mut pieces)?, adaptive::MAX_TEXT_BYTES.min(len - start));
            decoder.decode(
                model,
                None,
                pieces.split_off(..size).ok_or(WRONG_LENGTH)?,
                len,
                output,
            )?;
            watcher.note(len as u64)?;
        }
        if pieces.is_empty() { Ok(()) } else { Err(WRONG_LENGTH) }
    }

    fn decode_mixed(
        &self,
        basis: Basis<'_>,
        payload: &[u8],
        len: usize,
        output: &mut Vec<u8>,
        watcher: &Watcher,
    ) -> Result<()> {
        let layout = Layout::read(payload, len)?;
        let window = self.window(basis, &layout, len, watcher)?;
        let (start, mut rest) = (output.len(), &window[window.len() - layout.parts_len..]);
        output.reserve(len);
        for part in layout.parts() {
            let bytes = rest.split_off(..part.len).expect("the parts make up the window");
            match part.treatment {
                Treatment::Folded => indent::unfold(bytes, start + len, output)?,
                _ if output.len() + bytes.len() > start + len => return Err(WRONG_LENGTH),
                _ => output.extend_from_slice(bytes),
            }
        }
        drop(window);
        if let Some(utf16) = layout.utf16 {
            let utf8 = String::from_utf8(output.split_off(start));
            utf16.encode(&utf8.map_err(|_| Error::Damaged("a block is not UTF-8"))?, output);
        }
        if output.len() == start + len { Ok(()) } else { Err(WRONG_LENGTH) }
    }

    fn window(
        &self,
        basis: Basis<'_>,
        layout: &Layout<'_>,
        len: usize,
        watcher: &Watcher,
    ) -> Result<Vec<u8>> {
        let mut window = basis.window(len, layout.parts_len)?;
        let parts = window.len()..window.len() + layout.parts_len;
        let mut predictor = Engine::new(self.cpu, basis, &window, parts.end);
        window.resize(parts.end, 0);
        let mut progress = Progress { watcher, untold: len, window: parts };
        let (mut reader, mut noise) = (Reader::new(layout.coded), layout.noise);
        for part in layout.parts() {
            let (first, end) = (progress.window.start, progress.window.start + part.len);
            while let Some(step) = progress.next_step(end) {
                if part.treatment != Treatment::Noise {
                    predictor.code(&mut reader, &mut window, step.clone());
                    reader.unread().ok_or(Error::Damaged("a block's code is cut short"))?;
                }
                progress.finish_step(step)?;
            }
            if part.treatment == Treatment::Noise {
                window[first..end].copy_from_slice(noise.split_off(..part.len).expect("checked"));
                predictor.pass_noise(&window, first..end);
            }
        }
        match reader.unread() {
            Some(0) => Ok(window),
            _ => Err(Error::Damaged("a block's code does not end with its payload")),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::sheet::Counts;

    proptest! {
        #![proptest_config(crate::testing::seeded(30))]

        #[test]
        fn the_portable_path_agrees_with_the_detected_one(
            text in crate::testing::indented_text(),
            damage in any::<(prop::sample::Index, u8)>(),
            tables in 0..3,
        ) {
            let (model, text, watcher) = (Model::builtin("cpp").unwrap(), text.repeat(2), Watcher::default());
            let general = model.counts().unwrap().general.clone();
            let counts = Counts::new(general.clone(), (tables == 2).then_some(general));
            let basis = Basis { model: &model, counts: (tables > 0).then_some(&counts) };
            let [portable, detected] = [Cpu::PORTABLE, Cpu::default()].map(|cpu| {
                let mut payload = Vec::new();
                Encoder { cpu }.encode(basis, &text, &mut payload, &watcher).unwrap();
                let decode = |payload: &[u8]| {
                    let mut output = Vec::new();
                    let result = Decoder { cpu, builtins: None }.decode(basis, payload, text.len(), &mut output, &watcher);
                    result.ok().map(|()| output)
                };
                assert_eq!(decode(&payload).as_ref(), Some(&text));
                let mut damaged = payload.clone();
                *damage.0.get_mut(&mut damaged) ^= damage.1;
                (payload, decode(&damaged))
            });
            prop_assert_eq!(portable, detected);
        }
    }

    #[test]
    fn the_longest_block_leaves_room_within_256_mib() {
        assert!((160 << 20..192 << 20).contains(&memory_needed(MAX_TEXT_BYTES)));
    }
}
