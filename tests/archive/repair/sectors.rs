//! Every sector of a small archive of many commits, zeroed and garbled in turn.

use std::collections::BTreeMap;

use squeeze::archive::{Attributes, name_order};

use super::*;
use crate::versions::{FIRST_FORMAT, edited};

/// Releases, changes in place, removals, noise and tiny files. Gives the bytes, and every file that
/// was ever committed.
fn history(seed: u64, mut bytes: Vec<u8>) -> (Vec<u8>, Files) {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut release: Files =
        (0..20).map(|it| (format!("f{it:02}.c"), lines(seed + it, 12))).collect();
    let (mut ever, mut folders) = (Files::new(), Vec::new());
    for commit in 0..22 {
        let (mut writer, new) = (appender(&bytes), random.u64(..));
        let files: Files = match random.u8(..8) {
            0 if folders.len() > 1 => {
                writer.remove(folders.swap_remove(random.usize(..folders.len()))).unwrap();
                Vec::new()
            }
            1 => vec![(format!("noise-{}", commit % 3), noise(new, random.usize(1..6000)))],
            2 => vec![("log".into(), format!("{commit}\n").into())],
            3 => (0..3)
                .map(|it| (format!("work/{}.c", (commit + it) % 5), lines(new ^ it, 40)))
                .collect(),
            _ => {
                for _ in 0..4 {
                    let (_, text) = &mut release[random.usize(..20)];
                    *text = edited(text, random.usize(..99), &format!("    changed({new});"));
                }
                release[random.usize(..20)].1 = lines(new, random.usize(1..150));
                folders.push(format!("v{commit}"));
                release
                    .iter()
                    .map(|(name, text)| (format!("v{commit}/{name}"), text.clone()))
                    .collect()
            }
        };
        bytes = finish(writer, &files);
        ever.extend(files);
    }
    (bytes, ever)
}

struct Subject {
    bytes: Vec<u8>,
    files: Files,
    ever: Files,
    needs: Vec<Vec<Range<usize>>>,
}

impl Subject {
    fn new((bytes, ever): (Vec<u8>, Files)) -> Self {
        Self { files: saved(&bytes), needs: needs(&bytes), bytes, ever }
    }

    /// Returns how many members are lost that did not need the part.
    fn check(&self, damaged: Vec<u8>, part: &Range<usize>) -> usize {
        let is_spared = |index: usize| !self.needs[index].iter().any(|it| overlap(it, part));
        let Ok((mended, repaired)) = try_mend(damaged, &[]) else {
            return (0..self.files.len()).filter(|&it| is_spared(it)).count();
        };
        let kept: BTreeMap<String, Vec<u8>> = saved(&mended).into_iter().collect();
        let says = |loss: Loss| has_lost_commit(&repaired) || repaired.losses.contains(&loss);
        assert_eq!(repaired.members, kept.len() as u64);
        for file in kept.clone().into_iter().filter(|it| !self.files.contains(it)) {
            assert!(self.ever.contains(&file), "{part:?}: {} is wrong", file.0);
            assert!(says(Loss::Older(file.0.clone().into())), "{part:?}: {} is back", file.0);
        }
        let mut needless = 0;
        for (index, (name, _)) in
            self.files.iter().enumerate().filter(|(_, it)| kept.get(&it.0) != Some(&it.1))
        {
            let is_in_range = |loss: &Loss| {
                matches!(loss, Loss::Names(lost) if name_order(&lost.first, name.as_bytes()).is_le()
                    && lost.next.as_ref().is_none_or(|next| name_order(name.as_bytes(), next).is_lt()))
            };
            let is_told =
                says(Loss::Member(name.clone().into())) || repaired.losses.iter().any(is_in_range);
            assert!(is_told, "{part:?}: {name} is lost without a word");
            needless += usize::from(is_spared(index));
        }
        let mut writer = appender(&mended);
        writer.add("later", Attributes::FILE, b"int later;\n").unwrap();
        assert_eq!(saved(&finish(writer, &[])).len(), kept.len() + 1);
        needless
    }
}

fn every_sector(start: &[u8]) {
    let seeds = std::env::var("SQUEEZE_SEEDS").map_or(3, |seeds| seeds.parse().unwrap());
    let mut faults = Vec::new();
    for seed in 0..seeds {
        let subject = Subject::new(history(seed, start.to_vec()));
        let len = subject.bytes.len();
        for part in (0..len.div_ceil(SECTOR)).map(sector) {
            let mut all =
                vec![zeroed(&subject.bytes, part.clone()), garbled(&subject.bytes, part.clone())];
            let mut parts = vec![part.clone(); 2];
            if part.start > 0 {
                all.push(subject.bytes[..part.start].to_vec());
                parts.push(part.start..len);
            }
            for (damaged, part) in all.into_iter().zip(parts) {
                if let lost @ 1.. = subject.check(damaged, &part) {
                    faults.push((seed, part, lost));
                }
            }
        }
    }
    assert!(faults.is_empty(), "seed, part, and members that were lost for nothing: {faults:?}");
}

#[test]
fn any_sector_or_cut_loses_only_the_members_that_needed_it() {
    every_sector(&pack(&[]));
}

#[test]
fn the_same_holds_in_format_1() {
    every_sector(FIRST_FORMAT);
}

#[test]
fn many_bursts_at_once_never_give_a_wrong_byte_or_an_untold_loss() {
    for (seed, start) in [(7, pack(&[])), (8, FIRST_FORMAT.to_vec())] {
        let (subject, mut random) =
            (Subject::new(history(seed, start)), fastrand::Rng::with_seed(seed));
        for _ in 0..40 {
            let burst = |bytes: Vec<u8>, _| {
                let start = random.usize(..bytes.len());
                garbled(&bytes, start..start + (1 << random.u8(..12)))
            };
            subject.check((0..5).fold(subject.bytes.clone(), burst), &(0..0));
        }
    }
}
