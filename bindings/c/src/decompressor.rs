//! Decompressing.

use std::ffi::c_void;
use std::mem;

use crate::model::Model;
use crate::pointers::{bytes, create, free, out, room, shared, unique};
use crate::status::{Status, guard};

/// Decompresses one input after another, and reuses its memory. One thread may use it at a time.
pub struct Decompressor(squeeze::Decompressor);

/// A decompressor that knows every built-in model, and has no limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_decompressor_new(decompressor: *mut *mut Decompressor) -> Status {
    unsafe { create(decompressor, "decompressor", || Ok(Decompressor(Default::default()))) }
}

/// Lets it open the frames of one more sheet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_decompressor_add_model(
    decompressor: *mut Decompressor,
    model: *const Model,
) -> Status {
    guard(|| {
        let Decompressor(inner) = unsafe { unique(decompressor, "decompressor") }?;
        let Model(model) = unsafe { shared(model, "model") }?;
        *inner = mem::take(inner).with_model(model);
        Ok(())
    })
}

/// From now on, a text of more than `limit` bytes is `SQUEEZE_STATUS_TOO_LARGE`, before the block
/// that passes it is decoded. `UINT64_MAX` lifts the limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_decompressor_set_limit(
    decompressor: *mut Decompressor,
    limit: u64,
) -> Status {
    guard(|| unsafe { unique(decompressor, "decompressor") }.map(|it| it.0.set_limit(Some(limit))))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_decompressor_free(decompressor: *mut Decompressor) {
    unsafe { free(decompressor) }
}

/// The size of the text, as the headers of one or more frames state it. Anyone can state a huge
/// one, so compare it with a limit before you allocate it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_decompressed_size(
    frames: *const c_void,
    frames_size: usize,
    size: *mut u64,
) -> Status {
    guard(|| {
        let (size, frames) =
            unsafe { (out(size, 0, "size")?, bytes(frames, frames_size, "frames")?) };
        let sizes = squeeze::list_frames(frames).map(|info| info.map(|it| it.original_bytes));
        *size = sizes.sum::<squeeze::Result<u64>>()?;
        Ok(())
    })
}

/// Writes the text of one or more whole frames to `buffer`. It stops at the first block that does
/// not fit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_decompress(
    decompressor: *mut Decompressor,
    frames: *const c_void,
    frames_size: usize,
    buffer: *mut c_void,
    capacity: usize,
    written: *mut usize,
) -> Status {
    guard(|| {
        let written = unsafe { out(written, 0, "written") }?;
        let Decompressor(inner) = unsafe { unique(decompressor, "decompressor") }?;
        let frames = unsafe { bytes(frames, frames_size, "frames") }?;
        let buffer = unsafe { room(buffer, capacity, frames) }?;
        *written = inner.decompress_to_slice(frames, buffer)?;
        Ok(())
    })
}
