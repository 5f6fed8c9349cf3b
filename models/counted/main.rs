//! Makes the built-in tables of counted contexts, and fits the networks. `models/counted.py` runs it.
//!
//!     counted table SET LINES OUTPUT
//!     counted weights ONE_TABLE TWO_TABLES [LANGUAGE TABLE SET]...
//!
//! A set is a folder with one folder a project. Only basic floating-point operations and `libm` are
//! used, in a fixed order, so every machine gives the same bytes.

#![allow(dead_code, unused_imports, reason = "the library's modules are borrowed whole")]

mod fit;
mod record;
mod sets;

#[path = "../../src/coding"]
mod coding {
    pub mod cpu;
    pub mod simd;
}
mod error {
    pub use squeeze::{Error, Result};
}
#[path = "../../src/methods"]
mod methods {
    pub mod mixing {
        pub mod arithmetic;
        pub mod contexts;
        pub mod counted;
        pub mod indent;
        pub mod logistic;
        pub mod matches;
        pub mod mixer;
        pub mod tree;
        pub mod vectors;
        #[cfg(target_arch = "x86_64")]
        pub mod x86;
    }
}
#[path = "../../src/training"]
mod training {
    pub mod contexts;
    pub mod lexer;
}

use std::{env, fs};

use methods::mixing::counted::predictor::{ROWS_WITH_ONE, ROWS_WITH_TWO};
use methods::mixing::counted::table::Line;
use record::Lesson;
use sets::File;
use training::contexts::{Settings, Text, count};
use training::lexer::{Keep, Source, readers, strip};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A shipped table holds only what this many projects share.
const MIN_PROJECTS: u32 = 3;
/// How much of each language the first network is fitted on, and how much of that also with the
/// next language's table, as a file in a tar may be.
const LANGUAGE_BYTES: usize = 2_500_000;
const STRANGER_BYTES: usize = 150_000;
/// The second network sees this many of a language's projects. Of each, at most this much is
/// counted, and this much of the rest is predicted.
const OWN_PROJECTS: usize = 3;
const OWN_COUNTED_BYTES: usize = 3_000_000;
const OWN_PREDICTED_BYTES: usize = 350_000;
/// About what a sheet of the default size has room for.
const OWN_LINES: usize = 1 << 16;

static NO_TABLE: [Line; 1] = [[0; _]];

struct Language {
    name: String,
    table: Vec<Line>,
    projects: Vec<Vec<File>>,
}

fn table(set: &str, most_lines: usize) -> Result<Vec<Line>> {
    let projects = sets::read(set)?;
    let texts: Vec<Text> = sets::in_turns(&projects)
        .map(|(source, file)| Text { source: source as u32, bytes: &file.text })
        .collect();
    let settings = Settings { min_sources: MIN_PROJECTS, most_lines, most_bytes: usize::MAX };
    Ok(count(&texts, settings, &|| true)?.table(most_lines))
}

fn general_lessons(languages: &[Language]) -> Vec<Lesson<'_>> {
    let mut lessons = Vec::new();
    for (language, next) in languages.iter().zip(languages.iter().cycle().skip(1)) {
        for (table, room) in [(&language.table, LANGUAGE_BYTES), (&next.table, STRANGER_BYTES)] {
            let files = sets::in_turns(&language.projects).map(|(_, file)| file);
            lessons.push(Lesson {
                general: table,
                own: Vec::new(),
                files: sets::first(files, room),
            });
        }
    }
    lessons
}

/// Half of a project is counted, with and without its comments and strings, and the other half is
/// predicted. Now and then there is no general table, as with `train --base none`.
fn own_lessons(languages: &[Language]) -> Result<Vec<Lesson<'_>>> {
    let mut lessons = Vec::new();
    for language in languages {
        let projects = language.projects.iter().filter(|files| files.len() >= 10);
        for files in projects.take(OWN_PROJECTS) {
            for (half, keeps) in [false, true].into_iter().enumerate() {
                let part = |start: usize, room| sets::first(files[start..].iter().step_by(2), room);
                let lex = |file: &File| {
                    let source = Source { text: &file.text, is_cut: false };
                    let keep = Keep { comments: keeps, strings: keeps };
                    strip(readers(&language.name, Some(&file.path)), keep, source)
                };
                let lexed: Vec<_> = part(half, OWN_COUNTED_BYTES).into_iter().map(lex).collect();
                let texts = (0..).zip(&lexed).map(|(source, bytes)| Text { source, bytes });
                let settings =
                    Settings { min_sources: 2, most_lines: OWN_LINES, most_bytes: usize::MAX };
                lessons.push(Lesson {
                    general: if lessons.len() % 9 == 8 { &NO_TABLE } else { &language.table },
                    own: count(&texts.collect::<Vec<_>>(), settings, &|| true)?.table(OWN_LINES),
                    files: part(1 - half, OWN_PREDICTED_BYTES),
                });
            }
        }
    }
    Ok(lessons)
}

fn weights(outputs: [&str; 2], languages: &[[&str; 3]]) -> Result<()> {
    let read = |&[name, table, set]: &[&str; 3]| {
        let table = fs::read(table)?.as_chunks().0.to_vec();
        Ok(Language { name: name.into(), table, projects: sets::read(set)? })
    };
    let languages: Vec<_> = languages.iter().map(read).collect::<Result<_>>()?;

    let general = record::record::<ROWS_WITH_ONE>(&general_lessons(&languages));
    let first = fit::Model::new(ROWS_WITH_ONE).fitted(&general.decisions);
    fs::write(outputs[0], [general.plan, first.to_bytes()].concat())?;
    drop(general.decisions);

    let own = record::record::<ROWS_WITH_TWO>(&own_lessons(&languages)?);
    let second = first.with_rows(ROWS_WITH_TWO).fitted(&own.decisions);
    Ok(fs::write(outputs[1], [own.plan, second.to_bytes()].concat())?)
}

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["table", set, lines, output] => {
            Ok(fs::write(output, table(set, lines.parse()?)?.as_flattened())?)
        }
        ["weights", one, two, ref languages @ ..] => weights([one, two], languages.as_chunks().0),
        _ => Err("see the opening of models/counted/main.rs".into()),
    }
}
