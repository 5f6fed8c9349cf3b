//! A member's data, and the holes of a sparse file in the four forms that GNU tar has written.

use std::io::{self, BufRead, Read};
use std::ops::Range;

use super::header::{BLOCK_BYTES, Header, malformed, number};
use super::pax::decimal;
use crate::files::bundle::stream::Stream;
use crate::files::error::Cause;

pub type Input<'a> = Stream<&'a mut dyn Read>;

/// Two for each stretch: 64 MiB of them.
const MAX_MAP_NUMBERS: usize = 8 << 20;
/// Where GNU's own header has its map, which a flag for a further block follows, and the size.
const HEADER_MAP: Range<usize> = 386..482;
const HEADER_REAL_SIZE: Range<usize> = 483..495;
const BLOCK_MAP: Range<usize> = 0..504;
const MAP_FIELD_BYTES: usize = 12;

fn bad_map() -> Cause {
    malformed("a sparse file's map is malformed or too long")
}

/// The bytes that are stored after a header. To meet the input's end among them is an error.
pub struct Data<'a, 'b> {
    input: &'a mut Input<'b>,
    left: u64,
    padding: u64,
}

impl<'a, 'b> Data<'a, 'b> {
    pub fn new(input: &'a mut Input<'b>, size: u64) -> Self {
        Self { input, left: size, padding: size.wrapping_neg() % BLOCK_BYTES as u64 }
    }

    pub fn left(&self) -> u64 {
        self.left
    }

    /// Goes on to the next header.
    pub fn finish(self) -> Result<(), Cause> {
        let is_whole = self.input.skip(self.left)? && self.input.skip(self.padding)?;
        is_whole.then_some(()).ok_or(Cause::CutShort)
    }

    /// Reads the map that starts the data: a count of stretches and their numbers, one a line.
    pub fn read_map(&mut self) -> Result<Vec<u64>, Cause> {
        let (mut numbers, mut line) = (Vec::new(), Vec::new());
        let is_whole = |numbers: &[u64]| numbers.first() == Some(&(numbers.len() as u64 / 2));
        loop {
            let mut block = [0; BLOCK_BYTES];
            if self.left < BLOCK_BYTES as u64 || numbers.len() > MAX_MAP_NUMBERS {
                return Err(bad_map());
            }
            self.read_exact(&mut block)?;
            for byte in block {
                if byte != b'\n' {
                    line.push(byte);
                    continue;
                }
                numbers.push(decimal(&line).ok_or_else(bad_map)?);
                line.clear();
                if numbers.len() % 2 == 1 && is_whole(&numbers) {
                    numbers.remove(0);
                    return Ok(numbers);
                }
            }
            if line.len() > BLOCK_BYTES {
                return Err(bad_map());
            }
        }
    }
}

impl Read for Data<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.left == 0 || buffer.is_empty() {
            return Ok(0);
        }
        let len = self.input.take(self.left).read(buffer)?;
        self.left -= len as u64;
        if len == 0 { Err(io::Error::other(Cause::CutShort)) } else { Ok(len) }
    }
}

/// Reads the map of a member of GNU's type `S`, and returns it with the file's size.
pub fn read_gnu_map(header: &Header, input: &mut Input<'_>) -> Result<(Vec<u64>, u64), Cause> {
    let unsigned =
        |field: &[u8]| number(field).and_then(|it| it.try_into().ok()).ok_or_else(bad_map);
    let (mut numbers, mut block, mut map) = (Vec::new(), header.block, HEADER_MAP);
    loop {
        let pairs = block[map.clone()].chunks(2 * MAP_FIELD_BYTES);
        let used = pairs.take_while(|pair| pair[MAP_FIELD_BYTES] != 0);
        for field in used.flat_map(|pair| pair.chunks(MAP_FIELD_BYTES)) {
            numbers.push(unsigned(field)?);
        }
        if block[map.end] == 0 {
            return Ok((numbers, unsigned(&header.block[HEADER_REAL_SIZE])?));
        }
        if numbers.len() > MAX_MAP_NUMBERS {
            return Err(bad_map());
        }
        (block, map) = (input.peek(BLOCK_BYTES)?.try_into().or(Err(Cause::CutShort))?, BLOCK_MAP);
        input.consume(BLOCK_BYTES);
    }
}

/// A sparse file, with zeros in its holes.
pub struct Filled<'a, R> {
    stored: R,
    /// The offset and the length of each stored stretch that is still to end.
    stretches: &'a [[u64; 2]],
    position: u64,
    size: u64,
}

impl<'a, R: Read> Filled<'a, R> {
    pub fn new(stored: R, stored_bytes: u64, map: &'a [u64], size: u64) -> Result<Self, Cause> {
        let (stretches, []) = map.as_chunks() else { return Err(bad_map()) };
        let last_end = stretches.iter().try_fold(0, |end, &[offset, len]| {
            offset.checked_add(len).filter(|&next| end <= offset && next <= size)
        });
        if last_end.is_none() || stretches.iter().map(|it| it[1]).sum::<u64>() != stored_bytes {
            return Err(bad_map());
        }
        Ok(Self { stored, stretches, position: 0, size })
    }
}

impl<R: Read> Read for Filled<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let &[[offset, len], ref rest @ ..] = self.stretches
            && (len == 0 || offset + len <= self.position)
        {
            self.stretches = rest;
        }
        let [offset, len] = self.stretches.first().copied().unwrap_or([self.size, 0]);
        let read = match offset.checked_sub(self.position) {
            Some(hole @ 1..) => io::repeat(0).take(hole).read(buffer)?,
            _ => self.stored.by_ref().take(offset + len - self.position).read(buffer)?,
        };
        self.position += read as u64;
        Ok(read)
    }
}
