//! Answers the kernel's requests. Nothing ever changes, so the kernel is told to keep all that it
//! learns, and to open files without asking: a small file then costs one request.

use std::collections::{HashSet, VecDeque};
use std::ffi::OsStr;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::sync::{Arc, Mutex};
use std::time::{Duration, UNIX_EPOCH};

use fuser::{Errno, FileAttr, FileHandle, FileType, Filesystem, FopenFlags, Generation, INodeNo};
use fuser::{InitFlags, KernelConfig, LockOwner, OpenFlags, Request};
use fuser::{ReplyAttr, ReplyData, ReplyDirectory, ReplyDirectoryPlus};
use fuser::{ReplyEmpty, ReplyEntry, ReplyOpen, ReplyStatfs};

use super::made::Made;
use super::tree::{Cursor, Node, Shown, Tree};
use crate::archive::{Archive, Attributes, Kind, Member, MemberReader, Original};
use crate::files::error::{Error, Notice};
use crate::files::unpack::{Modes, Policy};
use crate::sync::lock;

const FOR_EVER: Duration = Duration::from_secs(u32::MAX as u64);
/// A longer file takes several requests, and keeps its reader between them.
const ONE_REQUEST_BYTES: u64 = 128 << 10;
const KEPT_READERS: usize = 8;
/// `.` and `..` take the offsets before a listing's first cursor.
const DOTS: u64 = 2;
const MEMBER_BITS: u32 = 48;

pub struct Requests {
    tree: Tree,
    /// Only if the originals are shown. Their files are opened, so that each is made only once.
    made: Option<Made>,
    policy: Policy,
    owner: (u32, u32),
    /// What the kernel can do.
    offered: InitFlags,
    /// By inode, the latest last.
    readers: Mutex<VecDeque<(u64, Arc<Mutex<MemberReader>>)>>,
}

