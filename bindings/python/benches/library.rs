//! The Rust library's side of yardstick.py. It reads the paths of files, up to an empty line, and
//! answers each further line with the seconds of one pass: to compress and to decompress, first
//! keeping every output as a batch call does, and then into one buffer that is used again.

use std::hint::black_box;
use std::time::Instant;
use std::{fs, io};

use squeeze::{Compressor, Decompressor, Level, Model};

fn keeping(
    inputs: &[Vec<u8>],
    mut convert: impl FnMut(&[u8], &mut Vec<u8>),
) -> (Vec<Vec<u8>>, f64) {
    let (start, mut buffer) = (Instant::now(), Vec::new());
    let one = |input: &Vec<u8>| {
        buffer.clear();
        convert(input, &mut buffer);
        buffer.clone()
    };
    (inputs.iter().map(one).collect(), start.elapsed().as_secs_f64())
}

fn dropping(inputs: &[Vec<u8>], mut convert: impl FnMut(&[u8], &mut Vec<u8>)) -> f64 {
    let (start, mut buffer) = (Instant::now(), Vec::new());
    for input in inputs {
        buffer.clear();
        convert(input, black_box(&mut buffer));
    }
    start.elapsed().as_secs_f64()
}

fn main() {
    let mut lines = io::stdin().lines().map(Result::unwrap);
    let paths = lines.by_ref().take_while(|line| !line.is_empty());
    let texts: Vec<_> = paths.map(|path| fs::read(path).unwrap()).collect();
    let mut compressor = Compressor::new(&Model::builtin("cpp").unwrap(), Level::DEFAULT);
    let mut decompressor = Decompressor::default();
    let mut compress = |text: &[u8], frame: &mut _| compressor.compress_into(text, frame);
    let mut decompress =
        |frame: &[u8], text: &mut _| decompressor.decompress_into(frame, text).unwrap();
    for _ in lines {
        let (frames, there) = keeping(&texts, &mut compress);
        let (restored, back) = keeping(&frames, &mut decompress);
        assert!(restored == texts);
        let reused = [dropping(&texts, &mut compress), dropping(&frames, &mut decompress)];
        println!("{there} {back} {} {}", reused[0], reused[1]);
    }
}
