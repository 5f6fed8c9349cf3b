//! The yardstick: each file by itself, beside the peers, in one process and one thread.
//!
//!     cargo bench --features peers [-- SET | ultra:SET | FILE...]
//!
//! A set of models/packages.tsv, by default cpp-eval, is measured with its language's model. After
//! `ultra:`, it is measured at that level, also cut into short texts. Files are measured with the methods that need no sheet.

mod codecs;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs};

use codecs::Codec;
use squeeze::training::{Options, Trainer};
use squeeze::{BuiltinModel, Compressor, Decompressor, IndexWidth, Language, Level, Model};

/// The codecs take turns at whole passes over the files.
const ROUNDS: usize = 9;
/// A codec that takes longer than this to compress them gets only one pass.
const SLOW: Duration = Duration::from_secs(5);
/// The best time for each batch of files counts, as few whole passes are free of interruptions.
const BATCH_FILES: usize = 20;
const SMALL_FILE: usize = 1024;
const ULTRA_SHARE: usize = 16;
const SHORT_TEXT: usize = 200;

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn fetch(set: &str) -> PathBuf {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/models/corpus.py");
    run(Command::new("python3").args([script, set])).trim_end().into()
}

fn paths(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().map(Result::unwrap);
    entries.filter(|entry| entry.file_type().is_file()).map(walkdir::DirEntry::into_path)
}

/// A dictionary from the zstd program, kept beside the set that it was trained on.
fn dictionary(train: &Path, kind: &str, options: &[&str]) -> Vec<u8> {
    let path = train.with_extension(kind);
    if !path.exists() {
        run(Command::new("zstd").args(options).arg("-r").arg(train).arg("-o").arg(&path));
    }
    fs::read(path).unwrap()
}

fn plain_model(language: &'static Language, train: &Path) -> Model {
    let mut options = Options::new(language);
    options.plain = true;
    let trainer = Trainer::new(options).unwrap();
    paths(train).for_each(|path| _ = trainer.add(0, &fs::read(path).unwrap()));
    Model::from_sheet(trainer.finish(|_| ()).unwrap().sheet.as_bytes()).unwrap()
}

fn sheetless() -> [Codec; 3] {
    [
        codecs::squeeze("words", Compressor::words(), Decompressor::default()),
        codecs::squeeze("lz78", Compressor::lz78(IndexWidth::GROWING), Decompressor::default()),
        codecs::gzip(),
    ]
}

fn with_model(name: &str, model: &Model, level: Level) -> Codec {
    codecs::squeeze(name, Compressor::new(model, level), Decompressor::new(model))
}

fn tuned_zstd(train: &Path) -> Codec {
    let options = ["--train-cover=k=256,d=8", "--maxdict=1048576"];
    codecs::zstd("tuned zstd", 19, &dictionary(train, "tuned", &options))
}

/// On every few files, since all of its codecs are slow; and then on 200 bytes of each of those.
fn ultra(language: &'static Language, set: &str) {
    let (train, eval) = (fetch(&format!("{}-train", language.name())), fetch(set));
    let builtin = Model::builtin(language.name()).unwrap();
    let without_counts = BuiltinModel::named(language.name()).unwrap().sheet();
    let without_counts = Model::from_sheet(without_counts).unwrap();
    let codecs = || {
        vec![
            tuned_zstd(&train),
            with_model("squeeze --ultra", &builtin, Level::ULTRA),
            with_model("the same without counts", &without_counts, Level::ULTRA),
        ]
    };
    let files: Vec<_> = paths(&eval).step_by(ULTRA_SHARE).map(|it| fs::read(it).unwrap()).collect();
    report(&format!("{set}, one file in {ULTRA_SHARE}"), &files, codecs());
    let ends = files.iter().filter_map(|file| file.last_chunk::<SHORT_TEXT>().map(Vec::from));
    report(&format!("their last {SHORT_TEXT} bytes"), &ends.collect::<Vec<_>>(), codecs());
}

fn yardstick(language: &'static Language, set: &str) {
    let name = language.name();
    let (train, eval) = (fetch(&format!("{name}-train")), fetch(set));
    let builtin = Model::builtin(name).unwrap();
    let default = dictionary(&train, "default", &["--train"]);
    let mut all = vec![codecs::zstd("default zstd -3", 3, &default)];
    all.extend(
        [1, 6, 9].map(|level| codecs::zstd(&format!("default zstd -{level}"), level, &default)),
    );
    for level in (1..=9).map(|level| Level::new(level).unwrap()) {
        all.push(with_model(&format!("squeeze -{}", level.get()), &builtin, level));
    }
    all.push(with_model("squeeze --ultra", &builtin, Level::ULTRA));
    all.extend([tuned_zstd(&train), codecs::brotli()]);
    all.push(with_model("plain", &plain_model(language, &train), Level::DEFAULT));
    all.extend(sheetless());
    let files: Vec<_> = paths(&eval).map(|path| fs::read(path).unwrap()).collect();
    report(set, &files, all);
}

