//! `repair`.

use std::fs::File;
use std::path::{Path, PathBuf};

use clap::Args;
use squeeze::archive::{Loss, RepairOptions, Repaired};
use squeeze::files;

use crate::common::failure::{About, Failure, Result};
use crate::common::identity::Identity;
use crate::common::options::Shared;
use crate::common::report::Report;
use crate::common::terminal::{Escaped, byte_bar, say, warn};
use crate::common::{memory, signals};
use crate::usage::{self, misuse};
use crate::web::Web;
use crate::writing::Coding;
use crate::{names, opening};

#[derive(Args)]
#[command(after_help = "\
Where every byte can be restored, the result is the archive as it was written. Otherwise it is written \
anew, and the level and the other options for that are those of `repack`.

Exit status: 0 if nothing was lost, 1 if anything was or the repair failed.")]
pub struct Repair {
    /// The damaged archive, which is only read
    archive: PathBuf,
    /// The sound archive to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Take the damaged parts from another copy, or its URL. That may be older, newer, or damaged too.
    /// May be repeated
    #[arg(long, value_name = "COPY")]
    from: Vec<PathBuf>,
    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    coding: Coding,
    #[command(flatten)]
    web: Web,
}

pub fn run(repair: &Repair, shared: &Shared, report: &mut Report) -> Result<()> {
    if !shared.selection().takes_all() {
        misuse("repair keeps every member; `sqar remove` takes --include, --exclude and -g");
    }
    let (path, output) = (&*repair.archive, &*repair.output);
    if output == Path::new("-") {
        misuse("an archive cannot go to standard output, as its start is written last");
    }
    if opening::is_url(path) {
        return Err(Failure::new(path, "only a file can be repaired; download it first"));
    }
    opening::refuse_url(output)?;
    opening::refuse_stream(path)?;
    let (bar, mut options) = (byte_bar(!shared.quiet), RepairOptions::default());
    options.write = repair.coding.options(shared, &bar)?;
    for copy in &repair.from {
        if Identity::of(output).is(|| Identity::of(copy)) {
            return Err(Failure::new(output, "this is a copy, which a repair never changes"));
        }
        if opening::is_url(copy) {
            options.add_copy(Escaped::path(copy), repair.web.remote(copy)?);
        } else {
            opening::refuse_stream(copy)?;
            options.add_copy(Escaped::path(copy), File::open(copy).about(copy)?);
        }
    }
    memory::working_on(path);
    signals::watch();
    let repaired = files::repair(path, output, usage::existing(repair.force), options);
    bar.finish_and_clear();
    let repaired = repaired.map_err(|error| Failure::plain(path, error))?;

    for (copy, _) in repair.from.iter().zip(&repaired.copies).filter(|it| it.1.differs) {
        let cause = "it is another archive, or was repacked or appended to apart: only the commits \
                     that both have were used";
        warn(Failure::new(copy, cause));
    }
    if let bytes @ 1.. = repaired.unreadable_bytes {
        warn(Failure::new(
            path,
            format_args!("{bytes} bytes could not be read: the disk may be failing"),
        ));
    }
    if let bytes @ 1.. = repaired.uncommitted_bytes {
        warn(Failure::new(
            path,
            format_args!("a tail of {bytes} bytes was never committed, and is left out"),
        ));
    }
    for loss in &repaired.losses {
        report.note::<()>(Err(Failure::new(path, Escaped(loss.to_string().as_bytes()))));
    }
    if !shared.quiet {
        for (copy, used) in repair.from.iter().zip(&repaired.copies) {
            say(format_args!("{}: gave {} bytes", Escaped::path(copy), used.taken_bytes));
        }
        say(format_args!("{}: {}", Escaped::path(output), summary(&repaired)));
    }
    Ok(())
}

fn summary(repaired: &Repaired) -> String {
    let (members, lost) = (names::members(repaired.members), repaired.lost_members());
    let count = |is_it: fn(&Loss) -> bool| repaired.losses.iter().filter(|it| is_it(it)).count();
    let older = match count(|it| matches!(it, Loss::Older(_))) {
        0 => String::new(),
        older => format!(" ({older} from earlier commits)"),
    };
    let rest = match repaired.restored_bytes {
        0 if repaired.is_exact => "none lost: the archive was sound, and is copied".into(),
        bytes if repaired.is_exact => {
            format!("none lost: {bytes} bytes were restored as they were")
        }
        _ if repaired.losses.is_empty() => "none lost".into(),
        _ if count(|it| matches!(it, Loss::Commit(_))) == 0 => format!("{lost} lost"),
        _ if lost == 0 => "and more may be lost with a root".into(),
        _ => format!("{lost} lost, and more may be lost with a root"),
    };
    let originals = count(|it| matches!(it, Loss::Original(_) | Loss::Originals { .. }));
    let originals = if originals > 0 { "; originals are lost too" } else { "" };
    format!("{members} saved{older}, {rest}{originals}")
}
