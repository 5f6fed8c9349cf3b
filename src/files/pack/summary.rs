//! Tells whether a folder of the archive holds just what importing a tar or zip would put there.

use std::collections::HashMap;
use std::io::{Cursor, Read};

use super::bundles;
use super::intake::{self, Intake};
use super::options::PackOptions;
use super::placement::Placement;
use crate::archive::{
    Added, Archive, ArchiveWriter, Kind, Member, MemberInfo, MemberReader, Storage, WriteOptions,
};
use crate::files::bundle::Bundle;
use crate::files::error::Result;
use crate::files::names;
use crate::methods::Level;

type Hash = [u8; 32];

/// A release that was packed again has other times, and is no other release for that.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Times {
    Ignored,
    Compared,
}

/// The members that a tar or zip would give, by their tidy names, with their contents' hashes.
pub struct Summary {
    members: HashMap<Vec<u8>, (Member, Option<Hash>)>,
    pub has_strays: bool,
}

fn is_alike(one: &MemberInfo, other: &MemberInfo, times: Times) -> bool {
    let (ones, others) = (one.attributes(), other.attributes());
    (one.kind(), one.target(), ones.mode()) == (other.kind(), other.target(), others.mode())
        && (times == Times::Ignored || ones.modified() == others.modified())
}

/// Whether an old file of the writer's folder cannot be read.
pub fn is_damaged<S: Storage>(writer: &ArchiveWriter<S>, folder: &[u8]) -> Result<bool> {
    let Some(old) = writer.old() else { return Ok(false) };
    let kept = writer.kept_within(folder).collect::<Result<Vec<_>, _>>()?;
    let fails = |_: &Member, content: &mut MemberReader| intake::hash(content).is_err();
    Ok(old.visit(&kept, || fails)?.contains(&true))
}

impl Summary {
    /// Imports it into an archive in memory that holds only hashes, so that every rule on names
    /// and links applies. It fails as the import would.
    pub fn of(bundle: &mut Bundle<'_>, place: Placement, options: &PackOptions) -> Result<Self> {
        let quick = WriteOptions { level: Level::new(1)?, ..WriteOptions::default() };
        let mut writer = ArchiveWriter::new(Cursor::new(Vec::new()), quick)?;
        let mut intake = Intake::new(&mut writer, options, Box::new(|_| Ok(())));
        intake.stores_hashes = true;
        let has_strays = bundles::feed_release(bundle, place, &mut intake)?.has_strays;
        drop(intake);
        let archive = Archive::new(writer.finish()?.into_inner())?;
        let members = archive.members().collect::<Result<Vec<_>, _>>()?;
        let read = |member: &Member, content: &mut MemberReader| {
            let mut hash = Hash::default();
            let hash = content.read_exact(&mut hash).ok().map(|()| hash);
            (names::tidy(member.name()), (member.clone(), hash))
        };
        Ok(Self { members: archive.visit(&members, || read)?.into_iter().collect(), has_strays })
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.members.len() == other.members.len()
            && other
                .members
                .values()
                .all(|(it, hash)| self.twin(&it.info, Times::Ignored) == Some(hash))
    }

    /// The hash of the member that is like this one but for its content.
    fn twin(&self, member: &MemberInfo, times: Times) -> Option<&Option<Hash>> {
        let (twin, hash) = self.members.get(&names::tidy(member.name()))?;
        is_alike(member, &twin.info, times).then_some(hash)
    }

    /// Whether the writer's folder has these members and no others. A damaged file differs.
    pub fn is_in<S: Storage>(
        &self,
        writer: &ArchiveWriter<S>,
        folder: &[u8],
        times: Times,
    ) -> Result<bool> {
        let kept = writer.kept_within(folder).collect::<Result<Vec<_>, _>>()?;
        let is_added_same = |member: Added<'_>| {
            let hash = self.twin(member.info, times);
            hash.is_some_and(|hash| hash.is_none_or(|hash| writer.has_hash(member, &hash)))
        };
        if kept.len() + writer.added_within(folder).count() != self.members.len()
            || !writer.added_within(folder).all(is_added_same)
            || !kept.iter().all(|member| self.twin(&member.info, times).is_some())
        {
            return Ok(false);
        }
        let Some(old) = writer.old() else { return Ok(true) };
        let is_same = |member: &Member, content: &mut MemberReader| {
            member.kind() != Kind::File
                || self.twin(&member.info, times) == Some(&intake::hash(content).ok())
        };
        Ok(old.visit(&kept, || is_same)?.into_iter().all(|is_same| is_same))
    }
}
