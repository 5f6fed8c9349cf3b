//! Copies a member's content out, and tells whose fault a failure is.

use std::io::Write;

use super::error::{Cause, Error, Result};
use crate::archive::{Member, MemberReader};

/// An error in reading names the member, and one in writing does not.
pub fn copy(member: &Member, content: &mut MemberReader, mut output: impl Write) -> Result<()> {
    let damaged = |cause| Error::of_member(member.name(), cause);
    while let part @ [_, ..] = content.next_part().map_err(damaged)? {
        output.write_all(part).map_err(Cause::writing)?;
    }
    Ok(())
}
