//! A token's line of a sheet, taken apart.

#[derive(Debug, PartialEq, Eq)]
pub struct TokenLine<'a, const N: usize> {
    /// What is between its outer quotes.
    pub quoted: &'a [u8],
    /// Whether that has no backslash or quote, and so is the token itself.
    pub is_literal: bool,
    pub numbers: [u64; N],
}
