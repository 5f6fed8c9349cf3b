//! What the `files` module promises beyond the program, whose tests are in tests/archive/program.

#![cfg(feature = "files")]

mod changing;
mod releases;

use std::fs;
use std::io::{Cursor, Read};
use std::ops::ControlFlow;

use squeeze::archive::{Archive, ArchiveWriter, Attributes, Watcher, WriteOptions};
use squeeze::files::{
    Bundle, Cause, Error, Existing, NewFile, Notice, PackOptions, Packer, TarOptions,
    UnpackOptions, unpack, write_tar,
};

fn writer() -> ArchiveWriter<Cursor<Vec<u8>>> {
    ArchiveWriter::new(Cursor::default(), WriteOptions::default()).unwrap()
}

fn finish(writer: ArchiveWriter<Cursor<Vec<u8>>>) -> Archive {
    Archive::new(writer.finish().unwrap().into_inner()).unwrap()
}

/// Each file holds its own name.
fn archive(names: &[&str]) -> Archive {
    let mut writer = writer();
    names.iter().for_each(|name| writer.add(name, Attributes::FILE, name.as_bytes()).unwrap());
    finish(writer)
}

fn tar(names: &[&str]) -> Vec<u8> {
    let (archive, mut tar) = (archive(names), Vec::new());
    write_tar(&archive, archive.members(), &mut tar, &TarOptions::default(), Notice::strict)
        .unwrap();
    tar
}

#[test]
fn a_strict_callback_stops_at_the_first_failure_with_its_error() {
    let (archive, folder) = (archive(&["a/../../x", "b"]), tempfile::tempdir().unwrap());
    let options = UnpackOptions::default();
    let error = unpack(&archive, archive.members(), &folder, &options, Notice::strict).unwrap_err();
    assert!(matches!(error, Error { path: None, cause: Cause::LeadsOut, .. }));
    assert_eq!(error.to_string(), "a/../../x: not unpacked: its name leads out of the folder");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn a_watcher_stops_unpacking_and_no_partial_file_is_left() {
    let archive = archive(&["a"]).with_watcher(Watcher::new(|_| ControlFlow::Break(())));
    let (folder, options) = (tempfile::tempdir().unwrap(), UnpackOptions::default());
    let error = unpack(&archive, archive.members(), &folder, &options, |_| Ok(())).unwrap_err();
    assert!(matches!(error.cause, Cause::Squeeze(squeeze::Error::Cancelled)), "{error}");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn a_new_file_that_is_dropped_or_overtaken_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a");
    let overtaken = NewFile::create(&path, Existing::Refuse).unwrap();
    fs::write(&path, "old").unwrap();
    assert!(matches!(overtaken.finish().unwrap_err().cause, Cause::Exists));
    drop(NewFile::create(&path, Existing::Replace).unwrap());
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_reader_may_give_a_byte_at_a_time_and_its_own_error_comes_back() {
    struct Trickle<'a>(&'a [u8]);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.by_ref().take(1).read(buffer)
        }
    }

    let (tar, options, mut writer) = (tar(&["a", "b"]), PackOptions::default(), writer());
    let mut packer = Packer::new(&mut writer, &options, Notice::strict);
    packer.add_bundle(Bundle::from_reader("slow", Trickle(&tar))).unwrap();
    assert_eq!((packer.packed().members, packer.packed().bytes), (2, 2));

    let folder = fs::File::open(env!("CARGO_MANIFEST_DIR"));
    // Not every system opens a folder, which is here a file that fails to be read.
    let Ok(failing) = folder else { return };
    let error =
        packer.add_bundle(Bundle::from_reader("bad", tar[..512].chain(failing))).unwrap_err();
    assert_eq!((error.path.unwrap(), error.member.unwrap()), ("bad".into(), b"a".into()));
    assert!(matches!(error.cause, Cause::Io(cause) if cause.raw_os_error().is_some()));
}

#[test]
fn an_import_may_keep_a_folder_without_comparing_it() {
    let (folder, options, mut writer) =
        (tempfile::tempdir().unwrap(), PackOptions::default(), writer());
    let files = ["v.tar", "v.zip"].map(|name| folder.path().join(name));
    fs::write(&files[0], tar(&["top/a"])).unwrap();
    fs::write(&files[1], tar(&["top/b"])).unwrap();
    let mut kept = Vec::new();
    let note = |notice: Notice<'_>| match notice {
        Notice::Kept(file, folder) => {
            kept.push((file.to_owned(), folder.to_vec()));
            Ok(())
        }
        other => Notice::strict(other),
    };
    Packer::new(&mut writer, &options, note).import(&files, Existing::Skip).unwrap();
    assert_eq!(kept, [(files[1].clone(), b"v".to_vec())]);
    let names: Vec<_> = finish(writer).members().map(|it| it.unwrap().name().to_vec()).collect();
    assert_eq!(names, [b"v/a"]);
}

#[test]
fn an_error_leads_to_the_systems_by_its_source() {
    use std::error::Error;

    let kind = |error: &dyn Error| Some(error.source()?.downcast_ref::<std::io::Error>()?.kind());
    let opening = squeeze::archive::Archive::open("missing.sqar").unwrap_err();
    let repacking = squeeze::files::repack("missing.sqar", Default::default()).unwrap_err();
    assert_eq!([kind(&opening), kind(&repacking)], [Some(std::io::ErrorKind::NotFound); 2]);
    assert!(squeeze::Error::Truncated.source().is_none());
}
