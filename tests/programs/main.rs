//! `squeeze` and `train`, as a shell runs them. The scripts use GNU's tools.
#![cfg(all(target_os = "linux", feature = "cli"))]

mod data;
mod files;
mod harness;
mod models;
mod options;
mod seeing;
mod shell;
mod systems;
mod training;