struct Row {
    codec: Codec,
    frames: Vec<Vec<u8>>,
    /// To compress, and to decompress.
    times: [Times; 2],
}

/// The best time so far for each batch.
#[derive(Default)]
struct Times(Vec<Duration>);

impl Times {
    fn pass(
        &mut self,
        inputs: &[Vec<u8>],
        output: &mut Vec<u8>,
        mut convert: impl FnMut(&[u8], &mut Vec<u8>),
    ) {
        self.0.resize(inputs.len().div_ceil(BATCH_FILES), Duration::MAX);
        for (batch, best) in inputs.chunks(BATCH_FILES).zip(&mut self.0) {
            let start = Instant::now();
            for input in batch {
                output.clear();
                convert(input, output);
            }
            *best = start.elapsed().min(*best);
        }
    }

    fn total(&self) -> Duration {
        self.0.iter().sum()
    }
}

/// Prints a table whose ratios are to the first codec.
fn report(title: &str, files: &[Vec<u8>], codecs: Vec<Codec>) {
    let output = &mut Vec::with_capacity(2 * files.iter().map(Vec::len).max().unwrap() + 1024);
    let first_pass = |mut codec: Codec| {
        let (mut frames, mut times) = (Vec::new(), <[Times; 2]>::default());
        times[0].pass(files, output, |text, frame| {
            (codec.compress)(text, frame);
            frames.push(frame.clone());
        });
        let mut originals = files.iter();
        times[1].pass(&frames, output, |frame, text| {
            (codec.decompress)(frame, text);
            assert!(originals.next() == Some(text), "{} lost a file", codec.name);
        });
        Row { codec, frames, times }
    };
    let mut rows: Vec<Row> = codecs.into_iter().map(first_pass).collect();
    for _ in 0..ROUNDS {
        for Row { codec, frames, times } in &mut rows {
            if times[0].total() < SLOW {
                times[0].pass(files, output, &mut codec.compress);
            }
            times[1].pass(frames, output, &mut codec.decompress);
        }
    }

    let total: usize = files.iter().map(Vec::len).sum();
    println!("\n{title}: {} files, {total} bytes\n", files.len());
    println!(
        "| | Bytes | Size | Under 1 KiB | Compress MB/s | Decompress MB/s |\n|---|---|---|---|---|---|"
    );
    for row in &rows {
        let size = |below: usize| {
            let pairs = files.iter().zip(&row.frames).filter(|(file, _)| file.len() < below);
            let (from, to) = pairs.fold((0, 0), |(from, to), (file, frame)| {
                (from + file.len(), to + frame.len() + row.codec.overhead)
            });
            (
                to,
                if from == 0 {
                    "-".into()
                } else {
                    format!("{:.2}%", 100.0 * to as f64 / from as f64)
                },
            )
        };
        let [compress, decompress] = [0, 1].map(|way| {
            let (time, peer) = (row.times[way].total(), rows[0].times[way].total());
            let speed = total as f64 / time.as_secs_f64() / 1e6;
            format!("{speed:.1} ({:.2}×)", peer.div_duration_f64(time))
        });
        let ((bytes, all), (_, small)) = (size(usize::MAX), size(SMALL_FILE));
        println!("| {} | {bytes} | {all} | {small} | {compress} | {decompress} |", row.codec.name);
    }
}

fn main() {
    let mut arguments: Vec<String> = env::args().skip(1).filter(|word| word != "--bench").collect();
    if arguments.is_empty() {
        arguments.push("cpp-eval".into());
    }
    for argument in arguments {
        let set = argument.strip_prefix("ultra:").unwrap_or(&argument);
        match set.split_once('-').and_then(|(name, _)| Language::named(name)) {
            Some(language) if set != argument => ultra(language, set),
            Some(language) => yardstick(language, set),
            None => {
                let gzip_first = sheetless().into_iter().rev().collect();
                report(&argument, &[fs::read(&argument).unwrap()], gzip_first);
            }
        }
    }
}
