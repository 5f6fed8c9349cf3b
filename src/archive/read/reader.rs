//! Reads one member's content, a block at a time.

use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use super::Archive;
use super::blocks::Workspace;
use crate::archive::member::Content;
use crate::archive::search::Sieve;
use crate::error::{Error, Result};

/// A member's content. It gives only bytes whose block has passed its checksums.
pub struct MemberReader {
    archive: Archive,
    content: Content,
    /// From the member's start.
    offset: u64,
    /// Where `text` lies among the texts of all blocks.
    held: Range<u64>,
    text: Arc<Vec<u8>>,
    /// With one, blocks are decoded here, into the same memory each time, and are not cached.
    workspace: Option<Box<Workspace>>,
    /// In a search: tells which blocks blank lines may stand for.
    sieve: Option<Arc<Sieve>>,
    is_blank: bool,
}

impl MemberReader {
    pub(in crate::archive) fn new(archive: &Archive, content: Content) -> Self {
        let (archive, text) = (archive.clone(), Arc::default());
        let (workspace, sieve) = (None, None);
        Self { archive, content, offset: 0, held: 0..0, text, workspace, sieve, is_blank: false }
    }

    /// For members that come in the order of their contents.
    pub(in crate::archive) fn uncached(self) -> Self {
        Self { workspace: Some(Box::default()), ..self }
    }

    pub(in crate::archive) fn sifted(self, sieve: Option<Arc<Sieve>>) -> Self {
        Self { sieve, ..self }
    }

    /// Starts on another member, and keeps the block that it has.
    pub(in crate::archive) fn turn_to(&mut self, content: Content) {
        (self.content, self.offset) = (content, 0);
        if self.is_blank {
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

    /// Where the next bytes are in `text`.
    fn fill(&mut self) -> Result<Range<usize>> {
        if self.offset >= self.content.size {
            return Ok(0..0);
        }
        let position = self.content.position + self.offset;
        if !self.held.contains(&position) {
            self.held = 0..0;
            self.held = self.load(position)?;
        }
        let end = self.content.range().end.min(self.held.end);
        Ok((position - self.held.start) as usize..(end - self.held.start) as usize)
    }

    fn load(&mut self, position: u64) -> Result<Range<u64>> {
        let shared = &self.archive.shared;
        let index = shared.root.block_at(position);
        let block = shared.root.blocks.get(index);
        let block = block.ok_or(Error::Damaged("the member is not of this archive"))?;
        self.archive.watcher.note(block.text_len.into())?;
        let member = self.content.range();
        let is_part = member.start <= block.position && block.end() <= member.end;
        let blanks = self.sieve.as_ref().filter(|_| is_part).and_then(|it| it.blank_lines(index));
        self.is_blank = blanks.is_some();
        match (blanks, &mut self.workspace) {
            (Some(lines), _) => self.text = blank(block.text_len as usize, lines, &mut self.text),
            (_, Some(with)) => shared.decode_block(index, with, Arc::make_mut(&mut self.text))?,
            (_, None) => self.text = shared.cached_block(index)?,
        }
        Ok(block.position..block.end())
    }
}

/// `len` bytes in lines of spaces, which keep a search's line numbers and offsets right.
fn blank(len: usize, lines: u32, spare: &mut Arc<Vec<u8>>) -> Arc<Vec<u8>> {
    let mut text = Arc::into_inner(std::mem::take(spare)).unwrap_or_default();
    text.clear();
    text.resize(len, b' ');
    let step = len / lines.max(1) as usize;
    text.iter_mut().rev().step_by(step).take(lines as usize).for_each(|byte| *byte = b'\n');
    Arc::new(text)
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
