//! The options for a URL in place of an archive, and the opening of either.

use std::path::Path;
use std::time::Duration;

use clap::Args;
use squeeze::archive::Archive;
use squeeze::files::{Remote, RemoteOptions};

use crate::common::failure::{About, Failure, Result};
use crate::common::memory;
use crate::common::terminal::warn;
use crate::damage;
use crate::opening::{self, is_url};
use crate::usage::misuse;

const DOWNLOADED: &str = "the server ignores ranges, so all of it was downloaded";

#[derive(Args)]
pub struct Web {
    /// For a URL: send this header, as 'Authorization: Bearer TOKEN'; or, for @FILE, each line of it
    #[arg(long, value_name = "NAME: VALUE", display_order = 800)]
    header: Vec<String>,
    /// For a URL: try again, and in the end give up, if the server is silent for this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, display_order = 800)]
    timeout: Option<Duration>,
}

fn parse_seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("expected a number of seconds above 0")
}

impl Web {
    pub fn open(&self, path: &Path) -> Result<Archive> {
        if !is_url(path) {
            return opening::open(path);
        }
        memory::working_on(path);
        let remote = self.connect(path)?;
        let was_downloaded = remote.was_downloaded();
        let archive = Archive::new(remote).map_err(|cause| opening::refusal(path, cause))?;
        if was_downloaded {
            warn(Failure::new(path, DOWNLOADED));
        }
        damage::note_remote(path, &archive);
        Ok(archive)
    }

    /// The bytes behind a URL, which need not open as an archive.
    pub fn remote(&self, url: &Path) -> Result<Remote> {
        let remote = self.connect(url)?;
        if remote.was_downloaded() {
            warn(Failure::new(url, DOWNLOADED));
        }
        Ok(remote)
    }

    fn connect(&self, path: &Path) -> Result<Remote> {
        let url = path.to_str().ok_or_else(|| Failure::new(path, "not a valid URL"))?;
        Remote::open(url, &self.options()?).about(path)
    }

    fn options(&self) -> Result<RemoteOptions> {
        let mut options = RemoteOptions::default();
        options.timeout = self.timeout.unwrap_or(options.timeout);
        for header in &self.header {
            let lines = match header.strip_prefix('@') {
                Some(file) => std::fs::read_to_string(file).about(file.as_ref())?,
                None => header.clone(),
            };
            for line in
                lines.trim_start_matches('\u{FEFF}').lines().filter(|it| !it.trim().is_empty())
            {
                // The line may be a secret, so it is not repeated.
                let Some((name, value)) = line.split_once(':') else {
                    misuse("--header takes a name, a colon and a value");
                };
                options.headers.push((name.trim().into(), value.trim().into()));
            }
        }
        Ok(options)
    }
}
