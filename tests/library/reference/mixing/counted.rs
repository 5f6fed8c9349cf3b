//! Method 7's model: its keys and rows, and how a rank is read.

use std::collections::HashMap;
use std::ops::Range;

use super::code::{Code, h};
use super::contexts::Contexts;
use super::matches::{Match, Matches};
use super::network::Weights;
use super::slots::{ORDER, rank_of};

const PROFILES: [&str; 8] = [
    "0 4 7 9 B D E F",
    "43 72 65 94 A1 87 C3 E1",
    "322 521 543 731 A11 753 A32 D11",
    "3211 6111 4322 6321 9211 5433 8421 C111",
    "22111 42111 33221 72111 53221 44322 74211 A2111",
    "211111 421111 322211 711111 532111 432222 732111 A11111",
    "2111111 4111111 3221111 6211111 4322111 3322221 6321111 9111111",
    "11111111 22111111 41111111 32211111 52111111 33222111 53211111 81111111",
];

/// Ranks, each with its vote.
type Row = Vec<(usize, usize)>;

pub struct Model<'a> {
    pub code: Code<'a>,
    tables: &'a [Vec<u8>],
    weights: &'static Weights,
    window: Vec<u8>,
    contexts: Contexts,
    earlier_word: u32,
    separator: u32,
    matches: Matches,
    k: u32,
    entries: HashMap<u32, (u32, [usize; 6])>,
    counts: HashMap<usize, usize>,
    hits: usize,
    rate: usize,
}

fn keys(contexts: &[u32]) -> Vec<u32> {
    let key = |(i, &context): (u128, &u32)| {
        let h = ((u128::from(context) + i * 0x3D4D_51CB) * 0x2C92_77B5) as u32;
        (u128::from(h ^ h >> 15) * 0x9E37_79B1) as u32
    };
    (0..).zip(contexts).map(key).collect()
}

fn counted_row(table: &[u8], key: u32) -> Row {
    let line = &table[64 * (((key as usize >> 12) * (table.len() / 64)) >> 20)..][..64];
    let mut n = 0;
    for pair in line[..32].chunks(2) {
        let head = usize::from(pair[0]) + 256 * usize::from(pair[1]);
        if head / 64 == (key as usize >> 2) % 1024 {
            let digits = PROFILES[head % 8].split(' ').nth(head / 8 % 8).unwrap().chars();
            let votes = digits.map(|digit| digit.to_digit(16).unwrap() as usize);
            return line[..=63 - n.min(56)]
                .iter()
                .rev()
                .map(|&rank| rank.into())
                .zip(votes)
                .collect();
        }
        n += head % 8 + 1;
    }
    vec![(line[63 - n.min(56)].into(), 0)]
}

fn state(row: &Row, side: impl Fn(usize) -> usize) -> usize {
    row.iter().map(|&(rank, vote)| [0, 1, 16][side(rank)] * vote).sum()
}

fn trust(it: Match) -> usize {
    4 * it.step().min(20) + (it.state() % 8).min(3)
}

impl<'a> Model<'a> {
    pub fn new(tables: &'a [Vec<u8>], parts_length: usize, code: &'a [u8]) -> Self {
        let length = 32 + parts_length;
        Self {
            code: Code::new(code),
            tables,
            weights: Weights::for_tables(tables.len()),
            window: vec![0; 32],
            contexts: Contexts::default(),
            earlier_word: 0,
            separator: 0,
            matches: Matches::new((8 * length).ilog2().min(23)),
            k: (length.ilog2() + 4).min(21),
            entries: HashMap::new(),
            counts: HashMap::new(),
            hits: 0,
            rate: 2048,
        }
    }

    pub fn add_noise(&mut self, noise: &[u8]) {
        self.matches.add_noise(&mut self.window, noise);
    }

    fn place(&self) -> usize {
        let Contexts { word, syllable, quote, .. } = self.contexts;
        usize::from(word != 0) + usize::from(syllable != 0) + 3 * usize::from(quote != 0)
    }

    /// Those of the slots, the counted contexts and the counters.
    fn keys(&self) -> [Vec<u32>; 3] {
        let (it, c) = (&self.contexts, self.contexts.of_slots());
        let (w, b1) = (c[4], it.b(1));
        let y = if it.syllable == 0 { b1 } else { h(it.syllable, it.b(2) & 0x2020) };
        let [p, three_words] =
            [self.separator, self.earlier_word].map(|x| h(h(w, it.last_word), x));
        let counted = [
            b1,
            it.b(2),
            it.b(3),
            y,
            h(it.s(4), b1),
            w,
            h(w, it.s(3)),
            c[6],
            c[8],
            c[5],
            p,
            three_words,
        ];
        [
            keys(&[&c[..], &[p, y]].concat()),
            keys(&counted),
            keys(&[self.place() as u32, b1, 256 * it.s(3) + it.quote, y]),
        ]
    }

