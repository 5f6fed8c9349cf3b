//! Finds comments and strings as a compiler would, to leave out what is inside them.

use memchr::{memchr, memmem};

use crate::text::language::Language;

/// Stands where something was left out, even if that was empty. Sources have no NUL of their own.
pub const GAP: u8 = 0;

/// A literal that is never closed ends with its line, so that it does not hide the rest of the
/// file. Finding that out takes a scan to the end; after this many, no scan goes past a line.
const MOST_UNCLOSED: u32 = 16;

/// A kind of comment or literal.
#[derive(Debug, PartialEq, Eq)]
enum Form {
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

/// In order of precedence, if the language has a lexer.
fn forms(language: &Language) -> Option<&'static [Form]> {
    Some(match language.name() {
        "cpp" => C_FORMS,
        "c" => C_FORMS,
        "python" => &[
            Form::LineComment("#"),
            Form::LongString("\"\"\""),
            Form::LongString("'''"),
            Form::String("\""),
            Form::String("'"),
        ],
        "rust" => &[
            Form::LineComment("//"),
            Form::NestedBlockComment,
            Form::HashedRawString,
            Form::LongString("\""),
            Form::Character(1),
        ],
        "go" => &[
            Form::LineComment("//"),
            Form::BlockComment,
            Form::BacktickRawString,
            Form::String("\""),
            Form::Character(1),
        ],
        "java" => &[
            Form::LineComment("//"),
            Form::BlockComment,
            Form::LongString("\"\"\""),
            Form::String("\""),
            Form::Character(1),
        ],
        "js" => &[
            Form::LineComment("//"),
            Form::BlockComment,
            Form::RegularExpression,
            Form::Template,
            Form::String("\""),
            Form::String("'"),
        ],
        _ if !language.is_code() => &[],
        _ => return None,
    })
}

/// What to keep, beside the code.
#[derive(Clone, Copy)]
pub struct Keep {
    pub comments: bool,
    pub strings: bool,
}

pub fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// `text`, whose lines end in LF, with a [`GAP`] for the inside of each comment and string that is
/// not kept.
pub fn strip(language: &Language, keep: Keep, text: &[u8]) -> Vec<u8> {
    if keep.comments && keep.strings {
        return text.to_vec();
    }
    let Some(forms) = forms(language) else { return vec![GAP] };
    let mut lexer = Lexer {
        rest: text,
        keep,
        output: Vec::with_capacity(text.len()),
        unclosed: 0,
        previous: b"",
        template_braces: Vec::new(),
    };
    while let Some(&first) = lexer.rest.first() {
        let may_open = b"/\"'`#{}RLuUrbc".contains(&first) || first.is_ascii_digit();
        if !(may_open && forms.iter().any(|form| lexer.try_form(form))) {
            let word = lexer.rest.iter().take_while(|&&byte| is_word_byte(byte)).count();
            lexer.code(word.max(1));
        }
    }
    lexer.output
}

/// The length of a literal's inside, and of the closer after it.
type Extent = (usize, usize);

struct Lexer<'a> {
    rest: &'a [u8],
    keep: Keep,
    output: Vec<u8>,
    unclosed: u32,
    /// The last word, sign or opening quote, which tells a division from a regular expression.
    previous: &'a [u8],
    /// For each `${` that is open, how many braces are open inside it.
    template_braces: Vec<u32>,
}

