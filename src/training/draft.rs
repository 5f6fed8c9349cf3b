//! A sheet while it is being trained.

use foldhash::HashSet;

use crate::coding::vocabulary::Vocabulary;
use crate::sheet::symbol::{
    BYTES_A_SYMBOL, COPY_SYMBOLS, DISTANCE_BUCKETS, DISTANCE_CODES, LENGTH_RANGES, MAX_CLASSES,
    bucket_start, stage_start,
};
use crate::sheet::{FullSheet, SymbolCount};

/// Counts are written in sixteenths, so that a scaled-down base keeps its rare tokens apart.
const COUNT_SCALE: f64 = 16.0;

/// A copy's length, or a token.
#[derive(Clone, Default)]
pub struct Entry {
    /// Empty for a copy.
    pub token: Vec<u8>,
    /// How often the sample's parse used it.
    pub count: f64,
    /// The count that the base lends, if it has this symbol. It then keeps its class and context.
    pub lent: Option<f64>,
    pub class: u8,
    pub context: u8,
}

impl Entry {
    pub fn total(&self) -> f64 {
        self.count + self.lent.unwrap_or(0.0)
    }
}

/// Counts by row and column.
pub type Grid = Vec<Vec<f64>>;

#[derive(Clone)]
pub struct Draft {
    /// By symbol.
    pub entries: Vec<Entry>,
    /// What the base lends to the counts of classes by context. Empty without a base.
    pub lent_contexts: Grid,
    /// What the base, or else a guess, lends to the counts of distances.
    pub lent_distances: Grid,
    pub contexts: Grid,
    pub distances: Grid,
}

/// Any distance that a text of so many symbols is likely to have room for, and the rest a little.
fn guessed_distances() -> Grid {
    let row = |code: usize| {
        let reach = stage_start(code / LENGTH_RANGES + 1) * BYTES_A_SYMBOL * 4;
        let count = |bucket| match bucket_start(bucket).0 as usize {
            0 if code % LENGTH_RANGES == LENGTH_RANGES - 1 => 100.0,
            0 | 16.. if bucket_start(bucket).0 as usize <= reach => 4.0,
            _ => 0.5,
        };
        (0..DISTANCE_BUCKETS).map(count).collect()
    };
    (0..DISTANCE_CODES).map(row).collect()
}

impl Draft {
    /// Single bytes and copies, in one class.
    pub fn of_bytes() -> Self {
        let bytes = (0..=u8::MAX).map(|byte| vec![byte]);
        let tokens = std::iter::repeat_n(Vec::new(), COPY_SYMBOLS).chain(bytes);
        Self {
            entries: tokens.map(|token| Entry { token, ..Entry::default() }).collect(),
            lent_contexts: Grid::new(),
            lent_distances: guessed_distances(),
            contexts: vec![vec![1.0]],
            distances: guessed_distances(),
        }
    }

    /// The base's symbols, with its counts scaled as if it had seen `weight` symbols in all.
    pub fn of_base(base: &FullSheet, weight: f64) -> Self {
        let total = |counts: &mut dyn Iterator<Item = u64>| counts.map(|n| n as f64).sum::<f64>();
        let scale = weight / total(&mut base.symbols.iter().map(|symbol| symbol.count)).max(1.0);
        let scaled = |rows: &[Vec<u64>]| -> Grid {
            let scale = scale.min(weight / total(&mut rows.iter().flatten().copied()).max(1.0));
            let row = |row: &Vec<u64>| row.iter().map(|&count| count as f64 * scale).collect();
            rows.iter().map(row).collect()
        };
        let mut entries = Vec::new();
        let mut seen = HashSet::default();
        let tokens = std::iter::repeat_n(&[][..], COPY_SYMBOLS).chain(base.tokens.iter());
        for (token, &SymbolCount { count, class, context }) in tokens.zip(&base.symbols) {
            if token.is_empty() || seen.insert(token) {
                let lent = Some(count as f64 * scale);
                entries.push(Entry { token: token.to_vec(), count: 0.0, lent, class, context });
            }
        }
        let (contexts, distances) = (scaled(&base.contexts), scaled(&base.distances));
        Self {
            entries,
            lent_contexts: contexts.clone(),
            lent_distances: distances.clone(),
            contexts,
            distances,
        }
    }

    /// Puts the tokens in a sheet's order, most frequent first.
    pub fn sort(&mut self) {
        self.entries[COPY_SYMBOLS..]
            .sort_unstable_by(|a, b| b.total().total_cmp(&a.total()).then(a.token.cmp(&b.token)));
    }

    /// The sheet, with the same symbol numbers. Classes without symbols are left out.
    pub fn sheet(&self) -> FullSheet {
        let mut used = [false; MAX_CLASSES];
        self.entries.iter().for_each(|entry| used[usize::from(entry.class)] = true);
        let renumbered: Vec<u8> = (0..MAX_CLASSES)
            .map(|class| used[..class].iter().filter(|&&used| used).count() as u8)
            .collect();
        let whole = |count: f64| (count * COUNT_SCALE).round() as u64;
        let symbol = |entry: &Entry| SymbolCount {
            count: whole(entry.total()),
            class: renumbered[usize::from(entry.class)],
            context: entry.context,
        };
        let used_only = |row: &Vec<f64>| {
            row.iter().zip(used).filter(|&(_, used)| used).map(|(&count, _)| whole(count)).collect()
        };
        FullSheet {
            counts: None,
            tokens: self.entries[COPY_SYMBOLS..]
                .iter()
                .map(|entry| &entry.token)
                .collect::<Vocabulary>(),
            symbols: self.entries.iter().map(symbol).collect(),
            contexts: self.contexts.iter().map(used_only).collect(),
            distances: self
                .distances
                .iter()
                .map(|row| row.iter().map(|&n| whole(n)).collect())
                .collect(),
        }
    }
}
