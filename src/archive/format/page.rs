//! A page of the index: some members in the order of their names, one field after another.
//!
//! In version 2 a page may give only its differences from an earlier one, its base.

use super::Version;
use super::chunk::{self, Place};
use super::ends::{Ends, RECENT_ENDS};
use super::numbers::{self, Fields};
use super::root::Root;
use crate::archive::member::{
    Attributes, Content, Kind, Location, MAX_NAME_BYTES, Member, MemberInfo,
};
use crate::archive::names;
use crate::archive::time::Time;
use crate::error::{Error, Result};

pub const MAX_PAGE_MEMBERS: usize = 4096;
/// Of a page's text, and also of its names and targets once they are spelled out.
pub const MAX_PAGE_BYTES: usize = 1 << 20;
/// The most bases that a page may have, each the base of the one before.
pub const MAX_PAGE_DEPTH: usize = 64;

pub const MALFORMED: Error = Error::Damaged("a page of the index is malformed");

/// An edit below `SKIP` takes over the base's next member, but for what these bits replace.
const CONTENT: u64 = 1;
const TIME: u64 = 2;
const ATTRIBUTES: u64 = 4;
const SKIP: u64 = 6;
const NEW: u64 = 7;
/// In place of a position's code.
const RECIPE: usize = RECENT_ENDS + 1;
const AFTER_TWIN: usize = RECENT_ENDS + 2;

/// An earlier page, and how its members become those of a new one.
pub struct Likeness<'a> {
    pub members: &'a [Member],
    /// So many bytes at the start of a name give way to the prefix.
    pub strip: usize,
    pub prefix: &'a [u8],
    /// For each new member, the one of the base whose name it gets. These rise.
    pub twins: Vec<Option<usize>>,
}

