//! What `squeeze.train` and Spark's tasks train with.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};

use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use squeeze::Language;
use squeeze::training::{self, Entry, MAX_FILE_BYTES, MAX_TOKENS, MixedTrainer, Options, Walk};

use crate::arguments::{Data, Name, Threads};
use crate::error::{Error, from_io, raise};
use crate::model::Model;
use crate::signals;

type IsStopped<'a> = &'a (dyn Fn() -> bool + Sync);

/// `squeeze._training.Settings`. What is None stays at the library's default.
#[derive(FromPyObject)]
pub struct Settings {
    language: Option<String>,
    has_base: bool,
    base: Option<Py<Model>>,
    plain: bool,
    comments: bool,
    strings: bool,
    max_tokens: Option<usize>,
    max_token_bytes: Option<usize>,
    min_count: Option<u64>,
    min_files: Option<u32>,
    min_projects: Option<u32>,
    ultra: bool,
    max_size: Option<usize>,
}

impl Settings {
    fn trainer(&self) -> PyResult<Kind> {
        if self.max_tokens.is_some_and(|most| !(256..=MAX_TOKENS).contains(&most)) {
            return Err(Error::new_err(format!("max_tokens is not from 256 to {MAX_TOKENS}")));
        }
        if self.max_token_bytes.is_some_and(|most| !(1..=255).contains(&most)) {
            return Err(Error::new_err("max_token_bytes is not from 1 to 255"));
        }
        let sizes = Options::LEAST_SHEET_BYTES..=squeeze::MAX_SHEET_BYTES;
        if self.max_size.is_some_and(|size| !self.ultra || !sizes.contains(&size)) {
            let (least, most) = sizes.into_inner();
            return Err(Error::new_err(format!(
                "max_size needs ultra, and is from {least} to {most}"
            )));
        }
        if self.ultra && self.plain {
            return Err(Error::new_err("a plain sheet has no contexts for ultra"));
        }
        let Some(name) = &self.language else {
            return Ok(Kind::Mixed(MixedTrainer::new(|language| self.options(language))));
        };
        let Some(language) = Language::named(name) else {
            let known: Vec<_> = Language::known().iter().map(Language::name).collect();
            let known = known.join(", ");
            return Err(Error::new_err(format!(
                "no language is named {name:?}; there are {known}"
            )));
        };
        let options = self.options(language);
        Ok(Kind::One(training::Trainer::new(options.clone()).map_err(raise)?.into(), options))
    }

    fn options(&self, language: &'static Language) -> Options {
        let mut options = Options::new(language);
        let given = self.base.as_ref().map(|model| model.get().sheet_text().to_vec().into());
        options.base = given.or(options.base).filter(|_| self.has_base);
        (options.plain, options.comments, options.strings) =
            (self.plain, self.comments, self.strings);
        options.max_tokens = self.max_tokens.unwrap_or(options.max_tokens);
        options.max_token_bytes = self.max_token_bytes.unwrap_or(options.max_token_bytes);
        options.min_count = self.min_count.unwrap_or(options.min_count);
        options.min_files = self.min_files;
        options.min_projects = self.min_projects.unwrap_or(options.min_projects);
        options.ultra = self.ultra;
        options.max_sheet_bytes = self.max_size.unwrap_or(options.max_sheet_bytes);
        options
    }
}

/// For the language that was named, or for those that the files turn out to be in.
enum Kind {
    One(Box<training::Trainer>, Options),
    Mixed(MixedTrainer),
}

