//! The originals that a writer adds and removes, and the rule that keeps the others whole: a release
//! that has an original cannot change. It can only go, and then its originals go too.

use std::collections::{BTreeMap, BTreeSet};

use super::catalog::{Catalog, ContentId};
use super::staged::{Fate, Staged, new_ancestors};
use crate::archive::format::original::{Description, Original, PARTS, part_name};
use crate::archive::member::{Attributes, Kind, MemberInfo};
use crate::archive::names;
use crate::archive::read::Reading;
use crate::error::{Error, Result};

/// What is known of an original before it is committed.
pub struct NewOriginal {
    pub name: Vec<u8>,
    pub attributes: Attributes,
    pub description: Description,
}

#[derive(Default)]
pub struct StagedOriginals {
    /// The changes to their index.
    pub entries: Staged,
    /// That index in the archive that is appended to.
    pub old: Option<Reading>,
    /// The new originals' names, by the folders of their releases.
    releases: BTreeMap<Vec<u8>, Vec<Vec<u8>>>,
    /// The name of the last one that was imported.
    #[cfg(feature = "files")]
    pub latest: Vec<u8>,
}

fn refusal(member: &[u8], original: &[u8]) -> Error {
    Error::HasOriginal { member: member.into(), original: original.into() }
}

/// What the keys below a name start with.
fn start_below(name: &[u8]) -> Vec<u8> {
    match names::key(name) {
        [] => Vec::new(),
        key => [key, b"/"].concat(),
    }
}

impl StagedOriginals {
    pub fn new(old: Option<&Reading>) -> Self {
        let old = old.filter(|old| old.archive.has_originals());
        Self { old: old.map(|old| old.archive.original_index().reading()), ..Self::default() }
    }

    /// It takes the place of one with its name.
    pub fn put(&mut self, new: NewOriginal, parts: [ContentId; PARTS.len()]) -> Result<()> {
        let NewOriginal { name, attributes, description } = new;
        let link = MemberInfo::new(&name, Kind::Link, attributes, &description.encode())?;
        let file = |part| {
            let attributes = Attributes::new(Attributes::FILE.mode(), attributes.modified());
            MemberInfo::new(&part_name(&name, part), Kind::File, attributes, &[])
        };
        let files = PARTS.into_iter().map(file).collect::<Result<Vec<_>>>()?;
        self.remove(&name)?;
        self.entries.put(link, ContentId::EMPTY);
        files.into_iter().zip(parts).for_each(|(file, part)| self.entries.put(file, part));
        if let Some(folder) = description.release.and_then(|it| it.folder(&name)) {
            self.releases.entry(names::key(folder).into()).or_default().push(name.clone());
        }
        Ok(())
    }

    /// Returns whether there was one of this name.
    pub fn remove(&mut self, name: &[u8]) -> Result<bool> {
        let Some(description) = self.describe(name)? else { return Ok(false) };
        if let Some(folder) = description.release.and_then(|it| it.folder(names::key(name)))
            && let Some(originals) = self.releases.get_mut(folder)
        {
            originals.retain(|it| names::compare(it, name).is_ne());
            if originals.is_empty() {
                self.releases.remove(folder);
            }
        }
        self.entries.remove(name, self.old.as_ref()).map(|_| true)
    }

    /// The original that has this name now, whether it is old or was added.
    pub fn describe(&self, name: &[u8]) -> Result<Option<Description>> {
        if let Some(added) = self.entries.find(name) {
            return Ok(added.info.target().and_then(Description::decode));
        }
        Ok(self.kept(name)?.map(|it| it.description))
    }

    /// The old original of that name, if it is still in force.
    pub fn kept(&self, name: &[u8]) -> Result<Option<Original>> {
        let old = self.old.as_ref().map(|old| old.find_original(name)).transpose()?.flatten();
        Ok(old.filter(|it| self.keeps(it)))
    }

    fn keeps(&self, old: &Original) -> bool {
        self.entries.keeps(&old.parts[0])
    }

    /// The old originals that are still in force, and whose names start so.
    pub fn kept_starting(&self, start: &[u8]) -> Result<Vec<Original>> {
        let Some(old) = &self.old else { return Ok(Vec::new()) };
        Ok(old.originals_starting(start)?.into_iter().filter(|it| self.keeps(it)).collect())
    }

    /// The old originals that are still in force, and whose release is this folder.
    fn kept_of(&self, folder: &[u8]) -> Result<Vec<Original>> {
        let mut originals = self.kept_starting(&[folder, b"."].concat())?;
        originals.extend(self.kept(folder)?);
        originals.retain(|it| it.release().is_some_and(|it| names::compare(it, folder).is_eq()));
        Ok(originals)
    }

