//! Finds the longest token at a position: an Aho-Corasick automaton in a double array. Every
//! search is anchored, so it needs no failure links.

use std::hint::select_unpredictable;

use super::Table;
use crate::sheet::symbol::{COPY_SYMBOLS, Symbol};

/// Stands among the bytes of a row where no token may go on. It gives [`Match::STOP`].
pub const STOP: u16 = 256;

/// A token that the text starts with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Match {
    pub symbol: Symbol,
    pub length: u8,
    /// What it costs in the first context, which is about what it costs on average.
    pub bits: u8,
}

impl Match {
    pub const NONE: Self = Self { symbol: 0, length: 0, bits: 0 };
    /// What is found where there is no byte. Its symbol is a copy's.
    pub const STOP: Self = Self { symbol: 0, length: 1, bits: 0 };
}

/// The state after `byte` is in slot `base + byte`, if that slot's label is `byte`. No two states
/// share a base, so the label is proof enough.
#[derive(Clone, Copy)]
pub(super) struct State(pub u64);

/// The root's base. Its slots are all taken, since every byte is a token.
const ROOT_BASE: usize = 0;
/// The base of every state without successors. No slot has a label that is reached from it.
const LEAF_BASE: usize = 1;
/// Every base, a leaf's too, has a slot for each byte and for a stop.
const SPAN: usize = STOP as usize + 1;

impl State {
    pub const ROOT: Self = Self::new(ROOT_BASE, 0, Match::STOP);

    const fn new(base: usize, label: u8, longest: Match) -> Self {
        let found = (longest.symbol as u64) << 16 | (longest.length as u64) << 8;
        Self((base as u64) << 40 | (longest.bits as u64) << 32 | found | label as u64)
    }

    /// Its label could only be reached from a multiple of 256, which is no state's base.
    fn vacant(slot: usize) -> Self {
        Self(u64::from(slot as u8))
    }

    #[inline(always)]
    pub fn base(self) -> usize {
        (self.0 >> 40) as usize
    }

    #[inline(always)]
    pub fn label(self) -> u8 {
        self.0 as u8
    }

    /// The longest token on the way to this state.
    #[inline(always)]
    pub fn longest(self) -> Match {
        Match {
            symbol: (self.0 >> 16) as Symbol,
            length: (self.0 >> 8) as u8,
            bits: (self.0 >> 32) as u8,
        }
    }
}

#[derive(Clone)]
pub struct Automaton {
    pub slots: Table<u64>,
}

impl Automaton {
    /// `tokens` has all 256 bytes, and its most frequent tokens first, each with its index in the
    /// sheet. Of twins, the first counts. `bits` prices them.
    pub fn new<'a>(
        tokens: impl Iterator<Item = (usize, &'a [u8])>,
        bits: impl Fn(Symbol) -> u8,
    ) -> Self {
        Self { slots: Builder::build(trie(tokens, bits)).into() }
    }

    /// The longest token that `text`, which is not empty, starts with.
    #[inline(always)]
    pub fn longest(&self, text: &[u8]) -> Match {
        self.walk(text, |_| ())
    }

    /// Takes the first steps of [`Self::longest`] without a branch, so that their cache misses
    /// overlap with whatever the caller does before it finishes the walk.
    #[inline(always)]
    pub fn begin(&self, bytes: &[u8; Walk::BEGUN]) -> Walk {
        let (slots, Walk { mut state, mut base }) = (&*self.slots, self.first_step(bytes[0]));
        for &byte in &bytes[1..] {
            let next = State(slots[base + usize::from(byte)]);
            (state, base) =
                select_unpredictable(next.label() == byte, (next, next.base()), (state, LEAF_BASE));
        }
        Walk { state, base }
    }

    /// The longest token that `text` starts with, where `walk` began.
    #[inline(always)]
    pub fn finish(&self, walk: Walk, text: &[u8]) -> Match {
        let Some(rest) = text.get(Walk::BEGUN..) else { return self.longest(text) };
        self.walk_on(walk, rest, |_| ())
    }

    /// The cheapest token that `token` starts with, if its last `spare` bytes may be left.
    #[inline(always)]
    pub fn cheapest_start(&self, token: &[u8], spare: usize) -> Match {
        let mut best = Match { bits: u8::MAX, ..Match::NONE };
        self.walk(token, |start| {
            let is_long = usize::from(start.length) + spare >= token.len();
            best = select_unpredictable(is_long & (start.bits < best.bits), start, best);
        });
        best
    }

    /// Like [`Self::longest`], and also reports the longest token so far after each byte.
    #[inline(always)]
    pub fn walk(&self, text: &[u8], mut visit: impl FnMut(Match)) -> Match {
        let walk = self.first_step(text[0]);
        visit(walk.state.longest());
        self.walk_on(walk, &text[1..], visit)
    }

