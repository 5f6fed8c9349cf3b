//! The library's errors as exceptions.

use std::io;

use pyo3::prelude::*;

use crate::signals;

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
    let Some(number) = cause.raw_os_error() else { return cause.into() };
    let text = cause.to_string().replace(&format!(" (os error {number})"), "");
    let file = (!subject.is_empty()).then(|| subject.to_owned());
    // Python picks the subclass by the number.
    pyo3::exceptions::PyOSError::new_err((number, text, file))
}
