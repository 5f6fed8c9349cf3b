//! The rest of the command line.

use crate::shell::{METHODS, shell, shell_with_terminal};

#[test]
fn test_and_list_write_no_file() {
    shell(
        r#"squeeze --rm a.cpp; squeeze -t a.cpp.sqz 2>err; grep -q 'a.cpp.sqz: .*OK' err
        squeeze -l a.cpp.sqz > list; [ ! -e a.cpp ]
        grep -qE "^tokens +cpp:[0-9a-f]{8} +$(size a.cpp.sqz) +$(size original) +[0-9.]+% +a.cpp.sqz" list
        for method in words lz78; do
            squeeze --method $method < original | squeeze -l | grep -qE "^$method +- "
        done"#,
    );
}

#[test]
fn filters_choose_among_the_files_in_a_folder() {
    shell(
        r#"mkdir repo/build; for name in b.h c.txt build/d.h; do cp a.cpp repo/$name; done
        squeeze -r --include '\.h$' --include '\.cpp$' --exclude '^build/' repo
        [ "$(find repo -name '*.sqz' | sort | xargs)" = 'repo/a.cpp.sqz repo/b.h.sqz' ]"#,
    );
}

#[test]
fn threads_do_not_change_the_bytes() {
    shell(&format!(
        r#"seq 700000 > long
        for method in {METHODS}; do
            squeeze $method -T1 --stdout long a.cpp > one.sqz
            squeeze $method -T5 --stdout long a.cpp | cmp - one.sqz
            squeeze $method -T5 --force long a.cpp; cat long.sqz a.cpp.sqz | cmp - one.sqz
            squeeze $method -T5 -dc long.sqz | cmp - long
        done"#
    ));
}

#[test]
fn many_files_get_totals_and_a_line_each_when_verbose() {
    shell(
        r#"squeeze a.cpp original 2>err; [ $(wc -l < err) = 1 ]
        grep -q "^2 files: $((2 * $(size a.cpp))) -> $(cat *.sqz | wc -c) bytes" err
        squeeze -v --force a.cpp original 2>err; grep -q '^a.cpp: .*a.cpp.sqz (model cpp)' err
        squeeze -q --force a.cpp original 2>err; [ ! -s err ]"#,
    );
}

#[test]
fn long_work_shows_progress_only_at_a_terminal() {
    let script = "truncate -s 9M big; squeeze big 2>err; absent ' read, ' err
        squeeze --force big 2>$TERMINAL; train --plain repo 2>$TERMINAL";
    let screen = shell_with_terminal(script);
    assert!(screen.contains("iB read, ") && screen.contains("reading "), "{screen}");
    let quiet = "truncate -s 9M big; squeeze -q big 2>$TERMINAL";
    assert_eq!(shell_with_terminal(quiet), "");
}

#[test]
fn help_completions_and_manuals_have_the_options() {
    shell(
        r#"for pair in squeeze:verbose train:comments; do
            program=${pair%:*}; $program --help | grep -q Examples
            for way in --help --man --completions=bash --completions=zsh --completions=fish; do
                $program $way > page; grep -q ${pair#*:} page
            done
        done"#,
    );
}

#[test]
fn a_commands_help_shows_the_filters_only_if_it_heeds_them() {
    shell(
        r#"for command in mount repack test; do
            sqar $command --help | absent -E -e '--(glob|include|exclude) <'
        done
        for command in create add import remove list cat extract grep diff; do
            [ $(sqar $command --help | grep -cE -e '--(glob|include|exclude) <') = 3 ]
        done
        misused 'mount shows every member' sqar mount -g '*.c' x.sqar repo"#,
    );
}

#[test]
fn wrong_usage_has_status_2() {
    shell(
        r#"misused 'unexpected argument' squeeze --nonsense
        misused '-r needs a folder' squeeze -r
        misused '-o takes one input' squeeze -o out a.cpp original
        misused 'whole number' squeeze -d --max-size 1.5M
        misused 'regex' squeeze -r --include '(' repo
        misused '--method tokens' squeeze --explain --method words a.cpp
        misused '--bench' squeeze --json a.cpp
        misused 'PATH' train"#,
    );
}

#[test]
fn ultra_is_a_level_that_needs_a_full_sheet_and_memory() {
    shell(
        r#"head -c 100000 "$PROJECT/tests/sizes/sources.tar" > text
        squeeze -1 --ultra text; squeeze -l text.sqz | grep -q '^counted '
        squeeze -dc --max-memory 256M text.sqz | cmp - text
        squeeze --ultra -9 -o nine text
        squeeze -l nine | grep -q '^adaptive '; [ $(size text.sqz) -lt $(size nine) ]
        refused 'text.sqz: a block needs .* MiB' squeeze -t --max-memory 1M text.sqz
        refused 'full sheet' squeeze --ultra -f "$GOLDEN/good-plain.freq" a.cpp
        misused '--ultra has none' squeeze --ultra --explain a.cpp
        misused '--method tokens' squeeze --ultra --method lz78 a.cpp"#,
    );
}
