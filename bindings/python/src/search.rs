//! Gathers what a search finds, up to a limit, in the members that a Python function wants.

use std::ops::ControlFlow;

use pyo3::prelude::*;
use squeeze::archive::{Archive, Member, Query};

use crate::error::{about, raise, subject_of};
use crate::{callbacks, signals};

/// The member's name, the number and the text.
pub type Line = (Vec<u8>, u64, Vec<u8>);
/// The first and last folder, the path below them, and the line's number and text.
pub type Run = (Vec<u8>, Vec<u8>, Vec<u8>, u64, Vec<u8>);

type Wanted<'a> = &'a mut dyn FnMut(&Member) -> bool;
type Found<'a, T> = &'a mut dyn FnMut(PyResult<T>) -> ControlFlow<()>;

fn gather<T>(
    subject: &str,
    wanted: Option<Py<PyAny>>,
    most: Option<usize>,
    search: impl FnOnce(Wanted<'_>, Found<'_, T>) -> squeeze::Result<()>,
) -> PyResult<Vec<T>> {
    let (mut all, mut refusal, mut failure) = (Vec::new(), None, None);
    let most = most.unwrap_or(usize::MAX);
    let mut is_wanted = |member: &Member| {
        let Some(wanted) = &wanted else { return true };
        let ask = || callbacks::call(wanted, (member.name(),), |answer| answer.is_truthy());
        refusal.is_none() && ask().map_err(|it| refusal = Some(it)) == Ok(true)
    };
    let mut found = |next: PyResult<T>| {
        match signals::check().map_err(raise).and(next) {
            Ok(next) => all.extend((all.len() < most).then_some(next)),
            Err(cause) => failure = Some(cause),
        }
        let goes_on = all.len() < most && failure.is_none();
        if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    search(&mut is_wanted, &mut found).map_err(|cause| about(subject, cause))?;
    failure.or(refusal).map_or(Ok(all), Err)
}

pub fn grep(
    archive: &Archive,
    subject: &str,
    query: &Query,
    wanted: Option<Py<PyAny>>,
    most: Option<usize>,
) -> PyResult<Vec<Line>> {
    gather(subject, wanted, most, |wanted, found| {
        archive.grep(query, wanted, |file, line| {
            found(Ok((file.name().into(), line.number, line.text)))
        })
    })
}

/// Like [`grep`], it passes over binary files.
pub fn grep_once(
    archive: &Archive,
    subject: &str,
    query: &Query,
    wanted: Option<Py<PyAny>>,
    most: Option<usize>,
) -> PyResult<Vec<Run>> {
    gather(subject, wanted, most, |wanted, found| {
        archive.grep_once(query, wanted, |file, run| match run {
            Ok(run) => run.line.map_or(ControlFlow::Continue(()), |line| {
                found(Ok((run.first, run.last, run.path, line.number, line.text)))
            }),
            Err(cause) => found(Err(about(&subject_of(subject, file.name()), cause))),
        })
    })
}
