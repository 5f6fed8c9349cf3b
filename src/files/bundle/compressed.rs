//! Decompresses gzip, bzip2, xz, zstd and squeeze, in any number of pieces, with every checksum.

use std::io::{self, BufRead, ErrorKind, Read};

use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

use super::stream::Stream;
use crate::files::error::Cause;
use crate::frame::{Decompressor, Reader};

/// The most that `zstd -d` takes unasked.
const MAX_WINDOW_BYTES: u32 = 128 << 20;
/// What an xz decoder needs beside its window.
const XZ_STATE_KIB: u32 = 1024;
const MAGIC_BYTES: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    Squeeze,
}

impl Format {
    const ALL: [Self; 5] = [Self::Gzip, Self::Bzip2, Self::Xz, Self::Zstd, Self::Squeeze];

    pub fn name_and_magic(self) -> (&'static str, &'static [u8]) {
        match self {
            Self::Gzip => ("gzip", b"\x1F\x8B\x08"),
            Self::Bzip2 => ("bzip2", b"BZh"),
            Self::Xz => ("xz", b"\xFD7zXZ\0"),
            Self::Zstd => ("zstd", b"\x28\xB5\x2F\xFD"),
            Self::Squeeze => ("squeeze", b"\xF9SQ"),
        }
    }

    pub fn of(start: &[u8]) -> Option<Self> {
        let known = Self::ALL.into_iter().find(|it| start.starts_with(it.name_and_magic().1));
        known.or(skippable_frame_bytes(start).map(|_| Self::Zstd))
    }

    /// Whether these bytes would start a piece but for a cut or one damaged byte.
    fn nearly_starts(self, bytes: &[u8]) -> bool {
        let magic = self.name_and_magic().1;
        let wrong = magic.iter().zip(bytes).filter(|(one, other)| one != other).count();
        wrong <= usize::from(bytes.len() >= magic.len())
    }

    /// Tells a decoder's complaint from a failure of the input below it.
    fn blame(self, cause: io::Error) -> io::Error {
        let name = self.name_and_magic().0;
        io::Error::other(match Cause::from(cause) {
            Cause::Io(cause) if cause.kind() == ErrorKind::OutOfMemory => too_wide(),
            Cause::Io(cause) if cause.raw_os_error().is_none() => {
                cause.downcast().map_or_else(|it| Cause::malformed(name, it), Cause::Squeeze)
            }
            cause => cause,
        })
    }
}

fn too_wide() -> Cause {
    Cause::Unsupported("its window is over 128 MiB; decompress it, and pass on the tar")
}

/// The length of a frame that zstd's decoders pass over. `pzstd` starts with one.
fn skippable_frame_bytes(start: &[u8]) -> Option<u64> {
    let &[0x50..=0x5F, 0x2A, 0x4D, 0x18, a, b, c, d, ..] = start else { return None };
    Some(8 + u64::from(u32::from_le_bytes([a, b, c, d])))
}

/// Each takes from the input just the bytes of its piece.
enum Decoder<R: Read> {
    Gzip(Box<flate2::bufread::GzDecoder<Stream<R>>>),
    Bzip2(bzip2::bufread::BzDecoder<Stream<R>>),
    Xz(Box<lzma_rust2::XzReader<Stream<R>>>),
    Zstd(Box<StreamingDecoder<Stream<R>, FrameDecoder>>),
    /// This one goes on to the input's end.
    Squeeze(Box<Reader<Stream<R>>>),
}

