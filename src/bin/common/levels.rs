//! The options `-1` to `-9`.

use std::ops::Deref;

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use squeeze::Level;

const NAMES: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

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
        command.args(('1'..).zip(NAMES).map(|(digit, name)| {
            let flag =
                Arg::new(name).short(digit).action(ArgAction::SetTrue).overrides_with_all(NAMES);
            match digit {
                '1' => {
                    flag.help("Compress fastest; the levels are -1 to -9, and -3 is the default")
                }
                '9' => flag.help("Compress smallest"),
                _ => flag.hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Levels {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = (1..).zip(NAMES).find(|(_, name)| matches.get_flag(name));
        Ok(Self(given.and_then(|(level, _)| Level::new(level).ok())))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0 = Self::from_arg_matches(matches)?.or(self.0);
        Ok(())
    }
}
