//! `mount`: serves a folder until it is unmounted, or a signal comes.

use std::path::PathBuf;

use clap::Args;

use crate::common::failure::{Failure, Result};
use crate::common::options::Shared;
use crate::common::report::Report;
use crate::usage::misuse;
use crate::web::Web;

#[derive(Args)]
pub struct Mount {
    /// The archive, or its URL
    archive: PathBuf,
    /// The folder to show it in. Ctrl-C, or `fusermount3 -u DIR`, unmounts it
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Show the files that `import --exact` took, in place of the members
    #[arg(long)]
    originals: bool,
    #[command(flatten)]
    web: Web,
}

pub fn run(mount: &Mount, shared: &Shared, report: &mut Report) -> Result<()> {
    if !shared.selection().takes_all() {
        misuse("mount shows every member, and takes no --include, --exclude or -g");
    }
    serve(mount, shared, report)
}

#[cfg(not(target_os = "linux"))]
fn serve(mount: &Mount, _: &Shared, _: &mut Report) -> Result<()> {
    Err(Failure::new(&mount.folder, "mounting needs Linux's FUSE; `sqar extract` unpacks"))
}

#[cfg(target_os = "linux")]
fn serve(mount: &Mount, shared: &Shared, report: &mut Report) -> Result<()> {
    use std::sync::mpsc;
    use std::thread;

    use squeeze::files::{self, Notice};

    use crate::common::failure::About;
    use crate::common::signals;
    use crate::common::terminal::{Escaped, say};

    enum Event {
        Failed(files::Error),
        Signal,
        Ended(files::Result<()>),
    }

    let (path, folder) = (&*mount.archive, &*mount.folder);
    let archive = mount.web.open(path)?.with_threads(shared.threads());
    if mount.originals {
        crate::originals::require_some(&archive, path)?;
    }
    // Before the mount, which a signal would else leave behind.
    let mut signals = signals::endings().about(folder)?;
    let (sender, events) = mpsc::channel();
    // A send fails only when the program is ending.
    let [failures, signalled, ended] = [(); 3].map(|()| sender.clone());
    let notify = move |notice: Notice<'_>| {
        if let Notice::Failed(error) = notice {
            _ = failures.send(Event::Failed(error));
        }
    };
    let failed = |error| Failure::of(path, error);
    let mounted = match mount.originals {
        true => files::Mount::of_originals(&archive, folder, notify),
        false => files::Mount::new(&archive, folder, notify),
    };
    let mut mounted = mounted.map_err(failed)?;
    let unmounter = mounted.unmounter();
    let watch = move || signals.forever().for_each(|_| _ = signalled.send(Event::Signal));
    thread::Builder::new().spawn(watch).about(folder)?;
    thread::Builder::new()
        .spawn(move || ended.send(Event::Ended(mounted.serve())).is_ok())
        .about(folder)?;
    if !shared.quiet {
        let (path, folder) = (Escaped::path(path), Escaped::path(folder));
        say(format_args!("{path}: mounted on {folder}; Ctrl-C unmounts it"));
    }
    loop {
        match events.recv().expect("a sender is kept") {
            Event::Failed(error) => _ = report.note::<()>(Err(failed(error))),
            Event::Signal => return unmounter.unmount().map_err(failed),
            Event::Ended(result) => return result.map_err(failed),
        }
    }
}