impl<R: Read> Decoder<R> {
    fn new(format: Format, input: Stream<R>) -> io::Result<Self> {
        use ruzstd::decoding::errors::FrameDecoderError::WindowSizeTooBig;

        Ok(match format {
            Format::Gzip => Self::Gzip(flate2::bufread::GzDecoder::new(input).into()),
            Format::Bzip2 => Self::Bzip2(bzip2::bufread::BzDecoder::new(input)),
            Format::Xz => {
                let most_kib = (MAX_WINDOW_BYTES >> 10) + XZ_STATE_KIB;
                Self::Xz(lzma_rust2::XzReader::new_mem_limit(input, false, most_kib).into())
            }
            Format::Zstd => {
                match StreamingDecoder::new_with_max_window_size(input, MAX_WINDOW_BYTES.into()) {
                    Ok(decoder) => Self::Zstd(decoder.into()),
                    Err(WindowSizeTooBig { .. }) => return Err(io::Error::other(too_wide())),
                    Err(cause) => return Err(io::Error::other(cause)),
                }
            }
            Format::Squeeze => Self::Squeeze(Reader::new(Decompressor::default(), input).into()),
        })
    }

    fn reader(&mut self) -> &mut dyn Read {
        match self {
            Self::Gzip(decoder) => decoder,
            Self::Bzip2(decoder) => decoder,
            Self::Xz(decoder) => decoder,
            Self::Zstd(decoder) => decoder,
            Self::Squeeze(decoder) => decoder,
        }
    }

    /// For a piece that has ended after giving `len` bytes.
    fn finish(self, len: u64) -> io::Result<Stream<R>> {
        Ok(match self {
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Bzip2(decoder) => decoder.into_inner(),
            Self::Xz(decoder) => decoder.into_inner(),
            Self::Zstd(decoder) => {
                // The crate leaves both checks to its caller.
                let (input, frame) = decoder.into_parts();
                let stated = frame.get_checksum_from_data();
                if stated.is_some() && stated != frame.get_calculated_checksum() {
                    return Err(io::Error::other("a frame has the wrong checksum"));
                }
                if ![0, len].contains(&frame.content_size()) {
                    return Err(io::Error::other("a frame has the wrong length"));
                }
                input
            }
            Self::Squeeze(decoder) => decoder.into_parts().1,
        })
    }
}

/// The contents of all pieces, one after another.
pub struct Decompressed<R: Read> {
    format: Format,
    /// None after the last piece, and after a failure.
    decoder: Option<Decoder<R>>,
    piece_bytes: u64,
    pub has_trailing_bytes: bool,
}

impl<R: Read> Decompressed<R> {
    pub fn new(format: Format, input: Stream<R>) -> io::Result<Self> {
        let mut new = Self { format, decoder: None, piece_bytes: 0, has_trailing_bytes: false };
        new.start_piece(input).map_err(|cause| format.blame(cause))?;
        Ok(new)
    }

    fn start_piece(&mut self, mut input: Stream<R>) -> io::Result<()> {
        let format = loop {
            let start = input.peek(MAGIC_BYTES)?;
            if let Some(len) = skippable_frame_bytes(start) {
                input.skip(len)?.then_some(()).ok_or(ErrorKind::UnexpectedEof)?;
                continue;
            }
            match Format::of(start) {
                Some(format) => break format,
                None if start.is_empty() => return Ok(()),
                None if self.format.nearly_starts(start) => {
                    return Err(io::Error::other("a piece has no valid start"));
                }
                // Tapes and xz pad with zeros.
                None if start[0] == 0 => {
                    let zeros = input.fill_buf()?.iter().take_while(|&&byte| byte == 0).count();
                    input.consume(zeros);
                }
                None => {
                    self.has_trailing_bytes = true;
                    return input.skip(u64::MAX).map(drop);
                }
            }
        };
        (self.format, self.piece_bytes) = (format, 0);
        self.decoder = Some(Decoder::new(format, input)?);
        Ok(())
    }

    fn read_on(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty()
            && let Some(mut decoder) = self.decoder.take()
        {
            let len = decoder.reader().read(buffer)?;
            if len > 0 {
                (self.decoder, self.piece_bytes) = (Some(decoder), self.piece_bytes + len as u64);
                return Ok(len);
            }
            self.start_piece(decoder.finish(self.piece_bytes)?)?;
        }
        Ok(0)
    }
}

impl<R: Read> Read for Decompressed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_on(buffer).map_err(|cause| self.format.blame(cause))
    }
}
