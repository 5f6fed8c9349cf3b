//! Drops members by name, or those of them that a selection takes.

use super::error::{Cause, Error, Notice, Result};
use super::selection::Selection;
use crate::archive::{ArchiveWriter, Member, Storage, is_within};

/// Drops from the archive that `writer` appends to what `selection` takes at and below `names`,
/// and returns how many members that was. A folder stays if anything in it does.
///
/// If a name is not there, this fails before anything is dropped.
///
/// ```no_run
/// use squeeze::archive::{ArchiveWriter, WriteOptions};
/// use squeeze::files::{Notice, Selection, remove};
///
/// let mut writer = ArchiveWriter::append_to("src.sqar", WriteOptions::default())?;
/// remove(&mut writer, &["src"], &Selection::default().globs(["*.key"])?, Notice::strict)?;
/// writer.finish()?;
/// # Ok::<(), squeeze::files::Error>(())
/// ```
pub fn remove<S: Storage>(
    writer: &mut ArchiveWriter<S>,
    names: &[impl AsRef<[u8]>],
    selection: &Selection,
    mut notify: impl FnMut(Notice<'_>) -> Result<()>,
) -> Result<u64> {
    let mut doomed = Vec::new();
    for name in names.iter().map(AsRef::as_ref) {
        let members = writer.old().filter(|_| !name.is_empty()).map(|old| old.members_within(name));
        let members = members.into_iter().flatten().collect::<Result<Vec<_>, _>>()?;
        if members.is_empty() {
            return Err(Error::of_member(name, Cause::NoSuchMember));
        }
        doomed.extend(taken_whole(members, selection));
    }
    let mut count = 0;
    for member in doomed {
        // One that has gone with its folder counts for nothing.
        if let dropped @ 1.. = writer.remove(member.name())? {
            count += dropped;
            notify(Notice::Dropped(member.name(), member.kind()))?;
        }
    }
    Ok(count)
}

/// The members that are taken with all that lies below them, in order.
fn taken_whole(members: Vec<Member>, selection: &Selection) -> Vec<Member> {
    let (mut taken, mut next_kept) = (Vec::new(), None::<Member>);
    for member in members.into_iter().rev() {
        let holds_kept = next_kept.as_ref().is_some_and(|it| is_within(it.name(), member.name()));
        if !holds_kept && selection.takes(member.name(), member.kind()) {
            taken.push(member);
        } else {
            next_kept = Some(member);
        }
    }
    taken.reverse();
    taken
}
