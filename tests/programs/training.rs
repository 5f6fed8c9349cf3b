//! What `train` reads, what it skips, and what gets into the sheet.

mod contexts;
mod files;
mod languages;

use crate::shell::shell;

/// Runs a script in which `tree FOLDER LINE` makes four C++ files that have that line, and `quick`
/// trains without a base.
fn training(script: &str) {
    shell(&format!(
        r#"tree() {{ mkdir -p $1; for n in 1 2 3 4; do
            {{ echo "int own_name_$n;"; echo "$2"; cat a.cpp; }} > $1/$n.cpp; done; }}
        quick() {{ train --base none "$@" 2>summary; }}
        {script}"#
    ));
}

#[test]
fn a_tiny_or_repetitive_tree_does_little_harm_to_its_base() {
    training(
        r#"tar -xf $PROJECT/tests/sizes/sources.tar
        mkdir one tiny same; cp src/frame/format.rs one; : > tiny/a.rs; printf x > tiny/b.rs
        for n in $(seq 300); do cp one/format.rs same/$n.rs; done
        bytes() { squeeze "$@" -r --stdout src/archive | wc -c; }
        for tree in one tiny same; do
            train $tree > sheet
            [ $((100 * $(bytes -f sheet))) -le $((102 * $(bytes -m rust))) ]
        done"#,
    );
}

#[test]
fn a_sheet_beats_its_base_on_the_rest_of_its_repository_and_says_so() {
    training(
        r#"tar -xf $PROJECT/tests/sizes/sources.tar
        train --exclude '^archive/' src > sheet 2>summary
        bytes() { squeeze "$@" -r --stdout src/archive | wc -c; }
        [ $(bytes -f sheet) -lt $(bytes -m rust) ]
        grep -qE '^read [0-9]+ files, [0-9]+ bytes, as rust; base: rust' summary
        grep -qE "^sheet $(head -n 1 sheet | cut -d ' ' -f 4): [0-9]+ tokens, $(size sheet) bytes" summary
        mkdir many; for n in $(seq 200); do
            sed "s/word/own_long_name_of_a_thing/g; s/argc/argc$n/" a.cpp > many/$n.cpp; done
        train many 2>summary > sheet
        grep -qE '^for cpp only, on [0-9]+ held-out files: [0-9.]+%, the base [0-9.]+%; .* pays .* after [0-9.]+ MB' summary"#,
    );
}

#[test]
fn finding_no_source_says_what_was_sought_and_skipped() {
    training(
        r#"mkdir docs; echo text > docs/a.txt; echo 'int a;' > docs/.hidden.c
        refused 'docs: no source file found: looked for .*\.cpp.*1 ignored or hidden.*1 of other kinds' train docs
        refused 'looked for .go; skipped 1 of other kinds' train --lang go -o sheet repo; [ ! -e sheet ]
        refused 'missing: No such file' train missing"#,
    );
}

#[test]
fn a_sheet_depends_on_neither_place_nor_threads_nor_git_configuration() {
    training(
        r#"tree here 'int shared_line;'; train -T1 here > one
        mkdir -p far/.git .config/git; cp -r here far/there
        echo 1.cpp > .config/git/ignore; echo 2.cpp > far/.gitignore; echo 3.cpp > ignored
        printf '[core]\nexcludesFile = %s/ignored\n' $PWD > .gitconfig
        train -T3 far/there | cmp - one"#,
    );
}

#[test]
fn a_password_is_in_the_sheet_only_when_asked_for() {
    training(
        r#"tree one 'key = "hunter2"; // swordfish'; tree two 'key = "another"; // and a longer one'
        train one > sheet; train two | cmp - sheet; grep -q own_name sheet
        quick --strings one > sheet; grep -q hunter2 sheet; absent swordfish sheet
        quick --comments one > sheet; grep -q swordfish sheet; absent hunter2 sheet"#,
    );
}

