//! Imports and syncs beside other calls on one writer, and in an archive of many packages.

use std::fs;
use std::io::{self, Cursor};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use squeeze::archive::{Archive, ArchiveWriter, Attributes, ReadAt, WriteOptions};
use squeeze::files::{Cause, Existing, Notice, PackOptions, Packer, Result, TarOptions, write_tar};

use super::{finish, tar, writer};

type Writer = ArchiveWriter<Cursor<Vec<u8>>>;

fn append(bytes: &[u8]) -> Writer {
    let (archive, storage) = (Archive::new(bytes.to_vec()).unwrap(), Cursor::new(bytes.to_vec()));
    ArchiveWriter::append(archive, storage, WriteOptions::default()).unwrap()
}

/// Returns how many members it added.
fn import(writer: &mut Writer, file: &Path, existing: Existing) -> Result<u64> {
    let options = PackOptions::default();
    let mut packer = Packer::new(writer, &options, Notice::strict);
    packer.import(&[file], existing).map(|()| packer.packed().members)
}

fn save(folder: &Path, name: &str, bytes: Vec<u8>) -> PathBuf {
    fs::write(folder.join(name), bytes).unwrap();
    folder.join(name)
}

fn names(writer: Writer) -> Vec<String> {
    finish(writer).members().map(|it| it.unwrap().name().escape_ascii().to_string()).collect()
}

#[test]
fn an_import_sees_what_its_writer_has_added_and_removed() {
    let folder = tempfile::tempdir().unwrap();
    let first = save(folder.path(), "v.tar", tar(&["one/a"]));
    let second = save(folder.path(), "v.zip", tar(&["other/a"]));
    let mut writer = writer();
    assert_eq!(import(&mut writer, &first, Existing::Refuse).unwrap(), 1);
    assert_eq!(import(&mut writer, &first, Existing::Refuse).unwrap(), 0);
    let refused = import(&mut writer, &second, Existing::Refuse).unwrap_err();
    assert!(matches!(refused.cause, Cause::Differs), "{refused}");
    let bytes = writer.finish().unwrap().into_inner();

    let mut writer = append(&bytes);
    writer.remove("v").unwrap();
    assert_eq!(import(&mut writer, &first, Existing::Refuse).unwrap(), 1);
    writer.add("v/b", Attributes::FILE, b"").unwrap();
    assert_eq!(import(&mut writer, &first, Existing::Replace).unwrap(), 1);
    assert_eq!(names(writer), ["v/a"]);
}

#[test]
fn a_sync_keeps_what_its_writer_was_given() {
    let (folder, mut old) = (tempfile::tempdir().unwrap(), writer());
    old.add_folder("d", Attributes::FOLDER).unwrap();
    ["d/gone", "made"].iter().for_each(|name| old.add(name, Attributes::FILE, b"").unwrap());
    let mut writer = append(&old.finish().unwrap().into_inner());
    ["d/new", "made"].iter().for_each(|name| writer.add(name, Attributes::FILE, b"").unwrap());
    let mut options = PackOptions::default();
    (options.directory, options.strip_components) = (folder.path().into(), 1);
    Packer::new(&mut writer, &options, Notice::strict).sync_path(".").unwrap();
    assert_eq!(names(writer), ["d", "d/new", "made"]);
}

struct Counted(Vec<u8>, Arc<AtomicUsize>);

impl ReadAt for Counted {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.1.fetch_add(1, Relaxed);
        self.0.read_exact_at(buffer, offset)
    }
}

#[test]
fn an_import_reads_its_own_package_and_no_more_among_more_others() {
    let mut text = vec![0; 50_000];
    blake3::Hasher::new().finalize_xof().fill(&mut text);
    let (folder, mut release, mut bytes) = (tempfile::tempdir().unwrap(), writer(), Vec::new());
    release.add("top/noise", Attributes::FILE, &[&text[..], b"more"].concat()).unwrap();
    let release = finish(release);
    write_tar(&release, release.members(), &mut bytes, &TarOptions::default(), Notice::strict)
        .unwrap();
    let file = save(folder.path(), "first-1.1.tar", bytes);

    let [few, many] = [30, 300].map(|packages| {
        let mut writer = writer();
        writer.add("first-1.0/noise", Attributes::FILE, &text).unwrap();
        for (package, member) in (0..packages).flat_map(|it| (0..200).map(move |n| (it, n))) {
            writer
                .add(format!("p{package}-1.0/{package}.{member}"), Attributes::FILE, b"")
                .unwrap();
        }
        let (bytes, reads) = (writer.finish().unwrap().into_inner(), Arc::default());
        let archive = Archive::new(Counted(bytes.clone(), Arc::clone(&reads))).unwrap();
        let (size, storage) = (bytes.len(), Cursor::new(bytes));
        let mut writer = ArchiveWriter::append(archive, storage, WriteOptions::default()).unwrap();
        import(&mut writer, &file, Existing::Refuse).unwrap();
        let growth = writer.finish().unwrap().into_inner().len() - size;
        assert!(growth < text.len() / 10, "{growth}");
        reads.load(Relaxed)
    });
    assert!(many <= few + 2, "{few} reads, and then {many}");
}
