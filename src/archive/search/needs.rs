//! Works out which n-grams a line must have if it is to match a regular expression. That is the
//! query that the Bloom filters are asked.
//!
//! The expression is walked from left to right, keeping each way in which the match so far can end.
//! A construct that is not understood clears those endings, which asks for fewer grams and so never
//! hides a match.

use regex_syntax::hir::{Class, Hir, HirKind};

use crate::archive::format::grams::{self, Grams};
use crate::archive::format::letters;

/// A choice among more grams than this would rule out few blocks.
const MOST_ENDINGS: usize = 16;
/// Both cases of four letters, and their lookalikes.
const MOST_IN_A_CLASS: usize = 10;

/// What a match needs of each kind of filter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Need {
    pub letters: Demand,
    pub bytes: Demand,
}

impl Need {
    pub const NOTHING: Self = Self { letters: Demand::NOTHING, bytes: Demand::NOTHING };

    pub fn of(regex: &Hir) -> Self {
        Self { letters: Demand::of(regex, letters::GRAMS), bytes: Demand::of(regex, grams::GRAMS) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Demand {
    Gram(u32),
    All(Vec<Demand>),
    Any(Vec<Demand>),
}

impl Demand {
    pub const NOTHING: Self = Self::All(Vec::new());

    fn of(regex: &Hir, grams: Grams) -> Self {
        let mut walk = Walk { grams, endings: vec![0], demands: Vec::new() };
        walk.step(regex);
        Self::All(walk.demands)
    }

    pub fn grams(&self) -> Vec<u32> {
        match self {
            Self::Gram(gram) => vec![*gram],
            Self::All(demands) | Self::Any(demands) => {
                demands.iter().flat_map(Self::grams).collect()
            }
        }
    }

    pub fn is_met(&self, may_hold: &impl Fn(u32) -> bool) -> bool {
        match self {
            Self::Gram(gram) => may_hold(*gram),
            Self::All(demands) => demands.iter().all(|demand| demand.is_met(may_hold)),
            Self::Any(demands) => demands.iter().any(|demand| demand.is_met(may_hold)),
        }
    }
}

struct Walk {
    grams: Grams,
    /// One symbol less than a gram has, or as many as are known, in the form of a gram. Never empty.
    endings: Vec<u32>,
    demands: Vec<Demand>,
}

impl Walk {
    fn step(&mut self, regex: &Hir) {
        match regex.kind() {
            HirKind::Empty | HirKind::Look(_) => {}
            HirKind::Literal(literal) => self.text(&(self.grams.symbols)(&literal.0)),
            HirKind::Class(class) => match &self.spellings(class)[..] {
                [] => self.forget(),
                [only] => self.text(only),
                spellings => self.either(spellings.iter(), |walk, symbols| walk.text(symbols)),
            },
            HirKind::Capture(capture) => self.step(&capture.sub),
            HirKind::Concat(parts) => parts.iter().for_each(|part| self.step(part)),
            HirKind::Alternation(branches) => self.either(branches.iter(), Self::step),
            HirKind::Repetition(repetition) => match (repetition.min, repetition.max) {
                (0, Some(1)) => {
                    self.either([&Hir::empty(), &*repetition.sub].into_iter(), Self::step);
                }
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

    fn text(&mut self, symbols: &[u8]) {
        let Grams { len, symbol_bits, .. } = self.grams;
        let ending_bits = (len - 1) * symbol_bits;
        for &symbol in symbols {
            if symbol == 0 {
                self.forget();
                continue;
            }
            let extend = |ending: &u32| ending << symbol_bits | u32::from(symbol);
            let grams: Vec<u32> = self.endings.iter().map(extend).collect();
            if grams.iter().all(|gram| gram >> ending_bits != 0) {
                self.demands.push(match grams[..] {
                    [gram] => Demand::Gram(gram),
                    _ => Demand::Any(grams.iter().copied().map(Demand::Gram).collect()),
                });
            }
            self.end_with(grams.iter().map(|gram| gram & ((1 << ending_bits) - 1)).collect());
        }
    }

    fn either<T>(&mut self, branches: impl Iterator<Item = T>, follow: impl Fn(&mut Self, T)) {
        let (mut endings, mut choices) = (Vec::new(), Vec::new());
        for branch in branches {
            let mut walk = Self { endings: self.endings.clone(), demands: Vec::new(), ..*self };
            follow(&mut walk, branch);
            endings.extend(walk.endings);
            choices.push(Demand::All(walk.demands));
        }
        if !choices.contains(&Demand::NOTHING) {
            self.demands.push(Demand::Any(choices));
        }
        self.end_with(endings);
    }

    /// The different symbols that a small class's characters come to, and none for a large one.
    fn spellings(&self, class: &Class) -> Vec<Vec<u8>> {
        let symbols = self.grams.symbols;
        let mut spellings: Vec<Vec<u8>> = match class {
            Class::Unicode(class) => {
                let chars = class.iter().flat_map(|range| range.start()..=range.end());
                let spell = |char: char| symbols(char.encode_utf8(&mut [0; 4]).as_bytes());
                chars.take(MOST_IN_A_CLASS + 1).map(spell).collect()
            }
            Class::Bytes(class) => {
                let bytes = class.iter().flat_map(|range| range.start()..=range.end());
                bytes.take(MOST_IN_A_CLASS + 1).map(|byte| symbols(&[byte])).collect()
            }
        };
        if spellings.len() > MOST_IN_A_CLASS {
            spellings.clear();
        }
        spellings.sort_unstable();
        spellings.dedup();
        spellings
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use grep_matcher::Matcher;
    use proptest::prelude::*;
    use proptest::test_runner::TestRunner;

    use super::*;
    use crate::archive::{Query, QueryOptions};
    use crate::testing::seeded;

    /// Parts of a pattern, each with texts that it matches, at least when case is ignored.
    const ATOMS: [(&str, &[&str]); 17] = [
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
        (r"->x\(2", &["->x(2", "->X(2"]),
        (r"[ \t,]", &[" ", "\t", ","]),
        (r"(?-u:\xBF|\xAA)", &["\u{17F}", "\u{212A}"]),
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

    /// For each kind of filter. With many bits a gram, few that the text lacks get through.
    fn is_met(need: &Need, text: &[u8]) -> [bool; 2] {
        let letters = letters::Sifter::default().bits(text, 1, usize::MAX);
        let bytes = grams::Sifter::default().hashes(text, 16).filter(8 << 10);
        let bit = |gram| grams::hash(gram, 16) as usize;
        [
            need.letters.is_met(&|gram| letters::may_hold(&letters, gram)),
            need.bytes.is_met(&|gram| bytes[bit(gram) / 8] >> (bit(gram) % 8) & 1 != 0),
        ]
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
                prop_assert_eq!(is_met(&query.need, text.as_bytes()), [true; 2]);
            }
            Ok(())
        };
        runner.run(&(pattern_and_match(), any::<bool>()), check).unwrap();
        assert!(helped.get() > 500, "only {} cases had a need", helped.get());
    }

    #[test]
    fn what_a_match_must_have_is_asked_for() {
        let text = include_bytes!("../../../tests/fixtures/sample.cpp");
        let passes = |pattern: &str| {
            is_met(&Query::new(&[pattern], QueryOptions::default()).unwrap().need, text)
        };
        for absent in [
            "zebra_crossing",
            "(?i)kangaroos",
            r"\w+quizzical\(",
            "[Jj]ukeboxes|x(yzzy)+_quux_or_not",
        ] {
            assert_eq!(passes(absent), [false; 2], "{absent}");
        }
        for present in ["include", "zebra_crossing|include", "(zebra_crossing)?", r"\d+", "zeb.cro"]
        {
            assert_eq!(passes(present), [true; 2], "{present}");
        }
        for unlike_a_word in ["x509", "CVE-20", r"a->b\[", "日本語"] {
            assert_eq!(passes(unlike_a_word), [true, false], "{unlike_a_word}");
        }
    }
}
