//! Feeds the members of a tar or zip to the writer. Of two with one name, the later wins.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use super::claims::{Holder, Key};
use super::intake::{Intake, Offered};
use super::placement::Placement;
use crate::archive::{Attributes, Kind, MAX_NAME_BYTES, Storage};
use crate::error::Error as WriterError;
use crate::files::bundle::{Body, Bundle, Entry, Rules, SLACK_BYTES};
use crate::files::error::{At, Cause, Error, Notice, Result};
use crate::files::names;

/// How much of a name that is too long for a member goes into the message about it.
const SHOWN_NAME_BYTES: usize = 200;

/// What a hard link to a name comes out as.
#[derive(Clone)]
enum Original {
    /// The content of the member with this number.
    File(Holder),
    Link(Holder, Box<[u8]>),
    Special,
}

struct Feed<'a, 'b, S: Storage> {
    intake: &'a mut Intake<'b, S>,
    path: PathBuf,
    can_reread: bool,
    /// Of names and links' targets, which a few bytes of input can repeat at length.
    name_bytes: u64,
    /// By the names in the tar, whether or not they were packed.
    originals: HashMap<Key, Original, foldhash::fast::RandomState>,
    /// The hard links that wait for a second reading, since their content was not packed.
    waiting: BTreeMap<Holder, Vec<(Vec<u8>, Attributes)>>,
}

pub fn feed<S: Storage>(bundle: &mut Bundle<'_>, intake: &mut Intake<'_, S>) -> Result<()> {
    let (options, first) = (intake.options, intake.entries);
    let rules =
        Rules { max_bytes: options.max_bytes, allow_missing_end: options.allow_missing_end };
    let (path, can_reread) = (bundle.name().to_owned(), bundle.can_reread());
    let (name_bytes, originals, waiting) = Default::default();
    let mut feed = Feed { intake, path, can_reread, name_bytes, originals, waiting };
    let flaws = bundle.read(rules, &mut |entry| feed.entry(entry))?;
    if !feed.waiting.is_empty() {
        feed.intake.entries = first;
        bundle.read(rules, &mut |entry| feed.entry_again(entry))?;
    }
    let Feed { intake, path, waiting, .. } = feed;
    if !waiting.is_empty() {
        return Err(Error::at(&path, Cause::Changed));
    }
    if let Some(offset) = flaws.first_lost_header {
        intake.tell(Notice::Failed(Error::at(&path, Cause::LostHeaders { offset })))?;
    }
    if flaws.has_trailing_bytes {
        intake.tell(Notice::Warning(Error::at(&path, Cause::TrailingBytes)))?;
    }
    Ok(())
}

/// Feeds a release to its own place, and returns that. A member that fails ends it with that error.
pub fn feed_release<S: Storage>(
    bundle: &mut Bundle<'_>,
    place: Placement,
    intake: &mut Intake<'_, S>,
) -> Result<Placement> {
    let members = intake.packed.members;
    let place = std::mem::replace(&mut intake.place, place);
    let claims = std::mem::take(&mut intake.claims);
    intake.is_importing = true;
    let fed = feed(bundle, intake).and_then(|()| {
        if intake.packed.members == members {
            intake.add(b".", Attributes::FOLDER, Offered::Folder)?.at(bundle.name())?;
        }
        Ok(())
    });
    (intake.claims, intake.is_importing) = (claims, false);
    let place = std::mem::replace(&mut intake.place, place);
    fed.map(|()| place)
}

impl<S: Storage> Feed<'_, '_, S> {
    fn next_number(&mut self) -> Result<Holder> {
        let too_many = Cause::Unsupported("it has too many members");
        self.intake.entries = self.intake.entries.checked_add(1).ok_or(too_many).at(&self.path)?;
        Ok(Holder(self.intake.entries))
    }

    fn about(&self, name: &[u8], cause: Cause) -> Error {
        let shown = if name.len() > MAX_NAME_BYTES { &name[..SHOWN_NAME_BYTES] } else { name };
        Error::of_member(shown, cause).within(&self.path)
    }

    fn fail(&mut self, name: &[u8], cause: Cause) -> Result<()> {
        self.intake.tell(Notice::Failed(self.about(name, cause)))
    }

    fn warn(&mut self, name: &[u8], cause: Cause) -> Result<()> {
        self.intake.tell(Notice::Warning(self.about(name, cause)))
    }

    fn entry(&mut self, Entry { name: own_name, attributes, body }: Entry<'_, '_>) -> Result<()> {
        let (number, options) = (self.next_number()?, self.intake.options);
        let original = self.remember(own_name, &body, number);
        self.count_names(own_name, original.as_ref())?;
        let Some(name) = names::strip(own_name, options.strip_components) else { return Ok(()) };
        let is_folder = matches!(body, Body::Folder);
        let is_taken =
            options.selection.takes(own_name, if is_folder { Kind::Folder } else { Kind::File });
        if !is_taken && self.intake.is_importing && self.is_stray(own_name, name, is_folder) {
            self.intake.place.has_strays = true;
            return Ok(());
        }
        if !is_folder && names::tidy(name).is_empty() {
            let cause = WriterError::InvalidName("it is that of the top folder");
            return self.fail(name, cause.into());
        }
        let folder = is_folder.then(|| self.intake.attributes(attributes));
        self.intake.place.see(name, folder, self.intake.writer)?;
        if !is_taken {
            return Ok(());
        }
        let (holder, content) = match (body, &original) {
            (Body::File { size, content, warning }, _) => {
                self.intake.check_room(size).at(&self.path)?;
                warning.map_or(Ok(()), |warning| self.warn(name, warning))?;
                (number, Offered::File(content))
            }
            (Body::Folder, _) => (Holder::FOLDER, Offered::Folder),
            (Body::Unreadable(cause), _) => return self.fail(name, cause),
            (_, Some(Original::Link(holder, target))) => (*holder, Offered::Link(target)),
            (Body::HardLink(target), Some(Original::File(holder))) => {
                return self.hard_link(name, attributes, target, *holder);
            }
            (Body::HardLink(target), None) => {
                return self.dangling(name, attributes, target, number);
            }
            _ => return self.warn(name, Cause::Special),
        };
        match self.add(name, attributes, content)? {
            Ok(()) => self.claim(name, holder),
            Err(cause) => self.fail(name, cause),
        }
    }

