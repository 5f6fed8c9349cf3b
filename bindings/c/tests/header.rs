//! include/squeeze.h is what cbindgen makes of the source. With WRITE_HEADER set, this writes it.

use std::{env, fs};

#[test]
fn the_header_is_current() {
    let config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    let bindings = cbindgen::Builder::new().with_config(config).with_src("src/lib.rs").generate();
    let mut header = Vec::new();
    bindings.unwrap().write(&mut header);
    if env::var_os("WRITE_HEADER").is_some() {
        fs::write("include/squeeze.h", &header).unwrap();
    }
    assert!(fs::read("include/squeeze.h").unwrap() == header, "run `make -C bindings/c header`");
}
