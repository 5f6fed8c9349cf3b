//! `grep --once` tells which releases had a line.

use super::shell;

/// The line `old` moves, vanishes in 1.11 and returns. `twice` stands twice in 1.10 and 1.11.
const RELEASES: &str = r#"mkdir -p v1.9/src v1.10/src v1.11/src v1.12/src v2/src
    printf 'old hit\ntwice hit\n' > v1.9/src/a.c
    printf 'x\ntwice hit\nold hit\ntwice hit\n' > v1.10/src/a.c
    printf 'twice hit\ntwice hit\n' > v1.11/src/a.c
    printf 'old hit\ntwice hit\n' | tee v1.12/src/a.c > v2/src/a.c
    echo gap | tee v1.9/b v1.10/b v1.12/b v2/b > b
    printf 'gap\0' | tee v1.12/z > v2/z
    sqar create x.sqar v* b
    finds() { wanted=$1; shift; prints "$wanted" sqar grep --once "$@" x.sqar; }
"#;

fn with_releases(script: &str) {
    shell(&format!("{RELEASES}{script}"));
}

#[test]
fn a_line_is_printed_once_for_each_unbroken_run_of_releases() {
    with_releases(
        r#"finds 'v1.9..v1.10:src/a.c:3:old hit\nv1.12..v2:src/a.c:1:old hit\n' -n old
        finds 'v1.10..v1.11:src/a.c:2:twice hit\nv1.9..v2:src/a.c:2:twice hit\n' -n twice
        finds 'v1.10:src/a.c:x\n' -x x
        finds 'b:gap\nv1.9..v1.10:b:gap\nv1.12..v2:b:gap\nv1.12..v2:z: binary file matches\n' gap
        finds 'v1.12..v2:z:gap\0\n' -a -g z gap
        finds 'v1.9:src/a.c:twice hit\nv1.11:src/a.c:twice hit\nv1.11..v2:src/a.c:twice hit\n' \
            -g '!v1.10' twice
        prints 'x.sqar:v1.10:src/a.c:x\n./x.sqar:v1.10:src/a.c:x\n' sqar grep --once x x.sqar ./x.sqar
        status 1 sqar grep --once nowhere x.sqar; finds '' -q old"#,
    );
}

#[test]
fn an_empty_release_breaks_a_run_and_crlf_need_not() {
    shell(
        r#"mkdir 1 2 3 4; echo hit | tee 1/a > 4/a; printf 'hit\r\n' > 2/a; sqar create x.sqar ./1 2 3 4
        prints '1:a:hit\n2:a:hit\r\n4:a:hit\n' sqar grep --once hit x.sqar
        prints '1..2:a:hit\n4:a:hit\n' sqar grep --once --crlf 'hit$' x.sqar"#,
    );
}

#[test]
fn other_options_work_or_are_refused() {
    with_releases(
        r#"finds 'v1.9..v2:src/a.c\n' -l hit; finds 'v1.9..v2:src/a.c\000' -l0 -e old -e twice
        finds 'b\nv1.9..v1.10:b\nv1.12..v2:b\nv1.12..v2:z\n' -l gap
        finds 'v1.9..v1.10:3:1:o\nv1.9..v1.10:3:3:d\nv1.12..v2:1:1:o\nv1.12..v2:1:3:d\n' -Io --column '[od]'
        finds 'v1.10:src/a.c:1:x\n' -nv -tc hit
        finds 'v1.9..v1.10:src/a.c:[Omitted long matching line]\n' -M3 -g '!v1.12' -g '!v2' old
        finds '\033[0m\033[35mv1.10:src/a.c\033[0m:\033[0m\033[32m1\033[0m:\033[0m\033[1m\033[31mx\033[0m\n' -n --color always x
        for option in -c --json -A1 -B1 -C1 -m1 --vimgrep --heading --files-without-match; do
            misused "'--once' cannot be used with" sqar grep --once $option hit x.sqar
        done"#,
    );
}

#[test]
fn a_damaged_member_is_named() {
    shell(
        r#"noisy_tree 1; mkdir 2; echo '!' > 2/a; sqar create x.sqar 1; sqar add x.sqar 2; flip x.sqar 300000
        fails 2 'x.sqar: 1/[0-9]*: ' sqar grep --once '!' x.sqar > found; prints '2:a:!\n' cat found"#,
    );
}

#[test]
fn a_run_stays_within_one_package_and_its_tags() {
    shell(
        r#"for top in commander-12.1.0 eslint-8.9.0 eslint-8.20.0 p-1.0 p-1.0.post1 p-1.1 \
            p-1.0-py3-none-any p-1.1-py3-none-any 2026-12-20 old v2; do
            mkdir -p t/$top; echo hit > t/$top/a
        done
        (cd t; sqar create ../x.sqar *)
        printf '%s:a\n' old..2026-12-20 commander-12.1.0 eslint-8.9.0..eslint-8.20.0 p-1.0..p-1.1 \
            p-1.0-py3-none-any..p-1.1-py3-none-any > wanted
        sqar grep --once -l hit x.sqar | diff wanted -
        sqar grep --once hit x.sqar | sed 's/:hit$//' | diff wanted -"#,
    );
}
