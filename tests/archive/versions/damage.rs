//! Damage to what many releases share, and recipes that are forged.

use squeeze::archive::Archive;

use super::*;
use crate::forge::{self, Forge, varints};

#[test]
fn any_damaged_byte_in_the_header_or_a_root_is_reported_and_loses_nothing() {
    let (releases, mut bytes, mut roots) = (releases(3), pack(&[]), Vec::new());
    for files in &releases {
        bytes = finish(appender(&bytes), &files[..5]);
        let start = u64::from_le_bytes(*bytes[16..].first_chunk().unwrap()) as usize;
        roots.push(start - (bytes.len() - start).div_ceil(8) - 11..bytes.len());
    }
    let files: Files = releases.iter().flat_map(|files| files[..5].to_vec()).collect();
    for (index, bits) in
        (0..64).chain(roots.into_iter().flatten()).flat_map(|it| [(it, 3), (it, 0xFF)])
    {
        let mut damaged = bytes.clone();
        damaged[index] ^= bits;
        let archive = open(&damaged);
        assert!(archive.verify(|member, _| panic!("{member:?} is lost")).is_err(), "byte {index}");
        assert!(unpack(&archive).unwrap() == files, "byte {index}");
        assert!(unpack(&open(&finish(appender(&damaged), &files[..1]))).unwrap() == files);
    }
}

#[test]
fn a_burst_of_a_sixteenth_of_a_root_is_mended() {
    let files: Files =
        (0..9000).map(|it| (format!("{:x}", it * 2_654_435_761u64), vec![])).collect();
    let bytes = pack(&files);
    let root = u64::from_le_bytes(*bytes[16..].first_chunk().unwrap()) as usize;
    let burst = (bytes.len() - root) / 16;
    assert!(burst > 10);
    for start in root..=bytes.len() - burst {
        let mut damaged = bytes.clone();
        damaged[start..start + burst].fill(0x55);
        assert_eq!(open(&damaged).len(), 9000);
    }
}

#[test]
fn damage_names_exactly_the_members_that_it_loses() {
    let mut releases = releases(9);
    releases[8][3].1 = lines(99, 50);
    let (bytes, files) = (add_each(&releases), releases.concat());
    let mut counts = Vec::new();
    for index in (200..pack(&releases[0]).len())
        .step_by(9000)
        .chain((bytes.len() - 4000..bytes.len()).step_by(23))
    {
        let mut damaged = bytes.clone();
        damaged[index] ^= 1;
        let (archive, mut lost) = (open(&damaged), Vec::new());
        assert!(archive.verify(|member, _| lost.push(member.clone())).is_err());
        for member in archive.members().flatten() {
            let text =
                files.iter().find(|file| file.0.as_bytes() == member.name()).map(|file| &file.1);
            assert!(
                archive.read(&member).ok().as_ref() == text.filter(|_| !lost.contains(&member))
            );
        }
        counts.push(lost.len());
    }
    // The first block serves all but the file that was written anew.
    assert_eq!(counts[0], files.len() - 1);
    assert!(counts.iter().any(|count| (1..20).contains(count)));
}

/// The error in reading and in verifying a member of `size` that the last of these recipes makes.
/// Each is its head and its base's fields, and its steps.
fn error_of(recipes: &[(Vec<u64>, Vec<[u64; 3]>)], size: u64) -> String {
    let heads = recipes.iter().map(|(head, steps)| head[0] + 8 * steps.len() as u64);
    let mut book: Vec<u64> =
        heads.chain(recipes.iter().flat_map(|it| it.0[1..].to_vec())).collect();
    for column in 0..3 {
        book.extend(recipes.iter().flat_map(|(_, steps)| steps).map(|step| step[column]));
    }
    let mut forge = Forge::second();
    let (block, book) = (forge.stored(b"text"), forge.stored(&varints(&book)));
    let count = recipes.len() as u64;
    let page =
        [&b"\0\x01\0a\0"[..], &varints(&[0o644 << 4, size, 33, 2 * (count - 1)]), b"\0\0"].concat();
    let page = forge.stored(&page);
    let root = forge::second_root(&[(block, 4)], None, (book, count), &[(page, 1, 0)]);
    let archive = Archive::new(forge.commit(&root)).unwrap();
    let read = unpack(&archive)
        .map_or_else(|it| it.to_string(), |files| files[0].1.escape_ascii().to_string());
    assert_eq!(archive.verify(|_, _| ()).is_err(), read.contains("damaged"));
    read
}

#[test]
fn recipes_that_circle_run_too_deep_or_multiply_are_refused() {
    let first = (vec![0], vec![[0, 4, 0]]);
    let chain = |count: u32, step: &dyn Fn(u64) -> Vec<[u64; 3]>| {
        let later = (0..count).map(|depth| (vec![2], step(4u64.wrapping_shl(depth))));
        [first.clone()].into_iter().chain(later).collect::<Vec<_>>()
    };
    // The second copy goes back to the base's start.
    let doubling = |size: u64| vec![[0, size, 0], [0, size, 2 * size]];
    for (recipes, size, expected) in [
        (chain(2, &doubling), 16, "texttexttexttext"),
        (chain(127, &|_| vec![[0, 4, 0]]), 4, "text"),
        (chain(128, &|_| vec![[0, 4, 0]]), 4, "chain of recipes is too long"),
        (chain(50, &doubling), 4 << 50, "too many pieces"),
        (chain(1, &doubling), 9, "another size"),
        (chain(1, &|_| vec![[0, 5, 0]]), 5, "malformed"),
        (chain(1, &|_| vec![[0, u64::MAX, 0]]), 5, "malformed"),
        (vec![(vec![2], vec![[0, 4, 0]])], 4, "malformed"),
        // Distances of 0 and of -1, which would lead to itself and to a later recipe.
        (vec![first.clone(), (vec![3, 1], vec![[0, 4, 0]])], 4, "malformed"),
        (vec![(vec![3, 3], vec![[0, 4, 0]]), (vec![2], vec![[0, 4, 0]])], 4, "malformed"),
    ] {
        let error = error_of(&recipes, size);
        assert!(
            error == expected || error.contains("damaged") && error.contains(expected),
            "{error}"
        );
    }
}

#[test]
fn pages_whose_bases_run_too_deep_are_refused() {
    for (depth, is_read) in [(64, true), (65, false)] {
        let mut forge = Forge::second();
        let (block, book) = (forge.stored(b"text"), forge.stored(b""));
        let (mut base, mut page) =
            ([0; 2], forge.stored(&[b"\0\x01", &forge::page(4)[..]].concat()));
        for _ in 0..depth {
            (base, page) = (page, forge.stored(&varints(&[page[0], page[1], 1, 0, 0, 0])));
        }
        let root =
            forge::second_root(&[(block, 4)], None, (book, 0), &[(page, 1, page[1] - base[1])]);
        assert_eq!(open(&forge.commit(&root)).find("a").is_ok(), is_read);
    }
}
