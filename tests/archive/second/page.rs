//! A page of the index.

use super::Entry;
use super::fields::{Fields, require};

/// A name's key, as the list of its parts: so `/` is lower than any other byte.
pub fn key(name: &[u8]) -> Vec<&[u8]> {
    let key = if name == b"." { b"" } else { name.strip_prefix(b"./").unwrap_or(name) };
    key.split(|&byte| byte == b'/').collect()
}

pub fn read(text: &[u8], count: u64, stream: &[u8]) -> Option<Vec<Entry>> {
    let mut page = Fields(text);
    let shared: Vec<u64> = (0..count).map(|_| page.varint()).collect::<Option<_>>()?;
    let mut names: Vec<Vec<u8>> = Vec::new();
    for shared in shared {
        let before = names.last().map_or(&[][..], Vec::as_slice);
        names.push([before.get(..shared as usize)?, page.string()?].concat());
    }

    let (mut entries, mut time) = (Vec::new(), (0, 0));
    for name in names {
        let attributes = page.varint()?;
        if attributes / 8 % 2 == 1 {
            time = (page.step_from(time.0 as u64)? as i64, page.varint()?);
        }
        let (mode, kind) =
            (attributes / 16, *["file", "folder", "link"].get(attributes as usize % 8)?);
        let data = if kind == "link" { page.string()?.to_vec() } else { Vec::new() };
        require((1..65536).contains(&name.len()) && mode < 4096 && time.1 < 1_000_000_000)?;
        entries.push(Entry { name, kind, mode, time, data });
    }

    let mut files = Vec::new();
    for entry in entries.iter_mut().filter(|entry| entry.kind == "file") {
        files.push((page.varint()?, &mut entry.data));
    }
    files.retain(|(size, _)| *size > 0);
    let mut ends = vec![0; 32];
    for (size, data) in &mut files {
        let (position, used) = match page.varint()? as usize {
            0 => (page.step_from(ends[0])?, 31),
            number => (*ends.get(number - 1)?, number - 1),
        };
        ends.remove(used);
        ends.insert(0, position.checked_add(*size)?);
        data.extend(stream.get(position as usize..ends[0] as usize)?);
    }
    for (_, data) in files {
        require(page.take(2)? == &blake3::hash(data).as_bytes()[..2])?;
    }
    require(page.0.is_empty()).map(|()| entries)
}
