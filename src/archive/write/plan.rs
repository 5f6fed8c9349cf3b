//! Decides which contents share a group and a block, and in what order.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use super::options::Settings;
use crate::archive::names;
use crate::archive::threshold::Threshold;
use crate::methods::adaptive::MAX_TEXT_BYTES;
use crate::text::language::Language;

/// The most text that shares one history, give or take a file. A longer file has groups of its own.
pub const GROUP_BYTES: Threshold<usize> = Threshold::new(32 << 20, 8 << 10);
/// A NUL in this many of its first bytes makes a file binary.
const SNIFFED_BYTES: usize = 4096;
/// Suffixes of no known language share a group, unless they fill this many blocks.
const LITTLE_BLOCKS: usize = 4;
/// A block grows to this many times its size to keep the versions of a file together.
const NAMESAKE_BLOCKS: usize = 2;

#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub name: &'a [u8],
    pub text: &'a [u8],
}

impl<'a> Item<'a> {
    pub fn file_name(self) -> &'a [u8] {
        names::last_parts(self.name, 1)
    }

    fn suffix(self) -> &'a [u8] {
        let name = self.file_name();
        memchr::memrchr(b'.', name).map_or(&[], |dot| &name[dot..])
    }

    fn kind(self) -> Category<'a> {
        if is_utf16(self.text) {
            return Category::Utf16;
        }
        if memchr::memchr(0, &self.text[..self.text.len().min(SNIFFED_BYTES)]).is_some() {
            return Category::Binary(Some(self.suffix()));
        }
        let name = String::from_utf8_lossy(self.file_name());
        match Language::candidates(Some(Path::new(&*name)), self.text).next().map(Language::name) {
            // They share their headers.
            Some("c") => Category::Language("cpp"),
            Some(language) => Category::Language(language),
            None => Category::Text(Some(self.suffix())),
        }
    }
}

/// A search reads such a file as other bytes than it has, so no filter can speak for it.
fn is_utf16(text: &[u8]) -> bool {
    matches!(text, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..])
}

/// `Text` and `Binary` have a suffix, or none for all the suffixes that have little text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Category<'a> {
    Language(&'static str),
    Text(Option<&'a [u8]>),
    Utf16,
    Binary(Option<&'a [u8]>),
}

#[derive(Default)]
pub struct BlockPlan<'a> {
    pub pieces: Vec<&'a [u8]>,
    pub len: usize,
    /// Whether it has only whole lines, which a search reads as they are.
    pub takes_filter: bool,
    /// Whether it is one of several that hold a file, and nothing else.
    pub is_part: bool,
}

#[derive(Default)]
pub struct GroupPlan<'a> {
    pub items: Vec<Item<'a>>,
    pub blocks: Vec<BlockPlan<'a>>,
}

impl GroupPlan<'_> {
    pub fn len(&self) -> usize {
        self.blocks.iter().map(|block| block.len).sum()
    }
}

/// The order of the items, and their groups.
pub fn arrange<'a>(items: &[Item<'a>], settings: Settings) -> (Vec<usize>, Vec<GroupPlan<'a>>) {
    let bytes = |indices: &[usize]| indices.iter().map(|&it| items[it].text.len()).sum::<usize>();
    let mut by_name: Vec<usize> = (0..items.len()).collect();
    by_name.sort_by(|&one, &other| names::compare(items[one].name, items[other].name));
    let mut narrow: BTreeMap<Category<'_>, Vec<usize>> = BTreeMap::new();
    by_name
        .into_iter()
        .for_each(|index| narrow.entry(items[index].kind()).or_default().push(index));

    let mut kinds: BTreeMap<Category<'_>, Vec<usize>> = BTreeMap::new();
    for (kind, mut indices) in narrow {
        gather_namesakes(items, &mut indices);
        let is_little = bytes(&indices) < settings.block_bytes * LITTLE_BLOCKS;
        let kind = match kind {
            Category::Text(_) if is_little => Category::Text(None),
            Category::Binary(_) if is_little => Category::Binary(None),
            _ => kind,
        };
        kinds.entry(kind).or_default().extend(indices);
    }

    let (mut order, mut groups) = (Vec::new(), Vec::new());
    for mut indices in kinds.into_values() {
        let even_bytes = bytes(&indices).div_ceil(bytes(&indices).div_ceil(GROUP_BYTES.get()));
        let mut filled = 0;
        let runs = indices.chunk_by_mut(|&index, _| {
            filled = if filled >= even_bytes { 0 } else { filled } + items[index].text.len();
            filled < even_bytes
        });
        for run in runs {
            // Long files come last, so that they leave no block half full.
            run.sort_by_key(|&index| is_long(items[index].text, settings));
            groups.push(cut(run.iter().map(|&index| items[index]).collect(), settings));
            order.extend_from_slice(run);
        }
    }
    (order, groups)
}