/// The page's columns.
pub fn encode(
    members: &[Member],
    base: Option<(Place, &Likeness<'_>)>,
    version: Version,
) -> Vec<Vec<u8>> {
    let (mut columns, mut edits) = (Columns::default(), Vec::new());
    let (mut before, mut unused) = (None, 0);
    for (index, member) in members.iter().enumerate() {
        let twin = base.and_then(|(_, base)| base.twins[index].map(|it| (it, &base.members[it])));
        let mut edit = NEW;
        if let Some((number, twin)) = twin {
            edits.extend(std::iter::repeat_n(SKIP, number - unused));
            unused = number + 1;
            edit = edit_for(member, twin, time_of(before), columns.last_edit);
        }
        edits.push(edit);
        columns.add(member, before, edit, twin.map(|(_, twin)| twin.content).unwrap_or_default());
        before = Some(member);
    }
    let mut head = Vec::new();
    if version == Version::Two {
        chunk::write_place(base.map(|base| base.0), &mut head);
        numbers::write(members.len() as u64, &mut head);
    }
    if let Some((_, base)) = base {
        numbers::write(base.strip as u64, &mut head);
        numbers::write_string(base.prefix, &mut head);
        let runs = edits.chunk_by(|one, next| one == next);
        runs.for_each(|run| numbers::write((run.len() as u64 - 1) << 3 | run[0], &mut head));
    }
    let Columns { shares, names, attributes, sizes, positions, tags, .. } = columns;
    vec![head, shares, names, attributes, sizes, positions, tags]
}

/// Where the next version of a file is if they were gathered: the next recipe, or the next bytes.
fn after(twin: Content) -> Location {
    match twin.location {
        Location::Stream(position) => Location::Stream(position + twin.size),
        Location::Recipe(number) => Location::Recipe(number + 1),
    }
}

fn time_of(member: Option<&Member>) -> Time {
    member.map(|member| member.attributes().modified()).unwrap_or_default()
}

/// If two edits would do, it repeats the previous one, which compresses better.
fn edit_for(member: &Member, twin: &Member, time_before: Time, last: u64) -> u64 {
    let rest = |it: &Member| (it.kind(), it.attributes().mode());
    let is_alike = rest(member) == rest(twin) && member.target() == twin.target();
    let time = member.attributes().modified();
    let attributes = match (time == twin.attributes().modified(), time == time_before) {
        (true, true) if is_alike && last & !CONTENT == TIME => TIME,
        (true, _) if is_alike => 0,
        (_, true) if is_alike => TIME,
        _ => ATTRIBUTES,
    };
    attributes | u64::from(member.kind() == Kind::File && member.content != twin.content)
}

#[derive(Default)]
struct Columns {
    shares: Vec<u8>,
    names: Vec<u8>,
    attributes: Vec<u8>,
    sizes: Vec<u8>,
    positions: Vec<u8>,
    tags: Vec<u8>,
    ends: Ends,
    next_recipe: u64,
    last_edit: u64,
}

impl Columns {
    fn add(&mut self, member: &Member, before: Option<&Member>, edit: u64, twin: Content) {
        self.last_edit = edit;
        if edit == NEW {
            let shared = names::shared_prefix(before.map_or(&[], Member::name), member.name());
            numbers::write(shared as u64, &mut self.shares);
            numbers::write_string(&member.name()[shared..], &mut self.names);
        }
        if edit & ATTRIBUTES != 0 {
            self.add_attributes(member, time_of(before));
        }
        if edit & CONTENT != 0 && member.kind() == Kind::File {
            let size = member.size();
            let code = if edit == NEW { size } else { numbers::step(size, twin.size) };
            numbers::write(code, &mut self.sizes);
            self.add_content(member.content, twin);
        }
    }

    fn add_attributes(&mut self, member: &Member, time_before: Time) {
        let (mode, time) = (member.attributes().mode(), member.attributes().modified());
        let (has_time, column) = (time != time_before, &mut self.attributes);
        let flags = u64::from(has_time) << 3 | member.kind() as u64;
        numbers::write(u64::from(mode) << 4 | flags, column);
        if has_time {
            numbers::write_step(time.seconds() as u64, time_before.seconds() as u64, column);
            numbers::write(time.nanoseconds().into(), column);
        }
        member.target().inspect(|target| numbers::write_string(target, column));
    }

    fn add_content(&mut self, content: Content, twin: Content) {
        if content.size == 0 {
            return;
        }
        if twin.size > 0 && content.location == after(twin) {
            self.positions.push(AFTER_TWIN as u8);
        } else if let Some(number) = content.recipe() {
            self.positions.push(RECIPE as u8);
            numbers::write_step(number, self.next_recipe, &mut self.positions);
            self.next_recipe = number + 1;
        } else {
            self.ends.write(content.range().start, content.size, &mut self.positions);
        }
        self.tags.extend(content.tag.to_le_bytes());
    }
}

/// The base of the page that lies at `place` and has this text.
pub fn base_of(text: &[u8], place: Place, version: Version) -> Result<Option<Place>> {
    match version {
        Version::One => Ok(None),
        Version::Two => Fields(text).place(place.offset),
    }
}

/// `count` is the number of members, for a page of version 1, which does not state it.
pub fn decode(text: &[u8], base: &[Member], root: &Root, count: usize) -> Result<Vec<Member>> {
    let mut fields = Fields(text);
    let (mut count, mut has_base) = (count, false);
    if root.version == Version::Two {
        has_base = fields.place(u64::MAX)?.is_some();
        count = fields.at_most(MAX_PAGE_MEMBERS)?;
    }
    let edits = if has_base { Edits::read(&mut fields, base, count)? } else { Edits::new(count) };
    let mut members = edits.members(&mut fields)?;
    edits.contents(&mut fields, &mut members, root)?;
    fields.end().map(|()| members)
}

struct Edits<'a> {
    strip: usize,
    prefix: &'a [u8],
    /// Each member's edit, and its twin in the base page.
    list: Vec<(u64, Option<&'a Member>)>,
}

impl<'a> Edits<'a> {
    fn new(count: usize) -> Self {
        Self { strip: 0, prefix: &[], list: vec![(NEW, None); count] }
    }

    fn read(fields: &mut Fields<'a>, mut base: &'a [Member], count: usize) -> Result<Self> {
        let (strip, prefix) = (fields.at_most(MAX_NAME_BYTES)?, fields.until_nul()?);
        let mut list = Vec::with_capacity(count);
        while list.len() < count {
            let run = fields.at_most(MAX_PAGE_MEMBERS << 3)?;
            let (edit, len) = (run as u64 & 7, (run >> 3) + 1);
            if edit == NEW {
                list.extend(std::iter::repeat_n((NEW, None), len));
                continue;
            }
            let twins = base.split_off(..len).ok_or(MALFORMED)?;
            if edit != SKIP {
                list.extend(twins.iter().map(|twin| (edit, Some(twin))));
            }
        }
        if list.len() == count { Ok(Self { strip, prefix, list }) } else { Err(MALFORMED) }
    }

    /// Decodes the members' names and attributes. Their contents are filled in later.
    fn members(&self, fields: &mut Fields<'_>) -> Result<Vec<Member>> {
        let new = self.list.iter().filter(|(edit, _)| *edit == NEW);
        let shares: Vec<u64> = new.map(|_| fields.number()).collect::<Result<_>>()?;
        let rests: Vec<&[u8]> = shares.iter().map(|_| fields.until_nul()).collect::<Result<_>>()?;
        let mut new_names = shares.into_iter().zip(rests);

        let (mut members, mut spelled) = (Vec::<Member>::with_capacity(self.list.len()), 0);
        for &(edit, twin) in &self.list {
            let before = members.last();
            let (start, end) = match twin {
                Some(twin) => (Some(self.prefix), twin.name().get(self.strip..)),
                None => {
                    let (shared, rest) = new_names.next().expect("each new member has a name");
                    let shared = shared.try_into().unwrap_or(usize::MAX);
                    (before.map_or(&[][..], Member::name).get(..shared), Some(rest))
                }
            };
            let (kind, attributes, target) = match twin.filter(|_| edit & ATTRIBUTES == 0) {
                Some(twin) => {
                    let time = time_of(if edit & TIME == 0 { Some(twin) } else { before });
                    let attributes = Attributes::new(twin.attributes().mode(), time);
                    (twin.kind(), attributes, twin.target().unwrap_or_default())
                }
                None => read_attributes(fields, time_of(before))?,
            };
            let name = [start.ok_or(MALFORMED)?, end.ok_or(MALFORMED)?];
            let info = MemberInfo::joined(name, kind, attributes, target).map_err(|_| MALFORMED)?;
            let member = Member { info, content: Content::default() };
            spelled += member.text_len();
            let is_after = |before: &Member| names::compare(before.name(), member.name()).is_lt();
            if spelled > MAX_PAGE_BYTES || !before.is_none_or(is_after) {
                return Err(MALFORMED);
            }
            members.push(member);
        }
        Ok(members)
    }

    fn contents(&self, fields: &mut Fields<'_>, members: &mut [Member], root: &Root) -> Result<()> {
        let mut spelled = Vec::new();
        let files = members.iter_mut().zip(&self.list).filter(|(it, _)| it.kind() == Kind::File);
        for (Member { content, .. }, &(edit, twin)) in files {
            match twin {
                Some(twin) if edit & CONTENT == 0 => *content = twin.content,
                _ => {
                    let code = fields.number()?;
                    content.size = twin.map_or(code, |twin| numbers::after_step(twin.size(), code));
                    let twin = twin.map(|twin| twin.content).filter(|twin| twin.size > 0);
                    spelled.extend((content.size > 0).then_some((content, twin)));
                }
            }
        }
        let (mut ends, mut next_recipe) = (Ends::default(), 0);
        for (content, twin) in &mut spelled {
            content.location = match fields.at_most(AFTER_TWIN)? {
                AFTER_TWIN => after(twin.ok_or(MALFORMED)?),
                RECIPE => {
                    let number = fields.step_from(next_recipe)?;
                    next_recipe = number.wrapping_add(1);
                    Location::Recipe(number)
                }
                code => Location::Stream(ends.read(code, fields, content.size, root.text_len())?),
            };
            let is_stored = match content.location {
                Location::Recipe(number) => number < root.recipes(),
                Location::Stream(position) => {
                    position.saturating_add(content.size) <= root.text_len()
                }
            };
            if !is_stored {
                return Err(MALFORMED);
            }
        }
        for (content, _) in spelled {
            content.tag = u16::from_le_bytes(fields.array()?);
        }
        Ok(())
    }
}

fn read_attributes<'a>(
    fields: &mut Fields<'a>,
    mut time: Time,
) -> Result<(Kind, Attributes, &'a [u8])> {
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
    Ok((kind, Attributes::new(flags >> 4, time), target))
}
