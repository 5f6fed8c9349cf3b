//! Compresses the planned groups of blocks on several threads, into each group's history
//! (LZ77 dictionary), its blocks and their search filters.

use std::collections::BTreeMap;

use super::history;
use super::options::{FilterKind, Layout, Settings, Setup};
use super::output::{Coded, GroupModel, Output};
use super::plan::{self, BlockPlan, GroupPlan, Item};
use super::sheets::Sheet;
use crate::archive::format::chunk::Unplaced;
use crate::archive::format::grams::{self, Hashes};
use crate::archive::format::letters;
use crate::archive::format::table::Filter;
use crate::archive::parallel;
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;
use crate::error::Result;
use crate::methods::Level;
use crate::methods::adaptive::History;
use crate::methods::choice::{Encoder, Place};
use crate::model::{BuiltinModel, Model};
use crate::watch::Watcher;

/// A group's model is chosen on this many samples of at most this size.
const SAMPLES: usize = 8;
const SAMPLE_BYTES: usize = 8 << 10;
/// A part of a sheet must save one byte in this many.
const LEAST_GAIN_SHARE: usize = 50;
/// A filter of version 1 has at most a byte for this many of its block.
const FILTER_SHARE: usize = 64;

/// Beyond this, what the mixer learns across kinds of file outweighs their models.
const SHORT_BYTES: Threshold<usize> = Threshold::new(256 << 10, 2 << 10);
/// About what a group takes in the root.
const ENTRY_BYTES: u64 = 10;

/// What a group's blocks are coded with.
struct Basis {
    name: GroupModel,
    model: Model,
    history: Option<History>,
}

/// One way to code some text.
#[derive(Clone, Copy)]
struct Way<'a, 'text> {
    groups: &'a [GroupPlan<'text>],
    settings: Settings,
}

