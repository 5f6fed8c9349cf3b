//! The members of a release, as a record sees them.

use std::collections::HashMap;

use crate::archive::{Kind, MemberInfo};

#[derive(Clone, Debug)]
pub struct Item {
    /// Below the release's folder, and empty for that folder itself.
    pub name: Box<[u8]>,
    pub kind: Kind,
    pub mode: u32,
    pub seconds: i64,
    pub nanoseconds: u32,
    /// A file's size, and else 0.
    pub size: u64,
    pub target: Box<[u8]>,
}

impl Item {
    pub(crate) fn new(name: &[u8], member: &MemberInfo, size: u64) -> Self {
        let (attributes, target) = (member.attributes(), member.target().unwrap_or_default());
        Self {
            name: name.into(),
            kind: member.kind(),
            mode: attributes.mode(),
            seconds: attributes.modified().seconds(),
            nanoseconds: attributes.modified().nanoseconds(),
            size,
            target: target.into(),
        }
    }
}

#[derive(Default)]
pub struct Listing {
    pub items: Vec<Item>,
    numbers: HashMap<Box<[u8]>, usize>,
}

impl Listing {
    pub fn new(items: Vec<Item>) -> Self {
        Self { numbers: items.iter().map(|item| item.name.clone()).zip(0..).collect(), items }
    }

    pub fn number(&self, name: &[u8]) -> Option<usize> {
        self.numbers.get(name).copied()
    }
}