impl<'a> Lexer<'a> {
    fn take(&mut self, len: usize) -> &'a [u8] {
        let taken;
        (taken, self.rest) = self.rest.split_at(len);
        taken
    }

    fn code(&mut self, len: usize) {
        let code = self.take(len);
        self.output.extend_from_slice(code);
        if !code[0].is_ascii_whitespace() {
            self.previous = code;
        }
    }

    /// Takes an opener, the inside that `extent` measures, and the closer.
    fn literal(&mut self, opener: usize, keep: bool, extent: impl Fn(&[u8]) -> Option<Extent>) {
        let opener = self.take(opener);
        self.output.extend_from_slice(opener);
        let reach = if self.unclosed < MOST_UNCLOSED { self.rest } else { line(self.rest) };
        let (inside, closer) = extent(reach).unwrap_or_else(|| {
            self.unclosed += 1;
            (line(self.rest).len(), 0)
        });
        let (inside, closer) = (self.take(inside), self.take(closer));
        self.output.extend_from_slice(if keep { inside } else { &[GAP] });
        self.output.extend_from_slice(closer);
    }

    fn comment(&mut self, opener: &str, extent: impl Fn(&[u8]) -> Option<Extent>) -> bool {
        let opens = self.rest.starts_with(opener.as_bytes());
        if opens {
            self.literal(opener.len(), self.keep.comments, extent);
        }
        opens
    }

    fn string(&mut self, opener: Option<usize>, extent: impl Fn(&[u8]) -> Option<Extent>) -> bool {
        if let Some(opener) = opener {
            self.literal(opener, self.keep.strings, extent);
            self.previous = b"\"";
        }
        opener.is_some()
    }

    fn opener(&self, quote: &str) -> Option<usize> {
        self.rest.starts_with(quote.as_bytes()).then_some(quote.len())
    }

    /// Takes one literal of this form, if the text starts with one.
    fn try_form(&mut self, form: &Form) -> bool {
        match *form {
            Form::LineComment(opener) => self.comment(opener, |text| Some((line(text).len(), 0))),
            Form::SplicedLineComment => self.comment("//", |text| Some((spliced_line(text), 0))),
            Form::BlockComment => self.comment("/*", |text| until(text, b"*/")),
            Form::NestedBlockComment => self.comment("/*", nested_comment),
            Form::String(quote) => self.string(self.opener(quote), |text| {
                let (inside, closer) = escaped(text, &[quote, "\n"]).unwrap_or((text.len(), 0));
                Some((inside, if text[inside..].starts_with(b"\n") { 0 } else { closer }))
            }),
            Form::LongString(quote) => {
                self.string(self.opener(quote), |text| escaped(text, &[quote]))
            }
            Form::BacktickRawString => self.string(self.opener("`"), |text| until(text, b"`")),
            Form::DelimitedRawString => self.raw_string(delimited_raw_string(self.rest)),
            Form::HashedRawString => self.raw_string(hashed_raw_string(self.rest)),
            Form::Character(most) => character(self.rest, most).map(|len| self.code(len)).is_some(),
            Form::DigitSeparator => number(self.rest).map(|len| self.code(len)).is_some(),
            Form::Template => self.template(),
            Form::RegularExpression => {
                let opener = self.opener("/").filter(|_| expects_operand(self.previous, self.rest));
                self.string(opener, |text| Some(regular_expression(text)))
            }
        }
    }

    fn raw_string(&mut self, opened: Option<(usize, Vec<u8>)>) -> bool {
        opened
            .is_some_and(|(opener, closer)| self.string(Some(opener), |text| until(text, &closer)))
    }

    /// Takes a template's text up to its end or its next `${`. What is in `${...}` is code.
    fn template(&mut self) -> bool {
        match (self.rest[0], self.template_braces.last_mut()) {
            (b'`', _) => {}
            (b'}', Some(0)) => drop(self.template_braces.pop()),
            (brace @ (b'{' | b'}'), Some(open)) => {
                *open = if brace == b'{' { *open + 1 } else { *open - 1 };
                return false;
            }
            _ => return false,
        }
        self.string(Some(1), |text| escaped(text, &["`", "${"]));
        // The output may end so by chance only in a kept string that is left open.
        if self.output.ends_with(b"${") {
            self.template_braces.push(0);
            self.previous = b"{";
        }
        true
    }
}

fn line(text: &[u8]) -> &[u8] {
    &text[..memchr(b'\n', text).unwrap_or(text.len())]
}

fn spliced_line(text: &[u8]) -> usize {
    let mut start = 0;
    loop {
        let part = line(&text[start..]);
        start += part.len();
        if start == text.len() || !part.trim_ascii_end().ends_with(b"\\") {
            return start;
        }
        start += 1;
    }
}

fn until(text: &[u8], closer: &[u8]) -> Option<Extent> {
    memmem::find(text, closer).map(|inside| (inside, closer.len()))
}

