//! The command line of `sqar`. Each command has its own options beside its work.

use clap::{Arg, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::changing::{Remove, Repack};
use crate::common::options::{self, Shared};
use crate::common::wildcards;
use crate::diff::Diff;
use crate::extract::Extract;
use crate::grep::Grep;
use crate::import::Import;
use crate::info::Info;
use crate::mount::Mount;
use crate::originals::Export;
use crate::pack::{Add, Create};
use crate::repair::Repair;
use crate::show::{Cat, List, Test};

const EXAMPLES: &str = "\
Examples:
  sqar create src.sqar src                     pack a tree
  sqar create -9 --gitignore src.sqar .        pack it smallest, less what git ignores
  sqar create --from-tar a.tar.xz a.sqar       convert a tar or a zip
  sqar add --sync src.sqar src                 append what has changed, drop what has gone
  sqar list -l src.sqar                        see what is there
  sqar info src.sqar                           see what takes the room
  sqar cat src.sqar src/main.cpp               read one member
  sqar grep -n -w parse_header src.sqar        search, as ripgrep does
  sqar extract -C out src.sqar src/lib         unpack one folder
  sqar extract --to-tar - a.sqar | tar -t
  sqar import redis.sqar redis-*.tar.gz        keep every release, each in a folder
  sqar import --exact mirror.sqar packages/    and keep the very files too
  sqar export -C out mirror.sqar               get those back, byte for byte
  sqar diff redis.sqar redis-7.2.3 redis-7.2.4
  sqar grep -n ext4_mb_new_blocks https://example.org/linux.sqar
  sqar mount redis.sqar mnt                    use any release without unpacking it
  sqar repair bad.sqar -o mended.sqar          save all that a damaged archive holds

A command that only reads takes an http or https URL in place of an archive.

Exit status: 0 on success, 1 if anything failed, 2 for wrong usage.
For grep: 0 if a line matched, 1 if none did, 2 for any error.
For diff: 0 if the two are the same, 1 if they differ, 2 for any error.";

/// The commands that work on every member. They parse the filters only to answer for them.
const UNFILTERED: [&str; 5] = ["info", "mount", "repack", "repair", "test"];

/// Pack many files into one archive, from which any of them is read or found at once
#[derive(Parser)]
#[command(name = "sqar", version, after_help = EXAMPLES)]
#[command(args_override_self = true, arg_required_else_help = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub shared: Shared,
}

#[derive(Subcommand)]
pub enum Command {
    /// Make an archive of files and folders, or of tars and zips
    Create(Create),
    /// Append to an archive; content that is there is not stored again, and a new name wins
    Add(Add),
    /// Put each tar or zip into a folder of its own, in the order of their versions
    Import(Import),
    /// Drop members, or folders with all that they hold
    Remove(Remove),
    /// Write an archive anew, smaller and without what was dropped or replaced
    Repack(Repack),
    /// Print the members' names
    List(List),
    /// Tell what an archive holds, and what takes its room
    Info(Info),
    /// Print the members' contents
    Cat(Cat),
    /// Unpack members into a folder, or into a tar
    Extract(Extract),
    /// Write the files that `import --exact` took, byte for byte
    Export(Export),
    /// Print the lines that match, as `rg -uuu --no-heading` does
    Grep(Grep),
    /// Compare two folders or files of an archive, as `diff -ruN` does
    Diff(Diff),
    /// Show an archive as a read-only folder, until Ctrl-C
    Mount(Mount),
    /// Check every byte of archives
    Test(Test),
    /// Write a sound archive with all that a damaged one still holds, and name what is lost
    Repair(Repair),
}

pub fn command() -> clap::Command {
    let help = |what| format!("{what} what matches: a member's name, a PATH, or a path below one");
    let command = Arguments::command()
        .mut_arg("threads", |arg| arg.global(true))
        .mut_arg("quiet", |arg| arg.global(true))
        .mut_arg("include", |arg| arg.help(help("Take only")))
        .mut_arg("exclude", |arg| arg.help(help("Leave out")))
        .mut_arg("glob", |arg| arg.help("Take only what matches the glob; after !, leave it out"));
    // Were these global, one given after the command would cancel those given before it.
    let is_filter = |arg: &&Arg| Shared::FILTERS.contains(&arg.get_id().as_str());
    let filters: Vec<Arg> = command.get_arguments().filter(is_filter).cloned().collect();
    let filters = filters.into_iter().map(|filter| filter.display_order(900));
    command.mut_subcommands(|subcommand| {
        let is_unfiltered = UNFILTERED.contains(&subcommand.get_name());
        subcommand.args(filters.clone().map(|filter| filter.hide(is_unfiltered)))
    })
}

impl Arguments {
    pub fn read() -> Self {
        let matches = options::matches(command());
        let mut arguments = Self::from_arg_matches(&matches).unwrap_or_else(|it| it.exit());
        if let Some((_, own)) = matches.subcommand() {
            arguments.shared.add_filters(own);
        }
        let expand = |paths| wildcards::expand(paths, "".as_ref());
        match &mut arguments.command {
            Some(Command::Create(Create { pack, .. }) | Command::Add(Add { pack, .. })) => {
                pack.expand_wildcards()
            }
            Some(Command::Import(import)) => expand(&mut import.files),
            Some(Command::Test(test)) => expand(&mut test.archives),
            Some(Command::Grep(grep)) => {
                grep.complete();
                expand(&mut grep.archives);
            }
            _ => {}
        }
        arguments
    }
}
