//! The folder that is mounted on. The system unmounts by path, whatever lies there by then, so a
//! mount is known by its device number, which no other has while it lives.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use rustix::fs::{AtFlags, CWD, StatxFlags, statx};

/// What the table of mounts shows as the source and the subtype.
pub const NAME: &str = "sqar";
const LOCK_TRIES: usize = 200;
const LOCK_WAIT: Duration = Duration::from_millis(10);

/// As the table of mounts spells it. This asks nothing of a file system, which may not be served.
fn device(path: &Path) -> Option<String> {
    let status = statx(CWD, path, AtFlags::STATX_DONT_SYNC, StatxFlags::empty()).ok()?;
    Some(format!("{}:{}", status.stx_dev_major, status.stx_dev_minor))
}

/// An archive in the table of mounts.
struct Listed {
    device: String,
    escaped_path: String,
}

/// The oldest first. Without `/proc` there are none.
fn listed() -> Vec<Listed> {
    let table = fs::read("/proc/self/mountinfo").unwrap_or_default();
    let parse = |line: &str| {
        let (mount, system) = line.split_once(" - fuse")?;
        let field = |index| mount.split(' ').nth(index).map(String::from);
        let listed = Listed { device: field(2)?, escaped_path: field(4)? };
        (system.split(' ').nth(1) == Some(NAME)).then_some(listed)
    };
    String::from_utf8_lossy(&table).lines().filter_map(parse).collect()
}

fn is_listed(device: &str) -> bool {
    listed().iter().any(|it| it.device == device)
}

fn escaped(path: &Path) -> String {
    let escape = |text: String, sign: char| text.replace(sign, &format!("\\{:03o}", sign as u8));
    ['\\', ' ', '\t', '\n'].into_iter().fold(path.to_string_lossy().into(), escape)
}

/// A folder on which no archive is mounted, and which other processes leave alone meanwhile.
pub struct Vacant {
    path: PathBuf,
    _lock: Option<File>,
}

impl Vacant {
    pub fn claim(folder: &Path) -> io::Result<Self> {
        let path = folder.canonicalize()?;
        // First too, since opening a mount waits for its server.
        check_vacant(&path)?;
        if !path.metadata()?.is_dir() {
            return Err(io::ErrorKind::NotADirectory.into());
        }
        // The lock only settles a race. A folder that cannot be locked can still be mounted on.
        let lock = File::open(&path).ok();
        let is_taken = |file: &File| matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        for _ in (0..LOCK_TRIES).take_while(|_| lock.as_ref().is_some_and(is_taken)) {
            thread::sleep(LOCK_WAIT);
        }
        check_vacant(&path)?;
        Ok(Self { path, _lock: lock })
    }

    /// To be called once the archive is mounted.
    pub fn occupy(self) -> Point {
        // Another mount may cover it already, so the table knows better than the path.
        let escaped_path = escaped(&self.path);
        let own = listed().into_iter().rfind(|it| it.escaped_path == escaped_path);
        let device = device(&self.path).map(|top| own.map_or(top, |own| own.device));
        Point { device, path: self.path }
    }
}

fn check_vacant(path: &Path) -> io::Result<()> {
    let own = device(path).filter(|own| path.parent().and_then(device).as_ref() != Some(own));
    if own.is_some_and(|own| is_listed(&own)) {
        let cause = "an archive is already mounted here; `fusermount3 -u` unmounts it";
        return Err(io::Error::new(io::ErrorKind::ResourceBusy, cause));
    }
    Ok(())
}

/// Where an archive was mounted.
#[derive(Clone)]
pub struct Point {
    path: PathBuf,
    /// Unless the system does not tell it.
    device: Option<String>,
}

impl Point {
    /// Whether unmounting the path would take this mount, and not another.
    pub fn is_on_top(&self) -> bool {
        self.device.is_none() || device(&self.path) == self.device
    }

    pub fn is_mounted_anywhere(&self) -> bool {
        self.device.as_deref().is_some_and(is_listed)
    }
}
