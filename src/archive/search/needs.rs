//! Works out which grams a line must have if it is to match a regular expression.
//!
//! The expression is walked from left to right, with every way in which the match so far can end.
//! Whatever is not understood forgets those endings, which asks for fewer grams and so is safe.

use regex_syntax::hir::{Class, Hir, HirKind};

use crate::archive::format::filter::{self, Filter, GRAM_LETTERS, LETTER_BITS};

/// A choice among more grams than this would rule out few blocks.
const MOST_ENDINGS: usize = 16;
/// Both cases of four letters, and their lookalikes.
const MOST_IN_A_CLASS: usize = 10;
const ENDING_BITS: u32 = (GRAM_LETTERS - 1) * LETTER_BITS;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Need {
    Gram(u32),
    All(Vec<Need>),
    Any(Vec<Need>),
}

impl Need {
    pub const NOTHING: Self = Self::All(Vec::new());

    pub fn of(regex: &Hir) -> Self {
        let mut walk = Walk { endings: vec![0], needs: Vec::new() };
        walk.step(regex);
        Self::All(walk.needs)
    }

    pub fn is_met_by(&self, filter: &Filter<'_>) -> bool {
        match self {
            Self::Gram(gram) => filter.may_hold(*gram),
            Self::All(needs) => needs.iter().all(|need| need.is_met_by(filter)),
            Self::Any(needs) => needs.iter().any(|need| need.is_met_by(filter)),
        }
    }
}

struct Walk {
    /// The last five letters, or as many as are known, in the form of a gram. Never empty.
    endings: Vec<u32>,
    needs: Vec<Need>,
}

impl Walk {
    fn step(&mut self, regex: &Hir) {
        match regex.kind() {
            HirKind::Empty | HirKind::Look(_) => {}
            HirKind::Literal(literal) => filter::fold(&literal.0)
                .iter()
                .for_each(|&byte| self.one_of(&[filter::letter(byte)])),
            HirKind::Class(class) => self.one_of(&letters_of(class)),
            HirKind::Capture(capture) => self.step(&capture.sub),
            HirKind::Concat(parts) => parts.iter().for_each(|part| self.step(part)),
            HirKind::Alternation(branches) => self.either(branches.iter()),
            HirKind::Repetition(repetition) => match (repetition.min, repetition.max) {
                (0, Some(1)) => self.either([&Hir::empty(), &*repetition.sub].into_iter()),
                (0, _) => self.forget(),
                _ => {
                    self.step(&repetition.sub);
                    self.forget();
                }
            },
        }
    }

    fn forget(&mut self) {
        self.endings = vec![0];
    }

    fn end_with(&mut self, mut endings: Vec<u32>) {
        endings.sort_unstable();
        endings.dedup();
        self.endings = endings;
        if self.endings.len() > MOST_ENDINGS {
            self.forget();
        }
    }

    /// The match goes on with one of these letters, where 0 is any other character.
    fn one_of(&mut self, letters: &[u8]) {
        if letters.is_empty() || letters.contains(&0) {
            return self.forget();
        }
        let extend =
            |&ending: &u32| letters.iter().map(move |&it| ending << LETTER_BITS | it as u32);
        let grams: Vec<u32> = self.endings.iter().flat_map(extend).collect();
        if grams.iter().all(|gram| gram >> ENDING_BITS != 0) {
            self.needs.push(match grams[..] {
                [gram] => Need::Gram(gram),
                _ => Need::Any(grams.iter().copied().map(Need::Gram).collect()),
            });
        }
        self.end_with(grams.iter().map(|gram| gram & ((1 << ENDING_BITS) - 1)).collect());
    }

    fn either<'a>(&mut self, branches: impl Iterator<Item = &'a Hir>) {
        let (mut endings, mut choices) = (Vec::new(), Vec::new());
        for branch in branches {
            let mut walk = Self { endings: self.endings.clone(), needs: Vec::new() };
            walk.step(branch);
            endings.extend(walk.endings);
            choices.push(Need::All(walk.needs));
        }
        if !choices.contains(&Need::NOTHING) {
            self.needs.push(Need::Any(choices));
        }
        self.end_with(endings);
    }
}

