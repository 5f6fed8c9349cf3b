//! The `squeeze` program: shares the inputs among threads, and reports on them.

mod arguments;
mod bench;
#[path = "../common/mod.rs"]
mod common;
mod explain;
mod input;
mod job;
mod list;
mod models;
mod paths;

use std::io;
use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::sync::Mutex;

use arguments::Arguments;
use common::failure::{Failure, Result};
use common::terminal::{progress_bar, say};
use input::{Input, is_stdin};
use job::{Done, Worker};
use models::Models;
use squeeze::Totals;

/// Less than this is done before a bar could be read.
const LONG_WORK_BYTES: u64 = 8 << 20;

#[derive(Default)]
struct Report {
    totals: Totals,
    files: u64,
    has_failed: bool,
    is_pipe_closed: bool,
}

impl Report {
    fn note<T>(&mut self, result: Result<T>) -> Option<T> {
        match &result {
            Ok(_) => {}
            Err(Failure::PipeClosed) => self.is_pipe_closed = true,
            Err(failure) => {
                self.has_failed = true;
                say(format_args!("squeeze: {failure}"));
            }
        }
        result.ok()
    }

    fn add(&mut self, done: &Done) {
        self.files += 1;
        self.totals.original_bytes += done.totals.original_bytes;
        self.totals.compressed_bytes += done.totals.compressed_bytes;
    }
}

fn main() -> ExitCode {
    let arguments = Arguments::read();
    common::signals::survive_size_limit();
    let mut report = Report::default();
    let result = match arguments.shared.print_generated(arguments::command) {
        Some(result) => result,
        None if arguments.models => common::output::print(models::table().as_bytes()),
        None if arguments.list => list_all(&arguments, &mut report),
        None if arguments.explain => explain_all(&arguments, &mut report),
        None if arguments.bench => bench_all(&arguments, &mut report),
        None => convert_all(&arguments, &mut report),
    };
    report.note(result);
    ExitCode::from(u8::from(report.has_failed))
}

fn list_all(arguments: &Arguments, report: &mut Report) -> Result<()> {
    list::print_heading()?;
    for path in paths::inputs(arguments, &Models::default()) {
        report.note(path.and_then(|path| list::print_file(&path, arguments)));
    }
    Ok(())
}

fn explain_all(arguments: &Arguments, report: &mut Report) -> Result<()> {
    let models = Models::load(arguments)?;
    for path in paths::inputs(arguments, &models) {
        report.note(path.and_then(|path| explain::print_file(&path, arguments, &models)));
    }
    Ok(())
}

fn bench_all(arguments: &Arguments, report: &mut Report) -> Result<()> {
    let models = Models::load(arguments)?;
    let mut bench = bench::Bench::new(arguments, &models);
    for path in paths::inputs(arguments, &models) {
        report.note(path.and_then(|path| bench.add(Input::open(&path, arguments)?)));
    }
    common::output::print(bench.finish()?.as_bytes())
}

fn convert_all(arguments: &Arguments, report: &mut Report) -> Result<()> {
    let models = Models::load(arguments)?;
    let uses_stdout = arguments.stdout || arguments.files.iter().any(|path| is_stdin(path));
    let names_outputs = !uses_stdout && arguments.output.is_none() && !arguments.reads_frames();
    if arguments.compress && names_outputs && is_stdout_redirected() {
        say(
            "squeeze: warning: -c means --compress, and writes FILE.sqz; standard output takes --stdout",
        );
    }

    let is_many = arguments.recursive || arguments.files.len() > 1;
    let is_long = |path: &std::path::Path| {
        is_stdin(path) || path.metadata().is_ok_and(|file| file.len() > LONG_WORK_BYTES)
    };
    let shows_bar = is_many || is_long(&arguments.files[0]);
    let template = "{spinner} {binary_bytes} read, {binary_bytes_per_sec}";
    let bar = progress_bar(shows_bar && !arguments.shared.quiet, template);

    // Threads share the files, unless their order matters; and then the blocks of a long one.
    let threads = arguments.shared.threads();
    let workers = if is_many && !uses_stdout { threads.get() } else { 1 };
    let queue = Mutex::new(paths::inputs(arguments, &models));
    let shared_report = Mutex::new(&mut *report);
    let work = || {
        let mut worker = Worker::new(arguments, &models, &bar);
        let next = || queue.lock().expect("no worker panics").next();
        while let Some(path) = next() {
            let done = path.and_then(|path| {
                let is_shared = workers == 1 || is_long(&path);
                worker.run(&path, if is_shared { threads } else { NonZeroUsize::MIN })
            });
            if !is_many {
                bar.finish_and_clear();
            }
            let mut report = shared_report.lock().expect("no worker panics");
            let done = done.map_or_else(|failure| bar.suspend(|| report.note(Err(failure))), Some);
            if let Some(done) = done {
                report.add(&done);
                if arguments.verbose || !is_many && !arguments.shared.quiet {
                    bar.suspend(|| say(done.line));
                }
            }
            if report.is_pipe_closed {
                break;
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..workers {
            // If the system has no thread to spare, those that run do the work.
            let _ = std::thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    bar.finish_and_clear();
    if is_many && !arguments.shared.quiet && !report.is_pipe_closed {
        say(format_args!("{} files: {}", report.files, job::sizes(report.totals, arguments)));
    }
    Ok(())
}

/// Whether standard output is a file or a pipe, as it is when `-c` is meant as gzip's.
fn is_stdout_redirected() -> bool {
    #[cfg(unix)]
    if let Ok(Ok(stdout)) = same_file::Handle::stdout().map(|handle| handle.as_file().metadata()) {
        return !std::os::unix::fs::FileTypeExt::is_char_device(&stdout.file_type());
    }
    !io::IsTerminal::is_terminal(&io::stdout())
}
