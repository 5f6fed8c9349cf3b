//! `--explain` and `--bench`.

use crate::shell::{shell, shell_with_terminal};

#[test]
fn explain_shows_the_whole_text_and_accounts_for_every_bit() {
    shell(
        r#"squeeze --explain a.cpp > page; [ ! -e a.cpp.sqz ]; grep -q '«' page
        head -n $(wc -l < a.cpp) page | sed 's/·//g; s/«//g; s/»//g' | cmp - a.cpp
        bits=$(grep -E '^(single|longer|copies|headers)' page | grep -oE '[0-9]+ +[0-9.]+%' |
            awk '{ sum += $1 } END { print sum }')
        [ $bits = $((8 * $(squeeze < a.cpp | wc -c))) ]
        squeeze --explain -f $GOLDEN/good-plain.freq a.cpp | grep -qE '^copies +0 '
        squeeze --explain < /dev/null | grep -q ': 0 -> '
        refused 'too large' squeeze --explain /dev/zero"#,
    );
}

#[test]
fn explain_escapes_controls_and_keeps_characters_whole() {
    shell(
        r#"printf 'a\033[2J\r\n\t\351 ação 日本語 ação 日本語\n' | squeeze --explain > page
        head -n 2 page | sed 's/·//g; s/«//g; s/»//g' > text
        printf '%s\n\t%s\n' 'a\u{1b}[2J\r' '\xe9 ação 日本語 ação 日本語' | cmp - text
        iconv -f UTF-8 -t UTF-8 page"#,
    );
}

#[test]
fn explain_has_colour_at_a_terminal_unless_told_not_to() {
    let screen =
        |setting| shell_with_terminal(&format!("{setting} squeeze --explain a.cpp > $TERMINAL"));
    assert!(screen("").contains("\x1b[48;5;"));
    let plain = screen("NO_COLOR=1");
    assert!(plain.contains('·') && !plain.contains('\x1b'));
}

#[test]
fn bench_gives_the_sizes_that_compressing_gives() {
    shell(
        r#"cp $PROJECT/src/lib.rs repo; bytes() { squeeze "$@" -r --stdout repo | wc -c; }
        squeeze --bench repo > table; grep -q "^2 files, $(cat repo/* | wc -c) bytes" table
        for level in 1 3 9; do grep -qE "^$level +$(bytes -$level) +[0-9.]+% +[0-9.]+ +[0-9.]+$" table; done
        squeeze --bench --json -5 -m go repo > json; [ $(grep -c '"level": ' json) = 1 ]
        grep -q "\"compressed_bytes\": $(bytes -5 -m go)," json
        squeeze --bench --method words repo | grep -qE "^- +$(bytes --method words) "
        mkdir empty; refused 'empty: there is no text' squeeze --bench empty
        [ $(ls repo | wc -l) = 2 ]"#,
    );
}
