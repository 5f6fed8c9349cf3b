//! Makes a system lack what this one has, in ways that need no privilege.
#![allow(unsafe_code)]

use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use nix::libc::{self, c_int, c_long, sock_filter};

/// Has the kernel fail each of these system calls with its error, for a command and its children.
pub fn failing(calls: &[(c_long, c_int)]) -> impl FnOnce(&mut Command) + use<> {
    let step = |code: u32, skipped_unless, k| sock_filter {
        code: code as u16,
        jt: 0,
        jf: skipped_unless,
        k,
    };
    let mut filter = vec![step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0)];
    for &(call, error) in calls {
        filter.push(step(libc::BPF_JMP | libc::BPF_JEQ, 1, call as u32));
        filter.push(step(libc::BPF_RET, 0, libc::SECCOMP_RET_ERRNO | error as u32));
    }
    filter.push(step(libc::BPF_RET, 0, libc::SECCOMP_RET_ALLOW));
    let install = move || {
        let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
        // SAFETY: the kernel only reads `program`, which outlives the call.
        let failed = unsafe {
            libc::prctl(
                libc::PR_SET_NO_NEW_PRIVS,
                1 as c_long,
                0 as c_long,
                0 as c_long,
                0 as c_long,
            ) != 0
                || libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER as c_long, &program)
                    != 0
        };
        if failed { Err(io::Error::last_os_error()) } else { Ok(()) }
    };
    // SAFETY: `install` makes two system calls, and neither allocates nor locks.
    move |command| _ = unsafe { command.pre_exec(install) }
}

const HIDES_PROC: &str = r#"
use std::ffi::{CStr, c_char};
extern "C" {
    fn openat(folder: i32, path: *const c_char, flags: i32, ...) -> i32;
}
#[no_mangle]
unsafe extern "C" fn open64(path: *const c_char, flags: i32, mode: u32) -> i32 {
    const CURRENT_FOLDER: i32 = -100;
    let is_hidden = CStr::from_ptr(path).to_bytes().starts_with(b"/proc/");
    openat(CURRENT_FOLDER, if is_hidden { c"".as_ptr() } else { path }, flags, mode)
}
#[no_mangle]
unsafe extern "C" fn open(path: *const c_char, flags: i32, mode: u32) -> i32 {
    open64(path, flags, mode)
}
"#;

/// Builds a library for `LD_PRELOAD`, with which a program can open nothing in `/proc`.
pub fn library_that_hides_proc(folder: &Path) -> PathBuf {
    let (source, library) = (folder.join("hide.rs"), folder.join("hide.so"));
    fs::write(&source, HIDES_PROC).unwrap();
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args(["--edition=2021", "--crate-type=cdylib", "-o"]).args([&library, &source]);
    assert!(rustc.status().unwrap().success());
    library
}
