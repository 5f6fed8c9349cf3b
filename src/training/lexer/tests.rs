use super::*;

const NOTHING: Keep = Keep { comments: false, strings: false };

/// Below each `== NAME`, texts between blank lines, in which `seen` is code and `SECRET` is not.
const CASES: &str = include_str!("cases.txt");

fn language(name: &str) -> &str {
    match name.strip_prefix("a.") {
        Some("py") => "python",
        Some("rs") => "rust",
        Some("ts" | "tsx") => "js",
        Some("cs") => "csharp",
        Some("kt") => "kotlin",
        Some("rb") => "ruby",
        Some("sh") => "shell",
        Some(suffix) => suffix,
        None => "build",
    }
}

fn sections() -> impl Iterator<Item = (&'static str, &'static str)> {
    CASES["== ".len()..].split("\n== ").map(|section| section.split_once('\n').unwrap())
}

/// What is left, with `~` for a gap.
fn left_by(readers: &[Reader], keep: Keep, text: &[u8]) -> String {
    assert!(!readers.is_empty());
    String::from_utf8_lossy(&strip(readers, keep, Source { text, is_cut: false }))
        .replace('\0', "~")
}

fn left(name: &str, text: impl AsRef<[u8]>) -> String {
    left_by(readers(language(name), Some(name.as_ref())), NOTHING, text.as_ref())
}

#[test]
fn code_stays_and_comments_and_strings_have_no_effect() {
    let mut faults = Vec::new();
    for (name, cases) in sections() {
        for case in cases.split("\n\n") {
            let (named, other) =
                (left(name, case), left(name, case.replace("SECRET", "other_text")));
            let unnamed = left_by(readers(language(name), None), NOTHING, case.as_bytes());
            let keeps_code =
                named.matches("seen").count() == case.replace("</seen", "").matches("seen").count();
            if named != other || unnamed.contains("SECRET") || !keeps_code {
                faults
                    .push(format!("{name}\n{case}\nleaves\n{named}\nor, with no name,\n{unnamed}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn delimiters_and_characters_stay_and_even_nothing_leaves_a_gap() {
    for (name, text, expected) in [
        (
            "a.cpp",
            r#"a = ""; b = '"'; c = R"x(d)x"; /**/ //"#,
            r#"a = "~"; b = '"'; c = R"x(~)x"; /*~*/ //~"#,
        ),
        ("a.cpp", "a = \"\\\nb\\\n\"; \\\n c", "a = \"~\"; \\\n c"),
        ("a.cpp", "a \"b\nc /* d\ne", "a \"~\nc /*~\ne"),
        ("a.py", "f'a{b:c}' '''d'''", "f'~{b:~}~' '''~'''"),
        ("a.js", "`a${b}` + /c/g + <d>\n <e></e>\n</d>", "`~${b}~` + /~/g + <d>\n <e>~</e>\n</d>"),
        ("a.sh", "a <<B\nc\nB\nd", "a <<B~\nB\nd"),
    ] {
        assert_eq!(left(name, text), expected);
    }
}

#[test]
fn a_second_byte_that_looks_like_a_backslash_hides_no_quote() {
    // In Shift-JIS, GBK, Latin-1 with a true backslash, and ISO-2022-JP.
    for inside in [&b"\x95\x5C"[..], b"\xB1\x95\x5C", b"\xB1\x5C", b"\xE9\\\"", b"\x1B$B$\"\x1B(B"]
    {
        for name in ["a.cpp", "a.py", "a.java", "a.js", "a.go", "a.cs", "a.rb", "a.sh"] {
            let text = [b"a = \"", inside, b"\"; b = \"SECRET\";"].concat();
            assert!(left(name, &text).starts_with("a = \"~"), "{name}");
            assert!(!left(name, &text).contains("SECRET"), "{name}: {inside:?}");
        }
    }
}

#[test]
fn a_stray_carriage_return_may_end_a_line() {
    assert!(!left("a.py", "# a\rb = '''\nSECRET'''\n").contains("SECRET"));
}

#[test]
fn comments_and_strings_are_kept_apart() {
    let kept =
        |comments, strings| left_by(readers("c", None), Keep { comments, strings }, b"\"a\" //b");
    assert_eq!(kept(true, false), "\"~\" //b");
    assert_eq!(kept(false, true), "\"a\" //~");
    assert_eq!(kept(true, true), "\"a\" //b");
}

#[test]
fn a_literal_that_a_long_file_is_cut_in_stays_hidden() {
    let source = Source { text: b"a /* b\nSECRET", is_cut: true };
    assert_eq!(strip(readers("c", None), NOTHING, source), b"a /*\0");
}

#[test]
fn many_open_literals_do_not_show_a_later_one() {
    let text = "R\"(\n".repeat(50_000) + "/*\nSECRET */";
    assert!(!left("a.cpp", text).contains("SECRET"));
}

/// Recursion without a bound would overflow the stack, and going back without one would never end.
#[test]
fn any_opener_may_be_repeated_without_end() {
    let openers = r##"`${ f"{ f"{a: $"{ "\{ "#{ "{$ "$( "${ ${a[ (( <( <a> <a<a <a{ /* R"( <<A $a$ [[ #[ ' /}
        AC_DEFINE( \ <<' ) " __ # \( "\( #" #/ --[[ [=[ """ $$"""$ /a"##;
    for (name, _) in sections() {
        for opener in openers.split_whitespace() {
            for separator in ["", "\n"] {
                let text = format!("<?php {}</a>", [opener, separator].concat().repeat(5000));
                assert!(left(name, &text).starts_with(['<', '~']));
            }
        }
    }
}
