//! Puts a packer's members below their prefix, or their release's folder.

use std::borrow::Cow;
use std::collections::BTreeSet;

use crate::archive::{ArchiveWriter, Attributes, Storage};
use crate::error::Result;
use crate::files::names;

/// No member keeps this name: it is only for the moment between two renames.
const IN_TRANSIT: &[u8] = b"\x01in transit";

pub struct Placement {
    /// Tidy, and empty for the archive's top.
    folder: Vec<u8>,
    top: Top,
    /// Those of the member `.`, which stands for the folder.
    own_attributes: Option<Attributes>,
    /// The litter beside the top folder, and that just inside it. Both go into `folder`.
    litter_beside: BTreeSet<Vec<u8>>,
    litter_inside: BTreeSet<Vec<u8>>,
    /// Whether anything was let lie beside the top folder, as litter or for being left out.
    pub has_strays: bool,
}

/// An import drops a lone top folder. It does so from the first member on, and puts the folder
/// back if it proves not to be alone, so that the writer sees the final names in the usual case.
enum Top {
    Unknown,
    Dropped(Vec<u8>),
    Kept,
}

/// What systems and archivers put beside a folder unasked.
fn is_litter(part: &[u8]) -> bool {
    const NAMES: [&[u8]; 5] =
        [b"__MACOSX", b".DS_Store", b"Thumbs.db", b"desktop.ini", b"pax_global_header"];
    part.starts_with(b"._") || NAMES.contains(&part)
}

impl Placement {
    pub fn below(prefix: &[u8]) -> Self {
        let (own_attributes, litter_beside, litter_inside, has_strays) = Default::default();
        let (folder, top) = (names::tidy(prefix), Top::Kept);
        Self { folder, top, own_attributes, litter_beside, litter_inside, has_strays }
    }

    pub fn for_import(folder: &[u8]) -> Self {
        Self { top: Top::Unknown, ..Self::below(folder) }
    }

    pub fn stored<'a>(&self, name: &'a [u8]) -> Cow<'a, [u8]> {
        if self.folder.is_empty() {
            return name.into();
        }
        let name = names::tidy(name);
        let below = match (&self.top, names::split_first(&name)) {
            (Top::Dropped(top), (first, rest)) if top == first => rest,
            _ => &name,
        };
        names::join(&self.folder, below).into()
    }

    /// Must be told of the members of a tar or zip before they are packed. A folder has its attributes.
    pub fn see<S: Storage>(
        &mut self,
        name: &[u8],
        folder: Option<Attributes>,
        writer: &mut ArchiveWriter<S>,
    ) -> Result<()> {
        if matches!(self.top, Top::Kept) {
            return Ok(());
        }
        let name = names::tidy(name);
        if name.is_empty() && folder.is_some() {
            self.own_attributes = folder;
            return Ok(());
        }
        let (first, rest) = names::split_first(&name);
        if is_litter(first) {
            if self.litter_inside.contains(first) {
                return self.keep_top(writer);
            }
            self.litter_beside.insert(first.into());
            self.has_strays = true;
            return Ok(());
        }
        let is_folder = first != b".." && (folder.is_some() || !rest.is_empty());
        match &self.top {
            Top::Unknown if is_folder => self.top = Top::Dropped(first.into()),
            Top::Dropped(top) if is_folder && top == first => {}
            _ => return self.keep_top(writer),
        }
        let (second, _) = names::split_first(rest);
        if self.litter_beside.contains(second) {
            return self.keep_top(writer);
        }
        self.litter_inside.extend(is_litter(second).then(|| second.into()));
        Ok(())
    }

    fn keep_top<S: Storage>(&mut self, writer: &mut ArchiveWriter<S>) -> Result<()> {
        let Top::Dropped(top) = std::mem::replace(&mut self.top, Top::Kept) else { return Ok(()) };
        writer.rename(&self.folder, IN_TRANSIT)?;
        for litter in &self.litter_beside {
            writer.rename(names::join(IN_TRANSIT, litter), names::join(&self.folder, litter))?;
        }
        writer.rename(IN_TRANSIT, names::join(&self.folder, &top))?;
        self.own_attributes.map_or(Ok(()), |attributes| writer.add_folder(&self.folder, attributes))
    }
}
