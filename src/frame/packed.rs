//! Sheets that were squeezed or gzipped, to ship them.

use std::borrow::Cow;
use std::io;

use zlib_rs::{Inflate, InflateFlush, Status};

use super::Decompressor;
use super::format::{GZIP_MAGIC, MAGIC};
use crate::error::{Error, Result};
use crate::sheet::MAX_SHEET_BYTES;

const TOO_LARGE: Error = Error::SheetTooLarge { limit: MAX_SHEET_BYTES };
/// What tells zlib to expect gzip's header, and the widest window.
const GZIP_WINDOW_BITS: u8 = 16 + 15;

/// The text of a sheet that may be gzipped, or squeezed with a built-in model, for
/// [`Model::from_sheet`](crate::Model::from_sheet). Any other bytes are returned as they are. It
/// stops at [`MAX_SHEET_BYTES`].
///
/// ```
/// let sheet = b"\"return\" 12\n\" \" 90\n";
/// let packed = squeeze::compress(sheet, squeeze::Level::DEFAULT);
/// assert_eq!(*squeeze::unpack_sheet(&packed)?, *sheet);
/// # Ok::<(), squeeze::Error>(())
/// ```
pub fn unpack_sheet(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    let unpack = match bytes.first_chunk() {
        Some(&MAGIC) => unsqueeze,
        Some(&GZIP_MAGIC) => gunzip,
        _ => return Ok(bytes.into()),
    };
    if bytes.len() > MAX_SHEET_BYTES { Err(TOO_LARGE) } else { unpack(bytes).map(Cow::Owned) }
}

fn unsqueeze(frames: &[u8]) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    match Decompressor::default()
        .with_limit(MAX_SHEET_BYTES as u64)
        .decompress_into(frames, &mut text)
    {
        Err(Error::TooLarge { .. }) => Err(TOO_LARGE),
        result => result.map(|()| text),
    }
}

fn gunzip(mut members: &[u8]) -> Result<Vec<u8>> {
    let (mut text, mut room) = (Vec::new(), vec![0; 64 << 10]);
    while !members.is_empty() {
        let (mut stream, mut status) = (Inflate::new(true, GZIP_WINDOW_BITS), Status::Ok);
        while status != Status::StreamEnd {
            let (read, written) = (stream.total_in(), stream.total_out());
            status = stream
                .decompress(&members[read as usize..], &mut room, InflateFlush::NoFlush)
                .or(Err(Error::Damaged("the gzip stream is malformed")))?;
            let new = &room[..(stream.total_out() - written) as usize];
            if status != Status::StreamEnd && new.is_empty() && stream.total_in() == read {
                return Err(Error::Damaged("the gzip stream is cut short"));
            }
            if text.len() + new.len() > MAX_SHEET_BYTES {
                return Err(TOO_LARGE);
            }
            text.try_reserve(new.len()).map_err(|cause| Error::Read(io::Error::from(cause)))?;
            text.extend_from_slice(new);
        }
        members = &members[stream.total_in() as usize..];
    }
    Ok(text)
}
