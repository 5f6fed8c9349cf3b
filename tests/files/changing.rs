//! An archive's file is changed whole, or not at all.

use std::fs;

use squeeze::archive::{Archive, Attributes, WriteOptions};
use squeeze::files::{ArchiveFile, Cause, Existing};

#[test]
fn an_append_that_is_dropped_is_cut_off_and_gives_up_the_lock() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.sqar");
    let mut file = ArchiveFile::append_or_create(&path, WriteOptions::default()).unwrap();
    file.writer().add("a.c", Attributes::FILE, b"int a;\n").unwrap();
    let grown = file.commit().unwrap();
    let before = fs::read(&path).unwrap();
    assert_eq!(grown, before.len() as u64);

    let mut file = ArchiveFile::append(&path, WriteOptions::default()).unwrap();
    // So long a file is written as it is read.
    file.writer().add("long", Attributes::FILE, &vec![b'\n'; 33 << 20]).unwrap();
    assert!(file.file().metadata().unwrap().len() > grown);
    let second = ArchiveFile::append(&path, WriteOptions::default()).unwrap_err();
    assert!(matches!(second.cause, Cause::Squeeze(squeeze::Error::Locked)), "{second}");
    drop(file);
    assert_eq!(fs::read(&path).unwrap(), before);

    let mut file = ArchiveFile::append_or_create(&path, WriteOptions::default()).unwrap();
    file.writer().add("b.c", Attributes::FILE, b"int b;\n").unwrap();
    assert_eq!(file.commit().unwrap(), fs::metadata(&path).unwrap().len() - grown);
    assert_eq!(Archive::open(&path).unwrap().len(), 2);
}

#[test]
fn a_new_archive_takes_its_name_only_when_it_is_committed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.sqar");
    drop(ArchiveFile::create(&path, Existing::Refuse, WriteOptions::default()).unwrap());
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);

    fs::write(&path, "").unwrap();
    let file = ArchiveFile::append_or_create(&path, WriteOptions::default()).unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"");
    file.commit_synced().unwrap();
    assert!(Archive::open(&path).unwrap().is_empty());
}
