//! What `squeeze.repair` calls.

use std::fs::File;

use pyo3::prelude::*;
use squeeze::archive::{Loss, RepairOptions};
use squeeze::files::{self, Existing};

use crate::archive::open_url;
use crate::arguments::Name;
use crate::error::{from_io, of_files};
use crate::options::Writing;

#[derive(FromPyObject)]
pub enum OtherCopy {
    /// With the name that messages give it, its headers, and the seconds that the server may be silent.
    Url(String, String, Vec<(String, String)>, Option<f64>),
    Path(Name),
}

/// The kind, the name, that after a range, and the message.
type LossEntry = (&'static str, Option<Vec<u8>>, Option<Vec<u8>>, String);
/// The members that are saved and lost, whether it is exact, the losses, and the warnings.
type Outcome = (u64, u64, bool, Vec<LossEntry>, Vec<String>);

fn entry(loss: Loss) -> LossEntry {
    let message = loss.to_string();
    match loss {
        Loss::Member(name) => ("member", Some(name), None, message),
        Loss::Names(names) => ("names", Some(names.first), names.next, message),
        Loss::Older(name) => ("older", Some(name), None, message),
        Loss::Commit(_) => ("commit", None, None, message),
        Loss::Original(name) => ("original", Some(name), None, message),
        _ => ("other", None, None, message),
    }
}

#[pyfunction]
pub fn repair(
    py: Python<'_>,
    damaged: Name,
    mended: Name,
    copies: Vec<OtherCopy>,
    force: bool,
    writing: Writing,
) -> PyResult<Outcome> {
    let (mut options, mut names) = (RepairOptions::default(), Vec::new());
    options.write = writing.0;
    for copy in copies {
        names.push(match copy {
            OtherCopy::Url(url, name, headers, seconds) => {
                options.add_copy(&name, open_url(py, &url, headers, seconds, &name)?);
                name
            }
            OtherCopy::Path(Name(path)) => {
                let name = path.to_string_lossy().into_owned();
                options.add_copy(&name, File::open(path).map_err(|it| from_io(&name, it))?);
                name
            }
        });
    }
    let existing = if force { Existing::Replace } else { Existing::Refuse };
    let repaired = py.detach(|| files::repair(&damaged.0, &mended.0, existing, options));
    let repaired = repaired.map_err(|error| of_files("", error))?;
    let differing = names.iter().zip(&repaired.copies).filter(|(_, used)| used.differs);
    let warnings = differing.map(|(name, _)| {
        format!("{name} is another archive, or was repacked or appended to apart")
    });
    let (lost, losses) = (repaired.lost_members(), repaired.losses.iter().cloned().map(entry));
    Ok((repaired.members, lost, repaired.is_exact, losses.collect(), warnings.collect()))
}
