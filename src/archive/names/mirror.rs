//! Finds the releases of a mirror, which lie at any depth, as `npm/@x/core/core-1.2.0` does.

use super::release::{Versioned, versioned};
use super::{folders_below, is_within, key, last_parts, split_release};

/// Is shown the members below a folder, in their order.
///
/// A file speaks for the outermost folder around it that surely has a version, or else for the
/// outermost that may. Of those folders, the ones that lie in no other are the releases. So
/// `sha-1/sha-1-0.9.8` is one, and `go1.21/src/rand/v2` is none.
#[derive(Default)]
pub struct ReleaseFinder {
    under: Vec<u8>,
    /// In the order of the names.
    releases: Vec<Vec<u8>>,
    /// The folder of the last file that lay in no release. Most files lie beside the one before.
    plain_folder: Option<Vec<u8>>,
    tops: Vec<TopFolder>,
}

pub struct TopFolder {
    pub name: Vec<u8>,
    files: u64,
    files_in_releases: u64,
    /// How many releases it holds, or is.
    releases: usize,
}

impl TopFolder {
    /// How many releases it stands for. One such as `src/docs/v1`, among other files, does not count.
    pub fn releases(&self) -> usize {
        if 2 * self.files_in_releases >= self.files { self.releases } else { 0 }
    }
}

impl ReleaseFinder {
    pub fn under(folder: &[u8]) -> Self {
        Self { under: key(folder).into(), ..Self::default() }
    }

    pub fn note(&mut self, name: &[u8], is_folder: bool) {
        let is_in_release = self.note_release(key(name), is_folder);
        let (top, _) = split_release(name, is_folder);
        if top.is_empty() || top == b"/" {
            return;
        }
        if self.tops.last().is_none_or(|last| last.name != top) {
            self.tops.push(TopFolder {
                name: top.into(),
                files: 0,
                files_in_releases: 0,
                releases: 0,
            });
        }
        let top = self.tops.last_mut().expect("there is one now");
        top.files += u64::from(!is_folder);
        top.files_in_releases += u64::from(!is_folder && is_in_release);
    }

    /// Returns whether the name lies in a release.
    fn note_release(&mut self, name: &[u8], is_folder: bool) -> bool {
        if self.releases.last().is_some_and(|last| is_within(name, last)) {
            return true;
        }
        let place = &name[..name.len() - last_parts(name, 1).len()];
        if !is_folder && self.plain_folder.as_deref() == Some(place) {
            return false;
        }
        let itself = (is_folder && name.len() > self.under.len()).then_some(name);
        let folders = || folders_below(name, &self.under).chain(itself);
        let outermost = |wanted| folders().find(|it| versioned(last_parts(it, 1)) == wanted);
        let maybe = || outermost(Versioned::Maybe).filter(|_| !is_folder);
        let Some(release) = outermost(Versioned::Surely).or_else(maybe) else {
            self.plain_folder = (!is_folder).then(|| place.into());
            return false;
        };
        while self.releases.pop_if(|inner| is_within(inner, release)).is_some() {}
        self.releases.push(release.into());
        true
    }

    /// In the order of their names.
    pub fn into_releases(self) -> Vec<Vec<u8>> {
        self.releases
    }

    pub fn into_tops(mut self) -> Vec<TopFolder> {
        let mut releases = self.releases.iter().peekable();
        for top in &mut self.tops {
            top.releases =
                std::iter::from_fn(|| releases.next_if(|it| is_within(it, &top.name))).count();
        }
        self.tops
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finder(under: &str, names: &str) -> ReleaseFinder {
        let mut finder = ReleaseFinder::under(under.as_bytes());
        for name in names.split_whitespace() {
            finder.note(name.trim_end_matches('/').as_bytes(), name.ends_with('/'));
        }
        finder
    }

    #[test]
    fn a_release_is_the_outermost_folder_whose_number_is_a_version() {
        for (under, names, releases) in [
            ("", "a-1.0/lib/b-2.0/x a-1.0/y ./a-1.1/ b-1.0.txt", "a-1.0 a-1.1"),
            ("m-1.0", "m-1.0/ m-1.0/@x/core/core-1.0/a m-1.0/readme", "m-1.0/@x/core/core-1.0"),
            ("", "3/ 3/s/sha-1/ 3/s/sha-1/sha-1-0.9/a", "3/s/sha-1/sha-1-0.9"),
            ("", "go1.21/rand/v2/a go1.21/rand/v3/a go1.21/z go1.22/a", "go1.21 go1.22"),
            ("/srv", "/srv/100/a /srv/101/a /srv/new/a", "/srv/100 /srv/101"),
        ] {
            assert_eq!(finder(under, names).into_releases().join(&b' '), releases.as_bytes());
        }
    }

    #[test]
    fn a_top_folder_stands_for_releases_only_if_they_have_most_of_its_files() {
        let names = "a-1.0/x npm/a-1.0/x npm/a-1.1/x npm/readme old/x src/a src/b src/v1/c z";
        let tops = finder("", names).into_tops();
        assert_eq!(tops.iter().map(TopFolder::releases).collect::<Vec<_>>(), [1, 2, 0, 0]);
    }
}
