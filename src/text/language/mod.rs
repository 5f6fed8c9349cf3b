//! The kinds of file, and how a file's name and first bytes tell its kind.

mod signature;
mod table;

use std::ffi::OsStr;
use std::path::Path;

use table::{LANGUAGES, PROGRAMMING_AND_TEXT, WITH_MODEL_AND_TEXT};

use super::encoding;

/// A kind of file: a programming language, a family of data formats, or prose. Those of
/// [`Self::every`] have a built-in model of the same name, but for `text`.
#[derive(Debug, PartialEq, Eq)]
pub struct Language {
    name: &'static str,
    role: Role,
    suffixes: &'static [&'static str],
    /// Well-known names of files, between spaces. A last `*` stands for any ending.
    file_names: &'static str,
    /// What a `#!` line may run, between spaces and without a version.
    interpreters: &'static str,
}

#[derive(Debug, PartialEq, Eq)]
enum Role {
    Programming,
    /// A programming language that has no built-in model, and the one that suits it best.
    Borrowing(&'static str),
    /// Code that is found beside that of any programming language.
    Supporting,
    DataOrProse,
}

impl Language {
    /// How much of a file's start [`Self::candidates`] looks at.
    pub const START_BYTES: usize = 1024;

    /// The general-purpose programming languages that have a built-in model, and `text`.
    pub fn all() -> &'static [Self] {
        &LANGUAGES[..PROGRAMMING_AND_TEXT]
    }

    /// Those of [`Self::all`], then the other kinds that have a built-in model: `shell`, `sql`,
    /// `build`, data and prose.
    pub fn every() -> &'static [Self] {
        &LANGUAGES[..WITH_MODEL_AND_TEXT]
    }

    /// Those of [`Self::every`], then the languages that can be trained on and have no built-in
    /// model: `kotlin`, `swift` and `lua`.
    pub fn known() -> &'static [Self] {
        &LANGUAGES
    }

    /// The kind of that name.
    pub fn named(name: &str) -> Option<&'static Self> {
        LANGUAGES.iter().find(|language| language.name == name)
    }

    /// Those of [`Self::all`] that a file's suffix belongs to: two for `.h`, and never `text`.
    pub fn of_path(path: &Path) -> impl Iterator<Item = &'static Self> {
        let suffix = path.extension().unwrap_or_default();
        Self::all().iter().filter(move |language| language.has_suffix(suffix))
    }

    /// The kinds that a file may be of, by its name, its `#!` line or a clear signature: two for
    /// `.h`, none if nothing tells, and never `text`. `start` may be in UTF-16.
    ///
    /// ```
    /// use squeeze::Language;
    ///
    /// let kind = |path: &str, start| Language::candidates(Some(path.as_ref()), start).next();
    /// assert_eq!(kind("CMakeLists.txt", b""), Language::named("build"));
    /// assert_eq!(kind("de.ts", b"<?xml version='1.0'?>"), Language::named("xml"));
    /// assert_eq!(kind("run", b"#!/usr/bin/env python3\n"), Language::named("python"));
    /// ```
    pub fn candidates(
        path: Option<&Path>,
        start: &[u8],
    ) -> impl Iterator<Item = &'static Self> + use<> {
        let start = encoding::to_utf8(&start[..start.len().min(Self::START_BYTES)]);
        let by_name = path.map(Self::of_name).unwrap_or_default();
        let signed = signature::kind(&start, by_name.first().map(|language| language.name));
        signed.map_or(by_name, |language| vec![language]).into_iter()
    }

    fn of_name(path: &Path) -> Vec<&'static Self> {
        let those = |test: &dyn Fn(&Self) -> bool| LANGUAGES.iter().filter(|it| test(it)).collect();
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        let (stem, suffix) = (path.file_stem(), path.extension().unwrap_or_default());
        let stem = Path::new(stem.unwrap_or_default());

        let mut found: Vec<_> = those(&|language| language.has_file_name(name));
        // What a build fills in, as `config.h.cmake`, is of the kind that it will have.
        if found.is_empty()
            && ["in", "cmake", "meson", "dist", "example"].map(OsStr::new).contains(&suffix)
        {
            let (name, suffix) = (stem.as_os_str(), stem.extension().unwrap_or_default());
            found = those(&|it| it.has_file_name(name.as_encoded_bytes()));
            if found.is_empty() {
                found = those(&|language| language.has_suffix(suffix));
            }
        }
        if found.is_empty() {
            found = those(&|language| language.has_suffix(suffix));
        }
        // Perl has no kind.
        if found.is_empty() && suffix != "PL" {
            found = those(&|language| language.has_start_of_name(name));
        }
        found
    }

    fn has_suffix(&self, suffix: &OsStr) -> bool {
        // A capital `.C` is C++ on Unix, and C where names have no case.
        self.suffixes.iter().any(|own| suffix.eq_ignore_ascii_case(own))
            || suffix == "C" && self.name == "cpp"
    }

    fn has_file_name(&self, name: &[u8]) -> bool {
        self.file_names.split_ascii_whitespace().any(|own| own.as_bytes() == name)
    }

    fn has_start_of_name(&self, name: &[u8]) -> bool {
        let mut starts = self.file_names.split(' ').filter_map(|own| own.strip_suffix('*'));
        starts.any(|start| name.starts_with(start.as_bytes()))
    }

    /// Its name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The name of the built-in model that training starts from: its own, if it has one.
    pub fn base(&self) -> Option<&'static str> {
        match self.role {
            Role::Borrowing(base) => Some(base),
            _ => (!self.is_text()).then_some(self.name),
        }
    }

    pub(crate) fn has_model(&self) -> bool {
        self.base() == Some(self.name)
    }

    /// Whether it is a general-purpose programming language: `shell`, `sql` and `build` are not.
    pub fn is_programming(&self) -> bool {
        matches!(self.role, Role::Programming | Role::Borrowing(_))
    }

    /// The suffixes of its files, without the dot.
    pub fn suffixes(&self) -> &'static [&'static str] {
        self.suffixes
    }

    /// Whether this is `text`, which takes files of any suffix and has no comments or strings.
    pub fn is_text(&self) -> bool {
        self.suffixes.is_empty()
    }

    /// Whether it has comments and strings that the trainer skips. Data and prose have none.
    pub fn is_code(&self) -> bool {
        self.role != Role::DataOrProse
    }
}

#[cfg(test)]
mod tests;
