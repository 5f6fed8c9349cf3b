//! Reads a tar as `tar --ignore-zeros` does: past end blocks and damage, to the end of its input.
//!
//! The `tar` crate does not serve here: it splits pax records at newlines, and knows no sparse
//! file in pax form.

mod data;
mod header;
mod pax;

use std::io::{BufRead, Read};

use data::{Data, Filled, Input};
use header::malformed;
pub use header::{BLOCK_BYTES, Header};
use pax::Records;

use super::compressed::Format;
use super::entry::{Body, Entry, Flaws, Visit, without_slashes};
use super::zip;
use crate::archive::{Attributes, MAX_NAME_BYTES, Time};
use crate::files::error::{Cause, Result};

/// For a pax header or a long name, which is held in memory.
const MAX_EXTENSION_BYTES: u64 = 16 << 20;
const END_BLOCKS: u64 = 2;

pub fn is_header(block: &[u8]) -> bool {
    Header::new(block).is_some()
}

/// What earlier headers have said about the next member.
#[derive(Default)]
struct Extensions {
    pax: Option<Vec<u8>>,
    name: Option<Vec<u8>>,
    target: Option<Vec<u8>>,
}

impl Extensions {
    fn is_empty(&self) -> bool {
        self.pax.is_none() && self.name.is_none() && self.target.is_none()
    }
}

/// The blocks between two headers, or after the last.
#[derive(Default)]
struct Gap {
    leading_zeros: u64,
    /// Whether any block is neither zeros nor a header, and whether one shows a tar, zip or compressor.
    has_junk: bool,
    has_known_junk: bool,
    trailing_zeros: u64,
    ends_mid_block: bool,
}

pub fn read(mut input: Input<'_>, allow_missing_end: bool, visit: &mut Visit<'_>) -> Result<Flaws> {
    let (mut flaws, mut global) = (Flaws::default(), Records::default());
    let (mut extensions, mut is_first) = (Extensions::default(), true);
    loop {
        let offset = input.position();
        let (gap, header) = next_header(&mut input)?;
        let is_lost = match header {
            Some(_) if gap.leading_zeros == 0 && !gap.has_junk => false,
            Some(_) => gap.has_junk || gap.leading_zeros < END_BLOCKS || !extensions.is_empty(),
            None if is_first && gap.has_junk => {
                return Err(Cause::NotBundle { looks_like: None }.into());
            }
            None => gap.hides_last_member(&extensions, allow_missing_end)?,
        };
        if is_lost {
            flaws.first_lost_header.get_or_insert(offset);
            extensions = Extensions::default();
        }
        let Some(header) = header else {
            return Ok(Flaws { has_trailing_bytes: gap.has_junk && !is_lost, ..flaws });
        };
        is_first = false;
        match header.type_flag() {
            b'x' | b'X' => extensions.pax = Some(read_extension(&header, &mut input)?),
            b'L' => extensions.name = Some(read_extension(&header, &mut input)?),
            b'K' => extensions.target = Some(read_extension(&header, &mut input)?),
            b'g' => {
                // As in GNU tar, this takes the place of all earlier global records.
                global = Records::default();
                global.read(&read_extension(&header, &mut input)?)?;
                global.sparse_map.clear();
                // Every member gets a copy.
                if global.has_text_over(MAX_NAME_BYTES) {
                    return Err(malformed("a global pax header has too long a name").into());
                }
            }
            _ => member(&header, std::mem::take(&mut extensions), &global, &mut input, visit)?,
        }
    }
}

fn next_header(input: &mut Input<'_>) -> Result<(Gap, Option<Header>), Cause> {
    let mut gap = Gap::default();
    while let block @ [_, ..] = input.peek(BLOCK_BYTES)? {
        let len = block.len();
        gap.ends_mid_block = len < BLOCK_BYTES;
        if *block == [0; BLOCK_BYTES][..len] {
            gap.trailing_zeros += u64::from(!gap.ends_mid_block);
            gap.leading_zeros += u64::from(!gap.ends_mid_block && !gap.has_junk);
        } else if let Some(header) = Header::new(block) {
            input.consume(len);
            return Ok((gap, Some(header)));
        } else {
            let starts_other = Format::of(block).is_some() || zip::has_signature(block);
            gap.has_known_junk |=
                !gap.has_junk && starts_other || memchr::memmem::find(block, b"ustar").is_some();
            (gap.has_junk, gap.trailing_zeros) = (true, 0);
        }
        input.consume(len);
    }
    Ok((gap, None))
}

