//! Archives: the library, the format, and the `sqar` program.

#![cfg(feature = "archive")]

mod appending;
mod common;
mod damage;
mod forge;
mod reading;
mod searching;
mod writing;
