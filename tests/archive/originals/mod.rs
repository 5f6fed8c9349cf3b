//! Originals through the library: random files, and the writer's rule for releases.

mod changes;
mod random;

use std::io::Read;
use std::path::Path;

use squeeze::archive::Archive;
use squeeze::files::{Existing, Notice, PackOptions, Packer, read_original};

use crate::common::Writer;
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
