//! The folders that a search takes for releases, and each member's place among them.

use std::collections::{HashMap, HashSet};
use std::sync::OnceLock;

use crate::archive::member::{Kind, Member};
use crate::archive::names::{self, Rank, ReleaseFinder};
use crate::archive::read::{Archive, Reading};
use crate::error::{Error, Result};

impl Archive {
    /// The folders below this one, at any depth, whose names have a version, by series and then by
    /// version. None lies in another. `.` is the whole archive. Of a damaged page of the index,
    /// only the first name counts.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # let mut writer = ArchiveWriter::new(std::io::Cursor::new(Vec::new()), Default::default())?;
    /// writer.add("npm/a/a-1.10/lib/v2/x.js", Attributes::FILE, b"")?;
    /// writer.add("npm/a/a-1.9/x.js", Attributes::FILE, b"")?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// assert_eq!(archive.releases_under("npm")?, [&b"npm/a/a-1.9"[..], b"npm/a/a-1.10"]);
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn releases_under(&self, folder: impl AsRef<[u8]>) -> Result<Vec<Vec<u8>>> {
        let folder = names::without_slash(folder.as_ref());
        let mut releases = find(&self.reading(), folder)?.into_releases();
        let ranks = names::ranks(&releases);
        releases.sort_by_cached_key(|name| ranks[name]);
        Ok(releases)
    }
}

/// A damaged page, which a search reports, counts as its first name. So a release whose pages are all
/// lost still breaks the runs.
fn find(reading: &Reading, folder: &[u8]) -> Result<ReleaseFinder> {
    let (mut finder, root) = (ReleaseFinder::under(folder), reading.root());
    let (mut last, mut next_page) = (None::<Member>, root.page_of(folder));
    for member in reading.members_within(folder) {
        match member {
            Ok(member) => {
                finder.note(member.name(), member.kind() == Kind::Folder);
                last = Some(member);
            }
            Err(Error::Damaged(_) | Error::Checksum { .. }) => {
                let lost = last.take().map_or(next_page, |last| root.page_of(last.name()) + 1);
                let first_name = root.pages.get(lost).map(|page| &*page.first_name);
                if let Some(name) = first_name.filter(|name| names::is_within(name, folder)) {
                    finder.note(name, true);
                }
                next_page = lost + 1;
            }
            Err(cause) => return Err(cause),
        }
    }
    Ok(finder)
}

pub enum Releases {
    /// The top folders. They are read only once something has matched.
    Top(OnceLock<TopFolders>),
    /// The folders with versions, below a query's folder.
    Under(HashMap<Vec<u8>, Rank>),
}

pub struct TopFolders {
    ranks: HashMap<Vec<u8>, Rank>,
    /// Those that are no release, but hold several.
    mirrors: HashSet<Vec<u8>>,
}

impl Releases {
    pub fn new(reading: &Reading, under: Option<&[u8]>) -> Result<Self> {
        Ok(match under {
            Some(folder) => Self::Under(names::ranks(&find(reading, folder)?.into_releases())),
            None => Self::Top(OnceLock::new()),
        })
    }

    /// It must come before [`Self::rank_of`] and [`Self::is_mirror`].
    pub fn read_ranks(&self, reading: &Reading) -> Result<()> {
        if let Self::Top(read) = self
            && read.get().is_none()
        {
            let tops = find(reading, &[])?.into_tops();
            let mirrors = tops.iter().filter(|top| top.releases() > 1).map(|top| top.name.clone());
            let mirrors = mirrors.collect();
            let ranks = names::ranks(&tops.into_iter().map(|top| top.name).collect::<Vec<_>>());
            read.get_or_init(|| TopFolders { ranks, mirrors });
        }
        Ok(())
    }

    /// A file's release, which is empty if there is none, and its path below that.
    pub fn split<'a>(&self, file: &'a Member) -> (&'a [u8], &'a [u8]) {
        let Self::Under(ranks) = self else { return names::split_release(file.name(), false) };
        let name = names::key(file.name());
        let release = names::folders_below(name, &[]).find(|&folder| ranks.contains_key(folder));
        release.map_or((&[], name), |release| (release, &name[release.len() + 1..]))
    }

    /// The path, in a form that sorts as members do.
    pub fn sort_key(&self, file: &Member) -> Vec<u8> {
        self.split(file).1.iter().map(|&byte| if byte == b'/' { 0 } else { byte }).collect()
    }

    pub fn rank_of(&self, file: &Member) -> Option<Rank> {
        let ranks = match self {
            Self::Top(read) => &read.get()?.ranks,
            Self::Under(ranks) => ranks,
        };
        ranks.get(self.split(file).0).copied()
    }

    pub fn is_mirror(&self, folder: &[u8]) -> bool {
        matches!(self, Self::Top(read) if read.get().is_some_and(|it| it.mirrors.contains(folder)))
    }
}
