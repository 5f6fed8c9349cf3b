//! Numbers every content that a writer knows, old or new, and tells where each lies.

use crate::archive::member::Content;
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

#[derive(Default)]
pub struct Catalog(Vec<Home>);

impl Catalog {
    pub fn check_room(&self) -> Result<()> {
        let has_room = self.0.len() < MOST_CONTENTS;
        has_room.then_some(()).ok_or(Error::Limit("one writer takes 2^31 different contents"))
    }

    pub fn add(&mut self, home: Home) -> ContentId {
        self.0.push(home);
        ContentId(self.0.len() as u32 - 1)
    }

    pub fn add_stored(&mut self, content: Content) -> ContentId {
        self.add(Home::Stored(content))
    }

    pub fn set_stored(&mut self, id: ContentId, content: Content) {
        self.0[id.0 as usize] = Home::Stored(content);
    }

    pub fn home(&self, id: ContentId) -> Home {
        match id {
            ContentId::EMPTY => Home::Stored(Content::default()),
            ContentId(number) => self.0[number as usize],
        }
    }

    /// None while it is in the batch.
    pub fn stored(&self, id: ContentId) -> Option<Content> {
        if let Home::Stored(content) = self.home(id) { Some(content) } else { None }
    }

    pub fn size(&self, id: ContentId) -> u64 {
        match self.home(id) {
            Home::Stored(Content { size, .. }) | Home::Batched { size, .. } => size,
        }
    }
}
