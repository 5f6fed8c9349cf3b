//! Which languages a tree is in.

use std::cmp::Reverse;
use std::path::Path;

use super::Options;
use super::lexer::GAP;
use crate::text::encoding;
use crate::text::language::Language;

/// A language needs one byte in this many for a part of its own.
const PART_SHARE: u128 = 10;

/// Counts a tree's files and their code, to choose its languages. Comments and strings that are
/// skipped must change nothing, so their bytes do not count.
///
/// ```
/// let mut census = squeeze::training::Census::default();
/// for name in ["CMakeLists.txt", "test/CMakeLists.txt", "README.md", "main.cpp"] {
///     census.add(name.as_ref(), b"");
/// }
/// assert_eq!(census.language(), squeeze::Language::named("cpp"));
/// ```
#[derive(Clone, Debug)]
pub struct Census(pub(super) Vec<Tally>);

/// What a language has.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    pub text_files: u64,
    pub binary_files: u64,
    pub own_bytes: u64,
    /// Of files that another language may claim too, as C and C++ do a `.h` file.
    pub shared_bytes: u64,
}

impl Default for Census {
    fn default() -> Self {
        Self(vec![Tally::default(); Language::known().len()])
    }
}

impl Census {
    fn tally(&mut self, language: &Language) -> &mut Tally {
        let index = Language::known().iter().position(|own| own.name() == language.name());
        &mut self.0[index.expect("every language is known")]
    }

    /// Counts a file, and not its bytes. `start` need be no longer than [`Language::START_BYTES`].
    pub fn add(&mut self, path: &Path, start: &[u8]) {
        let start = &start[..start.len().min(Language::START_BYTES)];
        let is_binary = encoding::to_utf8(start).contains(&GAP);
        for candidate in Language::candidates(Some(path), start) {
            let tally = self.tally(candidate);
            *(if is_binary { &mut tally.binary_files } else { &mut tally.text_files }) += 1;
        }
    }

    /// Counts the bytes of a file that a trainer with these options would keep. Their language
    /// plays no part.
    pub fn weigh(&mut self, path: &Path, file: &[u8], options: &Options) {
        let code = Language::candidates(Some(path), file).find(|it| it.is_code());
        if let Some((text, _)) = code.and_then(|own| options.lex(own, Some(path), file)) {
            self.add_bytes(path, file, text.len());
        }
    }

    pub(super) fn add_bytes(&mut self, path: &Path, start: &[u8], bytes: usize) {
        let candidates: Vec<_> = Language::candidates(Some(path), start).collect();
        for candidate in &candidates {
            let tally = self.tally(candidate);
            let is_shared = candidates.len() > 1;
            *(if is_shared { &mut tally.shared_bytes } else { &mut tally.own_bytes }) +=
                bytes as u64;
        }
    }

    /// Adds what another has counted.
    pub fn merge(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            own.text_files = own.text_files.saturating_add(other.text_files);
            own.binary_files = own.binary_files.saturating_add(other.binary_files);
            own.own_bytes = own.own_bytes.saturating_add(other.own_bytes);
            own.shared_bytes = own.shared_bytes.saturating_add(other.shared_bytes);
        }
    }

    /// The programming language with the most files; failing that, `shell`, `sql` or `build`. It is
    /// never data or prose.
    pub fn language(&self) -> Option<&'static Language> {
        let tallies = Language::known().iter().zip(&self.0);
        let found =
            tallies.filter(|(it, has)| it.is_code() && (has.text_files | has.binary_files) > 0);
        let first_best = found.rev().max_by_key(|(language, has)| {
            (has.text_files > 0, language.is_programming(), has.text_files)
        });
        first_best.map(|(language, _)| language)
    }

    /// The programming languages that have text, or failing those, `shell`, `sql` and `build`.
    fn rivals(&self) -> impl Iterator<Item = (&'static Language, Tally)> {
        let is_programming = self.language().is_some_and(Language::is_programming);
        let tallies = Language::known().iter().zip(self.0.iter().copied());
        tallies.filter(move |(it, has)| {
            it.is_code() && it.is_programming() == is_programming && has.text_files > 0
        })
    }

    /// Whether it has several languages to choose from, so that files must be [weighed](Self::weigh).
    pub fn is_mixed(&self) -> bool {
        self.rivals().count() > 1
    }

    /// Each programming language with a tenth or more of the bytes that were weighed, the largest
    /// first; where there is none, likewise `shell`, `sql` and `build`. C and C++ share their
    /// headers as they do their other bytes. With no bytes to go by, it is [`Self::language`].
    pub fn languages(&self) -> Vec<&'static Language> {
        let sharers = || self.rivals().filter(|(_, has)| has.shared_bytes > 0);
        let sharers_bytes: u128 = sharers().map(|(_, has)| u128::from(has.own_bytes)).sum();
        let first_sharer = sharers().next().map(|(language, _)| language);
        let weigh = |(language, has): (&'static Language, Tally)| {
            let (own, shared) = (u128::from(has.own_bytes), u128::from(has.shared_bytes));
            let unclaimed = if first_sharer == Some(language) { shared } else { 0 };
            (language, own + (shared * own).checked_div(sharers_bytes).unwrap_or(unclaimed))
        };
        let mut weights: Vec<_> = self.rivals().map(weigh).collect();
        let total: u128 = weights.iter().map(|(_, bytes)| bytes).sum();
        if total == 0 {
            return self.language().into_iter().collect();
        }
        weights.sort_by_key(|&(_, bytes)| Reverse(bytes));
        let large = weights.iter().take_while(|(_, bytes)| PART_SHARE * bytes >= total).count();
        weights[..large.max(1)].iter().map(|&(language, _)| language).collect()
    }
}