impl Requests {
    pub fn new(
        shown: Shown,
        archive: &Archive,
        notify: impl Fn(Notice<'_>) + Send + Sync + 'static,
    ) -> Self {
        let told = Mutex::new(HashSet::new());
        let tell_once = move |error: Error| {
            if lock(&told).insert(error.to_string()) {
                notify(Notice::Failed(error));
            }
        };
        Self {
            tree: Tree::new(shown, archive, Box::new(tell_once)),
            made: (shown == Shown::Originals).then(|| Made::new(archive)),
            policy: Policy::new(Modes::Guarded),
            owner: (rustix::process::getuid().as_raw(), rustix::process::getgid().as_raw()),
            offered: InitFlags::empty(),
            readers: Mutex::default(),
        }
    }

    fn fail(&self, error: Error) -> Errno {
        (self.tree.tell)(error);
        Errno::EIO
    }

    fn describe(&self, node: &Node) -> FileAttr {
        let (inode, kind, attributes, size) = match node {
            Node::Folder(inode, attributes) => (*inode, Kind::Folder, *attributes, 0),
            // One whose entry is malformed has a byte, so that reading it fails.
            Node::Leaf(inode, it) if self.made.is_some() => {
                (*inode, Kind::File, it.attributes(), Original::size_in(it).unwrap_or(1))
            }
            Node::Leaf(inode, it) => {
                let size = it.target().map_or(it.size(), |target| target.len() as u64);
                (*inode, it.kind(), it.attributes(), size)
            }
        };
        let time = attributes.modified().to_system_time().unwrap_or(UNIX_EPOCH);
        let (file_type, mode) = match kind {
            Kind::File => (FileType::RegularFile, self.policy.mode(attributes, kind)),
            Kind::Folder => (FileType::Directory, self.policy.mode(attributes, kind)),
            Kind::Link => (FileType::Symlink, 0o777),
        };
        FileAttr {
            ino: INodeNo(inode),
            size,
            blocks: size.div_ceil(512),
            atime: time,
            mtime: time,
            ctime: time,
            crtime: time,
            kind: file_type,
            perm: mode as u16,
            // For a folder, this tells `find` that the number of its subfolders is not known.
            nlink: 1,
            uid: self.owner.0,
            gid: self.owner.1,
            rdev: 0,
            blksize: ONE_REQUEST_BYTES as u32,
            flags: 0,
        }
    }

    fn node(&self, inode: u64) -> Result<Node, Errno> {
        self.tree.node(inode).map_err(|cause| self.fail(cause.into()))?.ok_or(Errno::ENOENT)
    }

    fn leaf(&self, inode: u64) -> Result<Member, Errno> {
        match self.node(inode)? {
            Node::Leaf(_, member) => Ok(member),
            Node::Folder(..) => Err(Errno::EISDIR),
        }
    }

    fn reader(&self, inode: u64, member: &Member) -> Arc<Mutex<MemberReader>> {
        let new = || Arc::new(Mutex::new(self.tree.reading.archive.reader(member)));
        if member.size() <= ONE_REQUEST_BYTES {
            return new();
        }
        let mut readers = lock(&self.readers);
        let kept = readers.iter().position(|it| it.0 == inode).and_then(|it| readers.remove(it));
        let reader = kept.map_or_else(new, |(_, reader)| reader);
        readers.push_back((inode, reader.clone()));
        if readers.len() > KEPT_READERS {
            readers.pop_front();
        }
        reader
    }

    /// The kernel would take fewer bytes than it asked for as the file's end.
    fn bytes(&self, inode: u64, offset: u64, most: u32) -> Result<Vec<u8>, Errno> {
        let member = self.leaf(inode)?;
        if let Some(made) = &self.made {
            return made
                .bytes(inode, member.name(), offset, most)
                .map_err(|error| self.fail(error));
        }
        let mut bytes = vec![0; member.size().saturating_sub(offset).min(most.into()) as usize];
        let reader = self.reader(inode, &member);
        let mut reader = lock(&reader);
        let read = reader.seek(SeekFrom::Start(offset)).and_then(|_| reader.read_exact(&mut bytes));
        read.map(|()| bytes).map_err(|cause| {
            let cause = crate::error::Error::of_read(cause);
            self.fail(Error::of_member(member.name(), cause))
        })
    }

    /// `add` takes a name and the offset after it, and says whether it had no room for them. A
    /// listing that lacks some names gives all the others, and then an error in place of its end.
    fn list(
        &self,
        inode: u64,
        offset: u64,
        mut add: impl FnMut(&OsStr, &FileAttr, u64) -> bool,
    ) -> Result<(), Errno> {
        let parent = self.tree.folder(inode).ok_or(Errno::ENOTDIR)?.parent;
        let dots = [(".", inode, 1), ("..", parent, DOTS)];
        for (name, inode, after) in dots.into_iter().filter(|dot| dot.2 > offset) {
            if add(name.as_ref(), &self.describe(&self.node(inode)?), after) {
                return Ok(());
            }
        }
        let mut is_empty = offset >= DOTS;
        let listed = self.tree.list(inode, cursor_at(offset), |name, node, after| {
            is_empty = false;
            match add(OsStr::from_bytes(name), &self.describe(&node), offset_of(after)) {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        });
        if is_empty && listed == ControlFlow::Continue(true) { Err(Errno::EIO) } else { Ok(()) }
    }
}

fn offset_of(cursor: Cursor) -> u64 {
    let high = (cursor.prefix as u64) << 1 | u64::from(cursor.has_gap);
    DOTS + (high << MEMBER_BITS | cursor.member)
}

fn cursor_at(offset: u64) -> Cursor {
    let bits = offset.saturating_sub(DOTS);
    let (high, member) = (bits >> MEMBER_BITS, bits % (1 << MEMBER_BITS));
    Cursor { prefix: (high >> 1) as usize, member, has_gap: high & 1 == 1 }
}

impl Filesystem for Requests {
    fn init(&mut self, _: &Request, config: &mut KernelConfig) -> io::Result<()> {
        self.offered = config.capabilities();
        let wanted = InitFlags::FUSE_DO_READDIRPLUS
            | InitFlags::FUSE_PARALLEL_DIROPS
            | InitFlags::FUSE_CACHE_SYMLINKS;
        let added = config.add_capabilities(wanted & self.offered);
        added.map_err(|refused| io::Error::other(format!("the kernel refuses {refused:?}")))
    }

    fn lookup(&self, _: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        let mut has_gap = false;
        match self.tree.child(parent.0, name.as_bytes(), &mut has_gap) {
            Some(node) => reply.entry(&FOR_EVER, &self.describe(&node), Generation(0)),
            None if has_gap => reply.error(Errno::EIO),
            // Unlike an error, an entry with the inode 0 is remembered.
            None => {
                let nothing = self.describe(&Node::Folder(0, Attributes::FOLDER));
                reply.entry(&FOR_EVER, &nothing, Generation(0));
            }
        }
    }

    fn getattr(&self, _: &Request, inode: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        match self.node(inode.0) {
            Ok(node) => reply.attr(&FOR_EVER, &self.describe(&node)),
            Err(number) => reply.error(number),
        }
    }

    fn readlink(&self, _: &Request, inode: INodeNo, reply: ReplyData) {
        match self.leaf(inode.0).as_ref().map(Member::target) {
            Ok(Some(target)) => reply.data(target),
            Ok(None) => reply.error(Errno::EINVAL),
            Err(number) => reply.error(*number),
        }
    }

    fn open(&self, _: &Request, inode: INodeNo, _: OpenFlags, _: bool, reply: ReplyOpen) {
        self.made.iter().for_each(|made| made.open(inode.0));
        match self.offered.contains(InitFlags::FUSE_NO_OPEN_SUPPORT) && self.made.is_none() {
            true => reply.error(Errno::ENOSYS),
            false => reply.opened(FileHandle(0), FopenFlags::FOPEN_KEEP_CACHE),
        }
    }

    fn release(
        &self,
        _: &Request,
        inode: INodeNo,
        _: FileHandle,
        _: OpenFlags,
        _: Option<LockOwner>,
        _: bool,
        reply: ReplyEmpty,
    ) {
        self.made.iter().for_each(|made| made.close(inode.0));
        reply.ok();
    }

    fn opendir(&self, _: &Request, _: INodeNo, _: OpenFlags, reply: ReplyOpen) {
        let keep_listing = FopenFlags::FOPEN_CACHE_DIR | FopenFlags::FOPEN_KEEP_CACHE;
        match self.offered.contains(InitFlags::FUSE_NO_OPENDIR_SUPPORT) {
            // The kernel then keeps listings unasked.
            true => reply.error(Errno::ENOSYS),
            false => reply.opened(FileHandle(0), keep_listing),
        }
    }

    fn flush(&self, _: &Request, _: INodeNo, _: FileHandle, _: LockOwner, reply: ReplyEmpty) {
        reply.error(Errno::ENOSYS);
    }

    fn read(
        &self,
        _: &Request,
        inode: INodeNo,
        _: FileHandle,
        offset: u64,
        size: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        match self.bytes(inode.0, offset, size) {
            Ok(bytes) => reply.data(&bytes),
            Err(number) => reply.error(number),
        }
    }

    fn readdir(
        &self,
        _: &Request,
        inode: INodeNo,
        _: FileHandle,
        offset: u64,
        mut reply: ReplyDirectory,
    ) {
        match self.list(inode.0, offset, |name, it, after| reply.add(it.ino, after, it.kind, name))
        {
            Ok(()) => reply.ok(),
            Err(number) => reply.error(number),
        }
    }

    fn readdirplus(
        &self,
        _: &Request,
        inode: INodeNo,
        _: FileHandle,
        offset: u64,
        mut reply: ReplyDirectoryPlus,
    ) {
        let add = |name: &OsStr, it: &FileAttr, after| {
            reply.add(it.ino, after, name, &FOR_EVER, it, Generation(0))
        };
        match self.list(inode.0, offset, add) {
            Ok(()) => reply.ok(),
            Err(number) => reply.error(number),
        }
    }

    fn statfs(&self, _: &Request, _: INodeNo, reply: ReplyStatfs) {
        let archive = &self.tree.reading.archive;
        let blocks = archive.committed_bytes().div_ceil(512);
        reply.statfs(blocks, 0, 0, archive.len(), 0, 512, 255, 512);
    }
}
