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

use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::sync::Mutex;

use arguments::Arguments;
use common::failure::Result;
use common::report::Report;
use common::streams;
use common::terminal::{byte_bar, say, warn};
use input::{Input, is_stdin};
use job::Worker;
use models::Models;
use squeeze::Totals;

/// Less than this is done before a bar could be read.
const LONG_WORK_BYTES: u64 = 8 << 20;

fn main() -> ExitCode {
    common::start();
    let arguments = Arguments::read();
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
    report.exit_code()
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
    let uses_stdin = arguments.files.iter().any(|path| is_stdin(path));
    let uses_stdout = arguments.stdout || uses_stdin;
    let names_outputs = !uses_stdout && arguments.output.is_none() && !arguments.reads_frames();
    if arguments.compress && names_outputs && is_stdout_redirected() {
        warn("-c means --compress, and writes FILE.sqz; standard output takes --stdout");
    }

    let is_many = arguments.recursive || arguments.files.len() > 1;
    let is_long = |path: &std::path::Path| {
        is_stdin(path) || path.metadata().is_ok_and(|file| file.len() > LONG_WORK_BYTES)
    };
    // Where the output may be on the screen, or this is a filter, the screen is not ours to write on.
    let writes_stdout = uses_stdout && arguments.output.is_none() && !arguments.test;
    let shares_screen = match &arguments.output {
        Some(path) => path.metadata().is_ok_and(|output| streams::may_reach_screen(&output)),
        None => writes_stdout && streams::stdout_may_reach_screen(),
    };
    let is_filter = uses_stdin && writes_stdout;
    let is_silent = arguments.shared.quiet || !arguments.verbose && (shares_screen || is_filter);
    let is_typed = uses_stdin && io::stdin().is_terminal();
    let has_room = !(is_silent || shares_screen || is_typed);
    let bar = byte_bar(has_room && (is_many || is_long(&arguments.files[0])));

    // Threads share the files, unless their order matters; and then the blocks of a long one.
    let threads = arguments.shared.threads();
    let workers = if is_many && !uses_stdout { threads.get() } else { 1 };
    let queue = Mutex::new(paths::inputs(arguments, &models));
    let (mut files, mut totals) = (0u64, Totals::default());
    let tally = Mutex::new((&mut *report, &mut files, &mut totals));
    common::threads::run(workers, || {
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
            let (report, files, totals) = &mut *tally.lock().expect("no worker panics");
            let done = done.map_or_else(|failure| bar.suspend(|| report.note(Err(failure))), Some);
            if let Some(done) = done {
                **files += 1;
                totals.original_bytes += done.totals.original_bytes;
                totals.compressed_bytes += done.totals.compressed_bytes;
                if arguments.verbose || !is_many && !is_silent {
                    bar.suspend(|| say(done.line));
                }
            }
            if report.is_pipe_closed {
                break;
            }
        }
    });
    bar.finish_and_clear();
    if is_many && !is_silent && !report.is_pipe_closed {
        say(format_args!("{files} files: {}", job::sizes(totals, arguments)));
    }
    Ok(())
}

/// Whether standard output is a file or a pipe, as it is when `-c` is meant as gzip's.
fn is_stdout_redirected() -> bool {
    #[cfg(unix)]
    if let Ok(Ok(stdout)) = same_file::Handle::stdout().map(|handle| handle.as_file().metadata()) {
        return !std::os::unix::fs::FileTypeExt::is_char_device(&stdout.file_type());
    }
    !io::stdout().is_terminal()
}
