//! Tells what an archive holds, and where its bytes go, from its index alone.
//!
//! `chunks` sorts the file's bytes by their use, and `shares` divides the coded text among the files.

mod chunks;
mod shares;

use std::collections::HashMap;

use chunks::Chunks;
use shares::{Shares, Uses};

use super::member::{Kind, Member};
use super::names::{self, ReleaseFinder};
use super::read::{Archive, Reading};
use crate::error::Result;

/// What [`Archive::info`] tells. The fields that end in `_bytes` count bytes of the archive's file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// How many members are files.
    pub files: u64,
    /// How many are folders.
    pub folders: u64,
    /// How many are symbolic links.
    pub links: u64,
    /// The size of all files, once they are unpacked.
    pub size: u64,
    /// How many folders are releases, as [`Archive::releases_under`] finds them. Those below the top
    /// count only if they have most of their top folder's files.
    pub releases: u64,
    /// How many [originals](Archive::originals) there are.
    pub originals: u64,
    /// The blocks, with their histories and the stored sheets, but for the originals' share.
    pub text_bytes: u64,
    /// The names and attributes, the deltas' recipes, the directory and the header.
    pub index_bytes: u64,
    /// The filters that let a search skip blocks.
    pub filter_bytes: u64,
    /// The originals' index, and about their share of the blocks: their records, and the files that
    /// are kept whole.
    pub original_bytes: u64,
    /// What appends have left behind of older indexes. With the kinds above, it makes up
    /// [`Archive::committed_bytes`].
    pub superseded_bytes: u64,
    /// About what [`Archive::repack`] would drop: the superseded bytes, an uncommitted tail, and
    /// the share of the text and the filters that no member or original needs. What it gains by coding anew
    /// is not counted.
    pub reclaimable_bytes: u64,
    /// By top folder, the largest first. The name is empty for the members that lie in none.
    pub top_folders: Vec<Share>,
    /// By what follows the last dot of a file's name, the largest first. The name is empty for files
    /// without a suffix, and for folders and links.
    pub suffixes: Vec<Share>,
}

/// Some members, and the room that they take.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Share {
    /// What they have in common.
    pub name: Vec<u8>,
    /// How many of them are files.
    pub files: u64,
    /// The size of those, once they are unpacked.
    pub size: u64,
    /// About how much of the archive's text, filters and index is theirs. Text that several files
    /// have is divided equally among them, so removing one may free far less.
    pub bytes: u64,
}

impl Archive {
    /// Counts the members, and tells where the bytes go. It reads the whole index, and decodes no
    /// block. Damage in the index makes it fail.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # let mut writer = ArchiveWriter::new(std::io::Cursor::new(Vec::new()), Default::default())?;
    /// writer.add("app-1.0/a.py", Attributes::FILE, b"import os\n")?;
    /// writer.add("app-1.1/a.py", Attributes::FILE, b"import sys\n")?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// let info = archive.info()?;
    /// assert_eq!((info.files, info.releases, info.reclaimable_bytes), (2, 2, 0));
    /// assert_eq!(info.suffixes[0].name, b"py");
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn info(&self) -> Result<Info> {
        let reading = &self.reading().fetching_once().prefetching_books();
        let (mut info, mut uses, mut releases) =
            (Info::default(), Uses::default(), ReleaseFinder::default());
        each_member(reading, |member| {
            *match member.kind() {
                Kind::File => &mut info.files,
                Kind::Folder => &mut info.folders,
                Kind::Link => &mut info.links,
            } += 1;
            info.size = info.size.saturating_add(member.size());
            releases.note(member.name(), member.kind() == Kind::Folder);
            uses.note(member.content);
        })?;
        info.releases = releases.into_tops().iter().map(|top| top.releases() as u64).sum();

        // An original is a link there, and then the parts of its record.
        let of_originals = &self.original_index().reading().fetching_once();
        each_member(of_originals, |entry| {
            info.originals += u64::from(entry.kind() == Kind::Link);
            uses.note(entry.content);
        })?;

        let chunks = Chunks::of(reading, of_originals)?;
        (info.index_bytes, info.filter_bytes) = (chunks.index, chunks.filters);
        info.superseded_bytes = self.committed_bytes().saturating_sub(chunks.total());
        let shares = Shares::of(reading, uses, chunks.text)?;
        let mut records = 0.0;
        each_member(of_originals, |entry| records += shares.of_one_use(entry.content))?;
        let records = chunks.text.min(records.round() as u64);
        info.text_bytes = chunks.text - records;
        info.original_bytes = chunks.original_index.saturating_add(records);
        // Filters go with the members' text.
        let with_filters = 1.0 + chunks.filters as f64 / info.text_bytes.max(1) as f64;
        let surely_unused = info.superseded_bytes.saturating_add(self.uncommitted_bytes());
        info.reclaimable_bytes =
            surely_unused.saturating_add((shares.unused * with_filters).round() as u64);

        let (mut tops, mut suffixes) = (Tally::default(), Tally::default());
        let index_share = chunks.index as f64 / self.len().max(1) as f64;
        each_member(reading, |member| {
            let bytes = shares.of_one_use(member.content) * with_filters + index_share;
            let (top, _) = names::split_release(member.name(), member.kind() == Kind::Folder);
            tops.add(top, member, bytes);
            suffixes.add(suffix_of(member), member, bytes);
        })?;
        Ok(Info { top_folders: tops.sorted(), suffixes: suffixes.sorted(), ..info })
    }
}

fn each_member(reading: &Reading, mut each: impl FnMut(&Member)) -> Result<()> {
    let pages = 0..reading.root().pages.len();
    let reading = reading.prefetching_pages(pages.clone());
    pages.into_iter().try_for_each(|page| {
        reading.passing_page(page)?.members.iter().for_each(&mut each);
        reading.watcher.check_cancelled()
    })
}

/// A dot that starts a name, as in `.gitignore`, starts no suffix.
fn suffix_of(member: &Member) -> &[u8] {
    let name = names::last_parts(member.name(), 1);
    match memchr::memrchr(b'.', name) {
        Some(dot @ 1..) if member.kind() == Kind::File => &name[dot + 1..],
        _ => &[],
    }
}

/// Shares by name. Their bytes are rounded only at the end.
#[derive(Default)]
struct Tally(HashMap<Vec<u8>, (Share, f64), foldhash::fast::RandomState>);

impl Tally {
    fn add(&mut self, name: &[u8], member: &Member, bytes: f64) {
        let (share, sum) = match self.0.get_mut(name) {
            Some(known) => known,
            None => self.0.entry(name.into()).or_default(),
        };
        share.files += u64::from(member.kind() == Kind::File);
        share.size = share.size.saturating_add(member.size());
        *sum += bytes;
    }

    fn sorted(self) -> Vec<Share> {
        let named = |(name, (share, sum)): (_, (_, f64))| Share {
            name,
            bytes: sum.round() as u64,
            ..share
        };
        let mut shares: Vec<Share> = self.0.into_iter().map(named).collect();
        shares.sort_by(|one, other| {
            other.bytes.cmp(&one.bytes).then_with(|| names::natural_order(&one.name, &other.name))
        });
        shares
    }
}
