//! Searches an archive. The caller's searcher, usually ripgrep's, decides what matches. All else
//! here keeps text away from it, and may only let too much through.
//!
//! | Stage | Owner | Skips | May assume |
//! |---|---|---|---|
//! | parse | `query::Query`, `needs::Need` | nothing; it finds the grams that every match has | no gram is needed with `-v` or another encoding |
//! | judge the blocks | `sieve::Sieve` | blocks whose Bloom filters lack those grams, or which prove to have no match | a block with a filter has whole lines, which are searched as they are stored |
//! | choose members | `rounds` | pages of the index, and plain files, whose blocks are all skipped, or which lie outside the query's folder | a page that lists its blocks has no delta |
//! | search stored lines | `hits::Hits` | versions in which no line matches; each stored line is searched once | a recipe copies whole lines, unless it says that it splits them |
//! | search members | `rounds::Rounds` | nothing, but blank lines stand in for skipped blocks and lines | the searcher wants only lines that match, and so no context; offsets only if the query says so |
//! | deliver | `rounds::Rounds` | nothing; findings are held, and given in the order of the names | a member may be searched again |
//!
//! What a stage cannot read it lets through, so that the searcher meets the error and reports it.
//! `lines` and `once` are two searchers: for lines, and for runs of releases that have a line.
//! `releases` tells the latter which those are.

mod hits;
mod lines;
mod needs;
mod once;
mod query;
mod releases;
mod rounds;
mod sieve;

pub use lines::Line;
pub use once::Run;
pub use query::{Encoding, Query, QueryOptions, UnknownEncoding};
pub use rounds::Emit;