    /// The names of the originals, old or new, whose release is this folder.
    #[cfg(feature = "files")]
    pub fn of_release(&self, folder: &[u8]) -> Result<Vec<Vec<u8>>> {
        let old = self.kept_of(folder)?.into_iter().map(|it| it.name().to_vec());
        Ok(old.chain(self.releases.get(names::key(folder)).cloned().unwrap_or_default()).collect())
    }

    /// The names of the originals, old or new, whose releases lie at or below a name.
    pub fn of_releases_within(&self, name: &[u8]) -> Result<Vec<Vec<u8>>> {
        let mut old = self.kept_of(name)?;
        old.extend(self.kept_starting(&start_below(name))?);
        let old = old.iter().filter(|it| it.release().is_some()).map(|it| it.name().to_vec());
        Ok(old.chain(self.new_within(name)).collect())
    }

    fn new_within(&self, name: &[u8]) -> Vec<Vec<u8>> {
        let (key, below) = (names::key(name), start_below(name));
        let below = self.releases.range(below.clone()..).take_while(|it| it.0.starts_with(&below));
        let own = self.releases.get(key);
        own.into_iter().chain(below.map(|it| it.1)).flatten().cloned().collect()
    }

    /// Fails if a name lies below the folder of a new original's release.
    pub fn check_outside(&self, name: &[u8]) -> Result<()> {
        let mut above = new_ancestors(names::key(name), &[]).filter_map(|it| self.releases.get(it));
        above.next().map_or(Ok(()), |originals| Err(refusal(name, &originals[0])))
    }

    /// Fails if a name lies in a new original's release, or such a release lies below it.
    pub fn check_apart(&self, name: &[u8]) -> Result<()> {
        self.check_outside(name)?;
        self.new_within(name).first().map_or(Ok(()), |original| Err(refusal(name, original)))
    }

    /// Fails if this member would change the release of a new original.
    pub fn check_new(&self, member: &MemberInfo) -> Result<()> {
        let name = member.name();
        match member.kind() {
            _ if self.releases.is_empty() => Ok(()),
            Kind::Folder if !self.releases.contains_key(names::key(name)) => {
                self.check_outside(name)
            }
            _ => self.check_apart(name),
        }
    }

    /// Removes the old originals whose releases have gone, and fails if one has changed.
    pub fn settle(&mut self, staged: &Staged, catalog: &Catalog, old: &Reading) -> Result<()> {
        if self.old.is_none() {
            return Ok(());
        }
        let mut seen = BTreeSet::new();
        for original in self.near(staged)? {
            let Some(folder) = original.release() else { continue };
            if seen.insert(original.name().to_vec())
                && has_gone(folder, staged, catalog, old)?
                    .map_err(|member| refusal(&member, original.name()))?
            {
                self.remove(original.name())?;
            }
        }
        Ok(())
    }

    /// The old originals whose releases a change may reach. Some come twice.
    fn near(&self, staged: &Staged) -> Result<Vec<Original>> {
        let (mut originals, mut before) = (Vec::new(), &[][..]);
        for (name, reaches_below) in staged.changed_names() {
            let name = names::key(name);
            for folder in new_ancestors(name, before).chain([name]) {
                originals.extend(self.kept_of(folder)?);
            }
            if reaches_below {
                originals.extend(self.kept_starting(&start_below(name))?);
            }
            before = name;
        }
        Ok(originals)
    }
}

/// Whether all of an old folder has gone or all is as it was; or else a name that has changed.
fn has_gone(
    folder: &[u8],
    staged: &Staged,
    catalog: &Catalog,
    old: &Reading,
) -> Result<Result<bool, Vec<u8>>> {
    let (mut has_all_gone, mut changed) = (true, None);
    for member in old.members_within(folder) {
        let member = member?;
        let fate = staged.fate(&member);
        has_all_gone &= matches!(fate, Fate::Gone);
        let is_same = match fate {
            Fate::Kept => true,
            Fate::Gone => false,
            Fate::Replaced(new) => {
                new.info == member.info && catalog.stored(new.content) == Some(member.content)
            }
        };
        changed = changed.or_else(|| (!is_same).then(|| member.name().to_vec()));
    }
    if has_all_gone {
        return Ok(Ok(true));
    }
    for added in staged.within(folder) {
        if changed.is_none() && old.find(added.info.name())?.is_none() {
            changed = Some(added.info.name().into());
        }
    }
    Ok(changed.map_or(Ok(false), Err))
}