    /// Whether a member that is left out has no say in whether the top folder is alone. One in a
    /// folder that merely has no match does, so that `*.py` keeps the name of a wheel's package.
    fn is_stray(&self, own_name: &[u8], name: &[u8], is_folder: bool) -> bool {
        let (own_name, name) = (names::tidy(own_name), names::tidy(name));
        let (first, rest) = names::split_first(&name);
        let top = &own_name[..own_name.len() - name.len() + first.len()];
        !is_folder && rest.is_empty() || self.intake.options.selection.excludes_folder(top)
    }

    fn count_names(&mut self, name: &[u8], original: Option<&Original>) -> Result<()> {
        let target = if let Some(Original::Link(_, target)) = original { target.len() } else { 0 };
        self.name_bytes += (name.len() + target) as u64;
        match self.intake.options.max_bytes {
            Some(limit) if self.name_bytes.saturating_sub(SLACK_BYTES) > limit => {
                Err(Error::at(&self.path, WriterError::TooLarge { limit }))
            }
            _ => Ok(()),
        }
    }

    /// Notes what a later hard link to this member would come out as, and returns that.
    fn remember(&mut self, name: &[u8], body: &Body<'_>, number: Holder) -> Option<Original> {
        let claims = &self.intake.claims;
        let original = match body {
            Body::File { .. } => Some(Original::File(number)),
            Body::Link(target) => Some(Original::Link(number, (*target).into())),
            Body::HardLink(target) => self.originals.get(&claims.key(target)).cloned(),
            Body::Special => Some(Original::Special),
            Body::Folder | Body::Unreadable(_) => None,
        };
        match &original {
            Some(original) => self.originals.insert(claims.key(name), original.clone()),
            None => self.originals.remove(&claims.key(name)),
        };
        original
    }

    /// The inner error is the member's alone. One in reading is the whole input's.
    fn add(
        &mut self,
        name: &[u8],
        attributes: Attributes,
        content: Offered<'_>,
    ) -> Result<Result<(), Cause>> {
        let added = self.intake.add(name, attributes, content)?;
        self.intake.check_room(0).at(&self.path)?;
        match added {
            Err(Cause::Squeeze(WriterError::Read(cause))) => Err(self.about(name, cause.into())),
            added => Ok(added.map(drop)),
        }
    }

    fn claim(&mut self, name: &[u8], holder: Holder) -> Result<()> {
        let displaces = self.intake.claims.displaces(name, holder);
        self.intake.claims.claim(name, holder);
        if displaces { self.warn(name, Cause::Replaces) } else { Ok(()) }
    }

    fn hard_link(
        &mut self,
        name: &[u8],
        attributes: Attributes,
        target: &[u8],
        holder: Holder,
    ) -> Result<()> {
        let packed = names::strip(target, self.intake.options.strip_components)
            .filter(|packed| self.intake.claims.is_held_by(packed, holder))
            .filter(|_| !self.waiting.contains_key(&holder));
        let copy = packed.map(|packed| self.add(name, attributes, Offered::Copy(packed)));
        match copy.transpose()? {
            Some(Ok(())) => {}
            None | Some(Err(Cause::NoSuchMember)) if self.can_reread => {
                self.waiting.entry(holder).or_default().push((name.into(), attributes));
            }
            None | Some(Err(Cause::NoSuchMember)) => {
                return self.fail(name, Cause::HardLinkInPipe(target.into()));
            }
            Some(Err(cause)) => return self.fail(name, cause),
        }
        self.claim(name, holder)
    }

    /// Its file may have come in an earlier tar.
    fn dangling(
        &mut self,
        name: &[u8],
        attributes: Attributes,
        target: &[u8],
        number: Holder,
    ) -> Result<()> {
        let is_earlier =
            self.intake.options.strip_components == 0 && self.intake.claims.has(target);
        if is_earlier && self.add(name, attributes, Offered::Copy(target))?.is_ok() {
            return self.claim(name, number);
        }
        self.fail(name, Cause::DanglingHardLink(target.into()))
    }

    fn entry_again(&mut self, entry: Entry<'_, '_>) -> Result<()> {
        let number = self.next_number()?;
        let Body::File { size, content, .. } = entry.body else { return Ok(()) };
        let mut links = self.waiting.remove(&number).unwrap_or_default();
        links.retain(|(name, _)| self.intake.claims.is_held_by(name, number));
        let mut first = None;
        for (name, attributes) in &links {
            self.intake.check_room(size).at(&self.path)?;
            let content = first.map_or(Offered::File(content), Offered::Copy);
            match self.add(name, *attributes, content)? {
                Ok(()) => first = Some(name),
                Err(cause) => self.fail(name, cause)?,
            }
        }
        Ok(())
    }
}
