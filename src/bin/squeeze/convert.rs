//! Compresses, decompresses or tests all inputs: shares them among threads, and reports on them.

use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Mutex;

use squeeze::Totals;

use crate::arguments::Arguments;
use crate::common::failure::Result;
use crate::common::report::Report;
use crate::common::terminal::{byte_bar, say, warn};
use crate::common::{self, streams};
use crate::input::is_stdin;
use crate::job::{self, Worker};
use crate::models::Models;
use crate::paths;
use crate::strangers::Strangers;

/// Less than this is done before a bar could be read.
const LONG_WORK_BYTES: u64 = 8 << 20;
/// The same for context mixing, which a compressed file may turn out to need.
const LONG_MIXING_BYTES: u64 = 256 << 10;

/// What may go to standard error, beside errors and warnings.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Shown {
    Nothing,
    Summary,
    SummaryAndBar,
}

impl Shown {
    /// The screen is not ours where the output may be on it, or where this is another's filter.
    fn choose(arguments: &Arguments) -> Self {
        let uses_stdin = arguments.files.iter().any(|path| is_stdin(path));
        let writes_stdout =
            (arguments.stdout || uses_stdin) && arguments.output.is_none() && !arguments.test;
        let shares_screen = match &arguments.output {
            Some(path) => path.metadata().is_ok_and(|output| streams::may_reach_screen(&output)),
            None => writes_stdout && streams::stdout_may_reach_screen(),
        };
        let is_filter = uses_stdin && writes_stdout;
        if arguments.shared.quiet || !arguments.verbose && (shares_screen || is_filter) {
            Self::Nothing
        } else if shares_screen || uses_stdin && io::stdin().is_terminal() {
            Self::Summary
        } else {
            Self::SummaryAndBar
        }
    }
}

fn is_long(path: &Path, bytes: u64) -> bool {
    is_stdin(path) || path.metadata().is_ok_and(|file| file.len() > bytes)
}

pub fn all(arguments: &Arguments, report: &mut Report) -> Result<()> {
    let models = Models::load(arguments)?;
    let uses_stdout = arguments.stdout || arguments.files.iter().any(|path| is_stdin(path));
    let names_outputs = !uses_stdout && arguments.output.is_none() && !arguments.reads_frames();
    if arguments.compress && names_outputs && is_stdout_redirected() {
        warn("-c means --compress, and writes FILE.sqz; standard output takes --stdout");
    }

    let is_many = arguments.recursive || arguments.files.len() > 1;
    let shown = Shown::choose(arguments);
    let may_mix = arguments.is_ultra() || arguments.reads_frames();
    let long_bytes = if may_mix { LONG_MIXING_BYTES } else { LONG_WORK_BYTES };
    let bar = byte_bar(
        shown == Shown::SummaryAndBar && (is_many || is_long(&arguments.files[0], long_bytes)),
    );

    // Threads share the files, unless their order matters; and then the blocks of a long one.
    let threads = arguments.shared.threads();
    let workers = if is_many && !uses_stdout { threads.get() } else { 1 };
    let strangers = Strangers::new(arguments, &models);
    let queue = Mutex::new(paths::inputs(arguments, &models));
    let (mut files, mut totals) = (0u64, Totals::default());
    let tally = Mutex::new((&mut *report, &mut files, &mut totals));
    common::threads::run(workers, || {
        let mut worker = Worker::new(arguments, &models, &strangers, &bar);
        let next = || queue.lock().expect("no worker panics").next();
        while let Some(path) = next() {
            let done = path.and_then(|path| {
                let is_shared = workers == 1 || is_long(&path, LONG_WORK_BYTES);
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
                if arguments.verbose || !is_many && shown != Shown::Nothing {
                    bar.suspend(|| say(done.line));
                }
            }
            if report.is_pipe_closed {
                break;
            }
        }
    });
    bar.finish_and_clear();
    if is_many && shown != Shown::Nothing && !report.is_pipe_closed {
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
