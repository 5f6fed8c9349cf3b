//! Calls Python from work that is detached from it, on any thread, also while Python exits.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

/// Calls `function`, and converts its result while the interpreter is at hand.
pub fn call<T>(
    function: &Py<PyAny>,
    arguments: impl for<'py> IntoPyObject<
        'py,
        Target = PyTuple,
        Output = Bound<'py, PyTuple>,
        Error = PyErr,
    >,
    convert: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>,
) -> PyResult<T> {
    attach(|py| convert(&call_or_hang(function.bind(py), arguments.into_pyobject(py)?)?))
}

pub fn attach<T>(work: impl FnOnce(Python<'_>) -> PyResult<T>) -> PyResult<T> {
    Python::try_attach(work).unwrap_or_else(|| Err(PyRuntimeError::new_err("Python is exiting")))
}

/// Before 3.14, an exiting Python ends a daemon thread that wants the GIL with `pthread_exit`. That
/// unwinds the stack, and aborts the process when it comes to a call that Rust takes for one that
/// cannot unwind. Here the thread sleeps for good instead, as it does in later versions.
#[cfg(unix)]
#[expect(unsafe_code, reason = "PyO3 declares Python's calls as never unwinding")]
fn call_or_hang<'py>(
    function: &Bound<'py, PyAny>,
    arguments: Bound<'py, PyTuple>,
) -> PyResult<Bound<'py, PyAny>> {
    use pyo3::ffi::PyObject;

    unsafe extern "C-unwind" {
        fn PyObject_CallObject(function: *mut PyObject, arguments: *mut PyObject) -> *mut PyObject;
    }
    struct Hang;
    impl Drop for Hang {
        fn drop(&mut self) {
            loop {
                std::thread::park();
            }
        }
    }
    let hang = Hang;
    // SAFETY: the thread is attached and both objects are alive, as their `Bound`s show.
    let result = unsafe { PyObject_CallObject(function.as_ptr(), arguments.as_ptr()) };
    std::mem::forget(hang);
    // SAFETY: the call gives a new reference, or null with an exception set.
    unsafe { Bound::from_owned_ptr_or_err(function.py(), result) }
}

#[cfg(not(unix))]
fn call_or_hang<'py>(
    function: &Bound<'py, PyAny>,
    arguments: Bound<'py, PyTuple>,
) -> PyResult<Bound<'py, PyAny>> {
    function.call1(arguments)
}
