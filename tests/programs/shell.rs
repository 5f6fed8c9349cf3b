//! Runs a script in a new folder that holds `a.cpp`, a twin `original`, and `repo/a.cpp`.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, thread};

use tempfile::TempDir;

/// Each command of a script must succeed.
const PRELUDE: &str = r#"set -ex
# Runs a command that must end with status $1, and write one message that has $2.
fails() {
    wanted=$1; text=$2; shift 2; status=0
    (set +x; exec "$@" 2>err) || status=$?
    cat err >&2; [ $status = $wanted ]; grep -q -e "$text" err
    [ $wanted = 2 ] || [ $(grep -c -E '^(squeeze|train|sqar): ' err) = 1 ]
}
refused() { fails 1 "$@"; }
misused() { fails 2 "$@"; }
absent() { if grep -q "$@"; then exit 9; fi; }
partial() { find . -name '.squeeze-partial-*'; }
no_partial() { [ -z "$(partial)" ]; }
await_partial() { until [ -n "$(partial)" ]; do kill -0 $!; sleep 0.01; done; }
size() { wc -c < "$1"; }
# Makes `$unprivileged ./program` run squeeze without root's rights.
drop_rights() {
    chmod -R a+rwX .; cp "$(command -v squeeze)" program; chmod 755 program
    [ $(id -u) != 0 ] || unprivileged='setpriv --reuid 4321 --regid 4321 --clear-groups'
}
"#;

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

pub fn run_in(folder: &TempDir, script: &str, prepare: impl FnOnce(&mut Command)) {
    let programs = Path::new(env!("CARGO_BIN_EXE_squeeze")).parent().unwrap();
    let mut command = Command::new("sh");
    command
        .args(["-c", &format!("{PRELUDE}{script}\nno_partial")])
        .env_clear()
        .env("PATH", format!("{}:{}", programs.display(), env::var("PATH").unwrap()))
        .env("HOME", folder.path())
        .env("PROJECT", env!("CARGO_MANIFEST_DIR"))
        .env("GOLDEN", concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden"))
        .stdin(Stdio::null())
        .current_dir(folder);
    prepare(&mut command);
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
