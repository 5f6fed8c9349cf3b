//! What is known of a text before any model: its encoding, its line ends and its language.

pub mod crlf;
pub mod encoding;
pub mod language;
pub mod utf16;
