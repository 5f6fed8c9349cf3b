//! What the programs share.
#![allow(dead_code, reason = "each program uses a part")]

pub mod failure;
pub mod identity;
pub mod levels;
pub mod memory;
pub mod options;
pub mod origin;
pub mod output;
#[cfg(target_os = "linux")]
mod pages;
pub mod report;
pub mod sheets;
pub mod signals;
pub mod streams;
pub mod terminal;
pub mod threads;
mod unfinished;
pub mod wildcards;

/// The program's name, with which its messages start.
const PROGRAM: &str = env!("CARGO_BIN_NAME");

/// What each program does first.
pub fn start() {
    signals::survive_size_limit();
}
