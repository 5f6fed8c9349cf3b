//! The trainer as a library: names, samples that are drawn apart, and cancelling.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use squeeze::training::{Intake, MixedTrainer, Options, Trainer, join};
use squeeze::{Compressor, Decompressor, Error, Language, Level, Model};

fn options(language: &str, plain: bool) -> Options {
    let mut options = Options::new(Language::named(language).unwrap());
    (options.base, options.plain, options.min_count) = (None, plain, 1);
    options
}

fn trainer(language: &str, plain: bool) -> Trainer {
    Trainer::new(options(language, plain)).unwrap()
}

fn sheet(trainer: Trainer) -> String {
    trainer.finish(|_| ()).unwrap().sheet
}

fn files() -> impl Iterator<Item = (u32, Vec<u8>)> {
    let sample = include_str!("../fixtures/sample.cpp");
    let file = move |n: u32| format!("// {n}\n{}", sample.replace("argc", &format!("a{}", n % 50)));
    (0..80).map(move |n| (n % 3, file(n).into_bytes()))
}

#[test]
fn every_kind_of_code_has_a_lexer() {
    for language in Language::known() {
        let trainer = trainer(language.name(), true);
        trainer.add(0, b"<?php seen = \"SECRET\"");
        let sheet = sheet(trainer);
        assert!(sheet.contains("seen"), "{}", language.name());
        assert_eq!(sheet.contains("SECRET"), !language.is_code(), "{}", language.name());
    }
}

#[test]
fn a_name_tells_the_dialect_and_with_none_every_dialect_is_safe() {
    let words = |name: Option<&str>, text: &[u8]| {
        let trainer = trainer("js", true);
        match name {
            Some(name) => trainer.add_found(0, name.as_ref(), text),
            None => trainer.add(0, text),
        };
        let sheet = sheet(trainer);
        ["between", "quoted"].map(|word| sheet.contains(word))
    };
    assert_eq!(words(Some("a.ts"), b"a = <p>between; b = '</p>quoted'"), [true, false]);
    assert_eq!(words(Some("a.tsx"), b"a = <p>between</p>; b = 'quoted'"), [false, false]);
    assert_eq!(words(None, b"a = <p>between</p>"), [false, false]);
    assert_eq!(words(None, b"a = <T>b; c = '</T>quoted'"), [false, false]);
}

#[test]
fn a_file_of_another_kind_is_skipped_unless_it_is_named_code() {
    let (trainer, xml) = (trainer("js", true), b"<?xml version='1.0'?><TS>SECRET</TS>");
    assert_eq!(trainer.add_found(0, "a.py".as_ref(), b"a"), Intake::OtherKind);
    assert_eq!(trainer.add_found(0, "de.ts".as_ref(), xml), Intake::OtherKind);
    assert_eq!(trainer.add_named(0, "de.ts".as_ref(), xml), Intake::OtherKind);
    assert_eq!(trainer.add(0, xml), Intake::OtherKind);
    assert_eq!(trainer.add_named(0, "a.py".as_ref(), b"seen # SECRET"), Intake::Whole);
    let sheet = sheet(trainer);
    assert!(sheet.contains("seen") && !sheet.contains("SECRET"));
}

#[test]
fn merged_samples_give_the_same_sheet_however_the_files_are_shared_out() {
    for plain in [true, false] {
        let whole = trainer("cpp", plain);
        files().for_each(|(project, file)| _ = whole.add(project, &file));
        let expected = whole.finish(|_| ()).unwrap();
        for count in [1, 7, 100] {
            let parts: Vec<_> = (0..count).map(|_| trainer("cpp", plain)).collect();
            files()
                .zip(parts.iter().cycle())
                .for_each(|((project, file), it)| _ = it.add(project, &file));
            let merged = trainer("cpp", plain);
            parts.iter().rev().for_each(|part| merged.merge(&part.sample()).unwrap());
            assert!(format!("{:?}", merged.finish(|_| ()).unwrap()) == format!("{expected:?}"));
        }
    }
}

#[test]
fn a_bad_sample_is_refused_and_adds_nothing() {
    let (source, target) = (trainer("cpp", true), trainer("cpp", true));
    source.add(0, b"int a;");
    let sample = source.sample();
    let is_refused =
        |it: &Trainer, bytes: &[u8]| matches!(it.merge(bytes), Err(Error::InvalidSample(_)));
    for at in 0..sample.len() {
        let mut flipped = sample.clone();
        flipped[at] ^= 1;
        assert!(is_refused(&target, &flipped) && is_refused(&target, &sample[..at]), "{at}");
    }
    assert!(matches!(target.finish(|_| ()), Err(Error::NothingToTrainOn)));

    let mut with_comments = options("cpp", true);
    with_comments.comments = true;
    for other in [with_comments, options("c", true), options("cpp", false)] {
        assert!(is_refused(&Trainer::new(other).unwrap(), &sample));
    }
}

#[test]
fn a_training_stops_in_the_round_after_it_is_cancelled() {
    let trainer = trainer("cpp", false);
    files().for_each(|(project, file)| _ = trainer.add(project, &file));
    let (rounds, is_cancelled) = (AtomicUsize::new(0), AtomicBool::new(false));
    let progress = |_| is_cancelled.store(rounds.fetch_add(1, Relaxed) >= 2, Relaxed);
    let outcome = trainer.finish_unless(progress, || is_cancelled.load(Relaxed));
    assert!(matches!(outcome, Err(Error::Cancelled)));
    assert_eq!(rounds.into_inner(), 3);
}

#[test]
fn a_mixed_tree_gives_each_languages_own_sheet_also_through_samples() {
    let python =
        |n: u32| format!("def get_{n}(self, key):\n    return self.items[key]\n").repeat(9);
    let mut tree: Vec<_> = files().take(4).map(|(_, text)| ("a.cpp", text)).collect();
    tree.extend((0..4).map(|n| ("a.py", python(n).into_bytes())));
    tree.extend([("a.go", b"package main\n".into()), ("a.md", python(0).repeat(99).into())]);
    let mixed = || MixedTrainer::new(|language| options(language.name(), false));
    let merged = mixed();
    for some in tree.chunks(3) {
        let drawn = mixed();
        some.iter().for_each(|(name, text)| _ = drawn.add_found(0, name.as_ref(), text));
        merged.merge(&drawn.sample()).unwrap();
    }
    assert!(matches!(merged.merge(&trainer("cpp", false).sample()), Err(Error::InvalidSample(_))));
    let parts = merged.finish_unless(|_| (), || false).unwrap();
    assert_eq!(Vec::from_iter(parts.iter().map(|part| part.language.name())), ["cpp", "python"]);
    for part in &parts {
        let alone = trainer(part.language.name(), false);
        tree.iter().for_each(|(name, text)| _ = alone.add_found(0, name.as_ref(), text));
        assert!(sheet(alone) == part.sheet);
    }

    let model = Model::from_sheet(join(&parts).unwrap().as_bytes()).unwrap();
    assert_eq!(model.id(), parts[0].id);
    assert_eq!(model.part_for(Some("a.py".as_ref()), b"").id(), parts[1].id);
    assert_eq!(model.part_for(Some("a.go".as_ref()), b"").id(), parts[0].id);
    let (text, mut frame, mut restored) = (python(7), Vec::new(), Vec::new());
    Compressor::new(&model, Level::DEFAULT).compress_into(text.as_bytes(), &mut frame);
    assert_eq!(frame[4..8], parts[1].id.0.to_le_bytes());
    Decompressor::new(&model).decompress_into(&frame, &mut restored).unwrap();
    assert_eq!(restored, text.as_bytes());
}
