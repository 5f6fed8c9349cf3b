//! include/squeeze.h is what cbindgen makes of the source. With WRITE_HEADER set, this writes it.

use std::{env, fs};

const VERSION_MACROS: &str = concat!(
    "\n#define SQUEEZE_VERSION_MAJOR ",
    env!("CARGO_PKG_VERSION_MAJOR"),
    "\n#define SQUEEZE_VERSION_MINOR ",
    env!("CARGO_PKG_VERSION_MINOR"),
    "\n#define SQUEEZE_VERSION_PATCH ",
    env!("CARGO_PKG_VERSION_PATCH"),
    "\n#define SQUEEZE_VERSION_NUMBER \\",
    "\n  (SQUEEZE_VERSION_MAJOR * 10000 + SQUEEZE_VERSION_MINOR * 100 + SQUEEZE_VERSION_PATCH)",
    "\n#define SQUEEZE_VERSION_STRING \"",
    env!("CARGO_PKG_VERSION"),
    "\"",
);

#[test]
fn the_header_is_current() {
    let mut config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    config.after_includes = Some(VERSION_MACROS.into());
    let bindings = cbindgen::Builder::new().with_config(config).with_src("src/lib.rs").generate();
    let mut header = Vec::new();
    bindings.unwrap().write(&mut header);
    if env::var_os("WRITE_HEADER").is_some() {
        fs::write("include/squeeze.h", &header).unwrap();
    }
    assert!(fs::read("include/squeeze.h").unwrap() == header, "run `make -C bindings/c header`");
}
