//! The fuzz targets as a program, which `fuzz/run` builds in two ways.
//!
//! Under `--cfg fuzzing`, libFuzzer drives the target that `SQUEEZE_FUZZ` names. In an ordinary
//! build, `fuzz FOLDER` adds that target's seeds to the folder, and checks each file in it once.

#![cfg_attr(fuzzing, no_main)]

mod targets;

use std::sync::LazyLock;
use std::{alloc, env};

use targets::{TARGETS, Target};

/// No block may take more than this. A larger allocation aborts, which counts as a fault.
#[global_allocator]
static ALLOCATOR: cap::Cap<alloc::System> = cap::Cap::new(alloc::System, 128 << 20);

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = env::var("SQUEEZE_FUZZ").unwrap_or_default();
    TARGETS.iter().find(|target| target.name == name).expect("SQUEEZE_FUZZ names a target")
});

#[cfg(fuzzing)]
libfuzzer_sys::fuzz_target!(|input: &[u8]| (TARGET.check)(input));

#[cfg(not(fuzzing))]
fn main() -> std::io::Result<()> {
    use std::fs;

    let folder = std::path::PathBuf::from(env::args_os().nth(1).expect("a folder"));
    fs::create_dir_all(&folder)?;
    for (number, seed) in (TARGET.seeds)().into_iter().enumerate() {
        fs::write(folder.join(format!("seed-{number}")), seed)?;
    }
    for entry in fs::read_dir(folder)? {
        (TARGET.check)(&fs::read(entry?.path())?);
    }
    Ok(())
}
