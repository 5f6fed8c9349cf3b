//! Nobody can read an output who could not read its source, or the file that it replaces.

use std::fs;
use std::os::unix::fs::MetadataExt;

use nix::libc::{
    EIO, EOPNOTSUPP, EPERM, SYS_fchown, SYS_fgetxattr, SYS_fremovexattr, SYS_fsetxattr,
};
use rustix::fs::{XattrFlags, getxattr, setxattr};
use tempfile::TempDir;

use super::faults::failing;
use crate::shell::{folder, has, run_in, shell};

const ACCESS: &str = "system.posix_acl_access";
const DEFAULT: &str = "system.posix_acl_default";

/// `u::rw,u:1234:USER,g::GROUP,m::rw,o::OTHERS`, as Linux stores it.
fn acl([user, group, others]: [u16; 3]) -> Vec<u8> {
    let none = u32::MAX;
    let entries =
        [(1, 6, none), (2, user, 1234), (4, group, none), (16, 6, none), (32, others, none)];
    let mut bytes = 2u32.to_le_bytes().to_vec();
    for (tag, rights, id) in entries {
        bytes.extend([u16::to_le_bytes(tag), rights.to_le_bytes()].concat());
        bytes.extend(id.to_le_bytes());
    }
    bytes
}

const ONE_MORE_USER: [u16; 3] = [6, 0, 0];
const ALL_BUT_ONE_USER: [u16; 3] = [0, 4, 4];

fn set(folder: &TempDir, name: &str, kind: &str, rights: [u16; 3]) {
    setxattr(folder.path().join(name), kind, &acl(rights), XattrFlags::empty())
        .expect("the folder for temporary files supports ACLs");
}

/// A file's mode and ACL.
fn access(folder: &TempDir, name: &str) -> (u32, Option<Vec<u8>>) {
    let (path, mut bytes) = (folder.path().join(name), [0; 100]);
    let len = getxattr(&path, ACCESS, &mut bytes).ok();
    (fs::metadata(path).unwrap().mode() & 0o777, len.map(|len| bytes[..len].to_vec()))
}

#[test]
fn a_sources_acl_goes_with_its_mask() {
    if !has("acls") {
        return;
    }
    for (rights, mode) in [(ONE_MORE_USER, 0o660), (ALL_BUT_ONE_USER, 0o664)] {
        let folder = folder();
        set(&folder, "a.cpp", ACCESS, rights);
        set(&folder, "repo", DEFAULT, [6, 6, 6]);
        run_in(&folder, "squeeze a.cpp; squeeze -d -o repo/back a.cpp.sqz", |_| ());
        for name in ["a.cpp.sqz", "repo/back"] {
            assert_eq!(access(&folder, name), (mode, Some(acl(rights))));
        }
    }
}

#[test]
fn an_acl_that_cannot_be_passed_on_leaves_the_output_to_its_owner() {
    if !has("acls") {
        return;
    }
    for fault in [(SYS_fsetxattr, EOPNOTSUPP), (SYS_fgetxattr, EIO), (SYS_fchown, EPERM)] {
        for rights in [ONE_MORE_USER, ALL_BUT_ONE_USER] {
            let folder = folder();
            set(&folder, "a.cpp", ACCESS, rights);
            run_in(&folder, "squeeze a.cpp", failing(&[fault]));
            assert_eq!(access(&folder, "a.cpp.sqz"), (0o600, None), "{fault:?}");
        }
    }
}

#[test]
fn a_folders_default_acl_adds_no_reader_at_any_moment() {
    if !has("acls") {
        return;
    }
    let folder = folder();
    set(&folder, "repo", DEFAULT, [6, 6, 6]);
    let script = "chmod 640 a.cpp; squeeze -o repo/copied a.cpp; squeeze -o repo/new < a.cpp
        truncate -s 64G big; chmod 640 big; squeeze -o repo/big big & await_partial
        mode=$(stat -c %a $(partial)); kill $!; wait; [ $mode = 600 ]";
    run_in(&folder, script, |_| ());
    assert_eq!(access(&folder, "repo/copied"), (0o640, None));
    assert_eq!(access(&folder, "repo/new"), (0o666, Some(acl([6, 6, 6]))));

    run_in(&folder, "squeeze -o repo/masked a.cpp", failing(&[(SYS_fremovexattr, EPERM)]));
    assert_eq!(access(&folder, "repo/masked").0, 0o600);
}

#[test]
fn another_group_gets_no_more_than_all_others_had() {
    let script = "for modes in 640:600 604:600 664:644; do
        chmod ${modes%:*} a.cpp; squeeze --force a.cpp; [ $(stat -c %a a.cpp.sqz) = ${modes#*:} ]
    done";
    run_in(&folder(), script, failing(&[(SYS_fchown, EPERM)]));
}

#[test]
fn force_keeps_a_private_file_private() {
    shell(
        r#"umask 0; : > private; chmod 600 private; ln -s private link
        for name in private link; do
            squeeze --force -o $name < a.cpp; [ $(stat -c %a $name) = 600 ]
            train --plain --force -o $name repo; [ $(stat -c %a $name) = 600 ]
        done
        squeeze --force -o private < /dev/zero & await_partial
        mode=$(stat -c %a $(partial)); kill $!; wait; [ $mode = 600 ]
        squeeze --force -o new < a.cpp; [ $(stat -c %a new) = 666 ]"#,
    );
}

#[test]
fn force_keeps_the_acl_of_what_it_replaces() {
    if !has("acls") {
        return;
    }
    let folder = folder();
    set(&folder, "original", ACCESS, ONE_MORE_USER);
    run_in(&folder, "squeeze --force -o original < a.cpp; squeeze -t original", |_| ());
    assert_eq!(access(&folder, "original"), (0o660, Some(acl(ONE_MORE_USER))));
}
