//! Originals through the library: golden files, random files, and the writer's rule for releases.

mod changes;
mod random;

use std::io::Read;
use std::path::Path;

use squeeze::archive::Archive;
use squeeze::files::{Existing, Notice, PackOptions, Packer, read_original};

use crate::common::*;
use crate::second;

type Originals = Vec<(Vec<u8>, Vec<u8>)>;

fn import(writer: &mut Writer, files: &[impl AsRef<Path>], existing: Existing) {
    let mut options = PackOptions::default();
    options.exact = true;
    Packer::new(writer, &options, Notice::strict).import(files, existing).unwrap();
}

/// Their names and bytes. The archive must be sound, and the second reader must agree.
fn originals(bytes: &[u8]) -> Originals {
    let (archive, mut made) = (Archive::new(bytes.to_vec()).unwrap(), Vec::new());
    archive.verify(|member, cause| panic!("{member:?}: {cause}")).unwrap();
    for original in archive.originals().map(Result::unwrap) {
        let mut file = Vec::new();
        read_original(&archive, &original).unwrap().read_to_end(&mut file).unwrap();
        made.push((original.name().to_vec(), original.sha256_hex(), file));
    }
    assert!(second::originals(bytes).as_ref() == Some(&made));
    made.into_iter().map(|(name, _, file)| (name, file)).collect()
}

/// `make.py` made the archive, and took the checksums from the files.
#[test]
fn the_files_of_each_encoder_come_back_as_they_always_did() {
    let bytes = include_bytes!("golden.sqar");
    let line = |original: squeeze::archive::Original| {
        assert_eq!(original.is_whole(), original.name().starts_with(b"whole"), "{original:?}");
        format!("{}  {}\n", original.sha256_hex(), original.name().escape_ascii())
    };
    let listed: String = open(bytes).originals().map(Result::unwrap).map(line).collect();
    assert_eq!(listed, include_str!("golden.sha256"));
    assert_eq!(originals(bytes).len(), listed.lines().count());
}

/// The analyser may change, but must stay as good on every encoder.
#[test]
fn the_golden_files_cost_no_more_when_they_are_imported_today() {
    let (golden, folder) = (include_bytes!("golden.sqar"), tempfile::tempdir().unwrap());
    let files = originals(golden);
    for (name, file) in &files {
        std::fs::write(folder.path().join(str::from_utf8(name).unwrap()), file).unwrap();
    }
    let mut writer = writer();
    import(&mut writer, &[&folder], Existing::Refuse);
    let bytes = finish(writer, &[]);
    assert!(originals(&bytes) == files);
    let (today, then) = (open(&bytes).content_bytes(), open(golden).content_bytes());
    assert!(today <= then + 500, "{today} bytes, and {then} in the golden archive");
}
