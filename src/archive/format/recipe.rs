//! Recipes, which are deltas: a content made of copies from a base, and of text that is its own.

use std::ops::Range;

use super::ends::{Ends, RECENT_ENDS};
use super::numbers::{self, Fields};
use crate::archive::member::{Content, Location};
use crate::error::{Error, Result};

pub const MAX_BOOK_RECIPES: usize = 4096;
pub const MAX_BOOK_STEPS: usize = 512 << 10;
pub const MAX_BOOK_BYTES: usize = 16 << 20;

pub const MALFORMED: Error = Error::Damaged("a recipe is malformed");

/// What a recipe copies from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    /// The whole stream. This ends a chain of recipes without storing the text again.
    Stream,
    Plain {
        position: u64,
        size: u64,
    },
    /// An earlier one, by its number.
    Recipe(u64),
}

impl From<Content> for Base {
    fn from(content: Content) -> Self {
        match content.location {
            Location::Recipe(number) => Self::Recipe(number),
            Location::Stream(position) => Self::Plain { position, size: content.size },
        }
    }
}

/// So many bytes of the recipe's own text, and then a copy from the base. Either may be empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Step {
    pub own: u64,
    pub copied: u64,
    pub from: u64,
}

impl Step {
    pub fn copy(self) -> Range<u64> {
        self.from..self.from + self.copied
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Recipe {
    pub base: Base,
    /// Of its own text, which is one stretch of the stream.
    pub position: u64,
    /// Whether a line may be put together from parts, so that a search must see the whole content.
    pub splits_lines: bool,
    pub steps: Vec<Step>,
}

impl Recipe {
    pub fn own_len(&self) -> u64 {
        self.steps.iter().map(|step| step.own).sum()
    }

    pub fn size(&self) -> u64 {
        self.steps.iter().map(|step| step.own + step.copied).sum()
    }
}

/// Whether a text starts with a byte-order mark, which changes how a search reads all of it.
pub fn has_mark(text: &[u8]) -> bool {
    matches!(text, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0xEF, 0xBB, 0xBF, ..])
}

/// The columns of a book whose first recipe has this number.
pub fn encode(recipes: &[Recipe], first: u64) -> Vec<Vec<u8>> {
    let [mut heads, mut bases, mut owns, mut copies, mut skips, mut positions] =
        [const { Vec::new() }; 6];
    let (mut ends, mut plain_ends, mut distance) = (Ends::default(), Ends::default(), 1);
    for (recipe, number) in recipes.iter().zip(first..) {
        let kind = match recipe.base {
            Base::Stream => 0,
            Base::Plain { position, size } => {
                numbers::write(size, &mut bases);
                plain_ends.write(position, size, &mut bases);
                1
            }
            Base::Recipe(base) if number - base == 1 => 2,
            Base::Recipe(base) => {
                numbers::write_step(number - base, distance, &mut bases);
                distance = number - base;
                3
            }
        };
        let steps = recipe.steps.len() as u64;
        numbers::write(steps << 3 | u64::from(recipe.splits_lines) << 2 | kind, &mut heads);
        let mut end = 0;
        for step in &recipe.steps {
            numbers::write(step.own, &mut owns);
            numbers::write(step.copied, &mut copies);
            if step.copied > 0 {
                // Own text mostly replaces about as much of the base, or none.
                let skip = numbers::step(step.from, end + step.own) + 1;
                numbers::write(if step.from == end { 0 } else { skip }, &mut skips);
                end = step.copy().end;
            }
        }
        if let len @ 1.. = recipe.own_len() {
            ends.write(recipe.position, len, &mut positions);
        }
    }
    vec![heads, bases, owns, copies, skips, positions]
}

pub fn decode(text: &[u8], numbers: Range<u64>, stream_len: u64) -> Result<Vec<Recipe>> {
    let mut fields = Fields(text);
    let heads = numbers.clone().map(|_| fields.at_most(MAX_BOOK_STEPS << 3 | 7));
    let heads: Vec<usize> = heads.collect::<Result<_>>()?;
    if heads.iter().map(|head| head >> 3).sum::<usize>() > MAX_BOOK_STEPS.min(text.len()) {
        return Err(MALFORMED);
    }
    let (mut recipes, mut plain_ends, mut distance) = (Vec::new(), Ends::default(), 1);
    for (head, number) in heads.into_iter().zip(numbers) {
        let base = match head & 3 {
            0 => Base::Stream,
            1 => {
                let (size, code) = (fields.number()?, fields.at_most(RECENT_ENDS)?);
                let position = plain_ends.read(code, &mut fields, size, stream_len)?;
                Base::Plain { position, size }
            }
            2 => Base::Recipe(number.checked_sub(1).ok_or(MALFORMED)?),
            _ => {
                distance = fields.step_from(distance)?;
                let base = number.checked_sub(distance).filter(|&base| base < number);
                Base::Recipe(base.ok_or(MALFORMED)?)
            }
        };
        let steps = vec![Step::default(); head >> 3];
        recipes.push(Recipe { base, position: 0, splits_lines: head & 4 != 0, steps });
    }
    decode_steps(&mut fields, &mut recipes)?;
    let mut ends = Ends::default();
    for recipe in &mut recipes {
        if let len @ 1.. = recipe.own_len() {
            let code = fields.at_most(RECENT_ENDS)?;
            recipe.position = ends.read(code, &mut fields, len, stream_len)?;
        }
    }
    fields.end().map(|()| recipes)
}

/// No size or offset reaches 2^62, so that adding two of them cannot overflow.
fn decode_steps(fields: &mut Fields<'_>, recipes: &mut [Recipe]) -> Result<()> {
    let small = |number: u64| if number >> 62 == 0 { Ok(number) } else { Err(MALFORMED) };
    for step in recipes.iter_mut().flat_map(|recipe| &mut recipe.steps) {
        step.own = small(fields.number()?)?;
    }
    for step in recipes.iter_mut().flat_map(|recipe| &mut recipe.steps) {
        step.copied = small(fields.number()?)?;
    }
    for recipe in recipes {
        let (mut end, mut size) = (0, 0);
        for step in &mut recipe.steps {
            size = small(size + step.own + step.copied)?;
            if step.copied > 0 {
                step.from = match fields.number()? {
                    0 => end,
                    skip => small(numbers::after_step(end + step.own, skip - 1))?,
                };
                end = small(step.copy().end)?;
            }
        }
    }
    Ok(())
}
