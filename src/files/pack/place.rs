//! Puts a packer's members below their prefix, or their release's folder.

use std::borrow::Cow;

use crate::archive::{ArchiveWriter, Attributes, Storage};
use crate::error::Result;
use crate::files::names;

/// No member keeps this name: it is only for the moment between two renames.
const IN_TRANSIT: &[u8] = b"\x01in transit";

pub struct Place {
    /// Tidy, and empty for the archive's top.
    folder: Vec<u8>,
    top: Top,
    /// Those of the member `.`, which stands for the folder.
    own_attributes: Option<Attributes>,
}

/// An import drops a lone top folder. It does so from the first member on, and puts the folder
/// back if it proves not to be alone, so that the writer sees the final names in the usual case.
enum Top {
    Unknown,
    Dropped(Vec<u8>),
    Kept,
}

impl Place {
    pub fn below(prefix: &[u8]) -> Self {
        Self { folder: names::tidy(prefix), top: Top::Kept, own_attributes: None }
    }

    pub fn for_import(folder: &[u8]) -> Self {
        Self { top: Top::Unknown, ..Self::below(folder) }
    }

    pub fn stored<'a>(&self, name: &'a [u8]) -> Cow<'a, [u8]> {
        if self.folder.is_empty() {
            return name.into();
        }
        let name = names::tidy(name);
        let below = match self.top {
            Top::Dropped(_) => names::strip(&name, 1).unwrap_or_default(),
            _ => &name,
        };
        names::join(&self.folder, below).into()
    }

    /// Must be told of every member of a tar or zip, packed or not. A folder has its attributes.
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
        let first = name.split(|&byte| byte == b'/').next().unwrap_or_default();
        let is_folder = first != b".." && (folder.is_some() || first.len() < name.len());
        match &self.top {
            Top::Unknown if is_folder => self.top = Top::Dropped(first.into()),
            Top::Dropped(top) if is_folder && top == first => {}
            Top::Dropped(top) => {
                writer.rename(&self.folder, IN_TRANSIT)?;
                writer.rename(IN_TRANSIT, names::join(&self.folder, top))?;
                if let Some(attributes) = self.own_attributes {
                    writer.add_folder(&self.folder, attributes)?;
                }
                self.top = Top::Kept;
            }
            _ => self.top = Top::Kept,
        }
        Ok(())
    }
}
