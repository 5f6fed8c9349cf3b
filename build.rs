//! Compiles each sheet in models/ into the tables that `src/model/builtin.rs` includes.
//!
//! `NAME.freq` is the newest model of that name; `NAME.ANYTHING.freq` is one that it replaced.

#![allow(dead_code, unused_imports, reason = "the library's modules are borrowed whole")]

#[path = "src/coding/mod.rs"]
mod coding;
#[path = "src/error.rs"]
mod error;
#[path = "src/id.rs"]
mod id;
#[path = "src/sheet/mod.rs"]
mod sheet;
#[path = "src/model/tables/mod.rs"]
mod tables;
#[path = "src/text"]
mod text {
    pub mod encoding;
}

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

use sheet::Sheet;
use tables::images::{self, Image};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Writes a table in the target's byte order, and returns the expression that includes it.
fn include(name: String, Image { mut bytes, width }: Image) -> Result<String> {
    if (env::var("CARGO_CFG_TARGET_ENDIAN")? == "big") != cfg!(target_endian = "big") {
        bytes.chunks_mut(width).for_each(<[u8]>::reverse);
    }
    let path = Path::new(&env::var("OUT_DIR")?).join(name);
    fs::write(&path, bytes)?;
    Ok(format!("&Aligned(*include_bytes!({path:?}))"))
}

/// The `BuiltinModel` expression for one sheet.
fn compile(path: &Path) -> Result<String> {
    let text = fs::read(path)?;
    let Sheet::Full(sheet) = Sheet::parse(&text)? else {
        return Err("a built-in model needs a full sheet".into());
    };
    let stem = path.file_stem().and_then(|stem| stem.to_str()).ok_or("the name is not UTF-8")?;
    let name = stem.split('.').next().unwrap_or(stem);
    let grams = Image { bytes: tables::grams::costs(&sheet), width: 1 };
    let table = |(index, image)| include(format!("{stem}.{index}"), image);
    let tables = images::lay_out(&sheet).into_iter().enumerate().map(table);
    let fields = [
        format!("name: {name:?}"),
        format!("id: ModelId({})", sheet.id().0),
        format!("is_newest: {}", name == stem),
        format!("tokens: {}", sheet.tokens.len()),
        format!("sheet_bytes: {}", text.len()),
        format!("grams: {}", include(format!("{stem}.grams"), grams)?),
        format!("tables: &[{}]", tables.collect::<Result<Vec<_>>>()?.join(", ")),
    ];
    Ok(format!("BuiltinModel {{ {} }},\n", fields.join(", ")))
}

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=models");
    let folder = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("models");
    let entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut paths: Vec<PathBuf> = entries.collect::<Result<_>>()?;
    paths.retain(|path| path.extension().is_some_and(|suffix| suffix == "freq"));
    paths.sort();

    let (mut models, mut sheets) = (String::new(), String::new());
    for path in &paths {
        models += &compile(path).map_err(|cause| format!("{}: {cause}", path.display()))?;
        sheets += &format!("include_bytes!({path:?}),\n");
    }
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("models.rs"), format!("[{models}]"))?;
    fs::write(out.join("sheets.rs"), format!("[{sheets}]"))?;
    Ok(())
}
