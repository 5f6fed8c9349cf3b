//! Models.

use std::ffi::{c_char, c_void};

use crate::pointers::{bytes, create, free, out, shared, string};
use crate::status::{Status, guard};

/// A built-in model or a sheet. Threads may share one. Contexts keep what they need of it, so it
/// may be freed before them.
pub struct Model(pub squeeze::Model);

/// The built-in model of that name, such as "cpp".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_model_builtin(
    name: *const c_char,
    model: *mut *mut Model,
) -> Status {
    unsafe {
        create(model, "model", || {
            Ok(Model(squeeze::Model::builtin(&string(name, "name")?.to_string_lossy())?))
        })
    }
}

/// The model of a sheet's text, as the `train` program writes it, or squeezed or gzipped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_model_from_sheet(
    sheet: *const c_void,
    sheet_size: usize,
    model: *mut *mut Model,
) -> Status {
    unsafe {
        create(model, "model", || {
            let text = squeeze::unpack_sheet(bytes(sheet, sheet_size, "sheet")?)?;
            Ok(Model(squeeze::Model::from_sheet(&text)?))
        })
    }
}

/// The ID by which frames name a model. Messages show it as eight hex digits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_model_id(model: *const Model, id: *mut u32) -> Status {
    guard(|| unsafe {
        let id = out(id, 0, "id")?;
        shared(model, "model").map(|model| *id = model.0.id().0)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_model_free(model: *mut Model) {
    unsafe { free(model) }
}