    pub fn read_byte(&mut self) -> Option<u8> {
        let [slot_keys, counted_keys, counter_keys] = self.keys();
        let find =
            |key: &u32| match *self.entries.get(&(key >> (32 - self.k))).unwrap_or(&(0, [0; 6])) {
                (check, ranks) if check == key % 65_536 => ranks,
                _ => [255; 6],
            };
        let slots: Vec<_> = slot_keys.iter().map(find).collect();
        let row = |ranks: &[usize; 6]| {
            let pair = |(&rank, vote)| (rank, if rank == 255 { 0 } else { vote });
            ranks.iter().zip([5, 3, 2, 2, 2, 1]).map(pair).collect()
        };
        let mut rows: Vec<Row> = slots.iter().map(row).collect();
        for table in self.tables {
            rows.extend(counted_keys.iter().map(|&key| counted_row(table, key)));
        }

        let offers = rows.iter().enumerate().map(|(number, row)| {
            let state = state(row, |rank| 1 + usize::from(rank == row[0].0));
            (self.weights.score(number, state), row[0].0)
        });
        let longest = self.matches.longest;
        let offer = (
            self.weights.score(rows.len(), trust(longest)),
            rank_of(self.window[longest.position]),
        );
        let guess = offers.fold(offer, Ord::max).1;
        let is_hit = self.decide(&rows, &counter_keys, guess, None)?;
        let mut range = if is_hit { guess..guess + 1 } else { 0..256 };
        while range.len() > 1 {
            let threshold = self.weights.tree.threshold(&range);
            let sides = [range.start..threshold, threshold..range.end];
            let is_upper = match sides.iter().position(|side| *side == (guess..guess + 1)) {
                Some(side) => side == 0,
                None => self.decide(&rows, &counter_keys, guess, Some(&sides))?,
            };
            range = sides[usize::from(is_upper)].clone();
        }
        self.hits = (2 * self.hits + usize::from(is_hit)) % 8;
        self.rate = self.rate - (self.rate >> 4) + 255 * usize::from(is_hit);

        for (key, mut ranks) in slot_keys.into_iter().zip(slots) {
            ranks.rotate_right(1);
            ranks[0] = range.start;
            self.entries.insert(key >> (32 - self.k), (key % 65_536, ranks));
        }
        self.append(ORDER[range.start]);
        Some(ORDER[range.start])
    }

    fn append(&mut self, byte: u8) {
        let (word, last_word) = (self.contexts.word, self.contexts.last_word);
        self.window.push(byte);
        self.contexts.update(byte);
        if word != 0 && self.contexts.word == 0 {
            (self.earlier_word, self.separator) = (last_word, byte.into());
        } else if self.contexts.word == 0 {
            self.separator = self.separator << 8 | u32::from(byte);
        }
        self.matches.update(&self.window);
    }

    /// A decision between two sides, or else on the guess.
    fn decide(
        &mut self,
        rows: &[Row],
        counter_keys: &[u32],
        guess: usize,
        sides: Option<&[Range<usize>; 2]>,
    ) -> Option<bool> {
        let node = sides.map_or(256 + guess, |sides| sides[1].start);
        let place = |rank| match sides {
            None => 1 + usize::from(rank == guess),
            Some(sides) => {
                sides.iter().position(|side| side.contains(&rank)).map_or(0, |at| at + 1)
            }
        };
        let side = |rank| if sides.is_some() && rank == guess { 0 } else { place(rank) };
        let counter = |&key: &u32| {
            let number = ((key as usize >> 14) + node) % (1 << 18);
            (number, self.counts.get(&number).copied().unwrap_or(0))
        };
        let counters: Vec<_> = counter_keys.iter().map(counter).collect();

        let mut states: Vec<usize> = rows.iter().map(|row| state(row, side)).collect();
        states.extend(counters.iter().map(|counter| counter.1));
        for it in [self.matches.longest, self.matches.aligned] {
            states.push(3 * trust(it) + side(rank_of(self.window[it.position])));
        }
        states.extend([
            3 * (8 * self.place() + self.hits) + place(guess),
            16 * self.window.len().ilog2().min(15) as usize + (self.rate >> 8),
            self.contexts.b(1) as usize,
            h(0, self.contexts.s(2)) as usize >> 24,
            node % 256,
        ]);
        let decision = self.code.read(self.weights.probability(node, &states))?;

        for (number, state) in counters {
            let mut counts = [state % 16, state / 16];
            let (this, other) = (usize::from(decision), usize::from(!decision));
            counts[other] -=
                usize::from(counts[other] > 4 || counts[other] > 0 && counts[this] == 15);
            counts[this] = (counts[this] + 1).min(15);
            self.counts.insert(number, 16 * counts[1] + counts[0]);
        }
        Some(decision)
    }
}
