//! Why a request failed, in words that hold no part of its URL, and whether to try again.

use std::io::{self, ErrorKind};
use std::time::Duration;

use rustls::CertificateError;
use ureq::http::StatusCode;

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
    /// It lasts, but a request without a range may succeed.
    BadRange,
    /// With the least wait that the server asks for.
    Passing(Duration),
    /// Likewise, and it may come of too many requests at once.
    Busy(Duration),
    Cancelled,
}

impl Fault {
    pub fn lasting(cause: impl ToString) -> Self {
        Self { kind: ErrorKind::Other, cause: cause.to_string(), outlook: Outlook::Lasting }
    }

    pub fn passing(cause: impl ToString) -> Self {
        Self { outlook: Outlook::Passing(Duration::ZERO), ..Self::lasting(cause) }
    }

    fn busy(cause: impl ToString) -> Self {
        Self { outlook: Outlook::Busy(Duration::ZERO), ..Self::lasting(cause) }
    }

    pub fn bad_range(cause: impl ToString) -> Self {
        Self { outlook: Outlook::BadRange, ..Self::lasting(cause) }
    }

    /// `who` is the server or the proxy, and `wait` is what it asks for.
    pub fn refusal(who: &str, status: StatusCode, wait: Duration) -> Self {
        let fault = Self::lasting(format!("the {who} answers {status}"));
        match status.as_u16() {
            401 | 403 | 407 => fault.of_kind(ErrorKind::PermissionDenied),
            404 | 410 => fault.of_kind(ErrorKind::NotFound),
            400 | 405 | 406 | 416 | 501 => Self { outlook: Outlook::BadRange, ..fault },
            429 | 503 => Self { outlook: Outlook::Busy(wait), ..fault },
            408 | 500 | 502 | 504 => Self { outlook: Outlook::Passing(wait), ..fault },
            _ => fault,
        }
    }

    pub fn may_pass(&self) -> bool {
        matches!(self.outlook, Outlook::Passing(_) | Outlook::Busy(_))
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
        let cause = match cause {
            // The verifier's own errors have no name in rustls.
            rustls::Error::InvalidCertificate(CertificateError::Other(other))
                if format!("{other:?}").contains("CaUsedAsEndEntity") =>
            {
                "the server's certificate is marked as an authority's (CA:TRUE), which a server \
                may not use as its own; make it anew with `openssl req -x509 -addext \
                basicConstraints=critical,CA:FALSE`, or sign one for the server with it"
                    .into()
            }
            rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer) => {
                "invalid peer certificate: its issuer is not trusted; to trust it, name a file \
                with the issuer's certificate in SSL_CERT_FILE"
                    .into()
            }
            _ => cause.to_string(),
        };
        Self::lasting(format!("no secure connection: {cause}"))
    }

    /// The client tells a proxy's status only in words, which end in `503/503`.
    fn of_proxy(words: &str) -> Self {
        match words.rsplit('/').next().and_then(|status| status.parse().ok()) {
            Some(status) => Self::refusal("proxy", status, Duration::ZERO),
            None => {
                Self::busy("the proxy dropped the connection").of_kind(ErrorKind::ConnectionReset)
            }
        }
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
                Self::busy("the connection was dropped").of_kind(ErrorKind::ConnectionReset)
            }
            (_, kind @ ErrorKind::ConnectionRefused) => Self::busy(cause).of_kind(kind),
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
            ureq::Error::ConnectProxyFailed(words) => Self::of_proxy(&words),
            ureq::Error::HostNotFound => Self::lasting("the host is not known"),
            ureq::Error::BadUri(_) => Self::invalid("not a valid URL"),
            other => Self::lasting(other),
        }
    }
}
