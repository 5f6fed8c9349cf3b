//! Pieces of the command line that several commands have.

use std::fmt::Display;
use std::path::Path;

use clap::Args;
use clap::error::ErrorKind;
use squeeze::Error;
use squeeze::files::Existing;

use crate::common::failure::{About, Result};
use crate::common::options::parse_size;

#[derive(Args)]
pub struct Limit {
    /// Refuse to start on members that add up to more than this, such as 500M or 2G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub max_size: Option<u64>,
}

impl Limit {
    /// The sizes are not looked at if there is no limit.
    pub fn check(&self, archive: &Path, sizes: impl Iterator<Item = u64>) -> Result<()> {
        let Some(limit) = self.max_size else { return Ok(()) };
        let mut sizes = sizes;
        let left = sizes.try_fold(limit, u64::checked_sub);
        left.map(drop).ok_or(Error::TooLarge { limit }).about(archive)
    }
}

pub fn existing(force: bool) -> Existing {
    if force { Existing::Replace } else { Existing::Refuse }
}

pub fn misuse(message: impl Display) -> ! {
    let message = format!("{message}\n\nFor more information, try '--help'.\n");
    clap::Error::raw(ErrorKind::ValueValidation, message).exit()
}
