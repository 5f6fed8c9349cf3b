//! A member's modification time, from the extra fields that have one or else from DOS's.

use rawzip::ZipFileHeaderRecord;
use rawzip::extra_fields::ExtraFieldId;

use crate::archive::Time;

const NTFS_TICKS_A_SECOND: u64 = 10_000_000;
/// From 1601 to 1970.
const NTFS_EPOCH_SECONDS: i64 = 11_644_473_600;
/// The attribute that holds three times.
const NTFS_TIMES: &[u8] = &[1, 0, 24, 0];
/// The year in which a signed count of 32 bits ends.
const LAST_SIGNED_YEAR: u16 = 2038;

/// The crate reads these fields too, but knows no time before 1970.
pub fn modified(record: &ZipFileHeaderRecord<'_>) -> Time {
    let dos = record.last_modified_dos();
    // As in `unzip`, DOS's year tells a time before 1970 from one after 2038.
    let unix = |bytes: &[u8]| {
        let seconds = u32::from_le_bytes(*bytes.first_chunk()?);
        let is_signed = dos.year() < LAST_SIGNED_YEAR;
        Some(Time::new(if is_signed { (seconds as i32).into() } else { seconds.into() }, 0))
    };
    let stated = record.extra_fields().filter_map(|(id, field)| match (id, field) {
        (ExtraFieldId::EXTENDED_TIMESTAMP, [flags, times @ ..]) if flags & 1 != 0 => unix(times),
        (ExtraFieldId::INFO_ZIP_UNIX_ORIGINAL, _) => unix(field.get(4..)?),
        (ExtraFieldId::NTFS, _) => ntfs(field.get(4..)?.strip_prefix(NTFS_TIMES)?),
        _ => None,
    });
    stated.last().unwrap_or_else(|| {
        // It has no zone. To read it as UTC gives the same archive everywhere.
        let date = [dos.year(), dos.month().into(), dos.day().into()];
        let clock = [dos.hour(), dos.minute(), dos.second()].map(u16::from);
        Time::from_utc(date, clock).unwrap_or_default()
    })
}

/// Zero stands for no time.
fn ntfs(times: &[u8]) -> Option<Time> {
    let ticks @ 1.. = u64::from_le_bytes(*times.first_chunk()?) else { return None };
    let seconds = (ticks / NTFS_TICKS_A_SECOND) as i64 - NTFS_EPOCH_SECONDS;
    Some(Time::new(seconds, (ticks % NTFS_TICKS_A_SECOND) as u32 * 100))
}
