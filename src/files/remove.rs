//! Drops members by name, or those of them that a selection takes.

use std::collections::BTreeSet;

use super::error::{Cause, Error, Notice, Notify, Result};
use super::selection::Selection;
use crate::archive::{ArchiveWriter, Kind, Member, Storage, is_within};

/// Drops from the archive that `writer` appends to what `selection` takes at and below `names`,
/// and returns how many members that was. A folder stays if anything in it does.
///
/// The originals at and below the names go too, and so do those whose releases go. To drop only a
/// part of a release that has an original makes [`ArchiveWriter::finish`] fail.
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
    let (mut doomed, mut originals) = (Vec::new(), BTreeSet::new());
    for name in names.iter().map(AsRef::as_ref) {
        let members = writer.old().filter(|_| !name.is_empty()).map(|old| old.members_within(name));
        let members = members.into_iter().flatten().collect::<Result<Vec<_>, _>>()?;
        let named = originals_within(writer, name)?;
        if members.is_empty() && named.is_empty() {
            return Err(Error::of_member(name, Cause::NoSuchMember));
        }
        originals.extend(named.into_iter().filter(|it| selection.takes(it, Kind::File)));
        if selection.takes_all() {
            originals.extend(writer.originals_going_with(name.strip_suffix(b"/").unwrap_or(name))?);
        }
        doomed.extend(taken_whole(members, selection));
    }
    drop_originals(writer, originals, &mut notify)?;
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

/// Drops the originals that `selection` takes at and below `names`, and returns how many that was.
/// Their members stay. If a name is not there, this fails before anything is dropped.
pub fn remove_originals<S: Storage>(
    writer: &mut ArchiveWriter<S>,
    names: &[impl AsRef<[u8]>],
    selection: &Selection,
    mut notify: impl FnMut(Notice<'_>) -> Result<()>,
) -> Result<u64> {
    let mut originals = BTreeSet::new();
    for name in names.iter().map(AsRef::as_ref) {
        let named = originals_within(writer, name)?;
        if named.is_empty() {
            return Err(Error::of_member(name, Cause::NoSuchOriginal));
        }
        originals.extend(named.into_iter().filter(|it| selection.takes(it, Kind::File)));
    }
    drop_originals(writer, originals, &mut notify)
}

fn originals_within<S: Storage>(writer: &ArchiveWriter<S>, name: &[u8]) -> Result<Vec<Vec<u8>>> {
    let originals = writer.old().filter(|_| !name.is_empty()).map(|old| old.originals_within(name));
    originals.into_iter().flatten().map(|original| Ok(original?.name().into())).collect()
}

fn drop_originals<S: Storage>(
    writer: &mut ArchiveWriter<S>,
    names: BTreeSet<Vec<u8>>,
    notify: &mut Notify<'_>,
) -> Result<u64> {
    let mut count = 0;
    for name in names {
        if writer.remove_original(&name)? {
            count += 1;
            notify(Notice::DroppedOriginal(&name))?;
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
