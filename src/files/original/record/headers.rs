//! Makes the headers of tars and zips. Each starts as a copy of the one before of its form, gets
//! its fields from the member, and is then patched.

use std::io;
use std::ops::Range;

use super::listing::{Item, Listing};
use super::steps::{Form, Setting};
use crate::archive::Kind;
use crate::files::original::deflate::invalid;

pub const TAR_BLOCK_BYTES: usize = 512;
pub const NAME: Range<usize> = 0..100;
const MODE: Range<usize> = 100..108;
const SIZE: Range<usize> = 124..136;
const TIME: Range<usize> = 136..148;
const CHECKSUM: Range<usize> = 148..156;
const TYPE: usize = 156;
const TARGET: Range<usize> = 157..257;
const PREFIX: Range<usize> = 345..500;

pub const LOCAL_BYTES: usize = 30;
pub const CENTRAL_BYTES: usize = 46;
/// What a local and a central header both have: from the version that is needed to the sizes.
const SHARED_BYTES: usize = 22;
/// A central header's extra field and comment have up to 64 KiB each.
const MAX_HEADER_BYTES: usize = 132 << 10;
pub const MAX_PATH_BYTES: usize = u16::MAX as usize;
pub const MAX_EXTENSION_BYTES: usize = 1 << 20;
/// A zip's entries are held in memory until its directory is written.
pub const MAX_ENTRIES_BYTES: usize = 128 << 20;
pub const ENTRY_BYTES: usize = 100;
/// The zone that is UTC. No step has a negative number.
pub const UTC: u64 = 24 * 3600;
pub const FIELDS: u8 = 7;

/// Of the data that follows a local header.
#[derive(Clone, Copy, Default)]
pub struct Data {
    pub is_deflated: bool,
    pub crc: u32,
    pub stored_size: u64,
    pub size: u64,
}

impl Data {
    fn sums(self) -> [u8; 12] {
        let sums = [self.crc, self.stored_size as u32, self.size as u32].map(u32::to_le_bytes);
        std::array::from_fn(|at| sums[at / 4][at % 4])
    }
}

/// What a zip's directory needs of a local header.
struct Entry {
    member: Option<usize>,
    path: Box<[u8]>,
    offset: u64,
    shared: [u8; SHARED_BYTES],
    data: Data,
}

/// All that headers are made of. Who writes steps and who carries them out each keep one.
pub struct Headers<'a> {
    listing: &'a Listing,
    /// The latest of each form, less a zip's name and a tar's checksum.
    latest: [Vec<u8>; 4],
    pub member: Option<usize>,
    pub top: Vec<u8>,
    pub path: Vec<u8>,
    split: usize,
    pub label: Vec<u8>,
    pub zone: u64,
    extension: Vec<u8>,
    pub data: Data,
    entries: Vec<Entry>,
    entries_bytes: usize,
    pub next_entry: usize,
    pub origin: u64,
    /// Where the central headers lie, and how many they are.
    directory: Range<u64>,
    listed: u64,
}

pub fn field(bytes: &[u8], at: usize, len: usize) -> usize {
    bytes[at..at + len].iter().rfold(0, |number, &byte| number << 8 | usize::from(byte))
}

/// In the shape that the field has: the digits end where its own do, and are padded as those are.
fn put_octal(field: &mut [u8], mut number: u64) {
    let end = field.iter().rposition(|byte| (b'0'..=b'7').contains(byte));
    let Some(last) = end else { return };
    let padding = if field[0] == b' ' { b' ' } else { b'0' };
    for (index, digit) in field[..=last].iter_mut().rev().enumerate() {
        *digit = if number == 0 && index > 0 { padding } else { b'0' + (number % 8) as u8 };
        number /= 8;
    }
}

fn put_text(field: &mut [u8], text: &[u8]) {
    let len = text.len().min(field.len());
    field.fill(0);
    field[..len].copy_from_slice(&text[..len]);
}

fn put(header: &mut [u8], at: usize, bytes: &[u8]) {
    if let Some(field) = header.get_mut(at..at + bytes.len()) {
        field.copy_from_slice(bytes);
    }
}

