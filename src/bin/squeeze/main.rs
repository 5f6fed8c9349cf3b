//! The `squeeze` program: does what the command line asks with each input.

mod arguments;
mod bench;
#[path = "../common/mod.rs"]
mod common;
mod convert;
mod explain;
mod input;
mod job;
mod list;
mod models;
mod paths;
mod strangers;

use std::process::ExitCode;

use arguments::Arguments;
use common::failure::Result;
use common::report::Report;
use input::Input;
use models::Models;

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
        None => convert::all(&arguments, &mut report),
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
