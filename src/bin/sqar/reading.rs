//! What the commands that read share: opening, choosing members, and copying one out.

use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use squeeze::Error;
use squeeze::archive::{Archive, Kind, Member, MemberReader};

use crate::arguments::Limit;
use crate::common::failure::{About, Failure, Result};
use crate::common::memory;
use crate::common::options::Shared;
use crate::common::terminal::Escaped;
use crate::names;

pub fn open(path: &Path) -> Result<Archive> {
    memory::working_on(path);
    if path == Path::new("-") || path.metadata().is_ok_and(|file| !is_seekable(&file)) {
        return Err(Failure::new(path, "not a sqar archive: that must be a file"));
    }
    Archive::open(path).map_err(|cause| {
        let advice = match cause {
            Error::NotArchive { looks_like: Some(other) } => match other {
                "tar" => "; `sqar create --from-tar FILE NEW.sqar` converts it",
                "squeeze" => "; run `squeeze -d`",
                "zip" => "; run `unzip`",
                "7z" => "; run `7z x`",
                _ => "; decompress it, and pipe the tar to `sqar create --from-tar - NEW.sqar`",
            },
            _ => "",
        };
        Failure::new(path, format_args!("{cause}{advice}"))
    })
}

/// To open a named pipe would wait for a writer.
fn is_seekable(file: &std::fs::Metadata) -> bool {
    #[cfg(unix)]
    if std::os::unix::fs::FileTypeExt::is_block_device(&file.file_type()) {
        return true;
    }
    file.is_file()
}

pub fn failure(archive: &Path, name: &[u8], cause: impl Display) -> Failure {
    Failure::new(archive, format_args!("{}: {cause}", Escaped(name)))
}

pub fn missing(archive: &Path, name: &[u8]) -> Failure {
    failure(archive, name, "no such member; `sqar list` shows the names")
}

pub fn is_selected(member: &Member, shared: &Shared) -> bool {
    names::is_selected(member.name(), member.kind() == Kind::Folder, shared)
}

impl Limit {
    /// The sizes are not looked at if there is no limit.
    pub fn check(&self, archive: &Path, sizes: impl Iterator<Item = u64>) -> Result<()> {
        let Some(limit) = self.max_size else { return Ok(()) };
        let mut sizes = sizes;
        let left = sizes.try_fold(limit, u64::checked_sub);
        left.map(drop).ok_or(Error::TooLarge { limit }).about(archive)
    }
}

/// An archive, and the members of it that the user asked for.
pub struct Source<'a> {
    pub archive: Archive,
    pub path: &'a Path,
    /// None lies within another.
    names: Vec<&'a [u8]>,
    shared: &'a Shared,
}

impl<'a> Source<'a> {
    pub fn open(path: &'a Path, names: &'a [OsString], shared: &'a Shared) -> Result<Self> {
        let tidy = |name: &'a OsString| {
            let path = Path::new(name);
            (path.strip_prefix(".").unwrap_or(path), name.as_encoded_bytes())
        };
        let mut names: Vec<_> = names.iter().map(tidy).collect();
        names.sort_unstable();
        let archive = open(path)?;
        let is_there = |name| archive.members_within(name).next().is_some();
        names.dedup_by(|later, earlier| later.0.starts_with(earlier.0) && is_there(later.1));
        Ok(Self { archive, path, names: names.into_iter().map(|name| name.1).collect(), shared })
    }

    /// In the order of their names, with a failure for each name that is not there.
    pub fn members(&self) -> impl Iterator<Item = Result<Member>> {
        let all = self.names.is_empty().then(|| self.archive.members()).into_iter().flatten();
        let named = self.names.iter().flat_map(|&name| {
            let mut members = self.archive.members_within(name).peekable();
            let absence =
                (name.is_empty() || members.peek().is_none()).then(|| missing(self.path, name));
            let members = absence.is_none().then_some(members).into_iter().flatten();
            absence.map(Err).into_iter().chain(members.map(|member| member.about(self.path)))
        });
        let members = all.map(|member| member.about(self.path)).chain(named);
        members.filter(|member| member.as_ref().map_or(true, |it| is_selected(it, self.shared)))
    }

    pub fn sizes(&self) -> impl Iterator<Item = u64> {
        self.members().flatten().map(|member| member.size())
    }
}

pub enum CopyError {
    Reading(Error),
    Writing(io::Error),
}

impl CopyError {
    pub fn into_failure(self, archive: &Path, member: &Member, output: &Path) -> Failure {
        match self {
            Self::Reading(cause) => failure(archive, member.name(), cause),
            Self::Writing(cause) => Failure::writing(output, cause),
        }
    }
}

pub fn copy(
    content: &mut MemberReader,
    output: &mut impl Write,
) -> std::result::Result<(), CopyError> {
    while let part @ [_, ..] = content.next_part().map_err(CopyError::Reading)? {
        output.write_all(part).map_err(CopyError::Writing)?;
    }
    Ok(())
}
