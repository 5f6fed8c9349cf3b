//! Writes the steps for a tar or zip, and notes where its members' contents and its rest lie.

use std::collections::HashMap;
use std::io;
use std::ops::Range;

use super::headers::{FIELDS, Headers};
use super::listing::Listing;
use super::steps::{Form, MAX_STEPS_BYTES, MAX_ZEROS, Setting, Step};
use crate::archive::Kind;
use crate::files::original::deflate::invalid;

/// Equal bytes between two that differ are cheaper to repeat than a new patch is.
const PATCH_GAP: usize = 4;

/// Whether the member of that number has the content of that BLAKE3 hash.
pub type HasHash<'a> = dyn Fn(usize, &[u8; 32]) -> bool + 'a;

/// Where a content lies in the tar or zip.
pub struct Place {
    pub start: u64,
    pub is_deflated: bool,
}

pub struct Script<'a> {
    pub steps: Vec<u8>,
    pub headers: Headers<'a>,
    /// One for each content that a rebuild asks for.
    pub places: Vec<Place>,
    pub rest: Vec<Range<u64>>,
    /// How much of the last range of the rest has no step yet.
    unsaid_rest: u64,
    pub listing: &'a Listing,
    has_hash: &'a HasHash<'a>,
    by_size: HashMap<u64, Vec<usize>>,
}

impl<'a> Script<'a> {
    pub fn new(listing: &'a Listing, has_hash: &'a HasHash<'a>) -> Self {
        let mut by_size = HashMap::<_, Vec<_>>::new();
        for (number, item) in listing.items.iter().enumerate() {
            by_size.entry(item.size).or_default().push(number);
        }
        let (steps, places, rest, headers) =
            (Vec::new(), Vec::new(), Vec::new(), Headers::new(listing));
        Self { steps, headers, places, rest, unsaid_rest: 0, listing, has_hash, by_size }
    }

    pub fn push(&mut self, step: &Step) {
        self.say_rest();
        if self.steps.last().is_some_and(|&last| last != b'\n') {
            self.steps.push(b' ');
        }
        step.write(&mut self.steps);
    }

    fn say_rest(&mut self) {
        if let len @ 1.. = std::mem::take(&mut self.unsaid_rest) {
            self.push(&Step::Rest(len));
        }
    }

    pub fn end_line(&mut self) -> io::Result<()> {
        self.say_rest();
        if self.steps.last() != Some(&b'\n') {
            self.steps.push(b'\n');
        }
        let fits = self.steps.len() as u64 <= MAX_STEPS_BYTES;
        if fits { Ok(()) } else { Err(invalid("it has too many members")) }
    }

    pub fn set(&mut self, setting: Setting) -> io::Result<()> {
        self.push(&Step::Set(setting.clone()));
        self.headers.set(setting)
    }

    pub fn keep(&mut self, range: Range<u64>) {
        self.unsaid_rest += range.end - range.start;
        match self.rest.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ => self.rest.extend(Some(range).filter(|range| !range.is_empty())),
        }
    }

    pub fn zeros(&mut self, mut len: u64) {
        while len > 0 {
            self.push(&Step::Zeros(len.min(MAX_ZEROS)));
            len -= len.min(MAX_ZEROS);
        }
    }

    /// The member that a path gave, with the top that it lost on the way.
    pub fn named<'p>(&self, path: &'p [u8]) -> Option<(usize, &'p [u8])> {
        let name = path.strip_suffix(b"/").unwrap_or(path);
        let usual = path.starts_with(&self.headers.top).then_some(self.headers.top.len());
        // Only a top folder is dropped, with a `./` or two.
        let others = memchr::memchr_iter(b'/', path).map(|slash| slash + 1).take(3);
        let mut tops = usual.into_iter().chain([0]).chain(others).chain([path.len()]);
        tops.find_map(|top| {
            Some((self.listing.number(name.get(top..).unwrap_or_default())?, &path[..top]))
        })
    }

    /// A member with this content: the one that the path gave, or else another.
    pub fn holder(&self, path: &[u8], size: u64, hash: &[u8; 32]) -> Option<usize> {
        const MOST_TRIED: usize = 1024;
        let others = self.by_size.get(&size).into_iter().flatten().copied().take(MOST_TRIED);
        self.named(path).map(|named| named.0).into_iter().chain(others).find(|&number| {
            let item = &self.listing.items[number];
            match item.kind {
                Kind::File if item.size > 0 => item.size == size && (self.has_hash)(number, hash),
                _ => blake3::hash(&item.target) == *hash,
            }
        })
    }

    /// Makes `path` the one that headers get, and `holder`, or the member that it gave, their member.
    pub fn select(&mut self, path: &[u8], holder: Option<usize>) -> io::Result<()> {
        let named = self.named(path);
        if let Some(number) = holder.or(named.map(|named| named.0)) {
            let name = &self.listing.items[number].name;
            let top = named.filter(|named| named.0 == number).map(|named| named.1);
            let top = top.or_else(|| path.strip_suffix(&name[..]));
            if let Some(top) = top.filter(|&top| top != self.headers.top) {
                self.set(Setting::Top(top.into()))?;
                self.end_line()?;
            }
            self.set(Setting::Member(name.to_vec()))?;
        }
        if self.headers.path != path {
            self.set(Setting::Path(path.into()))?;
        }
        Ok(())
    }

    /// Asks for the content of the member that is selected.
    pub fn content(&mut self, step: &Step, start: u64) {
        self.push(step);
        if self.headers.item().is_some_and(|item| item.size > 0) {
            self.places.push(Place { start, is_deflated: *step == Step::Deflated });
        }
    }

    /// The steps that make this header, which starts at `position`.
    pub fn header(&mut self, form: Form, actual: &[u8], position: u64) -> io::Result<()> {
        let actual = form.bare(actual);
        let differs = |header: &[u8], at: usize| header.get(at).unwrap_or(&0) != &actual[at];
        let misses = |header: &[u8]| header.iter().zip(&actual).filter(|it| it.0 != it.1).count();
        let (mut header, mut kept) = (self.headers.latest(form).to_vec(), 0);
        (0..FIELDS).for_each(|field| self.headers.fill(form, field, &mut header));
        if header != actual {
            header = self.headers.latest(form).to_vec();
            for field in 0..FIELDS {
                let mut filled = header.clone();
                self.headers.fill(form, field, &mut filled);
                match misses(&filled) <= misses(&header) {
                    true => header = filled,
                    false => kept |= 1 << field,
                }
            }
        }
        let mut patches = Vec::<(usize, Vec<u8>)>::new();
        let searched = if header == actual { 0 } else { actual.len() };
        for at in (0..searched).filter(|&at| differs(&header, at)) {
            match patches.last_mut() {
                Some((start, bytes)) if at - (*start + bytes.len()) <= PATCH_GAP => {
                    bytes.extend(&actual[*start + bytes.len()..=at]);
                }
                _ => patches.push((at, vec![actual[at]])),
            }
        }
        self.headers.make(form, kept, &patches, position)?;
        patches.into_iter().for_each(|(at, bytes)| self.push(&Step::Patch(at, bytes)));
        self.push(&Step::Header(form, kept));
        Ok(())
    }
}
