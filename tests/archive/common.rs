//! What the tests share.

use std::io::Cursor;
use std::num::NonZeroUsize;

use squeeze::Level;
use squeeze::archive::{Archive, ArchiveWriter, Attributes, Kind, Member, WriteOptions};

pub const SAMPLE: &[u8] = include_bytes!("../fixtures/sample.cpp");

pub type Files = Vec<(String, Vec<u8>)>;
pub type Writer = ArchiveWriter<Cursor<Vec<u8>>>;

/// Lines that many files share, among lines of made-up names that are this file's own.
pub fn source(seed: u64, len: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut word = || (0..9).map(|_| random.lowercase()).collect::<String>();
    let words: Vec<String> = (0..12).map(|_| word()).collect();
    let lines: Vec<&[u8]> = SAMPLE.split_inclusive(|&byte| byte == b'\n').collect();
    let mut text = Vec::new();
    while text.len() < len {
        text.extend(lines[random.usize(..lines.len())..].iter().take(6).copied().flatten());
        let (name, value) = (&words[random.usize(..words.len())], random.u16(..));
        text.extend(format!("  int {name} = {value};\n").bytes());
    }
    text.truncate(len);
    text
}

/// Lines that differ from each other, so that only a delta or a copy makes them small.
pub fn lines(seed: u64, count: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let line = |_| format!("    value_{:x} = compute({});\n", random.u64(..), random.u32(..));
    (0..count).map(line).collect::<String>().into_bytes()
}

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// In the order of their names. 200 files fill enough blocks to get a history.
pub fn tree(files: u64) -> Files {
    let file = |number| (format!("src/{:03}/f{number:05}.cpp", number / 20), source(number, 4000));
    (0..files).map(file).collect()
}

pub fn options(level: u8, threads: usize) -> WriteOptions {
    let mut options = WriteOptions::default();
    options.level = Level::new(level).unwrap();
    options.threads = NonZeroUsize::new(threads).unwrap();
    options
}

pub fn writer() -> Writer {
    ArchiveWriter::new(Cursor::default(), options(1, 2)).unwrap()
}

pub fn appender(bytes: &[u8]) -> Writer {
    ArchiveWriter::append(open(bytes), Cursor::new(bytes.to_vec()), options(1, 2)).unwrap()
}

pub fn finish(mut writer: Writer, files: &[(String, Vec<u8>)]) -> Vec<u8> {
    files.iter().for_each(|(name, text)| writer.add(name, Attributes::FILE, text).unwrap());
    writer.finish().unwrap().into_inner()
}

pub fn pack(files: &[(String, Vec<u8>)]) -> Vec<u8> {
    finish(writer(), files)
}

pub fn open(bytes: &[u8]) -> Archive {
    Archive::new(bytes.to_vec()).unwrap()
}

pub fn unpack(archive: &Archive) -> squeeze::Result<Files> {
    let read = |member| Ok((archive.read(&member)?, member));
    let named =
        |(text, member): (_, Member)| (String::from_utf8_lossy(member.name()).into_owned(), text);
    archive.members().map(|member| member.and_then(read).map(named)).collect()
}

/// The archive is sound, and has just these files.
#[track_caller]
pub fn assert_holds(bytes: &[u8], files: &[(String, Vec<u8>)]) {
    let archive = open(bytes);
    archive.verify(|member, cause| panic!("{member:?}: {cause}")).unwrap();
    assert!(unpack(&archive).unwrap() == files);
}

/// All that an archive keeps of a member.
#[derive(Clone, PartialEq)]
pub struct Entry {
    pub name: Vec<u8>,
    pub kind: &'static str,
    pub mode: u64,
    pub time: (i64, u64),
    /// A file's content, or a link's target.
    pub data: Vec<u8>,
}

pub fn entries(bytes: &[u8]) -> squeeze::Result<Vec<Entry>> {
    let archive = Archive::new(bytes.to_vec())?;
    archive.verify(|_, _| ())?;
    let entry = |member: Member| {
        let (mode, time) = (member.attributes().mode(), member.attributes().modified());
        let (kind, data) = match member.target() {
            Some(target) => ("link", target.to_vec()),
            None if member.kind() == Kind::Folder => ("folder", Vec::new()),
            None => ("file", archive.read(&member)?),
        };
        let time = (time.seconds(), time.nanoseconds().into());
        Ok(Entry { name: member.name().into(), kind, mode: mode.into(), time, data })
    };
    archive.members().map(|member| entry(member?)).collect()
}