/// As [`write`], but in a solid layout the groups become one, unless they or their blocks are short,
/// and do better with a model each, or as level 9 codes them.
pub fn write_batch<S: Storage>(
    groups: &[GroupPlan<'_>],
    setup: &Setup,
    output: &mut Output<S>,
) -> Result<()> {
    let settings = setup.settings;
    let (Layout::Solid { most_bytes }, [_, ..]) = (settings.layout, groups) else {
        return write(groups, setup, output);
    };
    let solid =
        [plan::solid(groups.iter().flat_map(|it| &it.items).copied().collect(), most_bytes)];
    if solid[0].len() > SHORT_BYTES.get() {
        let has_long_blocks = most_bytes > SHORT_BYTES.get();
        return write(if has_long_blocks { &solid } else { groups }, setup, output);
    }
    let mut ways =
        vec![Way { groups, settings: settings.as_level_nine() }, Way { groups: &solid, settings }];
    ways.extend((groups.len() > 1).then_some(Way { groups, settings }));
    let (mut least, mut best) = (u64::MAX, Vec::new());
    for way in ways {
        let (mut trial, watcher) = (Vec::new(), setup.watcher.without_progress());
        code(way, output.root().text_len(), setup, &watcher, |coded| {
            trial.push(coded);
            Ok(())
        })?;
        let bytes = output.cost_of(&trial) + ENTRY_BYTES * way.groups.len() as u64;
        if bytes < least {
            (least, best) = (bytes, trial);
        }
    }
    best.into_iter().try_for_each(|coded| output.put_coded(coded, setup))?;
    setup.watcher.note(solid[0].len() as u64)
}

pub fn write<S: Storage>(
    groups: &[GroupPlan<'_>],
    setup: &Setup,
    output: &mut Output<S>,
) -> Result<()> {
    let (way, stored) = (Way { groups, settings: setup.settings }, output.root().text_len());
    code(way, stored, setup, &setup.watcher, |coded| output.put_coded(coded, setup))
}

/// Gives `take` every group, and then every block. `stored` is how much text the archive has.
fn code(
    Way { groups, settings }: Way<'_, '_>,
    stored: u64,
    setup: &Setup,
    watcher: &Watcher,
    mut take: impl FnMut(Coded) -> Result<()>,
) -> Result<()> {
    let watcher = &watcher.for_all_threads();
    let (crew, mut bases) = ((setup.threads, watcher), Vec::new());
    let new_worker = || {
        let mut coder = Coder::new(settings);
        move |index: usize| coder.basis(&groups[index], setup.sheet.as_ref())
    };
    parallel::in_order(crew, groups.len(), new_worker, |index, (basis, history)| {
        let (model, blocks) = (basis.name, groups[index].blocks.len());
        bases.push(basis);
        take(Coded::Group { model, history, blocks })
    })?;

    let jobs = groups.iter().zip(&bases);
    let jobs = jobs.flat_map(|(group, basis)| group.blocks.iter().map(move |block| (block, basis)));
    let jobs = &jobs.collect::<Vec<_>>();
    let settings = settings.for_batch(stored, groups.iter().map(GroupPlan::len).sum());
    let new_worker = || {
        let mut coder = Coder::new(settings);
        move |job: usize| coder.block(jobs[job].0, jobs[job].1, watcher)
    };
    parallel::in_order(crew, jobs.len(), new_worker, |_, block| {
        take(block?)?;
        watcher.check_cancelled()
    })
}

/// A thread's tools.
struct Coder {
    settings: Settings,
    encoder: Encoder,
    letters: letters::Sifter,
    grams: grams::Sifter,
    text: Vec<u8>,
    payload: Vec<u8>,
}

impl Coder {
    fn new(settings: Settings) -> Self {
        let (encoder, letters, grams, text, payload) = Default::default();
        Self { settings, encoder, letters, grams, text, payload }
    }

    fn basis(&mut self, group: &GroupPlan<'_>, sheet: Option<&Sheet>) -> (Basis, Option<Unplaced>) {
        let (part, model) = self.choose_model(group, sheet);
        let name = part.map_or(GroupModel::Builtin(model.id()), GroupModel::Part);
        let text = match self.settings.history_bytes {
            0 => Vec::new(),
            most => history::choose(&group.blocks, most),
        };
        if text.is_empty() {
            return (Basis { name, model, history: None }, None);
        }
        self.payload.clear();
        let level = self.settings.method_level;
        let history = Some(self.encoder.encode_history(&model, level, &text, &mut self.payload));
        (Basis { name, model, history }, Some(Unplaced::history(text.len(), &self.payload)))
    }

    /// The built-in model that most of the samples choose, unless the sheet codes them better.
    fn choose_model(
        &mut self,
        group: &GroupPlan<'_>,
        sheet: Option<&Sheet>,
    ) -> (Option<usize>, Model) {
        let (samples, mut votes) = (samples(&group.items), BTreeMap::new());
        for (item, sample) in &samples {
            let name = String::from_utf8_lossy(item.file_name());
            let builtin = BuiltinModel::choose(Some(name.as_ref().as_ref()), item.text);
            votes.entry(builtin.name()).or_insert((0, builtin)).0 += sample.len();
        }
        let (_, builtin) = votes.into_values().max_by_key(|vote| vote.0).expect("a group has text");
        let builtin = (None, builtin.model());
        let Some(sheet) = sheet else { return builtin };

        let text: Vec<u8> = samples.iter().flat_map(|(_, sample)| *sample).copied().collect();
        let mut cost = |model: &Model| {
            self.payload.clear();
            self.encoder.encode(model, Level::DEFAULT, None, &text, &mut self.payload);
            self.payload.len()
        };
        let costs = sheet.parts.iter().map(|part| cost(&part.model)).zip(0..);
        let (least, part) = costs.min().expect("a sheet has a part");
        // One of several is stored only for its use, which a gain by chance would not pay for.
        let margin = if sheet.parts.len() > 1 { least / LEAST_GAIN_SHARE } else { 0 };
        let is_better = least + margin <= cost(&builtin.1);
        if is_better { (Some(part), sheet.parts[part].model.clone()) } else { builtin }
    }

    fn block(&mut self, block: &BlockPlan<'_>, basis: &Basis, watcher: &Watcher) -> Result<Coded> {
        self.text.clear();
        block.pieces.iter().for_each(|piece| self.text.extend_from_slice(piece));
        self.payload.clear();
        let (level, place) = (self.settings.method_level, Place::InArchive(basis.history.as_ref()));
        let choice = self.encoder.choose(
            &basis.model,
            level,
            place,
            &self.text,
            &mut self.payload,
            watcher,
        )?;
        let chunk = Unplaced::block(choice.method, &basis.model, &self.text, &self.payload);
        let (filter, hashes) = self.sift(block);
        Ok(Coded::Block { chunk, text_len: block.len as u32, filter, hashes })
    }

    fn sift(&mut self, block: &BlockPlan<'_>) -> (Filter, Option<Hashes>) {
        let (text, settings) = (&self.text, self.settings);
        let Some(kind) = settings.filters.filter(|_| block.takes_filter) else {
            return Default::default();
        };
        // A NUL or a byte-order mark changes how a search reads the rest of the file.
        let is_plain = || memchr::memchr(0, text).is_none() && !text.starts_with(b"\xEF\xBB\xBF");
        let count = || memchr::memchr_iter(b'\n', text).count() as u32;
        let line_ends = (block.is_part && is_plain()).then(count);
        if kind == FilterKind::LettersByGroup {
            let bits = self.letters.bits(text, settings.grams_a_byte, text.len() / FILTER_SHARE);
            return (Filter { bits, line_ends }, None);
        }
        (
            Filter { bits: Vec::new(), line_ends },
            Some(self.grams.hashes(text, settings.hash_bits())),
        )
    }
}

/// Stretches that are spread evenly over the items' bytes, each with the item that it is of.
fn samples<'a>(items: &[Item<'a>]) -> Vec<(Item<'a>, &'a [u8])> {
    let len: usize = items.iter().map(|item| item.text.len()).sum();
    let step = len.div_ceil(SAMPLES).max(SAMPLE_BYTES);
    let (mut samples, mut next) = (Vec::new(), (len.min(step) - len.min(SAMPLE_BYTES)) / 2);
    for &item in items {
        while let Some(rest @ [_, ..]) = item.text.get(next..) {
            samples.push((item, &rest[..rest.len().min(SAMPLE_BYTES)]));
            next += step;
        }
        next -= item.text.len();
    }
    samples
}
