//! Error codes and messages, and the guard that keeps panics from C.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int};
use std::io::ErrorKind;
use std::panic::{self, AssertUnwindSafe};

use squeeze::Error;

/// What a call came to. A later release may add codes.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Ok = 0,
    NullPointer = 1,
    InvalidArgument = 2,
    BufferTooSmall = 3,
    TooLarge = 4,
    WrongFormat = 5,
    Unsupported = 6,
    Truncated = 7,
    Damaged = 8,
    MissingModel = 9,
    InvalidSheet = 10,
    NotFound = 11,
    Io = 12,
    OutOfMemory = 13,
    Internal = 14,
}

/// By code.
const MEANINGS: [&CStr; Status::Internal as usize + 1] = [
    c"no error",
    c"a pointer is null",
    c"an argument is not valid",
    c"the buffer is too small",
    c"the output is larger than the limit",
    c"the data is not of this format",
    c"the data needs a newer squeeze",
    c"the data is truncated",
    c"the data is damaged",
    c"the data needs a model that was not given",
    c"the sheet is not valid",
    c"there is no such model or member",
    c"a file cannot be read",
    c"there is not enough memory",
    c"squeeze has a bug",
];

pub struct Failure(pub Status, pub String);

pub type Result<T = ()> = std::result::Result<T, Failure>;

impl Failure {
    pub fn about(self, subject: impl std::fmt::Debug) -> Self {
        Self(self.0, format!("{subject:?}: {}", self.1))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match &error {
            Error::Read(cause) if cause.kind() == ErrorKind::OutOfMemory => Status::OutOfMemory,
            Error::Read(_) | Error::Write(_) => Status::Io,
            Error::UnknownModel(_) => Status::NotFound,
            Error::Sheet { .. } | Error::SheetTooLarge { .. } => Status::InvalidSheet,
            Error::NotSqueeze { .. } | Error::NotArchive { .. } => Status::WrongFormat,
            Error::UnsupportedVersion(_) | Error::UnknownMethod(_) | Error::UnknownBuiltin(_) => {
                Status::Unsupported
            }
            Error::MissingModel { .. } | Error::MissingCounts { .. } => Status::MissingModel,
            Error::Empty | Error::Truncated | Error::ArchiveTruncated { .. } => Status::Truncated,
            Error::Damaged(_) | Error::Checksum { .. } | Error::TrailingData => Status::Damaged,
            Error::TooLarge { .. } | Error::NeedsMemory { .. } => Status::TooLarge,
            Error::BufferTooSmall { .. } => Status::BufferTooSmall,
            _ => Status::InvalidArgument,
        };
        Self(status, error.to_string())
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Runs a function's body, and keeps the message of its failure or panic.
pub fn guard(body: impl FnOnce() -> Result) -> Status {
    let Failure(status, message) = match panic::catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return Status::Ok,
        Ok(Err(failure)) => failure,
        Err(panic) => {
            let owned = panic.downcast_ref::<String>().map(String::as_str);
            let cause = owned.or(panic.downcast_ref().copied()).unwrap_or("it panicked");
            Failure(Status::Internal, format!("squeeze has a bug: {cause}"))
        }
    };
    let message = CString::new(message.replace('\0', "\\0")).unwrap_or_default();
    // A thread that is ending, as in an `atexit` handler, has no place for it any more.
    _ = LAST_ERROR.try_with(|last| last.replace(message));
    status
}

/// What a status means. The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn squeeze_status_message(status: c_int) -> *const c_char {
    let meaning = usize::try_from(status).ok().and_then(|code| MEANINGS.get(code));
    meaning.unwrap_or(&c"the status is unknown").as_ptr()
}

/// The cause of this thread's last failure in detail, or "". It is valid until the next one.
#[unsafe(no_mangle)]
pub extern "C" fn squeeze_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        assert_eq!(guard(|| panic!("index {} is too high", 2 + 5)), Status::Internal);
        let message = LAST_ERROR.with_borrow(CString::clone);
        assert_eq!(&*message, c"squeeze has a bug: index 7 is too high");
    }
}
