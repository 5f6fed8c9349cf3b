//! Opens one input: a file, or standard input.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use crate::arguments::Arguments;
use crate::common::failure::{About, Failure, Result};

/// The most that `--explain` and `--bench` take of one file, since they hold it in memory.
const MAX_WHOLE_BYTES: u64 = 128 << 20;

pub struct Input<'a> {
    pub name: &'a Path,
    pub reader: Box<dyn Read + Send>,
    /// Of a regular file that was named.
    pub metadata: Option<Metadata>,
}

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl<'a> Input<'a> {
    pub fn open(path: &'a Path, arguments: &Arguments) -> Result<Self> {
        if is_stdin(path) {
            let name = "standard input".as_ref();
            if arguments.reads_frames() && !arguments.force && io::stdin().is_terminal() {
                return Err(Failure::new(
                    name,
                    "is a terminal; --force reads compressed data from it",
                ));
            }
            return Ok(Self { name, reader: Box::new(io::stdin()), metadata: None });
        }
        let file = File::open(path).about(path)?;
        let metadata = file.metadata().about(path)?;
        if metadata.is_dir() {
            return Err(Failure::new(path, "is a folder; -r takes the files in it"));
        }
        Ok(Self {
            name: path,
            reader: Box::new(file),
            metadata: metadata.is_file().then_some(metadata),
        })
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
