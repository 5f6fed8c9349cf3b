//! `--bench`: size and speed on the user's own files, each compressed by itself, in one thread.

use std::fmt::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use squeeze::Level;

use crate::arguments::{Arguments, MethodName};
use crate::common::failure::{About, Failure, Result};
use crate::common::terminal::percent;
use crate::input::Input;
use crate::models::{self, Models};

/// Files are timed in batches: large enough that a pass finds none of them in a cache, and small
/// enough for any machine's memory.
const BATCH_BYTES: usize = 32 << 20;
/// The best pass counts. Passes are repeated until they have taken this long.
const LEAST_TIME: Duration = Duration::from_millis(200);

struct File {
    name: PathBuf,
    text: Vec<u8>,
}

#[derive(Default)]
struct Row {
    level: Option<Level>,
    compressed_bytes: u64,
    compress: Duration,
    decompress: Duration,
}

pub struct Bench<'a> {
    arguments: &'a Arguments,
    models: &'a Models,
    batch: Vec<File>,
    batch_bytes: usize,
    files: u64,
    original_bytes: u64,
    rows: Vec<Row>,
}

fn best_time(mut pass: impl FnMut() -> Result<()>) -> Result<Duration> {
    let (first_start, mut best) = (Instant::now(), Duration::MAX);
    loop {
        let start = Instant::now();
        pass()?;
        best = best.min(start.elapsed());
        if first_start.elapsed() >= LEAST_TIME {
            return Ok(best);
        }
    }
}

impl<'a> Bench<'a> {
    pub fn new(arguments: &'a Arguments, models: &'a Models) -> Self {
        let levels = match *arguments.level {
            _ if arguments.method != MethodName::Tokens => vec![None],
            None => [Level::FASTEST, Level::DEFAULT, Level::SMALLEST].map(Some).into(),
            level => vec![level],
        };
        let rows = levels.into_iter().map(|level| Row { level, ..Row::default() }).collect();
        Self {
            arguments,
            models,
            batch: Vec::new(),
            batch_bytes: 0,
            files: 0,
            original_bytes: 0,
            rows,
        }
    }

    pub fn add(&mut self, input: Input<'_>) -> Result<()> {
        let (name, text) = (input.name.to_owned(), input.read_whole()?);
        self.files += 1;
        self.original_bytes += text.len() as u64;
        self.batch_bytes += text.len();
        self.batch.push(File { name, text });
        if self.batch_bytes < BATCH_BYTES { Ok(()) } else { self.time_batch() }
    }

    fn time_batch(&mut self) -> Result<()> {
        let files = std::mem::take(&mut self.batch);
        self.batch_bytes = 0;
        let (mut frames, mut text) = (vec![Vec::new(); files.len()], Vec::new());
        for row in &mut self.rows {
            let level = row.level.unwrap_or_default();
            let mut compressor = models::compressor(self.arguments);
            row.compress += best_time(|| {
                for (file, frame) in files.iter().zip(&mut frames) {
                    self.models.prepare(
                        self.arguments,
                        &mut compressor,
                        level,
                        &file.name,
                        &file.text,
                    )?;
                    frame.clear();
                    compressor.compress_into(&file.text, frame);
                }
                Ok(())
            })?;
            row.compressed_bytes += frames.iter().map(|frame| frame.len() as u64).sum::<u64>();
            // Each frame's checksum shows that its file came back.
            let mut decompressor = self.models.decompressor();
            row.decompress += best_time(|| {
                files.iter().zip(&frames).try_for_each(|(file, frame)| {
                    text.clear();
                    decompressor.decompress_into(frame, &mut text).about(&file.name)
                })
            })?;
        }
        Ok(())
    }

    /// The table, or the JSON.
    pub fn finish(mut self) -> Result<String> {
        if self.original_bytes == 0 {
            return Err(Failure::new(&self.arguments.files[0], "there is no text to measure"));
        }
        if !self.batch.is_empty() {
            self.time_batch()?;
        }
        Ok(if self.arguments.json { self.json() } else { self.table() })
    }

    /// To compress and to decompress, in MB of text a second.
    fn speeds(&self, row: &Row) -> [f64; 2] {
        let megabytes = self.original_bytes as f64 / 1e6;
        [row.compress, row.decompress].map(|time| megabytes / time.as_secs_f64())
    }

    fn json(&self) -> String {
        let result = |row: &Row| {
            let [compress, decompress] = self.speeds(row);
            serde_json::json!({
                "level": row.level.map(Level::get),
                "compressed_bytes": row.compressed_bytes,
                "ratio": row.compressed_bytes as f64 / self.original_bytes as f64,
                "compress_mb_per_s": compress,
                "decompress_mb_per_s": decompress,
            })
        };
        let report = serde_json::json!({
            "files": self.files,
            "original_bytes": self.original_bytes,
            "results": self.rows.iter().map(result).collect::<Vec<_>>(),
        });
        format!("{report:#}\n")
    }

    fn table(&self) -> String {
        let mut table = format!(
            "{} files, {} bytes, each file by itself\n\
             level    compressed   ratio  compress MB/s  decompress MB/s\n",
            self.files, self.original_bytes
        );
        for row in &self.rows {
            let level = match row.level {
                None => "-".into(),
                Some(Level::ULTRA) => "ultra".into(),
                Some(level) => level.get().to_string(),
            };
            let (bytes, [compress, decompress]) = (row.compressed_bytes, self.speeds(row));
            let ratio = percent(bytes, self.original_bytes);
            let _ =
                writeln!(table, "{level:5}{bytes:14}{ratio:>8}{compress:15.1}{decompress:17.1}");
        }
        table
    }
}
