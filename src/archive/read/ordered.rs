//! Gives members in the caller's order without decoding a block again for each. It decodes a batch
//! of them ahead, called a round, in the order of their blocks.

use std::collections::HashMap;
use std::iter::Peekable;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::{MemberReader, Reading, Visit};
use crate::archive::member::{Content, Member};
use crate::archive::threshold::Threshold;
use crate::error::Result;
use crate::methods::mixing::MAX_TEXT_BYTES;

/// Rounds start short, so that the first members come at once.
const FIRST_ROUND_BYTES: Threshold<u64> = Threshold::new(4 << 20, 2 << 10);
const ROUND_BYTES: Threshold<u64> = Threshold::new(64 << 20, 16 << 10);
const ROUND_MEMBERS: Threshold<usize> = Threshold::new(64 << 10, 10);
/// Where a block takes seconds, rounds are longer, so that fewer blocks serve two of them.
const SLOW_ROUND_BYTES: Threshold<u64> = Threshold::new(256 << 20, 32 << 10);
/// A longer content has blocks of its own, and is read when its turn comes.
const LONGEST_BYTES: Threshold<u64> = Threshold::new(8 << 20, 3 << 10);

/// Members, and the texts of those that were read ahead.
pub struct Round {
    pub members: Vec<Member>,
    texts: HashMap<Content, Arc<Vec<u8>>, foldhash::fast::RandomState>,
}

impl Round {
    /// One that could not be read ahead fails again, and gives its cause to the caller.
    pub fn reader(&self, reading: &Reading, member: &Member) -> MemberReader {
        match self.texts.get(&member.content) {
            Some(text) => MemberReader::of_text(reading, text.clone()),
            None => reading.unwatched_reader(member),
        }
    }
}

impl Reading {
    /// See `Archive::read_in_order`.
    pub fn read_in_order(
        &self,
        members: impl Iterator<Item = Member>,
        each: impl FnMut(&Member, &mut MemberReader) -> ControlFlow<()>,
    ) -> Result<()> {
        self.read_in_rounds(ROUND_BYTES.get(), members, each)
    }

    pub fn read_in_rounds(
        &self,
        round_bytes: u64,
        members: impl Iterator<Item = Member>,
        mut each: impl FnMut(&Member, &mut MemberReader) -> ControlFlow<()>,
    ) -> Result<()> {
        let (mut members, mut most_bytes) = (members.peekable(), FIRST_ROUND_BYTES.get());
        while members.peek().is_some() {
            let round = self.read_round(&mut members, most_bytes)?;
            for member in &round.members {
                if each(member, &mut round.reader(self, member)).is_break() {
                    return Ok(());
                }
                self.watcher.note(member.size())?;
            }
            most_bytes = round_bytes.min(4 * most_bytes);
        }
        Ok(())
    }

    /// Takes members until their different contents have `most_bytes`.
    pub(super) fn read_round(
        &self,
        members: &mut Peekable<impl Iterator<Item = Member>>,
        most_bytes: u64,
    ) -> Result<Round> {
        let mut round = Round { members: Vec::new(), texts: HashMap::default() };
        let (mut contents, mut bytes) = (Vec::new(), 0);
        let (most_bytes, longest) = match self.archive.has_slow_blocks() {
            true => (SLOW_ROUND_BYTES.get(), MAX_TEXT_BYTES as u64),
            false => (most_bytes, LONGEST_BYTES.get()),
        };
        while bytes < most_bytes
            && round.members.len() < ROUND_MEMBERS.get()
            && let Some(member) = members.next()
        {
            let is_short = (1..=longest).contains(&member.size());
            if is_short && round.texts.insert(member.content, Arc::default()).is_none() {
                contents.push(member.content);
                bytes += member.size();
            }
            round.members.push(member);
        }
        // The watcher hears of each member when it is handed over.
        let reading = self.clone().with_watcher(self.watcher.without_progress()).for_all_threads();
        let whole = |_, content: &mut MemberReader| content.rest().ok();
        let visit = Visit { blanks: None, keeps_blocks: members.peek().is_some() };
        let texts = reading.visit_contents(&contents, visit, || whole)?;
        for (content, text) in contents.into_iter().zip(texts) {
            match text {
                Some(text) => round.texts.insert(content, Arc::new(text)),
                None => round.texts.remove(&content),
            };
        }
        Ok(round)
    }
}