/// The time and then the date. One that DOS does not have becomes its first day.
pub fn dos_time(seconds: i64, zone: u64) -> [u8; 4] {
    const START: i128 = 315_532_800;
    const DAY: u32 = 86_400;
    let since = i128::from(seconds) + i128::from(zone) - i128::from(UTC) - START;
    let since = u32::try_from(since).ok().filter(|it| it / DAY < 43_830).unwrap_or(0);
    // Up to 2099, every fourth year is a leap year.
    let (mut months, mut day, second) = (since / DAY / 1461 * 48, since / DAY % 1461, since % DAY);
    while let days = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][months as usize % 12]
        + u32::from(months % 48 == 1)
        && day >= days
    {
        (months, day) = (months + 1, day - days);
    }
    let date = (months / 12) << 9 | (months % 12 + 1) << 5 | (day + 1);
    (date << 16 | (second / 3600) << 11 | (second / 60 % 60) << 5 | (second % 60 / 2)).to_le_bytes()
}

pub fn pax_record(key: &str, value: &[u8]) -> Vec<u8> {
    let rest = [b" ", key.as_bytes(), b"=", value, b"\n"].concat();
    let len = (rest.len()..).find(|len| len.to_string().len() + rest.len() == *len);
    [len.unwrap_or_default().to_string().as_bytes(), &rest].concat()
}

impl Form {
    /// A header as [`Headers`] keeps it.
    pub fn bare(self, header: &[u8]) -> Vec<u8> {
        let mut bare = header.to_vec();
        match self.name_place() {
            Some((fixed, len_at)) => {
                bare.drain(fixed..fixed + field(header, len_at, 2));
                put(&mut bare, len_at, &[0, 0]);
            }
            None => put_octal(&mut bare[CHECKSUM], 0),
        }
        bare
    }

    /// Where a zip's header has its name, and that name's length.
    fn name_place(self) -> Option<(usize, usize)> {
        match self {
            Self::Tar | Self::Extension => None,
            Self::Local => Some((LOCAL_BYTES, 26)),
            Self::Central => Some((CENTRAL_BYTES, 28)),
        }
    }
}

/// Puts the checksum into a tar's bare header.
pub fn with_checksum(mut header: Vec<u8>) -> Vec<u8> {
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u64::from(byte)).sum::<u64>();
    let checksum = sum(&header) - sum(&header[CHECKSUM]) + sum(b"        ");
    put_octal(&mut header[CHECKSUM], checksum);
    header
}

impl<'a> Headers<'a> {
    pub fn new(listing: &'a Listing) -> Self {
        let sizes = [TAR_BLOCK_BYTES, TAR_BLOCK_BYTES, LOCAL_BYTES, CENTRAL_BYTES];
        let mut latest = sizes.map(|len| vec![0; len]);
        for header in &mut latest[..2] {
            put(header, MODE.start, &[&b"0000000\0"[..]; 3].concat());
            put(header, SIZE.start, b"00000000000\x0000000000000\x00000000\0 ");
        }
        put(&mut latest[Form::Local as usize], 0, b"PK\x03\x04");
        put(&mut latest[Form::Central as usize], 0, b"PK\x01\x02");
        Self {
            listing,
            latest,
            member: None,
            top: Vec::new(),
            path: Vec::new(),
            split: 0,
            label: Vec::new(),
            zone: UTC,
            extension: Vec::new(),
            data: Data::default(),
            entries: Vec::new(),
            entries_bytes: 0,
            next_entry: 0,
            origin: 0,
            directory: 0..0,
            listed: 0,
        }
    }

