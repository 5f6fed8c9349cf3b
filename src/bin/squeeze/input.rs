//! Opens one input: a file, or standard input.

use std::fs::File;
use std::io::{IsTerminal, Read};
use std::path::Path;

use crate::arguments::Arguments;
use crate::common::failure::{About, Failure, Result};
use crate::common::origin::Origin;
use crate::common::{memory, streams};

/// The most that `--explain` and `--bench` take of one file, since they hold it in memory.
const MAX_WHOLE_BYTES: u64 = 128 << 20;

pub struct Input<'a> {
    pub name: &'a Path,
    pub reader: Box<dyn Read + Send>,
    /// For a regular file that was named.
    pub origin: Option<Origin<'a>>,
}

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl<'a> Input<'a> {
    pub fn open(path: &'a Path, arguments: &Arguments) -> Result<Self> {
        let name = if is_stdin(path) { streams::STDIN.as_ref() } else { path };
        memory::working_on(name);
        if is_stdin(path) {
            let stdin = streams::stdin()?;
            if arguments.reads_frames() && !arguments.force && stdin.is_terminal() {
                return Err(Failure::new(
                    name,
                    "is a terminal; --force reads compressed data from it",
                ));
            }
            return Ok(Self { name, reader: Box::new(stdin), origin: None });
        }
        let file = File::open(path).about(path)?;
        let metadata = file.metadata().about(path)?;
        if metadata.is_dir() {
            return Err(Failure::new(path, "is a folder; -r takes the files in it"));
        }
        let mut origin = metadata.is_file().then(|| Origin::new(path, &file, metadata));
        if let Some(origin) = &mut origin {
            origin.remove = arguments.rm;
        }
        Ok(Self { name, reader: Box::new(file), origin })
    }

    pub fn read_whole(self) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        self.reader.take(MAX_WHOLE_BYTES + 1).read_to_end(&mut text).about(self.name)?;
        if text.len() as u64 > MAX_WHOLE_BYTES {
            let cause =
                format!("too large for this option: the limit is {} MiB", MAX_WHOLE_BYTES >> 20);
            return Err(Failure::new(self.name, cause));
        }
        Ok(text)
    }
}
