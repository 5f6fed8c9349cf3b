//! A page of the index: some members in the order of their names, one field after another.

use super::chunk::Unplaced;
use super::numbers::{self, Fields};
use super::root::Root;
use crate::archive::member::{self, Attributes, Content, Kind, Member, Time};
use crate::error::{Error, Result};

pub const MAX_PAGE_MEMBERS: usize = 4096;
/// Of a page's text, and also of its names and targets once they are spelled out.
pub const MAX_PAGE_BYTES: usize = 1 << 20;
const RECENT_ENDS: usize = 32;

/// Where the last files ended, latest first. Contents are sorted by kind and then by name, so a
/// file mostly starts where the last one of its kind ended.
struct Ends([u64; RECENT_ENDS]);

impl Ends {
    /// Takes out the end that was used, or else the oldest.
    fn note(&mut self, used: Option<usize>, end: u64) {
        self.0.copy_within(..used.unwrap_or(RECENT_ENDS - 1), 1);
        self.0[0] = end;
    }
}

pub fn encode(members: &[Member]) -> Unplaced {
    let [mut shares, mut names, mut attributes, mut sizes, mut positions, mut tags] =
        [const { Vec::new() }; 6];
    let (mut last_name, mut last_time) = (&[][..], Time::default());
    let mut ends = Ends([0; RECENT_ENDS]);
    for member in members {
        let shared = member::shared_prefix(last_name, member.name());
        numbers::write(shared as u64, &mut shares);
        names.extend(member.name()[shared..].iter().chain(&[0]));
        last_name = member.name();

        let (mode, time) = (member.attributes().mode(), member.attributes().modified());
        let has_time = time != last_time;
        let flags = u64::from(has_time) << 3 | member.kind() as u64;
        numbers::write(u64::from(mode) << 4 | flags, &mut attributes);
        if has_time {
            numbers::write_step(time.seconds() as u64, last_time.seconds() as u64, &mut attributes);
            numbers::write(time.nanoseconds().into(), &mut attributes);
        }
        last_time = time;

        let Content { size, tag, position } = member.content;
        match member.kind() {
            Kind::File => numbers::write(size, &mut sizes),
            Kind::Link => attributes.extend(member.target().into_iter().flatten().chain(&[0])),
            Kind::Folder => {}
        }
        if size > 0 {
            let used = ends.0.iter().position(|&end| end == position);
            positions.push(used.map_or(0, |used| used as u8 + 1));
            if used.is_none() {
                numbers::write_step(position, ends.0[0], &mut positions);
            }
            ends.note(used, position + size);
            tags.extend(tag.to_le_bytes());
        }
    }
    Unplaced::deflated(&[&shares, &names, &attributes, &sizes, &positions, &tags])
}

pub fn decode(text: &[u8], root: &Root, index: usize) -> Result<Vec<Member>> {
    let (page, mut fields) = (&root.pages[index], Fields(text));
    let shares: Vec<u64> = (0..page.members).map(|_| fields.number()).collect::<Result<_>>()?;
    let rests: Vec<&[u8]> = shares.iter().map(|_| fields.until_nul()).collect::<Result<_>>()?;

    let mut members: Vec<Member> = Vec::with_capacity(page.members);
    let (mut name, mut time, mut spelled) = (Vec::new(), Time::default(), 0);
    for (shared, rest) in shares.into_iter().zip(rests) {
        if shared > name.len() as u64 {
            return Err(MALFORMED);
        }
        name.truncate(shared as usize);
        name.extend_from_slice(rest);
        let flags = fields.at_most(u16::MAX.into())? as u32;
        if flags & 8 != 0 {
            let seconds = fields.step_from(time.seconds() as u64)?;
            time = Time::new(seconds as i64, fields.at_most(999_999_999)? as u32);
        }
        let (kind, target) = match flags & 7 {
            0 => (Kind::File, &[][..]),
            1 => (Kind::Folder, &[][..]),
            2 => (Kind::Link, fields.until_nul()?),
            _ => return Err(MALFORMED),
        };
        let is_in_order = match members.last() {
            Some(last) => member::compare(last.name(), &name).is_lt(),
            None => *page.first_name == *name,
        };
        spelled += name.len() + target.len();
        if !is_in_order || spelled > MAX_PAGE_BYTES {
            return Err(MALFORMED);
        }
        let attributes = Attributes::new(flags >> 4, time);
        members.push(Member::new(&name, kind, attributes, target).map_err(|_| MALFORMED)?);
    }
    if root.page_of(&name) != index {
        return Err(MALFORMED);
    }
    decode_contents(&mut fields, &mut members, root.text_len())?;
    fields.end().map(|()| members)
}

const MALFORMED: Error = Error::Damaged("a page of the index is malformed");

fn decode_contents(fields: &mut Fields<'_>, members: &mut [Member], text_len: u64) -> Result<()> {
    for member in members.iter_mut().filter(|member| member.kind() == Kind::File) {
        member.content.size = fields.number()?;
    }
    let mut ends = Ends([0; RECENT_ENDS]);
    for member in members.iter_mut().filter(|member| member.size() > 0) {
        let used = fields.at_most(RECENT_ENDS)?.checked_sub(1);
        let position = used.map_or_else(|| fields.step_from(ends.0[0]), |used| Ok(ends.0[used]))?;
        if position.saturating_add(member.size()) > text_len {
            return Err(Error::Damaged("a member claims more than the blocks hold"));
        }
        member.content.position = position;
        ends.note(used, position + member.size());
    }
    for member in members.iter_mut().filter(|member| member.size() > 0) {
        member.content.tag = u16::from_le_bytes(fields.array()?);
    }
    Ok(())
}
