//! `squeeze._native`: the library, for the Python package beside it. `_native.pyi` has the types.
//!
//! All work is done detached from the interpreter. No thread is kept from call to call, so a
//! forked child lacks nothing.

mod archive;
mod arguments;
mod batch;
mod callbacks;
mod columns;
mod context;
mod error;
mod frames;
mod model;
mod options;
mod packer;
mod readers;
mod repair;
mod search;
mod signals;
mod streams;
mod training;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        archive::{Archive, shown_url},
        columns::{Memory, compress_column, decompress_column},
        frames::{compress, compress_many, decompress, decompress_many},
        model::Model,
        packer::{Packer, repack},
        readers::{MemberReader, Shuffled},
        repair::repair,
        streams::{FrameReader, FrameWriter},
        training::Trainer,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