impl Gap {
    /// For the gap at the input's end. Fails if the tar was cut.
    fn hides_last_member(
        &self,
        before: &Extensions,
        allow_missing_end: bool,
    ) -> Result<bool, Cause> {
        let has_end_after_junk = self.has_junk && self.trailing_zeros >= END_BLOCKS;
        match self.leading_zeros {
            _ if has_end_after_junk => Ok(true),
            0 if self.has_junk || !before.is_empty() => Err(Cause::CutShort),
            0 if !allow_missing_end => Err(Cause::MissingEnd),
            1 if self.has_junk => Ok(true),
            _ => Ok(self.has_known_junk || !before.is_empty()),
        }
    }
}

fn read_extension(header: &Header, input: &mut Input<'_>) -> Result<Vec<u8>, Cause> {
    if header.size > MAX_EXTENSION_BYTES {
        return Err(malformed("a pax header or a long name has over 16 MiB"));
    }
    let (mut data, mut bytes) = (Data::new(input, header.size), Vec::new());
    data.read_to_end(&mut bytes)?;
    data.finish().map(|()| bytes)
}

fn member(
    header: &Header,
    extensions: Extensions,
    global: &Records,
    input: &mut Input<'_>,
    visit: &mut Visit<'_>,
) -> Result<()> {
    let mut records = global.clone();
    records.read(extensions.pax.as_deref().unwrap_or_default())?;
    let long = |text: Option<Vec<u8>>| text.map(|text| header::text(&text).to_vec());
    let name = records.sparse_name.or(records.path).or(long(extensions.name));
    let name = name.unwrap_or_else(|| header.name());
    let target = records.target.or(long(extensions.target));
    let target = target.as_deref().unwrap_or(header.target());
    let time = records.time.map_or_else(|| header.seconds().map(|it| Time::new(it, 0)), Ok)?;
    let attributes = Attributes::new(header.mode()?, time);

    let flag = header.type_flag();
    let gnu_map = (flag == b'S').then(|| data::read_gnu_map(header, input)).transpose()?;
    // A folder's size is only a hint at its room on disk.
    let stored = if flag == b'5' { 0 } else { records.size.unwrap_or(header.size) };
    let mut data = Data::new(input, stored);
    let mut visit =
        |body: Body<'_>| visit(Entry { name: without_slashes(&name), attributes, body });
    match flag {
        b'V' => {}
        b'5' | b'D' => visit(Body::Folder)?,
        0 | b'0' | b'7' if name.ends_with(b"/") => visit(Body::Folder)?,
        b'1' => visit(Body::HardLink(target))?,
        b'2' => visit(Body::Link(target))?,
        b'3' | b'4' | b'6' => visit(Body::Special)?,
        b'M' => visit(Body::Unreadable(Cause::Unsupported(
            "not packed: it is the rest of a file from another volume",
        )))?,
        _ => {
            let is_known = matches!(flag, 0 | b'0' | b'7' | b'S');
            let warning = (!is_known).then_some(Cause::UnknownType(flag));
            let sparse = match (records.sparse_version, records.sparse_size) {
                (0, None) if records.sparse_map.is_empty() => gnu_map,
                (0, Some(size)) => Some((records.sparse_map, size)),
                (1, Some(size)) => Some((data.read_map()?, size)),
                _ => return Err(malformed("a sparse file is in an unknown form").into()),
            };
            let stored = data.left();
            match sparse {
                Some((map, size)) => {
                    let content = &mut Filled::new(&mut data, stored, &map, size)?;
                    visit(Body::File { size, content, warning })?
                }
                None => visit(Body::File { size: stored, content: &mut data, warning })?,
            }
        }
    }
    Ok(data.finish()?)
}
