//! Listing an archive's members.

use std::ffi::c_char;
use std::ptr;

use squeeze::archive::{self, Members};

use crate::archive::Archive;
use crate::pointers::{create, free, out, shared, string, unique};
use crate::status::{Status, guard};

/// What a member is. A later release may add kinds.
#[repr(C)]
pub enum Kind {
    Other = 0,
    File = 1,
    Folder = 2,
    Link = 3,
}

/// What the index says of a member. Only the library makes one, and a later release may add fields
/// at its end.
#[repr(C)]
pub struct Member {
    /// With `/` between its parts. It need not be UTF-8, may start with `/`, and may lead through
    /// `..` or a link.
    name: *const c_char,
    /// Where a link leads, and NULL for the other kinds.
    target: *const c_char,
    /// A file's size, and 0 for the other kinds.
    size: u64,
    /// When it was last changed, from the start of 1970 in UTC.
    seconds: i64,
    nanoseconds: u32,
    /// The Unix permission bits.
    mode: u32,
    kind: Kind,
}

/// A walk through an archive's index. It may outlive the archive. One thread may use it at a time.
pub struct Listing {
    members: Members,
    current: Option<Member>,
    /// What `current` points into: the name and the target, each with a NUL after it.
    strings: Vec<u8>,
}

impl Listing {
    fn hold(&mut self, member: &archive::Member) -> &Member {
        self.strings = [member.name(), b"\0", member.target().unwrap_or_default(), b"\0"].concat();
        let (name, target) = self.strings.split_at(member.name().len() + 1);
        let modified = member.attributes().modified();
        self.current.insert(Member {
            name: name.as_ptr().cast(),
            target: member.target().map_or(ptr::null(), |_| target.as_ptr().cast()),
            size: member.size(),
            seconds: modified.seconds(),
            nanoseconds: modified.nanoseconds(),
            mode: member.attributes().mode(),
            kind: match member.kind() {
                archive::Kind::File => Kind::File,
                archive::Kind::Folder => Kind::Folder,
                archive::Kind::Link => Kind::Link,
                _ => Kind::Other,
            },
        })
    }
}

/// Lists the member named `folder` and all that lie below it, or with "" every member. They come in
/// the order of their names, and no content is decoded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_listing_new(
    archive: *const Archive,
    folder: *const c_char,
    listing: *mut *mut Listing,
) -> Status {
    unsafe {
        create(listing, "listing", || {
            let (archive, folder) = (shared(archive, "archive")?, string(folder, "folder")?);
            let members = archive.0.members_within(folder.to_bytes());
            Ok(Listing { members, current: None, strings: Vec::new() })
        })
    }
}

/// The next member, or NULL after the last. It and its strings are valid until the next call with
/// this listing. After a damaged page of the index, the listing goes on with the next page.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_listing_next(
    listing: *mut Listing,
    member: *mut *const Member,
) -> Status {
    guard(|| {
        let member = unsafe { out(member, ptr::null(), "member") }?;
        let listing = unsafe { unique(listing, "listing") }?;
        if let Some(next) = listing.members.next().transpose()? {
            *member = listing.hold(&next);
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_listing_free(listing: *mut Listing) {
    unsafe { free(listing) }
}
