//! `squeeze` and `train`, as a shell runs them.
#![cfg(all(unix, feature = "cli"))]

mod common;

use std::path::Path;
use std::process::Command;
use std::{env, fs};

/// Runs a script in a folder that holds `a.cpp`, a twin `original`, and `repo/a.cpp`. Each line
/// must succeed. `refused TEXT COMMAND...` expects status 1 and a message with that text.
fn shell(script: &str) {
    const PRELUDE: &str = r#"set -ex
        refused() { text=$1; shift; status=0; "$@" 2>err || status=$?; [ $status = 1 ]; grep -q -e "$text" err; }
        absent() { if grep -q "$@"; then exit 9; fi; }
    "#;
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("repo")).unwrap();
    for name in ["a.cpp", "original", "repo/a.cpp"] {
        fs::write(folder.path().join(name), common::SAMPLE).unwrap();
    }
    let programs = Path::new(env!("CARGO_BIN_EXE_squeeze")).parent().unwrap();
    let output = Command::new("sh")
        .args(["-c", &format!("{PRELUDE}{script}")])
        .env("PATH", format!("{}:{}", programs.display(), env::var("PATH").unwrap()))
        .env("XDG_DATA_HOME", folder.path())
        .env_remove("SQUEEZE_MODELS")
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn train_compress_and_decompress() {
    shell(
        r#"train ./repo > cpp.freq 2>err; grep -q 'only key' err
        squeeze -c -f cpp.freq a.cpp 2>err; grep -q 'bytes.*a.cpp.sqz' err; grep -q -e --stdout err
        rm a.cpp
        refused 'a.cpp.sqz: needs the sheet' squeeze -d a.cpp.sqz; [ ! -e a.cpp ]
        squeeze -d -f cpp.freq a.cpp.sqz; cmp a.cpp original
        mkdir sheets; cp cpp.freq sheets; SQUEEZE_MODELS=sheets squeeze -t a.cpp.sqz
        refused 'already exists' train -o cpp.freq repo"#,
    );
}

#[test]
fn every_method_works_through_pipes() {
    shell(
        r#"cat a.cpp a.cpp > twice
        for method in tokens words lz78; do
            squeeze --method $method --stdout a.cpp original > both.sqz
            squeeze -x < both.sqz | cmp - twice
            squeeze -l both.sqz | grep -q "^$method"
        done
        squeeze -9 < a.cpp > b.sqz; squeeze -dc b.sqz | cmp - original
        tar -I squeeze -cf t.sqz repo; rm -r repo; tar -I squeeze -xf t.sqz; cmp repo/a.cpp original"#,
    );
}

#[test]
fn a_failure_changes_nothing() {
    shell(
        r#"squeeze a.cpp; refused 'already exists' squeeze a.cpp
        head -c 100 a.cpp.sqz > cut; mv cut a.cpp.sqz
        refused 'a.cpp.sqz: .*truncated' squeeze -d --force --rm a.cpp.sqz; [ -e a.cpp.sqz ]
        ln -s a.cpp link; refused 'is the input' squeeze --force -o link a.cpp
        if [ -e /dev/full ]; then refused 'cannot write' squeeze --rm -o /dev/full a.cpp; fi
        squeeze --rm -o /dev/null a.cpp
        refused '--force' squeeze -f a.cpp
        cmp a.cpp original; ls -A > names; absent partial names
        refused 'missing: ' squeeze missing original; [ -e original.sqz ]"#,
    );
}

#[test]
fn a_tree_is_replaced_and_restored_without_its_sheet() {
    shell(
        r#"train --plain repo > repo/sheet; chmod 600 repo/a.cpp; ln -s . repo/cycle
        squeeze -r --rm -f repo/sheet repo; [ ! -e repo/a.cpp ]; [ -e repo/sheet ]
        squeeze -dr --rm -f repo/sheet repo; cmp repo/a.cpp original
        ls -l repo/a.cpp | grep -q '^-rw-------'"#,
    );
}

#[test]
fn comments_strings_and_threads_do_not_change_a_sheet() {
    shell(
        r#"for tree in hunter2 other_words_of_another_length; do
            mkdir $tree
            for n in 1 2 3 4; do
                { echo "// $tree"; echo "own_name_$n = \"$tree\";"; cat a.cpp; } > $tree/$n.cpp
            done
        done
        train -T1 hunter2 > one; train -T3 other_* | cmp - one
        absent hunter2 one; grep -q own_name one
        train --comments hunter2 > two; grep -q hunter2 two
        mkdir empty; refused 'no source file found' train empty"#,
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

#[test]
fn a_link_to_standard_output_is_written_through() {
    shell(
        r#"ln -s out link; squeeze --force -o link a.cpp > out; [ -L link ]
        squeeze -d < out | cmp - original"#,
    );
}
