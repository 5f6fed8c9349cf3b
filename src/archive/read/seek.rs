//! Binary search in the index, by any test that agrees with the order of the names' keys.

use std::cmp::Ordering;

use super::Reading;
use crate::archive::member::Member;
use crate::archive::names;
use crate::error::Error;

impl Reading {
    /// The first member from the number `start` on whose key is `Equal`, with its number. A page
    /// that may hold it and cannot be read goes to `on_damage`, and the search goes on after it.
    pub fn seek(
        &self,
        start: u64,
        place: impl Fn(&[u8]) -> Ordering,
        mut on_damage: impl FnMut(Error),
    ) -> Option<(u64, Member)> {
        let (pages, firsts) = (&self.root().pages, &self.archive.opened.first_members);
        let place = |name: &[u8]| place(names::key(name));
        let by_name = pages.partition_point(|it| place(&it.first_name).is_lt()).saturating_sub(1);
        let by_number = firsts.partition_point(|&first| first <= start) - 1;
        for index in by_name.max(by_number)..pages.len() {
            if place(&pages[index].first_name).is_gt() {
                break;
            }
            let Ok(page) = self.page(index).map_err(&mut on_damage) else { continue };
            let before = page.members.partition_point(|member| place(member.name()).is_lt());
            let within = before.max(start.saturating_sub(firsts[index]) as usize);
            if let Some(member) = page.members.get(within) {
                let is_wanted = place(member.name()).is_eq();
                return is_wanted.then(|| (firsts[index] + within as u64, member.clone()));
            }
        }
        None
    }

    /// The number of the first member whose key is past some point. If the page with that point
    /// cannot be read, it is that of the page's last member, so that a search from there says so.
    pub fn number_of_first(&self, is_past: impl Fn(&[u8]) -> bool) -> u64 {
        let is_before = |name: &[u8]| !is_past(names::key(name));
        let after = self.root().pages.partition_point(|page| is_before(&page.first_name));
        let (Some(index), firsts) = (after.checked_sub(1), &self.archive.opened.first_members)
        else {
            return 0;
        };
        self.page(index).map_or(firsts[after] - 1, |page| {
            firsts[index] + page.members.partition_point(|member| is_before(member.name())) as u64
        })
    }
}
