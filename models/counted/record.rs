//! Runs the predictor over files, and writes down each decision with its inputs. It first settles
//! the *plan*, on which those depend: the scores that choose the guess, and the tree.

use crate::methods::mixing::counted::network::best_guess;
use crate::methods::mixing::counted::predictor::{
    Candidates, Judge, OTHER_INPUTS, Predictor, Question,
};
use crate::methods::mixing::counted::rows::Steps;
use crate::methods::mixing::counted::table::Line;
use crate::methods::mixing::indent::fold;
use crate::methods::mixing::matches::COMPARED_BYTES;
use crate::methods::mixing::tree::Tree;
use crate::methods::mixing::vectors::Plain;
use crate::sets::File;

/// The plan is made from one file in this many.
const PLAN_SHARE: usize = 8;
/// A state counts as having missed this many more times, so that a rare one is not trusted.
const DOUBT: u64 = 4;

/// Files, and the tables that they are predicted with.
pub struct Lesson<'a> {
    pub general: &'a [Line],
    pub own: Vec<Line>,
    pub files: Vec<&'a File>,
}

pub struct Decision<const N: usize> {
    pub rows: [u8; N],
    pub others: [u8; OTHER_INPUTS],
    pub node: u16,
    pub outcome: bool,
}

pub struct Recording<const N: usize> {
    /// As a file of weights starts.
    pub plan: Vec<u8>,
    pub decisions: Vec<Decision<N>>,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    hits: u64,
    tries: u64,
}

impl Tally {
    fn note(&mut self, is_hit: bool) {
        self.hits += u64::from(is_hit);
        self.tries += 1;
    }

    fn score(self) -> u8 {
        (256 * self.hits / (self.tries + DOUBT)) as u8
    }
}

struct Recorder<const N: usize> {
    tree: Tree,
    row_scores: [[u8; 256]; N],
    match_scores: [u8; 256],
    row_tallies: [[Tally; 256]; N],
    match_tallies: [Tally; 256],
    /// By rank, how often it was not the guess.
    spelled: [u64; 256],
    decisions: Vec<Decision<N>>,
}

impl<const N: usize> Judge<N> for Recorder<N> {
    fn tree(&self) -> &Tree {
        &self.tree
    }

    fn guess(&mut self, candidates: &Candidates<'_, N>, known: u8) -> u8 {
        for (row, tallies) in self.row_tallies.iter_mut().enumerate() {
            tallies[candidates.states[row] as usize].note(candidates.ranks[row] as u8 == known);
        }
        self.match_tallies[usize::from(candidates.match_state)]
            .note(candidates.match_rank == known);
        let guess = best_guess(&self.row_scores, &self.match_scores, candidates);
        self.spelled[usize::from(known)] += u64::from(guess != known);
        guess
    }

    fn decide(&mut self, _: impl Steps, question: &Question<'_, N>, outcome: bool) -> bool {
        let (rows, node) = (question.rows.map(|state| state as u8), question.node as u16);
        self.decisions.push(Decision { rows, others: question.others, node, outcome });
        outcome
    }
}

impl<const N: usize> Recorder<N> {
    /// Goes through one file in `share`, and forgets the decisions of any earlier pass.
    fn pass(&mut self, lessons: &[Lesson<'_>], share: usize) {
        self.decisions.clear();
        self.spelled = [0; 256];
        for lesson in lessons {
            for file in lesson.files.iter().step_by(share) {
                let mut window = vec![0; COMPARED_BYTES];
                if fold(&file.text, &mut window).is_some() {
                    let (tables, text) =
                        ([lesson.general, &lesson.own], COMPARED_BYTES..window.len());
                    Predictor::new(window.len()).code(Plain, &tables, self, &mut window, text);
                }
            }
        }
    }
}

pub fn record<const N: usize>(lessons: &[Lesson<'_>]) -> Recording<N> {
    let mut recorder = Recorder {
        tree: Tree::for_counts(&[0; 256]),
        row_scores: [[0; 256]; N],
        match_scores: [0; 256],
        row_tallies: [[Tally::default(); 256]; N],
        match_tallies: [Tally::default(); 256],
        spelled: [0; 256],
        decisions: Vec::new(),
    };
    recorder.pass(lessons, PLAN_SHARE);
    recorder.row_scores = recorder.row_tallies.map(|tallies| tallies.map(Tally::score));
    recorder.match_scores = recorder.match_tallies.map(Tally::score);

    recorder.pass(lessons, PLAN_SHARE);
    let most = recorder.spelled.into_iter().fold(1, u64::max);
    let counts = recorder.spelled.map(|count| (count * u64::from(u16::MAX) / most) as u16);
    recorder.tree = Tree::for_counts(&counts.map(u32::from));

    recorder.pass(lessons, 1);
    let counts = counts.map(u16::to_le_bytes);
    let plan = [counts.as_flattened(), recorder.row_scores.as_flattened(), &recorder.match_scores];
    Recording { plan: plan.concat(), decisions: recorder.decisions }
}
