//! C's pointers as Rust's values. Null is an error here. That any other pointer is valid, for as
//! long and as many bytes as the header says, is the caller's promise, and what makes these sound.

use std::ffi::{CStr, c_char, c_void};
use std::mem::MaybeUninit;
use std::path::Path;
use std::{ptr, slice};

use crate::status::{Failure, Result, Status, guard};

fn null(name: &str) -> Failure {
    Failure(Status::NullPointer, format!("{name} is null"))
}

pub unsafe fn shared<'a, T>(pointer: *const T, name: &str) -> Result<&'a T> {
    unsafe { pointer.as_ref() }.ok_or_else(|| null(name))
}

pub unsafe fn unique<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T> {
    unsafe { pointer.as_mut() }.ok_or_else(|| null(name))
}

/// Where a result goes. It is set to `empty`, so that it is never undefined after a failure.
pub unsafe fn out<'a, T>(pointer: *mut T, empty: T, name: &str) -> Result<&'a mut T> {
    unsafe { unique(pointer.cast::<MaybeUninit<T>>(), name) }.map(|place| place.write(empty))
}

pub unsafe fn string<'a>(pointer: *const c_char, name: &str) -> Result<&'a CStr> {
    unsafe { shared(pointer, name).map(|_| CStr::from_ptr(pointer)) }
}

pub fn path(text: &CStr) -> Result<&Path> {
    #[cfg(unix)]
    let text: &std::ffi::OsStr = std::os::unix::ffi::OsStrExt::from_bytes(text.to_bytes());
    #[cfg(not(unix))]
    let text = text.to_str().map_err(|it| Failure(Status::InvalidArgument, it.to_string()))?;
    Ok(Path::new(text))
}

fn check_span(pointer: *const c_void, size: usize, name: &str) -> Result {
    if size > isize::MAX as usize {
        return Err(Failure(Status::InvalidArgument, format!("{name} cannot have {size} bytes")));
    }
    if pointer.is_null() && size > 0 { Err(null(name)) } else { Ok(()) }
}

pub unsafe fn bytes<'a>(pointer: *const c_void, size: usize, name: &str) -> Result<&'a [u8]> {
    check_span(pointer, size, name)?;
    Ok(if size == 0 { &[] } else { unsafe { slice::from_raw_parts(pointer.cast(), size) } })
}

/// The caller's memory for output, unless it overlaps `input`. It may be uninitialized, so it is
/// only ever copied to.
pub unsafe fn room<'a>(buffer: *mut c_void, capacity: usize, input: &[u8]) -> Result<&'a mut [u8]> {
    check_span(buffer, capacity, "buffer")?;
    let (start, input) = (buffer.addr(), input.as_ptr_range());
    if start.max(input.start.addr()) < start.saturating_add(capacity).min(input.end.addr()) {
        return Err(Failure(Status::InvalidArgument, "buffer overlaps the input".into()));
    }
    if capacity == 0 {
        return Ok(&mut []);
    }
    Ok(unsafe { slice::from_raw_parts_mut(buffer.cast(), capacity) })
}

/// The body of a function that makes an object, which the caller owns until [`free`].
pub unsafe fn create<T>(to: *mut *mut T, name: &str, make: impl FnOnce() -> Result<T>) -> Status {
    guard(|| {
        let to = unsafe { out(to, ptr::null_mut(), name) }?;
        *to = Box::into_raw(Box::new(make()?));
        Ok(())
    })
}

pub unsafe fn free<T>(object: *mut T) {
    if !object.is_null() {
        guard(|| {
            drop(unsafe { Box::from_raw(object) });
            Ok(())
        });
    }
}
