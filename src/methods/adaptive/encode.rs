//! Codes a text as segments. It folds the indentation of all of it, and then for each segment
//! parses it, builds Huffman codes for that parse, and writes both.

use super::builtins::Builtins;
use super::chains::Chains;
use super::fit::Fitter;
use super::header::Segment;
use super::history::History;
use super::recent::Recent;
use super::search::Searcher;
use super::stretches::{self, Nature};
use super::task::{Effort, Probes, Task};
use crate::coding::cpu::Cpu;
use crate::error::Result;
use crate::methods::Level;
use crate::methods::tokens::Step;
use crate::methods::tokens::indent::{Folder, PADDING, Unit};
use crate::methods::window::{MAX_KEY_BYTES, Window};
use crate::model::Model;
use crate::model::tables::Encoding;

/// What the window and the indexes hold between blocks.
struct Primed {
    history: History,
    hash_bits: (u32, Option<u32>),
    recent: Recent,
}

#[derive(Default)]
pub struct SegmentEncoder {
    pub cpu: Cpu,
    /// If set, each segment gets the model that suits it.
    pub builtins: Option<Builtins>,
    /// The history and the block, folded.
    window: Vec<u8>,
    folder: Folder,
    primed: Option<Primed>,
    searcher: Searcher,
}

/// A segment as it is written, for `explain`.
pub struct Written<'a> {
    pub text: &'a [u8],
    /// Its padded text as the steps cut it, and its unit if that is folded.
    pub parsed: (&'a [u8], Option<Unit>),
    /// Nothing for a stored segment.
    pub coded: Option<(Encoding<'a>, &'a [Step], &'a Fitter)>,
}

/// It is shown each segment, and nothing between the passes over one. Its error stops the work.
pub type Watch<'a> = &'a mut dyn FnMut(Option<Written<'_>>) -> Result<()>;

impl SegmentEncoder {
    /// Appends the segments of `text`.
    pub fn encode(
        &mut self,
        model: &Model,
        level: Level,
        history: Option<&History>,
        mut text: &[u8],
        output: &mut Vec<u8>,
        watch: Watch<'_>,
    ) -> Result<()> {
        let (cpu, effort) = (self.cpu, Effort::of(level, history));
        let stretches = stretches::cut(text, effort, self.builtins);
        let first_unindexed = self.prime(history, effort, text.len());
        self.window.reserve(text.len() + PADDING);
        let mut parts = Vec::new();
        for stretch in &stretches {
            let text = text.split_off(..stretch.len).expect("the stretches make up the text");
            let (start, folder) = (self.window.len(), &mut self.folder);
            let folded = (stretch.nature == Nature::Text).then(|| {
                cpu.run(
                    #[inline(always)]
                    move || folder.fold(text),
                )
            });
            self.window.extend_from_slice(folded.map_or(text, |folded| folded.text()));
            parts.push((text, start..self.window.len(), folded.map(|folded| folded.unit)));
        }
        let unindexed = first_unindexed..self.window.len();
        self.window.extend([0; PADDING]);
        let is_chained = effort.passes > 0 && stretches.iter().any(|it| it.nature != Nature::Noise);
        if is_chained {
            cpu.run(
                #[inline(always)]
                || self.searcher.chains.link(Window(&self.window), unindexed.clone()),
            );
        }

        let result = stretches.iter().zip(parts).try_for_each(|(stretch, (text, part, unit))| {
            if stretch.nature == Nature::Noise {
                self.searcher.recent.enter_every(32, Window(&self.window), part);
                Segment::stored(text).write(output);
                return watch(Some(Written { text, parsed: (text, None), coded: None }));
            }
            let own_model =
                stretch.model.filter(|own| own.id() != model.id()).map(|own| own.model());
            let full = own_model.as_ref().unwrap_or(model).full().expect("a full sheet");
            let encoding = Encoding {
                automaton: &full.automaton(&self.window[part.clone()]),
                coder: full.coder(),
            };
            let (window, own_unit) = (Window(&self.window), unit.unwrap_or_default());
            let task = Task { cpu, encoding, effort, window, part: part.clone(), unit: own_unit };
            self.searcher.code(&task, &mut || watch(None))?;
            let segment = Segment {
                text_len: text.len(),
                model: own_model.as_ref().map(Model::id),
                folded_len: unit.map(|_| part.len()),
                is_coded: true,
                body: &self.searcher.body,
            };
            // Folded text cannot be stored instead, as later copies count on it.
            let is_coded = unit.is_some() || self.searcher.body.len() < text.len();
            if is_coded { segment } else { Segment::stored(text) }.write(output);
            let coded =
                is_coded.then_some((encoding, &self.searcher.steps[..], &self.searcher.fitter));
            let parsed = (&self.window[part.start..part.end + PADDING], unit);
            watch(Some(Written { text, parsed, coded }))
        });
        if is_chained && history.is_some() {
            cpu.run(
                #[inline(always)]
                || self.searcher.chains.unlink(Window(&self.window), unindexed),
            );
        }
        result
    }

    /// The history and the last text, folded.
    #[cfg(feature = "archive")]
    pub fn window_text(&self) -> &[u8] {
        &self.window[..self.window.len() - PADDING]
    }

    /// Leaves the window with the history alone, and the indexes with all of it that no key
    /// reaches past. Returns where that ends.
    fn prime(&mut self, history: Option<&History>, effort: Effort, text_len: usize) -> usize {
        let len = history.map_or(0, |history| history.text().len());
        let indexed = 0..len.saturating_sub(MAX_KEY_BYTES);
        let hash_bits = (
            Recent::hash_bits_for(len + text_len, effort.most_hash_bits),
            (effort.passes > 0).then(|| Chains::hash_bits_for(len + text_len)),
        );
        if let Some((primed, history)) = self.primed.as_ref().zip(history)
            && primed.history.is(history)
            && primed.hash_bits == hash_bits
        {
            self.window.truncate(len);
            self.searcher.recent.restore(&primed.recent);
            return indexed.end;
        }
        self.window.clear();
        self.window.extend_from_slice(history.map_or(&[], History::text));
        let window = Window(&self.window);
        self.searcher.recent.reset(hash_bits.0);
        let Searcher { recent, quick, .. } = &mut self.searcher;
        recent.enter_every(3, window, indexed.clone());
        // Where the greedy parse only gives the first prices, it need not find more.
        if effort.passes == 0 {
            let probes = effort.probes.unwrap_or(Probes::Two);
            quick.enter(self.cpu, probes, recent, window, 0..len.saturating_sub(PADDING));
        }
        if let Some(hash_bits) = hash_bits.1 {
            self.searcher.chains.reset(hash_bits);
            self.searcher.chains.link(window, indexed.clone());
        }
        self.primed = history.cloned().map(|history| Primed {
            history,
            hash_bits,
            recent: self.searcher.recent.clone(),
        });
        indexed.end
    }
}