/// One group of all the items, in this order, for a coder that learns as it goes. The blocks are
/// about equally long, and end where a file does unless that would make one longer than `most`.
pub fn solid<'a>(items: Vec<Item<'a>>, most: usize) -> GroupPlan<'a> {
    let mut left: usize = items.iter().map(|item| item.text.len()).sum();
    let (mut blocks, mut block) = (Vec::new(), BlockPlan::default());
    for mut text in items.iter().map(|item| item.text) {
        while !text.is_empty() {
            let count = left.div_ceil(most);
            // The blocks after this one must hold the rest.
            let may_end = block.len > 0 && left - block.len <= (count - 1) * most;
            if may_end
                && (block.len + text.len() > most || block.len + text.len() / 2 > left / count)
            {
                left -= block.len;
                blocks.push(std::mem::take(&mut block));
                continue;
            }
            let piece = text.split_off(..text.len().min(most - block.len)).expect("it is a part");
            block.len += piece.len();
            block.pieces.push(piece);
        }
    }
    blocks.push(block);
    GroupPlan { items, blocks }
}

/// Moves each file behind the first of its name, as the versions of one file belong together.
fn gather_namesakes(items: &[Item<'_>], indices: &mut [usize]) {
    let mut firsts = HashMap::with_hasher(foldhash::fast::RandomState::default());
    for (rank, &index) in indices.iter().enumerate() {
        firsts.entry(items[index].file_name()).or_insert(rank);
    }
    indices.sort_by_cached_key(|&index| {
        (firsts[items[index].file_name()], Backwards(items[index].name))
    });
}

/// Orders paths by their last parts first.
#[derive(PartialEq, Eq)]
struct Backwards<'a>(&'a [u8]);

impl Ord for Backwards<'_> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        let is_slash = |&byte: &u8| byte == b'/';
        self.0.rsplit(is_slash).cmp(other.0.rsplit(is_slash))
    }
}

impl PartialOrd for Backwards<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

fn is_long(text: &[u8], settings: Settings) -> bool {
    text.len() > settings.part_bytes() * 3 / 2
}

/// A file that is not long lies in one block.
fn cut<'a>(items: Vec<Item<'a>>, settings: Settings) -> GroupPlan<'a> {
    let mut blocks: Vec<BlockPlan<'a>> = Vec::new();
    let mut last_name = &[][..];
    for item in &items {
        if is_long(item.text, settings) {
            blocks.extend(Cutter::new(item.text, settings).parts(item.text));
            continue;
        }
        let is_namesake = std::mem::replace(&mut last_name, item.file_name()) == last_name;
        let room = settings.block_bytes * if is_namesake { NAMESAKE_BLOCKS } else { 1 };
        let len = item.text.len();
        let is_full = |it: &BlockPlan<'_>| it.len + len / 2 > room || it.len + len > MAX_TEXT_BYTES;
        if blocks.last().is_none_or(is_full) {
            blocks.push(BlockPlan { takes_filter: true, ..BlockPlan::default() });
        }
        let block = blocks.last_mut().expect("one was pushed");
        block.pieces.push(item.text);
        block.len += len;
        block.takes_filter &= !is_utf16(item.text);
    }
    GroupPlan { items, blocks }
}

/// Cuts a long file into blocks, at the ends of lines where it can.
pub struct Cutter {
    settings: Settings,
    is_utf16: bool,
    is_in_line: bool,
}

impl Cutter {
    pub fn new(start: &[u8], settings: Settings) -> Self {
        Self { settings, is_utf16: is_utf16(start), is_in_line: false }
    }

    fn parts<'a>(&mut self, mut text: &'a [u8]) -> Vec<BlockPlan<'a>> {
        let mut parts = self.leading_parts(&mut text);
        parts.push(self.part(text, true));
        parts
    }

    /// Cuts blocks off the front of `text`. It leaves the end, as more of the file may follow.
    fn leading_parts<'a>(&mut self, text: &mut &'a [u8]) -> Vec<BlockPlan<'a>> {
        let mut parts = Vec::new();
        while is_long(text, self.settings) {
            let even = text.len() / text.len().div_ceil(self.settings.part_bytes());
            let line_end = memchr::memrchr(b'\n', &text[even / 2..even]);
            let part;
            (part, *text) = text.split_at(line_end.map_or(even, |end| even / 2 + end + 1));
            parts.push(self.part(part, line_end.is_some()));
        }
        parts
    }

    fn part<'a>(&mut self, text: &'a [u8], ends_line: bool) -> BlockPlan<'a> {
        let takes_filter = ends_line && !self.is_in_line && !self.is_utf16;
        self.is_in_line = !ends_line;
        BlockPlan { pieces: vec![text], len: text.len(), takes_filter, is_part: true }
    }

    /// A group of the next stretch of a file. It takes the whole stretch only if that is the last.
    pub fn group<'a>(&mut self, stretch: Item<'a>, is_last: bool) -> GroupPlan<'a> {
        let mut text = stretch.text;
        let blocks = if is_last { self.parts(text) } else { self.leading_parts(&mut text) };
        GroupPlan { items: vec![stretch], blocks }
    }
}
