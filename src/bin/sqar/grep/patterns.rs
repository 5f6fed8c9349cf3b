//! Gathers the patterns of the command line and of the files that `-f` names.

use std::io::Read;
use std::path::Path;

use super::Grep;
use crate::common::failure::{About, Failure, Result};
use crate::common::streams;

/// No expression of this size would compile, and an endless input must not fill the memory.
const MOST_FILE_BYTES: u64 = 64 << 20;

pub fn all(grep: &Grep) -> Result<Vec<String>> {
    let mut patterns = grep.regexp.clone();
    for path in &grep.file {
        patterns.extend(of_file(path)?);
    }
    Ok(patterns)
}

fn of_file(path: &Path) -> Result<Vec<String>> {
    let (input, name): (Box<dyn Read>, _) = match path == Path::new("-") {
        true => (Box::new(streams::stdin()?), Path::new(streams::STDIN)),
        false => (Box::new(std::fs::File::open(path).about(path)?), path),
    };
    let mut text = Vec::new();
    input.take(MOST_FILE_BYTES + 1).read_to_end(&mut text).about(name)?;
    if text.len() as u64 > MOST_FILE_BYTES {
        return Err(Failure::new(name, format!("over {} MiB of patterns", MOST_FILE_BYTES >> 20)));
    }
    let text = str::from_utf8(&text).map_err(|cause| {
        let line = text[..cause.valid_up_to()].split(|&byte| byte == b'\n').count();
        Failure::new(name, format!("line {line}: {}", super::arguments::NOT_UTF8))
    })?;
    Ok(text.lines().map(String::from).collect())
}