#[test]
fn no_oddity_hides_code_or_shows_a_secret() {
    training(
        r#"cat > odd.cpp <<'END'
a = "secret\"secret"; seen
b = '"'; seen
c = R"x(")secret)x"; seen
d = 1'000; seen
e = "http://secret"; seen
// secret \
secret
#error don't
seen "secret
seen /* secret
seen
END
        train --plain --min-count 1 odd.cpp > sheet; grep -qx '"seen" 8' sheet; absent secret sheet"#,
    );
}

#[test]
fn everyday_code_shows_no_secret() {
    training(
        r#"printf 'x = i++ / 2; // SECRET\nif (a) /SECRET/.test(b)\n' > a.js
        echo 'x = n! / 2; // SECRET' > a.ts; echo 'f"{d["SECRET"]}"' > a.py
        echo "a = <p>Don't {t('SECRET')}</p>; b = <p>SECRET</p>" > a.jsx
        printf 'a = "\225\\"; b = "SECRET";' > a.c
        for file in a.js a.ts a.py a.jsx a.c; do
            train --plain --min-count 1 $file > sheet; absent SECRET sheet
            train --plain --min-count 1 --comments --strings $file | grep -q SECRET
        done"#,
    );
}

#[test]
fn the_summary_advises_no_option_that_was_given() {
    training(
        r#"quick repo > sheet; grep -q -e '--comments and --strings' summary
        for options in --comments --strings '--comments --strings'; do
            quick $options repo > sheet; grep -q 'may be in the sheet' summary; absent -e ' --' summary
        done"#,
    );
}

#[test]
fn with_no_thread_to_be_had_it_trains_alone() {
    training(
        r#"drop_rights; cp "$(command -v train)" program; train -T1 --base none repo > sheet
        $unprivileged prlimit --nproc=1 ./program -T4 --base none -o own.freq repo; cmp own.freq sheet"#,
    );
}

#[test]
fn encodings_and_line_ends_do_not_change_a_sheet() {
    training(
        r#"tree plain 'int ação;'; mkdir saved
        tr '\n' '\r' < plain/1.cpp | iconv -f UTF-8 -t UTF-16 > saved/1.cpp
        { printf '\357\273\277'; cat plain/2.cpp; } > saved/2.cpp
        sed 's/$/\r/' plain/3.cpp > saved/3.cpp
        sed 's/$/\r/' plain/4.cpp | iconv -f UTF-8 -t UTF-16BE > saved/4.cpp
        quick plain > sheet; quick saved | cmp - sheet"#,
    );
}

#[test]
fn what_is_skipped_or_capped_is_counted() {
    training(
        r#"cd repo; mkdir build; cp a.cpp build; echo build/ > .gitignore
        printf 'int\0\0\0' > binary.cpp; ln -s a.cpp link.cpp
        head -c 200M <(yes 'int generated = 1;' || true) > generated.cpp
        train --base none . > own.freq 2>../summary
        for count in 'read 2 files' '1 binary' '1 ends of very long' '2 ignored or hidden' '1 links' '1 sheets'; do
            grep -q "$count" ../summary
        done"#,
    );
}

#[test]
fn options_choose_the_files() {
    training(
        r#"tree repo/build x; tree repo/.hidden y; echo build > repo/.gitignore
        reads() { files=$1; shift; train --plain "$@" repo 2>&1 >/dev/null | grep -q "^read $files files"; }
        reads 1; reads 5 --no-ignore; reads 5 --hidden; reads 9 --hidden --no-ignore
        reads 2 --no-ignore --include '[12]\.cpp'; reads 1 --no-ignore --exclude '^build/'"#,
    );
}

#[test]
fn options_choose_the_tokens() {
    training(
        r#"tree tree 'int quixotic_zebra;'
        quick tree > sheet; grep -q xotic sheet
        quick --min-count 5 tree > sheet; absent xotic sheet
        quick --min-files 5 tree > sheet; absent xotic sheet
        quick --max-tokens 260 tree > sheet; [ $(grep -c '^"' sheet) -le 260 ]
        train --max-tokens 1000 tree > sheet; [ $(grep -c '^"' sheet) = 1000 ]"#,
    );
}

#[test]
fn the_main_language_is_taken_unless_another_is_named() {
    training(
        r#"for n in 1 2; do echo "value_$n = 1" > repo/$n.py; done; echo 'SELECT 1;' > repo/q.sql
        train repo 2>summary > sheet; grep -q '^read 1 files.* as cpp; base: cpp' summary
        train --plain repo 2>summary > sheet; grep -q '^read 2 files.* as python' summary
        quick --lang cpp repo > sheet; grep -q '^read 1 files.* as cpp' summary
        train --lang text repo 2>summary > sheet; grep -q '^read 4 files.* as text; base: none' summary
        squeeze -f sheet < repo/q.sql | squeeze -d -f sheet | cmp - repo/q.sql"#,
    );
}

#[test]
fn an_old_sheet_is_a_base_and_is_never_replaced_without_force() {
    training(
        r#"tree old 'int quixotic_zebra;'; tree new 'int jovial_walrus;'
        quick -o old.freq old; cp old.freq kept
        refused 'old.freq: already exists' train -o old.freq new
        refused 'old.freq: already exists' train --base old.freq -o old.freq new; cmp old.freq kept
        train --base old.freq -o old.freq --force new
        grep -q xotic old.freq; grep -q jovial old.freq; [ "$(head -n 1 old.freq)" != "$(head -n 1 kept)" ]
        refused 'good-plain.freq: .*full sheet' train --base $GOLDEN/good-plain.freq new"#,
    );
}

#[test]
fn a_full_disk_is_refused() {
    training(
        r#"refused 'standard output: cannot write' train --plain repo > /dev/full
        refused 'sheet: cannot write' sh -c 'ulimit -f 8; exec train -o sheet repo'; [ ! -e sheet ]
        refused 'standard output: cannot write' sh -c 'ulimit -f 8; exec train repo > sheet'"#,
    );
}

/// Not even root can read the start of a process's memory.
#[test]
fn an_unreadable_file_is_a_warning() {
    training(
        r#"ln -s /proc/self/mem bad.cpp; quick repo bad.cpp > sheet
        grep -q 'warning: bad.cpp: ' summary; grep -q '1 unreadable' summary
        quick repo | cmp - sheet"#,
    );
}

#[test]
fn a_plain_sheet_counts_words_and_characters() {
    shell(
        r#"printf 'int aa; int aa; int /* x */ "y" // z\n' > one.c
        train --plain one.c > sheet
        for line in '"int" 3' '"a" 4' '"/" 4' '"*" 2' '"\"" 2' '"\n" 1' '"x" 0' '"\a" 0'; do
            grep -qxF "$line" sheet
        done
        [ $(wc -l < sheet) = 103 ]"#,
    );
}
