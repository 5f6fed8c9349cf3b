//! Writes members as a tar, in GNU's format, with a pax record for a time that needs one.

use std::io::{self, BufRead, BufWriter, IsTerminal, Write};
use std::path::Path;

use squeeze::archive::{Archive, Kind, Member, Time};
use tar::{Builder, EntryType, Header};

use crate::arguments::{Extract, existing};
use crate::common::failure::{Failure, Result};
use crate::common::identity::Identity;
use crate::common::output::Output;
use crate::common::report::Report;
use crate::common::streams;
use crate::names;
use crate::reading::{self, Source};

const BLOCK_BYTES: u64 = 512;

pub fn run(source: &Source<'_>, extract: &Extract, tar: &Path, report: &mut Report) -> Result<()> {
    if tar == Path::new("-") {
        let (stdout, name) = (streams::stdout()?, streams::STDOUT.as_ref());
        if stdout.is_terminal() && !extract.force {
            return Err(Failure::new(name, "a tar is not written to a terminal without --force"));
        }
        return write(source, stdout.lock(), name, report);
    }
    if Identity::of(tar).is(|| Identity::of(source.path)) {
        return Err(Failure::new(tar, "is also the input"));
    }
    let mut output = Output::create(tar, existing(extract.force), None)?;
    write(source, &mut output.file, tar, report)?;
    output.finish(None)
}

fn write(source: &Source<'_>, output: impl Write, path: &Path, report: &mut Report) -> Result<()> {
    let failed = |cause| Failure::writing(path, cause);
    let mut output = BufWriter::with_capacity(64 << 10, output);
    for member in source.members() {
        let Some(member) = report.note(member) else { continue };
        let Some(()) = report.note(check(&source.archive, &member, source.path)) else { continue };
        output.write_all(&headers(&member).map_err(failed)?).map_err(failed)?;
        // A failure here leaves the tar without its end, so that no reader takes it for whole.
        reading::copy(&mut source.archive.reader(&member), &mut output)
            .map_err(|it| it.into_failure(source.path, &member, path))?;
        let padding = member.size().wrapping_neg() % BLOCK_BYTES;
        output.write_all(&[0; BLOCK_BYTES as usize][..padding as usize]).map_err(failed)?;
    }
    output.write_all(&[0; 2 * BLOCK_BYTES as usize]).and_then(|()| output.flush()).map_err(failed)
}

/// Whether a member can be written, as far as its name and its first block tell.
fn check(archive: &Archive, member: &Member, path: &Path) -> Result<()> {
    names::below_target(member.name()).map_err(|it| reading::failure(path, member.name(), it))?;
    archive
        .reader(member)
        .fill_buf()
        .map(drop)
        .map_err(|it| reading::failure(path, member.name(), it))
}

/// All that comes before a member's content.
fn headers(member: &Member) -> io::Result<Vec<u8>> {
    let (mut tar, mut header) = (Builder::new(Vec::new()), new_header());
    let time = member.attributes().modified();
    if time.seconds() < 0 || time.nanoseconds() > 0 {
        tar.append_pax_extensions([("mtime", decimal(time).as_bytes())])?;
    }
    let name = names::shown(member);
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
    let mut header = new_header();
    header.as_old_mut().name[..13].copy_from_slice(b"././@LongLink");
    header.set_entry_type(long_kind);
    header.set_size(text.len() as u64 + 1);
    header.set_cksum();
    tar.append(&header, &*[text, &[0]].concat())
}

fn decimal(time: Time) -> String {
    let nanoseconds = i128::from(time.seconds()) * 1_000_000_000 + i128::from(time.nanoseconds());
    let (sign, size) = (if nanoseconds < 0 { "-" } else { "" }, nanoseconds.unsigned_abs());
    format!("{sign}{}.{:09}", size / 1_000_000_000, size % 1_000_000_000)
}
