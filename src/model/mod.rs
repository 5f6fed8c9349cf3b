//! Models: sheets compiled into tables, and those that are built in.

mod builtin;
mod choice;
mod loaded;
mod method;
pub mod parts;
mod plain;
pub mod tables;

pub use builtin::BuiltinModel;
pub use loaded::{FullTables, Model, Tables};
pub use method::Method;
pub use plain::PlainModel;
