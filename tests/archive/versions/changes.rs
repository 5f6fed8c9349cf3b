//! The ways in which files change between releases, and what each costs.

use std::io::Cursor;

use squeeze::archive::{ArchiveWriter, Attributes, Time};

use super::*;

fn file(name: &str, text: &[u8]) -> (String, Vec<u8>) {
    (name.into(), text.into())
}

/// What adding `second` to an archive of `first` costs.
fn cost(first: &[(String, Vec<u8>)], second: &[(String, Vec<u8>)]) -> usize {
    let old = pack(first);
    let new = finish(appender(&old), second);
    let archive = open(&new);
    for (name, text) in second {
        assert!(archive.read(&archive.find(name).unwrap().unwrap()).unwrap() == *text, "{name}");
    }
    archive.verify(|_, _| ()).unwrap();
    // That of the root's spare does not depend on the files.
    new.len() - old.len() - if new.len() >= 1_000_000 { 4000 } else { 0 }
}

#[test]
fn every_release_comes_back_however_its_files_changed() {
    let (text, crlf) =
        (lines(1, 200), String::from_utf8(lines(1, 200)).unwrap().replace('\n', "\r\n"));
    let versions: [&[u8]; 10] = [
        &text,
        crlf.as_bytes(),
        &text[..text.len() - 1],
        &[&text[..text.len() - 1], b"; more\n", &text[..900]].concat(),
        b"",
        &text,
        &[&noise(1, 3000)[..], &text].concat(),
        &[&noise(1, 2000)[..], b"\0", &text].concat(),
        &text.iter().map(|&byte| if byte == b'\n' { b' ' } else { byte }).collect::<Vec<u8>>(),
        &[b"\xEF\xBB\xBF", &text[..]].concat(),
    ];
    let mut releases: Vec<Files> =
        versions.iter().zip(0..).map(|(it, n)| vec![file(&format!("{n}/a.c"), it)]).collect();
    releases
        .push(vec![file("a/renamed.c", &edited(&text, 3, "x")), file("b/a.c/inner", &text[50..])]);
    for bytes in [add_each(&releases), pack(&releases.concat()), repacked(&add_each(&releases))] {
        assert_holds(&bytes, &releases.concat());
        assert!(crate::second::read(&bytes) == crate::common::entries(&bytes).ok());
    }
}

#[test]
fn a_changed_line_costs_little_under_any_new_name() {
    let others: Files =
        (2..60).map(|it| (format!("v1/src/{it}.c"), lines(it, 300 + 9 * it as usize))).collect();
    let (text, changed) = (lines(1, 500), edited(&lines(1, 500), 250, "changed();"));
    let first = [others, vec![file("v1/src/parser.c", &text)]].concat();
    assert!(cost(&[], &[file("a.c", &changed)]) > 6000);
    for name in
        ["v1/src/parser.c", "v2/src/parser.c", "v2/lib/parser.c", "v2/src/reader.cc", "x/y/z.c"]
    {
        let added = cost(&first, &[file(name, &changed)]);
        assert!(added < 300, "{name}: {added}");
        let together = pack(&[&first[..], &[file(&name.replace("v1", "v3"), &changed)]].concat());
        assert!(
            open(&together).content_bytes() < open(&pack(&first)).content_bytes() + 20,
            "{name}"
        );
    }
}

#[test]
fn one_changed_byte_in_a_long_line_or_in_binary_data_costs_little() {
    let line: Vec<u8> = lines(1, 110_000).into_iter().filter(|&byte| byte != b'\n').collect();
    for mut text in [line, noise(1, 5 << 20)] {
        let first = [file("1/data", &text)];
        text[2_500_000] ^= 1;
        text.insert(1000, b'+');
        assert!(cost(&first, &[file("2/data", &text)]) < 2500);
    }
}

#[test]
fn a_file_that_is_too_long_to_hold_is_compared_as_it_is_read() {
    let mut text = noise(1, 34 << 20);
    let first = [file("1/data", &text)];
    text[20 << 20] ^= 1;
    text.splice(5 << 20..5 << 20, noise(2, 3000));
    let second = [file("2/data", &text)];
    assert!(cost(&first, &second) < 10_000);
    // Here the first is read back from a temporary copy, as a cursor cannot be read.
    let both = [&first[..], &second].concat();
    let bytes = pack(&both);
    assert!(bytes.len() < 35 << 20);
    assert_holds(&bytes, &both);
}

