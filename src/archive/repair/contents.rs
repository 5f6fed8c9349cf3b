//! Tells which contents can be read, and are surely the members' own.
//!
//! A block's checksums vouch for its text, but not for its place in the stream if that was guessed,
//! nor for its archive if it came from a copy. Then each content is held against its tag.

use std::ops::Range;

use super::layout::Counts;
use super::outcome::{is_damage, unless_damaged};
use crate::archive::member::{Content, Member};
use crate::archive::read::{Archive, MemberReader, Reading, Visit};
use crate::archive::write::tag_of;
use crate::error::Result;

/// A tag has 16 bits, so among very many wrong contents some pass. Where a block or a book has so
/// many that fail for each one that passes, none is believed.
const MOST_FAILURES: i64 = 8;

/// Why contents may be wrong although their blocks are sound.
#[derive(Clone, Copy)]
pub struct Doubt {
    pub guessed_from: Option<Counts>,
    pub has_foreign_bytes: bool,
}

fn different<'a>(members: impl Iterator<Item = &'a Member>) -> Vec<Content> {
    let mut contents: Vec<Content> =
        members.map(|it| it.content).filter(|it| it.size > 0).collect();
    contents.sort_unstable_by_key(|it| (it.location, it.size, it.tag));
    contents.dedup();
    contents
}

pub fn have_their_tags(archive: &Archive) -> Result<bool> {
    let members = archive.members().collect::<Result<Vec<_>>>()?;
    Ok(!check_tags(&archive.reading(), &different(members.iter()))?.contains(&false))
}

fn check_tags(reading: &Reading, contents: &[Content]) -> Result<Vec<bool>> {
    let has_its_tag = |index: usize, text: &mut MemberReader| {
        let mut hasher = blake3::Hasher::new();
        while let part @ [_, ..] = text.next_part()? {
            hasher.update(part);
        }
        Ok(tag_of(&hasher.finalize()) == contents[index].tag)
    };
    let visit = Visit { blanks: None, keeps_blocks: false };
    let checks = reading.for_all_threads().visit_contents(contents, visit, || has_its_tag)?;
    checks.into_iter().map(|it| Ok(unless_damaged(it)? == Some(true))).collect()
}

/// The contents of these members that are sound. An empty one always is, and is not among them.
pub fn sound<'a>(
    reading: &Reading,
    members: impl Iterator<Item = &'a Member>,
    doubt: Doubt,
) -> Result<foldhash::HashSet<Content>> {
    let (stretches, mut contents) = (sound_stretches(reading)?, Vec::new());
    let is_sound = |part: Range<u64>| {
        let around = stretches.get(stretches.partition_point(|it| it.end <= part.start));
        around.is_some_and(|it| it.start <= part.start && part.end <= it.end)
    };
    for content in different(members) {
        if unless_damaged(reading.pieces(content))?.is_some_and(|it| it.all().all(is_sound)) {
            contents.push(content);
        }
        reading.watcher.check_cancelled()?;
    }
    if doubt.guessed_from.is_none() && !doubt.has_foreign_bytes {
        return Ok(contents.into_iter().collect());
    }
    let checks = check_tags(reading, &contents)?;
    let mut votes = foldhash::HashMap::<Guess, i64>::default();
    for (&content, &has_passed) in contents.iter().zip(&checks) {
        for guess in guesses_under(reading, content, doubt)? {
            *votes.entry(guess).or_default() += if has_passed { MOST_FAILURES } else { -1 };
        }
    }
    let mut sound = foldhash::HashSet::default();
    for (content, _) in contents.into_iter().zip(checks).filter(|it| it.1) {
        if guesses_under(reading, content, doubt)?.iter().all(|it| votes[it] > 0) {
            sound.insert(content);
        }
    }
    Ok(sound)
}

/// The parts of the stream whose blocks decode.
fn sound_stretches(reading: &Reading) -> Result<Vec<Range<u64>>> {
    let mut failures = reading.failing_blocks()?;
    let mut stretches: Vec<Range<u64>> = Vec::new();
    for (index, block) in reading.root().blocks.iter().enumerate() {
        match (failures.remove(&index), stretches.last_mut()) {
            (Some(cause), _) if is_damage(&cause) => {}
            (Some(cause), _) => return Err(cause),
            (None, Some(last)) if last.end == block.position => last.end = block.end(),
            (None, _) => stretches.push(block.position..block.end()),
        }
    }
    Ok(stretches)
}

/// A block or a book whose place in the numbering was guessed, by its index.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Guess {
    Block(usize),
    Book(usize),
}

fn guesses_under(reading: &Reading, content: Content, doubt: Doubt) -> Result<Vec<Guess>> {
    let (Some(from), root) = (doubt.guessed_from, reading.root()) else { return Ok(Vec::new()) };
    let (pieces, recipe) =
        (reading.pieces(content)?, content.recipe().filter(|&it| it >= from.recipes));
    let blocks = pieces.all().filter(|it| it.end > from.text).flat_map(|it| root.blocks_of(it));
    let mut guesses: Vec<Guess> = blocks.map(Guess::Block).collect();
    guesses.extend(recipe.map(|number| Guess::Book(root.book_of(number))));
    guesses.sort_unstable();
    guesses.dedup();
    Ok(guesses)
}
