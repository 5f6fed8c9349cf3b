//! The library, through its public API.

mod adapters;
mod common;
mod counted;
mod frames;
#[cfg(feature = "files")]
mod fuzz;
mod golden;
mod layers;
mod long;
mod models;
mod properties;
mod reference;
mod sheets;
#[cfg(feature = "training")]
mod training;
mod ultra;
