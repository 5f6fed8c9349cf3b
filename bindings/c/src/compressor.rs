//! Compressing.

use std::ffi::{c_char, c_int, c_void};

use squeeze::Level;

use crate::model::Model;
use crate::pointers::{bytes, create, free, out, path, room, shared, string, unique};
use crate::status::{Failure, Result, Status, guard};

/// Levels go from 1, the fastest, to 9, the smallest.
pub const SQUEEZE_LEVEL_DEFAULT: c_int = 3;

/// Context mixing: smaller than level 9, at a few MB a second in both directions. A compressor or
/// decompressor then takes up to 256 MiB.
pub const SQUEEZE_LEVEL_ULTRA: c_int = 100;

/// Compresses one text after another, and reuses its memory. One thread may use it at a time.
pub struct Compressor {
    inner: squeeze::Compressor,
    /// None where a built-in one is chosen for each text.
    model: Option<squeeze::Model>,
    level: Level,
}

fn checked(level: c_int) -> Result<Level> {
    if level == SQUEEZE_LEVEL_ULTRA {
        return Ok(Level::ULTRA);
    }
    let checked = level.try_into().ok().and_then(|level| Level::new(level).ok());
    checked.ok_or_else(|| {
        Failure(Status::InvalidArgument, format!("level {level} is not from 1 to 9"))
    })
}

/// A compressor with that model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_compressor_new(
    model: *const Model,
    level: c_int,
    compressor: *mut *mut Compressor,
) -> Status {
    unsafe {
        create(compressor, "compressor", || {
            let (model, level) = (shared(model, "model")?.0.clone(), checked(level)?);
            Ok(Compressor {
                inner: squeeze::Compressor::new(&model, level),
                model: Some(model),
                level,
            })
        })
    }
}

/// A compressor that chooses a built-in model for each text, as the `squeeze` program does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_compressor_new_auto(
    level: c_int,
    compressor: *mut *mut Compressor,
) -> Status {
    let make = || {
        let level = checked(level)?;
        Ok(Compressor { inner: squeeze::Compressor::auto(level), model: None, level })
    };
    unsafe { create(compressor, "compressor", make) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_compressor_free(compressor: *mut Compressor) {
    unsafe { free(compressor) }
}

/// The most bytes that the frame of a text of this size can have.
#[unsafe(no_mangle)]
pub extern "C" fn squeeze_compress_bound(text_size: usize) -> usize {
    squeeze::compress_bound(text_size)
}

/// Writes a text's frame to `buffer`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_compress(
    compressor: *mut Compressor,
    text: *const c_void,
    text_size: usize,
    buffer: *mut c_void,
    capacity: usize,
    written: *mut usize,
) -> Status {
    let name = c"".as_ptr();
    unsafe { squeeze_compress_named(compressor, name, text, text_size, buffer, capacity, written) }
}

/// The same, with the file's name, by which a model is chosen faster and better than by the text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_compress_named(
    compressor: *mut Compressor,
    name: *const c_char,
    text: *const c_void,
    text_size: usize,
    buffer: *mut c_void,
    capacity: usize,
    written: *mut usize,
) -> Status {
    guard(|| {
        let written = unsafe { out(written, 0, "written") }?;
        let Compressor { inner, model, level } = unsafe { unique(compressor, "compressor") }?;
        let (name, text) = unsafe { (string(name, "name")?, bytes(text, text_size, "text")?) };
        let buffer = unsafe { room(buffer, capacity, text) }?;
        match model {
            None => _ = inner.set_auto_model(Some(path(name)?), text, *level),
            Some(model) if model.parts().len() > 1 => {
                inner.set_model(model.part_for(Some(path(name)?), text), *level);
            }
            Some(_) => {}
        }
        *written = inner.compress_to_slice(text, buffer)?;
        Ok(())
    })
}
