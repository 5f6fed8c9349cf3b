//! The order of things: the gate, the guess, spelling, and what each decision is mixed from.

use std::ops::Range;

use super::code::{Code, error, h, squash};
use super::contexts::Contexts;
use super::matches::Matches;
use super::mixer::{Input, Mixer};
use super::slots::{Buckets, ORDER, Slot, rank_of};
use super::tree::Tree;

pub struct Model<'a> {
    pub code: Code<'a>,
    window: Vec<u8>,
    contexts: Contexts,
    buckets: Buckets,
    matches: Matches,
    gate: [Vec<i64>; 2],
    tree: Tree,
    mixer: Mixer,
    hits: usize,
}

impl<'a> Model<'a> {
    pub fn new(primer: &[u8], parts_length: usize, code: &'a [u8]) -> Self {
        let w = (primer.len() + parts_length).ilog2();
        let mut model = Self {
            code: Code::new(code),
            window: primer[..32].to_vec(),
            contexts: Contexts::default(),
            buckets: Buckets::new(w),
            matches: Matches::new(w),
            gate: [vec![768 * 4096; 48], vec![0; 65_536]],
            tree: Tree::new(primer),
            mixer: Mixer::default(),
            hits: 0,
        };
        for &byte in &primer[32..] {
            let slots = model.buckets.find(model.contexts.of_slots());
            model.buckets.push(slots, rank_of(byte));
            model.append(byte);
        }
        model
    }

    fn append(&mut self, byte: u8) {
        self.window.push(byte);
        self.contexts.update(byte);
        self.matches.update(&self.window);
    }

    pub fn add_noise(&mut self, noise: &[u8]) {
        self.matches.add_noise(&mut self.window, noise);
    }

    pub fn read_byte(&mut self) -> Option<u8> {
        let longest = self.matches.longest;
        let [m, a] = [longest, self.matches.aligned].map(|it| self.window[it.position]);
        let first = 2 * longest.step() + usize::from(m == a);
        let other = (h(0, 256 * self.contexts.b(3) + u32::from(m)) >> 16) as usize;
        let probability = squash((self.gate[0][first] + self.gate[1][other]) >> 12);
        let is_asked = longest.length >= 16;
        let gate_reads = is_asked && probability >= 64_536;

        let (byte, is_hit) = if gate_reads && self.code.read(probability)? {
            (m, true)
        } else {
            let slots = self.buckets.find(self.contexts.of_slots());
            let guess = match longest.length {
                8.. => rank_of(m),
                _ => slots[..4].iter().rev().find_map(Slot::first_rank).unwrap_or(0),
            };
            let is_hit = !gate_reads && self.mix(&slots, guess, None)?;
            let rank = if is_hit { guess } else { self.spell(&slots, guess)? };
            self.buckets.push(slots, rank);
            (ORDER[rank], is_hit)
        };

        if is_asked {
            for (table, index, factor) in [(0, first, 1), (1, other, 16)] {
                let number = &mut self.gate[table][index];
                *number = (*number + factor * error(byte == m, probability))
                    .clamp(-3071 * 4096, 3071 * 4096);
            }
        }
        self.hits = (2 * self.hits + usize::from(is_hit)) % 8;
        self.append(byte);
        Some(byte)
    }

    fn spell(&mut self, slots: &[Slot], guess: usize) -> Option<usize> {
        let mut range = 0..256;
        while range.len() > 1 {
            let threshold = self.tree.threshold(&range);
            let sides = [range.start..threshold, threshold..range.end];
            let is_upper = match sides.iter().position(|side| *side == (guess..guess + 1)) {
                Some(side) => side == 0,
                None => self.mix(slots, guess, Some(&sides))?,
            };
            range = sides[usize::from(is_upper)].clone();
        }
        self.tree.count(range.start);
        Some(range.start)
    }

    /// A decision between two sides, or else on the guess.
    fn mix(
        &mut self,
        slots: &[Slot],
        guess: usize,
        sides: Option<&[Range<usize>; 2]>,
    ) -> Option<bool> {
        let (g, node) = sides.map_or((1, 256 + guess), |sides| (0, sides[1].start));
        let place = |rank| {
            sides
                .and_then(|it| it.iter().position(|side| side.contains(&rank)))
                .map_or(0, |at| at + 1)
        };
        let side = |rank| match sides {
            None => 1 + usize::from(rank == guess),
            Some(_) if rank == guess => 0,
            Some(_) => place(rank),
        };
        let (contexts, mut inputs, mut voters) = (&self.contexts, Vec::new(), [0; 2]);
        for (number, slot) in slots.iter().enumerate() {
            let [u, v] = [1, 2].map(|wanted| slot.votes(|rank| side(rank) == wanted));
            let key = [number, g, u as usize, v as usize];
            inputs.push(Input { key, start: 2500 * (v - u) / (u + v + 4), rate: 28 });
            voters[number / 5] =
                4 * voters[number / 5] + 2 * usize::from(u > 0) + usize::from(v > 0);
        }
        for it in [self.matches.longest, self.matches.aligned] {
            let key = [inputs.len(), g, it.state(), side(rank_of(self.window[it.position]))];
            inputs.push(Input { key, start: 0, rate: 60 });
        }
        for c in [contexts.syllable, 256 * contexts.s(3) + contexts.quote, contexts.b(1)] {
            let key = [inputs.len(), ((h(0, c) >> 15) as usize + node) % (1 << 17), 0, 0];
            inputs.push(Input { key, start: 0, rate: 1000 });
        }
        inputs.push(Input { key: [inputs.len(), 0, 0, 0], start: 1024, rate: 0 });

        let in_word = usize::from(contexts.word != 0) + usize::from(contexts.syllable != 0);
        let sets = [
            [1, node, 0, 0],
            [2, g, contexts.b(1) as usize, 0],
            [3, g, voters[0], 0],
            [4, g, voters[1], 0],
            [5, self.hits, 2 * in_word + usize::from(contexts.quote != 0), 3 * g + place(guess)],
            [6, g, (h(0, contexts.s(2)) >> 24) as usize, 0],
        ];
        self.mixer.read(&mut self.code, &inputs, sets)
    }
}
