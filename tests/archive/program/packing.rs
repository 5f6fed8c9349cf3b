//! `create` and `add`.

use super::shell;

/// Makes the tree `t`, which has every kind of name, mode and time.
pub const ODD_TREE: &str = r#"
    long=$(printf %0200d 1); mkdir -p t/empty t/$long/$long t/locked; cd t
    cp ../a.cpp $long/$long/$long; echo 1 > Case; echo 2 > case; : > nothing; echo 3 > locked/in
    echo 4 > "$(printf 'a \377\033[1m\nb')"; echo 5 > -dash; ln case hard
    ln -s case link; ln -s /nowhere/$long dangling; ln -s .. up
    chmod 600 case; chmod 777 Case; chmod 400 nothing; chmod 1777 empty; chmod 555 locked
    touch -d '1960-02-03 04:05:06.25' Case; touch -d 1901-12-15 empty; touch -h -d 2001-01-01 link
    cd ..; trap 'chmod -R u+w .' EXIT
"#;

#[test]
fn a_tree_comes_back_as_it_was() {
    shell(&format!(
        r#"{ODD_TREE}
        sqar create t.sqar t; sqar test t.sqar; (umask 55; sqar extract -C new/out t.sqar)
        same_trees t new/out/t; [ $(stat -c %h new/out/t/hard) = 1 ]"#
    ));
}

#[test]
fn a_tree_comes_back_through_tars_in_both_directions() {
    shell(&format!(
        r#"{ODD_TREE}
        sqar create t.sqar t; tar --format=posix -cf - t | sqar create --from-tar - posix.sqar
        cmp t.sqar posix.sqar
        sqar extract --to-tar t.tar t.sqar; mkdir gnu; tar -C gnu -xpf t.tar; same_trees t gnu/t
        sqar extract --to-tar - t.sqar | sqar create --from-tar - again.sqar; cmp t.sqar again.sqar
        tar --format=gnu -cf t.tar t; sqar create --from-tar t.tar gnu.sqar
        sqar list -l t.sqar > one; sqar list -l gnu.sqar | diff -a one -"#
    ));
}

#[test]
fn a_tar_that_is_cut_or_is_none_is_refused() {
    shell(
        r#"tar -cf a.tar a.cpp repo
        for bytes in 600 2000 $((512 + ($(size a.cpp) + 511) / 512 * 512)); do
            head -c $bytes a.tar > cut.tar; refused 'cut.tar: .*cut short' sqar create --from-tar cut.tar x.sqar
        done
        refused 'a.cpp: not a tar' sqar create --from-tar a.cpp x.sqar
        refused 'standard input: not a tar' sqar create --from-tar - x.sqar
        refused 'also an input' sqar create --force --from-tar a.tar a.tar
        [ ! -e x.sqar ]"#,
    );
}

#[test]
fn names_are_those_that_tar_gives() {
    shell(
        r#"mkdir -p repo/sub; touch repo/sub/b repo/sub.c; ln -s repo link; cd repo
        for path in . ./sub sub/ ../repo/sub "$PWD/sub" a.cpp ../link; do
            sqar create --force ../x.sqar $path; sqar list ../x.sqar > ../names
            tar --sort=name -cf - $path | tar -t | diff - ../names
        done
        sqar create --force ../x.sqar .; cd ..
        sqar cat x.sqar a.cpp | cmp - original; sqar cat x.sqar ./a.cpp | cmp - original"#,
    );
}

#[test]
fn special_files_and_the_archive_itself_are_skipped() {
    shell(
        r#"mkfifo repo/pipe; sqar create repo/x.sqar repo /dev/null 2>err
        grep 'repo/pipe: skipped' err; grep '/dev/null: skipped' err
        sqar add repo/x.sqar repo 2>err; grep 'x.sqar: skipped: it is the archive' err
        sqar create --force repo/x.sqar repo; prints 'repo/\nrepo/a.cpp\n' sqar list repo/x.sqar
        tar -cf - repo/pipe a.cpp | sqar create --from-tar - y.sqar 2>err; grep 'pipe: skipped' err
        cp y.sqar old; refused 'nothing to pack' sqar create -q --force y.sqar y.sqar; cmp y.sqar old"#,
    );
}

#[test]
fn filters_choose_what_is_packed() {
    shell(
        r#"mkdir -p repo/build/deep repo/doc repo/.git; touch repo/build/deep/a.o repo/doc/a.md repo/.git/HEAD
        printf 'build\n*.{md,c}\n' > repo/.gitignore; echo '*.md' > .gitignore
        packs() { wanted=$1; shift; sqar create --force "$@" x.sqar repo; prints "$wanted" sqar list x.sqar; }
        packs 'repo/\nrepo/.gitignore\nrepo/a.cpp\nrepo/doc/\nrepo/doc/a.md\n' --gitignore
        packs 'repo/\nrepo/build/\nrepo/build/deep/\nrepo/build/deep/a.o\n' --include '\.o$'
        packs 'repo/\nrepo/a.cpp\nrepo/doc/\n' --exclude '^build/|^\.git' --exclude 'md$'"#,
    );
}

