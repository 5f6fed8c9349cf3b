//! Reads a set of projects, in an order that is the same everywhere and has nothing to do with folders.

use std::fs;
use std::path::{Path, PathBuf};

use twox_hash::XxHash3_64;

use crate::Result;

pub struct File {
    pub path: PathBuf,
    pub text: Vec<u8>,
}

/// The files of each project, by the hash of their text. Twins and binary files are left out.
pub fn read(set: &str) -> Result<Vec<Vec<File>>> {
    let folders = fs::read_dir(set)?.map(|entry| Ok(entry?.path()));
    let mut folders: Vec<PathBuf> = folders.collect::<Result<_>>()?;
    folders.sort();
    folders.iter().map(|folder| project(folder)).collect()
}

fn project(folder: &Path) -> Result<Vec<File>> {
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(folder).sort_by_file_name() {
        let entry = entry?;
        if entry.file_type().is_file() {
            files.push(File { text: fs::read(entry.path())?, path: entry.into_path() });
        }
    }
    files.retain(|file| !file.text.contains(&0));
    files.sort_by_cached_key(|file| XxHash3_64::oneshot(&file.text));
    files.dedup_by(|a, b| a.text == b.text);
    Ok(files)
}

/// Each project's first file, then each one's second, and so on, with the project's number.
pub fn in_turns(projects: &[Vec<File>]) -> impl Iterator<Item = (usize, &File)> {
    let turns = projects.iter().map(Vec::len).max().unwrap_or(0);
    (0..turns).flat_map(move |turn| {
        projects
            .iter()
            .enumerate()
            .filter_map(move |(number, files)| Some((number, files.get(turn)?)))
    })
}

/// The files up to the one that fills `room`.
pub fn first<'a>(files: impl Iterator<Item = &'a File>, mut room: usize) -> Vec<&'a File> {
    let mut taken = Vec::new();
    for file in files {
        if room == 0 {
            break;
        }
        room = room.saturating_sub(file.text.len());
        taken.push(file);
    }
    taken
}
