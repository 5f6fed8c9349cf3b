//! `grep` prints what `rg -uuu --no-heading --sort path` printed on the same files.

use super::shell;

const TREE: &str = r#"mkdir -p t/sub
    printf 'one\ntwo needle\nthree\nfour\nfive\nNeedles\nseven' > t/a.c
    printf 'needle.\n' > t/sub/.b.py; cp t/sub/.b.py t/sub.txt; ln -s a.c t/link
    printf 'needle\0\n' > t/z.bin; sqar create x.sqar t
    finds() { wanted=$1; shift; prints "$wanted" sqar grep "$@" x.sqar; }
"#;

fn with_tree(script: &str) {
    shell(&format!("{TREE}{script}"));
}

#[test]
fn lines_counts_and_paths_come_in_the_order_of_the_names() {
    with_tree(
        r#"binary='t/z.bin: binary file matches (found "\\0" byte around offset 6)\n'
        finds "t/a.c:two needle\nt/sub/.b.py:needle.\nt/sub.txt:needle.\n$binary" needle
        finds 't/a.c:2\nt/sub/.b.py:1\nt/sub.txt:1\nt/z.bin:1\n' -ci needle
        finds 't/sub/.b.py\nt/sub.txt\n' -lF needle.
        finds 't/z.bin:needle\0\n' -a -g '*.bin' needle
        prints 'x.sqar:t/a.c:one\n./x.sqar:t/a.c:one\n' sqar grep one x.sqar ./x.sqar"#,
    );
}

#[test]
fn options_choose_lines_and_files() {
    with_tree(
        r#"finds 't/a.c:2:two needle\n' -niw -g '*.c' NEEDLE
        finds 't/a.c:4:four\n' -nv -g '*.c' e
        finds 't/a.c:one\nt/a.c:seven\n' -e one -e '-|seven$'
        finds 't/a.c:Needles\n' -ix needles
        finds 'ne\n' -oI -m1 -g a.c ne
        finds 't/a.c\nt/sub.txt\n' -l -g '!sub' -g '!*.bin' needle
        finds 't/sub/.b.py\n' -l -g 't/sub/**' needle"#,
    );
}

#[test]
fn context_is_set_apart() {
    with_tree(
        r#"finds 't/a.c-1-one\nt/a.c:2:two needle\nt/a.c-3-three\n--\nt/a.c-5-five\nt/a.c:6:Needles\nt/a.c-7-seven\n--\nt/sub.txt:1:needle.\n' \
            -n -C1 -g '*.{c,txt}' eedle
        finds 't/a.c:four\nt/a.c-five\n' -A1 four; finds 't/a.c-three\nt/a.c:four\n' -B1 four"#,
    );
}

#[test]
fn colours_and_json_are_ripgreps() {
    with_tree(
        r#"finds '\033[0m\033[35mt/a.c\033[0m:\033[0m\033[32m4\033[0m:f\033[0m\033[1m\033[31mour\033[0m\n' -n --color always our
        sqar grep --json our x.sqar > json; [ $(wc -l < json) = 4 ]
        prints '{"type":"begin","data":{"path":{"text":"t/a.c"}}}
{"type":"match","data":{"path":{"text":"t/a.c"},"lines":{"text":"four\\n"},"line_number":4,"absolute_offset":21,"submatches":[{"match":{"text":"our"},"start":1,"end":4}]}}\n' head -2 json
        tail -1 json | grep '"matched_lines":1,"matches":1,.*"type":"summary"'"#,
    );
}

#[test]
fn the_status_tells_of_matches_and_errors() {
    with_tree(
        r#"status 1 sqar grep haystack x.sqar; status 1 sqar grep --json haystack x.sqar
        status 1 sqar grep -c haystack x.sqar; finds '' -q needle
        fails 2 'missing: .*No such file' sqar grep one missing x.sqar > out; grep one out
        sqar grep -q one missing x.sqar
        fails 2 'unclosed group' sqar grep '(' x.sqar; fails 2 glob sqar grep -g '[' a x.sqar
        misused 'needs a pattern and an archive' sqar grep x.sqar"#,
    );
}
