//! Searches the members that the filters let through, and gives what is found in a fixed order.

mod hits;
mod lines;
mod needs;
mod once;
mod query;
mod rounds;
mod sieve;

pub use lines::Line;
pub use once::Run;
pub use query::{Encoding, Query, QueryOptions, UnknownEncoding};
pub use rounds::Emit;
