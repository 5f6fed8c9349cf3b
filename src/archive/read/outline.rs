//! Lists a folder down to some depth, with the folders that only their members' names imply.

use std::num::NonZeroUsize;

use super::{Archive, Reading};
use crate::archive::member::{Kind, Member};
use crate::archive::names;
use crate::error::Result;

/// What an [outline](Archive::outline) lists.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Listed {
    /// A file, a link, or a folder that has a member.
    Member(Member),
    /// The name of a folder that has none, but has members below it.
    ImpliedFolder(Vec<u8>),
}

impl Listed {
    /// The whole name, without a `/` at its end.
    pub fn name(&self) -> &[u8] {
        match self {
            Self::Member(member) => member.name(),
            Self::ImpliedFolder(name) => name,
        }
    }
}

impl Archive {
    /// A folder's member, if it has one, and what lies up to `depth` levels below it, in the order of
    /// the names. `.` is the whole archive. It skips the pages of the index that lie deeper, and a
    /// damaged one gives one error.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # let mut writer = ArchiveWriter::new(std::io::Cursor::new(Vec::new()), Default::default())?;
    /// writer.add("npm/a-1.0/index.js", Attributes::FILE, b"")?;
    /// writer.add("readme", Attributes::FILE, b"")?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// let listed: Vec<Listed> = archive.outline(".", 2.try_into()?).collect::<Result<_, _>>()?;
    /// let names: Vec<&[u8]> = listed.iter().map(Listed::name).collect();
    /// assert_eq!(names, [&b"npm"[..], b"npm/a-1.0", b"readme"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn outline(
        &self,
        folder: impl AsRef<[u8]>,
        depth: NonZeroUsize,
    ) -> impl Iterator<Item = Result<Listed>> {
        let outline = Outline::new(folder.as_ref(), depth);
        let members = outline.members_that_tell(&self.reading());
        outline.of(members)
    }

    /// The same of only the members that are `wanted`, for which it reads all below the folder.
    pub fn outline_of(
        &self,
        folder: impl AsRef<[u8]>,
        depth: NonZeroUsize,
        mut wanted: impl FnMut(&Member) -> bool,
    ) -> impl Iterator<Item = Result<Listed>> {
        let outline = Outline::new(folder.as_ref(), depth);
        let members = self.members_within(&outline.folder);
        outline.of(members.filter(move |member| member.as_ref().map_or(true, &mut wanted)))
    }
}

struct Outline {
    folder: Vec<u8>,
    depth: usize,
    /// The last name that was listed, and whether it is a folder's.
    last: Option<(Vec<u8>, bool)>,
}

impl Outline {
    fn new(folder: &[u8], depth: NonZeroUsize) -> Self {
        Self { folder: names::without_slash(folder).into(), depth: depth.get(), last: None }
    }

    /// The members of the folder's pages, less each page that starts in the same deepest folder as
    /// the pages on both sides of it.
    fn members_that_tell(&self, reading: &Reading) -> impl Iterator<Item = Result<Member>> + use<> {
        let (root, folder) = (reading.root(), self.folder.clone());
        let deepest = |index: usize| {
            let name = &root.pages.get(index)?.first_name;
            names::folders_below(name, &folder).nth(self.depth - 1)
        };
        let all = root.pages_within(&folder);
        let tells = |&index: &usize| {
            let own = deepest(index).filter(|_| index > all.start);
            own.is_none() || deepest(index - 1) != own || deepest(index + 1) != own
        };
        let pages: Vec<usize> = all.clone().filter(tells).collect();
        let reading = reading.prefetching_pages(pages.iter().copied());
        let mut is_reachable = true;
        let pages = pages.into_iter().map_while(move |index| {
            let page = is_reachable.then(|| reading.passing_page(index))?;
            is_reachable = page.is_ok() || reading.source.check_reachable().is_ok();
            Some(page)
        });
        pages.flat_map(move |page| match page {
            Ok(page) => {
                let within = page.members.iter().filter(|it| names::is_within(it.name(), &folder));
                within.cloned().map(Ok).collect()
            }
            Err(cause) => vec![Err(cause)],
        })
    }

    fn of(
        mut self,
        members: impl Iterator<Item = Result<Member>>,
    ) -> impl Iterator<Item = Result<Listed>> {
        members.flat_map(move |member| match member {
            Ok(member) => self.add(member).into_iter().map(Ok).collect(),
            Err(cause) => vec![Err(cause)],
        })
    }

    /// The folders that a member is the first to imply, and itself unless it lies too deep.
    fn add(&mut self, member: Member) -> Vec<Listed> {
        let (name, key) = (member.name(), names::key(member.name()));
        let is_listed = |folder: &[u8]| {
            self.last.as_ref().is_some_and(|(last, is_folder)| {
                let last = names::key(last);
                last.strip_prefix(folder)
                    .is_some_and(|it| it.first().map_or(*is_folder, |&it| it == b'/'))
            })
        };
        let (mut listed, mut levels) = (Vec::new(), 0);
        for folder in names::folders_below(name, &self.folder).take(self.depth) {
            levels += 1;
            if !is_listed(folder) {
                listed.push(Listed::ImpliedFolder(
                    name[..name.len() - key.len() + folder.len()].into(),
                ));
            }
        }
        let is_folder = levels == self.depth || member.kind() == Kind::Folder;
        listed.extend((levels < self.depth).then_some(Listed::Member(member)));
        if let Some(last) = listed.last() {
            self.last = Some((last.name().into(), is_folder));
        }
        listed
    }
}
