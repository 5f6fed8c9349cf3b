//! `--list`: a row for each compressed file.

use std::collections::BTreeSet;
use std::path::Path;

use crate::arguments::Arguments;
use crate::common::failure::{About, Result};
use crate::common::output::print;
use crate::common::terminal::{Escaped, percent};
use crate::input::Input;
use crate::models::label;

fn print_row([method, model, compressed, original, ratio, name]: [&str; 6]) -> Result<()> {
    print(
        format!("{method:8} {model:17} {compressed:>12} {original:>12} {ratio:>7}  {name}\n")
            .as_bytes(),
    )
}

pub fn print_heading() -> Result<()> {
    print_row(["method", "model", "compressed", "original", "ratio", "name"])
}

pub fn print_file(path: &Path, arguments: &Arguments) -> Result<()> {
    let input = Input::open(path, arguments)?;
    let (mut methods, mut models, mut compressed, mut original) =
        (BTreeSet::new(), BTreeSet::new(), 0, 0);
    for frame in squeeze::list_frames(input.reader) {
        let frame = frame.about(input.name)?;
        methods.insert(frame.method.to_string());
        models.insert(frame.model.map_or("-".into(), label));
        compressed += frame.compressed_bytes;
        original += frame.original_bytes;
    }
    let joined = |names: BTreeSet<String>| Vec::from_iter(names).join(",");
    print_row([
        &joined(methods),
        &joined(models),
        &compressed.to_string(),
        &original.to_string(),
        &percent(compressed, original),
        &Escaped::path(input.name).to_string(),
    ])
}
