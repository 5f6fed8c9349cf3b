//! Writes the steps for a tar. Whatever it does not understand goes to the rest, so any bytes will do.

use std::io::{self, Read};

use super::headers::{self, MAX_EXTENSION_BYTES, MAX_PATH_BYTES, NAME, TAR_BLOCK_BYTES};
use super::script::Script;
use super::source::read_up_to;
use super::steps::{Form, Setting, Step};
use crate::files::bundle::TarHeader;

const BLOCK: u64 = TAR_BLOCK_BYTES as u64;
/// More than this before one member are not looked into.
const MOST_EXTENSIONS: usize = 8;

/// A header for pax records or a long name, which can be made only once its member is known.
struct Extension {
    start: u64,
    header: TarHeader,
    data: Vec<u8>,
}

impl Extension {
    /// The last is whatever is no record.
    fn records(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.data[..];
        std::iter::from_fn(move || {
            let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
            let len = str::from_utf8(&rest[..digits]).ok().and_then(|it| it.parse().ok());
            let len = len.filter(|len| (1..=rest.len()).contains(len)).unwrap_or(rest.len());
            rest.split_off(..len).filter(|record| !record.is_empty())
        })
    }

    fn value(&self, key: &str) -> Option<&[u8]> {
        let values = self.records().filter_map(|record| {
            let record = &record[memchr::memchr(b' ', record)? + 1..];
            record.strip_prefix(key.as_bytes())?.strip_prefix(b"=")?.strip_suffix(b"\n")
        });
        values.last().filter(|_| self.header.type_flag() == b'x')
    }

    fn path(&self) -> Option<&[u8]> {
        let long_name = || self.data.split(|&byte| byte == 0).next();
        if self.header.type_flag() == b'L' { long_name() } else { self.value("path") }
    }
}

struct Scan<'a, 'b> {
    input: &'a mut dyn Read,
    position: u64,
    script: &'a mut Script<'b>,
    extensions: Vec<Extension>,
}

pub fn describe(input: &mut dyn Read, script: &mut Script<'_>) -> io::Result<()> {
    let (mut scan, mut zeros) = (Scan { input, position: 0, script, extensions: Vec::new() }, 0);
    loop {
        let (start, block) = (scan.position, scan.read(BLOCK)?);
        let header = TarHeader::new(&block);
        if header.is_none() {
            scan.write_extensions()?;
        }
        if !block.is_empty() && is_zeros(&block) {
            zeros += block.len() as u64;
            continue;
        }
        scan.script.zeros(std::mem::take(&mut zeros));
        match header {
            None if block.is_empty() => return scan.script.end_line(),
            None => scan.script.keep(start..scan.position),
            Some(header) if b"xgLK".contains(&header.type_flag()) => {
                scan.extension(header, start)?
            }
            Some(header) => scan.member(&header, start)?,
        }
    }
}

fn is_zeros(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0)
}

/// Whether its checksum is the usual one, which steps can give.
fn is_usual(header: &TarHeader) -> bool {
    headers::with_checksum(Form::Tar.bare(&header.block)) == header.block
}

impl Scan<'_, '_> {
    fn read(&mut self, len: u64) -> io::Result<Vec<u8>> {
        read_up_to(&mut self.input, len as usize).inspect(|it| self.position += it.len() as u64)
    }

    fn extension(&mut self, header: TarHeader, start: u64) -> io::Result<()> {
        if header.size <= MAX_EXTENSION_BYTES as u64 && is_usual(&header) {
            let padded = header.size.next_multiple_of(BLOCK);
            let mut data = self.read(padded)?;
            if data.len() as u64 == padded && is_zeros(&data.split_off(header.size as usize)) {
                self.extensions.push(Extension { start, header, data });
                let is_full = self.extensions.len() > MOST_EXTENSIONS;
                return if is_full { self.write_extensions() } else { Ok(()) };
            }
        }
        self.write_extensions()?;
        self.script.keep(start..self.position);
        Ok(())
    }

    fn write_extensions(&mut self) -> io::Result<()> {
        let times = [0, 1, 9].map(Setting::PaxTime);
        let known = [&[Setting::LongName, Setting::PaxPath][..], &times].concat();
        for extension in std::mem::take(&mut self.extensions) {
            for record in extension.records() {
                let found = known.iter().find(|it| self.script.headers.extension_of(it) == record);
                self.script
                    .set(found.cloned().unwrap_or_else(|| Setting::Extension(record.into())))?;
            }
            // GNU tar, bsdtar and Go name the header for its member, with a folder put in.
            let name = extension.header.block[NAME].split_inclusive(|&byte| byte == b'/');
            let label = name.rev().find(|it| it.starts_with(b"PaxHeader") && it.ends_with(b"/"));
            if let Some(label) = label.filter(|&label| label != self.script.headers.label) {
                self.script.set(Setting::Label(label.into()))?;
            }
            self.script.header(Form::Extension, &extension.header.block, extension.start)?;
        }
        Ok(())
    }

    fn member(&mut self, header: &TarHeader, start: u64) -> io::Result<()> {
        let own_name = header.name();
        let path = self.extensions.iter().rev().find_map(Extension::path);
        let path = path.filter(|path| path.len() <= MAX_PATH_BYTES).unwrap_or(&own_name).to_vec();
        let size = self.extensions.iter().rev().find_map(|it| it.value("size"));
        let size = size.and_then(|size| str::from_utf8(size).ok()?.parse().ok());
        let size = if header.type_flag() == b'5' { 0 } else { size.unwrap_or(header.size) };

        let (data_start, mut hasher) = (self.position, blake3::Hasher::new());
        self.position += hasher.update_reader((&mut self.input).take(size))?.count();
        let padding_bytes = size.wrapping_neg() % BLOCK;
        let padding = self.read(padding_bytes)?;
        let is_whole = hasher.count() == size && padding.len() as u64 == padding_bytes;
        let holder = (size > 0 && is_whole).then(|| hasher.finalize());
        let holder = holder.and_then(|hash| self.script.holder(&path, size, hash.as_bytes()));

        self.script.select(&path, holder)?;
        self.write_extensions()?;
        if is_usual(header) {
            let last_part = header.block[NAME].iter().take_while(|&&byte| byte != 0).count();
            if own_name.len() > last_part && own_name == path {
                self.script.set(Setting::Split(last_part))?;
            }
            self.script.header(Form::Tar, &header.block, start)?;
        } else {
            self.script.keep(start..data_start);
        }
        match holder {
            Some(_) if is_zeros(&padding) => self.script.content(&Step::Content, data_start),
            Some(_) => {
                self.script.content(&Step::Unpadded, data_start);
                self.script.keep(data_start + size..self.position);
            }
            None => self.script.keep(data_start..self.position),
        }
        self.script.end_line()
    }
}
