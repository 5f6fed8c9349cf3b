//! Prefetching for the listing of one folder, which needs only the pages where its children start.

use super::Reading;
use crate::archive::names;

impl Reading {
    /// A step that is going to list the folder whose keys start with one of `prefixes`, if that
    /// takes several pages from a source that is far away.
    pub fn prefetching_listing(&self, prefixes: &[Vec<u8>]) -> Option<Self> {
        if self.source.is_near() {
            return None;
        }
        let step = self.prefetching_pages(prefixes.iter().flat_map(|it| self.listed_pages(it)));
        step.prefetch.is_some().then_some(step)
    }

    /// Leaves out each page that starts in the same child as the pages on both sides of it.
    fn listed_pages(&self, prefix: &[u8]) -> impl Iterator<Item = usize> {
        let pages = &self.root().pages;
        let child = move |index: usize| {
            let rest = names::key(&pages.get(index)?.first_name).strip_prefix(prefix)?;
            rest.split(|&byte| byte == b'/').next()
        };
        let is_before = |name: &[u8]| names::compare_keys(names::key(name), prefix).is_lt();
        let first = pages.partition_point(|page| is_before(&page.first_name)).saturating_sub(1);
        let within = (first..pages.len()).take_while(move |&it| it == first || child(it).is_some());
        within.filter(move |&it| {
            it == first || child(it - 1) != child(it) || child(it) != child(it + 1)
        })
    }
}
