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

#[test]
fn case_types_and_files_of_patterns_choose() {
    with_tree(
        r#"finds 't/a.c:two needle\nt/a.c:Needles\n' -S -t c 'needle\S*'
        finds 't/a.c:Needles\n' -iS Needle; finds 't/a.c:Needles\n' -S '[M-O]eedle'
        finds 't/a.c:1\n' -Ss -c -tc needle; finds 't/a.c:2\n' -Si -c -tc Needle
        finds 't/a.c\nt/sub/.b.py\n' -l -t c -t py needle
        finds 't/sub/.b.py\nt/z.bin\n' -l --type-not c -g '!*.txt' needle
        finds 't/sub.txt\n' -l -t c -g '*.txt' needle
        fails 2 'file type: cobolt.*--type-list' sqar grep -t cobolt one x.sqar
        sqar grep --type-list > types; grep -x 'rust: \*.rs' types

        printf 'one\r\nf.ve' > patterns; : > none; printf 'one\n\377\n' > bad
        finds 't/a.c:one\nt/a.c:five\nt/a.c:seven\n' -f patterns -e seven
        finds 't/a.c:one\n' -Ff - < patterns
        status 1 sqar grep -f none x.sqar; finds 't/a.c:7\n' -cv -tc -f none
        echo | finds 't/a.c:7\n' -c -tc -f -
        fails 2 'bad: line 2: .*not UTF-8' sqar grep -f bad x.sqar
        fails 2 'missing: .*No such file' sqar grep -f missing x.sqar
        fails 2 '/dev/zero: over 64 MiB' sqar grep -f /dev/zero x.sqar"#,
    );
}

#[test]
fn options_shape_the_lines() {
    with_tree(
        r#"finds 't/a.c:2:5:two needle\n' --column -tc ne.d
        finds 't/a.c:4:2:four\nt/a.c:4:3:four\n' --vimgrep -tc -e u -e '\Bo\B'
        finds 't/a.c:2:four\n' --column -N our
        finds 't/a.c:one\n' -IH --heading --no-heading one; finds 'one\n' -HI one
        finds 't/a.c\n2:two needle\n\nt/sub.txt\n1:needle.\n' -n --heading -tc -t txt needle
        finds 't/a.c\000one\n' -0 one; finds 't/a.c\000' -l0 one; finds 't/a.c\0001\n' -c0 one
        finds 't/a.c:[Omitted long matching line]\nt/a.c-three\n' -M6 -A1 two
        finds 't/a.c:two ne [... omitted end of long line]\n' -M6 --max-columns-preview two
        finds 't/a.c:two needle\n' -M0 two"#,
    );
}

#[test]
fn files_without_a_match_include_those_that_no_filter_lets_through() {
    with_tree(
        r#": > t/empty; sqar add x.sqar t
        finds 't/empty\nt/sub/.b.py\nt/sub.txt\nt/z.bin\n' --files-without-match Needles
        finds 't/a.c\000t/sub/.b.py\000' --files-without-match -0 -tc -tpy nowhere_to_be_found
        finds 't/empty\nt/sub/.b.py\nt/sub.txt\n' --files-without-match -v needle
        finds '\033[0m\033[35mt/empty\033[0m\n' --files-without-match --color always needle
        finds 't/a.c\n' --files-without-match -l one; finds '' -q --files-without-match one
        status 1 sqar grep --files-without-match -tc one x.sqar

        noisy_tree n; sqar create n.sqar n; flip n.sqar 300000
        fails 2 'n/[0-9]*: ' sqar grep --files-without-match '!' n.sqar > out
        [ -s out ]; [ $(cat out err | grep -o 'n/[0-9][0-9]' | sort -u | wc -l) = 40 ]
        absent -F -f out err"#,
    );
}

#[test]
fn no_filter_hides_a_match_in_another_encoding_or_before_crlf() {
    shell(
        r#"mkdir t; finds() { wanted=$1; shift; prints "$wanted" sqar grep "$@" x.sqar; }
        echo 'the_wide_needle' | iconv -t utf-16le > t/wide
        { seq 100000; printf 'cr\350me_br\373l\351e_needle\n'; seq 100000; } > t/latin
        { seq 100000; printf 'before\r\nthe_last_needle\r\n'; seq 100000; } > t/dos
        printf '\357\273\277marked_needle\n' > t/marked; sqar create x.sqar t
        status 1 sqar grep the_wide_needle x.sqar
        finds 't/wide:1:the_wide_needle\n' -n -E utf-16le the_wide_needle
        finds 't/latin:100001:crème_brûlée_needle\n' -n -E latin1 crème_brûlée
        finds 't/marked:marked_needle\n' -E auto '^marked_needle'
        finds 't/marked:4:\357\273\277marked_needle\n' -E none -N --column marked_needle
        status 1 sqar grep 'the_last_needle$' x.sqar
        finds 't/dos:100002:the_last_needle\r\n' -n --crlf 'the_last_needle$'
        finds 't/dos:1\r\n' -cx --crlf the_last_needle
        finds 't/dos-before\r\nt/dos:the_last_needle\r\n--\r\nt/marked:marked_needle\n' \
            --crlf -B1 -e last_needle -e marked
        misused 'no encoding is named "klingon"' sqar grep -E klingon a x.sqar"#,
    );
}

#[test]
fn a_lack_of_memory_is_not_taken_for_an_answer() {
    shell(
        r#"head -c 60000000 /dev/zero | tr '\0' a > one; echo b > other; sqar create -1 x.sqar one other
        ulimit -v 70000
        fails 2 'memory' sqar grep -T1 'a$' x.sqar; fails 2 'memory' sqar diff -T1 x.sqar one other"#,
    );
}

#[test]
fn a_folder_after_the_archive_gets_advice_before_any_search() {
    shell(
        r#"mkdir -p src/deep other; echo hit | tee src/deep/a > b; sqar create x.sqar src/deep/a b
        for turn in on_disk only_in_the_archive; do
            for folder in src src/ ./src; do
                fails 2 "give -g 'src/\*\*'" sqar grep hit x.sqar $folder > found; [ ! -s found ]
                refused 'is a folder' sqar cat x.sqar $folder
            done
            rm -rf src
        done
        fails 2 "give -g '/src/deep/a'" sqar grep hit x.sqar src/deep/a
        for glob in 'src/**' /src/deep/a; do prints 'src/deep/a:hit\n' sqar grep -g "$glob" hit x.sqar; done
        fails 2 "other: .*-g 'FOLDER" sqar grep -l hit x.sqar other > found; grep -x x.sqar:b found
        refused 'no such member' sqar cat x.sqar sr"#,
    );
}
