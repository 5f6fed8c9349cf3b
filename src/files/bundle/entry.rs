//! What the readers of tars and zips hand on.

use std::io::Read;

use crate::archive::Attributes;
use crate::files::error::{Cause, Result};

pub struct Entry<'a, 'b> {
    /// A folder's does not end in a slash.
    pub name: &'a [u8],
    pub attributes: Attributes,
    pub body: Body<'b>,
}

pub enum Body<'a> {
    File {
        /// The content has just this size, or fails.
        size: u64,
        content: &'a mut dyn Read,
        /// For the user, if it is packed.
        warning: Option<Cause>,
    },
    Folder,
    Link(&'a [u8]),
    HardLink(&'a [u8]),
    Special,
    Unreadable(Cause),
}

pub type Visit<'a> = dyn FnMut(Entry<'_, '_>) -> Result<()> + 'a;

/// What is amiss in a tar or zip that could still be read to its end.
#[derive(Default)]
pub struct Flaws {
    pub first_lost_header: Option<u64>,
    pub has_trailing_bytes: bool,
}

pub fn without_slashes(name: &[u8]) -> &[u8] {
    let last = name.iter().rposition(|&byte| byte != b'/');
    &name[..last.map_or(name.len().min(1), |last| last + 1)]
}