/// Up to the first of `closers` that no backslash escapes.
fn escaped(text: &[u8], closers: &[&str]) -> Option<Extent> {
    let mut inside = 0;
    while inside < text.len() {
        if let Some(closer) = closers.iter().find(|end| text[inside..].starts_with(end.as_bytes()))
        {
            return Some((inside, closer.len()));
        }
        inside += if text[inside] == b'\\' { 2 } else { 1 };
    }
    None
}

fn nested_comment(text: &[u8]) -> Option<Extent> {
    let (mut inside, mut depth) = (0, 0);
    loop {
        match text.get(inside..inside + 2)? {
            b"*/" if depth == 0 => return Some((inside, 2)),
            b"*/" => (depth, inside) = (depth - 1, inside + 2),
            b"/*" => (depth, inside) = (depth + 1, inside + 2),
            _ => inside += 1,
        }
    }
}

fn after_any<'a>(text: &'a [u8], prefixes: &[&str]) -> Option<&'a [u8]> {
    prefixes.iter().find_map(|prefix| text.strip_prefix(prefix.as_bytes()))
}

/// The length of the opener of `R"x(...)x"`, and its closer.
fn delimited_raw_string(text: &[u8]) -> Option<(usize, Vec<u8>)> {
    let rest = after_any(text, &["R\"", "LR\"", "uR\"", "UR\"", "u8R\""])?;
    let delimiter = &rest[..rest.iter().take(17).position(|&byte| byte == b'(')?];
    let is_valid = delimiter.iter().all(|byte| byte.is_ascii_graphic() && !b")\\".contains(byte));
    let opener = text.len() - rest.len() + delimiter.len() + 1;
    is_valid.then(|| (opener, [b")", delimiter, b"\""].concat()))
}

/// The length of the opener of `r#"..."#`, and its closer.
fn hashed_raw_string(text: &[u8]) -> Option<(usize, Vec<u8>)> {
    let rest = after_any(text, &["r", "br", "cr"])?;
    let hashes = rest.iter().take(255).take_while(|&&byte| byte == b'#').count();
    let opener = text.len() - rest.len() + hashes + 1;
    (rest.get(hashes) == Some(&b'"')).then(|| (opener, [b"\"", &rest[..hashes]].concat()))
}

/// The length of a literal of one to `most` characters or escapes.
fn character(text: &[u8], most: usize) -> Option<usize> {
    let mut rest = text.strip_prefix(b"'")?;
    for _ in 0..most {
        let is_in_escape = |byte: &&u8| byte.is_ascii_hexdigit() || b"{}".contains(byte);
        rest = match rest {
            [] | [b'\n' | b'\'', ..] | [b'\\'] => return None,
            [b'\\', _, tail @ ..] => &tail[tail.iter().take(8).take_while(is_in_escape).count()..],
            [_, tail @ ..] => {
                &tail[tail.iter().take(3).take_while(|&&byte| byte >> 6 == 2).count()..]
            }
        };
        if rest.starts_with(b"'") {
            return Some(text.len() - rest.len() + 1);
        }
    }
    None
}

/// The length of a number, with any apostrophes between its digits.
fn number(text: &[u8]) -> Option<usize> {
    let is_part = |&index: &usize| match text[index..] {
        [b'\'', next, ..] => next.is_ascii_alphanumeric(),
        _ => is_word_byte(text[index]),
    };
    text[0].is_ascii_digit().then(|| (0..text.len()).take_while(is_part).count())
}

/// Whether the slash that `rest` starts with opens a regular expression.
fn expects_operand(previous: &[u8], rest: &[u8]) -> bool {
    const KEYWORDS: &str = "return typeof case in of void delete throw new else do yield await";
    match previous {
        // In JSX, `</` and `/>` belong to tags.
        b"<" | b")" | b"]" | b"\"" => false,
        b"}" => !rest.starts_with(b"/>"),
        [first, ..] if is_word_byte(*first) || *first == b'$' || !first.is_ascii() => {
            KEYWORDS.split(' ').any(|keyword| keyword.as_bytes() == previous)
        }
        _ => true,
    }
}