/// The different letters of a small class, and none for a large one.
fn letters_of(class: &Class) -> Vec<u8> {
    let of_char = |char: char| match *filter::fold(char.encode_utf8(&mut [0; 4]).as_bytes()) {
        [byte] => filter::letter(byte),
        _ => 0,
    };
    let mut letters: Vec<u8> = match class {
        Class::Unicode(class) => {
            let chars = class.iter().flat_map(|range| range.start()..=range.end());
            chars.take(MOST_IN_A_CLASS + 1).map(of_char).collect()
        }
        Class::Bytes(class) => {
            class.iter().flat_map(|range| range.start()..=range.end()).map(filter::letter).collect()
        }
    };
    if letters.len() > MOST_IN_A_CLASS {
        letters.clear();
    }
    letters.sort_unstable();
    letters.dedup();
    letters
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use grep_matcher::Matcher;
    use proptest::prelude::*;
    use proptest::test_runner::TestRunner;

    use super::*;
    use crate::archive::format::filter::Sifter;
    use crate::archive::{Query, QueryOptions};
    use crate::testing::seeded;

    /// Parts of a pattern, each with texts that it matches, at least when case is ignored.
    const ATOMS: [(&str, &[&str]); 14] = [
        ("tasks", &["tasks", "TASKS", "ta\u{17F}\u{212A}s"]),
        ("_index", &["_index", "_Index"]),
        ("s", &["s", "\u{17F}"]),
        ("K", &["K", "\u{212A}"]),
        ("\u{17F}et", &["\u{17F}et", "set"]),
        ("(?-i:name)", &["name"]),
        (r"(?-u:\xC5\xBF)", &["\u{17F}"]),
        (r"(?-u:[\xC4\xC5][\xBE\xBF])", &["\u{17F}", "\u{13E}"]),
        ("[bc]", &["b", "c"]),
        ("[d7]", &["d", "7"]),
        ("[^a]", &["z", "é"]),
        (r"\w", &["w", "ü"]),
        ("é", &["é", "É"]),
        (r"(?:\b|\B)", &[""]),
    ];

    fn pattern_and_match() -> impl Strategy<Value = (String, String)> {
        let atom = (prop::sample::select(&ATOMS[..]), any::<prop::sample::Index>());
        let atom =
            atom.prop_map(|((pattern, texts), it)| (pattern.into(), it.get(texts).to_string()));
        atom.prop_recursive(4, 24, 5, |inner| {
            let repeats = [("?", 0), ("?", 1), ("*", 0), ("*", 2), ("+", 1), ("+", 3), ("{2}", 2)];
            let parts = prop::collection::vec(inner.clone(), 2..5);
            prop_oneof![
                3 => parts.prop_map(|parts| parts.into_iter().unzip()),
                1 => (inner.clone(), inner.clone(), any::<bool>()).prop_map(|(one, other, first)| {
                    (format!("({}|{})", one.0, other.0), if first { one.1 } else { other.1 })
                }),
                1 => (inner, prop::sample::select(repeats.to_vec())).prop_map(|(part, repeat)| {
                    (format!("(?:{}){}", part.0, repeat.0), part.1.repeat(repeat.1))
                }),
            ]
        })
    }

    fn filter_of(text: &[u8]) -> Filter<'static> {
        // With eight bits a gram, few that the text lacks get through.
        Filter { bits: Sifter::default().bits(text, 1, usize::MAX).into(), line_ends: None }
    }

    #[test]
    fn a_filter_never_loses_a_match() {
        let (helped, mut runner) = (Cell::new(0), TestRunner::new(seeded(4000)));
        let check = |((pattern, text), ignore_case): ((String, String), bool)| {
            let query = Query::new(&[pattern], QueryOptions { ignore_case, ..Default::default() })?;
            if query.need != Need::NOTHING
                && grep_regex::RegexMatcher::new(query.regex())?.is_match(text.as_bytes())?
            {
                helped.set(helped.get() + 1);
                prop_assert!(query.need.is_met_by(&filter_of(text.as_bytes())));
            }
            Ok(())
        };
        runner.run(&(pattern_and_match(), any::<bool>()), check).unwrap();
        assert!(helped.get() > 500, "only {} cases had a need", helped.get());
    }

    #[test]
    fn what_a_match_must_have_is_asked_for() {
        let filter = filter_of(include_bytes!("../../../tests/fixtures/sample.cpp"));
        let passes = |pattern: &str| {
            Query::new(&[pattern], QueryOptions::default()).unwrap().need.is_met_by(&filter)
        };
        for absent in [
            "zebra_crossing",
            "(?i)kangaroos",
            r"\w+quizzical\(",
            "[Jj]ukeboxes|x(yzzy)+_quux_or_not",
        ] {
            assert!(!passes(absent), "{absent}");
        }
        for present in
            ["include", "zebra_crossing|include", "(zebra_crossing)?", r"\d+", "zebra.cross"]
        {
            assert!(passes(present), "{present}");
        }
    }
}
