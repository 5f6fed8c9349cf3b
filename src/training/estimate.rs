//! How a sheet does on files that it has not seen.

use rayon::prelude::*;

use super::ultra;
use crate::frame::Compressor;
use crate::methods::Level;
use crate::model::Model;
use crate::sheet::FullSheet;

/// Sizes at the default level of files that were held out of a sheet trained for the purpose. The
/// final sheet counts them too.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// How many files were held out.
    pub files: usize,
    /// Their size.
    pub original_bytes: u64,
    /// Their size with the sheet, each compressed by itself.
    pub sheet_bytes: u64,
    /// Their size with the base.
    pub base_bytes: Option<u64>,
    /// With [`Options::ultra`](super::Options::ultra), their size with the sheet at [`Level::ULTRA`].
    pub ultra_bytes: Option<u64>,
    /// The same with the base, if that has counted contexts.
    pub base_ultra_bytes: Option<u64>,
}

impl Estimate {
    pub(super) fn new(sheet: FullSheet, base: Option<FullSheet>, files: &[Vec<u8>]) -> Self {
        let base = base.map(|base| {
            let counts = sheet.counts.as_ref().and_then(|_| ultra::counts_of(&base));
            Model::from_full(FullSheet { counts, ..base })
        });
        let model = Model::from_full(sheet);
        let size = |model: &Model, level| {
            let compress = |compressor: &mut Compressor, file: &Vec<u8>| {
                let mut frame = Vec::new();
                compressor.compress_into(file, &mut frame);
                frame.len() as u64
            };
            files.par_iter().map_init(|| Compressor::new(model, level), compress).sum()
        };
        let ultra_size = |model: &Model| model.counts().map(|_| size(model, Level::ULTRA));
        Self {
            files: files.len(),
            original_bytes: files.iter().map(|file| file.len() as u64).sum(),
            sheet_bytes: size(&model, Level::DEFAULT),
            base_bytes: base.as_ref().map(|base| size(base, Level::DEFAULT)),
            ultra_bytes: ultra_size(&model),
            base_ultra_bytes: base.as_ref().and_then(ultra_size),
        }
    }
}
