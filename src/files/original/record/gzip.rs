//! A gzip file as *pieces* in a record's corrections: bytes as they are, and streams, each with
//! the trailer that its text gives.

use std::io::{self, BufRead, Read, Write};

use flate2::Crc;
use flate2::bufread::GzDecoder;

use super::source::{Sequential, read_up_to};
use crate::archive::ReadAt;
use crate::files::original::deflate::{Analyser, Encoder, invalid, read_number, write_number};

pub const MAGIC: &[u8] = b"\x1F\x8B\x08";
/// Any other number is that of the bytes that follow.
const STREAM: u64 = 0;

fn trailer(crc: &Crc) -> Vec<u8> {
    [crc.sum().to_le_bytes(), crc.amount().to_le_bytes()].concat()
}

/// Writes the pieces, and returns the size of their text.
pub fn analyse(
    source: &dyn ReadAt,
    size: u64,
    analyser: &mut Analyser,
    out: &mut dyn Write,
) -> io::Result<u64> {
    let from = |start| Sequential::new(source, start, size);
    let write = |number, out: &mut dyn Write| {
        let mut bytes = Vec::new();
        write_number(number, &mut bytes);
        out.write_all(&bytes)
    };
    let (mut position, mut text_bytes) = (0, 0);
    while position < size {
        let header = GzDecoder::new(from(position).buffered());
        let (is_member, header) = (header.header().is_some(), header.into_inner());
        let end = header.get_ref().position - header.buffer().len() as u64;
        let end = if is_member { end } else { size };
        write(end - position, out)?;
        io::copy(&mut Sequential::new(source, position, end), out)?;
        if !is_member {
            break;
        }
        write(STREAM, out)?;
        let mut crc = Crc::new();
        let see = |text: &[u8]| {
            crc.update(text);
            text_bytes += text.len() as u64;
        };
        position = end + analyser.analyse(from(end).buffered(), false, see, out)?.stream_bytes;
        let trailer = trailer(&crc);
        if read_up_to(from(position), trailer.len())? != trailer {
            return Err(invalid("a gzip member has the wrong checksum"));
        }
        position += trailer.len() as u64;
    }
    Ok(text_bytes)
}

/// Compresses the text that it is given, as the pieces say.
#[derive(Default)]
pub struct Gzipper {
    /// Of the stream that is under way.
    crc: Option<Crc>,
}

impl Gzipper {
    /// Writes all that this text completes. Returns whether a stream waits for more.
    pub fn feed(
        &mut self,
        mut text: &[u8],
        encoder: &mut Encoder,
        pieces: &mut dyn BufRead,
        out: &mut dyn Write,
    ) -> io::Result<bool> {
        loop {
            if let Some(crc) = &mut self.crc {
                let before = text;
                let has_ended = encoder.feed(&mut text, pieces, out)?;
                crc.update(&before[..before.len() - text.len()]);
                if !has_ended {
                    return Ok(true);
                }
                out.write_all(&trailer(crc))?;
                self.crc = None;
            }
            if pieces.fill_buf()?.is_empty() {
                return if text.is_empty() { Ok(false) } else { Err(invalid("text is left over")) };
            }
            match read_number(pieces)? {
                STREAM => {
                    encoder.start_stream(None);
                    self.crc = Some(Crc::new());
                }
                len if io::copy(&mut pieces.take(len), out)? == len => {}
                _ => return Err(invalid("the corrections end early")),
            }
        }
    }
}
