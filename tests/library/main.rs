//! The library, through its public API.

mod adapters;
mod common;
mod frames;
#[cfg(feature = "training")]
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