#[test]
fn a_folder_like_another_costs_only_its_differences_also_at_a_new_time() {
    let release = |bytes: &[u8], folder: &str, time: &dyn Fn(i64) -> i64| {
        let mut writer = appender(bytes);
        for number in 0..3000 {
            let attributes =
                Attributes::new(0o644 + (number % 7 == 0) as u32, Time::new(time(number), 0));
            let name = format!("{folder}/{}/{:x}.c", number / 50, number * 7919 % 10_007);
            writer.add(name, attributes, number.to_string().as_bytes()).unwrap();
        }
        finish(writer, &[])
    };
    let first = release(&pack(&[]), "mirror/p-1.9", &|number| number * number);
    let copy = release(&first, "mirror/p-1.10", &|number| number * number);
    let moved = release(&copy, "mirror/p-1.11", &|_| 1_700_000_000);
    assert!(
        first.len() > 20_000 && copy.len() - first.len() < 500 && moved.len() - copy.len() < 600
    );
    assert!(crate::second::read(&moved) == crate::common::entries(&moved).ok());
    let last =
        open(&moved).members_within("mirror/p-1.11").map(|it| it.unwrap().attributes().modified());
    assert!(last.eq([Time::new(1_700_000_000, 0); 3000]));
}

#[test]
fn releases_outlast_the_removal_of_their_base_and_repack_leaves_none_of_its_bytes() {
    let mut releases = releases(4);
    let secret = noise(7, 3000);
    releases[0].push(file("v000/token", &secret));
    releases[0][0].1.extend(b"the_secret_line();\n");
    let bytes = without(&add_each(&releases), "v000");
    assert_holds(&bytes, &releases[1..].concat());
    let has = |bytes: &[u8]| bytes.windows(64).any(|it| it == &secret[100..164]);
    assert!(has(&bytes));

    let repacked = repacked(&bytes);
    assert_holds(&repacked, &releases[1..].concat());
    assert!(!has(&repacked));
    assert!(repacked == super::repacked(&pack(&releases[1..].concat())));
}

#[test]
fn an_archive_of_the_first_format_stays_so_until_it_is_repacked() {
    let releases = releases(3);
    let bytes =
        releases.iter().fold(FIRST_FORMAT.to_vec(), |bytes, files| finish(appender(&bytes), files));
    let bytes = without(&bytes, "v001");
    let left = [&releases[0][..], &releases[2]].concat();
    assert_eq!((open(&bytes).format_version(), bytes[4]), (1, 1));
    assert!(crate::second::read(&bytes).unwrap() == crate::common::entries(&bytes).unwrap());
    assert_holds(&bytes, &left);
    assert_eq!(open(&repacked(&bytes)).format_version(), 2);
    assert_holds(&repacked(&bytes), &left);
}

#[test]
fn a_file_and_a_cursor_get_the_same_bytes() {
    let (files, file) = (releases(5).concat(), tempfile::NamedTempFile::new().unwrap());
    let mut writer = ArchiveWriter::new(file.reopen().unwrap(), options(1, 1)).unwrap();
    files.iter().for_each(|(name, text)| writer.add(name, Attributes::FILE, text).unwrap());
    writer.finish().unwrap();
    let in_memory = ArchiveWriter::new(Cursor::default(), options(1, 3)).unwrap();
    assert!(std::fs::read(&file).unwrap() == finish(in_memory, &files));
}

#[test]
fn archives_that_differ_in_one_byte_of_content_have_other_fingerprints() {
    let fingerprint = |text: &[u8]| open(&pack(&[file("a", text)])).fingerprint();
    assert_eq!(fingerprint(b"one"), fingerprint(b"one"));
    assert_ne!(fingerprint(b"one"), fingerprint(b"onf"));
}

#[test]
fn versions_on_both_sides_of_the_size_of_a_long_file_share_their_text() {
    let text = lines(1, 760_000);
    let version = |(folder, len): (u8, usize)| (format!("v{folder}/log"), text[..len].to_vec());
    let files = [(1, 33_000_000), (2, 34_000_000), (3, 33_500_000)].map(version);
    let (together, each) = (pack(&files), add_each(&files.clone().map(|file| vec![file])));
    let (alone, again) = (pack(&files[1..2]).len(), repacked(&each));
    for bytes in [&together, &each, &again] {
        assert!(bytes.len() < alone + 100_000, "{} beside {alone}", bytes.len());
    }
    assert!(again.len() <= each.len(), "{} beside {}", again.len(), each.len());
    assert_holds(&together, &files);
}
