//! Compresses the planned groups of blocks on several threads, and writes each group's history
//! (LZ77 dictionary), blocks and search filters.

use std::collections::BTreeMap;

use super::history;
use super::options::Settings;
use super::plan::{self, BlockPlan, GroupPlan, Item};
use super::sheets::Sheet;
use super::sink::Sink;
use crate::archive::format::chunk::{ADAPTIVE, MIXING, Unplaced};
use crate::archive::format::grams::{self, Hashes};
use crate::archive::format::root::{Block, Group, ModelName};
use crate::archive::format::table::Filter;
use crate::archive::format::{Version, letters};
use crate::archive::parallel;
use crate::archive::storage::Storage;
use crate::archive::threshold::Threshold;
use crate::error::Result;
use crate::methods::Level;
use crate::methods::adaptive::History;
use crate::methods::choice::{Encoder, Place};
use crate::model::{BuiltinModel, Method, Model};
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
    /// The part of the sheet that the model is, unless it is built in.
    part: Option<usize>,
    model: Model,
    history: Option<History>,
}

/// As [`write`], but at the level ultra the groups become one, unless they are short and do better
/// with a model each, or as level 9 codes them.
pub fn write_batch<S: Storage>(groups: &[GroupPlan<'_>], sink: &mut Sink<S>) -> Result<()> {
    let Some(most) = sink.settings.solid_bytes.filter(|_| !groups.is_empty()) else {
        return write(groups, sink);
    };
    let solid = [plan::solid(groups.iter().flat_map(|it| &it.items).copied().collect(), most)];
    if solid[0].len() > SHORT_BYTES.get() {
        return write(&solid, sink);
    }
    let (settings, watcher) = (sink.settings, sink.options.watcher.clone());
    let mut ways = vec![(groups, settings.as_level_nine()), (&solid[..], settings)];
    ways.extend((groups.len() > 1).then_some((groups, settings)));
    sink.options.watcher = watcher.only_stopping();
    let mut best = (u64::MAX, ways[0]);
    for way in ways {
        let mark = sink.mark();
        sink.settings = way.1;
        write(way.0, sink)?;
        let bytes = sink.bytes_since(&mark) + ENTRY_BYTES * way.0.len() as u64;
        sink.go_back(mark)?;
        best = if bytes < best.0 { (bytes, way) } else { best };
    }
    (sink.settings, sink.options.watcher) = (best.1.1, watcher);
    write(best.1.0, sink).inspect(|()| sink.settings = settings)
}

/// If this fails, the sink is stopped.
pub fn write<S: Storage>(groups: &[GroupPlan<'_>], sink: &mut Sink<S>) -> Result<()> {
    let written = write_histories(groups, sink).and_then(|it| write_blocks(groups, &it, sink));
    sink.stop_unless(written)
}

/// Starts each group in the root.
fn write_histories<S: Storage>(groups: &[GroupPlan<'_>], sink: &mut Sink<S>) -> Result<Vec<Basis>> {
    let (settings, sheet) = (sink.settings, &sink.sheet.as_ref().map(|offer| offer.sheet.clone()));
    let new_worker = || {
        let mut coder = Coder::new(settings);
        move |index: usize| coder.basis(&groups[index], sheet.as_ref())
    };
    let (mut bases, mut first) = (Vec::new(), sink.root.blocks.len());
    let crew = (sink.options.threads, &sink.options.watcher.clone());
    parallel::in_order(crew, groups.len(), new_worker, |index, (basis, chunk)| {
        let stored = basis.part.map(|part| sink.store_part(part)).transpose()?;
        let model = stored.unwrap_or(ModelName::Builtin(basis.model.id()));
        let history = chunk.map(|chunk| sink.put(chunk)).transpose()?;
        let blocks = first..first + groups[index].blocks.len();
        first = blocks.end;
        sink.root.groups.push(Group { model, history, filters: None, blocks });
        bases.push(basis);
        Ok(())
    })?;
    Ok(bases)
}

fn write_blocks<S: Storage>(
    groups: &[GroupPlan<'_>],
    bases: &[Basis],
    sink: &mut Sink<S>,
) -> Result<()> {
    let jobs = groups
        .iter()
        .enumerate()
        .flat_map(|(index, group)| group.blocks.iter().map(move |block| (index, block)));
    let (jobs, len) = (&jobs.collect::<Vec<_>>(), groups.iter().map(GroupPlan::len).sum());
    let settings = sink.settings.for_batch(sink.root.text_len(), len);
    let watcher = &sink.options.watcher.for_all_threads();
    let new_worker = || {
        let mut coder = Coder::new(settings);
        move |job: usize| coder.block(jobs[job].1, &bases[jobs[job].0], watcher)
    };
    let first_group = sink.root.groups.len() - groups.len();
    parallel::in_order((sink.options.threads, watcher), jobs.len(), new_worker, |job, coded| {
        let (chunk, filter, hashes) = coded?;
        let (group, text_len) = (first_group + jobs[job].0, jobs[job].1.len as u32);
        let (place, position) = (sink.put(chunk)?, sink.root.text_len());
        sink.root.blocks.push(Block { place, position, text_len, group: group as u32 });
        sink.filters.push(filter, hashes, text_len);
        if sink.root.blocks.len() == sink.root.groups[group].blocks.end {
            end_group(group, sink)?;
        }
        watcher.note(0)
    })
}

fn end_group<S: Storage>(group: usize, sink: &mut Sink<S>) -> Result<()> {
    match sink.settings.version {
        Version::One => {
            let chunk = letters::encode(&sink.filters.take());
            sink.root.groups[group].filters = chunk.map(|chunk| sink.put(chunk)).transpose()?;
        }
        Version::Two if sink.filters.is_full() => sink.close_table()?,
        Version::Two => {}
    }
    Ok(())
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
        let text = match self.settings.history_bytes {
            0 => Vec::new(),
            most => history::choose(&group.blocks, most),
        };
        if text.is_empty() {
            return (Basis { part, model, history: None }, None);
        }
        self.payload.clear();
        let level = self.settings.method_level;
        let history = Some(self.encoder.encode_history(&model, level, &text, &mut self.payload));
        (Basis { part, model, history }, Some(Unplaced::history(text.len(), &self.payload)))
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

    fn block(
        &mut self,
        block: &BlockPlan<'_>,
        basis: &Basis,
        watcher: &Watcher,
    ) -> Result<(Unplaced, Filter, Option<Hashes>)> {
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
        let method = if choice.method == Method::Mixing { MIXING } else { ADAPTIVE };
        let (filter, hashes) = self.sift(block);
        Ok((Unplaced::smaller_of(method, &self.text, &self.payload), filter, hashes))
    }

    /// In version 2 the filter gets its bits later, from the hashes.
    fn sift(&mut self, block: &BlockPlan<'_>) -> (Filter, Option<Hashes>) {
        let (text, settings) = (&self.text, self.settings);
        if !block.takes_filter || !settings.has_filters {
            return Default::default();
        }
        // A NUL or a byte-order mark changes how a search reads the rest of the file.
        let is_plain = || memchr::memchr(0, text).is_none() && !text.starts_with(b"\xEF\xBB\xBF");
        let count = || memchr::memchr_iter(b'\n', text).count() as u32;
        let line_ends = (block.is_part && is_plain()).then(count);
        if settings.version == Version::One {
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
