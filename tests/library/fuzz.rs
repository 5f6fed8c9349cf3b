//! A short, seeded run of each fuzz target. `fuzz/run` makes the long ones.

#[path = "../../fuzz/targets.rs"]
mod targets;

use crate::common::damage;

#[test]
fn every_target_takes_its_seeds_and_damaged_ones() {
    let mut random = fastrand::Rng::with_seed(1);
    for target in targets::TARGETS {
        println!("{}", target.name);
        let seeds = (target.seeds)();
        seeds.iter().for_each(|seed| (target.check)(seed));
        for seed in seeds.iter().cycle().take(400) {
            (target.check)(&damage(seed, &mut random));
        }
    }
}
