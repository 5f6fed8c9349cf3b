//! The options `-1` to `-9`, and `--ultra`.

use std::ops::Deref;

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use squeeze::Level;

const NAMES: [&str; 10] = ["1", "2", "3", "4", "5", "6", "7", "8", "9", ULTRA];
const ULTRA: &str = "ultra";

/// The last level that was given.
#[derive(Clone, Copy)]
pub struct Levels(pub Option<Level>);

impl Deref for Levels {
    type Target = Option<Level>;

    fn deref(&self) -> &Option<Level> {
        &self.0
    }
}

impl Args for Levels {
    fn augment_args(command: Command) -> Command {
        let flag = |name| Arg::new(name).action(ArgAction::SetTrue).overrides_with_all(NAMES);
        let numbered = ('1'..='9').zip(NAMES).map(|(digit, name)| {
            let flag = flag(name).short(digit);
            match digit {
                '1' => {
                    flag.help("Compress fastest; the levels are -1 to -9, and -3 is the default")
                }
                '9' => flag.help("Compress as small as is still quick to decompress"),
                _ => flag.hide(true),
            }
        });
        let help = "Compress smallest, by context mixing: a few MB a second, to decompress too";
        command.args(numbered).arg(flag(ULTRA).long(ULTRA).help(help))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Levels {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = (1..).zip(NAMES).find(|(_, name)| matches.get_flag(name));
        Ok(Self(given.map(|(level, _)| Level::new(level).unwrap_or(Level::ULTRA))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0 = Self::from_arg_matches(matches)?.or(self.0);
        Ok(())
    }
}
