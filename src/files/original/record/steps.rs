//! The steps of a record, as text: a letter and its argument, with a space or a line feed between.
//! One line for each member lets the archive store a release's steps as a delta.

use std::io;

use crate::files::original::deflate::invalid;

/// The steps are held in memory.
pub const MAX_STEPS_BYTES: u64 = 128 << 20;
pub const MAX_ZEROS: u64 = 1 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Only as the first: all that the others write is the text of gzip members.
    Gzip,
    Rest(u64),
    Zeros(u64),
    Bytes(Vec<u8>),
    Set(Setting),
    /// The member's content, and zeros to a whole block of a tar.
    Content,
    Unpadded,
    /// The member's content becomes the data of the next local header of a zip.
    Stored,
    Deflated,
    Patch(usize, Vec<u8>),
    /// With a bit for each field that stays as in the header before.
    Header(Form, u8),
    Descriptor,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Tar,
    /// A tar's header for pax records or a long name.
    Extension,
    Local,
    Central,
}

/// A step that writes nothing, and changes what later headers are made of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Setting {
    Top(Vec<u8>),
    Member(Vec<u8>),
    Path(Vec<u8>),
    Split(usize),
    Label(Vec<u8>),
    Zone(u64),
    Origin(u64),
    Entry(usize),
    /// These add to the data of the next extension header.
    Extension(Vec<u8>),
    LongName,
    PaxPath,
    PaxTime(usize),
}

fn escape(bytes: &[u8], out: &mut Vec<u8>) {
    for &byte in bytes {
        match byte {
            b'!'..=b'~' if byte != b'%' => out.push(byte),
            _ => out.extend(format!("%{byte:02X}").bytes()),
        }
    }
}

fn unescape(mut text: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(text.len());
    while let Some(&first) = text.split_off_first() {
        let mut digit = || char::from(*text.split_off_first()?).to_digit(16);
        bytes.push(if first == b'%' { (digit()? << 4 | digit()?) as u8 } else { first });
    }
    Some(bytes)
}

/// No digit at all is 0.
fn number<T: TryFrom<i64>>(digits: &[u8]) -> Option<T> {
    let append = |number: i64, &digit| {
        number.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)?.into())
    };
    digits.iter().try_fold(0, append)?.try_into().ok()
}

impl Step {
    pub fn write(&self, out: &mut Vec<u8>) {
        let (letter, number, bytes): (u8, u64, &[u8]) = match self {
            Self::Gzip => (b'g', 0, b""),
            Self::Rest(len) => (b'r', *len, b""),
            Self::Zeros(len) => (b'z', *len, b""),
            Self::Bytes(bytes) => (b'b', 0, bytes),
            Self::Content => (b'c', 0, b""),
            Self::Unpadded => (b'u', 0, b""),
            Self::Stored => (b'e', 0, b""),
            Self::Deflated => (b'd', 0, b""),
            Self::Patch(offset, bytes) => (b'p', *offset as u64, &[b",", &bytes[..]].concat()),
            Self::Header(Form::Tar, kept) => (b'h', (*kept).into(), b""),
            Self::Header(Form::Extension, kept) => (b'x', (*kept).into(), b""),
            Self::Header(Form::Local, kept) => (b'L', (*kept).into(), b""),
            Self::Header(Form::Central, kept) => (b'C', (*kept).into(), b""),
            Self::Descriptor => (b'D', 0, b""),
            Self::End => (b'E', 0, b""),
            Self::Set(Setting::Top(top)) => (b't', 0, top),
            Self::Set(Setting::Member(name)) => (b'm', 0, name),
            Self::Set(Setting::Path(path)) => (b'n', 0, path),
            Self::Set(Setting::Split(len)) => (b's', *len as u64, b""),
            Self::Set(Setting::Label(label)) => (b'l', 0, label),
            Self::Set(Setting::Zone(zone)) => (b'Z', *zone, b""),
            Self::Set(Setting::Origin(origin)) => (b'o', *origin, b""),
            Self::Set(Setting::Entry(number)) => (b'j', *number as u64, b""),
            Self::Set(Setting::Extension(bytes)) => (b'k', 0, bytes),
            Self::Set(Setting::LongName) => (b'N', 0, b""),
            Self::Set(Setting::PaxPath) => (b'P', 0, b""),
            Self::Set(Setting::PaxTime(digits)) => (b'T', *digits as u64, b""),
        };
        out.push(letter);
        if number > 0 {
            out.extend(number.to_string().bytes());
        }
        escape(bytes, out);
    }

    fn read(word: &[u8]) -> Option<Self> {
        Some(match word.split_first()? {
            (b'g', []) => Self::Gzip,
            (b'r', len) => Self::Rest(number(len)?),
            (b'z', len) => Self::Zeros(number(len).filter(|&len| len <= MAX_ZEROS)?),
            (b'b', bytes) => Self::Bytes(unescape(bytes)?),
            (b'c', []) => Self::Content,
            (b'u', []) => Self::Unpadded,
            (b'e', []) => Self::Stored,
            (b'd', []) => Self::Deflated,
            (b'p', both) => {
                let comma = memchr::memchr(b',', both)?;
                Self::Patch(number(&both[..comma])?, unescape(&both[comma + 1..])?)
            }
            (b'h', kept) => Self::Header(Form::Tar, number(kept)?),
            (b'x', kept) => Self::Header(Form::Extension, number(kept)?),
            (b'L', kept) => Self::Header(Form::Local, number(kept)?),
            (b'C', kept) => Self::Header(Form::Central, number(kept)?),
            (b'D', []) => Self::Descriptor,
            (b'E', []) => Self::End,
            (b't', top) => Self::Set(Setting::Top(unescape(top)?)),
            (b'm', name) => Self::Set(Setting::Member(unescape(name)?)),
            (b'n', path) => Self::Set(Setting::Path(unescape(path)?)),
            (b's', len) => Self::Set(Setting::Split(number(len)?)),
            (b'l', label) => Self::Set(Setting::Label(unescape(label)?)),
            (b'Z', zone) => Self::Set(Setting::Zone(number(zone)?)),
            (b'o', origin) => Self::Set(Setting::Origin(number(origin)?)),
            (b'j', entry) => Self::Set(Setting::Entry(number(entry)?)),
            (b'k', bytes) => Self::Set(Setting::Extension(unescape(bytes)?)),
            (b'N', []) => Self::Set(Setting::LongName),
            (b'P', []) => Self::Set(Setting::PaxPath),
            (b'T', digits) => Self::Set(Setting::PaxTime(number(digits).filter(|&it| it <= 9)?)),
            _ => return None,
        })
    }
}

/// Takes the next step from the front of the text.
pub fn next(text: &mut &[u8]) -> io::Result<Option<Step>> {
    while !text.is_empty() {
        let len = memchr::memchr2(b' ', b'\n', text).unwrap_or(text.len());
        let word = &text[..len];
        *text = text.get(len + 1..).unwrap_or_default();
        if !word.is_empty() {
            return Step::read(word).map(Some).ok_or_else(|| invalid("a step is unknown"));
        }
    }
    Ok(None)
}
