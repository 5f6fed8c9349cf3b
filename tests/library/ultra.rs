//! The level ultra, and the watchers that long work needs.

use std::io::{Read, Write};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::{Arc, LazyLock, Mutex};
use std::thread;

use squeeze::{
    BuiltinModel, Compressor, Decompressor, Error, Level, Method, Model, Reader, Watcher, Writer,
};

use crate::common::*;

/// Source that never changes.
static SOURCE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let tar = include_bytes!("../sizes/sources.tar").iter().copied();
    tar.filter(|byte| (1..128).contains(byte)).take(120_000).collect()
});

fn ultra() -> Compressor {
    Compressor::new(&Model::builtin("cpp").unwrap(), Level::ULTRA)
}

fn method(frame: &[u8]) -> Method {
    squeeze::list_frames(frame).next().unwrap().unwrap().method
}

/// A frame that gives its text back.
fn frame_of(text: &[u8]) -> Vec<u8> {
    let frame = compress(&mut ultra(), text);
    assert!(squeeze::decompress(&frame).unwrap() == text);
    frame
}

/// Keeps what it is told, and stops once that is more than `most` bytes.
fn watcher(most: u64) -> (Watcher, Arc<Mutex<Vec<u64>>>) {
    let (told, caller) = (Arc::new(Mutex::new(Vec::new())), thread::current().id());
    let kept = Arc::clone(&told);
    let watch = move |bytes| {
        assert_eq!(thread::current().id(), caller);
        let mut told = kept.lock().unwrap();
        told.push(bytes);
        if told.iter().sum::<u64>() > most {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    (Watcher::new(watch), told)
}

fn take_sum(told: &Mutex<Vec<u64>>) -> usize {
    told.lock().unwrap().drain(..).sum::<u64>() as usize
}

#[test]
fn it_is_above_level_9_and_has_no_number_to_ask_for() {
    assert!(Level::ULTRA > Level::SMALLEST);
    assert!(matches!(Level::new(Level::ULTRA.get()), Err(Error::InvalidLevel(10))));
}

#[test]
fn source_is_clearly_smaller_than_at_level_9_however_it_is_saved() {
    let frame = frame_of(&SOURCE);
    assert_eq!(method(&frame), Method::Counted);
    assert!(100 * frame.len() < 85 * compress(&mut cpp(9), &SOURCE).len(), "{}", frame.len());
    for twin in [with_crlf(&SOURCE), in_utf16(&SOURCE)] {
        assert!(100 * frame_of(&twin).len() < 101 * frame.len());
    }
}

#[test]
fn nothing_is_larger_than_at_level_9() {
    let digits = noise(300_000).iter().map(|byte| b'0' + byte % 64).collect();
    let short = [0, 1, 100, 3000].map(|len| SOURCE[..len].to_vec());
    for text in short.into_iter().chain([noise(300), noise(70_000), digits, vec![0; 300_000]]) {
        assert!(frame_of(&text).len() <= compress(&mut cpp(9), &text).len(), "{}", text.len());
    }
}

#[test]
fn packed_data_is_stored_and_found_again() {
    let (packed, source) = (noise(128 << 10), &SOURCE[..32 << 10]);
    let size = frame_of(&[&packed, source, &packed].concat()).len();
    let without_counts = Model::from_sheet(BuiltinModel::CPP.sheet()).unwrap();
    let alone = compress(&mut Compressor::new(&without_counts, Level::ULTRA), source);
    assert!(size < packed.len() + alone.len() + 200, "{size}");
    // The head of so long a payload takes five bytes.
    assert_eq!(frame_of(&noise(17 << 20)).len(), (17 << 20) + 21);
}

#[test]
fn a_short_block_among_others_is_coded_as_at_level_9() {
    let [mixed, adaptive] = [ultra(), cpp(9)].map(|compressor| {
        let mut writer = Writer::new(compressor, Vec::new());
        writer.write_all(SAMPLE).and_then(|()| writer.flush()).unwrap();
        writer.finish().unwrap()
    });
    // Its form and its size take three bytes.
    assert_eq!((method(&mixed), mixed.len()), (Method::Mixing, adaptive.len() + 3));
    assert_eq!(squeeze::decompress(&mixed).unwrap(), SAMPLE);
}

#[test]
fn a_block_that_needs_too_much_memory_is_refused_by_its_header() {
    let header =
        [&b"\xF9SQ\x16"[..], &compress(&mut cpp(3), b"")[4..8], b"\x15\x80\x80\x80\x10\0\0\0\0"]
            .concat();
    let with = |limit| decompress(&mut Decompressor::default().with_memory_limit(limit), &header);
    assert!(
        matches!(with(100 << 20), Err(Error::NeedsMemory { needed, limit: 104_857_600 }) if needed >> 20 == 178)
    );
    assert!(matches!(with(256 << 20), Err(Error::Truncated)));
}

#[test]
fn a_watcher_is_told_of_every_byte_once() {
    let (watcher, told) = watcher(u64::MAX);
    let (compressors, decompressor) = methods();
    let (mut decompressor, text) = (decompressor.with_watcher(watcher.clone()), with_crlf(&SOURCE));
    for compressor in compressors.into_iter().chain([cpp(9), ultra()]) {
        let (mut compressor, mut frame) = (compressor.with_watcher(watcher.clone()), Vec::new());
        compressor.try_compress_into(&text, &mut frame).unwrap();
        assert_eq!(take_sum(&told), text.len());
        decompress(&mut decompressor, &frame).unwrap();
        assert_eq!(take_sum(&told), text.len());
    }
}

#[test]
fn a_watcher_hears_of_other_threads_on_the_calling_one() {
    let ((watcher, told), text) = (watcher(u64::MAX), SAMPLE.repeat(16_000));
    let (mut frame, threads) = (Vec::new(), NonZeroUsize::new(3).unwrap());
    cpp(1).with_watcher(watcher.clone()).compress_stream(&text[..], &mut frame, threads).unwrap();
    assert_eq!(take_sum(&told), text.len());
    let mut decompressor = Decompressor::default().with_watcher(watcher);
    decompressor.decompress_stream(&frame[..], std::io::sink(), threads).unwrap();
    assert_eq!(take_sum(&told), text.len());
}

#[test]
fn a_watcher_stops_the_work_inside_a_block() {
    let (watcher, told) = watcher(0);
    for (compressor, text) in [(ultra(), SOURCE.to_vec()), (cpp(9), SAMPLE.repeat(3000))] {
        let (mut compressor, mut frame) = (compressor.with_watcher(watcher.clone()), vec![7]);
        assert!(matches!(compressor.try_compress_into(&text, &mut frame), Err(Error::Cancelled)));
        assert!(frame == [7] && take_sum(&told) < text.len() / 2);
        // It is fit for more, and this call cannot be stopped.
        assert!(squeeze::decompress(&compress(&mut compressor, &text)).unwrap() == text);
    }

    let frame = frame_of(&SOURCE);
    let mut reader = Reader::new(Decompressor::default().with_watcher(watcher), &frame[..]);
    let error = reader.read_to_end(&mut Vec::new()).unwrap_err();
    assert!(matches!(error.downcast(), Ok(Error::Cancelled)) && take_sum(&told) < SOURCE.len() / 2);
}

#[test]
fn a_watcher_is_asked_between_the_passes_over_one_segment() {
    let digits: Vec<u8> = noise(200_000).iter().map(|byte| b'0' + byte % 64).collect();
    let (watcher, told) = watcher(u64::MAX);
    cpp(9).with_watcher(watcher).try_compress_into(&digits, &mut Vec::new()).unwrap();
    assert!(told.lock().unwrap().iter().take_while(|&&bytes| bytes == 0).count() >= 4);
}

#[test]
fn a_write_that_is_stopped_takes_nothing() {
    let (is_first, text) = (Mutex::new(true), SAMPLE.repeat(2000));
    let stop_once = move |_| match std::mem::take(&mut *is_first.lock().unwrap()) {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let mut writer =
        Writer::new(Compressor::words().with_watcher(Watcher::new(stop_once)), Vec::new());
    assert!(matches!(writer.write(&text).unwrap_err().downcast(), Ok(Error::Cancelled)));
    writer.write_all(&text).unwrap();
    assert!(squeeze::decompress(&writer.finish().unwrap()).unwrap() == text);
}

#[test]
fn an_automatic_compressor_chooses_alike_for_a_stream() {
    let mut compressor = Compressor::default();
    for text in [&SOURCE[..], b"def main(): return None\n", b""] {
        let mut frame = Vec::new();
        compressor.compress_stream(text, &mut frame, NonZeroUsize::MIN).unwrap();
        assert_eq!(frame, squeeze::compress(text, Level::DEFAULT));
    }
}
