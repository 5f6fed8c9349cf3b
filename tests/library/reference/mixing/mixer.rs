//! The arithmetic of mixing. Tables are maps, whose keys start with the table's number.

use foldhash::HashMap;

use super::code::{Code, error, squash};

pub type Key = [usize; 4];

pub struct Input {
    pub key: Key,
    pub start: i64,
    pub rate: i64,
}

#[derive(Default)]
pub struct Mixer {
    cells: HashMap<Key, i64>,
    sets: HashMap<Key, [i64; 32]>,
    decisions: i64,
}

fn leaning(x: i64) -> i64 {
    let q = (0..5).fold(65_535 - 2 * x.abs(), |q, _| (q * q) >> 16);
    ((65_535 - q) >> 2) * x.signum()
}

fn r(a: i64, b: i64) -> i64 {
    (a * b + 16_384) >> 15
}

fn add(weight: i64, step: i64) -> i64 {
    (weight + step).clamp(-32_768, 32_767)
}

impl Mixer {
    /// The bias is the last of the 16 inputs.
    pub fn read(&mut self, code: &mut Code, inputs: &[Input], sets: [Key; 6]) -> Option<bool> {
        let cells: Vec<i64> = inputs
            .iter()
            .map(|input| *self.cells.entry(input.key).or_insert(input.start))
            .collect();
        let signals: Vec<i64> = cells.iter().flat_map(|&x| [x >> 2, leaning(x) >> 5]).collect();
        let mut weights = [0; 32];
        for key in sets {
            let start = |signal: usize| {
                if key[0] == 1 && signal.is_multiple_of(2) && signal < 30 { 4500 } else { 0 }
            };
            let set = self.sets.entry(key).or_insert_with(|| std::array::from_fn(start));
            weights.iter_mut().zip(set).for_each(|(weight, part)| *weight = add(*weight, *part));
        }
        let probability =
            squash(weights.iter().zip(&signals).map(|(w, s)| w * s).sum::<i64>() >> 15);
        let y = code.read(probability)?;

        let error = error(y, probability);
        if error.abs() > 300 {
            let f = (error * (224 + 100_000 / (64 + self.decisions / 1024))) >> 12;
            for key in sets {
                for (weight, &signal) in self.sets.get_mut(&key)?.iter_mut().zip(&signals) {
                    *weight = add(*weight, r(signal, f));
                }
            }
        }
        for (input, x) in inputs.iter().zip(cells) {
            self.cells
                .insert(input.key, x + r((2 * i64::from(y) - 1) * 16_383 - leaning(x), input.rate));
        }
        self.decisions += 1;
        Some(y)
    }
}
