//! What many appends cost the archive, the next append, and a read.

use std::io::Cursor;

use squeeze::archive::{ArchiveWriter, Attributes};

use super::*;
use crate::reading::Counted;

#[test]
fn two_thousand_adds_of_one_line_cost_in_proportion() {
    for new_folder in [false, true] {
        let (mut text, mut bytes, mut costs) = (lines(1, 400), pack(&[]), Vec::new());
        let name = |number| format!("{}/a.c", if new_folder { number } else { 0 });
        for number in 0..2000 {
            text = edited(&text, 37 * number, &format!("    changed_in({number});"));
            let (archive, source) = Counted::open(bytes.clone());
            let before = bytes.len();
            let mut writer =
                ArchiveWriter::append(archive, Cursor::new(bytes), options(1, 1)).unwrap();
            writer.add(name(number), Attributes::FILE, &text).unwrap();
            bytes = finish(writer, &[]);
            costs.push([(bytes.len() - before) as u64, source.take().0]);
        }
        for measure in [0, 1] {
            let sum = |adds: &[[u64; 2]]| adds.iter().map(|add| add[measure]).sum::<u64>();
            let (early, late) = (sum(&costs[200..700]), sum(&costs[1500..]));
            assert!(2 * late < 3 * early, "{early} and then {late}");
        }
        assert!(bytes.len() < 900_000, "{}", bytes.len());
        let archive = open(&bytes);
        assert!(archive.read(&archive.find(name(1999)).unwrap().unwrap()).unwrap() == text);
        archive.verify(|_, _| ()).unwrap();
    }
}

#[test]
fn a_read_takes_a_bounded_number_of_chunks_after_any_number_of_adds() {
    let (mut text, mut bytes) = (lines(1, 3000), pack(&[]));
    for number in 0..300 {
        let new = String::from_utf8(lines(number as u64 + 2, 3)).unwrap();
        text = edited(&text, 37 * number, new.trim_end());
        bytes = finish(appender(&bytes), &[("a.c".into(), text.clone())]);
        let (archive, source) = Counted::open_near(bytes.clone());
        assert!(source.take().0 <= 1 + 3 * 7);
        let member = archive.find("a.c").unwrap().unwrap();
        assert!(source.take().0 <= 65);
        assert!(archive.read(&member).unwrap() == text);
        // The books, and the blocks of a file that would fill two.
        assert!(source.take().0 <= 64 + 48 + 2 * 2);
    }
    assert!(bytes.len() < 4 * pack(&[("a.c".into(), text)]).len());
}

#[test]
fn a_series_costs_little_more_than_its_first_release_and_less_when_repacked() {
    let releases = releases(80);
    let (one, each) = (pack(&releases[0]), add_each(&releases));
    let together = repacked(&each);
    assert!(each.len() < one.len() + 79 * 450, "{} beside {}", each.len(), one.len());
    assert!(together.len() < one.len() + 79 * 200, "{} beside {}", together.len(), one.len());
    for bytes in [each, together] {
        assert_holds(&bytes, &releases.concat());
        assert!(crate::second::read(&bytes) == crate::common::entries(&bytes).ok());
        for release in [0, 40, 79] {
            assert!(finish(appender(&bytes), &releases[release]) == bytes);
        }
    }
}
