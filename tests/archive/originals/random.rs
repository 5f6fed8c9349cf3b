//! Random tars, gzips, zips and records. `SQUEEZE_SEEDS` runs more of them.

use std::io::Write;

use fastrand::Rng;
use flate2::write::{DeflateEncoder, GzEncoder};
use flate2::{Compression, Crc};
use squeeze::files::Existing;
use squeeze::files::records::{Listing, Rebuild};

use super::{import, originals};
use crate::common::*;
use crate::second;

pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("SQUEEZE_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap())
}

fn text(random: &mut Rng) -> Vec<u8> {
    let (seed, len) = (random.u64(..4), [0, 1, 512, 3000, 40_000][random.usize(..5)]);
    match random.u8(..4) {
        0 => noise(seed, len / 8),
        1 => vec![b'a'; len],
        _ => source(seed, len),
    }
}

/// Some names come twice, and some are too long for a tar's header.
fn members(random: &mut Rng) -> Files {
    let top = ["", "top/", "./top/"][random.usize(..3)];
    let member = |_| {
        let folder = "d é%/".repeat([0, 1, 17, 50][random.usize(..4)]);
        (format!("{top}{folder}f{}", random.u8(..4)), text(random))
    };
    (0..4).map(member).collect()
}

fn write_in_pieces(out: &mut impl Write, mut text: &[u8], random: &mut Rng) {
    while random.bool() {
        out.write_all(text.split_off(..random.usize(..=text.len())).unwrap()).unwrap();
        out.flush().unwrap();
    }
    out.write_all(text).unwrap();
}

pub fn tar(members: &Files, random: &mut Rng) -> Vec<u8> {
    let mut tar = tar::Builder::new(Vec::new());
    for (name, content) in members {
        let new = [tar::Header::new_gnu, tar::Header::new_ustar, tar::Header::new_old];
        let mut header = new[random.usize(..3)]();
        header.set_size(content.len() as u64);
        header.set_mode([0o644, 0o100755][random.usize(..2)]);
        header.set_uid([0, random.u64(..1 << 40)][random.usize(..2)]);
        header.set_mtime([0, 1_700_000_000, random.u64(..1 << 40)][random.usize(..3)]);
        if random.u8(..4) == 0 {
            let time = format!("{}.{}", random.u32(..), random.u16(..));
            tar.append_pax_extensions([("mtime", time.as_bytes()), ("other", b"\n")]).unwrap();
        }
        tar.append_data(&mut header, name, &content[..]).unwrap();
    }
    let mut tar = tar.into_inner().unwrap();
    tar.resize(tar.len() + [0, 7, 9216][random.usize(..3)], 0);
    tar
}

pub fn gzip(mut text: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut file = Vec::new();
    while !text.is_empty() {
        let len = if random.bool() { text.len() } else { random.usize(..=text.len()) };
        let mut gzip = GzEncoder::new(&mut file, Compression::new(random.u32(..10)));
        write_in_pieces(&mut gzip, text.split_off(..len).unwrap(), random);
        gzip.finish().unwrap();
    }
    file.extend([&b""[..], b"\0\0\0", b"more"][random.usize(..3)]);
    file
}

fn zip(members: &Files, random: &mut Rng) -> Vec<u8> {
    let (two, four) =
        (|it: usize| (it as u16).to_le_bytes(), |it: usize| (it as u32).to_le_bytes());
    let (mut file, mut directory) = (Vec::new(), Vec::new());
    for (name, content) in members {
        let (method, flags, mut data) = (8 * random.usize(..2), 8 * random.usize(..2), Vec::new());
        let mut deflate = DeflateEncoder::new(&mut data, Compression::new(random.u32(..10)));
        write_in_pieces(&mut deflate, content, random);
        deflate.finish().unwrap();
        let (data, mut crc) = (if method == 0 { content } else { &data }, Crc::new());
        crc.update(content);
        let sums = [crc.sum() as usize, data.len(), content.len()].map(four).concat();
        let time = [0x21 << 16, random.usize(..)][random.usize(..2)];
        let extra = [&b""[..], b"UT\x05\0\x01\0\0\0\x60", b"zz\x01\0z"][random.usize(..3)];
        let start = [&two(20)[..], &two(flags), &two(method), &four(time)].concat();
        let lengths = [two(name.len()), two(extra.len())].concat();
        let (name, mode) = (name.as_bytes(), four([0o100644, 0o755][random.usize(..2)] << 16));
        let place = [&[0; 6][..], &mode, &four(file.len())].concat();
        let central = [b"PK\x01\x02\x14\x03", &start[..], &sums, &lengths, &place, name, extra];
        directory.insert(random.usize(..=directory.len()), central.concat());
        let stated = if flags == 0 { &sums[..] } else { &[0; 12] };
        file.extend([b"PK\x03\x04", &start[..], stated, &lengths, name, extra, data].concat());
        if flags != 0 {
            file.extend([[&b"PK\x07\x08"[..], b""][random.usize(..2)], &sums].concat());
        }
    }
    let (count, directory) = (two(directory.len()), directory.concat());
    let place = [four(directory.len()), four(file.len())].concat();
    let before = [&b""[..], b"#!/bin/sh\n"][random.usize(..2)];
    [before, &file, &directory, b"PK\x05\x06\0\0\0\0", &count, &count, &place, b"\x02\0hi"].concat()
}

