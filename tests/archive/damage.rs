//! Archives that are cut, flipped or forged.

use std::ops::ControlFlow;

use squeeze::archive::{Archive, Query, QueryOptions};
use squeeze::{BuiltinModel, Error};

use crate::common::*;
use crate::forge::{self, Forge, varints};

/// It has blocks, a history and filters, and a page and a root that an append has left unused.
fn appended() -> (Vec<u8>, Files) {
    let mut files: Files =
        (0..4).map(|it| (format!("{it}.cpp"), SAMPLE[it..300].repeat(400))).collect();
    let old = pack(&files);
    files.push(("noise".into(), noise(1, 40)));
    (finish(appender(&old), &files), files)
}

fn matching_lines(archive: &Archive) -> squeeze::Result<usize> {
    let (query, mut lines) = (Query::new(&["include"], QueryOptions::default())?, 0);
    let count = |_: &_, _| {
        lines += 1;
        ControlFlow::Continue(())
    };
    archive.grep(&query, |member| member.name() == b"0.cpp", count).map(|()| lines)
}

#[test]
fn an_archive_that_is_cut_at_any_byte_does_not_open() {
    let (bytes, _) = appended();
    for len in 1..bytes.len() {
        let error = Archive::new(bytes[..len].to_vec()).unwrap_err();
        assert!(matches!(error, Error::ArchiveTruncated { found, .. } if found == len as u64));
    }
    assert!(matches!(Archive::new(vec![]), Err(Error::NotArchive { looks_like: None })));
}

#[test]
fn a_flipped_bit_in_any_byte_is_found_and_never_gives_other_bytes() {
    let (bytes, files) = appended();
    let lines = matching_lines(&open(&bytes)).unwrap();
    for index in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[index] ^= 1 << (index % 8);
        let Ok(archive) = Archive::new(flipped) else { continue };
        assert!(archive.verify(|_, _| ()).is_err(), "byte {index}");
        assert!(unpack(&archive).ok().is_none_or(|found| found == files));
        assert!(matching_lines(&archive).ok().is_none_or(|found| found == lines));
    }
}

#[test]
fn a_damaged_block_loses_only_its_members_until_they_are_added_again() {
    let files = tree(300);
    let mut bytes = pack(&files);
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    let (archive, mut lost) = (open(&bytes), Vec::new());
    assert!(matches!(archive.verify(|it, _| lost.push(it.clone())), Err(Error::Checksum { .. })));
    assert!((20..50).contains(&lost.len()), "{lost:?}");
    for (member, (_, text)) in archive.members().map(Result::unwrap).zip(&files) {
        assert_eq!(archive.read(&member).ok().as_ref(), (!lost.contains(&member)).then_some(text));
    }
    assert!(unpack(&open(&finish(appender(&bytes), &files))).unwrap() == files);
}

#[test]
fn a_damaged_page_loses_only_its_members() {
    let files: Files = (0..1500).map(|number| (format!("{number:04}"), vec![])).collect();
    let mut bytes = pack(&files);
    bytes[72] ^= 1;
    let members: Vec<_> = open(&bytes).members().collect();
    assert!(members[0].is_err() && members[1..].iter().all(Result::is_ok));
    assert_eq!(members.len(), 1001);
}

/// The first error in reading an archive with one block, which has one chunk's method and payload.
fn error_of(model: u32, (method, payload, text_len): (u8, &[u8], u64), page: &[u8]) -> String {
    let mut forge = Forge::new();
    let (block, page) = (forge.chunk(method, payload, text_len, payload), forge.stored(page));
    let bytes = forge.commit(&forge::root(model, None, &[(block, text_len)], (page, 1)));
    Archive::new(bytes)
        .and_then(|it| unpack(&it))
        .map_or_else(|it| it.to_string(), |_| "none".into())
}

#[test]
fn what_an_index_claims_is_checked() {
    let cpp = BuiltinModel::named("cpp").unwrap().id().0;
    for (model, block, size, cause) in [
        (cpp, (0, &b"text"[..], 4), 4, "none"),
        (cpp, (0, b"text", 4), 5, "claims more than the blocks hold"),
        (cpp, (0, b"text", 4), u64::MAX, "claims more than the blocks hold"),
        (cpp, (0, b"text", 1 << 40), 1 << 40, "impossible size"),
        (cpp, (0, b"text", 8 << 20), 4, "another length"),
        (cpp, (1, b"text", 8 << 20), 4, "DEFLATE"),
        (cpp, (5, b"text", 8 << 20), 4, "damaged"),
        (cpp, (9, b"text", 4), 4, "method 9 is unknown"),
        (7, (5, b"\0text", 4), 4, "model 00000007 is unknown"),
    ] {
        let error = error_of(model, block, &forge::page(size));
        assert!(error.contains(cause), "{error}");
    }
    for root in [&[1 << 60][..], &[0, 1 << 60], &[0, 0, 1 << 60], &[1, 1 << 40, 32, 0, 0], &[0; 4]]
    {
        assert!(matches!(
            Archive::new(Forge::new().commit(&varints(root))),
            Err(Error::Damaged(_))
        ));
    }
}

#[test]
fn names_that_expand_without_end_are_refused() {
    let mut forge = Forge::new();
    let shares: Vec<u64> = [0, 1].into_iter().chain(60_001..64_095).collect();
    let names = [&b"a\0"[..], &[b'x'; 60_000], b"\0", &b"x\0".repeat(4094)].concat();
    let page = [varints(&shares), names, vec![1; 4096]].concat();
    let (block, page) = (forge.stored(b"text"), forge.stored(&page));
    let archive = open(&forge.commit(&forge::root(0, None, &[(block, 4)], (page, 4096))));
    assert!(matches!(archive.find("a"), Err(Error::Damaged("a page of the index is malformed"))));
}

#[test]
fn a_filter_of_a_later_kind_lets_everything_through() {
    let mut forge = Forge::new();
    let (block, filters) = (forge.stored(b"include\n"), forge.stored(&[2, 0, 1, 0]));
    let page = forge.stored(&forge::page(8));
    let archive = open(&forge.commit(&forge::root(0, Some(filters), &[(block, 8)], (page, 1))));
    archive.verify(|_, _| ()).unwrap();
    assert_eq!(crate::searching::grep(&archive, "include", QueryOptions::default()).len(), 1);
}
