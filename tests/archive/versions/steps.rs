//! Random adds, syncs, removals and repacks, done to an archive and to a plain map. The library's
//! unit tests take them too, with small thresholds.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use squeeze::archive::{ArchiveWriter, Attributes, Time};

use super::{Entry, Writer, finish, lines, noise, open, options};

/// Paths compare part by part, as the archive's names do.
pub type Model = BTreeMap<PathBuf, Entry>;

fn name(random: &mut Rng) -> String {
    let mut name = format!("v{}", random.u8(..12));
    (0..random.u8(1..4)).for_each(|_| name += &format!("/{}", random.u8(..5)));
    name
}

fn changed(text: &[u8], random: &mut Rng) -> Vec<u8> {
    let (mut text, at) = (text.to_vec(), random.usize(..=text.len()));
    let rest = text.len() - at;
    match random.u8(..12) {
        0 => text.clear(),
        1 => text.truncate(at),
        2 => text = noise(random.u64(..3), 2000),
        3 => text.retain(|&byte| byte != b'\n'),
        4 => text.rotate_left(at),
        5 => drop(text.drain(at..at + random.usize(..=rest.min(300)))),
        6 => drop(text.splice(at..at, *b"\nneedle();\n")),
        _ => drop(text.splice(at..at, lines(random.u64(..), random.usize(1..40)))),
    }
    text
}

fn remove(writer: &mut Writer, model: &mut Model, name: &str) {
    let before = model.len();
    model.retain(|path, _| !path.starts_with(name));
    // The writer also counts old members that a newer one is going to displace.
    assert!(writer.remove(name).unwrap() >= (before - model.len()) as u64);
}

fn put(writer: &mut Writer, model: &mut Model, entry: Entry) {
    let path = PathBuf::from(str::from_utf8(&entry.name).unwrap());
    let attributes =
        Attributes::new(entry.mode as u32, Time::new(entry.time.0, entry.time.1 as u32));
    match entry.kind {
        "file" => writer.add(&entry.name, attributes, &entry.data),
        "folder" => writer.add_folder(&entry.name, attributes),
        _ => writer.add_link(&entry.name, attributes, &entry.data),
    }
    .unwrap();
    model.retain(|other, it| {
        let is_above = path.starts_with(other) && it.kind != "folder";
        !(is_above || other.starts_with(&path) && entry.kind != "folder")
    });
    model.insert(path, entry);
}

fn new_entry(random: &mut Rng) -> Entry {
    let (kind, data) = match random.u8(..10) {
        0 => ("folder", Vec::new()),
        1 => ("link", name(random).into()),
        2 if random.u8(..8) == 0 => ("file", lines(random.u64(..8), random.usize(150..700))),
        _ => ("file", lines(random.u64(..8), random.usize(..90))),
    };
    let (mode, time) = (random.u64(0o644..0o646), (random.i64(-1..2), random.u64(..2)));
    Entry { name: name(random).into(), kind, mode, time, data }
}

/// Copies a top folder over another, or over itself, with some changes.
fn release(writer: &mut Writer, model: &mut Model, random: &mut Rng) {
    let Some(first) = random.choice(model.keys()) else { return };
    let (from, to) = (first.iter().next().unwrap().to_owned(), format!("v{}", random.u8(..12)));
    let entries = model.iter().filter_map(|(path, it)| {
        Some((Path::new(&to).join(path.strip_prefix(&from).ok()?), it.clone()))
    });
    let entries: Vec<_> = entries.collect();
    if random.bool() {
        remove(writer, model, &to);
    }
    let time = random.bool().then(|| (random.i64(..), 0));
    for (path, mut entry) in entries {
        entry.name = path.to_str().unwrap().replace('\\', "/").trim_end_matches('/').into();
        entry.time = time.unwrap_or(entry.time);
        match random.u8(..20) {
            0 => continue,
            1 => entry.name.push(b'x'),
            2..8 if entry.kind == "file" => entry.data = changed(&entry.data, random),
            _ => {}
        }
        put(writer, model, entry);
    }
}

pub fn step(bytes: Vec<u8>, model: &mut Model, random: &mut Rng) -> Vec<u8> {
    let mut options = options(random.choice([1, 1, 3, 4]).unwrap(), random.usize(1..3));
    (options.block_bytes, options.filters) = (random.bool().then_some(4096), random.u8(..5) > 0);
    if random.u8(..15) == 0 {
        return open(&bytes).repack(Cursor::default(), options).unwrap().into_inner();
    }
    let mut writer = ArchiveWriter::append(open(&bytes), Cursor::new(bytes), options).unwrap();
    writer.keep_tree();
    for turn in 0..random.u8(1..4) {
        match random.u8(..8) {
            0 if turn == 0 => remove(&mut writer, model, &name(random)[..random.usize(2..5)]),
            0..3 => {
                let top = random.u8(..12);
                for _ in 0..random.u8(..80) {
                    let mut entry = new_entry(random);
                    let slash = entry.name.iter().position(|&byte| byte == b'/').unwrap();
                    entry.name.splice(..slash, format!("v{top}").into_bytes());
                    put(&mut writer, model, entry);
                }
            }
            _ => release(&mut writer, model, random),
        }
    }
    finish(writer, &[])
}
