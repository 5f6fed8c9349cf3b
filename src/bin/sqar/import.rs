//! `import`: puts each tar or zip into a folder of its own.

use std::path::PathBuf;

use clap::Args;
use squeeze::files::{Existing, Packer};

use crate::common::failure::{Failure, Result};
use crate::common::options::Shared;
use crate::common::report::Report;
use crate::notices::{Input, Listing, Notices};
use crate::usage::{existing, misuse};
use crate::writing::{self, Coding, Taking};

#[derive(Args)]
pub struct Import {
    /// The archive, which is made if there is none
    archive: PathBuf,
    /// Tars and zips. Each goes into a folder that is named for it, without a lone top folder
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    /// Replace a folder that is there and differs
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    taking: Taking,
    #[command(flatten)]
    coding: Coding,
}

pub fn run(import: &Import, shared: &Shared, report: &mut Report) -> Result<()> {
    if import.files.iter().any(|file| file.as_os_str() == "-") {
        misuse("standard input has no name for a folder; use `sqar add --prefix DIR --from-tar -`");
    }
    let (path, options) = (&*import.archive, import.taking.options(shared));
    let mut notices = Notices::new(path, Listing::of(import.taking.verbose), shared, report);
    notices.input = Input::Releases;
    let coding = import.coding.options(shared, &notices.bar)?;
    let mut output = match path.symlink_metadata() {
        Ok(_) => writing::append(path, coding)?,
        Err(_) => writing::create(path, Existing::Refuse, coding)?,
    };
    let mut packer = Packer::new(output.writer(), &options, |notice| notices.show(notice));
    packer.import(&import.files, existing(import.force)).map_err(|it| Failure::of(path, it))?;
    let packed = packer.packed();
    drop(packer);
    if packed.members > 0 {
        let added = writing::commit(path, output)?;
        notices.warn_of_idle_excludes();
        writing::summarize(path, packed, added, shared);
    }
    Ok(())
}
