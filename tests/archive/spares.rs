//! What keeping the roots of a large archive safe costs, and that other readers take it.

use crate::common::*;
use crate::reading::Counted;
use crate::second;
use crate::versions::repacked;

fn spares(bytes: &[u8]) -> usize {
    memchr::memmem::find_iter(bytes, b"\xF9SPR").count()
}

fn note(number: usize) -> Files {
    vec![(format!("note-{number:02}"), lines(number as u64, 2))]
}

#[test]
fn a_spare_costs_a_sector_a_commit_from_a_megabyte_on() {
    let [mut small, mut large] =
        [990_000, 1_000_000].map(|len| pack(&[("a".into(), noise(1, len))]));
    assert_eq!([spares(&small), spares(&large), spares(&repacked(&large))], [0, 1, 1]);
    for number in 0..12 {
        let before = [small.len(), large.len()];
        [small, large] = [small, large].map(|bytes| finish(appender(&bytes), &note(number)));
        let cost = (large.len() - before[1]) - (small.len() - before[0]);
        assert!((4000..=4096).contains(&cost), "{cost}");
    }
    assert_eq!([spares(&small), spares(&large)], [0, 13]);
    assert!(second::read(&large).unwrap() == entries(&large).unwrap());
    let requests = |bytes: &[u8]| Counted::open(bytes.to_vec()).1.take().0;
    assert_eq!(requests(&large), requests(&small));
}

#[test]
fn an_archive_that_grows_large_needs_no_root_without_a_spare() {
    let mut bytes = pack(&[("a".into(), noise(1, 600_000))]);
    for files in [note(0), note(1), vec![("b".into(), noise(2, 600_000))]] {
        bytes = finish(appender(&bytes), &files);
    }
    let (archive, source) = Counted::open(bytes.clone());
    assert_eq!((archive.len(), spares(&bytes)), (4, 1));
    assert_eq!(source.take().0, 2, "the header and one root");
}
