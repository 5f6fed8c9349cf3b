//! The records of a pax extended header. Each is `LENGTH KEY=VALUE\n`, and a value has any bytes.

use super::header::malformed;
use crate::archive::Time;
use crate::files::error::Cause;

/// The records that matter to an archive.
#[derive(Clone, Default)]
pub struct Records {
    pub path: Option<Vec<u8>>,
    pub target: Option<Vec<u8>>,
    pub size: Option<u64>,
    pub time: Option<Time>,
    /// A sparse file's `path` is a made-up one, for readers that know nothing of holes.
    pub sparse_name: Option<Vec<u8>>,
    pub sparse_size: Option<u64>,
    /// From 1 on, the map starts the member's data.
    pub sparse_version: u64,
    /// The offset and the length of each stretch that is no hole.
    pub sparse_map: Vec<u64>,
}

impl Records {
    /// Takes in a header's records, over those that it has.
    pub fn read(&mut self, mut text: &[u8]) -> Result<(), Cause> {
        while text.iter().any(|&byte| byte != 0) {
            let (key, value, rest) =
                split_record(text).ok_or_else(|| malformed("a pax record is malformed"))?;
            self.set(key, value).ok_or_else(|| malformed("a pax record has a malformed number"))?;
            text = rest;
        }
        Ok(())
    }

    pub fn has_text_over(&self, bytes: usize) -> bool {
        [&self.path, &self.target, &self.sparse_name]
            .into_iter()
            .flatten()
            .any(|it| it.len() > bytes)
    }

    /// An empty value takes back an earlier record.
    fn set(&mut self, key: &[u8], value: &[u8]) -> Option<()> {
        let given = Some(value).filter(|value| !value.is_empty());
        match key {
            b"path" => self.path = given.map(Vec::from),
            b"linkpath" => self.target = given.map(Vec::from),
            b"size" => self.size = if value.is_empty() { None } else { Some(decimal(value)?) },
            b"mtime" => self.time = if value.is_empty() { None } else { Some(time(value)?) },
            b"GNU.sparse.name" => self.sparse_name = given.map(Vec::from),
            b"GNU.sparse.size" | b"GNU.sparse.realsize" => self.sparse_size = Some(decimal(value)?),
            b"GNU.sparse.major" => self.sparse_version = decimal(value)?,
            b"GNU.sparse.offset" | b"GNU.sparse.numbytes" => self.sparse_map.push(decimal(value)?),
            b"GNU.sparse.map" => {
                let numbers = given.into_iter().flat_map(|map| map.split(|&byte| byte == b','));
                self.sparse_map = numbers.map(decimal).collect::<Option<_>>()?;
            }
            _ => {}
        }
        Some(())
    }
}

/// The first record's key and value, and what follows it.
fn split_record(text: &[u8]) -> Option<(&[u8], &[u8], &[u8])> {
    let space = memchr::memchr(b' ', text)?;
    let (record, rest) = text.split_at_checked(decimal(&text[..space])?.try_into().ok()?)?;
    let pair = record.get(space + 1..)?.strip_suffix(b"\n")?.trim_ascii_start();
    let equals = memchr::memchr(b'=', pair)?;
    Some((&pair[..equals], &pair[equals + 1..], rest))
}

pub fn decimal(digits: &[u8]) -> Option<u64> {
    digits.first().filter(|first| first.is_ascii_digit())?;
    str::from_utf8(digits).ok()?.parse().ok()
}

/// Seconds, with a fraction or none. Python writes a very small or large one with an exponent.
fn time(text: &[u8]) -> Option<Time> {
    const SECOND: i128 = 1_000_000_000;
    let text = str::from_utf8(text).ok()?;
    let nanoseconds = if text.contains('e') {
        (text.parse::<f64>().ok()? * SECOND as f64) as i128
    } else {
        let (sign, size) = text.strip_prefix('-').map_or((1, text), |size| (-1, size));
        let (whole, fraction) = size.split_once('.').unwrap_or((size, ""));
        let fraction = decimal(format!("{fraction:0<9.9}").as_bytes())?;
        sign * (i128::from(decimal(whole.as_bytes())?) * SECOND + i128::from(fraction))
    };
    let seconds = nanoseconds.div_euclid(SECOND).try_into().ok()?;
    Some(Time::new(seconds, nanoseconds.rem_euclid(SECOND) as u32))
}
