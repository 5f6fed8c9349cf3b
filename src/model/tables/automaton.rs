//! Finds the longest token at a position: an Aho-Corasick automaton in a double array. Every
//! search is anchored, so it needs no failure links.

use std::hint::select_unpredictable;

use super::Table;
use crate::sheet::symbol::{COPY_SYMBOLS, Symbol};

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

    /// What [`Automaton::walk_lanes`] found. It has no price.
    #[inline(always)]
    pub fn from_lanes(found: u32) -> Self {
        State(found.into()).longest()
    }
}

/// The state after `byte` is in slot `base + byte`, if that slot's label is `byte`. No two states
/// share a base, so the label is proof enough.
#[derive(Clone, Copy)]
struct State(u64);

/// The root's base. Its slots are all taken, since every byte is a token.
const ROOT_BASE: usize = 0;
/// The base of every state without successors. No slot has a label that is reached from it.
const LEAF_BASE: usize = 1;

impl State {
    fn new(base: usize, label: u8, longest: Match) -> Self {
        let found = u64::from(longest.symbol) << 16 | u64::from(longest.length) << 8;
        Self((base as u64) << 40 | u64::from(longest.bits) << 32 | found | u64::from(label))
    }

    /// Its label could only be reached from a multiple of 256, which is no state's base.
    fn vacant(slot: usize) -> Self {
        Self(u64::from(slot as u8))
    }

    #[inline(always)]
    fn base(self) -> usize {
        (self.0 >> 40) as usize
    }

    #[inline(always)]
    fn label(self) -> u8 {
        self.0 as u8
    }

    /// The longest token on the way to this state.
    #[inline(always)]
    fn longest(self) -> Match {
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

    /// How many bytes must follow the text of [`Self::walk_lanes`].
    pub const LANES_OVERRUN: usize = 16;

    /// Cuts eight parts of a text into longest tokens, and notes each where it starts in `found`.
    /// Other places are left alone, or set to 0.
    #[inline(always)]
    pub fn walk_lanes(&self, padded: &[u8], found: &mut [u32]) {
        const LANES: usize = 8;
        #[derive(Clone, Copy)]
        struct Lane {
            start: usize,
            position: usize,
            state: State,
        }
        let (slots, found, root) = (&*self.slots, &mut found[..padded.len()], State(0));
        let len = padded.len() - Self::LANES_OVERRUN;
        let bound = |lane: usize| lane * len / LANES;
        let mut lanes = [Lane { start: 0, position: 0, state: root }; LANES];
        for (index, lane) in lanes.iter_mut().enumerate() {
            (lane.start, lane.position) = (bound(index), bound(index));
        }
        loop {
            let mut is_done = true;
            for (index, lane) in lanes.iter_mut().enumerate() {
                is_done &= lane.start >= bound(index + 1);
                // A lane that is at the end waits there.
                *lane = select_unpredictable(
                    lane.position > len,
                    Lane { start: len, position: len, state: root },
                    *lane,
                );
            }
            if is_done {
                return;
            }
            for _ in 1..Self::LANES_OVERRUN {
                for lane in &mut lanes {
                    let byte = padded[lane.position];
                    let next = State(slots[lane.state.base() + usize::from(byte)]);
                    let after = lane.start + usize::from(lane.state.longest().length);
                    let goes_on = next.label() == byte;
                    found[lane.start] = select_unpredictable(goes_on, 0, lane.state.0 as u32);
                    lane.start = select_unpredictable(goes_on, lane.start, after);
                    lane.position = select_unpredictable(goes_on, lane.position + 1, after);
                    lane.state = select_unpredictable(goes_on, next, root);
                }
            }
        }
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
            // Every base has a slot for each byte, a leaf's too.
            slots: (0..LEAF_BASE + 256).map(|slot| State::vacant(slot).0).collect(),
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
        let (old_len, new_len) = (self.slots.len(), base + 256);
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
    use crate::model::tables::Runs;

    fn bytes(lengths: std::ops::Range<usize>) -> impl Strategy<Value = Vec<u8>> {
        prop::collection::vec(prop_oneof![9 => 0..3u8, 1 => any::<u8>()], lengths)
    }

    #[test]
    fn single_bytes_alone_are_walked_in_every_way() {
        let singles: Vocabulary = (0..=u8::MAX).map(|byte| vec![byte]).collect();
        let automaton = Automaton::new(singles.iter().enumerate(), |_| 0);
        let text = [u8::MAX; 64];
        let expected = Match { symbol: (COPY_SYMBOLS + 255) as Symbol, length: 1, bits: 0 };
        assert_eq!(automaton.longest(&text), expected);
        assert_eq!(automaton.finish(automaton.begin(chunk(&text, 0)), &text), expected);
        let mut in_lanes = [0; 64];
        automaton.walk_lanes(&text, &mut in_lanes);
        assert_eq!(Match::from_lanes(in_lanes[0]), expected);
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
            let padded = [&text[..], &[0; Automaton::LANES_OVERRUN]].concat();
            let mut in_lanes = vec![0; padded.len()];
            automaton.walk_lanes(&padded, &mut in_lanes);
            prop_assert!(in_lanes.iter().any(|&found| found != 0));
            for start in 0..text.len() {
                let expected = oracle.find(&text[start..]).unwrap();
                let found = automaton.longest(&text[start..]);
                prop_assert_eq!(found, pruned.longest(&text[start..]));
                let walk = automaton.begin(chunk(&padded, start));
                prop_assert_eq!(found, automaton.finish(walk, &text[start..]));
                let in_lanes = Match::from_lanes(in_lanes[start]);
                prop_assert!([Match::NONE, automaton.longest(&padded[start..])].contains(&in_lanes));
                prop_assert_eq!(usize::from(found.length), expected.len());
                prop_assert_eq!(usize::from(found.symbol), COPY_SYMBOLS + expected.pattern().as_usize());
            }
        }
    }
}
