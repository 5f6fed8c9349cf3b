//! The table of languages: their suffixes, and how their comments and strings look.

use std::path::Path;

/// A language that the trainer can lex. All but `text` have a built-in model of the same name.
#[derive(Debug, PartialEq, Eq)]
pub struct Language {
    name: &'static str,
    suffixes: &'static [&'static str],
    /// In order of precedence.
    pub(crate) forms: &'static [Form],
}

/// A kind of comment or literal.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// From this opener to the end of the line.
    LineComment(&'static str),
    /// From `//` to the end of a line that does not end in a backslash.
    SplicedLineComment,
    BlockComment,
    NestedBlockComment,
    /// Between two of this quote, with backslash escapes, on one line.
    String(&'static str),
    /// The same, over any number of lines.
    LongString(&'static str),
    /// Go's `` `...` ``.
    BacktickRawString,
    /// C++'s `R"x(...)x"`.
    DelimitedRawString,
    /// Rust's `r#"..."#`.
    HashedRawString,
    /// At most this many characters in apostrophes. It counts as code; so does a lone apostrophe.
    Character(usize),
    /// `1'000`.
    DigitSeparator,
    /// JavaScript's `` `...${code}...` ``.
    Template,
    /// JavaScript's `/.../`.
    RegularExpression,
}

const C_FORMS: &[Form] = &[
    Form::SplicedLineComment,
    Form::BlockComment,
    Form::DelimitedRawString,
    Form::String("\""),
    Form::DigitSeparator,
    Form::Character(4),
];

static LANGUAGES: [Language; 8] = [
    Language {
        name: "cpp",
        suffixes: &["cpp", "cc", "cxx", "c++", "h", "hpp", "hh", "hxx", "h++", "inl", "ipp", "tpp"],
        forms: C_FORMS,
    },
    Language { name: "c", suffixes: &["c", "h"], forms: C_FORMS },
    Language {
        name: "python",
        suffixes: &["py", "pyi", "pyw"],
        forms: &[
            Form::LineComment("#"),
            Form::LongString("\"\"\""),
            Form::LongString("'''"),
            Form::String("\""),
            Form::String("'"),
        ],
    },
    Language {
        name: "rust",
        suffixes: &["rs"],
        forms: &[
            Form::LineComment("//"),
            Form::NestedBlockComment,
            Form::HashedRawString,
            Form::LongString("\""),
            Form::Character(1),
        ],
    },
    Language {
        name: "go",
        suffixes: &["go"],
        forms: &[
            Form::LineComment("//"),
            Form::BlockComment,
            Form::BacktickRawString,
            Form::String("\""),
            Form::Character(1),
        ],
    },
    Language {
        name: "java",
        suffixes: &["java"],
        forms: &[
            Form::LineComment("//"),
            Form::BlockComment,
            Form::LongString("\"\"\""),
            Form::String("\""),
            Form::Character(1),
        ],
    },
    Language {
        name: "js",
        suffixes: &["js", "mjs", "cjs", "jsx", "ts", "mts", "cts", "tsx"],
        forms: &[
            Form::LineComment("//"),
            Form::BlockComment,
            Form::RegularExpression,
            Form::Template,
            Form::String("\""),
            Form::String("'"),
        ],
    },
    Language { name: "text", suffixes: &[], forms: &[] },
];

impl Language {
    /// Every language.
    pub fn all() -> &'static [Self] {
        &LANGUAGES
    }

    /// The language of that name.
    pub fn named(name: &str) -> Option<&'static Self> {
        LANGUAGES.iter().find(|language| language.name == name)
    }

    /// The languages that a file's suffix belongs to: two for `.h`, and never `text`.
    pub fn of_path(path: &Path) -> impl Iterator<Item = &'static Self> {
        let suffix = path.extension().unwrap_or_default();
        let is_own = move |own: &&str| suffix.eq_ignore_ascii_case(own);
        LANGUAGES.iter().filter(move |language| language.suffixes.iter().any(is_own))
    }

    /// Its name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The suffixes of its files, without the dot.
    pub fn suffixes(&self) -> &'static [&'static str] {
        self.suffixes
    }

    /// Whether this is `text`, which takes files of any suffix and has no comments or strings.
    pub fn is_text(&self) -> bool {
        self.suffixes.is_empty()
    }
}
