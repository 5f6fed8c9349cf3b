//! `create` and `add`: the writer, and what both of its feeders do with it.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::ControlFlow;
use std::path::Path;

use indicatif::ProgressBar;
use squeeze::Error;
use squeeze::archive::{ArchiveWriter, Attributes, Sheet, Storage, Time, Watcher, WriteOptions};

use crate::arguments::{Create, NO_STREAM, Pack, existing};
use crate::common::failure::{About, Failure, Result};
use crate::common::identity::Identity;
use crate::common::options::Shared;
use crate::common::output::Output;
use crate::common::report::Report;
use crate::common::terminal::{Escaped, byte_bar, percent, say, warn};
use crate::common::{memory, sheets};
use crate::{from_tar, names, reading, walk};

pub fn watcher(bar: &ProgressBar) -> Watcher {
    let bar = bar.clone();
    Watcher::new(move |bytes| {
        bar.inc(bytes);
        ControlFlow::Continue(())
    })
}

fn options(pack: &Pack, shared: &Shared, bar: &ProgressBar) -> Result<WriteOptions> {
    memory::working_on(&pack.archive);
    let mut options = WriteOptions::default();
    options.level = pack.levels.0.unwrap_or_default();
    options.threads = shared.threads();
    options.watcher = watcher(bar);
    let read = |path: &Path| Sheet::new(&sheets::read(path)?).about(path);
    options.sheet = pack.freq.as_deref().map(read).transpose()?;
    Ok(options)
}

pub fn create(create: &Create, shared: &Shared, report: &mut Report) -> Result<()> {
    let (pack, path) = (&create.pack, &*create.pack.archive);
    let old = Identity::of(path);
    let is_input = |input: &Path| old.is(|| from_tar::identity(input));
    if pack.from_tar.iter().chain(&pack.freq).any(|input| is_input(input)) {
        return Err(Failure::new(path, "is also an input"));
    }
    let bar = byte_bar(!shared.quiet);
    let options = options(pack, shared, &bar)?;
    let mut output = Output::create(path, existing(create.force), None)?;
    let is_file = output.file.metadata().is_ok_and(|file| file.is_file());
    if output.is_direct() && (is_file || output.file.stream_position().is_err()) {
        return Err(Failure::new(path, NO_STREAM));
    }
    let own = [output.file.metadata(), path.metadata()].into_iter().flatten().collect();
    let writer = ArchiveWriter::new(&mut output.file, options).about(path)?;
    let totals = Packer::new(writer, pack, shared, report, bar).run(own)?;
    output.finish(None)?;
    summarize(path, totals, 0, shared);
    Ok(())
}

pub fn add(pack: &Pack, shared: &Shared, report: &mut Report) -> Result<()> {
    let (path, bar) = (&*pack.archive, byte_bar(!shared.quiet));
    let before = reading::open(path)?.committed_bytes();
    let writer =
        ArchiveWriter::<File>::append_to(path, options(pack, shared, &bar)?).about(path)?;
    let own = path.metadata().into_iter().collect();
    let totals = Packer::new(writer, pack, shared, report, bar).run(own)?;
    summarize(path, totals, before, shared);
    Ok(())
}

#[derive(Clone, Copy, Default)]
struct Totals {
    members: u64,
    bytes: u64,
    archive_bytes: u64,
}

fn summarize(path: &Path, totals: Totals, before: u64, shared: &Shared) {
    let Totals { members, bytes, archive_bytes } = totals;
    let (path, added) = (Escaped::path(path), archive_bytes.saturating_sub(before));
    let (members, share) = (names::members(members), percent(added, bytes));
    if !shared.quiet {
        say(format_args!("{path}: {members}, {bytes} -> {added} bytes ({share})"));
    }
}

/// What a feeder has for a member.
pub enum Entry<'a> {
    File(&'a mut dyn Read),
    /// A file with the content of an earlier one.
    Copy(&'a [u8]),
    Folder,
    Link(&'a [u8]),
}

pub struct Packer<'a, S: Storage> {
    writer: ArchiveWriter<S>,
    pub pack: &'a Pack,
    pub shared: &'a Shared,
    report: &'a mut Report,
    bar: ProgressBar,
    totals: Totals,
}

impl<'a, S: Storage> Packer<'a, S> {
    fn new(
        writer: ArchiveWriter<S>,
        pack: &'a Pack,
        shared: &'a Shared,
        report: &'a mut Report,
        bar: ProgressBar,
    ) -> Self {
        Self { writer, pack, shared, report, bar, totals: Totals::default() }
    }

    /// `own` are the files that are the archive, or will be replaced by it.
    fn run(mut self, own: Vec<std::fs::Metadata>) -> Result<Totals> {
        let (path, bar) = (&*self.pack.archive, self.bar.clone());
        let fed = match &self.pack.from_tar {
            Some(tar) => from_tar::feed(tar, &mut self),
            None => walk::feed(&own, &mut self),
        };
        let finished = fed.and_then(|()| {
            if self.totals.members == 0 && self.pack.from_tar.is_none() {
                return Err(Failure::new(path, "not written: there is nothing to pack"));
            }
            let mut storage = self.writer.finish().about(path)?;
            let archive_bytes = storage.seek(io::SeekFrom::End(0)).about(path)?;
            Ok(Totals { archive_bytes, ..self.totals })
        });
        bar.finish_and_clear();
        finished
    }

    /// Returns the size. The inner error is the member's alone, and packing can go on.
    pub fn add(
        &mut self,
        name: &[u8],
        (mode, time): (u32, Time),
        entry: Entry<'_>,
    ) -> Result<squeeze::Result<u64>> {
        let attributes = Attributes::new(mode, self.pack.mtime.unwrap_or(time));
        let added = match entry {
            Entry::File(content) => self.writer.add_from(name, attributes, content),
            Entry::Copy(original) => {
                self.writer.add_copy(name, attributes, original).and_then(|it| {
                    it.ok_or(Error::InvalidName("it is a hard link to a file that was not packed"))
                })
            }
            Entry::Folder => self.writer.add_folder(name, attributes).map(|()| 0),
            Entry::Link(target) => self.writer.add_link(name, attributes, target).map(|()| 0),
        };
        match added {
            Ok(size) => {
                self.totals.members += 1;
                self.totals.bytes += size;
                Ok(Ok(size))
            }
            Err(cause @ (Error::Read(_) | Error::InvalidName(_))) => Ok(Err(cause)),
            Err(cause) => Err(Failure::new(&self.pack.archive, cause)),
        }
    }

    /// Tells of a failure, which sets the exit status.
    pub fn note<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_or_else(|failure| self.bar.suspend(|| self.report.note(Err(failure))), Some)
    }

    pub fn warn(&self, path: &Path, cause: &str) {
        self.bar.suspend(|| warn(Failure::new(path, cause)));
    }
}
