//! The choice at the level ultra: the counted model, the one that learns from the text alone, or
//! level 9. One is coded first, and another only where that might be smaller.

use super::{Encoder, Place};
use crate::error::Result;
use crate::methods::form::{Choice, Kind};
use crate::methods::mixing::{self, Basis};
use crate::methods::{Level, adaptive};
use crate::model::{Method, Model};
use crate::watch::Watcher;

/// Without counts, level 9 mostly wins below 10 KB, where the mixer has had little to learn from. It
/// is tried well beyond that, since it adds little to the time that the primer takes.
const SHORT_BYTES: usize = 256 << 10;
/// The counted model mostly wins below these lengths, and the one that learns above them.
const EITHER_MODEL: std::ops::RangeInclusive<usize> = (128 << 10) + 1..=2 << 20;
/// A shorter text teaches too little to be worth the primer's millisecond.
const LEAST_TO_LEARN_FROM: usize = 1024;
/// What the ID of the counts adds to a frame or a chunk.
const COUNTS_ID_BYTES: usize = 4;

/// The smallest payload so far, which lies in `payload` from `start` on.
struct Best<'a> {
    payload: &'a mut Vec<u8>,
    start: usize,
    choice: Choice,
}

impl Best<'_> {
    fn size(&self) -> usize {
        let id_bytes = if self.choice.method == Method::Counted { COUNTS_ID_BYTES } else { 0 };
        self.payload.len() - self.start + id_bytes
    }

    /// The rival wins a tie, since it is the quicker or the older method.
    fn challenge(&mut self, rival: &[u8], choice: Choice) {
        if rival.len() <= self.size() {
            self.payload.truncate(self.start);
            self.payload.extend_from_slice(rival);
            self.choice = choice;
        }
    }
}

/// Whether much of a text is digits or not ASCII. Tables of numbers and other scripts have patterns
/// of their own, which only weights that learn can follow.
fn is_unlike_code(text: &[u8]) -> bool {
    5 * text.iter().filter(|byte| byte.is_ascii_digit() || !byte.is_ascii()).count() > text.len()
}

impl Encoder {
    pub(super) fn choose_ultra(
        &mut self,
        model: &Model,
        place: Place<'_>,
        text: &[u8],
        payload: &mut Vec<u8>,
        watcher: &Watcher,
    ) -> Result<Choice> {
        let mixed = Choice::new(Method::Mixing, Kind::Mixed);
        let may_count = !matches!(place, Place::AmongOthers) && text.len() <= *EITHER_MODEL.end();
        let counts = model.counts().filter(|_| may_count);
        let choice = counts.map_or(mixed, |_| Choice::new(Method::Counted, Kind::Counted));
        let mut best = Best { start: payload.len(), payload, choice };
        self.mixing.encode(Basis { model, counts }, text, best.payload, watcher)?;

        let (watcher, mut rival) = (&watcher.without_progress(), Vec::new());
        let is_suspect = counts.is_none() && text.len() <= SHORT_BYTES
            || self.try_default(model, place, text, &mut best, watcher)?
            || counts.is_some() && is_unlike_code(text);
        let may_learn_more =
            EITHER_MODEL.contains(&text.len()) || is_suspect && text.len() >= LEAST_TO_LEARN_FROM;
        if counts.is_some() && may_learn_more {
            self.mixing.encode(Basis::primed(model), text, &mut rival, watcher)?;
            best.challenge(&rival, mixed);
            rival.clear();
        }
        if is_suspect {
            let choice =
                self.write_unmixed(model, Level::SMALLEST, place, text, &mut rival, watcher)?;
            best.challenge(&rival, choice);
        }
        if text.len() > SHORT_BYTES {
            // Their memory and that of the next block's mixing would add up.
            self.bodies.release_memory();
            self.buffers = Default::default();
        }
        if best.size() > text.len() && !matches!(place, Place::InArchive(_)) {
            best.challenge(text, Choice::new(Method::Mixing, Kind::Stored));
        }
        Ok(best.choice)
    }

    /// Tries the default level, which is quick, and tells whether another way might beat the best.
    /// Mixing mostly gives 70% of that level. It comes close only on a few lines, on random digits
    /// and the like, for which Huffman codes are ideal, and on a text that is all repeats.
    fn try_default(
        &mut self,
        model: &Model,
        place: Place<'_>,
        text: &[u8],
        best: &mut Best<'_>,
        watcher: &Watcher,
    ) -> Result<bool> {
        let mut probe = Vec::new();
        let choice = self.write_unmixed(model, Level::DEFAULT, place, text, &mut probe, watcher)?;
        best.challenge(&probe, choice);
        Ok(best.size() > probe.len() / 5 * 4 || best.size() < text.len() / 100)
    }

    /// Appends a payload of one of the levels 1 to 9. Where the block must be of the mixing method,
    /// that is made of adaptive ones.
    fn write_unmixed(
        &mut self,
        model: &Model,
        level: Level,
        place: Place<'_>,
        text: &[u8],
        payload: &mut Vec<u8>,
        watcher: &Watcher,
    ) -> Result<Choice> {
        let mut write = |place: Place<'_>, text: &[u8], output: &mut Vec<u8>| {
            self.choose_usual(model, level, place, text, output, &mut |_| watcher.check_cancelled())
        };
        if !matches!(place, Place::AmongOthers) && text.len() <= adaptive::MAX_TEXT_BYTES {
            return write(place, text, payload);
        }
        mixing::write_adaptive(text, payload, |piece, output| {
            write(Place::InArchive(None), piece, output).map(drop)
        })?;
        Ok(Choice::new(Method::Mixing, Kind::Mixed))
    }
}