    #[inline(always)]
    fn first_step(&self, byte: u8) -> Walk {
        let state = State(self.slots[ROOT_BASE + usize::from(byte)]);
        Walk { state, base: state.base() }
    }

    #[inline(always)]
    fn walk_on(&self, walk: Walk, rest: &[u8], mut visit: impl FnMut(Match)) -> Match {
        let (slots, Walk { mut state, mut base }) = (&*self.slots, walk);
        for &byte in rest {
            match slots.get(base + usize::from(byte)) {
                Some(&next) if State(next).label() == byte => state = State(next),
                _ => break,
            }
            base = state.base();
            visit(state.longest());
        }
        state.longest()
    }
}

/// A search for the longest token, part of the way through.
#[derive(Clone, Copy)]
pub struct Walk {
    state: State,
    /// That of a leaf, once a byte has failed to match.
    base: usize,
}

impl Walk {
    /// Most tokens end within this many bytes.
    pub const BEGUN: usize = 7;
}

/// A node of the trie while it is built, by index. Its children are a linked list.
#[derive(Clone, Copy, Default)]
struct Node {
    first_child: u32,
    sibling: u32,
    label: u8,
    /// The token that ends here, if its length is not 0.
    token: Match,
}

struct Builder {
    slots: Vec<u64>,
    taken_slots: BitSet,
    taken_bases: BitSet,
    /// Where the searches start, for a state with one successor and for one with more.
    search_from: [usize; 2],
}

impl Builder {
    fn build(mut nodes: Vec<Node>) -> Vec<u64> {
        let mut builder = Self {
            slots: (0..LEAF_BASE + SPAN).map(|slot| State::vacant(slot).0).collect(),
            taken_slots: BitSet::default(),
            taken_bases: BitSet::default(),
            search_from: [256; 2],
        };
        builder.taken_bases.insert(LEAF_BASE);

        // Nodes were made in the order of their tokens' counts, each after its parent. Placing
        // them in that order keeps the hot states together.
        let mut slot_of: Vec<u32> = (0..nodes.len() as u32).collect();
        let mut labels = Vec::new();
        for index in 0..nodes.len() {
            let node = nodes[index];
            labels.clear();
            labels.extend(children(&nodes, node).map(|child| usize::from(nodes[child].label)));
            let base = if labels.is_empty() { LEAF_BASE } else { builder.place(&labels) };
            builder.slots[slot_of[index] as usize] = State::new(base, node.label, node.token).0;

            let mut child = node.first_child as usize;
            while child != 0 {
                slot_of[child] = (base + usize::from(nodes[child].label)) as u32;
                if nodes[child].token.length == 0 {
                    nodes[child].token = node.token;
                }
                child = nodes[child].sibling as usize;
            }
        }
        builder.slots
    }

    /// Claims a base that is new, and at which the slots of all `labels` are free.
    fn place(&mut self, labels: &[usize]) -> usize {
        /// Holes further back than this are given up, which keeps the search short.
        const REACH: usize = 384;
        let search_from = &mut self.search_from[usize::from(labels.len() > 1)];
        let mut start = search_from.saturating_sub(REACH);
        let base = loop {
            let mut taken = self.taken_bases.window(start);
            labels.iter().for_each(|label| taken |= self.taken_slots.window(start + label));
            let base = start + taken.trailing_ones() as usize;
            match taken {
                u64::MAX => start += 64,
                _ if base.is_multiple_of(256) || base < 256 => start = base + 1,
                _ => break base,
            }
        };
        *search_from = base.max(*search_from);
        self.taken_bases.insert(base);
        labels.iter().for_each(|label| self.taken_slots.insert(base + label));
        let (old_len, new_len) = (self.slots.len(), base + SPAN);
        self.slots.extend((old_len..new_len).map(|slot| State::vacant(slot).0));
        base
    }
}

fn children(nodes: &[Node], parent: Node) -> impl Iterator<Item = usize> {
    let link = |index: u32| (index != 0).then_some(index as usize);
    std::iter::successors(link(parent.first_child), move |&child| link(nodes[child].sibling))
}

/// The first 256 nodes are the single bytes, which are no one's child, so index 0 ends a list.
fn trie<'a>(
    tokens: impl Iterator<Item = (usize, &'a [u8])>,
    bits: impl Fn(Symbol) -> u8,
) -> Vec<Node> {
    let mut nodes: Vec<Node> =
        (0..=u8::MAX).map(|label| Node { label, ..Node::default() }).collect();
    for (index, token) in tokens {
        let mut node = usize::from(token[0]);
        for &label in &token[1..] {
            let found = children(&nodes, nodes[node]).find(|&child| nodes[child].label == label);
            node = found.unwrap_or_else(|| {
                let child = nodes.len();
                let sibling = std::mem::replace(&mut nodes[node].first_child, child as u32);
                nodes.push(Node { label, sibling, ..Node::default() });
                child
            });
        }
        if nodes[node].token.length == 0 {
            let symbol = (COPY_SYMBOLS + index) as Symbol;
            nodes[node].token = Match { symbol, length: token.len() as u8, bits: bits(symbol) };
        }
    }
    nodes
}

