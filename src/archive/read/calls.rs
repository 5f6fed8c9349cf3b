//! The calls that find and read members. Each starts a [`Reading`](super::Reading), which does the work.

use std::ops::{ControlFlow, RangeBounds};

use super::{Archive, MemberReader, Members, Shuffled};
use crate::archive::member::Member;
use crate::error::{Error, Result};

impl Archive {
    /// The member of that name. A leading `./` makes no difference.
    pub fn find(&self, name: impl AsRef<[u8]>) -> Result<Option<Member>> {
        self.reading().find(name)
    }

    /// A member's content. Look at [`Member::size`] first, if the archive is not trusted.
    pub fn read(&self, member: &Member) -> Result<Vec<u8>> {
        self.reading().reader(member).rest()
    }

    /// Reads a member's content a block at a time.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # let mut writer = ArchiveWriter::new(std::io::Cursor::new(Vec::new()), Default::default())?;
    /// # writer.add("src/a.c", Attributes::FILE, b"int a;\n")?;
    /// # writer.add("test/b.c", Attributes::FILE, b"int b;\n")?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// let member = archive.find("src/a.c")?.expect("it is there");
    /// assert_eq!(std::io::read_to_string(archive.reader(&member))?, "int a;\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn reader(&self, member: &Member) -> MemberReader {
        self.reading().unwatched_reader(member)
    }

    /// Every member.
    pub fn members(&self) -> Members {
        self.reading().members()
    }

    /// The members with these numbers, of `0..self.len()`. This shares out one archive in parts.
    pub fn members_in(&self, numbers: impl RangeBounds<u64>) -> Members {
        self.reading().members_in(numbers)
    }

    /// The member with this number, of `0..self.len()`, in the order of [`Self::members`].
    pub fn member(&self, number: u64) -> Result<Option<Member>> {
        self.members_in(number..=number).next().transpose()
    }

    /// The member of that name, if there is one, and all that lie below it.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # let mut writer = ArchiveWriter::new(std::io::Cursor::new(Vec::new()), Default::default())?;
    /// # writer.add("src/a.c", Attributes::FILE, b"int a;\n")?;
    /// # writer.add("test/b.c", Attributes::FILE, b"int b;\n")?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// let members: Vec<Member> = archive.members_within("src").collect::<Result<_, _>>()?;
    /// assert_eq!((members.len(), members[0].name()), (1, &b"src/a.c"[..]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn members_within(&self, folder: impl AsRef<[u8]>) -> Members {
        self.reading().members_within(folder)
    }

    /// Gives each member and its content to a visitor, and returns the results in the order of
    /// `members`. Each thread has its own visitor. This is the quickest way to read many members.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # let output = std::io::Cursor::new(Vec::new());
    /// # let mut writer = ArchiveWriter::new(output, WriteOptions::default())?;
    /// # writer.add("a.py", Attributes::FILE, b"import os\nimport sys\n")?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// use std::io::BufRead;
    ///
    /// let members = archive.members().collect::<Result<Vec<_>, _>>()?;
    /// let count = |_: &Member, content: &mut MemberReader| {
    ///     content.split(b'\n').try_fold(0, |lines, line| line.map(|_| lines + 1)).ok()
    /// };
    /// assert_eq!(archive.visit(&members, || count)?, [Some(2)]);
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn visit<T: Send, Visitor: FnMut(&Member, &mut MemberReader) -> T>(
        &self,
        members: &[Member],
        new_visitor: impl Fn() -> Visitor + Sync,
    ) -> Result<Vec<T>> {
        self.reading().visit(members, new_visitor)
    }

    /// Gives each member and its content to `each`, in the order given, until it breaks. Whatever that
    /// order, this takes time in proportion to the contents, and holds about 64 MiB of them, or
    /// 256 MiB at the level ultra. A damaged member fails when it is read.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # let output = std::io::Cursor::new(Vec::new());
    /// # let mut writer = ArchiveWriter::new(output, WriteOptions::default())?;
    /// # writer.add("a.py", Attributes::FILE, b"import os\n")?;
    /// # writer.add("b.c", Attributes::FILE, b"int x;\n")?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// let members = archive.members().collect::<Result<Vec<_>, _>>()?;
    /// let mut texts = Vec::new();
    /// archive.read_in_order(members.into_iter().rev(), |_, content| {
    ///     texts.push(std::io::read_to_string(content).ok());
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(texts, [Some("int x;\n".into()), Some("import os\n".into())]);
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn read_in_order(
        &self,
        members: impl Iterator<Item = Member>,
        each: impl FnMut(&Member, &mut MemberReader) -> ControlFlow<()>,
    ) -> Result<()> {
        self.reading().read_in_order(members, each)
    }

    /// Succeeds only if every committed byte is as it was written, and every block decodes.
    /// `on_lost` is given each member that cannot be read, and the cause.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # let mut writer = ArchiveWriter::new(std::io::Cursor::new(Vec::new()), Default::default())?;
    /// # writer.add("src/a.c", Attributes::FILE, b"int a;\n")?;
    /// # writer.add("test/b.c", Attributes::FILE, b"int b;\n")?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// let mut lost = Vec::new();
    /// archive.verify(|member, _cause| lost.push(member.clone()))?;
    /// assert!(lost.is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn verify(&self, on_lost: impl FnMut(&Member, &Error)) -> Result<()> {
        self.reading().verify(on_lost)
    }

    /// The files of one of `parts` parts, counted from 0, in an order that depends only on the seed.
    /// With one seed, each file is in exactly one part, and the parts differ by at most one file.
    /// It holds 32 MiB of contents, and the members of its part.
    ///
    /// ```
    /// # use squeeze::archive::*;
    /// # let output = std::io::Cursor::new(Vec::new());
    /// # let mut writer = ArchiveWriter::new(output, WriteOptions::default())?;
    /// # (0..9).try_for_each(|it| writer.add(format!("{it}.py"), Attributes::FILE, b"pass\n"))?;
    /// # let archive = Archive::new(writer.finish()?.into_inner())?;
    /// let (epoch, worker, workers) = (7, 2, 3);
    /// let files: Vec<(Member, Vec<u8>)> =
    ///     archive.shuffled(epoch, worker, workers).collect::<Result<_, _>>()?;
    /// assert_eq!(files.len(), 9 / 3);
    /// # Ok::<(), squeeze::Error>(())
    /// ```
    pub fn shuffled(&self, seed: u64, part: u64, parts: u64) -> Shuffled {
        Shuffled::new(self.reading(), seed, part, parts)
    }
}
