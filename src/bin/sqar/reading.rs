//! What the commands that read share: an archive, and the members that were asked for.

use std::any::Any;
use std::borrow::Cow;
use std::ffi::OsString;
use std::fmt::Display;
use std::num::NonZeroUsize;
use std::path::Path;

use squeeze::archive::{Archive, Listed, Member};
use squeeze::files::{self, Cause};

use crate::common::failure::{Failure, Result};
use crate::common::options::Shared;
use crate::names;
use crate::web::Web;

pub fn failure(archive: &Path, name: &[u8], cause: impl Display + Any) -> Failure {
    Failure::about(archive, Some(name), &cause)
}

pub fn missing(name: &[u8]) -> files::Error {
    let mut error = files::Error::from(Cause::NoSuchMember);
    error.member = Some(name.into());
    error
}

pub fn is_selected(member: &Member, shared: &Shared) -> bool {
    shared.selection().takes(member.name(), member.kind())
}

/// An archive, and the members of it that the user asked for.
pub struct Source<'a> {
    pub archive: Archive,
    pub path: &'a Path,
    /// None lies within another.
    names: Vec<Cow<'a, [u8]>>,
    shared: &'a Shared,
}

impl<'a> Source<'a> {
    pub fn open(
        path: &'a Path,
        names: &'a [OsString],
        web: &Web,
        shared: &'a Shared,
    ) -> Result<Self> {
        let archive = web.open(path)?.with_threads(shared.threads());
        let tidy = |name: &'a OsString| {
            let path = Path::new(name);
            (path.strip_prefix(".").unwrap_or(path), names::given(name, Some(&archive)))
        };
        let mut names: Vec<_> = names.iter().map(tidy).collect();
        names.sort_unstable();
        names.dedup_by(|later, earlier| later.0.starts_with(earlier.0) && has(&archive, &later.1));
        Ok(Self { archive, path, names: names.into_iter().map(|name| name.1).collect(), shared })
    }

    /// Fails if a name is not there.
    pub fn check_names(&self) -> Result<()> {
        let absent = self.names.iter().find(|name| !has(&self.archive, name));
        absent.map_or(Ok(()), |name| Err(Failure::of(self.path, missing(name))))
    }

    /// In the order of their names, with an error for each name that is not there.
    pub fn members(&self) -> impl Iterator<Item = files::Result<Member>> {
        let all = self.names.is_empty().then(|| self.archive.members()).into_iter().flatten();
        let named = self.names.iter().flat_map(|name| {
            let mut members = self.archive.members_within(name).peekable();
            let absence = (name.is_empty() || members.peek().is_none()).then(|| missing(name));
            let members = absence.is_none().then_some(members).into_iter().flatten();
            absence.map(Err).into_iter().chain(members.map(|member| Ok(member?)))
        });
        let members = all.map(|member| Ok(member?)).chain(named);
        members.filter(|member| member.as_ref().map_or(true, |it| is_selected(it, self.shared)))
    }

    /// The same, down to a depth below each name, and with the folders that are only implied.
    pub fn outline(&self, depth: NonZeroUsize) -> impl Iterator<Item = files::Result<Listed>> {
        let all = self.names.is_empty().then_some(&b"."[..]);
        let names = self.names.iter().map(|name| &**name).chain(all);
        names.flat_map(move |name| -> Box<dyn Iterator<Item = files::Result<Listed>>> {
            if !self.names.is_empty() && !has(&self.archive, name) {
                return Box::new(std::iter::once(Err(missing(name))));
            }
            if self.shared.selection().takes_all() {
                return Box::new(self.archive.outline(name, depth).map(|it| Ok(it?)));
            }
            let wanted = |member: &Member| is_selected(member, self.shared);
            Box::new(self.archive.outline_of(name, depth, wanted).map(|it| Ok(it?)))
        })
    }

    pub fn sizes(&self) -> impl Iterator<Item = u64> {
        self.members().flatten().map(|member| member.size())
    }
}

pub fn has(archive: &Archive, name: &[u8]) -> bool {
    !name.is_empty() && archive.members_within(name).next().is_some()
}
