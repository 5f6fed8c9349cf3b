//! Reads one member's content: a block at a time, or, if it is a delta, a window at a time.

use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use super::Reading;
use super::blocks::Workspace;
use super::recipes::{FOREIGN, end_to_end};
use crate::archive::member::Content;
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};

/// So much of a delta is put together at a time.
const WINDOW_BYTES: Threshold<u64> = Threshold::new(4 << 20, 1000);

/// In a search: for each block, how many blank lines may stand in for it.
pub type Blanks = Arc<[Option<u32>]>;

/// A member's content. It gives only bytes whose block has passed its checksums.
pub struct MemberReader {
    reading: Reading,
    content: Content,
    /// From the member's start.
    offset: u64,
    /// Where `text` lies in the stream, or in a delta.
    held: Range<u64>,
    text: Arc<Vec<u8>>,
    /// With one, a plain content's blocks are decoded into the same memory, and are not cached.
    workspace: Option<Box<Workspace>>,
    blanks: Option<Blanks>,
    /// Whether `text` is a block, which may serve the next member too.
    holds_block: bool,
}

impl MemberReader {
    pub(in crate::archive) fn new(reading: &Reading, content: Content) -> Self {
        Self::of(reading.clone(), content)
    }

    pub(super) fn of(reading: Reading, content: Content) -> Self {
        let (text, workspace, blanks) = Default::default();
        Self {
            reading,
            content,
            offset: 0,
            held: 0..0,
            text,
            workspace,
            blanks,
            holds_block: false,
        }
    }

    /// One that gives a text that is at hand.
    pub(in crate::archive) fn of_text(reading: &Reading, text: Arc<Vec<u8>>) -> Self {
        let size = text.len() as u64;
        Self { held: 0..size, text, ..Self::new(reading, Content::plain(0..size)) }
    }

    /// For members that come in the order of their contents.
    pub(in crate::archive) fn uncached(self) -> Self {
        Self { workspace: Some(Box::default()), ..self }
    }

    pub(in crate::archive) fn with_blanks(self, blanks: Option<Blanks>) -> Self {
        Self { blanks, ..self }
    }

    /// Starts on another member, and keeps the block that it has.
    pub(in crate::archive) fn turn_to(&mut self, content: Content) {
        (self.content, self.offset) = (content, 0);
        if !self.holds_block || content.is_delta() {
            self.held = 0..0;
        }
    }

    /// The next bytes, up to the end of their block, or none at the member's end. Unlike
    /// [`Read::read`], this copies nothing and fails with the library's own error.
    pub fn next_part(&mut self) -> Result<&[u8]> {
        let part = self.fill()?;
        self.offset += part.len() as u64;
        Ok(&self.text[part])
    }

    /// All that is left.
    pub(in crate::archive) fn rest(&mut self) -> Result<Vec<u8>> {
        let mut content = Vec::new();
        while let part @ [_, ..] = self.next_part()? {
            content.try_reserve(part.len()).map_err(|cause| Error::Read(cause.into()))?;
            content.extend_from_slice(part);
        }
        Ok(content)
    }

    /// Where the next bytes are in `text`.
    fn fill(&mut self) -> Result<Range<usize>> {
        if self.offset >= self.content.size {
            return Ok(0..0);
        }
        let start = self.content.range().start;
        let position = start + self.offset;
        if !self.held.contains(&position) {
            (self.held, self.holds_block) = (0..0, false);
            self.held =
                if self.content.is_delta() { self.rebuild()? } else { self.load(position)? };
        }
        let end = (start + self.content.size).min(self.held.end);
        Ok((position - self.held.start) as usize..(end - self.held.start) as usize)
    }

    fn load(&mut self, position: u64) -> Result<Range<u64>> {
        let reading = &self.reading;
        let index = reading.root().block_at(position);
        let block = reading.root().blocks.get(index).ok_or(FOREIGN)?;
        let member = self.content.range();
        let is_part = member.start <= block.position && block.end() <= member.end;
        let blanks = self.blanks.as_ref().filter(|_| is_part).and_then(|it| it[index]);
        let held = reading.held_block(index);
        if blanks.is_some() || held.is_some() {
            reading.watcher.note(block.text_len.into())?;
        }
        match (blanks, held, &mut self.workspace) {
            (Some(lines), ..) => blank(block.text_len as usize, lines, own(&mut self.text)),
            (_, None, Some(with)) => reading.decode_block(index, with, own(&mut self.text))?,
            (_, Some(text), Some(_)) => self.text = text,
            (_, _, None) => self.text = reading.cached_block(index)?,
        }
        self.holds_block = blanks.is_none();
        Ok(block.position..block.end())
    }

    fn rebuild(&mut self) -> Result<Range<u64>> {
        let pieces = self.reading.pieces(self.content)?;
        let start = self.offset - self.offset % WINDOW_BYTES.get();
        let window = start..self.content.size.min(start + WINDOW_BYTES.get());
        self.reading.watcher.note(window.end - start)?;
        let text = own(&mut self.text);
        text.resize((window.end - start) as usize, 0);
        self.reading.gather(end_to_end(pieces.stretches(window.clone())), text).map(|()| window)
    }
}

/// Memory to write in: that of `text`, unless the cache shares it.
fn own(text: &mut Arc<Vec<u8>>) -> &mut Vec<u8> {
    if Arc::get_mut(text).is_none() {
        *text = Arc::default();
    }
    Arc::make_mut(text)
}

/// `len` bytes in lines of spaces, which keep a search's line numbers and offsets right.
fn blank(len: usize, lines: u32, text: &mut Vec<u8>) {
    text.clear();
    text.resize(len, b' ');
    let step = len / lines.max(1) as usize;
    text.iter_mut().rev().step_by(step).take(lines as usize).for_each(|byte| *byte = b'\n');
}

impl Read for MemberReader {
    /// Fills the buffer as a file does, across blocks.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            let mut part = match self.fill_buf() {
                Err(cause) if filled == 0 => return Err(cause),
                Ok([]) | Err(_) => break,
                Ok(part) => part,
            };
            let len = part.read(&mut buffer[filled..])?;
            self.consume(len);
            filled += len;
        }
        Ok(filled)
    }
}

impl BufRead for MemberReader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let part = self.fill()?;
        Ok(&self.text[part])
    }

    fn consume(&mut self, len: usize) {
        self.offset = self.offset.saturating_add(len as u64);
    }
}

impl Seek for MemberReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(step) => self.offset.checked_add_signed(step),
            SeekFrom::End(step) => self.content.size.checked_add_signed(step),
        };
        self.offset = offset.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}

impl fmt::Debug for MemberReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "MemberReader(at {} of {} bytes)", self.offset, self.content.size)
    }
}
