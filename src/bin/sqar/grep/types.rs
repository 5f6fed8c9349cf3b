//! ripgrep's file types, each of which is a few globs for a file's name.

use ignore::types::{Types, TypesBuilder};

use super::{Grep, plainly};
use crate::common::failure::Result;
use crate::common::output;

/// As in ripgrep, a glob that takes a file outranks its type, and then no other file is taken.
pub fn chosen(grep: &Grep, globs: &[String]) -> Result<Types> {
    if grep.types.is_empty() && grep.type_not.is_empty() {
        return Ok(Types::empty());
    }
    let mut types = TypesBuilder::new();
    types.add_defaults();
    grep.types.iter().for_each(|name| _ = types.select(name));
    grep.type_not.iter().for_each(|name| _ = types.negate(name));
    let advise = |cause| plainly(format!("{cause}; `sqar grep --type-list` shows the types"));
    let types = types.build().map_err(advise)?;
    Ok(if globs.iter().all(|glob| glob.starts_with('!')) { types } else { Types::empty() })
}

pub fn print() -> Result<()> {
    let types = TypesBuilder::new().add_defaults().definitions();
    let lines = types.iter().map(|it| format!("{}: {}\n", it.name(), it.globs().join(", ")));
    output::print(lines.collect::<String>().as_bytes())
}
