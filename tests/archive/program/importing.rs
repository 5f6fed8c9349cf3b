//! What `import` must never lose, replace or misplace.

/// `package FILE TEXT` makes a tarball whose one file has that text. `listed` takes `x.sqar`'s names.
const PACKAGE: &str = r#"
package() { mkdir -p $(dirname $1) package; echo $2 > package/index.js; tar -czf $1 package/index.js; }
listed() { sqar list x.sqar > list; [ "$(xargs < list)" = "$1" ]; }
"#;

fn shell(script: &str) {
    super::shell(&format!("{PACKAGE}{script}"));
}

#[test]
fn no_file_replaces_another_of_the_same_import() {
    shell(
        r#"package a/core-1.tgz a; package b/core-1.tgz b; package c/core-1.tar.gz c; package core-1.tgz a
        for force in '' --force; do
            rm -f x.sqar
            refused 'b/core-1.tgz: core-1: a/core-1.tgz is named for this folder too' \
                sqar import -q $force x.sqar a/core-1.tgz b/core-1.tgz
            absent -e --force err; prints 'a\n' sqar cat x.sqar core-1/index.js; cp x.sqar old
            for files in 'a/* b/*' 'b/* c/*' 'b/* a/*'; do
                status 1 sqar import $force x.sqar $files; cmp x.sqar old
            done
        done
        sqar import --force y.sqar a/* core-1.tgz a/*; sqar import --force y.sqar b/* b/*
        prints 'b\n' sqar cat y.sqar core-1/index.js
        mkfifo core-1.tar; cat c/* > core-1.tar &
        refused 'named for this folder too' sqar import -q --force z.sqar core-1.tar a/*
        prints 'c\n' sqar cat z.sqar core-1/index.js"#,
    );
}

#[test]
fn a_file_with_a_member_that_fails_adds_none() {
    shell(
        r#"package other.tgz 1; forge '
        a, m, z = (member(f"p/{name}", b"text") for name in "amz")
        write("p.tar", a, m, z, END)
        write("p.tgz", a, b"X" + m[1:], z, END)
        write("p.txz", a, member("p/m", kind=b"1", linkname="nowhere"), z, END)
        write("p.zip", with_first_listed(zipped([("p/m", b"text", 0o644), ("p/z", b"", 0o644)]), 8, 1))'
        for bad in p.tgz p.txz p.zip; do
            rm -f x.sqar; refused "$bad: .* is imported" sqar import x.sqar $bad; [ ! -e x.sqar ]
            refused "$bad: " sqar import -q x.sqar $bad other.tgz; listed other/index.js
            sqar import x.sqar p.tar; listed 'other/index.js p/a p/m p/z'; cp x.sqar old
            for force in '' --force; do
                refused "$bad: " sqar import $force x.sqar $bad; absent 'other contents' err; cmp x.sqar old
            done
        done
        rm x.sqar; sqar import -g '!m' x.sqar p.zip; listed p/z"#,
    );
}

#[test]
fn neither_an_empty_release_nor_a_prefix_displaces_a_file() {
    shell(
        r#"package p.tgz 1; sqar import x.sqar p.tgz; cp x.sqar old; head -c 10240 /dev/zero > p.tar
        refused 'p.tar: it gives no file' sqar import --force x.sqar p.tar
        refused 'p.tgz: it gives no file' sqar import --force -g '*.typo' x.sqar p.tgz
        refused 'p/index.js: this member is no folder' sqar import --prefix p/index.js/in x.sqar p.tgz
        cmp x.sqar old"#,
    );
}

#[test]
fn strays_do_not_keep_the_top_folder() {
    shell(
        r#"imports() {
            wanted=$1; forge "write('p.tar', *(member(it, it.encode()) for it in '$2'.split()), END)"; shift 2
            rm -f x.sqar; sqar import "$@" x.sqar p.tar; listed "$wanted"; sqar import "$@" x.sqar p.tar
        }
        imports 'p/._a p/._top p/a' '._top top/._a top/a'; prints ._top sqar cat x.sqar p/._top
        imports 'p/.DS_Store p/._. p/a' './top/a ./._. ./.DS_Store'
        imports 'p/a' 'junk top/a junk2 more/junk' -g '!junk*' -g '!more'
        imports 'p/m/a.py' 'm/a.py m.info/b' -g '*.py'
        imports 'p/._top p/other/b p/top/._a p/top/a' '._top top/._a top/a other/b'
        for names in '.DS_Store top/a top/.DS_Store' 'top/.DS_Store top/a .DS_Store'; do
            imports 'p/.DS_Store p/top/.DS_Store p/top/a' "$names"
            prints .DS_Storetop/.DS_Store sqar cat x.sqar p/.DS_Store p/top/.DS_Store
        done
        forge 'write("p.zip", zipped([(it, b"", 0o755) for it in ["top/", "top/a", "__MACOSX/", "__MACOSX/top/._a"]]))'
        rm x.sqar; sqar import x.sqar p.zip; listed 'p/ p/__MACOSX/ p/__MACOSX/top/._a p/a'
        # As 0.3.0 imported it.
        sqar create --prefix p --from-tar p.zip y.sqar; sqar import y.sqar p.zip 2>err; grep skipped err"#,
    );
}

#[test]
fn source_that_stays_packed_is_warned_of() {
    shell(
        r#"forge '
        write("x-1.0.gem", member("metadata.gz", bytes(900)), member("data.tar.gz", b"small"), END)
        write("artifact.zip", zipped([("README", b"text", 0o644), ("dist/a.TGZ", bytes(99), 0o644)]))
        write("plain.tar", member("a.c", bytes(99)), member("b.jar", b"small"), member("tests/data/a.zip", bytes(999)), END)'
        sqar import -q x.sqar x-1.0.gem artifact.zip plain.tar 2>err; [ $(wc -l < err) = 2 ]
        grep 'warning: x-1.0.gem: data.tar.gz: .*stays packed, and cannot be searched' err
        grep 'warning: artifact.zip: dist/a.TGZ: ' err; prints small sqar cat x.sqar x-1.0.gem/data.tar.gz"#,
    );
}
