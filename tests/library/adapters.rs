//! Streams and adapters, over readers and writers that are slow or fail.

use std::io::{self, ErrorKind, Read, Write};
use std::num::NonZeroUsize;

use proptest::prelude::*;
use squeeze::{Error, Reader, Writer};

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
        prop_assert!(reader.read(&mut [0]).is_err());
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
