//! File systems and folders that lack what an output is usually finished with.

use nix::libc::{EINVAL, EIO, EPERM, SYS_fsync, SYS_linkat, SYS_renameat2};

use super::faults::failing;
use crate::shell::{run, shell};

#[test]
fn no_exclusive_rename_and_no_hard_link_is_needed() {
    let script = r#"squeeze --rm a.cpp; squeeze -d --rm a.cpp.sqz; cmp a.cpp original
        [ $(stat -c %h a.cpp) = 1 ]; train --plain -o sheet repo; [ -s sheet ]
        # A name that is taken during the work is not taken over.
        mkfifo input; squeeze -o late input 2>err & exec 3>input; await_partial
        echo mine > late; exec 3>&-; status=0; wait $! || status=$?
        [ $status = 1 ]; grep -q 'late: already exists' err; grep -qx mine late"#;
    let faults = [(SYS_renameat2, EINVAL), (SYS_linkat, EPERM)];
    for count in 0..=faults.len() {
        run(script, failing(&faults[..count]));
    }
    run("if ln a.cpp hard; then exit 9; fi", failing(&faults));
}

#[test]
fn where_nothing_can_be_synced_only_rm_fails() {
    let script = "squeeze a.cpp; squeeze --force a.cpp; rm a.cpp.sqz
        refused 'a.cpp: not removed: .*a.cpp.sqz is whole, and the source was kept' squeeze --rm a.cpp
        squeeze -dc a.cpp.sqz | cmp - a.cpp";
    run(script, failing(&[(SYS_fsync, EINVAL)]));
}

#[test]
fn a_sync_that_finds_data_lost_leaves_the_old_output() {
    let script = "echo old > a.cpp.sqz
        refused 'a.cpp.sqz: cannot write' squeeze --force --rm a.cpp
        grep -qx old a.cpp.sqz; cmp a.cpp original";
    run(script, failing(&[(SYS_fsync, EIO)]));
}

#[test]
fn a_folder_that_cannot_be_synced_takes_outputs_and_the_source_stays() {
    shell(
        r#"drop_rights; chmod 333 repo; $unprivileged ./program -o repo/one a.cpp
        refused 'a.cpp: not removed: .*repo/two is whole, and the source was kept' \
            $unprivileged ./program --rm -o repo/two a.cpp
        chmod 755 repo; cmp repo/one repo/two; squeeze -dc repo/two | cmp - a.cpp"#,
    );
}

#[test]
fn the_folders_above_need_not_be_searchable() {
    shell(
        r#"mkdir repo/inner; drop_rights; mv program a.cpp repo/inner; top=$PWD
        cd repo/inner; trap 'chmod 755 $top/repo' EXIT; chmod 0 $top/repo
        if $unprivileged ls $PWD; then exit 9; fi
        $unprivileged ./program --rm a.cpp; [ ! -e a.cpp ]
        $unprivileged ./program -dr --rm .; cmp a.cpp $top/original"#,
    );
}

#[test]
fn a_default_name_is_only_ever_a_regular_file() {
    shell(
        r#"mkfifo a.cpp.sqz; ln -s /dev/null original.sqz; squeeze -o b.sqz a.cpp; ln -s /dev/null b
        for options in -k '--force --rm'; do
            refused 'a.cpp.sqz: is not a regular file' timeout 60 squeeze $options a.cpp
            refused 'original.sqz: is not a regular file' squeeze $options original
            refused 'b: is not a regular file' squeeze $options -d b.sqz
        done
        [ -p a.cpp.sqz ]; [ -L original.sqz ]; [ -L b ]; [ -e b.sqz ]; cmp a.cpp original"#,
    );
}
