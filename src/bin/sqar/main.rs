//! The `sqar` program: makes, reads and searches archives.

mod arguments;
#[path = "../common/mod.rs"]
mod common;
mod dates;
mod extract;
mod from_tar;
mod grep;
mod names;
mod pack;
mod printing;
mod reading;
mod show;
mod target;
mod to_tar;
mod walk;

use std::process::ExitCode;

use arguments::{Arguments, Command};
use common::report::Report;

fn main() -> ExitCode {
    common::start();
    let Arguments { command, shared } = Arguments::read();
    let mut report = Report::default();
    let result = match &command {
        None => shared.print_generated(arguments::command).unwrap_or_else(|| {
            arguments::misuse("a command is needed, such as create, list or extract")
        }),
        Some(Command::Create(create)) => pack::create(create, &shared, &mut report),
        Some(Command::Add(add)) => pack::add(add, &shared, &mut report),
        Some(Command::List(list)) => show::list(list, &shared, &mut report),
        Some(Command::Cat(cat)) => show::cat(cat, &shared, &mut report),
        Some(Command::Extract(extract)) => extract::run(extract, &shared, &mut report),
        Some(Command::Test(test)) => show::test(test, &shared, &mut report),
        Some(Command::Grep(grep)) => return grep::run(grep, &shared),
    };
    report.note(result);
    report.exit_code()
}
