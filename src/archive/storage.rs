//! What an archive is read from, and written to.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex};

use crate::sync::lock;

/// Bytes that several threads can read at any position: a file, memory, or an object in a store.
pub trait ReadAt: Send + Sync {
    /// Fills `buffer` from `position` on, or fails with [`io::ErrorKind::UnexpectedEof`].
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()>;

    /// How many bytes there are.
    fn size(&self) -> io::Result<u64>;

    /// Whether a read costs little beyond its bytes. If not, neighbouring reads are joined into one.
    fn is_near(&self) -> bool {
        false
    }

    /// For a source that is not near: how many reads are worth having under way at once. With more
    /// than one, what a call is going to need is read on threads of its own.
    fn reads_at_once(&self) -> usize {
        1
    }

    /// Fails while no read can succeed, as when a server has gone. A call that reads many members
    /// then stops with that error, and does not fail each of them in turn.
    fn check_reachable(&self) -> io::Result<()> {
        Ok(())
    }
}

impl ReadAt for File {
    #[cfg(unix)]
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(self, buffer, position)
    }

    /// This moves the file's cursor, so a writer that shares the file must seek before it writes.
    #[cfg(not(unix))]
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        static CURSORS: Mutex<()> = Mutex::new(());
        let (_guard, mut file) = (lock(&CURSORS), self);
        file.seek(SeekFrom::Start(position))?;
        file.read_exact(buffer)
    }

    fn size(&self) -> io::Result<u64> {
        // Unlike the metadata, this tells the size of a device too, and fails on a pipe.
        (&mut &*self).seek(SeekFrom::End(0))
    }

    fn is_near(&self) -> bool {
        true
    }
}

impl ReadAt for [u8] {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        let rest = usize::try_from(position).ok().and_then(|position| self.get(position..));
        rest.unwrap_or_default().read_exact(buffer)
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }

    fn is_near(&self) -> bool {
        true
    }
}

macro_rules! read_through {
    ($([$($parameter:tt)*] $holder:ty),*) => {$(
        impl<$($parameter)*> ReadAt for $holder {
            fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
                (**self).read_exact_at(buffer, position)
            }

            fn size(&self) -> io::Result<u64> {
                (**self).size()
            }

            fn is_near(&self) -> bool {
                (**self).is_near()
            }

            fn reads_at_once(&self) -> usize {
                (**self).reads_at_once()
            }

            fn check_reachable(&self) -> io::Result<()> {
                (**self).check_reachable()
            }
        }
    )*};
}

read_through!(
    [] Vec<u8>,
    [T: ReadAt + ?Sized] &T,
    [T: ReadAt + ?Sized] Box<T>,
    [T: ReadAt + ?Sized] Arc<T>
);

/// Makes a [`ReadAt`] of any reader that can seek. Threads take turns at it.
#[derive(Debug)]
pub struct Seeking<R>(Mutex<R>);

impl<R: Read + Seek + Send> Seeking<R> {
    /// The archive must start at the reader's position 0.
    pub fn new(reader: R) -> Self {
        Self(Mutex::new(reader))
    }
}

impl<R: Read + Seek + Send> ReadAt for Seeking<R> {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        let mut reader = lock(&self.0);
        reader.seek(SeekFrom::Start(position))?;
        reader.read_exact(buffer)
    }

    fn size(&self) -> io::Result<u64> {
        lock(&self.0).seek(SeekFrom::End(0))
    }
}

/// Where an archive is written. The writer seeks, as the header states the length and comes last.
/// For a store that takes only whole objects, write to memory or a temporary file, and upload that.
pub trait Storage: Write + Seek {
    /// Drops all bytes from `len` on.
    fn truncate(&mut self, len: u64) -> io::Result<()>;

    /// Returns once what was written would outlast a power cut. Called only when appending.
    fn sync(&mut self) -> io::Result<()> {
        self.flush()
    }

    /// A way to read what was written, which a writer needs to store a file as its differences from
    /// an earlier one. Without it, the writer keeps a copy of a long output in a temporary file.
    fn reader(&self) -> Option<Box<dyn ReadAt>> {
        None
    }
}

impl Storage for File {
    fn truncate(&mut self, len: u64) -> io::Result<()> {
        // A device has no length to set.
        if self.metadata()?.len() > len { self.set_len(len) } else { Ok(()) }
    }

    fn sync(&mut self) -> io::Result<()> {
        self.sync_data()
    }

    fn reader(&self) -> Option<Box<dyn ReadAt>> {
        // It may be open for writing alone, or be a device that keeps nothing.
        let file =
            self.try_clone().ok().filter(|file| ReadAt::read_exact_at(file, &mut [0], 0).is_ok());
        Some(Box::new(file?))
    }
}

impl Storage for Cursor<Vec<u8>> {
    fn truncate(&mut self, len: u64) -> io::Result<()> {
        self.get_mut().truncate(len.try_into().unwrap_or(usize::MAX));
        Ok(())
    }
}

macro_rules! store_through {
    ($($holder:ty),*) => {$(
        impl<T: Storage + ?Sized> Storage for $holder {
            fn truncate(&mut self, len: u64) -> io::Result<()> {
                (**self).truncate(len)
            }

            fn sync(&mut self) -> io::Result<()> {
                (**self).sync()
            }

            fn reader(&self) -> Option<Box<dyn ReadAt>> {
                (**self).reader()
            }
        }
    )*};
}

store_through!(&mut T, Box<T>);
