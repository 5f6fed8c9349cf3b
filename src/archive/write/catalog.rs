//! Numbers every content that a writer knows, old or new, and tells where each lies.

use crate::archive::member::{Content, Location};
use crate::error::{Error, Result};

/// Half of what an ID can count, since adding one file may bring many old contents to light.
const MOST_CONTENTS: usize = (u32::MAX / 2) as usize;

/// A content's number within one writer. Later ones are higher. It is never stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ContentId(u32);

impl ContentId {
    pub const FIRST: Self = Self(0);
    /// That of all empty files, and of the members that are no files.
    pub const EMPTY: Self = Self(u32::MAX);
}

#[derive(Clone, Copy)]
pub enum Home {
    /// In the old archive, or in what this writer has written.
    Stored(Content),
    /// In the batch, at this index, and not coded yet.
    Batched { index: usize, size: u64 },
}

impl Home {
    fn size(self) -> u64 {
        let (Self::Stored(Content { size, .. }) | Self::Batched { size, .. }) = self;
        size
    }
}

/// A [`Home`] in 16 bytes, as a writer holds millions.
#[derive(Clone, Copy)]
enum Slot {
    Stream {
        position: u64,
        size: u32,
        tag: u16,
    },
    Recipe {
        number: u64,
        size: u32,
        tag: u16,
    },
    Batched {
        index: usize,
        size: u32,
    },
    /// Its size needs more bits, so it is at this index of `Catalog::long`.
    Long(usize),
}

#[derive(Default)]
pub struct Catalog {
    slots: Vec<Slot>,
    long: Vec<Home>,
}

impl Catalog {
    pub fn check_room(&self) -> Result<()> {
        let has_room = self.slots.len() < MOST_CONTENTS;
        has_room.then_some(()).ok_or(Error::Limit("one writer takes 2^31 different contents"))
    }

    pub fn add(&mut self, home: Home) -> ContentId {
        let slot = self.slot_for(home);
        self.slots.push(slot);
        ContentId(self.slots.len() as u32 - 1)
    }

    pub fn add_stored(&mut self, content: Content) -> ContentId {
        self.add(Home::Stored(content))
    }

    pub fn set_stored(&mut self, id: ContentId, content: Content) {
        self.slots[id.0 as usize] = self.slot_for(Home::Stored(content));
    }

    fn slot_for(&mut self, home: Home) -> Slot {
        let Ok(size) = u32::try_from(home.size()) else {
            self.long.push(home);
            return Slot::Long(self.long.len() - 1);
        };
        match home {
            Home::Batched { index, .. } => Slot::Batched { index, size },
            Home::Stored(Content { tag, location, .. }) => match location {
                Location::Stream(position) => Slot::Stream { position, size, tag },
                Location::Recipe(number) => Slot::Recipe { number, size, tag },
            },
        }
    }

    pub fn home(&self, id: ContentId) -> Home {
        if id == ContentId::EMPTY {
            return Home::Stored(Content::default());
        }
        let stored =
            |location, size: u32, tag| Home::Stored(Content { size: size.into(), tag, location });
        match self.slots[id.0 as usize] {
            Slot::Stream { position, size, tag } => stored(Location::Stream(position), size, tag),
            Slot::Recipe { number, size, tag } => stored(Location::Recipe(number), size, tag),
            Slot::Batched { index, size } => Home::Batched { index, size: size.into() },
            Slot::Long(index) => self.long[index],
        }
    }

    /// None while it is in the batch.
    pub fn stored(&self, id: ContentId) -> Option<Content> {
        if let Home::Stored(content) = self.home(id) { Some(content) } else { None }
    }

    pub fn size(&self, id: ContentId) -> u64 {
        self.home(id).size()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_content_of_any_size_comes_back_as_it_was() {
        assert!(size_of::<Slot>() <= 16);
        let mut catalog = Catalog::default();
        for size in [1, u32::MAX.into(), 1 << 32, 1 << 50] {
            for location in [Location::Stream(1 << 40), Location::Recipe(7)] {
                let id = catalog.add(Home::Batched { index: 3, size });
                assert_eq!((catalog.size(id), catalog.stored(id)), (size, None));
                let content = Content { size, tag: 9, location };
                catalog.set_stored(id, content);
                assert_eq!(catalog.stored(id), Some(content));
            }
        }
    }
}
