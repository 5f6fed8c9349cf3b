//! Random adds, syncs, removals and repacks beside a plain map, read back in every way.

use std::io::{Cursor, Read};

use fastrand::Rng;

use super::steps::{Model, step};
use super::*;
use crate::archive::{Kind, MemberReader, QueryOptions, Run, Seeking, names};

fn runs(archive: &Archive, query: &Query) -> Vec<Run> {
    let mut runs = Vec::new();
    let found = |_: &Member, run: crate::error::Result<Run>| {
        runs.push(run.unwrap());
        ControlFlow::Continue(())
    };
    archive.grep_once(query, |_| true, found).unwrap();
    runs
}

fn check_reads(archive: &Archive, files: &Files) {
    archive.verify(|member, cause| panic!("{member:?}: {cause}")).unwrap();
    let members = archive.members().map(Result::unwrap).filter(|it| it.kind() == Kind::File);
    let members: Vec<Member> = members.collect();
    let read = |_: &Member, content: &mut MemberReader| {
        let mut text = Vec::new();
        content.read_to_end(&mut text).unwrap();
        text
    };
    let texts = || files.iter().map(|file| &file.1);
    assert!(archive.visit(&members, || read).unwrap().iter().eq(texts()));
    let mut in_order = Vec::new();
    let each = |member: &Member, content: &mut MemberReader| {
        in_order.push(read(member, content));
        ControlFlow::Continue(())
    };
    archive.read_in_order(members.into_iter(), each).unwrap();
    assert!(in_order.iter().eq(texts()));

    for pattern in ["needle", r"^    value_a\w+ =", r"7\);$", r"\d\d    value", "compute"] {
        let query = Query::new(&[pattern], QueryOptions::default()).unwrap();
        assert!(grep(archive, &query) == grep_all(files, &query), "{pattern}");
        for folder in
            files.iter().step_by(7).filter_map(|file| Some(file.0.rsplit_once('/')?.0)).take(3)
        {
            let is_within =
                |file: &&(String, _)| names::is_within(file.0.as_bytes(), folder.as_bytes());
            let within = files.iter().filter(is_within).cloned().collect();
            let found = grep(archive, &query.clone().under(folder));
            assert!(found == grep_all(&within, &query), "{pattern} under {folder}");
        }
        assert!(
            runs(archive, &query) == Shrunk::None.during(|| runs(archive, &query)),
            "{pattern}"
        );
    }
}

#[test]
fn an_archive_holds_what_a_map_does_at_any_thresholds() {
    for seed in seeds(10) {
        let shrunk = if seed % 3 == 0 { Shrunk::All } else { Shrunk::Half(seed) };
        println!("seed {seed}");
        shrunk.during(|| {
            let (mut random, mut model) = (Rng::with_seed(seed), Model::new());
            let mut bytes = if seed % 5 == 4 { FIRST_FORMAT.to_vec() } else { pack(&[]) };
            for number in 0..20 {
                bytes = step(bytes, &mut model, &mut random);
                assert!(entries(&bytes).unwrap().iter().eq(model.values()), "step {number}");
            }
            let files = model.into_values().filter(|it| it.kind == "file");
            let files = files.map(|it| (String::from_utf8(it.name).unwrap(), it.data)).collect();
            let far = Archive::new(Seeking::new(Cursor::new(bytes.clone()))).unwrap();
            far.set_cache_bytes(64 << 10);
            check_reads(&far, &files);
            check_reads(&open(&bytes).with_threads(2.try_into().unwrap()), &files);
        });
    }
}
