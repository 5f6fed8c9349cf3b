//! Fits a network to recorded decisions, in floating point, by stochastic gradient descent with a
//! step size for each vector (AdaGrad), and rounds it to the integers that ship.

use std::array;

use crate::coding::cpu::Cpu;
use crate::methods::mixing::counted::network::{NODES, is_state_of_row};
use crate::methods::mixing::counted::predictor::{FIRST_GUESS_NODE, OTHER_INPUTS};
use crate::record::Decision;

const EPOCHS: usize = 2;
const INPUT_RATE: f32 = 0.15;
const OUTPUT_RATE: f32 = 0.1;
/// A decision with a smaller error is mostly passed over, and now and then counts for this much.
const SMALL_ERROR: f32 = 0.05;
/// The unit of an input's stored weights.
const INPUT_SCALE: f32 = 64.0;
/// The largest weight that either kind of integer can hold.
const MOST: f32 = 127.0 / INPUT_SCALE;
/// The units of the output's weights: of those that scale a value, and those that shift it.
const OUTPUT_SCALES: [f32; 2] = [16384.0, 128.0];
/// How many decisions are copied together from all over the memory, so that their misses overlap.
const BATCH: usize = 64;

const UNITS: usize = 16;
/// The values, and then their gates.
type Vector = [f32; 2 * UNITS];

#[derive(Clone, Copy)]
struct Learner {
    vector: Vector,
    /// The sum of its squared gradients.
    experience: f32,
}

impl Learner {
    const NEW: Self = Self { vector: [0.0; _], experience: 1.0 };

    #[inline(always)]
    fn step(&mut self, rate: f32, gradient: &Vector, square: f32) {
        self.experience += square;
        let rate = rate / self.experience.sqrt();
        for (weight, gradient) in self.vector.iter_mut().zip(gradient) {
            *weight += rate * gradient;
        }
    }
}

pub struct Model {
    /// By kind of decision, input (the other inputs first, and then the rows), and state.
    inputs: [Vec<[Learner; 256]>; 2],
    /// An output is the sum of its kind's vector and its node's.
    kinds: [Learner; 2],
    nodes: Vec<Learner>,
    random: fastrand::Rng,
}

