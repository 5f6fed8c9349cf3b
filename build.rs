//! Compiles each sheet in models/ into the tables that `src/model/builtin.rs` includes.
//!
//! `NAME.freq` is the newest model of that name; `NAME.ANYTHING.freq` is one that it replaced.
//! A `.counts` file beside a sheet is its table of counted contexts.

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
use std::{env, fs, thread};

use sheet::{Counts, Sheet, Table};
use tables::grams;
use tables::images::{self, Image};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// Writes a table in the target's byte order, and returns the expression that includes it.
fn include(name: String, Image { mut bytes, width }: Image) -> Result<String> {
    if (env::var("CARGO_CFG_TARGET_ENDIAN")? == "big") != cfg!(target_endian = "big") {
        bytes.chunks_mut(width).for_each(<[u8]>::reverse);
    }
    fs::write(Path::new(&env::var("OUT_DIR")?).join(&name), bytes)?;
    Ok(format!(r#"&Aligned(*include_bytes!(concat!(env!("OUT_DIR"), "/{name}")))"#))
}

/// The expression for the counted contexts that lie beside a sheet, if any do.
fn counts(sheet: &Path, stem: &str) -> Result<String> {
    let path = sheet.with_extension("counts");
    if !path.try_exists()? {
        return Ok("None".into());
    }
    let bytes = fs::read(path)?;
    let (lines @ [_, ..], []) = bytes.as_chunks() else {
        return Err("its table of counts is not whole lines".into());
    };
    let id = Counts::new(Table::new(lines), None).id.0;
    let table = include(format!("{stem}.counts"), Image { bytes, width: 1 })?;
    Ok(format!("Some((ModelId({id}), {table}))"))
}

struct Compiled {
    /// Rust items, among them `MODEL_{index}`.
    items: String,
    gram_shares: Vec<f64>,
    newest_name: Option<String>,
}

fn compile(index: usize, path: &Path) -> Result<Compiled> {
    let text = fs::read(path)?;
    let Sheet::Full(sheet) = Sheet::parse(&text)? else {
        return Err("a built-in model needs a full sheet".into());
    };
    let stem = path.file_stem().and_then(|stem| stem.to_str()).ok_or("the name is not UTF-8")?;
    let name = stem.split('.').next().unwrap_or(stem);
    let table = |(number, image)| include(format!("{stem}.{number}"), image);
    let tables = images::lay_out(&sheet).into_iter().enumerate().map(table);
    let tables = tables.collect::<Result<Vec<_>>>()?.join(", ");
    let fields = [
        format!("index: {index}"),
        format!("name: {name:?}"),
        format!("id: ModelId({})", sheet.id().0),
        format!("is_newest: {}", name == stem),
        format!("tokens: {}", sheet.tokens.len()),
        format!("sheet_bytes: {}", text.len()),
        format!("tables: TABLES_{index}"),
        format!("counts: &COUNTS_{index}"),
    ];
    // A static, so that the list of all models and the constant share one copy of the tables.
    let mut items = format!("static TABLES_{index}: &[Image] = &[{tables}];\n");
    items +=
        &format!("static COUNTS_{index}: Option<(ModelId, Image)> = {};\n", counts(path, stem)?);
    let fields = fields.join(", ");
    items += &format!("const MODEL_{index}: BuiltinModel = BuiltinModel {{ {fields} }};\n");
    if name == stem {
        let constant = format!("pub const {}: &'static Self", name.to_uppercase());
        let doc = format!("/// The newest `{name}` model.");
        items += &format!("impl BuiltinModel {{\n{doc}\n{constant} = &MODEL_{index};\n}}\n");
    }
    let newest_name = (name == stem).then(|| name.into());
    Ok(Compiled { items, gram_shares: grams::shares(&sheet), newest_name })
}

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=models");
    let folder = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("models");
    let entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut paths: Vec<PathBuf> = entries.collect::<Result<_>>()?;
    paths.retain(|path| path.extension().is_some_and(|suffix| suffix == "freq"));
    paths.sort();

    // A build script is not optimised, and the whole library waits for it.
    let results: Vec<_> = thread::scope(|scope| {
        let start = |(index, path)| scope.spawn(move || compile(index, path));
        let threads: Vec<_> = paths.iter().map(PathBuf::as_path).enumerate().map(start).collect();
        threads.into_iter().map(|thread| thread.join().expect("no panic")).collect()
    });

    let (mut items, mut models, mut sheets) = (String::new(), String::new(), String::new());
    let (mut shares, mut names) = (Vec::new(), Vec::new());
    for (index, (path, result)) in paths.iter().zip(results).enumerate() {
        let compiled = result.map_err(|cause| format!("{}: {cause}", path.display()))?;
        items += &compiled.items;
        models += &format!("MODEL_{index}, ");
        let in_project = Path::new("/").join(path.strip_prefix(env::var("CARGO_MANIFEST_DIR")?)?);
        sheets +=
            &format!(r#"include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), {in_project:?})), "#);
        shares.push(compiled.gram_shares);
        names.push(compiled.newest_name);
    }
    items += &format!("pub(super) const MODEL_COUNT: usize = {};\n", paths.len());
    items += &format!("static MODELS: [BuiltinModel; MODEL_COUNT] = [{models}];\n");
    items += &format!("pub(super) static NEWEST_NAMES: [Option<&str>; MODEL_COUNT] = {names:?};\n");
    items += &format!("static SHEETS: [&[u8]; MODEL_COUNT] = [{sheets}];\n");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("models.rs"), items)?;
    fs::write(out.join("grams"), grams::costs(&shares))?;
    Ok(())
}