#[derive(Default)]
struct BitSet(Vec<u64>);

impl BitSet {
    fn insert(&mut self, bit: usize) {
        if self.0.len() <= bit / 64 {
            self.0.resize(bit / 64 + 1, 0);
        }
        self.0[bit / 64] |= 1 << (bit % 64);
    }

    /// The 64 bits from `start` on.
    fn window(&self, start: usize) -> u64 {
        let word = |index: usize| u128::from(self.0.get(index).copied().unwrap_or(0));
        ((word(start / 64 + 1) << 64 | word(start / 64)) >> (start % 64)) as u64
    }
}

#[cfg(test)]
mod tests {
    use aho_corasick::{AhoCorasick, MatchKind};
    use proptest::prelude::*;

    use super::*;
    use crate::coding::simd::chunk;
    use crate::coding::vocabulary::Vocabulary;
    use crate::model::tables::{Rows, Runs};

    fn bytes(lengths: std::ops::Range<usize>) -> impl Strategy<Value = Vec<u8>> {
        prop::collection::vec(prop_oneof![9 => 0..3u8, 1 => any::<u8>()], lengths)
    }

    fn in_rows(automaton: &Automaton, texts: &[&[u16]]) -> Vec<Match> {
        let mut rows = Rows::default();
        (0..Rows::COUNT)
            .for_each(|lane| rows.set(lane, texts.get(lane).copied().unwrap_or_default()));
        rows.walk(automaton);
        (0..Rows::COUNT).flat_map(|lane| rows.tokens(lane)).collect()
    }

    #[test]
    fn single_bytes_alone_are_walked_in_every_way() {
        let singles: Vocabulary = (0..=u8::MAX).map(|byte| vec![byte]).collect();
        let automaton = Automaton::new(singles.iter().enumerate(), |_| 0);
        let text = [u8::MAX; 64];
        let expected = Match { symbol: (COPY_SYMBOLS + 255) as Symbol, length: 1, bits: 0 };
        assert_eq!(automaton.longest(&text), expected);
        assert_eq!(automaton.finish(automaton.begin(chunk(&text, 0)), &text), expected);
        assert_eq!(in_rows(&automaton, &[&[255, STOP]]), [expected, Match::STOP]);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(60))]

        #[test]
        fn agrees_with_aho_corasick(
            phrases in prop::collection::vec(bytes(1..12), 0..900),
            text in bytes(1..600),
        ) {
            let singles = (0..=u8::MAX).map(|byte| vec![byte]);
            let tokens: Vocabulary = phrases.into_iter().chain(singles).collect();
            let mut builder = AhoCorasick::builder();
            let oracle = builder.match_kind(MatchKind::LeftmostLongest).build(tokens.iter()).unwrap();
            let automaton = Automaton::new(tokens.iter().enumerate(), |_| 0);
            let runs = Runs::of(&text);
            let pruned = Automaton::new(tokens.iter().enumerate().filter(|(_, token)| runs.may_have(token)), |_| 0);
            let padded = [&text[..], &[0; Walk::BEGUN]].concat();
            for start in 0..text.len() {
                let expected = oracle.find(&text[start..]).unwrap();
                let found = automaton.longest(&text[start..]);
                prop_assert_eq!(found, pruned.longest(&text[start..]));
                let walk = automaton.begin(chunk(&padded, start));
                prop_assert_eq!(found, automaton.finish(walk, &text[start..]));
                prop_assert_eq!(usize::from(found.length), expected.len());
                prop_assert_eq!(usize::from(found.symbol), COPY_SYMBOLS + expected.pattern().as_usize());
            }

            let (mut wide, mut expected) = (Vec::new(), Vec::new());
            for mut gap in text.chunks(37) {
                wide.push(gap.iter().map(|&byte| byte.into()).chain([STOP]).collect::<Vec<u16>>());
                while !gap.is_empty() {
                    let token = automaton.longest(gap);
                    expected.push(token);
                    gap = &gap[token.length.into()..];
                }
                expected.push(Match::STOP);
            }
            let rows: Vec<_> = wide.chunks(3).map(<[_]>::concat).collect();
            prop_assert_eq!(in_rows(&automaton, &rows.iter().map(Vec::as_slice).collect::<Vec<_>>()), expected);
        }
    }
}