#[inline(always)]
fn dot(first: &Vector, second: &Vector) -> f32 {
    let mut sums = [0.0; 8];
    for (first, second) in first.as_chunks::<8>().0.iter().zip(second.as_chunks::<8>().0) {
        (0..8).for_each(|lane| sums[lane] += first[lane] * second[lane]);
    }
    (sums[0] + sums[4] + (sums[1] + sums[5])) + (sums[2] + sums[6] + (sums[3] + sums[7]))
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

impl Model {
    pub fn new(rows: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let mut inputs = [(); 2].map(|()| vec![[Learner::NEW; 256]; OTHER_INPUTS + rows]);
        // Noise in one input, the node, is enough to make the units differ.
        for learner in inputs.iter_mut().flat_map(|inputs| &mut inputs[OTHER_INPUTS - 1]) {
            learner.vector = array::from_fn(|_| 0.4 * random.f32() - 0.2);
        }
        let vector = array::from_fn(|unit| if unit % 2 == 0 { 0.3 } else { -0.3 });
        let output = |vector| Learner { vector, experience: 10.0 };
        Self { inputs, kinds: [output(vector); 2], nodes: vec![output([0.0; _]); NODES], random }
    }

    /// A start for a network with more rows, which is again quick to learn.
    pub fn with_rows(mut self, rows: usize) -> Self {
        for inputs in &mut self.inputs {
            inputs
                .as_flattened_mut()
                .iter_mut()
                .for_each(|it| it.experience = it.experience.sqrt());
            inputs.resize(OTHER_INPUTS + rows, [Learner::NEW; 256]);
        }
        self
    }

    pub fn fitted<const N: usize>(mut self, decisions: &[Decision<N>]) -> Self {
        // A stride near the golden ratio visits every decision, and keeps neighbours far apart.
        let count = decisions.len();
        let stride = (count / 1000 * 618..).find(|&it| greatest_common_divisor(it, count) == 1);
        let (stride, batches, mut at) = (stride.expect("a coprime"), EPOCHS * count / BATCH, 0);
        for done in 0..batches {
            let batch: [_; BATCH] = array::from_fn(|_| {
                at = (at + stride) % count;
                Decision { ..decisions[at] }
            });
            let pace = (2.0 * (batches - done) as f32 / batches as f32).min(1.0);
            Cpu::default().run(
                #[inline(always)]
                || {
                    for decision in &batch {
                        self.learn(decision, pace);
                    }
                },
            );
            if done % 4096 == 0 {
                let learners = self.inputs.iter_mut().flatten().flatten();
                learners
                    .for_each(|it| it.vector = it.vector.map(|weight| weight.clamp(-MOST, MOST)));
            }
        }
        self
    }

    #[inline(always)]
    fn output(&self, node: usize) -> Vector {
        let mut sum = self.kinds[node / FIRST_GUESS_NODE].vector;
        sum.iter_mut().zip(self.nodes[node].vector).for_each(|(sum, weight)| *sum += weight);
        sum.iter_mut().take(UNITS).for_each(|scale| *scale = scale.clamp(-MOST, MOST));
        sum
    }

    #[inline(always)]
    fn learn<const N: usize>(&mut self, decision: &Decision<N>, pace: f32) {
        let node = usize::from(decision.node);
        let (kind, weights) = (node / FIRST_GUESS_NODE, self.output(node));
        let (others, rows) = self.inputs[kind].split_at_mut(OTHER_INPUTS);
        let mut sums = [0.0; 2 * UNITS];
        for (inputs, states) in [(&*others, &decision.others[..]), (&*rows, &decision.rows[..])] {
            for (by_state, &state) in inputs.iter().zip(states) {
                let vector = &by_state[usize::from(state)].vector;
                (0..2 * UNITS).for_each(|unit| sums[unit] += vector[unit]);
            }
        }
        let mut hidden = [0.0; 2 * UNITS];
        for unit in 0..UNITS {
            let gate = (sums[UNITS + unit] + 1.0).max(0.0);
            (hidden[unit], hidden[UNITS + unit]) = (sums[unit] * gate, gate);
        }
        let probability = 1.0 / (1.0 + libm::expf(-dot(&weights, &hidden)));
        let mut error = f32::from(decision.outcome) - probability;
        if error.abs() < SMALL_ERROR {
            if self.random.f32() * SMALL_ERROR >= error.abs() {
                return;
            }
            error = SMALL_ERROR.copysign(error);
        }

        let mut gradient = [0.0; 2 * UNITS];
        for unit in 0..UNITS {
            let (gate, value) =
                (hidden[UNITS + unit], weights[unit] * sums[unit] + weights[UNITS + unit]);
            gradient[unit] = error * weights[unit] * gate;
            gradient[UNITS + unit] = if gate > 0.0 { error * value } else { 0.0 };
        }
        let square = dot(&gradient, &gradient) / 3.0;
        for (inputs, states) in [(others, &decision.others[..]), (rows, &decision.rows[..])] {
            for (by_state, &state) in inputs.iter_mut().zip(states) {
                by_state[usize::from(state)].step(INPUT_RATE * pace, &gradient, square);
            }
        }
        for output in [&mut self.kinds[kind], &mut self.nodes[node]] {
            output.step(OUTPUT_RATE * pace * error, &hidden, error * error);
        }
    }

    /// As a file of weights has them after its plan.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for inputs in &self.inputs {
            let (others, rows) = inputs.split_at(OTHER_INPUTS);
            let of_rows = rows.iter().flat_map(|by_state| {
                (0..256).filter(|&state| is_state_of_row(state)).map(|state| &by_state[state])
            });
            for learner in of_rows.chain(others.as_flattened()) {
                bytes.extend(
                    learner.vector.map(|weight| (weight * INPUT_SCALE).round() as i8 as u8),
                );
            }
        }
        for node in 0..NODES {
            for (unit, weight) in self.output(node).into_iter().enumerate() {
                bytes.extend(((weight * OUTPUT_SCALES[unit / UNITS]).round() as i16).to_le_bytes());
            }
        }
        bytes
    }
}