    pub fn item(&self) -> Option<&'a Item> {
        self.member.map(|number| &self.listing.items[number])
    }

    pub fn latest(&self, form: Form) -> &[u8] {
        &self.latest[form as usize]
    }

    /// What a setting adds to the next extension.
    pub fn extension_of(&self, setting: &Setting) -> Vec<u8> {
        match (setting, self.item()) {
            (Setting::Extension(bytes), _) => bytes.clone(),
            (Setting::LongName, _) => [&self.path[..], b"\0"].concat(),
            (Setting::PaxPath, _) => pax_record("path", &self.path),
            (&Setting::PaxTime(least_digits), Some(item)) => {
                let fraction = format!("{:09}", item.nanoseconds);
                let fraction = &fraction[..fraction.trim_end_matches('0').len().max(least_digits)];
                let point = if fraction.is_empty() { "" } else { "." };
                pax_record("mtime", format!("{}{point}{fraction}", item.seconds).as_bytes())
            }
            _ => Vec::new(),
        }
    }

    pub fn set(&mut self, setting: Setting) -> io::Result<()> {
        match setting {
            Setting::Top(top) => self.top = top,
            Setting::Member(name) => {
                let number = self.listing.number(&name);
                let number = number.ok_or_else(|| invalid("a member that it needs is missing"))?;
                (self.member, self.split) = (Some(number), 0);
                self.path = [&self.top[..], &name].concat();
                if self.listing.items[number].kind == Kind::Folder && !name.is_empty() {
                    self.path.push(b'/');
                }
            }
            Setting::Path(path) => (self.path, self.split) = (path, 0),
            Setting::Split(len) => self.split = len,
            Setting::Label(label) => self.label = label,
            Setting::Zone(zone) => self.zone = zone,
            Setting::Origin(origin) => self.origin = origin,
            Setting::Entry(number) => self.next_entry = number,
            added => self.extension.extend(self.extension_of(&added)),
        }
        let longest = [&self.top, &self.path, &self.label].map(Vec::len).into_iter().max();
        if longest > Some(MAX_PATH_BYTES) || self.extension.len() > MAX_EXTENSION_BYTES {
            return Err(invalid("a name or an extension is too long"));
        }
        Ok(())
    }

    /// Fills one of the [`FIELDS`], if the form has it and there is something to fill it with.
    pub fn fill(&self, form: Form, field: u8, header: &mut [u8]) {
        match form {
            Form::Tar | Form::Extension => self.fill_tar(form, field, header),
            Form::Local => self.fill_local(field, header),
            Form::Central => self.fill_central(field, header),
        }
    }

    fn fill_tar(&self, form: Form, field: u8, header: &mut [u8]) {
        match (form, field, self.item()) {
            (Form::Tar, 0, _) => {
                let at = self.path.len().saturating_sub(self.split);
                let at = if self.split > 0 { at } else { 0 };
                put_text(&mut header[NAME], &self.path[at..]);
                let prefix = &mut header[PREFIX];
                prefix.iter_mut().take_while(|byte| **byte != 0).for_each(|byte| *byte = 0);
                put(prefix, 0, &self.path[..at.saturating_sub(1)]);
            }
            (_, 0, _) => {
                let path = self.path.strip_suffix(b"/").unwrap_or(&self.path);
                let (above, name) =
                    path.split_at(memchr::memrchr(b'/', path).map_or(0, |it| it + 1));
                put_text(&mut header[NAME], &[above, &self.label, name].concat());
            }
            (_, 1, Some(item)) => put_octal(&mut header[MODE], item.mode.into()),
            (_, 2, Some(item)) => put_octal(&mut header[TIME], item.seconds as u64),
            (Form::Tar, 3, Some(item)) => put_octal(&mut header[SIZE], item.size),
            (Form::Extension, 3, _) => put_octal(&mut header[SIZE], self.extension.len() as u64),
            (Form::Tar, 4, Some(item)) => {
                header[TYPE] = match item.kind {
                    Kind::Folder => b'5',
                    Kind::Link => b'2',
                    _ => b'0',
                };
            }
            (Form::Tar, 5, Some(item)) => put_text(&mut header[TARGET], &item.target),
            _ => {}
        }
    }

    fn fill_local(&self, field: u8, header: &mut [u8]) {
        let has_unix_times = header[LOCAL_BYTES..].starts_with(b"UT");
        match (field, self.item()) {
            (0, _) => put(header, 8, &[if self.data.is_deflated { 8 } else { 0 }, 0]),
            (1, _) => put(header, 14, &self.data.sums()),
            (2, Some(item)) => put(header, 10, &dos_time(item.seconds, self.zone)),
            (3, Some(item)) if has_unix_times => put(header, 35, &item.seconds.to_le_bytes()[..4]),
            (4, Some(item)) if has_unix_times => put(header, 39, &item.seconds.to_le_bytes()[..4]),
            _ => {}
        }
    }

    fn fill_central(&self, field: u8, header: &mut [u8]) {
        let Some(entry) = self.entries.get(self.next_entry) else { return };
        let has_unix_times = header[CENTRAL_BYTES..].starts_with(b"UT");
        match (field, entry.member.map(|number| &self.listing.items[number])) {
            (0, _) => put(header, 6, &entry.shared),
            (1, _) => put(header, 16, &entry.data.sums()),
            (2, _) => put(header, 42, &entry.offset.wrapping_sub(self.origin).to_le_bytes()[..4]),
            (3, Some(item)) if has_unix_times => put(header, 51, &item.seconds.to_le_bytes()[..4]),
            (4, Some(item)) => {
                (header[40], header[41]) =
                    (item.mode as u8, header[41] & 0xF0 | (item.mode >> 8) as u8);
            }
            (5, Some(item)) => {
                let file_type = match item.kind {
                    Kind::Folder => 0x40,
                    Kind::Link => 0xA0,
                    _ => 0x80,
                };
                header[41] = header[41] & 0x0F | file_type;
            }
            (6, Some(item)) => header[38] = if item.kind == Kind::Folder { 0x10 } else { 0 },
            _ => {}
        }
    }

    /// The header that starts at `position`, with its name or its extension's data.
    pub fn make(
        &mut self,
        form: Form,
        kept: u8,
        patches: &[(usize, Vec<u8>)],
        position: u64,
    ) -> io::Result<Vec<u8>> {
        let mut header = std::mem::take(&mut self.latest[form as usize]);
        for field in (0..FIELDS).filter(|field| kept >> field & 1 == 0) {
            self.fill(form, field, &mut header);
        }
        for (offset, bytes) in patches {
            let end = offset.checked_add(bytes.len()).filter(|&end| end <= MAX_HEADER_BYTES);
            let end = end.ok_or_else(|| invalid("a patch lies outside its header"))?;
            header.resize(header.len().max(end), 0);
            put(&mut header, *offset, bytes);
        }
        let len = match form {
            Form::Tar | Form::Extension => TAR_BLOCK_BYTES,
            Form::Local => LOCAL_BYTES + field(&header, 28, 2),
            Form::Central => CENTRAL_BYTES + field(&header, 30, 2) + field(&header, 32, 2),
        };
        header.resize(len, 0);
        self.latest[form as usize] = header.clone();
        match form {
            Form::Tar => Ok(with_checksum(header)),
            Form::Extension => {
                let mut whole =
                    [with_checksum(header), std::mem::take(&mut self.extension)].concat();
                whole.resize(whole.len().next_multiple_of(TAR_BLOCK_BYTES), 0);
                Ok(whole)
            }
            Form::Local => self.enter(&header, position).map(|()| named(form, header, &self.path)),
            Form::Central => self.list(header, position),
        }
    }

    fn enter(&mut self, header: &[u8], offset: u64) -> io::Result<()> {
        self.entries_bytes += ENTRY_BYTES + self.path.len();
        if self.entries_bytes > MAX_ENTRIES_BYTES {
            return Err(invalid("a zip has too many entries"));
        }
        let (shared, data) =
            (std::array::from_fn(|at| header[4 + at]), std::mem::take(&mut self.data));
        self.entries.push(Entry {
            member: self.member,
            path: self.path[..].into(),
            offset,
            shared,
            data,
        });
        Ok(())
    }

    fn list(&mut self, header: Vec<u8>, position: u64) -> io::Result<Vec<u8>> {
        let entry = self.entries.get(self.next_entry);
        let entry = entry.ok_or_else(|| invalid("a central header has no local one"))?;
        let whole = named(Form::Central, header, &entry.path);
        let start = if self.listed == 0 { position } else { self.directory.start };
        self.directory = start..position + whole.len() as u64;
        (self.listed, self.next_entry) = (self.listed + 1, self.next_entry + 1);
        Ok(whole)
    }

    /// The data descriptor of the latest local header.
    pub fn descriptor(&self) -> Vec<u8> {
        let data = self.entries.last().map(|entry| entry.data).unwrap_or_default();
        [&b"PK\x07\x08"[..], &data.sums()].concat()
    }

    /// A zip's end record, up to the length of its comment.
    pub fn end(&self) -> Vec<u8> {
        let Range { start, end } = self.directory;
        let count = (self.listed as u16).to_le_bytes();
        let place =
            [end - start, start.wrapping_sub(self.origin)].map(|it| (it as u32).to_le_bytes());
        [&b"PK\x05\x06\0\0\0\0"[..], &count, &count, place.as_flattened()].concat()
    }
}

fn named(form: Form, mut header: Vec<u8>, path: &[u8]) -> Vec<u8> {
    if let Some((fixed, len_at)) = form.name_place() {
        put(&mut header, len_at, &(path.len() as u16).to_le_bytes());
        header.splice(fixed..fixed, path.iter().copied());
    }
    header
}
