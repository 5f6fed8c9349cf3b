//! The fuzz target for repairs. An input's first byte says whether the rest is a file to scan, or
//! damage to an archive.

use std::io::Cursor;
use std::sync::LazyLock;

use squeeze::archive::{
    Archive, ArchiveWriter, Attributes, RepairOptions, Repaired, Watcher, WriteOptions, repair,
};
use squeeze::{Error, Level};

use super::archive::resealed;

const SAMPLE: &[u8] = include_bytes!("../tests/fixtures/sample.cpp");
const FIRST_FORMAT: &[u8] = include_bytes!("../tests/archive/golden/good-empty.sqar");
/// An archive may truly hold far more than can be decoded in time.
const MOST_BYTES: u64 = 4 << 20;
const COMMITS: usize = 10;

type Files = Vec<(Vec<u8>, Vec<u8>)>;

/// One of each format.
static ARCHIVES: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
    let empty = ArchiveWriter::new(Cursor::new(Vec::new()), quick()).unwrap().finish().unwrap();
    [empty.into_inner(), FIRST_FORMAT.to_vec()].map(|empty| (0..COMMITS).fold(empty, commit))
});

fn quick() -> WriteOptions {
    let mut options = WriteOptions::default();
    options.level = Level::new(1).unwrap();
    options
}

fn files_of(commit: usize) -> Files {
    let changed =
        [&SAMPLE[..300], format!("int changed_{commit};\n").as_bytes(), &SAMPLE[300..600]].concat();
    vec![(format!("v{commit}/a.cpp").into(), changed), (b"log".into(), vec![commit as u8; 3])]
}

fn commit(bytes: Vec<u8>, number: usize) -> Vec<u8> {
    let mut writer =
        ArchiveWriter::append(Archive::new(bytes.clone()).unwrap(), Cursor::new(bytes), quick())
            .unwrap();
    if number % 4 == 3 {
        writer.remove(format!("v{}", number - 2)).unwrap();
    }
    files_of(number)
        .iter()
        .for_each(|(name, text)| writer.add(name, Attributes::FILE, text).unwrap());
    writer.finish().unwrap().into_inner()
}

pub fn seeds() -> Vec<Vec<u8>> {
    let whole = ARCHIVES.iter().flat_map(|bytes| {
        let cut = &bytes[..bytes.len() - 40];
        [(0, &bytes[..]), (1, bytes), (1, cut)].map(|(part, bytes)| [&[part], bytes].concat())
    });
    let damage =
        (2..6).map(|part| vec![part, 0, 200, 0, 90, 1, 0, 0, 70, 6, 99, 0, 9, 2, 250, 0, 0]);
    whole.chain(damage).collect()
}

pub fn check(input: &[u8]) {
    let Some((part, input)) = input.split_first() else { return };
    match part % 6 {
        0 => drop(mended(input.to_vec(), None)),
        // The input's last byte says where the chunks' right checksums are spoiled again.
        1 => {
            let (mut bytes, place) = (resealed(input.to_vec()), input.last().copied().unwrap_or(0));
            let start = bytes.len() * usize::from(place) / 256;
            bytes.iter_mut().skip(start).take(24).for_each(|byte| *byte = !*byte);
            mended(bytes, None);
        }
        part => damaged(&ARCHIVES[usize::from(part % 2)], part >= 4, input),
    }
}

/// Whatever a repair writes is sound.
fn mended(bytes: Vec<u8>, copy: Option<Vec<u8>>) -> Option<(Files, Repaired)> {
    let (mut options, done) = (RepairOptions::default(), std::sync::atomic::AtomicU64::new(0));
    options.write = quick();
    options.write.watcher = Watcher::new(move |bytes| {
        // Each call counts too, as a slow block tells of no bytes until it is done.
        let done = done.fetch_add(bytes + 256, std::sync::atomic::Ordering::Relaxed);
        if done > MOST_BYTES {
            std::ops::ControlFlow::Break(())
        } else {
            std::ops::ControlFlow::Continue(())
        }
    });
    copy.into_iter().for_each(|copy| options.add_copy("copy", copy));
    let (output, repaired) = match repair(bytes, Cursor::new(Vec::new()), options) {
        Err(cause @ Error::Write(_)) => panic!("{cause}"),
        repaired => repaired.ok()?,
    };
    let archive = Archive::new(output.into_inner()).unwrap();
    archive.verify(|_, _| ()).unwrap();
    assert_eq!(archive.len(), repaired.members);
    let members = archive.members().map(Result::unwrap).filter(|it| it.size() < MOST_BYTES);
    Some((
        members.take(99).map(|it| (it.name().into(), archive.read(&it).unwrap())).collect(),
        repaired,
    ))
}

/// The input is bursts of four bytes each. No file may be wrong, and none missing without a word.
fn damaged(sound: &[u8], has_copy: bool, input: &[u8]) {
    let mut both = [sound.to_vec(), sound.to_vec()];
    for &[kind, high, low, len] in input.as_chunks().0.iter().take(12) {
        let bytes = &mut both[usize::from(has_copy && kind & 4 != 0)];
        let start = bytes.len() * usize::from(u16::from_be_bytes([high, low])) / 65536;
        let burst = start..bytes.len().min(start + usize::from(len));
        match kind % 4 {
            0 => bytes[burst].fill(0),
            1 => bytes[burst].iter_mut().for_each(|byte| *byte ^= kind),
            2 => bytes.truncate(start),
            _ => drop(bytes.drain(burst)),
        }
    }
    let [bytes, copy] = both;
    // With no header, a file that is cut just after a root is a whole archive.
    let has_header = bytes.get(..32) == sound.get(..32);
    let Some((files, repaired)) = mended(bytes, has_copy.then_some(copy)) else { return };
    let ever: Files = (0..COMMITS).flat_map(files_of).collect();
    assert!(files.iter().all(|file| ever.contains(file)));
    if repaired.losses.is_empty() && has_header {
        assert!(files == mended(sound.to_vec(), None).unwrap().0);
    }
}
