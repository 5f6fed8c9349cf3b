//! The library's errors as exceptions.

use std::io;

use pyo3::exceptions::{PyKeyError, PyOSError};
use pyo3::prelude::*;
use squeeze::files::{self, Cause};

use crate::{callbacks, signals};

pyo3::import_exception!(squeeze._errors, Error);
pyo3::import_exception!(squeeze._errors, TruncatedError);

/// The exception for an error. `subject` names the file or item at fault, unless it is empty.
pub fn about(subject: &str, error: squeeze::Error) -> PyErr {
    use squeeze::Error::{ArchiveTruncated, Cancelled, Empty, Read, Truncated, Write};
    let message =
        if subject.is_empty() { error.to_string() } else { format!("{subject}: {error}") };
    match error {
        Cancelled => signals::take_raised().unwrap_or_else(|| Error::new_err(message)),
        Read(cause) | Write(cause) => from_io(subject, cause),
        Empty | Truncated | ArchiveTruncated { .. } => TruncatedError::new_err(message),
        _ => Error::new_err(message),
    }
}

pub fn raise(error: squeeze::Error) -> PyErr {
    about("", error)
}

/// The library's error or Python's exception that `cause` carries, or else an `OSError`.
pub fn from_io(subject: &str, cause: io::Error) -> PyErr {
    let cause = match cause.downcast() {
        Ok(error) => return about(subject, error),
        Err(cause) => cause,
    };
    let is_pythons = cause.get_ref().is_some_and(|inner| inner.is::<PyErr>());
    let Some(number) = cause.raw_os_error() else {
        let named = |cause: io::Error| io::Error::new(cause.kind(), format!("{subject}: {cause}"));
        return if is_pythons || subject.is_empty() { cause } else { named(cause) }.into();
    };
    let text = cause.to_string().replace(&format!(" (os error {number})"), "");
    let file = (!subject.is_empty()).then(|| subject.to_owned());
    // Python picks the subclass by the number.
    PyOSError::new_err((number, text, file))
}

/// `archive` is the subject of an error that names no file of its own.
pub fn of_files(archive: &str, error: files::Error) -> PyErr {
    let files::Error { path, member, cause, .. } = error;
    let file = path.map_or_else(|| archive.into(), |path| path.to_string_lossy().into_owned());
    let subject = member.as_ref().map_or_else(|| file.clone(), |name| subject_of(&file, name));
    let message = format!("{subject}{}{cause}", if subject.is_empty() { "" } else { ": " });
    match cause {
        Cause::Io(cause) => from_io(&subject, cause),
        Cause::Squeeze(cause) => about(&subject, cause),
        Cause::Exists => os_error("EEXIST", file),
        Cause::IsFolder => os_error("EISDIR", file),
        Cause::NoSuchMember | Cause::NoSuchOriginal => no_such_member(&member.unwrap_or_default()),
        Cause::CutShort | Cause::MissingEnd => TruncatedError::new_err(message),
        _ => Error::new_err(message),
    }
}

/// What messages call a member.
pub fn subject_of(archive: &str, name: &[u8]) -> String {
    let colon = if archive.is_empty() { "" } else { ": " };
    format!("{archive}{colon}{:?}", String::from_utf8_lossy(name))
}

pub fn no_such_member(name: &[u8]) -> PyErr {
    PyKeyError::new_err(String::from_utf8_lossy(name).into_owned())
}

/// The exception that Python has for a name in `errno`.
fn os_error(name: &str, file: String) -> PyErr {
    let number = callbacks::attach(|py| py.import("errno")?.getattr(name)?.extract());
    number.map_or_else(|failure| failure, |it| from_io(&file, io::Error::from_raw_os_error(it)))
}
