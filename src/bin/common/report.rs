//! Reports each failure as it comes, and makes the exit status of them.

use std::process::ExitCode;

use super::PROGRAM;
use super::failure::{Failure, Result};
use super::terminal::say;

#[derive(Default)]
pub struct Report {
    pub has_failed: bool,
    pub is_pipe_closed: bool,
    last_damage: String,
}

impl Report {
    pub fn note<T>(&mut self, result: Result<T>) -> Option<T> {
        match &result {
            Ok(_) => {}
            Err(Failure::PipeClosed) => self.is_pipe_closed = true,
            Err(Failure::Damage(message)) if *message == self.last_damage => {}
            Err(failure) => {
                if let Failure::Damage(message) = failure {
                    self.last_damage.clone_from(message);
                }
                self.has_failed = true;
                say(format_args!("{PROGRAM}: {failure}"));
            }
        }
        result.ok()
    }

    pub fn exit_code(&self) -> ExitCode {
        ExitCode::from(u8::from(self.has_failed))
    }
}
