//! Archives: the library, the format, and the `sqar` program.

#![cfg(feature = "archive")]

mod appending;
mod common;
mod damage;
mod forge;
#[cfg(all(target_os = "linux", feature = "cli"))]
mod program;
mod reading;
mod searching;
mod writing;
