//! `import`, `diff` and `repack`. The tests of `diff` need GNU `patch` and git.

use super::{shell, shell_with_terminal};

/// `release VERSION` makes the tree `p-VERSION` and a tarball of it.
const RELEASE: &str = r#"
release() { mkdir -p p-$1/src; cp a.cpp p-$1/src; echo $1 > p-$1/VERSION; tar -czf p-$1.tar.gz p-$1; }
"#;

fn shell_with_releases(script: &str) {
    shell(&format!("{RELEASE}{script}"));
}

#[test]
fn each_release_gets_a_folder_without_its_lone_top_one() {
    shell_with_releases(
        r#"release 1.9; release 1.10; release 1.10-rc1
        sqar import -v x.sqar p-*.tar.gz > names; prints 'p-1.9/\np-1.10-rc1/\np-1.10/\n' grep '^[^/]*/$' names
        sqar extract -C o x.sqar; for tree in p-*/; do diff -r $tree o/$tree; done
        forge '
        def folder(name, mode): return member(name, kind=b"5", mode=mode)
        write("npm.TGZ", member("package/a", b"1"), member("package/b", kind=b"1", linkname="package/a"), END)
        write("dot.tar", folder(".", 0o700), folder("./top", 0o750), member("./top/a"), END)
        write("two.crate", folder(".", 0o700), folder("x", 0o750), member("x/a", b"1"),
            member("y/b", kind=b"1", linkname="x/a"), END)
        write("file.tar.xz", member("a"), END)
        write("empty.tar", END)
        write("wheel.whl", zipped([("m/a", b"", 0o644), ("m.info/b", b"", 0o644)]))'
        sqar import --prefix all y.sqar npm.TGZ dot.tar two.crate file.tar.xz empty.tar wheel.whl
        [ "$(sqar list y.sqar | sed s/^all.// | xargs)" = \
            'dot/ dot/a empty/ file/a npm/a npm/b two/ two/x/ two/x/a two/y/b wheel/m/a wheel/m.info/b' ]
        sqar list -l y.sqar > list; grep '^drwxr-x--- .*dot/$' list; grep '^drwx------ .*two/$' list
        grep '^drwxr-x--- .*two/x/$' list; prints 11 sqar cat y.sqar all/npm/b all/two/y/b
        misused 'standard input' sqar import y.sqar -"#,
    );
}

#[test]
fn a_folder_that_is_there_is_skipped_or_refused_unless_forced() {
    shell_with_releases(
        r#"release 1; release 2; sqar import x.sqar p-1.tar.gz; cp x.sqar old
        sqar import --force x.sqar p-1.tar.gz; cmp x.sqar old
        touch -d 2001-01-01 p-1/VERSION; tar -cf p-1.tar p-1; sqar import x.sqar p-1.tar 2>err; grep skipped err
        cmp x.sqar old; sqar import y.sqar p-1.tar p-1.tar.gz
        for change in 'echo 9 > VERSION' 'chmod +x VERSION' 'rm VERSION' 'touch new'; do
            rm -r p-1; tar -xf p-1.tar.gz; (cd p-1; eval "$change"); tar -cf p-1.tar p-1
            refused 'p-1.tar: p-1: .*other contents; --force' sqar import x.sqar p-1.tar; cmp x.sqar old
        done
        refused 'p-1.tar: p-1: ' sqar import z.sqar p-1.tar.gz p-1.tar p-2.tar.gz; sqar cat z.sqar p-2/VERSION
        rm -r p-1/src; tar -cf p-1.tar p-1; sqar import --force x.sqar p-1.tar
        prints 'p-1/\np-1/VERSION\np-1/new\n' sqar list x.sqar"#,
    );
}

#[test]
fn a_release_that_fails_leaves_no_member_and_replaces_none() {
    shell_with_releases(
        r#"release 1; release 2; release 3; truncate -s -4 p-2.tar.gz
        refused 'p-2.tar.gz: .*cut short' sqar import x.sqar p-2.tar.gz; [ ! -e x.sqar ]
        refused 'p-2.tar.gz: .*cut short' sqar import x.sqar p-*.tar.gz
        sqar list x.sqar > list; absent p-2 list; prints '1\n3\n' sqar cat x.sqar p-1/VERSION p-3/VERSION
        mkfifo p-1.tgz; cat p-2.tar.gz > p-1.tgz & release 4
        refused 'p-1.tgz: .*cut short' sqar import --force x.sqar p-1.tgz p-4.tar.gz
        sqar list -g '!p-4' x.sqar | diff list -; prints '1\n4\n' sqar cat x.sqar p-1/VERSION p-4/VERSION
        forge 'write("p-1.zip", with_first_listed(zipped([("a", b"text", 0o644)]), 8, 1))'
        cp x.sqar old; status 1 sqar import --force x.sqar p-1.zip; cmp x.sqar old"#,
    );
}

