//! An archive as a read-only folder, through Linux's FUSE.

mod made;
mod point;
mod requests;
mod tree;

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use fuser::{Config, MountOption, Session, SessionUnmounter};
use point::{NAME, Point, Vacant};
use requests::Requests;
use tree::Shown;

use super::error::{At, Cause, Error, Notice, Result};
use crate::archive::Archive;

/// Each has a buffer of 16 MiB, though it touches little of that.
const MOST_THREADS: usize = 8;
const NO_FUSE: &str = "FUSE is missing: install the package fuse3, and run `modprobe fuse`; \
    a container also needs --device /dev/fuse and --cap-add SYS_ADMIN";
const OUT_OF_REACH: &str = "not unmounted: another mount covers it, or it was moved";

/// An archive that is mounted. Dropping it unmounts it, unless another mount has taken its place.
///
/// Mounting reads only a page or two of the index. Names and modes are those that
/// [`unpack()`](super::unpack()) gives by default, and all belongs to the user who mounts it, who
/// alone may enter. Damage is an I/O error for the files and the listings concerned.
///
/// ```no_run
/// use squeeze::archive::Archive;
/// use squeeze::files::Mount;
///
/// let archive = Archive::open("redis.sqar")?;
/// let mut mount = Mount::new(&archive, "mnt", |notice| eprintln!("{notice:?}"))?;
/// let unmounter = mount.unmounter();
/// let serving = std::thread::spawn(move || mount.serve());
/// let readme = std::fs::read("mnt/redis-7.2.4/README.md")?;
/// unmounter.unmount()?;
/// serving.join().expect("no panic")?;
/// # Ok::<(), squeeze::files::Error>(())
/// ```
pub struct Mount {
    /// Until it is served or dropped.
    session: Option<Session<Requests>>,
    point: Point,
    folder: PathBuf,
}

/// Ends a [`Mount`] from another thread.
pub struct Unmounter {
    session: SessionUnmounter,
    point: Point,
    folder: PathBuf,
}

impl Mount {
    /// Mounts the archive on a folder, whose users wait until [`Self::serve`] is called. `notify`
    /// hears once of each failure, and of each member that no folder can show, on any thread. A
    /// folder on which an archive is mounted already is refused.
    pub fn new(
        archive: &Archive,
        folder: impl AsRef<Path>,
        notify: impl Fn(Notice<'_>) + Send + Sync + 'static,
    ) -> Result<Self> {
        Self::showing(Shown::Members, archive, folder.as_ref(), notify)
    }

    /// The same for the archive's originals, in place of its members. Each is made again when it is
    /// first read, into a temporary file, and gives no byte before it has passed its SHA-256.
    pub fn of_originals(
        archive: &Archive,
        folder: impl AsRef<Path>,
        notify: impl Fn(Notice<'_>) + Send + Sync + 'static,
    ) -> Result<Self> {
        Self::showing(Shown::Originals, archive, folder.as_ref(), notify)
    }

    fn showing(
        shown: Shown,
        archive: &Archive,
        folder: &Path,
        notify: impl Fn(Notice<'_>) + Send + Sync + 'static,
    ) -> Result<Self> {
        let vacant = Vacant::claim(folder).at(folder)?;
        let mut config = Config::default();
        config.mount_options = vec![
            MountOption::RO,
            MountOption::DefaultPermissions,
            MountOption::FSName(NAME.into()),
            MountOption::Subtype(NAME.into()),
        ];
        let threads = archive.threads.get().max(archive.source().reads_at_once());
        config.n_threads = Some(threads.min(MOST_THREADS));
        match Session::new(Requests::new(shown, archive, notify), folder, &config) {
            Ok(session) => {
                Ok(Self { session: Some(session), point: vacant.occupy(), folder: folder.into() })
            }
            // The folder is there, so what was not found is the device or the helper program.
            Err(cause) if cause.kind() == ErrorKind::NotFound => {
                Err(Error::at(folder, Cause::Unsupported(NO_FUSE)))
            }
            Err(cause) => {
                let cause = format!("cannot mount: {}", cause.to_string().trim_end());
                Err(Error::at(folder, io::Error::other(cause)))
            }
        }
    }

    /// What can end [`Self::serve`].
    pub fn unmounter(&mut self) -> Unmounter {
        let session = self.session.as_mut().expect("it is not served yet").unmount_callable();
        Unmounter { session, point: self.point.clone(), folder: self.folder.clone() }
    }

    /// Answers the kernel, on the archive's threads, until the folder is unmounted and not in use.
    pub fn serve(mut self) -> Result<()> {
        self.session.take().expect("it is served once").run().at(&self.folder)
    }
}

impl Drop for Mount {
    fn drop(&mut self) {
        // A session that is still connected unmounts its path when it is dropped.
        if self.session.is_some() && !self.point.is_on_top() {
            std::mem::forget(self.session.take());
        }
    }
}

impl Unmounter {
    /// Takes the mount off its folder at once, even if it is in use. It never takes another's: if
    /// this one is off already, it does nothing, and if another covers it, it fails.
    pub fn unmount(mut self) -> Result<()> {
        if self.point.is_on_top() {
            self.session.unmount().at(&self.folder)
        } else if self.point.is_mounted_anywhere() {
            Err(Error::at(&self.folder, io::Error::new(ErrorKind::ResourceBusy, OUT_OF_REACH)))
        } else {
            Ok(())
        }
    }
}
