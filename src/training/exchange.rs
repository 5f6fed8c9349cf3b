//! A sample as bytes, so that samples can be drawn apart and merged.
//!
//! The bytes last only as long as a job: another release lexes differently, and refuses them. They
//! are a signature, the settings, the cutoff, the files and a checksum, with 64-bit numbers and
//! lengths. The sample of a mixed tree is a signature, a census, such a sample for each language,
//! and a checksum.

use std::collections::BTreeMap;

use twox_hash::XxHash3_64;

use super::census::Tally;
use super::sample::{File, Sample};
use super::{Census, Options};
use crate::error::{Error, Result};

const SIGNATURE: &[u8] = b"squeeze sample\n";
const MIXED_SIGNATURE: &[u8] = b"squeeze samples\n";
const UNSUITED: Error =
    Error::InvalidSample("it was drawn with other options, or by another release");
const DAMAGED: Error = Error::InvalidSample("it is damaged or cut short");

/// All that a lexed text depends on, beside its file.
fn settings(options: &Options) -> String {
    let Options { language, comments, strings, plain, .. } = options;
    format!("{} {} {comments} {strings} {plain}", env!("CARGO_PKG_VERSION"), language.name())
}

struct Writer(Vec<u8>);

impl Writer {
    fn number(&mut self, number: u64) {
        self.0.extend_from_slice(&number.to_le_bytes());
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.0.extend_from_slice(bytes);
    }

    fn flag(&mut self, flag: bool) {
        self.0.push(flag.into());
    }
}

pub fn write(sample: &Sample, options: &Options) -> Vec<u8> {
    let mut writer = Writer(SIGNATURE.to_vec());
    writer.bytes(settings(options).as_bytes());
    writer.flag(sample.cutoff.is_some());
    sample.cutoff.into_iter().for_each(|cutoff| writer.number(cutoff));
    for (hash, file) in &sample.files {
        writer.number(file.project.into());
        writer.number(file.copies.into());
        writer.bytes(&file.text);
        let original = sample.held_out.get(hash);
        writer.flag(original.is_some());
        original.into_iter().for_each(|original| writer.bytes(original));
    }
    writer.number(XxHash3_64::oneshot(&writer.0));
    writer.0
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn number<Number: TryFrom<u64>>(&mut self) -> Result<Number> {
        let number;
        (number, self.0) = self.0.split_first_chunk().ok_or(DAMAGED)?;
        u64::from_le_bytes(*number).try_into().or(Err(DAMAGED))
    }

    fn bytes(&mut self) -> Result<&'a [u8]> {
        let len = self.number()?;
        self.0.split_off(..len).ok_or(DAMAGED)
    }

    fn flag(&mut self) -> Result<bool> {
        self.0.split_off_first().map(|&flag| flag != 0).ok_or(DAMAGED)
    }
}

pub fn write_mixed(census: &Census, samples: impl Iterator<Item = Vec<u8>>) -> Vec<u8> {
    let mut writer = Writer(MIXED_SIGNATURE.to_vec());
    writer.bytes(env!("CARGO_PKG_VERSION").as_bytes());
    for &Tally { text_files, binary_files, own_bytes, shared_bytes } in &census.0 {
        [text_files, binary_files, own_bytes, shared_bytes]
            .into_iter()
            .for_each(|it| writer.number(it));
    }
    samples.for_each(|sample| writer.bytes(&sample));
    writer.number(XxHash3_64::oneshot(&writer.0));
    writer.0
}

/// What [`write_mixed`] wrote, for that many languages.
pub fn read_mixed(bytes: &[u8], languages: usize) -> Result<(Census, Vec<&[u8]>)> {
    let (mut reader, mut census) = (checked(bytes, MIXED_SIGNATURE)?, Census::default());
    if reader.bytes()? != env!("CARGO_PKG_VERSION").as_bytes() {
        return Err(UNSUITED);
    }
    for Tally { text_files, binary_files, own_bytes, shared_bytes } in &mut census.0 {
        for count in [text_files, binary_files, own_bytes, shared_bytes] {
            *count = reader.number()?;
        }
    }
    Ok((census, (0..languages).map(|_| reader.bytes()).collect::<Result<_>>()?))
}

/// What lies between a signature and a sound checksum.
fn checked<'a>(bytes: &'a [u8], signature: &[u8]) -> Result<Reader<'a>> {
    if !bytes.starts_with(signature) {
        let is_other = [SIGNATURE, MIXED_SIGNATURE].iter().any(|it| bytes.starts_with(it));
        return Err(if is_other {
            UNSUITED
        } else {
            Error::InvalidSample("it was not written by a trainer")
        });
    }
    let (body, checksum) = bytes.split_last_chunk().ok_or(DAMAGED)?;
    if XxHash3_64::oneshot(body) != u64::from_le_bytes(*checksum) {
        return Err(DAMAGED);
    }
    body.get(signature.len()..).map(Reader).ok_or(DAMAGED)
}

/// Adds the files of a sample that [`write`] wrote, or if it fails, none of them.
pub fn merge(sample: &mut Sample, options: &Options, bytes: &[u8]) -> Result<()> {
    let mut reader = checked(bytes, SIGNATURE)?;
    if reader.bytes()? != settings(options).as_bytes() {
        return Err(UNSUITED);
    }
    let cutoff = reader.flag()?.then(|| reader.number()).transpose()?;
    let mut files = BTreeMap::new();
    while !reader.0.is_empty() {
        let (project, copies, text) = (reader.number()?, reader.number()?, reader.bytes()?);
        let original = reader.flag()?.then(|| reader.bytes()).transpose()?;
        files.insert(XxHash3_64::oneshot(text), (project, copies, text, original));
    }

    cutoff.into_iter().for_each(|cutoff| sample.cut_off(cutoff));
    for (hash, (project, copies, text, original)) in files {
        sample.add(hash, File { text: text.to_vec(), project, copies }, original);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::language::Language;

    #[test]
    fn samples_that_overflow_merge_into_what_one_would_hold() {
        let options = Options::new(&Language::all()[0]);
        let mut random = fastrand::Rng::with_seed(1);
        // The first budget overflows in every part, the second only in the whole, and the third
        // leaves more files than are held out.
        for budget in [50_000, 900_000, 2_000_000] {
            let mut whole = Sample::new(budget);
            let mut parts = [(); 3].map(|()| Sample::new(budget));
            for _ in 0..9000 {
                let text = random.u32(..7000).to_string().repeat(random.usize(1..3)).into_bytes();
                let (project, original) = (random.u32(..4), [random.u8(..)]);
                for sample in [&mut whole, &mut parts[random.usize(..3)]] {
                    let file = File { text: text.clone(), project, copies: 1 };
                    sample.add(XxHash3_64::oneshot(&text), file, Some(&original));
                }
            }
            let mut merged = Sample::new(budget);
            for part in &parts {
                merge(&mut merged, &options, &write(part, &options)).unwrap();
            }
            assert!(write(&merged, &options) == write(&whole, &options), "{budget}");
        }
    }
}