#[test]
fn an_import_that_is_killed_or_fills_the_disk_loses_nothing() {
    shell_with_releases(
        r#"release 1; release 2; sqar import x.sqar p-1.tar.gz; cp x.sqar old; noisy_tree t; tar -cf t.tar t
        (ulimit -f 100; refused 'x.sqar: cannot write' sqar import x.sqar p-2.tar.gz t.tar); cmp x.sqar old
        mkfifo z.tar; sqar import x.sqar t.tar z.tar & exec 3> z.tar
        refused 'another writer' sqar repack x.sqar; refused 'another writer' sqar remove x.sqar p-1
        kill -KILL $!; status 137 wait $!; sqar test x.sqar; sqar list old > list; sqar list x.sqar | diff list -
        sqar import x.sqar t.tar; sqar extract -C o x.sqar; diff -r t o/t"#,
    );
}

/// Two trees, `old` and `new`, that differ in every way that a patch can say.
const CHANGES: &str = r#"
mkdir -p old/gone/deep new/fresh; cd old
seq 100 > lines; printf 'a\nb' > end; printf 'a\n' > start; printf 'a\r\nb\r\n' > crlf; echo x > emptied; : > filled
echo x > gone/deep/a; : > 'gone empty'; : > empty; cp ../a.cpp same; ln -s same moved; ln -s same unlinked
for name in 'a b' "$(printf 'n\nl\t"\\\377')" é; do echo 1 > "$name"; echo 2 > "../new/$name"; done; cd ../new
seq 100 | sed '1d; 10s/$/x/; 17s/$/x/; 25s/$/x/; 50d; $a101' > lines; printf 'a\nb\n' > end; printf a > start
printf 'a\r\nc\r\n' > crlf; : > emptied; echo x > filled; echo x > fresh/a; : > fresh/empty; : > empty
cp ../a.cpp same; ln -s lines moved; ln -s lines linked; cd ..
"#;

#[test]
fn patch_applies_a_diff_inside_the_old_folder() {
    shell(&format!(
        r#"{CHANGES}
        applies() {{ status 1 sqar diff "$@" > changes; rm -rf o; cp -a old o
            patch --binary -d o -p1 < changes; diff -r --no-dereference o new; }}
        sqar create x.sqar old new; applies x.sqar old new/; applies -U0 x.sqar ./old new
        sqar create --mtime 0 --prefix deep/er y.sqar old new; applies y.sqar deep/er/old deep/er/new
        sqar diff x.sqar old old > out; [ ! -s out ]; sqar diff x.sqar old/same new/same"#
    ));
}

#[test]
fn a_diff_is_what_gnu_diff_prints() {
    shell(&format!(
        r#"{CHANGES}
        rm */*linked */moved old/gone\ empty new/fresh/empty; export TZ=UTC LC_ALL=C
        printf 'a\0b' | tee old/binary old/twin > new/twin; printf 'a\0c' > new/binary; printf '\0' > new/born
        echo x > old/kind; mkdir new/kind; echo x > new/kind/a; sqar create x.sqar old new
        agrees() {{ status 1 diff $1 $2 $3 > wanted; status 1 sqar diff x.sqar $2 $3 > found; diff -a wanted found; }}
        agrees -ruN old new; agrees -u old/lines new/lines; agrees -u old/lines new; agrees -u old/end new/start
        sqar create --force x.sqar old/kind new/kind/a
        status 1 sqar diff x.sqar old new > out; grep -x 'File old/kind is a regular file while file new/kind is a directory' out
        fails 2 'x.sqar: typo: no such member' sqar diff x.sqar old typo
        fails 2 'standard output' sqar diff x.sqar old new > /dev/full"#
    ));
}

#[test]
fn a_diff_decodes_nothing_that_is_shared_and_tells_of_damage() {
    shell(
        r#"noisy_tree old; cp -r old new; echo 1 > old/z.c; echo 2 > new/z.c; sqar create x.sqar old new
        flip x.sqar $(($(size x.sqar) / 2)); status 1 sqar test x.sqar 2>err; lost=$(grep -m1 -o 'old/[0-9]*' err)
        status 1 sqar diff x.sqar old new > out; grep -x +2 out
        fails 2 "$lost: .*damaged" sqar diff x.sqar $lost new/z.c"#,
    );
}

