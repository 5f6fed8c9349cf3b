//! Which files are packed and under which names: filters, and the habits of tar and ripgrep.

use super::shell;

/// `packs NAMES ARGUMENTS...` makes `x.sqar`, which must list just those.
const TREE: &str = r#"
mkdir -p p/src/deep p/build; touch p/a.key p/b.c p/src/c.c p/src/d.h p/src/deep/e.c p/build/f.o
packs() { wanted=$1; shift; rm -f ~/x.sqar; sqar create ~/x.sqar "$@" 2>~/err; listed "$wanted"; }
listed() { [ "$(sqar list ~/x.sqar | tr '\n' ' ')" = "$1 " ]; }
"#;

fn shell_with_tree(script: &str) {
    shell(&format!("{TREE}{script}"));
}

#[test]
fn a_path_that_a_filter_matches_is_left_out() {
    shell_with_tree(
        r#"cd p; rm -r src
        packs 'b.c build/ build/f.o' --exclude '\.key$' *; absent warning ~/err
        packs 'b.c' -g '!*.key' -g '!build' *; packs './b.c' --exclude '^build/' --exclude '^a' ./*
        packs 'b.c' --exclude '^build/' b.c build/f.o; packs 'b.c' -g '!build' b.c build/f.o
        packs 'b.c build/' --include '\.c$' *; grep 'warning: a.key: skipped' ~/err
        packs 'p/b.c' --exclude '^a\.key$' ../p/a.key ../p/b.c
        sqar --exclude key create --force --exclude build ~/x.sqar *; listed b.c
        # The folders that lead to a PATH from outside are not filtered.
        packs "${PWD#/}/build/ ${PWD#/}/build/f.o" --exclude 'p/' -g '!p' $PWD/build"#,
    );
}

#[test]
fn an_exclude_that_is_a_glob_or_matches_nothing_is_pointed_out() {
    shell_with_tree(
        r#"misused "-g '!\*.o'" sqar create --exclude '*.o' x.sqar p; [ ! -e x.sqar ]
        misused 'unclosed' sqar create -g '[a' x.sqar p
        sqar create -q --exclude p/b.c --exclude key x.sqar p 2>err
        grep "warning: --exclude 'p/b.c' matched nothing" err; absent key err"#,
    );
}

#[test]
fn globs_are_read_as_ripgrep_reads_them_by_every_command() {
    shell_with_tree(
        r#"packs 'p/ p/b.c p/src/ p/src/c.c' -g '*.c' -g '!deep' p
        packs 'p/ p/src/ p/src/c.c' -g 'p/src/*.c' p; packs 'p/' -g 'src/*.c' p
        packs './ ./src/ ./src/c.c' -g '/src/*.c' -C p .
        packs 'p/ p/b.c p/src/ p/src/d.h' -g '!*.{c,h}' -g 'b.c' -g '*.h' p
        tar -cf p.tar p; packs 'p/src/c.c' -g '*.c' -g '!deep/' -g '!b.*' --from-tar p.tar
        sqar create all.sqar p; prints 'p/b.c\np/src/c.c\n' sqar list -g '*.c' -g '!deep' all.sqar
        sqar extract -g '*.h' -C o all.sqar; prints 'o/p/src/d.h\n' find o -type f
        squeeze -r -g '*.c' -g '!deep' p; prints 'p/b.c.sqz\np/src/c.c.sqz\n' sh -c 'find p -name "*.sqz" | sort'
        refused 'filtered out' train -g '!*.cpp' -o x.freq repo"#,
    );
}

#[test]
fn a_folder_that_is_left_out_need_not_be_readable() {
    shell_with_tree(
        r#"drop_rights; cp "$(command -v sqar)" sqar; chmod 755 sqar; chmod 0 p/build; trap 'chmod 755 p/build' EXIT
        for filter in '-g !build' '-g !p/build/' '--exclude ^build/' '--exclude (^|/)build(/|$)' '--exclude ^build/.+$'; do
            $unprivileged ./sqar create --force $filter x.sqar p; sqar list x.sqar | absent f.o
        done
        refused 'p/build: Permission denied' $unprivileged ./sqar create --force --exclude '^build/$' x.sqar p
        $unprivileged ./program -r -g '!build' p
        chmod 755 p/build; packs 'p/ p/build/ p/build/f.o' --exclude '^build/$|c|key' p"#,
    );
}

#[test]
fn anchored_ignore_rules_hold_however_the_root_is_spelled() {
    shell_with_tree(
        r#"printf '/a.key\n/build\n.gitignore\n' > p/.gitignore; echo '/*.?' > p/src/.gitignore
        for root in p p/. p// p/./ ./p//. $PWD/p/. p/src/..; do
            sqar create --force --gitignore x.sqar $root; sqar list x.sqar > list
            absent -e key -e build -e c.c list; grep deep/e.c list
        done
        echo /a.cpp > repo/.gitignore
        for root in repo/. repo//; do refused 'no source file' train -o x.freq $root; done"#,
    );
}

#[test]
fn force_replaces_only_an_archive_and_only_if_every_path_is_there() {
    shell_with_tree(
        r#"sqar create x.sqar a.cpp; cp x.sqar old; cp x.sqar unnamed; : > empty; echo junk > junk.sqar
        refused 'typo: No such file' sqar create --force x.sqar p typo; cmp x.sqar old
        refused 'nothing to pack' sqar create --force --files-from empty x.sqar; cmp x.sqar old
        refused 'a.cpp: not replaced' sqar create --force a.cpp original; cmp a.cpp original
        for name in unnamed empty junk.sqar; do sqar create --force $name p; sqar test $name; done
        tar -cf old.tar p; cp old.tar twin
        refused 'typo: no such member' sqar extract --force --to-tar old.tar x.sqar a.cpp typo; cmp old.tar twin"#,
    );
}

#[test]
fn two_files_never_get_one_name_in_silence() {
    shell_with_tree(
        r#"mkdir -p in/src; echo inner > in/src/c.c; mv p/src .; cd in
        refused '../src/c.c: .*another file was packed under its name' sqar create -q x.sqar src ../src
        prints 'inner\n' sqar cat x.sqar src/c.c; sqar list x.sqar src/d.h; cd ..
        ln -s src link; refused 'link/c.c: .*another file' sqar create 1.sqar link link/c.c
        refused 'another file' sqar create --strip-components 1 2.sqar repo/a.cpp ./a.cpp
        packs './src/deep/ src/deep/e.c' src/deep src/deep/e.c ./src/deep"#,
    );
}

#[test]
fn a_hard_link_to_the_archive_that_is_replaced_is_packed() {
    shell(
        r#"sqar create repo/x.sqar a.cpp; ln repo/x.sqar repo/backup; sqar create --force repo/x.sqar repo
        prints 'repo/\nrepo/a.cpp\nrepo/backup\n' sqar list repo/x.sqar; sqar cat repo/x.sqar repo/backup | cmp - repo/backup
        ln repo/x.sqar repo/twin; sqar add -q repo/x.sqar repo 2>err; grep 'twin: skipped: it is the archive' err"#,
    );
}

#[test]
fn names_are_moved_as_tar_moves_them() {
    shell_with_tree(
        r#"packs 'deep/ deep/e.c' -C p/src deep; packs 'v/1/ v/1/e.c' -C p/src/deep --prefix v/1/ .
        packs 'v/deep/ v/deep/e.c' --strip-components 2 --prefix v p/src/deep p/b.c
        tar -cf p.tar ./p/src/deep; packs 'src/deep/ src/deep/e.c' --strip-components 2 --from-tar p.tar
        packs 'v/p/src/deep/ v/p/src/deep/e.c' --prefix v --from-tar p.tar
        misused 'only once' sqar create -C p -C repo y.sqar .; misused '\.\.' sqar create --prefix ../v y.sqar p
        prints 'p/src/deep/\np/src/deep/e.c\n' sqar create -v y.sqar p/src/deep
        prints 'p/src/deep/\np/src/deep/e.c\n' sqar extract -v -C o y.sqar
        sqar extract -v --to-tar - y.sqar 2>err | tar -t | diff - err
        sqar add -v y.sqar a.cpp > /dev/full || sqar cat y.sqar a.cpp"#,
    );
}

#[test]
fn paths_may_come_from_a_list() {
    shell_with_tree(
        r#"printf 'b.c\n\nsrc/deep\n' > list; packs 'a.key b.c src/deep/ src/deep/e.c' -C p --files-from list a.key
        touch "$(printf 'p/new\nline')"; find p -print0 > list; sqar create --null --files-from - y.sqar < list
        sqar create whole.sqar p; cmp y.sqar whole.sqar
        refused 'list: .*--null' sqar add --files-from list y.sqar
        sqar add --files-from /dev/null y.sqar; cmp y.sqar whole.sqar"#,
    );
}

#[test]
fn a_list_may_come_from_windows() {
    shell_with_tree(
        r#"printf '\357\273\277b.c\r\n\r\nsrc/d.h\r\n' > list; packs 'b.c src/d.h' -C p --files-from list
        for order in le be; do
            forge "write('wide', read('list').decode().encode('utf-16-$order'))"
            packs 'b.c src/d.h' -C p --files-from wide
        done
        truncate -s -1 wide; refused 'wide: .*UTF-16' sqar add --files-from wide x.sqar
        touch p/$'\357\273\277b.c' p/$'src/d.h\r'; packs $'src/d.h\r \357\273\277b.c' -C p --files-from list
        printf 'b.c\r\0' > list; status 1 sqar add -C p --null --files-from list x.sqar"#,
    );
}

#[test]
fn links_may_be_followed() {
    shell_with_tree(
        r#"mkdir t; ln -s ../a.cpp t/file; ln -s ../repo t/folder; ln -s t root
        packs 'root/ root/file root/folder/ root/folder/a.cpp' --dereference root
        sqar cat x.sqar root/file | cmp - original
        ln -s nowhere t/dangling; refused 't/dangling: No such' sqar add --dereference x.sqar t
        sqar add --dereference -g '!dangling' x.sqar t; rm t/dangling
        ln -s . t/cycle; refused 't/cycle: .*folder above itself' sqar add --dereference x.sqar t"#,
    );
}

#[test]
fn a_deep_tree_needs_few_descriptors() {
    shell(
        r#"deep=$(printf 'd/%.0s' $(seq 200)); mkdir -p $deep; cp a.cpp $deep
        (ulimit -n 32; sqar create x.sqar d; sqar add --sync --dereference --gitignore x.sqar d
         sqar extract -C o x.sqar; same_trees d o/d; train --plain -o x.freq d; squeeze -r d)
        [ -f $deep/a.cpp.sqz ]"#,
    );
}

#[test]
fn sync_drops_only_what_is_no_longer_there() {
    shell_with_tree(
        r#"sqar create x.sqar p a.cpp; mv p/b.c p/new.c; rm -r p/src a.cpp; touch p/src
        sqar add --sync -v -g '!build' x.sqar p > out; grep '^dropped p/b.c$' out
        listed 'a.cpp p/ p/a.key p/build/ p/build/f.o p/new.c p/src'
        cp x.sqar old; mv p q; status 1 sqar add --sync x.sqar p; cmp x.sqar old
        packs 'v/ v/f.o' --prefix v -C q/build .; sqar add x.sqar original; mv q/build/f.o q/build/g.o
        sqar add --sync --prefix v --strip-components 2 x.sqar q/build; listed 'original v/ v/g.o'
        refused 'cannot be synced' sqar add --sync --strip-components 2 x.sqar q
        sqar add --sync -C q/build x.sqar .; listed './ ./g.o'"#,
    );
}

#[test]
fn remove_drops_members_or_nothing() {
    shell_with_tree(
        r#"sqar create x.sqar p; cp x.sqar old
        refused 'x.sqar: typo: no such member' sqar remove x.sqar p/b.c typo; cmp x.sqar old
        status 1 sh -c 'ulimit -f 0; exec sqar remove x.sqar p/b.c' 2>/dev/null; cmp x.sqar old
        prints 'dropped p/build/\ndropped p/b.c\n' sqar remove -v x.sqar p/build/ ./p/b.c p/build/f.o
        sqar remove -g '!*.h' x.sqar p/src; listed 'p/ p/a.key p/src/ p/src/d.h'; sqar test x.sqar"#,
    );
}
