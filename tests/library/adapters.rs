//! Streams and adapters, over readers and writers that are slow or fail.

use std::io::{self, ErrorKind, Read, Write};
use std::num::NonZeroUsize;

use proptest::prelude::*;
use squeeze::{Compressor, Decompressor, Error, Reader, Writer};

use crate::common::*;

/// Moves a few bytes at a time, is often interrupted, and fails once after `fails_after` bytes.
struct Fickle<T> {
    inner: T,
    random: fastrand::Rng,
    fails_after: Option<usize>,
}

impl<T> Fickle<T> {
    fn new(inner: T, seed: u64, fails_after: Option<usize>) -> Self {
        Self { inner, random: fastrand::Rng::with_seed(seed), fails_after }
    }

    fn transfer(
        &mut self,
        most: usize,
        transfer: impl FnOnce(&mut T, usize) -> io::Result<usize>,
    ) -> io::Result<usize> {
        if self.fails_after.take_if(|left| *left == 0).is_some() {
            return Err(ErrorKind::TimedOut.into());
        }
        if self.random.u8(..4) == 0 {
            return Err(ErrorKind::Interrupted.into());
        }
        let len = self.random.usize(1..40).min(most).min(self.fails_after.unwrap_or(most));
        let moved = transfer(&mut self.inner, len)?;
        self.fails_after = self.fails_after.map(|left| left - moved);
        Ok(moved)
    }
}

impl Read for Fickle<&[u8]> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.transfer(buffer.len(), |inner, len| inner.read(&mut buffer[..len]))
    }
}

impl Write for Fickle<Vec<u8>> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.transfer(bytes.len(), |inner, len| inner.write(&bytes[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Would block before every `step` bytes, and before the end and each flush.
struct Stalling<T> {
    inner: T,
    step: usize,
    is_ready: bool,
}

impl<T> Stalling<T> {
    fn new(inner: T, step: usize) -> Self {
        Self { inner, step, is_ready: true }
    }

    fn wait(&mut self) -> io::Result<()> {
        self.is_ready = !self.is_ready;
        if self.is_ready { Ok(()) } else { Err(ErrorKind::WouldBlock.into()) }
    }
}

impl Read for Stalling<&[u8]> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.wait()?;
        self.inner.by_ref().take(self.step as u64).read(buffer)
    }
}

impl Write for Stalling<Vec<u8>> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.wait()?;
        self.inner.write(&bytes[..bytes.len().min(self.step)])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.wait()
    }
}

/// Calls again after each `WouldBlock`.
fn persist<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            result => return result,
        }
    }
}

fn frame_of_two_blocks(compressor: Compressor) -> Vec<u8> {
    let mut writer = Writer::new(compressor, Vec::new());
    writer.write_all(&SAMPLE[..500]).and_then(|()| writer.flush()).unwrap();
    writer.write_all(&SAMPLE[500..]).and_then(|()| writer.finish()).unwrap()
}

const THREADS: NonZeroUsize = NonZeroUsize::new(2).unwrap();

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn short_reads_and_writes_change_nothing(seed: u64, method in 0..5usize, len in 0..SAMPLE.len()) {
        let (mut compressors, mut decompressor) = methods();
        let (mut compressor, text) = (compressors.swap_remove(method), &SAMPLE[..len]);
        let frame = compress(&mut compressor, text);
        let sink = || Fickle::new(Vec::new(), seed, None);

        let (mut streamed, mut restored, mut read) = (sink(), sink(), Vec::new());
        compressor.compress_stream(Fickle::new(text, seed, None), &mut streamed, THREADS).unwrap();
        let source = || Fickle::new(&frame[..], seed, None);
        decompressor.decompress_stream(source(), &mut restored, THREADS).unwrap();
        Reader::new(decompressor, source()).read_to_end(&mut read).unwrap();
        let mut writer = Writer::new(compressor, sink());
        text.chunks(7).for_each(|chunk| writer.write_all(chunk).unwrap());

        prop_assert!(streamed.inner == frame && writer.finish().unwrap().inner == frame);
        prop_assert!(restored.inner == text && read == text);
    }

    #[test]
    fn an_error_is_passed_on_as_it_is(seed: u64, method in 0..5usize, after in 0..200usize) {
        let (mut compressors, mut decompressor) = methods();
        let mut compressor = compressors.swap_remove(method);
        let frame = compress(&mut compressor, SAMPLE);
        let source = |bytes| Fickle::new(bytes, seed, Some(after));
        let sink = || Fickle::new(Vec::new(), seed, Some(after));

        let causes = [
            compressor.compress_stream(source(SAMPLE), io::sink(), THREADS),
            decompressor.decompress_stream(source(&frame), io::sink(), THREADS),
            compressor.compress_stream(SAMPLE, sink(), THREADS),
            decompressor.decompress_stream(&frame[..], sink(), THREADS),
        ].map(Result::unwrap_err);
        prop_assert!(matches!(causes, [Error::Read(_), Error::Read(_), Error::Write(_), Error::Write(_)]));
        prop_assert!(causes.into_iter().all(|cause| io::Error::from(cause).kind() == ErrorKind::TimedOut));

        let mut reader = Reader::new(decompressor, source(&frame));
        prop_assert_eq!(reader.read(&mut [0]).unwrap_err().kind(), ErrorKind::TimedOut);
        prop_assert_eq!(reader.read(&mut [0]).unwrap_err().kind(), ErrorKind::TimedOut);
    }

    #[test]
    fn a_writer_loses_nothing_when_a_flush_is_tried_again(seed: u64, after in 8..200usize) {
        let mut writer = Writer::new(cpp(3), Fickle::new(Vec::new(), seed, Some(after + 1)));
        writer.write_all(SAMPLE).unwrap();
        prop_assert_eq!(writer.flush().unwrap_err().kind(), ErrorKind::TimedOut);
        writer.flush().unwrap();
        writer.write_all(b"more").unwrap();
        let frame = writer.finish().unwrap().inner;
        prop_assert_eq!(decompress(&mut methods().1, &frame).unwrap(), [SAMPLE, b"more"].concat());
    }
}

