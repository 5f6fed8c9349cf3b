//! The choice at the level ultra: context mixing, unless level 9 is smaller.

use super::{Encoder, Place};
use crate::error::Result;
use crate::methods::block::{Choice, Kind};
use crate::methods::{Level, adaptive, mixing};
use crate::model::{Method, Model};
use crate::watch::Watcher;

/// Level 9 mostly wins below 10 KB, where the mixer has had little to learn from. It is tried well
/// beyond that, since it adds little to the time that the primer takes.
const SHORT_BYTES: usize = 256 << 10;

impl Encoder {
    pub(super) fn choose_ultra(
        &mut self,
        model: &Model,
        place: Place<'_>,
        text: &[u8],
        payload: &mut Vec<u8>,
        watcher: &Watcher,
    ) -> Result<Choice> {
        let (start, mut rival) = (payload.len(), Vec::new());
        self.mixing.encode(model, text, payload, watcher)?;
        let (size, mut choice) = (payload.len() - start, Choice::new(Method::Mixing, Kind::Mixed));
        let is_tried = text.len() <= SHORT_BYTES || self.is_suspect(model, text, size, watcher)?;
        if is_tried {
            let rival_choice = match place {
                Place::Alone | Place::InArchive(_) if text.len() <= adaptive::MAX_TEXT_BYTES => {
                    self.choose_usual(model, Level::SMALLEST, place, text, &mut rival, &mut |_| {
                        watcher.note(0)
                    })?
                }
                _ => {
                    self.write_pieces(model, Level::SMALLEST, text, &mut rival, watcher)?;
                    choice
                }
            };
            if rival.len() <= size {
                payload.truncate(start);
                payload.extend_from_slice(&rival);
                choice = rival_choice;
            }
        }
        if text.len() > SHORT_BYTES {
            // Their memory and that of the next block's mixing would add up.
            self.bodies.release_memory();
            self.buffers = Default::default();
        }
        if payload.len() - start > text.len() && !matches!(place, Place::InArchive(_)) {
            payload.truncate(start);
            payload.extend_from_slice(text);
            choice = Choice::new(Method::Mixing, Kind::Stored);
        }
        Ok(choice)
    }

    /// Whether level 9 might beat a payload of this size. Mixing mostly gives 70% of the default
    /// level, which is quick to try. It comes close only on random digits and the like, for which
    /// Huffman codes are ideal, and on a text that is all repeats.
    fn is_suspect(
        &mut self,
        model: &Model,
        text: &[u8],
        size: usize,
        watcher: &Watcher,
    ) -> Result<bool> {
        let mut probe = Vec::new();
        self.write_pieces(model, Level::DEFAULT, text, &mut probe, watcher)?;
        Ok(size > probe.len() / 5 * 4 || size < text.len() / 100)
    }

    /// Appends a payload of the mixing method that is made of adaptive ones.
    fn write_pieces(
        &mut self,
        model: &Model,
        level: Level,
        text: &[u8],
        payload: &mut Vec<u8>,
        watcher: &Watcher,
    ) -> Result<()> {
        mixing::write_adaptive(text, payload, |piece, output| {
            self.choose_usual(model, level, Place::InArchive(None), piece, output, &mut |_| {
                watcher.note(0)
            })
            .map(drop)
        })
    }
}
