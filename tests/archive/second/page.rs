//! A page of the index.

use super::Entry;
use super::fields::{Fields, require};

/// A name's key, as the list of its parts: so `/` is lower than any other byte.
pub fn key(name: &[u8]) -> Vec<&[u8]> {
    let key = if name == b"." { b"" } else { name.strip_prefix(b"./").unwrap_or(name) };
    key.split(|&byte| byte == b'/').collect()
}

pub struct Sources<'a> {
    pub stream: &'a [u8],
    /// What each recipe makes.
    pub made: &'a [Vec<u8>],
    /// The text of a page.
    pub text: &'a dyn Fn((u64, u64)) -> Option<Vec<u8>>,
}

#[derive(Clone, Copy)]
pub enum Home {
    None,
    Position(u64),
    Recipe(u64),
}

pub type Member = (Entry, Home);

/// The members, and the offset of the base. `count` is given in version 1.
pub fn read(
    place: (u64, u64),
    count: Option<u64>,
    sources: &Sources,
) -> Option<(Vec<Member>, Option<u64>)> {
    let text = (sources.text)(place)?;
    let mut page = Fields(&text);
    let (base, count) = match count {
        Some(count) => (None, count),
        None => (page.place()?, page.varint()?),
    };
    let edits = match base {
        Some(base) => {
            require(base.0 < place.0)?;
            read_edits(&mut page, count, read(base, None, sources)?.0)?
        }
        None => vec![(7, None); count as usize],
    };
    let new = edits.iter().filter(|edit| edit.0 == 7);
    let mut shared = new.map(|_| page.varint()).collect::<Option<Vec<u64>>>()?.into_iter();
    let mut members: Vec<Member> = Vec::new();
    for (_, twin) in &edits {
        members.push(match twin {
            Some(twin) => twin.clone(),
            None => {
                let before = members.last().map_or(&[][..], |before| &before.0.name);
                let name = [before.get(..shared.next()? as usize)?, page.string()?].concat();
                (Entry { name, kind: "", mode: 0, time: (0, 0), data: Vec::new() }, Home::None)
            }
        });
    }
    let mut time = (0, 0);
    for ((entry, _), (edit, _)) in members.iter_mut().zip(&edits) {
        match edit {
            0 | 1 => {}
            2 | 3 => entry.time = time,
            _ => read_attributes(&mut page, entry, time)?,
        }
        time = entry.time;
        require((1..65536).contains(&entry.name.len()))?;
    }
    let files =
        members.iter_mut().zip(&edits).filter(|(it, edit)| it.0.kind == "file" && edit.0 % 2 == 1);
    read_contents(&mut page, files.map(|(member, edit)| (member, edit.0 == 7)).collect(), sources)?;
    require(page.0.is_empty()).map(|()| (members, base.map(|base| base.0)))
}

/// For each member, its edit and its twin under the new name.
fn read_edits(
    page: &mut Fields,
    count: u64,
    base: Vec<Member>,
) -> Option<Vec<(u64, Option<Member>)>> {
    let (strip, prefix) = (page.varint()?, page.string()?);
    let (mut edits, mut base) = (Vec::new(), base.into_iter());
    while (edits.len() as u64) < count {
        let run = page.varint()?;
        for _ in 0..=run / 8 {
            match run % 8 {
                7 => edits.push((7, None)),
                6 => drop(base.next()?),
                edit => {
                    let mut twin = base.next()?;
                    twin.0.name = [prefix, twin.0.name.get(strip as usize..)?].concat();
                    edits.push((edit, Some(twin)));
                }
            }
        }
    }
    require(edits.len() as u64 == count).map(|()| edits)
}

fn read_attributes(page: &mut Fields, entry: &mut Entry, mut time: (i64, u64)) -> Option<()> {
    let attributes = page.varint()?;
    if attributes / 8 % 2 == 1 {
        time = (page.step_from(time.0 as u64)? as i64, page.varint()?);
    }
    let kind = *["file", "folder", "link"].get(attributes as usize % 8)?;
    if kind != "file" || entry.kind != "file" {
        entry.data = if kind == "link" { page.string()?.to_vec() } else { Vec::new() };
    }
    (entry.mode, entry.kind, entry.time) = (attributes / 16, kind, time);
    require(entry.mode < 4096 && time.1 < 1_000_000_000)
}

/// Each file comes with whether it is new. One that is not still has its twin's content.
fn read_contents(
    page: &mut Fields,
    files: Vec<(&mut Member, bool)>,
    sources: &Sources,
) -> Option<()> {
    let mut sized = Vec::new();
    for (member, is_new) in files {
        let size =
            if is_new { page.varint()? } else { page.step_from(member.0.data.len() as u64)? };
        let twin_size = std::mem::take(&mut member.0.data).len() as u64;
        sized.extend((size > 0).then_some((size, twin_size, member)));
    }
    let (mut ends, mut next_recipe) = (vec![0; 32], 0);
    for (size, twin_size, (entry, home)) in &mut sized {
        *home = match (page.varint()?, *home) {
            (34, Home::Position(twin)) if *twin_size > 0 => Home::Position(twin + *twin_size),
            (34, Home::Recipe(twin)) if *twin_size > 0 => Home::Recipe(twin + 1),
            (33, _) => {
                next_recipe = page.step_from(next_recipe)?.checked_add(1)?;
                Home::Recipe(next_recipe - 1)
            }
            (code, _) => Home::Position(page.position(code, *size, &mut ends)?),
        };
        entry.data = match *home {
            Home::Position(start) => sources.stream.get(start as usize..)?.get(..*size as usize)?,
            Home::Recipe(number) => sources.made.get(number as usize)?,
            Home::None => return None,
        }
        .to_vec();
        require(entry.data.len() as u64 == *size)?;
    }
    for (.., (entry, _)) in sized {
        require(page.take(2)? == &blake3::hash(&entry.data).as_bytes()[..2])?;
    }
    Some(())
}
