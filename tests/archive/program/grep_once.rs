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

/// Two packages of one name, in folders of their own, and a file that is in no release.
const MIRROR: &str = r#"mkdir package; echo hit > package/a; echo hit > readme
    for version in 1.9.0 1.10.0; do tar -czf core-$version.tgz package; done
    for scope in @x @y; do sqar import --prefix npm/$scope x.sqar core-*.tgz; done
    sqar add --prefix npm x.sqar readme; sqar add --prefix npm2 x.sqar readme
"#;

#[test]
fn under_a_folder_the_releases_are_those_with_a_version_at_any_depth() {
    shell(&format!(
        r#"{MIRROR}x='npm/@x/core-1.9.0..npm/@x/core-1.10.0:a'; y='npm/@y/core-1.9.0..npm/@y/core-1.10.0:a'
        for folder in npm ./npm/; do
            prints "$x:hit\n$y:hit\nnpm/readme:hit\n" sqar grep --once --under $folder hit x.sqar 2> said
            absent warning said
        done
        prints "$y\n" sqar grep --once -l --under npm/@y hit x.sqar
        prints "$x\n$y\nnpm/readme\nnpm2/readme\n" sqar grep --once -l --under . hit x.sqar"#
    ));
}

#[test]
fn releases_that_once_does_not_see_are_warned_of() {
    shell(&format!(
        r#"{MIRROR}sqar grep --once hit x.sqar > found 2> said; [ $(wc -l < found) = 5 ]
        grep 'warning: x.sqar: npm: .*`--under npm`' said; [ $(grep -c warning said) = 1 ]
        prints 'npm2/readme:hit\n' sqar grep --once --under npm2 hit x.sqar 2> said
        grep 'warning: x.sqar: npm2: no folder below it has a version' said
        for options in '--under npm -g readme' '-g npm2/*' -q; do
            (set -f; sqar grep --once $options hit x.sqar 2> said); absent warning said
        done"#
    ));
}

#[test]
fn under_chooses_a_folder_for_any_search() {
    shell(&format!(
        r#"{MIRROR}prints 'npm2/readme:1\n' sqar grep -c --under npm2 hit x.sqar
        prints 'npm/@y/core-1.10.0/a\nnpm/@y/core-1.9.0/a\n' sqar grep --files-without-match --under npm/@y no x.sqar
        prints 'npm/readme:hit\n' sqar grep --max-size 4 --under npm/readme hit x.sqar
        status 1 sqar grep --under npm no x.sqar
        fails 2 'x.sqar: np: no such member' sqar grep --under np hit x.sqar
        misused 'one folder' sqar grep --under npm --under npm2 hit x.sqar"#
    ));
}
