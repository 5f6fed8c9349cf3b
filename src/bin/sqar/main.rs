//! The `sqar` program: makes, reads and searches archives.

mod arguments;
mod changing;
#[path = "../common/mod.rs"]
mod common;
mod damage;
mod dates;
mod diff;
mod extract;
mod grep;
mod import;
mod info;
mod lists;
mod mount;
mod names;
mod notices;
mod opening;
mod originals;
mod pack;
mod printing;
mod reading;
mod repair;
mod show;
mod usage;
mod web;
mod writing;

use std::process::ExitCode;

use arguments::{Arguments, Command};
use common::report::Report;

fn main() -> ExitCode {
    common::start();
    common::failure::explain_damage_by(damage::explain);
    let Arguments { command, shared } = Arguments::read();
    if matches!(command, Some(Command::Grep(_) | Command::Diff(_))) {
        common::memory::fail_with(2);
    }
    let mut report = Report::default();
    let result = match &command {
        None => shared.print_generated(arguments::command).unwrap_or_else(|| {
            usage::misuse("a command is needed, such as create, list or extract")
        }),
        Some(Command::Create(create)) => pack::create(create, &shared, &mut report),
        Some(Command::Add(add)) => pack::add(add, &shared, &mut report),
        Some(Command::Import(import)) => import::run(import, &shared, &mut report),
        Some(Command::Remove(remove)) => changing::remove(remove, &shared, &mut report),
        Some(Command::Repack(repack)) => changing::repack(repack, &shared, &mut report),
        Some(Command::Repair(repair)) => repair::run(repair, &shared, &mut report),
        Some(Command::List(list)) => show::list(list, &shared, &mut report),
        Some(Command::Info(arguments)) => info::run(arguments, &shared),
        Some(Command::Cat(cat)) => show::cat(cat, &shared, &mut report),
        Some(Command::Extract(extract)) => extract::run(extract, &shared, &mut report),
        Some(Command::Export(export)) => originals::export(export, &shared, &mut report),
        Some(Command::Test(test)) => show::test(test, &shared, &mut report),
        Some(Command::Mount(mount)) => mount::run(mount, &shared, &mut report),
        Some(Command::Grep(grep)) => return grep::run(grep, &shared),
        Some(Command::Diff(diff)) => return diff::run(diff, &shared),
    };
    report.note(result);
    report.exit_code()
}
