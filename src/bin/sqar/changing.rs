//! `remove` and `repack`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use squeeze::archive::WriteOptions;
use squeeze::files;

use crate::common::failure::{Failure, Result};
use crate::common::options::Shared;
use crate::common::report::Report;
use crate::common::signals;
use crate::common::terminal::{Escaped, percent, say};
use crate::notices::{Listing, Notices};
use crate::usage::misuse;
use crate::writing::{self, Coding};
use crate::{names, opening};

#[derive(Args)]
pub struct Remove {
    /// The archive. It keeps its size, and the bytes of what is dropped, until `sqar repack`
    archive: PathBuf,
    /// Members, originals, or folders with all that they hold. If one is not there, none is dropped
    #[arg(required = true)]
    names: Vec<OsString>,
    /// Drop only the originals of these names, and keep their members
    #[arg(long)]
    originals: bool,
    /// Print each name
    #[arg(short, long)]
    verbose: bool,
}

#[derive(Args)]
pub struct Repack {
    /// The archive
    archive: PathBuf,
    #[command(flatten)]
    coding: Coding,
}

pub fn remove(remove: &Remove, shared: &Shared, report: &mut Report) -> Result<()> {
    let (path, mut options) = (&*remove.archive, WriteOptions::default());
    options.threads = shared.threads();
    let mut output = writing::append(path, options)?;
    let mut notices = Notices::new(path, Listing::of(remove.verbose), shared, report);
    let names: Vec<_> =
        remove.names.iter().map(|name| names::given(name, output.writer().old())).collect();
    let (writer, selection, mut originals) = (output.writer(), shared.selection(), 0);
    let show = |notice: files::Notice<'_>| {
        originals += u64::from(matches!(notice, files::Notice::DroppedOriginal(_)));
        notices.show(notice)
    };
    let count = match remove.originals {
        true => files::remove_originals(writer, &names, selection, show).map(|_| 0),
        false => files::remove(writer, &names, selection, show),
    };
    let count = count.map_err(|error| Failure::of(path, error))?;
    writing::commit(path, output)?;
    notices.warn_of_idle_excludes();
    if !shared.quiet {
        let also = if originals > 0 {
            format!(" and {}", names::originals(originals))
        } else {
            String::new()
        };
        say(format_args!("{}: {}{also} dropped", Escaped::path(path), names::members(count)));
    }
    Ok(())
}

pub fn repack(repack: &Repack, shared: &Shared, report: &mut Report) -> Result<()> {
    if !shared.selection().takes_all() {
        misuse("repack keeps every member; `sqar remove` takes --include, --exclude and -g");
    }
    let path = &*repack.archive;
    opening::open(path)?;
    signals::watch();
    let notices = Notices::new(path, Listing::Off, shared, report);
    let sizes = files::repack(path, repack.coding.options(shared, &notices.bar)?);
    drop(notices);
    let files::Repacked { old_bytes, new_bytes, .. } = sizes.map_err(|it| Failure::of(path, it))?;
    if !shared.quiet {
        let (path, share) = (Escaped::path(path), percent(new_bytes, old_bytes));
        say(format_args!("{path}: {old_bytes} -> {new_bytes} bytes ({share})"));
    }
    Ok(())
}