fn regular_expression(text: &[u8]) -> Extent {
    let (mut inside, mut in_class) = (0, false);
    loop {
        match text[inside..] {
            [] | [b'\n', ..] => return (inside, 0),
            [b'/', ..] if !in_class => return (inside, 1),
            [b'\\', next, ..] if next != b'\n' => inside += 1,
            [bracket @ (b'[' | b']'), ..] => in_class = bracket == b'[',
            _ => {}
        }
        inside += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each case is a source, and what is left of it, with `~` for a gap.
    fn check(language: &str, cases: &[(&str, &str)]) {
        let keep = Keep { comments: false, strings: false };
        for &(source, expected) in cases {
            let stripped = strip(Language::named(language).unwrap(), keep, source.as_bytes());
            assert_eq!(String::from_utf8(stripped).unwrap().replace('\0', "~"), expected);
        }
    }

    #[test]
    fn cpp() {
        check(
            "cpp",
            &[
                (r#"a = "a\"b"; b = ""; c = "\\";"#, r#"a = "~"; b = "~"; c = "~";"#),
                (r#"a = '"'; b = '\''; c = 'a"';"#, r#"a = '"'; b = '\''; c = 'a"';"#),
                ("a = R\"x(\")\n)x\"; b = u8R\"(a)\";", "a = R\"x(~)x\"; b = u8R\"(~)\";"),
                ("ERROR\"(\" a", "ERROR\"~\" a"),
                ("a = 1'000; /* it's */ b = 0xF'F;", "a = 1'000; /*~*/ b = 0xF'F;"),
                ("a = \"http://x\"; b", "a = \"~\"; b"),
                ("a // b \\\n c\nd", "a //~\nd"),
                ("a = \"b\\\nc\";", "a = \"~\";"),
                ("#error don't // it's\nb", "#error don't //~\nb"),
                ("a \"open\nb /* open\nc R\"(open\nd", "a \"~\nb /*~\nc R\"(~\nd"),
                ("a /*/ b /* c */ d", "a /*~*/ d"),
            ],
        );
    }

    #[test]
    fn python() {
        check(
            "python",
            &[
                ("a = 'b\"' # c'\nd = r'\\''", "a = '~' #~\nd = r'~'"),
                ("\"\"\"a\n\"b\" # c\"\"\" d '''e\n''' // f", "\"\"\"~\"\"\" d '''~''' // f"),
            ],
        );
    }

    #[test]
    fn rust() {
        check(
            "rust",
            &[
                (
                    "fn f<'a, 'b>(x: &'a str) { '\"'; 'é'; \"a\nb\" }",
                    "fn f<'a, 'b>(x: &'a str) { '\"'; 'é'; \"~\" }",
                ),
                ("a /* b /* c */ d */ e '\\u{22}'", "a /*~*/ e '\\u{22}'"),
                ("r#\"a\"b\"# br\"\\\" r#type", "r#\"~\"# br\"~\" r#type"),
            ],
        );
    }

    #[test]
    fn go_and_java() {
        check("go", &[("a := `b\\` + '`' // c \\\nd", "a := `~` + '`' //~\nd")]);
        check("java", &[("a = \"\"\"\n\"b\"\n\"\"\"; c", "a = \"\"\"~\"\"\"; c")]);
    }

    #[test]
    fn js() {
        check(
            "js",
            &[
                ("`a${ {b: `c${d}`}.b }e` + f", "`~${ {b: `~${d}~`}.b }~` + f"),
                ("a = /['/]\\//g; b = c / d / e", "a = /~/g; b = c / d / e"),
                ("return /\"/.test(f(a) / 2)", "return /~/.test(f(a) / 2)"),
                ("<a b={c} /><d>e</d> f", "<a b={c} /><d>e</d> f"),
            ],
        );
    }

    #[test]
    fn comments_and_strings_are_kept_apart() {
        let kept = |comments, strings| {
            strip(Language::named("c").unwrap(), Keep { comments, strings }, b"\"a\" //b")
        };
        assert_eq!(kept(true, false), b"\"\0\" //b");
        assert_eq!(kept(false, true), b"\"a\" //\0");
    }
}
