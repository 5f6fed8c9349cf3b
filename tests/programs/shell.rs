//! Runs a bash script in a new folder that holds `a.cpp`, a twin `original`, and `repo/a.cpp`.
//!
//! `prelude.sh` has what a script may use. Where the machine lacks something, `needs` and `has`
//! there, and [`has`] here, skip aloud. With `SQUEEZE_ALL_TESTS`, only what the kernel denies may be
//! skipped, and a missing program is a failure.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, thread};

use tempfile::{NamedTempFile, TempDir};

const PRELUDE: &str = include_str!("prelude.sh");

/// The options of every method, for `for method in ...; do squeeze $method`.
pub const METHODS: &str = r#""-m cpp" "-f $GOLDEN/good-plain.freq" --method=words --method=lz78"#;

pub fn shell(script: &str) {
    run(script, |_| ());
}

/// Returns what the script wrote to the terminal that `$TERMINAL` names.
pub fn shell_with_terminal(script: &str) -> String {
    shell_with_typing(script, "")
}

/// The same, with `keys` typed ahead.
pub fn shell_with_typing(script: &str, keys: &str) -> String {
    let size = nix::pty::Winsize { ws_row: 24, ws_col: 100, ws_xpixel: 0, ws_ypixel: 0 };
    let terminal = nix::pty::openpty(&size, None).unwrap();
    let name = nix::unistd::ttyname(&terminal.slave).unwrap();
    let mut master = File::from(terminal.master);
    master.write_all(keys.as_bytes()).unwrap();
    // Reading ends with an error, once the last script has closed the other side.
    let screen = thread::spawn(move || {
        let mut bytes = Vec::new();
        _ = master.read_to_end(&mut bytes);
        String::from_utf8_lossy(&bytes).into_owned()
    });
    run(script, |command| _ = command.env("TERMINAL", name).env("TERM", "xterm-256color"));
    drop(terminal.slave);
    screen.join().unwrap()
}

pub fn run(script: &str, prepare: impl FnOnce(&mut Command)) {
    run_in(&folder(), script, prepare);
}

pub fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("repo")).unwrap();
    for name in ["a.cpp", "original", "repo/a.cpp"] {
        fs::write(folder.path().join(name), include_bytes!("../fixtures/sample.cpp")).unwrap();
    }
    folder
}

/// Whether the machine has this, as `has` in a script says. If not, the test is said to be skipped.
pub fn has(what: &str) -> bool {
    runs_whole(&folder(), &format!("needs {what}"), |_| ())
}

pub fn run_in(folder: &TempDir, script: &str, prepare: impl FnOnce(&mut Command)) {
    runs_whole(folder, script, prepare);
}

fn runs_whole(folder: &TempDir, script: &str, prepare: impl FnOnce(&mut Command)) -> bool {
    let may_miss_programs = env::var_os("SQUEEZE_ALL_TESTS").is_none();
    let lacks =
        outcome(folder, script, prepare, may_miss_programs).unwrap_or_else(|log| panic!("{log}"));
    for lack in &lacks {
        let line = format!("SKIPPED ({lack}): {}\n", thread::current().name().unwrap_or_default());
        // Not by `eprintln`, which is hidden when a test passes.
        io::stderr().write_all(line.as_bytes()).unwrap();
    }
    lacks.is_empty()
}

/// What the script lacked, or the log of its failure.
pub fn outcome(
    folder: &TempDir,
    script: &str,
    prepare: impl FnOnce(&mut Command),
    may_miss_programs: bool,
) -> Result<BTreeSet<String>, String> {
    let programs = Path::new(env!("CARGO_BIN_EXE_squeeze")).parent().unwrap();
    let notes = NamedTempFile::new().unwrap();
    let mut command = Command::new("bash");
    command
        .args(["-c", &format!("{PRELUDE}{script}\nno_partial")])
        .env_clear()
        .env("PATH", format!("{}:{}", programs.display(), env::var("PATH").unwrap()))
        .env("HOME", folder.path())
        .env("NOTES", notes.path())
        .env("PROJECT", env!("CARGO_MANIFEST_DIR"))
        .env("GOLDEN", concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden"))
        .stdin(Stdio::null())
        .current_dir(folder);
    prepare(&mut command);
    let output = command.output().unwrap();
    let notes = String::from_utf8_lossy(&fs::read(notes).unwrap()).into_owned();
    let is_skip =
        |note: &str| note.starts_with("denied") || may_miss_programs && note.starts_with("missing");
    match output.status.success() && notes.lines().all(is_skip) {
        true => Ok(notes.lines().map(String::from).collect()),
        false => Err(format!("{}{notes}", String::from_utf8_lossy(&output.stderr))),
    }
}
