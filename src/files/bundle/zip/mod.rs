//! Reads a zip by its central directory, with the names, modes and methods that `unzip` knows.

mod extent;
mod time;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Read};

use extent::Extent;
use memchr::memmem;
use rawzip::extra_fields::ExtraFieldId;
use rawzip::{
    CompressionMethod, CreatorSystem, ReaderAt, ZipArchive, ZipFileHeaderRecord, ZipLocator,
};

use super::entry::{Body, Entry, Flaws, Visit, without_slashes};
use crate::archive::{Attributes, MAX_NAME_BYTES, ReadAt};
use crate::files::error::{Cause, Error, Result};

const MEMBER_SIGNATURE: &[u8] = b"PK\x03\x04";
const MEMBER_HEADER_BYTES: usize = 30;
const END_SIGNATURE: &[u8] = b"PK\x05\x06";
/// A directory record has three fields of up to 64 KiB, and the end record one.
const BUFFER_BYTES: usize = 256 << 10;

const TYPE_BITS: u32 = 0o170000;
const FOLDER_TYPE: u32 = 0o040000;
const FILE_TYPE: u32 = 0o100000;
const LINK_TYPE: u32 = 0o120000;
const DOS_READ_ONLY: u32 = 1;
const DOS_VOLUME_LABEL: u32 = 8;

/// The upper half of code page 437.
const CP437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
                     └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}";

pub fn has_signature(bytes: &[u8]) -> bool {
    memmem::find(bytes, MEMBER_SIGNATURE).is_some() || bytes.starts_with(END_SIGNATURE)
}

fn malformed(fault: impl ToString) -> Cause {
    Cause::malformed("zip", fault)
}

/// A file from where its zip's offsets count.
struct Shifted<'a> {
    file: &'a File,
    start: u64,
    len: u64,
}

impl ReaderAt for Shifted<'_> {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let len = self.len.saturating_sub(offset).min(buffer.len() as u64) as usize;
        ReadAt::read_exact_at(self.file, &mut buffer[..len], self.start + offset.min(self.len))?;
        Ok(len)
    }
}

/// None if the file is no zip.
pub fn read(file: &File, visit: &mut Visit<'_>) -> Result<Option<Flaws>> {
    let (size, mut start) = (file.size()?, [0; 4]);
    let starts_as_zip =
        ReadAt::read_exact_at(file, &mut start, 0).is_ok() && start == MEMBER_SIGNATURE;
    let extent = match Extent::find(file, size)? {
        // Such an end is that of a second zip, or of one that a cut zip holds.
        None | Some(Extent { start: 1.., .. }) if starts_as_zip => {
            return Err(malformed("no directory lists its first members").into());
        }
        Some(extent) if starts_as_zip || !extent.is_nested(file, size)? => extent,
        _ => return Ok(None),
    };
    let (len, mut buffer) = (extent.end - extent.start, vec![0; BUFFER_BYTES]);
    let (shifted, end) = (Shifted { file, start: extent.start, len }, extent.record_end);
    let zip = match ZipLocator::new().locate_in_reader(shifted, &mut buffer, end - extent.start) {
        Ok(zip) => zip,
        Err((_, cause)) if starts_as_zip => return Err(malformed(cause).into()),
        Err(_) => return Ok(None),
    };
    let (mut records, mut count, mut room) = (zip.entries(&mut buffer), 0u64, len);
    while let Some(record) = records.next_entry().map_err(malformed)? {
        // Members that share their bytes could expand without end.
        room = room
            .checked_sub(record.compressed_size_hint())
            .ok_or_else(|| malformed("its members overlap"))?;
        count += 1;
        member(&zip, &record, visit)?;
    }
    // Without Zip64, writers let the count wrap, or stop it at its highest value.
    let stated = zip.entries_hint();
    if stated != count && stated != count % (1 << 16) && stated != count.min(0xFFFF) {
        return Err(malformed(format_args!("it lists {count} of {stated} members")).into());
    }
    Ok(Some(Flaws { has_trailing_bytes: extent.end < size, ..Flaws::default() }))
}

