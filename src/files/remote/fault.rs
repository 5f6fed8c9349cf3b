//! Why a request failed, in words that hold no part of its URL, and whether to try again.

use std::io::{self, ErrorKind};
use std::time::Duration;

use crate::error::Error;

#[derive(Clone, Debug)]
pub struct Fault {
    pub kind: ErrorKind,
    pub cause: String,
    pub outlook: Outlook,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outlook {
    Lasting,
    /// With the least wait that the server asks for.
    Passing(Duration),
    Cancelled,
}

impl Fault {
    pub fn lasting(cause: impl ToString) -> Self {
        Self { kind: ErrorKind::Other, cause: cause.to_string(), outlook: Outlook::Lasting }
    }

    pub fn passing(cause: impl ToString) -> Self {
        Self { outlook: Outlook::Passing(Duration::ZERO), ..Self::lasting(cause) }
    }

    pub fn of_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    pub fn invalid(cause: impl ToString) -> Self {
        Self::lasting(cause).of_kind(ErrorKind::InvalidInput)
    }

    pub fn silence() -> Self {
        Self::passing("the server is silent, or too slow").of_kind(ErrorKind::TimedOut)
    }

    pub fn storing(cause: io::Error) -> Self {
        Self::lasting(format!("the download cannot be kept in a temporary file: {cause}"))
    }

    fn tls(cause: &rustls::Error) -> Self {
        Self::lasting(format!("no secure connection: {cause}"))
    }

    pub fn into_error(self) -> Error {
        match self.outlook {
            Outlook::Cancelled => Error::Cancelled,
            _ => Error::Read(io::Error::new(self.kind, self.cause)),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(cause: io::Error) -> Self {
        let cause = match cause.downcast::<ureq::Error>() {
            Ok(cause) => return cause.into(),
            Err(cause) => cause,
        };
        match (cause.get_ref().and_then(|it| it.downcast_ref()), cause.kind()) {
            (Some(cause), _) => Self::tls(cause),
            (_, ErrorKind::TimedOut | ErrorKind::WouldBlock) => Self::silence(),
            // Those two kinds would pass for a short file, and for a reader that has gone.
            (_, ErrorKind::UnexpectedEof | ErrorKind::BrokenPipe | ErrorKind::ConnectionReset) => {
                Self::passing("the connection was dropped").of_kind(ErrorKind::ConnectionReset)
            }
            (_, kind @ ErrorKind::ConnectionRefused) => Self::passing(cause).of_kind(kind),
            _ => Self::passing(cause),
        }
    }
}

impl From<ureq::Error> for Fault {
    fn from(cause: ureq::Error) -> Self {
        match cause {
            ureq::Error::Io(cause) => cause.into(),
            ureq::Error::Timeout(_) => Self::silence(),
            ureq::Error::Rustls(cause) => Self::tls(&cause),
            ureq::Error::ConnectionFailed => Self::passing("no connection could be made"),
            ureq::Error::HostNotFound => Self::lasting("the host is not known"),
            ureq::Error::BadUri(_) => Self::invalid("not a valid URL"),
            other => Self::lasting(other),
        }
    }
}
