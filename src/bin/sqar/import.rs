//! `import`: puts each tar or zip into a folder of its own.

use std::path::PathBuf;

use clap::Args;
use squeeze::files::{Existing, Packed, Packer};

use crate::common::failure::{About, Failure, Result};
use crate::common::options::Shared;
use crate::common::report::Report;
use crate::common::terminal::{Escaped, say};
use crate::names;
use crate::notices::{Input, Listing, Notices};
use crate::usage::{existing, misuse};
use crate::writing::{self, Coding, Taking};

#[derive(Args)]
pub struct Import {
    /// The archive, which is made if there is none
    archive: PathBuf,
    /// Tars and zips, or folders of them. Each goes into a folder that is named for it, without a lone top folder
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    /// Also keep what makes each file again, byte for byte, for `sqar export`
    #[arg(long)]
    exact: bool,
    /// Replace a folder or an original that is there and differs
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
    if import.exact && !shared.selection().takes_all() {
        misuse("--exact needs every member, and so takes no --include, --exclude or -g");
    }
    let (path, mut options) = (&*import.archive, import.taking.options(shared));
    options.exact = import.exact;
    let mut notices = Notices::new(path, Listing::of(import.taking.verbose), shared, report);
    notices.input = Input::Releases;
    let coding = import.coding.options(shared, &notices.bar)?;
    let mut output = match path.symlink_metadata() {
        Ok(_) => writing::append(path, coding)?,
        Err(_) => writing::create(path, Existing::Refuse, coding)?,
    };
    let file = output.file().try_clone().about(path)?;
    let packer = Packer::new(output.writer(), &options, |notice| notices.show(notice));
    let mut packer = packer.writing_to(path, &file).map_err(|it| Failure::of(path, it))?;
    drop(file);
    packer.import(&import.files, existing(import.force)).map_err(|it| Failure::of(path, it))?;
    let packed = packer.packed();
    drop(packer);
    if packed.members > 0 || packed.originals > 0 {
        let added = writing::commit(path, output)?;
        notices.warn_of_idle_excludes();
        writing::summarize(path, packed, added, shared);
        if packed.originals > 0 && !shared.quiet {
            say(format_args!("{}: {}", Escaped::path(path), about_originals(packed)));
        }
    }
    Ok(())
}

fn about_originals(packed: Packed) -> String {
    let all = format!("{} of {} bytes", names::originals(packed.originals), packed.original_bytes);
    match packed.whole_originals {
        0 => all,
        whole => {
            format!("{all}; {whole} kept whole, at a cost of up to {} bytes", packed.whole_bytes)
        }
    }
}
