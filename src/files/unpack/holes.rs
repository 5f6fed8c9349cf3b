//! Writes a new file with holes in place of its blocks of zeros.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

/// The usual block of a file system. A shorter run of zeros takes its room anyway.
const BLOCK_BYTES: usize = 4096;

pub struct Holes<'a> {
    file: &'a File,
    /// How many bytes have come, and where the last that was written ends.
    len: u64,
    written: u64,
}

impl<'a> Holes<'a> {
    /// The file must be empty.
    pub fn new(file: &'a File) -> Self {
        Self { file, len: 0, written: 0 }
    }

    /// Gives the file its length, if it ends in a hole.
    pub fn finish(self) -> io::Result<()> {
        if self.written < self.len { self.file.set_len(self.len) } else { Ok(()) }
    }
}

fn is_zeros(block: &[u8]) -> bool {
    *block == [0; BLOCK_BYTES][..block.len()]
}

impl Write for Holes<'_> {
    /// Takes one run of blocks that are all zeros, or none of which is.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let to_boundary = BLOCK_BYTES - (self.len % BLOCK_BYTES as u64) as usize;
        let (first, rest) = bytes.split_at(to_boundary.min(bytes.len()));
        let is_hole = is_zeros(first);
        let alike = rest.chunks(BLOCK_BYTES).take_while(|block| is_zeros(block) == is_hole);
        let len = first.len() + alike.map(<[u8]>::len).sum::<usize>();
        if !is_hole {
            if self.written < self.len {
                self.file.seek(SeekFrom::Start(self.len))?;
            }
            self.file.write_all(&bytes[..len])?;
            self.written = self.len + len as u64;
        }
        self.len += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
