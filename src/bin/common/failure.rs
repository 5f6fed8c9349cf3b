//! Errors as a user reads them: a name, and a cause.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

use squeeze::files::{self, Cause};

use super::terminal::Escaped;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    Message(String),
    /// The reader of the output has gone, which ends the program quietly.
    PipeClosed,
}

impl Failure {
    pub fn new(path: &Path, cause: impl Display) -> Self {
        Self::Message(format!("{}: {cause}", Escaped::path(path)))
    }

    /// The library's error, with the option that helps. One that names no file is about `path`.
    pub fn of(path: &Path, error: files::Error) -> Self {
        let path = error.path.as_deref().unwrap_or(path);
        let advice = match error.cause {
            Cause::Squeeze(squeeze::Error::Write(cause)) => return Self::writing(path, cause),
            Cause::Exists | Cause::Differs | Cause::OtherOriginal | Cause::DamagedOriginal => {
                "; --force replaces it"
            }
            Cause::NoSuchMember => "; `sqar list` shows the names",
            Cause::NoSuchOriginal => "; `sqar list --originals` shows the names",
            Cause::Squeeze(squeeze::Error::HasOriginal { .. }) => {
                "; `sqar remove --originals` drops that, and keeps the members"
            }
            Cause::MissingEnd => "; --allow-missing-end takes it",
            _ => "",
        };
        let member = error.member.map(|name| format!("{}: ", Escaped(&name))).unwrap_or_default();
        let cause = error.cause.to_string();
        Self::new(path, format_args!("{member}{}{advice}", Escaped(cause.as_bytes())))
    }

    pub fn writing(path: &Path, cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::BrokenPipe => Self::PipeClosed,
            _ => Self::new(path, format_args!("cannot write: {cause}")),
        }
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Message(message) => f.write_str(message),
            Self::PipeClosed => f.write_str("the pipe was closed"),
        }
    }
}

/// Names the file that an error is about.
pub trait About<T> {
    fn about(self, path: &Path) -> Result<T>;
}

impl<T, E: Display> About<T> for std::result::Result<T, E> {
    fn about(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Failure::new(path, cause))
    }
}
