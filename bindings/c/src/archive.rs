//! Reading an archive's members.

use std::ffi::{CStr, c_char, c_void};

use squeeze::Error;
use squeeze::archive::{Kind, Member};

use crate::pointers::{bytes, create, free, out, path, room, shared, string};
use crate::status::{Failure, Result, Status, guard};

/// An archive that is open for reading. Threads may share one.
pub struct Archive(pub(crate) squeeze::archive::Archive);

impl Archive {
    fn file(&self, name: &CStr) -> Result<Member> {
        let file = self.0.find(name.to_bytes())?.filter(|member| member.kind() == Kind::File);
        file.ok_or_else(|| {
            Failure(Status::NotFound, "the archive has no such file".into()).about(name)
        })
    }

    fn read(&self, member: &Member, buffer: &mut [u8]) -> squeeze::Result<usize> {
        if member.size() > buffer.len() as u64 {
            return Err(Error::BufferTooSmall { capacity: buffer.len() });
        }
        let (mut reader, mut filled) = (self.0.reader(member), 0);
        while let part @ [_, ..] = reader.next_part()? {
            buffer[filled..][..part.len()].copy_from_slice(part);
            filled += part.len();
        }
        Ok(filled)
    }
}

/// Opens a .sqar file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_archive_open(
    file: *const c_char,
    archive: *mut *mut Archive,
) -> Status {
    unsafe {
        create(archive, "archive", || {
            let file = string(file, "file")?;
            let opened = squeeze::archive::Archive::open(path(file)?);
            opened.map(Archive).map_err(|cause| Failure::from(cause).about(file))
        })
    }
}

/// Opens an archive in memory, which it copies.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_archive_from_memory(
    data: *const c_void,
    data_size: usize,
    archive: *mut *mut Archive,
) -> Status {
    unsafe {
        create(archive, "archive", || {
            let (data, mut copy) = (bytes(data, data_size, "data")?, Vec::new());
            copy.try_reserve_exact(data.len()).map_err(|cause| Error::Read(cause.into()))?;
            copy.extend_from_slice(data);
            Ok(Archive(squeeze::archive::Archive::new(copy)?))
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_archive_free(archive: *mut Archive) {
    unsafe { free(archive) }
}

/// Bounds the memory that an archive keeps for what it has decoded: 96 MiB unless this is called.
/// The latest block is kept whatever its size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_archive_set_cache_size(
    archive: *const Archive,
    bytes: usize,
) -> Status {
    guard(|| {
        unsafe { shared(archive, "archive") }?.0.set_cache_bytes(bytes);
        Ok(())
    })
}

/// How many members there are: files, folders and links.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_archive_count(archive: *const Archive, count: *mut u64) -> Status {
    guard(|| unsafe {
        let count = out(count, 0, "count")?;
        *count = shared(archive, "archive")?.0.len();
        Ok(())
    })
}

/// The size of the file with that name, from the index.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_archive_member_size(
    archive: *const Archive,
    name: *const c_char,
    size: *mut u64,
) -> Status {
    guard(|| unsafe {
        let size = out(size, 0, "size")?;
        *size = shared(archive, "archive")?.file(string(name, "name")?)?.size();
        Ok(())
    })
}

/// Writes the content of the file with that name to `buffer`. If it would not fit, nothing is
/// decoded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn squeeze_archive_read(
    archive: *const Archive,
    name: *const c_char,
    buffer: *mut c_void,
    capacity: usize,
    written: *mut usize,
) -> Status {
    guard(|| {
        let written = unsafe { out(written, 0, "written") }?;
        let (archive, name) = unsafe { (shared(archive, "archive")?, string(name, "name")?) };
        let buffer = unsafe { room(buffer, capacity, name.to_bytes_with_nul()) }?;
        let read = archive.read(&archive.file(name)?, buffer);
        *written = read.map_err(|cause| Failure::from(cause).about(name))?;
        Ok(())
    })
}