#[test]
fn any_tar_gzip_or_zip_comes_back_from_its_members() {
    for seed in seeds(40) {
        let (random, folder) = (&mut Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let members = members(random);
        let files = [
            ("a-1.tar", tar(&members, random)),
            ("a-2.tgz", gzip(&tar(&members, random), random)),
            ("a-3.zip", zip(&members, random)),
        ];
        let mut bytes = pack(&[]);
        for (name, file) in &files {
            let (path, mut writer) = (folder.path().join(name), appender(&bytes));
            std::fs::write(&path, file).unwrap();
            import(&mut writer, &[path], Existing::Refuse);
            bytes = finish(writer, &[]);
        }
        assert!(originals(&bytes) == files.map(|(name, file)| (name.into(), file)), "seed {seed}");
        let archive = open(&bytes);
        // A gzip is kept whole if that is smaller, as it may be at the lowest levels.
        for name in ["a-1.tar", "a-3.zip"] {
            assert!(!archive.find_original(name).unwrap().unwrap().is_whole(), "seed {seed}");
        }
    }
}

/// With no miss, what comes out is the predictor's alone. So this pins every hash and setting.
#[test]
fn the_predictor_is_the_one_that_the_format_states() {
    let varint =
        |number: usize| [number as u8 | 128, (number >> 7) as u8 | 128, (number >> 14) as u8];
    for seed in seeds(48) {
        let random = &mut Rng::with_seed(seed);
        let (mut text, mut corrections) = (Vec::new(), vec![0]);
        for is_last in [0, 0, 0, 1] {
            let skewed = (0..9000).map(|_| random.u32(..).leading_zeros() as u8).collect();
            let block =
                [source(seed, 30_000), skewed, self::text(random)][random.usize(..3)].clone();
            let (coding, has_parse) =
                (random.u8(..5).min(2), text.is_empty() || random.u8(..4) == 0);
            corrections.extend((random.u8(..8) == 0).then_some(6));
            corrections.push(64 | u8::from(has_parse) << 3 | coding << 1 | is_last);
            corrections.extend(varint(block.len()));
            if has_parse {
                let [good, lazy, nice] = [(); 3].map(|()| [4, 9, 32, 258][random.usize(..4)]);
                let [reach, too_far] = [(); 2].map(|()| [300, 32505, 32768][random.usize(..3)]);
                let (kind, depth) = ((seed as usize + text.len()) % 24, 4 << random.usize(..9));
                corrections
                    .extend([kind, good, lazy, nice, depth, reach, too_far].map(varint).concat());
            }
            if coding == 2 {
                corrections.extend([random.u8(..4), 0, 0, 0, 0]);
            }
            text.extend(block);
        }
        let steps = format!("g r{}", text.len());
        let expected = second::rebuild(&[], &corrections, &text, steps.as_bytes()).unwrap();
        let (listing, size, mut made) = (Listing::default(), expected.len() as u64, Vec::new());
        let (corrections, rest) = (&mut &corrections[..], &mut &text[..]);
        Rebuild::new(steps.as_bytes(), corrections, rest, &listing, size, &mut made).run().unwrap();
        assert!(made == expected, "seed {seed}");
        let mut decoded = flate2::write::DeflateDecoder::new(Vec::new());
        decoded.write_all(&made[..made.len() - 8]).unwrap();
        assert!(decoded.finish().unwrap() == text, "seed {seed}");
    }
}
