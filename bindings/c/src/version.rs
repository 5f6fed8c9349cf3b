//! The version of the library that a program runs with. tests/header.rs adds the header's macros.

use std::ffi::{c_char, c_uint};

/// The library's version, such as "0.3.0". `SQUEEZE_VERSION_STRING` is the header's.
#[unsafe(no_mangle)]
pub extern "C" fn squeeze_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The same as a number, to compare with `SQUEEZE_VERSION_NUMBER`.
#[unsafe(no_mangle)]
pub extern "C" fn squeeze_version_number() -> c_uint {
    const fn number(digits: &str) -> c_uint {
        let Ok(number) = c_uint::from_str_radix(digits, 10) else { panic!("Cargo gives digits") };
        number
    }
    const {
        number(env!("CARGO_PKG_VERSION_MAJOR")) * 10000
            + number(env!("CARGO_PKG_VERSION_MINOR")) * 100
            + number(env!("CARGO_PKG_VERSION_PATCH"))
    }
}