#[test]
fn a_diff_is_summed_up_and_coloured() {
    let screen = shell_with_terminal(
        r#"mkdir old new; printf 'a\nb\n' > old/text; printf 'a\n\033c\nd\n' > new/text; printf '\0' > new/b
        sqar create x.sqar old new; status 1 sqar diff --stat x.sqar old new > stat
        prints ' b    | Bin\n text | 3 ++-\n 2 files changed, 2 insertions(+), 1 deletion(-)\n' cat stat
        status 1 sqar diff -g text x.sqar old new > $TERMINAL"#,
    );
    let hunk =
        "\x1b[36m@@ -1,2 +1,3 @@\x1b[0m\r\n a\r\n\x1b[31m-b\x1b[0m\r\n\x1b[32m+\\u001bc\x1b[0m\r\n";
    assert!(screen.starts_with("\x1b[1mdiff -ruN old/text") && screen.contains(hunk), "{screen:?}");
}

#[test]
fn repack_gives_room_back_and_disturbs_no_reader() {
    shell(
        r#"noisy_tree t; noisy_tree gone; sqar create real.sqar t gone; ln -s real.sqar x.sqar; chmod 640 real.sqar
        before=$(size x.sqar); sqar remove x.sqar gone; cp x.sqar old
        (ulimit -f 100; refused 'x.sqar: cannot write' sqar repack x.sqar); cmp x.sqar old
        mkfifo pipe; sqar cat x.sqar t/* > pipe & exec 3< pipe; dd bs=1 count=1 <&3 > read
        sqar repack x.sqar; cat <&3 >> read; wait $!; cat t/* | cmp - read
        [ -L x.sqar ]; prints '640\n' stat -c %a real.sqar; [ $(size x.sqar) -lt $((before * 6 / 10)) ]
        sqar extract -C o x.sqar; same_trees t o/t; [ ! -e o/gone ]
        misused 'sqar remove' sqar repack -g '!t' x.sqar; refused 'not a sqar archive' sqar repack a.cpp"#,
    );
}

#[test]
fn a_repack_that_is_stopped_or_meets_an_add_loses_nothing() {
    shell(
        r#"seq 1500000 > long; sqar create -1 x.sqar long; cp x.sqar old
        for signal in TERM KILL; do
            sqar repack -9 -T1 x.sqar & await_partial; kill -STOP $!
            refused 'another writer' sqar add x.sqar a.cpp; sqar test x.sqar
            kill -$signal $!; kill -CONT $! || true; wait $! && exit 9
            cmp x.sqar old; [ $signal = KILL ] || no_partial
        done
        rm $(partial); sqar repack -1 x.sqar & until sqar add x.sqar a.cpp; do sleep 0.01; done
        wait $! || sqar repack -1 x.sqar; prints 'a.cpp\nlong\n' sqar list x.sqar"#,
    );
}

#[test]
fn blocks_and_filters_may_be_chosen() {
    shell(
        r#"noisy_tree t; tar -cf t.tar t; sqar create plain.sqar t; sqar create --no-filters bare.sqar t
        [ $(size bare.sqar) -lt $(size plain.sqar) ]; sqar grep -qF -e "$(head -1 t/20)" bare.sqar
        sqar import --block-size 16K --no-filters x.sqar t.tar; sqar repack --block-size 16K plain.sqar
        # A damaged block of that size holds parts of two files at most.
        for small in x.sqar plain.sqar; do
            flip $small $(($(size $small) / 2)); status 1 sqar test $small 2>err; [ $(grep -c 't/[0-9]' err) -le 2 ]
        done
        misused 'not from' sqar add --block-size 1 x.sqar t"#,
    );
}

#[test]
fn long_texts_whose_lines_repeat_or_move_get_short_and_true_patches() {
    shell(
        r#"seq 300000 | sed 's/.*/same/' > equal; sed '0~7s/.*/other/' equal > seventh
        seq 30000 > sorted; shuf --random-source=equal sorted > shuffled
        (seq 5001 30000; seq 5000) > moved; sqar create -1 x.sqar equal seventh sorted shuffled moved
        applies() { status 1 sqar diff x.sqar $1 $2 > changes; patch -s -o patched $1 changes; cmp patched $2; }
        applies equal seventh; prints '42857\n' grep -c '^-same' changes; applies seventh equal
        applies sorted moved; prints '5000\n' grep -c '^-[0-9]' changes; applies sorted shuffled
        status 1 sqar diff -q x.sqar equal seventh > out; [ ! -s out ]; sqar diff -q x.sqar equal equal"#,
    );
}

#[test]
fn git_and_patch_apply_a_diff_of_members_from_the_start_of_1970() {
    shell(&format!(
        r#"{CHANGES}
        seq 5 | tee old/grown > new/shrunk; seq 0 5 | tee new/grown > old/shrunk
        for time in 0 1; do for context in 3 0; do
            sqar create --force --mtime $time x.sqar old new; status 1 sqar diff -U$context x.sqar old new > changes
            for tool in 'git apply --unidiff-zero' 'patch --binary --batch -p1'; do
                rm -rf o; cp -a old o; (cd o; $tool < ../changes); diff -r --no-dereference o new
            done
        done; done"#
    ));
}
