//! Errors as a user reads them: a name, and a cause.

use std::any::Any;
use std::fmt::{self, Display};
use std::io;
use std::path::Path;
use std::sync::OnceLock;

use squeeze::files::{self, Cause};

use super::terminal::Escaped;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    Message(String),
    /// Many parts of an archive may fail for the same damage, which is told once.
    Damage(String),
    /// The reader of the output has gone, which ends the program quietly.
    PipeClosed,
}

/// An error that comes of damaged data.
pub struct Damage {
    pub cause: String,
    /// Whether the message names the one member that is affected.
    pub is_of_member: bool,
}

static EXPLAIN_DAMAGE: OnceLock<fn(&Path, Damage) -> String> = OnceLock::new();

/// From now on, every message about damage in a file is worded by `explain`.
pub fn explain_damage_by(explain: fn(&Path, Damage) -> String) {
    EXPLAIN_DAMAGE.get_or_init(|| explain);
}

/// A member's reader puts the library's error into an `io::Error`.
fn is_damage(cause: &dyn Any) -> bool {
    use squeeze::Error::{ArchiveTruncated, Checksum, Damaged, Read};
    let of_read = |cause: &io::Error| {
        let inner = cause.get_ref().and_then(|it| it.downcast_ref::<squeeze::Error>());
        inner.is_some_and(|it| is_damage(it))
    };
    match (cause.downcast_ref(), cause.downcast_ref()) {
        (Some(Damaged(_) | Checksum { .. } | ArchiveTruncated { .. }), _) => true,
        (Some(Read(cause)), _) | (_, Some(Cause::Io(cause))) => of_read(cause),
        (_, Some(Cause::Squeeze(cause))) => is_damage(cause),
        _ => cause.downcast_ref().is_some_and(of_read),
    }
}

impl Failure {
    /// For any error about a file, or about a member of it.
    pub fn about(path: &Path, member: Option<&[u8]>, cause: &(impl Display + Any)) -> Self {
        let name = member.map(|name| format!("{}: ", Escaped(name))).unwrap_or_default();
        let Some(explain) = EXPLAIN_DAMAGE.get().filter(|_| is_damage(cause)) else {
            return Self::new(path, format_args!("{name}{cause}"));
        };
        let cause = Escaped(cause.to_string().as_bytes()).to_string();
        let message = explain(path, Damage { cause, is_of_member: member.is_some() });
        Self::Damage(format!("{}: {name}{message}", Escaped::path(path)))
    }

    pub fn new(path: &Path, cause: impl Display) -> Self {
        Self::Message(format!("{}: {cause}", Escaped::path(path)))
    }

    /// The library's error, with the option that helps. One that names no file is about `path`.
    pub fn of(path: &Path, error: files::Error) -> Self {
        if !is_damage(&error.cause) {
            return Self::plain(path, error);
        }
        Self::about(error.path.as_deref().unwrap_or(path), error.member.as_deref(), &error.cause)
    }

    /// The same, with no advice on damage.
    pub fn plain(path: &Path, error: files::Error) -> Self {
        let path = error.path.as_deref().unwrap_or(path);
        let advice = match error.cause {
            Cause::Squeeze(squeeze::Error::Write(cause)) => return Self::writing(path, cause),
            Cause::Exists | Cause::Differs | Cause::OtherOriginal | Cause::DamagedOriginal => {
                "; --force replaces it"
            }
            Cause::ReleaseDamaged => "; --force makes it whole again",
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
            Self::Message(message) | Self::Damage(message) => f.write_str(message),
            Self::PipeClosed => f.write_str("the pipe was closed"),
        }
    }
}

/// Names the file that an error is about.
pub trait About<T> {
    fn about(self, path: &Path) -> Result<T>;
}

impl<T, E: Display + Any> About<T> for std::result::Result<T, E> {
    fn about(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Failure::about(path, None, &cause))
    }
}
