//! Archives: the library, the format, and the `sqar` program.

#![cfg(feature = "archive")]

mod appending;
mod common;
mod damage;
mod forge;
mod golden;
mod info;
#[allow(dead_code, reason = "the second reader borrows only methods 5 and 6")]
#[path = "../library"]
mod library {
    pub mod reference;
}
#[cfg(feature = "files")]
mod originals;
#[cfg(all(target_os = "linux", feature = "cli"))]
mod program;
mod reading;
mod repair;
mod searching;
mod second;
mod spares;
mod ultra;
mod versions;
mod writing;
