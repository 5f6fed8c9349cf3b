//! Carries out the steps of an original's record, from docs/originals-format.md alone.

use zlib_rs::crc32::crc32;

use super::Entry;
use super::deflate::Streams;
use super::fields::{Fields, require};

#[derive(Clone, Default)]
struct Data {
    bytes: Vec<u8>,
    is_deflated: bool,
    sums: [u8; 12],
}

struct ZipEntry<'a> {
    member: Option<&'a Entry>,
    path: Vec<u8>,
    sums: [u8; 12],
    shared: Vec<u8>,
    offset: usize,
}

#[derive(Default)]
struct State<'a> {
    out: Vec<u8>,
    member: Option<&'a Entry>,
    top: Vec<u8>,
    path: Vec<u8>,
    split: usize,
    label: Vec<u8>,
    zone: i64,
    origin: usize,
    extension: Vec<u8>,
    patches: Vec<(usize, Vec<u8>)>,
    /// For `h`, `x`, `L` and `C`.
    templates: [Vec<u8>; 4],
    data: Data,
    entries: Vec<ZipEntry<'a>>,
    next_entry: usize,
    /// The start and the end of each central header.
    centrals: Vec<(usize, usize)>,
}

fn number(digits: &[u8]) -> Option<usize> {
    if digits.is_empty() { Some(0) } else { str::from_utf8(digits).ok()?.parse().ok() }
}

fn bytes(text: &[u8]) -> Option<Vec<u8>> {
    let mut parts = text.split(|&byte| byte == b'%');
    let mut bytes = parts.next()?.to_vec();
    for part in parts {
        bytes.push(u8::from_str_radix(str::from_utf8(part.get(..2)?).ok()?, 16).ok()?);
        bytes.extend(&part[2..]);
    }
    Some(bytes)
}

fn four(number: usize) -> [u8; 4] {
    (number as u32).to_le_bytes()
}

fn padded(bytes: &[u8]) -> Vec<u8> {
    [bytes, &vec![0; bytes.len().wrapping_neg() % 512]].concat()
}

fn put(header: &mut [u8], offset: usize, bytes: &[u8]) {
    if offset + bytes.len() <= header.len() {
        header[offset..][..bytes.len()].copy_from_slice(bytes);
    }
}

fn put_text(field: &mut [u8], text: &[u8]) {
    field.iter_mut().enumerate().for_each(|(at, byte)| *byte = *text.get(at).unwrap_or(&0));
}

fn put_octal(field: &mut [u8], number: u64) {
    let Some(last) = field.iter().rposition(|byte| (b'0'..=b'7').contains(byte)) else { return };
    let text = if field[0] == b' ' { format!("{number:32o}") } else { format!("{number:032o}") };
    put(field, 0, &text.as_bytes()[31 - last..]);
}

fn pax(key: &str, value: &[u8]) -> Vec<u8> {
    let record = |length: usize| [format!("{length} {key}=").as_bytes(), value, b"\n"].concat();
    (0..).map(|length| (length, record(length))).find(|it| it.0 == it.1.len()).unwrap().1
}

