//! Standard input and output, and the other descriptors that the program was started with.
//!
//! Rust takes a stream that is not open that way for one that is empty, or that swallows all. So
//! data goes only through the streams given here.

use std::fs::{File, Metadata};
use std::io::{self, Stdin, Stdout};
use std::path::Path;

use same_file::Handle;

#[cfg(unix)]
use super::failure::About;
use super::failure::Result;

pub const STDIN: &str = "standard input";
pub const STDOUT: &str = "standard output";

pub fn stdin() -> Result<Stdin> {
    #[cfg(unix)]
    unix::check_readable(io::stdin()).about(STDIN.as_ref())?;
    Ok(io::stdin())
}

pub fn stdout() -> Result<Stdout> {
    #[cfg(unix)]
    unix::check_writable(io::stdout()).about(STDOUT.as_ref())?;
    Ok(io::stdout())
}

/// The descriptor that a name such as `/dev/fd/3` or `/dev/stdout` leads to, for writing. To open
/// the name would lose its offset, and on Linux would write to a file that was passed for reading.
#[cfg_attr(not(unix), allow(unused_variables))]
pub fn open_descriptor(path: &Path) -> Option<io::Result<File>> {
    #[cfg(unix)]
    return unix::descriptor_named(path).map(unix::duplicate);
    #[cfg(not(unix))]
    path.as_os_str().eq_ignore_ascii_case("NUL").then(|| File::options().write(true).open(path))
}

/// Whether this is a terminal, or a pipe that may end at one, where a bar or a summary would get
/// into the text.
pub fn may_reach_screen(output: &Metadata) -> bool {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{FileTypeExt, MetadataExt};
        if output.file_type().is_char_device() {
            return !std::fs::metadata("/dev/null").is_ok_and(|null| null.rdev() == output.rdev());
        }
    }
    !output.is_file()
}

pub fn stdout_may_reach_screen() -> bool {
    let metadata = Handle::stdout().and_then(|stdout| stdout.as_file().metadata());
    metadata.map_or(true, |metadata| may_reach_screen(&metadata))
}

#[cfg(unix)]
#[allow(unsafe_code)]
mod unix {
    use std::fs::{self, File};
    use std::os::fd::{AsFd, BorrowedFd, RawFd};
    use std::path::Path;
    use std::{io, iter};

    use nix::libc;
    use rustix::fs::{OFlags, fcntl_getfl};

    /// As many links as Linux follows.
    const MAX_LINKS: usize = 40;
    const NOT_WRITABLE: &str = "is not open for writing";

    /// Runs before Rust's own start, which would put a working `/dev/null` in the place of a closed
    /// stream. This one is open the wrong way, and so is refused when it is used.
    #[cfg(target_os = "linux")]
    #[used]
    // SAFETY: the section holds functions like this one, which needs nothing of Rust's runtime.
    #[unsafe(link_section = ".init_array")]
    static HOLD_CLOSED_STREAMS: extern "C" fn() = {
        extern "C" fn hold() {
            for (number, access) in [(0, OFlags::WRONLY), (1, OFlags::RDONLY)] {
                if descriptor_flags(number).is_none() {
                    // A new descriptor has the lowest number that is free.
                    std::mem::forget(rustix::fs::open(
                        c"/dev/null",
                        access,
                        rustix::fs::Mode::empty(),
                    ));
                }
            }
        }
        hold
    };

    /// `None` if it is closed.
    fn descriptor_flags(number: RawFd) -> Option<libc::c_int> {
        // SAFETY: the call takes any number, and changes nothing.
        Some(unsafe { libc::fcntl(number, libc::F_GETFD) }).filter(|&flags| flags >= 0)
    }

    pub fn check_readable(stream: impl AsFd) -> io::Result<()> {
        match fcntl_getfl(stream)? & OFlags::RWMODE {
            OFlags::WRONLY => Err(io::Error::other("is not open for reading")),
            _ => Ok(()),
        }
    }

    pub fn check_writable(stream: impl AsFd) -> io::Result<()> {
        match fcntl_getfl(stream)? & OFlags::RWMODE {
            OFlags::RDONLY => Err(io::Error::other(NOT_WRITABLE)),
            _ => Ok(()),
        }
    }

    pub fn descriptor_named(path: &Path) -> Option<RawFd> {
        // By name first, which holds where there is no `/proc`.
        let lists_descriptors = |folder: &Path| {
            ["/dev/fd", "/proc/self/fd"].map(Path::new).into_iter().any(|known| {
                folder == known
                    || known.canonicalize().is_ok_and(|known| {
                        folder.canonicalize().is_ok_and(|folder| folder == known)
                    })
            })
        };
        let follow =
            |link: &std::path::PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
        iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS).find_map(|path| {
            let number = path.file_name()?.to_str()?.parse().ok()?;
            lists_descriptors(path.parent()?).then_some(number)
        })
    }

    pub fn duplicate(number: RawFd) -> io::Result<File> {
        // One that closes on `exec` is the program's own, and not what the user means.
        if descriptor_flags(number).is_none_or(|flags| flags & libc::FD_CLOEXEC != 0) {
            return Err(io::Error::other(NOT_WRITABLE));
        }
        // SAFETY: it is open, and the program closes no descriptor that it was started with.
        let descriptor = unsafe { BorrowedFd::borrow_raw(number) };
        check_writable(descriptor)?;
        descriptor.try_clone_to_owned().map(File::from)
    }
}