fn member(
    zip: &ZipArchive<Shifted<'_>>,
    record: &ZipFileHeaderRecord<'_>,
    visit: &mut Visit<'_>,
) -> Result<()> {
    let (name, size, mode) = (name(record), record.uncompressed_size_hint(), unix_mode(record));
    let is_label = record.external_attributes() & DOS_VOLUME_LABEL != 0 && mode.is_none();
    if is_label && size == 0 {
        return Ok(());
    }
    let file_type = mode.unwrap_or(0) & TYPE_BITS;
    let is_folder = name.ends_with(b"/") || file_type == FOLDER_TYPE && size == 0;
    let mode = mode.filter(|mode| mode & 0o777 != 0).unwrap_or(
        match record.external_attributes() & DOS_READ_ONLY {
            _ if is_folder => 0o755,
            0 => 0o644,
            _ => 0o444,
        },
    );
    let (name, attributes) =
        (without_slashes(&name), Attributes::new(mode, time::modified(record)));
    let mut visit = |body: Body<'_>| visit(Entry { name, attributes, body });
    let failure = |cause: Cause| Error::of_member(name, cause);

    let entry = zip.get_entry(record.wayfinder()).map_err(|it| failure(malformed(it)))?;
    // No checksum covers a name, but it stands twice.
    let listed = record.file_path().as_bytes();
    let mut local = vec![0; MEMBER_HEADER_BYTES + listed.len()];
    let read = zip.get_ref().read_exact_at(&mut local, record.local_header_offset());
    if !record.flags().is_masked()
        && (read.is_err() || !is_same_name(&local[MEMBER_HEADER_BYTES..], listed))
    {
        return Err(failure(malformed("its header has another name than the directory")));
    }
    if is_folder {
        return visit(Body::Folder);
    }
    let stored = BufReader::new(entry.reader());
    let decoder: Box<dyn Read> = match record.compression_method() {
        _ if record.flags().is_encrypted() => return visit(Body::Unreadable(Cause::Encrypted)),
        CompressionMethod::STORE => Box::new(stored),
        _ if record.compressed_size_hint() == 0 => Box::new(stored),
        CompressionMethod::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(stored)),
        CompressionMethod::DEFLATE64 => Box::new(deflate64::Deflate64Decoder::with_buffer(stored)),
        CompressionMethod::BZIP2 => Box::new(bzip2::bufread::BzDecoder::new(stored)),
        other => return visit(Body::Unreadable(Cause::UnknownMethod(other.as_u16()))),
    };
    let content = &mut Blamed(entry.verifying_reader(decoder));
    if file_type != LINK_TYPE || size > MAX_NAME_BYTES as u64 {
        return visit(Body::File { size, content, warning: None });
    }
    let mut target = Vec::new();
    content.read_to_end(&mut target).map_err(|cause| failure(cause.into()))?;
    visit(Body::Link(&target))
}

/// Some writers spell the two in different character sets, or with different slashes.
fn is_same_name(local: &[u8], listed: &[u8]) -> bool {
    let plain = |byte: &u8| if *byte == b'\\' { b'/' } else { *byte };
    let is_recoded = !local.is_ascii() && !listed.is_ascii();
    is_recoded || local.iter().map(plain).eq(listed.iter().map(plain))
}

/// Tells a decoder's complaint from a failure of the disk.
struct Blamed<R>(R);

impl<R: Read> Read for Blamed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| match cause.raw_os_error() {
            Some(_) => cause,
            None => io::Error::other(malformed(cause)),
        })
    }
}

fn is_from_unix(record: &ZipFileHeaderRecord<'_>) -> bool {
    matches!(record.version_made_by().creator_system(), CreatorSystem::UNIX | CreatorSystem::MACOS)
}

/// In UTF-8 where the zip says so, or was made on DOS or Windows. Otherwise the bytes as they are.
fn name<'a>(record: &'a ZipFileHeaderRecord<'_>) -> Cow<'a, [u8]> {
    let raw = record.file_path().as_bytes();
    let unicode = record.extra_fields().find_map(|(id, field)| {
        let (checksum, name) = field.strip_prefix(&[1])?.split_first_chunk()?;
        let is_current = id == ExtraFieldId::INFO_ZIP_UNICODE_PATH
            && u32::from_le_bytes(*checksum) == rawzip::crc32(raw);
        (is_current && !name.is_empty()).then_some(name)
    });
    let name = unicode.unwrap_or(raw);
    if is_from_unix(record) {
        return name.into();
    }
    // Many writers use UTF-8 without the flag, and text in CP437 is hardly ever valid as that.
    let mut name = match record.flags().is_utf8() || str::from_utf8(name).is_ok() {
        true => name.to_vec(),
        false => name.iter().map(from_cp437).collect::<String>().into_bytes(),
    };
    if !name.contains(&b'/') {
        name.iter_mut().filter(|byte| **byte == b'\\').for_each(|byte| *byte = b'/');
    }
    name.into()
}

fn from_cp437(&byte: &u8) -> char {
    byte.checked_sub(128).and_then(|index| CP437.chars().nth(index.into())).unwrap_or(byte.into())
}

/// Some writers on other systems store one too, which shows in its type.
fn unix_mode(record: &ZipFileHeaderRecord<'_>) -> Option<u32> {
    let mode = record.external_attributes() >> 16;
    let has_type = matches!(mode & TYPE_BITS, FILE_TYPE | FOLDER_TYPE | LINK_TYPE);
    (has_type || is_from_unix(record)).then_some(mode)
}
