//! Writes members as a tar, in GNU's format, with a pax record for a time that needs one.

use std::cell::RefCell;
use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;

use tar::{Builder, EntryType, Header};

use super::copy::copy;
use super::error::{Cause, Error, Notice, Notify, Result};
use super::names;
use crate::archive::{Archive, Kind, Member, MemberReader, Time};

const BLOCK_BYTES: usize = 512;

/// How [`write_tar`] names members and ends the tar.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TarOptions {
    /// How many leading parts each name loses. A member that has no more is left out.
    pub strip_components: usize,
    /// End the tar as a whole one even if a member failed. By default it is then cut short, so
    /// that whatever reads it from a pipe fails too.
    pub always_end: bool,
}

/// Writes `members` as a tar, and returns how many it did. Owners are all root.
///
/// A member that is damaged from its start, or has `..` in its name, comes as a notice and is left
/// out. Damage further on in one is an error, as its header has been written.
///
/// ```
/// # use squeeze::archive::{Archive, ArchiveWriter, Attributes};
/// # let mut writer = ArchiveWriter::new(std::io::Cursor::new(Vec::new()), Default::default())?;
/// # writer.add("src/a.c", Attributes::FILE, b"int a;\n")?;
/// # let archive = Archive::new(writer.finish()?.into_inner())?;
/// use squeeze::files::{Notice, TarOptions, write_tar};
///
/// let mut tar = Vec::new();
/// write_tar(&archive, archive.members(), &mut tar, &TarOptions::default(), Notice::strict)?;
/// assert!(tar.starts_with(b"src/a.c"));
/// # Ok::<(), squeeze::files::Error>(())
/// ```
pub fn write_tar<E: Into<Error>>(
    archive: &Archive,
    members: impl IntoIterator<Item = Result<Member, E>>,
    mut output: impl Write,
    options: &TarOptions,
    mut notify: impl FnMut(Notice<'_>) -> Result<()>,
) -> Result<u64> {
    let output = BufWriter::with_capacity(64 << 10, &mut output as &mut dyn Write);
    let (count, has_lost, is_mid_member) = Default::default();
    let mut tar = Tar { output, options, notify: &mut notify, count, has_lost, is_mid_member };
    let written = tar.members(archive, &mut members.into_iter().map(|it| it.map_err(E::into)));
    let ended = tar.end(written.is_ok());
    written.and(ended).map(|()| tar.count)
}

struct Tar<'a, 'b> {
    output: BufWriter<&'a mut dyn Write>,
    options: &'a TarOptions,
    notify: &'a mut Notify<'b>,
    count: u64,
    has_lost: bool,
    is_mid_member: bool,
}

impl Tar<'_, '_> {
    fn members(
        &mut self,
        archive: &Archive,
        members: &mut dyn Iterator<Item = Result<Member>>,
    ) -> Result<()> {
        // The archive takes members ahead of those that it reads, so both ends tell of failures.
        let state = RefCell::new((self, Ok(())));
        let sound = members.map_while(|member| {
            let (tar, result) = &mut *state.borrow_mut();
            result.as_ref().ok()?;
            Some(member.map_err(|failure| *result = tar.lose(failure)).ok())
        });
        archive.read_in_order(sound.flatten(), |member, content| {
            let (tar, result) = &mut *state.borrow_mut();
            if result.is_ok() {
                *result = tar.member(member, content);
            }
            if result.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        state.into_inner().1
    }

    fn lose(&mut self, failure: Error) -> Result<()> {
        self.has_lost = true;
        (self.notify)(Notice::Failed(failure))
    }

    fn member(&mut self, member: &Member, content: &mut MemberReader) -> Result<()> {
        let Some(name) = names::strip(member.name(), self.options.strip_components) else {
            return Ok(());
        };
        let first = match names::below_target(name).and_then(|_| Ok(content.next_part()?)) {
            Ok(first) => first,
            Err(cause) => return self.lose(Error::of_member(member.name(), cause)),
        };
        let headers = headers(name, member).map_err(Cause::writing)?;
        self.is_mid_member = true;
        self.write(&[&headers, first])?;
        copy(member, content, &mut self.output)?;
        self.write(&[&[0; BLOCK_BYTES][..member.size().wrapping_neg() as usize % BLOCK_BYTES]])?;
        (self.count, self.is_mid_member) = (self.count + 1, false);
        (self.notify)(Notice::Done(member.name(), member.kind()))
    }

    fn write(&mut self, parts: &[&[u8]]) -> Result<()> {
        Ok(parts.iter().try_for_each(|part| self.output.write_all(part)).map_err(Cause::writing)?)
    }

    fn end(&mut self, is_done: bool) -> Result<()> {
        if is_done && (!self.has_lost || self.options.always_end) {
            self.write(&[&[0; 2 * BLOCK_BYTES]])?;
        } else if !self.is_mid_member {
            // GNU tar does not miss the end blocks, but it does miss a name that was announced.
            self.write(&[long_header(EntryType::GNULongName, BLOCK_BYTES as u64).as_bytes()])?;
        }
        Ok(self.output.flush().map_err(Cause::writing)?)
    }
}

/// All that comes before a member's content.
fn headers(name: &[u8], member: &Member) -> io::Result<Vec<u8>> {
    let (mut tar, mut header) = (Builder::new(Vec::new()), new_header());
    let time = member.attributes().modified();
    if time.seconds() < 0 || time.nanoseconds() > 0 {
        tar.append_pax_extensions([("mtime", decimal(time).as_bytes())])?;
    }
    let name = [name, if member.kind() == Kind::Folder { b"/" } else { b"" }].concat();
    let name =
        name.iter().position(|&byte| byte != b'/').map_or(&b"./"[..], |start| &name[start..]);
    let (fields, target) = (header.as_old_mut(), member.target().unwrap_or_default());
    set_text(&mut fields.name, name, EntryType::GNULongName, &mut tar)?;
    set_text(&mut fields.linkname, target, EntryType::GNULongLink, &mut tar)?;
    header.set_entry_type(match member.kind() {
        Kind::Folder => EntryType::Directory,
        Kind::Link => EntryType::Symlink,
        _ => EntryType::Regular,
    });
    header.set_mode(member.attributes().mode());
    header.set_mtime(time.seconds().max(0) as u64);
    header.set_size(member.size());
    header.set_cksum();
    Ok([tar.get_ref(), &header.as_bytes()[..]].concat())
}

fn new_header() -> Header {
    let mut header = Header::new_gnu();
    header.set_mode(0);
    header.set_uid(0);
    header.set_gid(0);
    header
}

/// The `tar` crate's own setters would tidy the name.
fn set_text(
    field: &mut [u8; 100],
    text: &[u8],
    long_kind: EntryType,
    tar: &mut Builder<Vec<u8>>,
) -> io::Result<()> {
    field.iter_mut().zip(text).for_each(|(slot, &byte)| *slot = byte);
    if text.len() <= field.len() {
        return Ok(());
    }
    tar.append(&long_header(long_kind, text.len() as u64 + 1), &*[text, &[0]].concat())
}

fn long_header(kind: EntryType, size: u64) -> Header {
    let mut header = new_header();
    header.as_old_mut().name[..13].copy_from_slice(b"././@LongLink");
    header.set_entry_type(kind);
    header.set_size(size);
    header.set_cksum();
    header
}

fn decimal(time: Time) -> String {
    let nanoseconds = i128::from(time.seconds()) * 1_000_000_000 + i128::from(time.nanoseconds());
    let (sign, size) = (if nanoseconds < 0 { "-" } else { "" }, nanoseconds.unsigned_abs());
    format!("{sign}{}.{:09}", size / 1_000_000_000, size % 1_000_000_000)
}
