//! Opens an archive that is a file, with advice if it is something else.

use std::path::Path;

use squeeze::Error;
use squeeze::archive::Archive;
use squeeze::files::Remote;

use crate::common::failure::{Failure, Result};
use crate::common::memory;

/// A file whose name looks like a URL is still a file.
pub fn is_url(path: &Path) -> bool {
    Remote::is_url(path.as_os_str().as_encoded_bytes()) && path.symlink_metadata().is_err()
}

/// Only a file. `Web::open` also takes a URL.
pub fn open(path: &Path) -> Result<Archive> {
    refuse_url(path)?;
    memory::working_on(path);
    refuse_stream(path)?;
    Archive::open(path).map_err(|cause| refusal(path, cause))
}

pub fn refuse_stream(path: &Path) -> Result<()> {
    if path == Path::new("-") || path.metadata().is_ok_and(|file| !is_seekable(&file)) {
        return Err(Failure::new(path, "not a sqar archive: that must be a file"));
    }
    Ok(())
}

pub fn refuse_url(path: &Path) -> Result<()> {
    let cause = "a URL can only be read; change a file, and upload that";
    if is_url(path) { Err(Failure::new(path, cause)) } else { Ok(()) }
}

pub fn refusal(path: &Path, cause: Error) -> Failure {
    let other = match cause {
        Error::NotArchive { looks_like: Some(other) } => other,
        Error::NotArchive { .. } if path.metadata().is_ok_and(|it| it.len() > 0) => {
            let advice =
                "if it was one, its start is damaged, and `sqar repair` saves what is left";
            return Failure::new(path, format_args!("{cause}; {advice}"));
        }
        _ => return Failure::of(path, cause.into()),
    };
    let start = match other {
        "tar" => "",
        "zip" => "run `unzip`, or ",
        "squeeze" => "run `squeeze -d`, or if it holds a tar, ",
        "7z" => return Failure::new(path, format_args!("{cause}; run `7z x`")),
        _ => "decompress it, or if it holds a tar, ",
    };
    Failure::new(
        path,
        format_args!("{cause}; {start}`sqar create --from-tar FILE NEW.sqar` converts it"),
    )
}

/// To open a named pipe would wait for a writer.
fn is_seekable(file: &std::fs::Metadata) -> bool {
    #[cfg(unix)]
    if std::os::unix::fs::FileTypeExt::is_block_device(&file.file_type()) {
        return true;
    }
    file.is_file()
}