impl Kind {
    fn add_file(&self, project: u32, path: &Path, is_named: bool) -> io::Result<()> {
        let start = || read_start(path, Language::START_BYTES);
        let whole = || read_start(path, MAX_FILE_BYTES + 1);
        match self {
            Self::One(trainer, options) if is_named || options.takes(path, &start()?) => {
                trainer.add_named(project, path, &whole()?);
            }
            Self::Mixed(trainer) if is_named || trainer.takes(path, &start()?) => {
                trainer.add_found(project, path, &whole()?);
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(self, is_stopped: IsStopped<'_>) -> squeeze::Result<String> {
        match self {
            Self::One(trainer, _) => trainer.finish_unless(|_| (), is_stopped).map(|it| it.sheet),
            Self::Mixed(trainer) => training::join(&trainer.finish_unless(|_| (), is_stopped)?),
        }
    }
}

#[pyclass(module = "squeeze._native")]
pub struct Trainer {
    trainer: Option<Kind>,
    /// Its own, because rayon's global pool has no threads after a fork.
    pool: ThreadPool,
}

fn finished() -> PyErr {
    PyValueError::new_err("the trainer has finished")
}

fn read_start(path: &Path, bytes: usize) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    File::open(path)?.take(bytes as u64).read_to_end(&mut start).map(|_| start)
}

impl Trainer {
    fn trainer(&self) -> PyResult<&Kind> {
        self.trainer.as_ref().ok_or_else(finished)
    }

    /// Runs `work` on the pool, while this thread looks for signals.
    fn on_pool<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(IsStopped<'_>) -> T + Send,
    ) -> PyResult<T> {
        let is_stopped = &AtomicBool::new(false);
        let result = py.detach(|| {
            let (sender, receiver) = mpsc::channel();
            self.pool.in_place_scope(|scope| {
                scope.spawn(move |_| _ = sender.send(work(&|| is_stopped.load(Relaxed))));
                loop {
                    match receiver.recv_timeout(signals::INTERVAL) {
                        Err(RecvTimeoutError::Timeout) if !signals::interrupted() => {}
                        received => {
                            is_stopped.store(true, Relaxed);
                            break received;
                        }
                    }
                }
            })
        });
        result.map_err(|_| raise(squeeze::Error::Cancelled))
    }
}

/// The files below a folder, or else the path itself.
fn find(
    root: &Path,
    hidden: bool,
    no_ignore: bool,
    warnings: &mut Vec<String>,
) -> PyResult<Vec<PathBuf>> {
    if !fs::metadata(root).map_err(|cause| from_io(&root.to_string_lossy(), cause))?.is_dir() {
        return Ok(vec![root.into()]);
    }
    let mut files = Vec::new();
    for entry in Walk::new(root).hidden(hidden).no_ignore(no_ignore) {
        signals::check().map_err(raise)?;
        match entry.map_err(|cause| Error::new_err(cause.to_string()))? {
            Entry::File(path) => files.push(path),
            Entry::Unreadable(cause) => warnings.push(cause.to_string()),
            _ => {}
        }
    }
    Ok(files)
}

#[pymethods]
impl Trainer {
    #[new]
    fn new(py: Python<'_>, settings: Settings, threads: Option<Threads>) -> PyResult<Self> {
        let trainer = py.detach(|| settings.trainer())?;
        let pool = ThreadPoolBuilder::new().num_threads(Threads::or_all(threads).get()).build();
        let pool = pool.map_err(|cause| PyOSError::new_err(format!("cannot start: {cause}")))?;
        Ok(Self { trainer: Some(trainer), pool })
    }

    /// A text with a name counts only if `train` would take a file of that name in a folder.
    fn add_texts(
        &self,
        py: Python<'_>,
        project: u32,
        texts: Vec<(Option<Name>, Data)>,
    ) -> PyResult<()> {
        let trainer = self.trainer()?;
        // Lexed as the wrong language, its comments and strings would get into the sheet.
        if matches!(trainer, Kind::Mixed(_)) && texts.iter().any(|(name, _)| name.is_none()) {
            return Err(Error::new_err("a text needs a name, unless the language is given"));
        }
        self.on_pool(py, |is_stopped| {
            texts.par_iter().filter(|_| !is_stopped()).for_each(|(name, text)| {
                _ = match (trainer, name) {
                    (Kind::One(one, _), Some(name)) => one.add_found(project, &name.0, &text.0),
                    (Kind::One(one, _), None) => one.add(project, &text.0),
                    (Kind::Mixed(mixed), Some(name)) => mixed.add_found(project, &name.0, &text.0),
                    (Kind::Mixed(_), None) => unreachable!("refused above"),
                }
            });
        })
    }

    /// Adds the files and folders of the projects with these numbers, and returns the warnings.
    fn add_paths(
        &self,
        py: Python<'_>,
        roots: Vec<(u32, Name)>,
        hidden: bool,
        no_ignore: bool,
    ) -> PyResult<Vec<String>> {
        let (trainer, mut files, mut warnings) = (self.trainer()?, Vec::new(), Vec::new());
        let named: HashSet<&PathBuf> = roots.iter().map(|(_, root)| &root.0).collect();
        py.detach(|| {
            let mut seen = HashSet::new();
            for (project, root) in &roots {
                let found = find(&root.0, hidden, no_ignore, &mut warnings)?.into_iter();
                files.extend(found.filter(|it| seen.insert(it.clone())).map(|it| (*project, it)));
            }
            PyResult::Ok(())
        })?;
        self.on_pool(py, |is_stopped| {
            let add = |(project, path): &(u32, PathBuf)| {
                let cause = trainer.add_file(*project, path, named.contains(path)).err()?;
                Some(format!("{}: {cause}", path.display()))
            };
            warnings.par_extend(files.par_iter().filter(|_| !is_stopped()).filter_map(add));
            warnings
        })
    }

    fn sample(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.trainer().map(|trainer| {
            py.detach(|| match trainer {
                Kind::One(one, _) => one.sample(),
                Kind::Mixed(mixed) => mixed.sample(),
            })
        })
    }

    fn merge(&self, py: Python<'_>, sample: Data) -> PyResult<()> {
        let trainer = self.trainer()?;
        let merge = || match trainer {
            Kind::One(one, _) => one.merge(&sample.0),
            Kind::Mixed(mixed) => mixed.merge(&sample.0),
        };
        py.detach(merge).map_err(raise)
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<String> {
        let trainer = self.trainer.take().ok_or_else(finished)?;
        let sought = match &trainer {
            Kind::One(_, options) => format!("the language {}", options.language.name()),
            Kind::Mixed(_) => "any known language".into(),
        };
        self.on_pool(py, |is_stopped| trainer.finish(is_stopped))?.map_err(|cause| match cause {
            squeeze::Error::NothingToTrainOn => {
                Error::new_err(format!("{cause}: no source in {sought} was found"))
            }
            cause => raise(cause),
        })
    }
}
