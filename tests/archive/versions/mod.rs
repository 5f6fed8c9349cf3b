//! Many releases in one archive: what they cost, and that each comes back.

mod changes;
mod damage;
mod growth;
mod model;
mod searching;
mod steps;

use std::io::Cursor;

use crate::common::*;

/// The text with one of its lines replaced.
pub fn edited(text: &[u8], line: usize, new: &str) -> Vec<u8> {
    let mut lines: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
    let (line, new) = (line % lines.len(), format!("{new}\n"));
    lines[line] = new.as_bytes();
    lines.concat()
}

pub fn in_folder(folder: &str, files: &[(String, Vec<u8>)]) -> Files {
    files.iter().map(|(name, text)| (format!("{folder}/{name}"), text.clone())).collect()
}

/// Releases `v000` and on, each of which changes a line in every seventh of 40 files.
pub fn releases(count: usize) -> Vec<Files> {
    let mut files: Files = (0..40).map(|it| (format!("src/f{it:02}.c"), lines(it, 60))).collect();
    let release = |number: usize| {
        for (_, text) in files.iter_mut().skip(number % 7).step_by(7).filter(|_| number > 0) {
            *text = edited(text, 11 * number, &format!("    changed_in({number}, {});", text[20]));
        }
        in_folder(&format!("v{number:03}"), &files)
    };
    (0..count).map(release).collect()
}

pub fn add_each(releases: &[Files]) -> Vec<u8> {
    releases.iter().fold(pack(&[]), |bytes, files| finish(appender(&bytes), files))
}

pub fn without(bytes: &[u8], name: &str) -> Vec<u8> {
    let mut writer = appender(bytes);
    assert!(writer.remove(name).unwrap() > 0);
    finish(writer, &[])
}

pub fn repacked(bytes: &[u8]) -> Vec<u8> {
    open(bytes).repack(Cursor::default(), options(1, 2)).unwrap().into_inner()
}

pub const FIRST_FORMAT: &[u8] = include_bytes!("../golden/good-empty.sqar");