fn dos_time(seconds: i64) -> [u8; 4] {
    const START: i64 = 315_532_800;
    let since =
        if (START..4_102_444_800).contains(&seconds) { seconds - START } else { 0 } as usize;
    let days = |year: usize, month: usize| match month {
        2 => 28 + usize::from(year.is_multiple_of(4)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    };
    let months = (0..120).flat_map(|year| (1..=12).map(move |month| (year, month)));
    let mut dates = months.flat_map(|(year, month)| {
        (1..=days(year, month)).map(move |day| year << 9 | month << 5 | day)
    });
    let (date, second) = (dates.nth(since / 86_400).unwrap(), since % 86_400);
    four(date << 16 | (second / 3600) << 11 | (second / 60 % 60) << 5 | (second % 60 / 2))
}

fn by_kind<T>(member: &Entry, [file, folder, link]: [T; 3]) -> T {
    match member.kind {
        "file" => file,
        "folder" => folder,
        _ => link,
    }
}

/// `members` have their names below the release's folder.
pub fn rebuild(
    members: &[Entry],
    corrections: &[u8],
    rest: &[u8],
    steps: &[u8],
) -> Option<Vec<u8>> {
    if steps.is_empty() {
        return Some(rest.into());
    }
    let mut tar = vec![0; 512];
    [100, 108, 116].into_iter().for_each(|offset| put(&mut tar, offset, b"0000000"));
    [124, 136].into_iter().for_each(|offset| put(&mut tar, offset, b"00000000000"));
    put(&mut tar, 148, b"000000\0 ");
    let zip = |signature: &[u8], length: usize| [signature, &vec![0; length - 4]].concat();
    let templates = [tar.clone(), tar, zip(b"PK\x03\x04", 30), zip(b"PK\x01\x02", 46)];
    let mut state = State { zone: 86_400, templates, ..State::default() };
    let (mut rest, mut streams) = (Fields(rest), Streams::new(corrections));
    let words = steps.split(|byte| b" \n".contains(byte)).filter(|word| !word.is_empty());
    let mut words = words.peekable();
    let is_gzip = words.next_if(|word| word == b"g").is_some();
    for word in words {
        state.step(word[0], &word[1..], members, &mut rest, &mut streams)?;
    }
    if is_gzip { streams.gzip(&state.out) } else { Some(state.out) }
}

impl<'a> State<'a> {
    fn step(
        &mut self,
        letter: u8,
        argument: &[u8],
        members: &'a [Entry],
        rest: &mut Fields,
        streams: &mut Streams,
    ) -> Option<()> {
        match letter {
            b'r' => self.out.extend(rest.take(number(argument)? as u64)?),
            b'z' => self.out.extend(vec![0; number(argument)?]),
            b'b' => self.out.extend(bytes(argument)?),
            b'u' => self.out.extend(&self.member?.data),
            b'c' => self.out.extend(padded(&self.member?.data)),
            b'h' | b'x' | b'L' | b'C' => self.header(letter, number(argument)?)?,
            b'D' => {
                self.out.extend(b"PK\x07\x08");
                self.out.extend(self.entries.last().map_or([0; 12], |entry| entry.sums));
            }
            b'E' => {
                let count = &four(self.centrals.len())[..2];
                let start = self.centrals.first().map_or(0, |first| first.0);
                let size = self.centrals.last().map_or(0, |last| last.1) - start;
                let start = four(start.wrapping_sub(self.origin));
                self.out
                    .extend([b"PK\x05\x06\0\0\0\0", count, count, &four(size), &start].concat());
            }
            b't' => self.top = bytes(argument)?,
            b'm' => {
                let name = bytes(argument)?;
                let member = members.iter().find(|member| member.name == name)?;
                let slash = if member.kind == "folder" && !name.is_empty() { "/" } else { "" };
                self.path = [&self.top, &name, slash.as_bytes()].concat();
                (self.member, self.split) = (Some(member), 0);
            }
            b'n' => (self.path, self.split) = (bytes(argument)?, 0),
            b's' => self.split = number(argument)?,
            b'l' => self.label = bytes(argument)?,
            b'Z' => self.zone = number(argument)? as i64,
            b'o' => self.origin = number(argument)?,
            b'j' => self.next_entry = number(argument)?,
            b'e' | b'd' => {
                let (text, is_deflated) = (&self.member?.data, letter == b'd');
                let bytes = if is_deflated { streams.of_known_size(text)? } else { text.clone() };
                let sums = [crc32(0, text) as usize, bytes.len(), text.len()].map(four).concat();
                self.data = Data { bytes, is_deflated, sums: sums.try_into().ok()? };
            }
            b'p' => {
                let comma = argument.iter().position(|&byte| byte == b',')?;
                self.patches.push((number(&argument[..comma])?, bytes(&argument[comma + 1..])?));
            }
            b'k' => self.extension.extend(bytes(argument)?),
            b'N' => self.extension.extend(self.path.iter().chain(&[0])),
            b'P' => self.extension.extend(pax("path", &self.path)),
            b'T' => {
                let Some(&Entry { time: (seconds, nanoseconds), .. }) = self.member else {
                    return Some(());
                };
                let mut digits = format!("{nanoseconds:09}");
                while digits.len() > number(argument)? && digits.ends_with('0') {
                    digits.pop();
                }
                let time = format!("{seconds}.{digits}");
                self.extension.extend(pax("mtime", time.trim_end_matches('.').as_bytes()));
            }
            _ => return None,
        }
        Some(())
    }

    fn header(&mut self, form: u8, kept: usize) -> Option<()> {
        let index = b"hxLC".iter().position(|&it| it == form)?;
        let mut header = self.templates[index].clone();
        require(form != b'C' || self.next_entry < self.entries.len())?;
        for field in (0..7).filter(|field| kept & 1 << field == 0) {
            match form {
                b'L' => self.fill_local(field, &mut header),
                b'C' => self.fill_central(field, &mut header),
                _ => self.fill_tar(form, field, &mut header),
            }
        }
        for (offset, bytes) in std::mem::take(&mut self.patches) {
            header.resize(header.len().max(offset + bytes.len()), 0);
            put(&mut header, offset, &bytes);
        }
        let two = |at: usize| usize::from(header[at]) + 256 * usize::from(header[at + 1]);
        let length = [512, 512, 30 + two(28), 46 + if index == 3 { two(30) + two(32) } else { 0 }];
        header.resize(length[index], 0);
        self.templates[index] = header.clone();

        let offset = self.out.len();
        let mut write_named = |fixed: usize, length_at: usize, path: &[u8]| {
            put(&mut header, length_at, &four(path.len())[..2]);
            self.out.extend([&header[..fixed], path, &header[fixed..]].concat());
        };
        match form {
            b'L' => {
                write_named(30, 26, &self.path);
                let Data { bytes, sums, .. } = std::mem::take(&mut self.data);
                self.out.extend(bytes);
                let (member, path, shared) = (self.member, self.path.clone(), header[4..26].into());
                self.entries.push(ZipEntry { member, path, sums, shared, offset });
            }
            b'C' => {
                write_named(46, 28, &self.entries[self.next_entry].path);
                self.centrals.push((offset, self.out.len()));
                self.next_entry += 1;
            }
            _ => {
                let others = header[..148].iter().chain(&header[156..]).chain(b"        ");
                let checksum = others.map(|&byte| u64::from(byte)).sum();
                put_octal(&mut header[148..156], checksum);
                self.out.extend(header);
                if form == b'x' {
                    self.out.extend(padded(&std::mem::take(&mut self.extension)));
                }
            }
        }
        Some(())
    }

    fn fill_tar(&self, form: u8, field: u8, header: &mut [u8]) {
        match (form, field, self.member) {
            (b'h', 0, _) => {
                let kept = if self.split > 0 { self.split } else { usize::MAX };
                let (taken, name) = self.path.split_at(self.path.len().saturating_sub(kept));
                put_text(&mut header[..100], name);
                let prefix = &mut header[345..500];
                let used = prefix.iter().position(|&byte| byte == 0).unwrap_or(155);
                prefix[..used].fill(0);
                put(prefix, 0, taken.split_last().map_or(&[], |it| it.1));
            }
            (b'x', 0, _) => {
                let mut path = self.path.strip_suffix(b"/").unwrap_or(&self.path).to_vec();
                let last_part = path.iter().rposition(|&byte| byte == b'/').map_or(0, |it| it + 1);
                path.splice(last_part..last_part, self.label.clone());
                put_text(&mut header[..100], &path);
            }
            (_, 1, Some(member)) => put_octal(&mut header[100..108], member.mode),
            (_, 2, Some(member)) => put_octal(&mut header[136..148], member.time.0 as u64),
            (b'h', 3, Some(member)) => {
                put_octal(&mut header[124..136], by_kind(member, [member.data.len() as u64, 0, 0]));
            }
            (b'x', 3, _) => put_octal(&mut header[124..136], self.extension.len() as u64),
            (b'h', 4, Some(member)) => header[156] = by_kind(member, *b"052"),
            (b'h', 5, Some(member)) => {
                put_text(&mut header[157..257], by_kind(member, [&[], &[], &member.data]));
            }
            _ => {}
        }
    }

    fn fill_local(&self, field: u8, header: &mut [u8]) {
        match (field, self.member.map(|member| member.time.0)) {
            (0, _) => put(header, 8, &[8 * u8::from(self.data.is_deflated), 0]),
            (1, _) => put(header, 14, &self.data.sums),
            (2, Some(seconds)) => put(header, 10, &dos_time(seconds + self.zone - 86_400)),
            (3 | 4, Some(seconds)) if header[30..].starts_with(b"UT") => {
                put(header, if field == 3 { 35 } else { 39 }, &four(seconds as usize));
            }
            _ => {}
        }
    }

    fn fill_central(&self, field: u8, header: &mut [u8]) {
        let entry = &self.entries[self.next_entry];
        let mode = usize::from(header[40]) + 256 * usize::from(header[41]);
        match (field, entry.member) {
            (0, _) => put(header, 6, &entry.shared),
            (1, _) => put(header, 16, &entry.sums),
            (2, _) => put(header, 42, &four(entry.offset.wrapping_sub(self.origin))),
            (3, Some(member)) if header[46..].starts_with(b"UT") => {
                put(header, 51, &four(member.time.0 as usize));
            }
            (4, Some(member)) => put(header, 40, &four(mode & 0xF000 | member.mode as usize)[..2]),
            (5, Some(member)) => {
                put(header, 40, &four(mode & 0xFFF | by_kind(member, [8, 4, 10]) << 12)[..2]);
            }
            (6, Some(member)) => header[38] = by_kind(member, [0, 16, 0]),
            _ => {}
        }
    }
}