#[test]
fn a_given_time_makes_checkouts_agree() {
    shell(
        r#"mkdir one other; noisy_tree one/t; cp -r one/t other; touch -d 2001-01-01 other/t/1*
        (cd one; sqar create -T1 --mtime 2024-05-31T12:00:00 ../1.sqar t)
        (cd other; SOURCE_DATE_EPOCH=1717156800 sqar create -T7 ../2.sqar t; sqar create ../3.sqar t)
        cmp 1.sqar 2.sqar; status 1 cmp 1.sqar 3.sqar
        misused 'not seconds' sqar create --mtime soon 4.sqar a.cpp
        misused SOURCE_DATE_EPOCH env SOURCE_DATE_EPOCH=soon sqar create 4.sqar a.cpp"#,
    );
}

#[test]
fn a_sheet_is_stored() {
    shell(
        r#"cp $GOLDEN/good-full.freq own.freq; sqar create -9 -f own.freq x.sqar a.cpp; rm own.freq
        sqar cat x.sqar a.cpp | cmp - original
        refused 'good-plain.freq: .*full sheet' sqar create -f $GOLDEN/good-plain.freq y.sqar a.cpp"#,
    );
}

#[test]
fn an_archive_is_replaced_only_by_force_and_by_a_whole_one() {
    shell(
        r#"sqar create x.sqar a.cpp; cp x.sqar old; noisy_tree t
        refused 'x.sqar: already exists' sqar create x.sqar t
        (ulimit -f 100; refused 'x.sqar: cannot write' sqar create --force x.sqar t); cmp x.sqar old
        refused 'cannot write' sqar create /dev/full a.cpp; sqar create /dev/null a.cpp
        misused 'standard output' sqar create - a.cpp
        refused 'standard output' sqar create /dev/stdout a.cpp >> x.sqar
        mkfifo pipe; sqar create --force --from-tar pipe x.sqar & await_partial; kill $!; status 143 wait $!
        cmp x.sqar old"#,
    );
}

#[test]
fn a_file_that_vanishes_changes_or_cannot_be_read_fails_alone() {
    // Files in /proc have more bytes than they state, and this one of them cannot be read.
    shell(
        r#"refused 'gone: No such file' sqar create -q x.sqar gone a.cpp
        refused 'status: changed while it was packed' sqar add -q x.sqar /proc/self/status
        refused 'mem: cannot read' sqar add -q x.sqar /proc/self/mem repo
        sqar test x.sqar; prints 'a.cpp\nproc/self/status\nrepo/\nrepo/a.cpp\n' sqar list x.sqar"#,
    );
}

#[test]
fn an_add_stores_what_is_new_and_that_wins() {
    shell(
        r#"noisy_tree t; sqar create x.sqar t; before=$(size x.sqar)
        cp -r t copy; echo new > t/10; sqar add -9 x.sqar ./t copy
        [ $(size x.sqar) -lt $((before + 2000)) ]; prints 'new\n' sqar cat x.sqar t/10
        sqar extract -C out.d x.sqar; same_trees t out.d/t; same_trees copy out.d/copy
        tar -cf - a.cpp | sqar add --from-tar - x.sqar; sqar cat x.sqar a.cpp | cmp - original
        refused 'y.sqar: .*No such file' sqar add y.sqar t
        refused 'not a sqar archive' sqar add a.cpp t; cmp a.cpp original"#,
    );
}

#[test]
fn an_add_that_fills_the_disk_is_killed_or_meets_another_loses_nothing() {
    shell(
        r#"noisy_tree t; sqar create x.sqar a.cpp; cp x.sqar old
        (ulimit -f 100; refused 'x.sqar: cannot write' sqar add x.sqar t); cmp x.sqar old

        # The sheet is written at once, and then this one waits for its tar.
        mkfifo pipe; sqar add -f $GOLDEN/good-full.freq --from-tar pipe x.sqar &
        while cmp -s x.sqar old; do kill -0 $!; sleep 0.01; done
        refused 'x.sqar: another writer' sqar add x.sqar t
        prints 'a.cpp\n' sqar list x.sqar
        kill -KILL $!; status 137 wait $!
        sqar test x.sqar 2>err; grep 'tail of .* bytes was never committed' err
        sqar add x.sqar t; sqar add old t; cmp x.sqar old"#,
    );
}
