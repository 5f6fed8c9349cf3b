//! The command line of `sqar`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, Subcommand};
use squeeze::archive::Time;

use crate::common::levels::Levels;
use crate::common::options::{self, Shared, parse_size};
use crate::common::output::Existing;
use crate::dates;
use crate::grep::Grep;

const EXAMPLES: &str = "\
Examples:
  sqar create src.sqar src                     pack a tree
  sqar create -9 --gitignore src.sqar .        pack it smallest, less what git ignores
  sqar add src.sqar src                        append what has changed
  sqar list -l src.sqar                        see what is there
  sqar cat src.sqar src/main.cpp               read one member
  sqar grep -n -w parse_header src.sqar        search, as ripgrep does
  sqar extract -C out src.sqar src/lib         unpack one folder
  xz -dc a.tar.xz | sqar create --from-tar - a.sqar
  sqar extract --to-tar - a.sqar | tar -t

Exit status: 0 on success, 1 if anything failed, 2 for wrong usage.
For grep: 0 if a line matched, 1 if none did, 2 for any error.";

pub const NO_STREAM: &str =
    "an archive cannot go to standard output or a pipe, as its start is written last";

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
    /// Make an archive of files and folders, or of a tar
    Create(Create),
    /// Append to an archive; content that is there is not stored again, and a new name wins
    Add(Pack),
    /// Print the members' names
    List(List),
    /// Print the members' contents
    Cat(Cat),
    /// Unpack members into a folder, or into a tar
    Extract(Extract),
    /// Print the lines that match, as `rg -uuu --no-heading` does
    Grep(Grep),
    /// Check every byte of archives
    Test(Test),
}

#[derive(Args)]
pub struct Create {
    #[command(flatten)]
    pub pack: Pack,
    /// Replace the archive if it exists
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Pack {
    /// The archive
    pub archive: PathBuf,
    /// Files and folders, which get the names that tar would give them
    #[arg(required_unless_present = "from_tar")]
    pub paths: Vec<PathBuf>,
    /// Take the members of a tar, or for - of standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["paths", "gitignore"])]
    pub from_tar: Option<PathBuf>,
    /// Leave out .git, and what the .gitignore files in the tree name
    #[arg(long)]
    pub gitignore: bool,
    /// A full sheet made by train. It is stored, and serves where it beats the built-in models
    #[arg(short, long, value_name = "SHEET")]
    pub freq: Option<PathBuf>,
    /// Give every member this time: seconds since 1970, or 2024-05-31[T12:00:00] in UTC
    /// [default: SOURCE_DATE_EPOCH, or else each file's own]
    #[arg(long, value_name = "TIME", value_parser = dates::parse, allow_negative_numbers = true)]
    pub mtime: Option<Time>,
    #[command(flatten)]
    pub levels: Levels,
}

#[derive(Args)]
pub struct List {
    /// The archive
    pub archive: PathBuf,
    /// Members, or folders with all that they hold [default: all]
    pub names: Vec<OsString>,
    /// Show modes, sizes, times in UTC, and the targets of links
    #[arg(short, long)]
    pub long: bool,
    /// Print all that as JSON, one object a line
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Cat {
    /// The archive
    pub archive: PathBuf,
    /// The members
    #[arg(required = true)]
    pub names: Vec<OsString>,
    #[command(flatten)]
    pub limit: Limit,
}

#[derive(Args)]
pub struct Extract {
    /// The archive
    pub archive: PathBuf,
    /// Members, or folders with all that they hold [default: all]
    pub names: Vec<OsString>,
    /// The folder to unpack into, which is made if it is missing
    #[arg(short = 'C', long, value_name = "DIR", default_value = ".")]
    pub directory: PathBuf,
    /// Write a tar to this file, or for - to standard output
    #[arg(long, value_name = "FILE", conflicts_with = "directory")]
    pub to_tar: Option<PathBuf>,
    /// Replace files and links that exist
    #[arg(long)]
    pub force: bool,
    #[command(flatten)]
    pub limit: Limit,
}

#[derive(Args)]
pub struct Test {
    /// The archives
    #[arg(required = true)]
    pub archives: Vec<PathBuf>,
    #[command(flatten)]
    pub limit: Limit,
}

#[derive(Args)]
pub struct Limit {
    /// Refuse to start on members that add up to more than this, such as 500M or 2G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub max_size: Option<u64>,
}

pub fn existing(force: bool) -> Existing {
    if force { Existing::Replace } else { Existing::Refuse }
}

pub fn command() -> clap::Command {
    let help = |what| format!("{what} files whose name, or whose path below a PATH, matches");
    Arguments::command()
        .mut_arg("threads", |arg| arg.global(true))
        .mut_arg("quiet", |arg| arg.global(true))
        .mut_arg("include", |arg| arg.global(true).help(help("Take only")))
        .mut_arg("exclude", |arg| arg.global(true).help(help("Leave out")))
}

pub fn misuse(message: impl std::fmt::Display) -> ! {
    command().error(ErrorKind::ValueValidation, message).exit()
}

impl Arguments {
    pub fn read() -> Self {
        let mut arguments: Self = options::parse(command());
        match &mut arguments.command {
            Some(Command::Create(Create { pack, .. }) | Command::Add(pack)) => pack.complete(),
            Some(Command::Grep(grep)) => grep.complete(),
            _ => {}
        }
        arguments
    }
}

impl Pack {
    fn complete(&mut self) {
        if self.archive.as_os_str() == "-" {
            misuse(NO_STREAM);
        }
        let epoch = std::env::var_os("SOURCE_DATE_EPOCH").filter(|epoch| !epoch.is_empty());
        if let (None, Some(epoch)) = (self.mtime, epoch) {
            let time = dates::parse(&epoch.to_string_lossy());
            self.mtime = Some(time.unwrap_or_else(|it| misuse(format!("SOURCE_DATE_EPOCH: {it}"))));
        }
    }
}
