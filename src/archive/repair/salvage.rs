//! Opens what is left of a damaged archive as a sound one. That has the old blocks and books, and a
//! new index of the members that can be read, which lies in the image after the file's end.

use super::contents::{self, Doubt};
use super::guess::{self, Guesser};
use super::index::Collector;
use super::layout;
use super::originals;
use super::outcome::Loss;
use super::roots::{Commit, Roots};
use super::survey::Survey;
use crate::archive::format::Version;
use crate::archive::format::chunk::{Place, Unplaced};
use crate::archive::format::header::{self, Header};
use crate::archive::format::page::{self, MAX_PAGE_BYTES};
use crate::archive::format::root::{Index, MAX_SHEETS, Page, Root};
use crate::archive::member::Member;
use crate::archive::read::Archive;
use crate::archive::write::WriteOptions;
use crate::error::{Error, Result};

const PAGE_MEMBERS: usize = 512;

pub fn open(
    survey: &Survey,
    roots: &Roots,
    options: &WriteOptions,
    losses: &mut Vec<Loss>,
) -> Result<Archive> {
    let holds_any = |archive: &Archive| !archive.is_empty() || archive.has_originals();
    if let Some(version) = roots.version {
        let archive = open_as(version, survey, roots, options, losses)?;
        let has_root = roots.places().next().is_some();
        if has_root || holds_any(&archive) {
            return Ok(archive);
        }
    } else {
        for version in [Version::Two, Version::One] {
            losses.clear();
            let archive = open_as(version, survey, roots, options, losses)?;
            if holds_any(&archive) {
                return Ok(archive);
            }
        }
    }
    let start = survey.image.bytes(0, survey.image.file_bytes().min(header::TELLING_BYTES))?;
    match header::decode(&start) {
        Err(cause @ Error::NotArchive { .. }) if survey.chunks.is_empty() => Err(cause),
        _ => Err(Error::Damaged("no root and no member is left")),
    }
}

fn open_as(
    version: Version,
    survey: &Survey,
    roots: &Roots,
    options: &WriteOptions,
    losses: &mut Vec<Loss>,
) -> Result<Archive> {
    let open = |root: Root| {
        let archive = Archive::with_root(survey.image.clone(), Header::default(), root)?;
        Ok::<_, Error>(archive.with_threads(options.threads).with_watcher(survey.watcher.clone()))
    };
    let (commits, mut sheets) = (roots.history(survey, version, survey.end)?, Vec::new());
    for commit in &commits {
        match commit {
            Commit::Known(root) => sheets.extend(
                root.sheets.iter().map(|&it| if survey.has(it) { it } else { Place::default() }),
            ),
            Commit::Lost(bytes) => {
                sheets.extend(guess::sheets_in(survey, bytes.clone())?);
                losses.push(Loss::Commit(bytes.clone()));
            }
        }
    }
    sheets.truncate(MAX_SHEETS);
    let probing = open(layout::unbounded(version, sheets))?.reading();
    let mut guesser = Guesser::new(survey, probing.with_watcher(survey.watcher.without_progress()));
    let collector = |index| Collector { survey, roots, guesser: &guesser, index };
    let (mut of_members, mut of_originals) = (Vec::new(), Vec::new());
    let mut members = collector(Index::Members).members(&commits, &mut of_members)?;
    let entries = collector(Index::Originals).members(&commits, &mut of_originals)?;
    // With no page to go by, the blocks are not worth trying.
    let has_pages = !members.is_empty() || !entries.is_empty();
    let layout = layout::of(if has_pages { &commits } else { &[] }, &mut guesser)?;
    drop((guesser, commits));

    let doubt =
        Doubt { guessed_from: layout.guessed_from, has_foreign_bytes: survey.has_foreign_bytes };
    let reading = open(layout.root.without_pages())?.reading();
    let sound = contents::sound(&reading, members.iter().chain(&entries), doubt)?;
    let is_sound = |member: &Member| member.size() == 0 || sound.contains(&member.content);
    note_lost(members.extract_if(.., |it| !is_sound(it)).collect(), of_members, losses);
    let entries = originals::whole(&entries, is_sound, of_originals, losses);
    let pages = put_pages(&members, version, survey)?;
    open(Root { pages, original_pages: put_pages(&entries, version, survey)?, ..layout.root })
}

/// One of an earlier commit that is lost too is not named, as its range of names covers it.
fn note_lost(lost: Vec<Member>, of_index: Vec<Loss>, losses: &mut Vec<Loss>) {
    let mut unnamed: foldhash::HashSet<&[u8]> = lost.iter().map(Member::name).collect();
    let is_saved = |loss: &Loss| !matches!(loss, Loss::Older(name) if unnamed.remove(&name[..]));
    losses.extend(of_index.into_iter().filter(is_saved));
    let names = lost.iter().map(Member::name).filter(|name| unnamed.contains(name));
    losses.extend(names.map(|name| Loss::Member(name.into())));
}

fn put_pages(mut members: &[Member], version: Version, survey: &Survey) -> Result<Vec<Page>> {
    let mut pages = Vec::new();
    while !members.is_empty() {
        let mut bytes = 0;
        let fits = |member: &&Member| {
            bytes += member.text_len();
            bytes <= MAX_PAGE_BYTES / 2
        };
        let count = members.iter().take(PAGE_MEMBERS).take_while(fits).count();
        let listed = members.split_off(..count).expect("a page has no more than are left");
        let offset = survey.image.end().max(survey.end);
        let chunk = Unplaced::stored(&page::encode(listed, None, version).concat()).place(offset);
        survey.image.patch(offset, &chunk)?;
        let (place, first_name) =
            (Place { offset, len: chunk.len() as u64 }, listed[0].name().into());
        pages.push(Page {
            place,
            members: count,
            first_name,
            base: None,
            block_runs: Box::default(),
        });
    }
    Ok(pages)
}
