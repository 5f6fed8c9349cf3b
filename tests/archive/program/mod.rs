//! `sqar` as a shell runs it. The scripts use GNU's tools and Python.

mod choosing;
mod extracting;
mod grep;
mod grep_once;
mod importing;
mod manual;
mod mounting;
mod odd_servers;
mod originals;
mod packing;
mod proxies;
mod repairing;
mod server;
#[allow(dead_code, reason = "the other programs' tests use the rest")]
#[path = "../../programs/shell.rs"]
mod shell;
mod showing;
mod syncing;
mod tars;
mod versions;
mod web;
mod zips;

/// What the scripts share. `describe` prints all that an archive keeps of a tree.
const PRELUDE: &str = r#"
describe() { (cd "$1"; find . -printf '%p %y %m %T@ %l\n' | LC_ALL=C sort; find . -type f -exec cksum {} + | LC_ALL=C sort); }
same_trees() { describe "$1" > one; describe "$2" > other; diff -a one other; }
prints() { wanted=$1; shift; "$@" > out; printf -- "$wanted" | diff -a - out; }
status() { wanted=$1; shift; status=0; "$@" || status=$?; [ $status = $wanted ]; }
flip() { printf "\\$(printf %o $(($(od -An -tu1 -j$2 -N1 $1) ^ 1)))" | dd of=$1 bs=1 seek=$2 conv=notrunc status=none; }
forge() { python3 -B $PROJECT/tests/archive/program/forge.py "$1"; }
noisy_tree() { mkdir $1; for n in $(seq 10 49); do head -c 20000 /dev/urandom | base64 > $1/$n; done; }
"#;

fn shell(script: &str) {
    shell::shell(&format!("{PRELUDE}{script}"));
}

fn shell_with_terminal(script: &str) -> String {
    shell::shell_with_terminal(&format!("{PRELUDE}{script}"))
}
