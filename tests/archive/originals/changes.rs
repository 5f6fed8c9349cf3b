//! What a writer's changes do to originals.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::PathBuf;

use fastrand::Rng;
use squeeze::Error;
use squeeze::archive::Attributes;
use squeeze::files::Existing;

use super::random::{gzip, seeds, tar};
use super::{import, originals};
use crate::common::*;

fn tarball(seed: u64) -> Vec<u8> {
    let members = vec![("top/a.c".into(), source(seed, 900)), ("top/d/b.c".into(), source(0, 900))];
    let random = &mut Rng::with_seed(seed);
    gzip(&tar(&members, random), random)
}

fn on_disk(folder: &tempfile::TempDir, name: &str, bytes: &[u8]) -> [PathBuf; 1] {
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).map(|()| [path]).unwrap()
}

#[test]
fn a_release_cannot_change_in_the_writer_that_imported_it() {
    let (folder, mut writer) = (tempfile::tempdir().unwrap(), writer());
    for name in ["p-1.tgz", "p-2.tgz"] {
        import(&mut writer, &on_disk(&folder, name, &tarball(1)), Existing::Refuse);
    }
    writer.add("other", Attributes::FILE, b"").unwrap();
    for refused in [
        writer.add("p-1/a.c", Attributes::FILE, b""),
        writer.add("./p-1/new.c", Attributes::FILE, b""),
        writer.add_link("p-1", Attributes::FILE, "p-2"),
        writer.add_folder("p-1/", Attributes::FOLDER),
        writer.remove("p-1/d").map(drop),
        writer.rename("p-1", "q").map(drop),
        writer.rename("other", "p-1/other").map(drop),
    ] {
        assert!(
            matches!(refused, Err(Error::HasOriginal { original, .. }) if original == b"p-1.tgz")
        );
    }
    assert_eq!(writer.remove("p-2").unwrap(), 2);
    writer.add("p-2/a.c", Attributes::FILE, b"").unwrap();
    assert!(originals(&finish(writer, &[])) == [("p-1.tgz".into(), tarball(1))]);
}

#[test]
fn the_originals_of_many_pages_are_found() {
    let (folder, mut writer) = (tempfile::tempdir().unwrap(), writer());
    (0..400).for_each(|number| _ = on_disk(&folder, &format!("p-{number}.tgz"), &tarball(1)));
    import(&mut writer, &[&folder], Existing::Refuse);
    let bytes = finish(writer, &[]);
    let (archive, mut writer) = (open(&bytes), appender(&bytes));
    for number in 0..400 {
        let original = archive.find_original(format!("./p-{number}.tgz")).unwrap().unwrap();
        assert_eq!(original.release(), Some(format!("p-{number}").as_bytes()));
        assert!(archive.find_original(format!("p-{number}.tgz/steps")).unwrap().is_none());
        assert_eq!(writer.remove(format!("p-{number}")).unwrap(), 2);
    }
    assert!(!open(&finish(writer, &[])).has_originals());
}

/// After any step, the archive has the originals that a plain map has.
#[test]
fn random_changes_keep_each_original_or_are_refused() {
    for seed in seeds(6) {
        let (mut random, folder) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let (mut bytes, mut model) = (pack(&[]), BTreeMap::<Vec<u8>, Vec<u8>>::new());
        for _ in 0..40 {
            let release = ["p-1", "p-1.1", "p-10", "q"][random.usize(..4)];
            let (name, member) = (format!("{release}.tgz"), format!("{release}/a.c"));
            let (mut writer, has_original) =
                (appender(&bytes), model.contains_key(name.as_bytes()));
            let mut is_refused = false;
            match random.u8(..10) {
                0..4 => {
                    let file = tarball(random.u64(..3));
                    import(&mut writer, &on_disk(&folder, &name, &file), Existing::Replace);
                    model.insert(name.into(), file);
                }
                4 => {
                    writer.add(member, Attributes::FILE, &noise(random.u64(..), 9)).unwrap();
                    is_refused = has_original;
                }
                5 => {
                    writer.remove(member).unwrap();
                    is_refused = has_original;
                }
                6 => {
                    // Member by member, as a sync does.
                    for member in open(&bytes).members_within(release) {
                        writer.remove(member.unwrap().name()).unwrap();
                    }
                    model.remove(name.as_bytes());
                }
                7 => {
                    writer.remove(release).unwrap();
                    model.remove(name.as_bytes());
                }
                8 => {
                    assert_eq!(writer.remove_original(&name).unwrap(), has_original);
                    model.remove(name.as_bytes());
                }
                _ => {
                    bytes =
                        open(&bytes).repack(Cursor::default(), options(2, 1)).unwrap().into_inner();
                    assert_eq!(open(&bytes).format_version(), if model.is_empty() { 2 } else { 4 });
                    writer = appender(&bytes);
                }
            }
            match writer.finish() {
                Err(Error::HasOriginal { .. }) if is_refused => {}
                finished => {
                    assert!(!is_refused, "seed {seed}");
                    bytes = finished.unwrap().into_inner();
                }
            }
            assert!(originals(&bytes) == Vec::from_iter(model.clone()), "seed {seed}");
        }
    }
}
