//! Files in a random order that still decodes each block once: the blocks are shuffled, and then
//! the files within a window of some hundreds of them.

use std::fmt;
use std::iter::Peekable;
use std::vec;

use super::Reading;
use super::ordered::Round;
use crate::archive::format::pieces::Pieces;
use crate::archive::member::{Kind, Member};
use crate::archive::threshold::Threshold;
use crate::error::{Error, Result};

const WINDOW_BYTES: Threshold<u64> = Threshold::new(32 << 20, 8 << 10);

/// SplitMix64. It stands here so that a seed gives the same order in every release.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((u128::from(mixed ^ mixed >> 31) * bound as u128) >> 64) as usize
    }

    fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).rev().for_each(|last| items.swap(last, self.below(last + 1)));
    }
}

/// Files with their contents, from [`Archive::shuffled`](super::Archive::shuffled).
///
/// A file that cannot be read gives one error, and then the others follow.
pub struct Shuffled {
    reading: Reading,
    random: Random,
    /// The files of this part that have not been read. There are none before the index is.
    unread: Option<Peekable<vec::IntoIter<Member>>>,
    part: (u64, u64),
    round: Option<Round>,
    failed: Option<Member>,
}

impl Shuffled {
    pub(super) fn new(reading: Reading, seed: u64, part: u64, parts: u64) -> Self {
        let random = Random(seed);
        Self { reading, random, unread: None, part: (part, parts), round: None, failed: None }
    }

    /// The file that the last item was about, if that was an error in reading one.
    pub fn failed_member(&self) -> Option<&Member> {
        self.failed.as_ref()
    }

    fn choose_files(&mut self) -> Result<Vec<Member>> {
        let (part, parts) = self.part;
        if part >= parts {
            let cause = format!("there is no part {part} of {parts}, counted from 0");
            return Err(Error::Read(std::io::Error::new(std::io::ErrorKind::InvalidInput, cause)));
        }
        let is_file =
            |member: &Result<Member>| !member.as_ref().is_ok_and(|it| it.kind() != Kind::File);
        let (reading, mut places) = (self.reading.prefetching_books(), Vec::new());
        for (member, number) in reading.members().filter(is_file).zip(0usize..) {
            let content = member?.content;
            // Versions of a file go with the block that holds most of them. One whose recipe is
            // damaged fails when it is read.
            let longest = |pieces: &Pieces| {
                pieces.all().max_by_key(|it| it.end - it.start).map(|it| it.start)
            };
            let position = reading.pieces(content).ok().and_then(|pieces| longest(&pieces));
            // Empty files would all come together.
            let anywhere = || self.random.below(reading.root().blocks.len() + 1);
            places.push((position.map_or_else(anywhere, |it| reading.root().block_at(it)), number));
        }
        self.random.shuffle(&mut places);
        let mut ranks: Vec<usize> = (0..=reading.root().blocks.len()).collect();
        self.random.shuffle(&mut ranks);
        places.sort_by_key(|&(block, _)| ranks[block]);

        let bound =
            |part: u64| (u128::from(part) * places.len() as u128 / u128::from(parts)) as usize;
        let mut turns = vec![None; places.len()];
        let own = &places[bound(part)..bound(part + 1)];
        own.iter().zip(0usize..).for_each(|(&(_, number), turn)| turns[number] = Some(turn));
        let mut files = Vec::with_capacity(own.len());
        for (member, turn) in reading.members().filter(is_file).zip(turns) {
            files.extend(turn.zip(Some(member?)));
        }
        files.sort_unstable_by_key(|&(turn, _)| turn);
        Ok(files.into_iter().map(|(_, member)| member).collect())
    }

    fn next_file(&mut self) -> Result<Option<(Member, Vec<u8>)>> {
        self.failed = None;
        if self.unread.is_none() {
            self.unread = Some(Vec::new().into_iter().peekable());
            self.unread = Some(self.choose_files()?.into_iter().peekable());
        }
        if self.round.as_ref().is_none_or(|round| round.members.is_empty()) {
            self.round = None;
            let unread = self.unread.as_mut().expect("the files were chosen");
            let read = self.reading.read_round(unread, WINDOW_BYTES.get());
            // A round that was stopped has lost its files, so nothing may follow it.
            let round = read.inspect_err(|_| unread.for_each(drop))?;
            self.random.shuffle(&mut self.round.insert(round).members);
        }
        let round = self.round.as_mut().expect("a round was read");
        let Some(member) = round.members.pop() else { return Ok(None) };
        let content = round.reader(&self.reading, &member).rest();
        let content = content.inspect_err(|_| self.failed = Some(member.clone()))?;
        Ok(Some((member, content)))
    }
}

impl Iterator for Shuffled {
    type Item = Result<(Member, Vec<u8>)>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_file().transpose()
    }
}

impl fmt::Debug for Shuffled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Shuffled(part {} of {})", self.part.0, self.part.1)
    }
}