#[test]
fn an_unfinished_frame_gives_its_flushed_text_and_then_an_error() {
    let mut frame = Vec::new();
    let mut writer = Writer::new(cpp(3), &mut frame);
    writer.write_all(SAMPLE).and_then(|()| writer.flush()).unwrap();
    drop(writer);
    let mut text = Vec::new();
    let error = Reader::new(methods().1, &frame[..]).read_to_end(&mut text).unwrap_err();
    assert_eq!((error.kind(), &text[..]), (ErrorKind::UnexpectedEof, SAMPLE));
}

#[test]
fn streams_of_several_blocks_have_the_same_bytes_every_way() {
    let text = SAMPLE.repeat(3800);
    let (compressors, mut decompressor) = methods();
    for mut compressor in compressors {
        let frame = compress(&mut compressor, &text);
        for threads in [1, 3].map(|threads| threads.try_into().unwrap()) {
            let (mut streamed, mut restored) = (Vec::new(), Vec::new());
            compressor.compress_stream(&text[..], &mut streamed, threads).unwrap();
            decompressor.decompress_stream(&frame[..], &mut restored, threads).unwrap();
            assert!(streamed == frame && restored == text);
        }
        let mut writer = Writer::new(compressor, Vec::new());
        text.chunks(70_001).for_each(|chunk| writer.write_all(chunk).unwrap());
        assert!(writer.finish().unwrap() == frame);
        let mut restored = Vec::new();
        Reader::new(methods().1, &frame[..]).read_to_end(&mut restored).unwrap();
        assert!(restored == text);
    }
}

#[test]
fn a_reader_goes_on_after_would_block_at_any_byte() {
    let frames: Vec<u8> = methods().0.into_iter().flat_map(frame_of_two_blocks).collect();
    let mut decompressor = methods().1.with_limit(5 * SAMPLE.len() as u64);
    for step in [1, 2, 3, 7, 100] {
        let (mut reader, mut text) =
            (Reader::new(decompressor, Stalling::new(&frames[..], step)), vec![]);
        persist(|| reader.read_to_end(&mut text)).unwrap();
        assert!(text == SAMPLE.repeat(5) && reader.get_ref().inner.is_empty());
        decompressor = reader.into_parts().0;
    }
}

#[test]
fn a_reader_that_stalls_gives_only_checked_text_and_then_the_same_error() {
    let frame = frame_of_two_blocks(cpp(3));
    for at in 0..frame.len() {
        let mut flipped = frame.clone();
        flipped[at] ^= 0x10;
        for damaged in [&flipped, &frame[..at]] {
            let Err(expected) = squeeze::decompress(damaged) else { continue };
            let expected = io::Error::from(expected);
            let mut reader = Reader::new(Decompressor::default(), Stalling::new(damaged, 1));
            let mut text = Vec::new();
            for _ in 0..2 {
                let error = persist(|| reader.read_to_end(&mut text)).unwrap_err();
                assert_eq!(
                    (error.kind(), error.to_string()),
                    (expected.kind(), expected.to_string())
                );
                assert!(text.is_empty() || text == SAMPLE[..500], "{at}");
            }
        }
    }
}

#[test]
fn finishing_can_be_tried_again_and_ends_the_text() {
    let mut writer = Writer::new(cpp(3), Stalling::new(Vec::new(), 5));
    writer.write_all(SAMPLE).unwrap();
    assert_eq!(writer.try_finish().unwrap_err().kind(), ErrorKind::WouldBlock);
    assert_eq!(writer.write(b"more").unwrap_err().kind(), ErrorKind::Other);
    persist(|| writer.try_finish()).unwrap();
    persist(|| writer.try_finish()).unwrap();
    let (mut compressor, output) = writer.into_parts();
    assert_eq!(output.inner, compress(&mut compressor, SAMPLE));
}

#[test]
fn adapters_lend_their_streams_and_show_themselves_whatever_those_are() {
    let mut writer = Writer::new(Compressor::words(), Vec::new());
    writer.get_mut().extend(b"before");
    writer.try_finish().unwrap();
    assert!(writer.get_ref().starts_with(b"before\xF9SQ"));
    let mut reader = Reader::new(Decompressor::default(), &writer.get_ref()[..]);
    reader.get_mut().read_exact(&mut [0; 6]).unwrap();
    assert_eq!(reader.read(&mut [0]).unwrap(), 0);

    let writer = Writer::new(Compressor::words(), Box::new(io::sink()) as Box<dyn Write>);
    assert_eq!(format!("{writer:?}"), "Writer { compressor: Compressor(Words), .. }");
    let reader = Reader::new(Decompressor::default(), Box::new(io::empty()) as Box<dyn Read>);
    assert!(format!("{reader:?}").starts_with("Reader { decompressor: Decompressor {"));
}
