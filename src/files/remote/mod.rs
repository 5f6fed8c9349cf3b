//! An archive on a web server, read by HTTP range requests.

mod address;
mod client;
mod fault;
mod hosts;
mod identity;
mod process;
mod proxy;
mod response;
mod throttle;

use std::borrow::Cow;
use std::fmt;
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::time::Duration;

use address::Address;
use client::Client;
use fault::{Fault, Outlook};
use identity::{Identity, changed, stated_size};
use response::{Body, Reply, Version};

use crate::archive::{ReadAt, Watcher};
use crate::error::Error;

/// The first request asks for this much: the header, and all of a tiny archive.
const START_BYTES: u64 = 4 << 10;
const REQUESTS_AT_ONCE: usize = 8;
/// A try that brings this many bytes does not count as a failure.
const PROGRESS_BYTES: usize = 1 << 10;
/// The most requests that one try spends on finding a replica again, to check it.
const MOST_PROBES: usize = 24;

/// How a [`Remote`] talks to its server.
#[derive(Clone)]
#[non_exhaustive]
pub struct RemoteOptions {
    /// Names and values, such as a token. They go only to the URL's own scheme, host and port.
    pub headers: Vec<(String, String)>,
    /// How long the server may be silent. It is 20 seconds by default.
    pub timeout: Duration,
    /// It is asked during the waits between tries, on any thread, and may stop them.
    pub watcher: Watcher,
}

impl Default for RemoteOptions {
    fn default() -> Self {
        Self { headers: Vec::new(), timeout: Duration::from_secs(20), watcher: Watcher::default() }
    }
}

impl fmt::Debug for RemoteOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RemoteOptions({} headers, {:?})", self.headers.len(), self.timeout)
    }
}

/// An archive's bytes behind an `http` or `https` URL, for [`Archive::new`](crate::archive::Archive::new).
///
/// It sends only `GET`, with one plain range, so a presigned URL serves. It trusts the system's
/// certificates, heeds `https_proxy`, `http_proxy`, `all_proxy` and `no_proxy`, and may be used on
/// after a fork. A request that fails is tried five times, with growing waits. After that, all reads
/// fail at once for as long as [`RemoteOptions::timeout`]. No error has the URL in it.
///
/// ```no_run
/// use squeeze::archive::Archive;
/// use squeeze::files::{Remote, RemoteOptions};
///
/// let mut options = RemoteOptions::default();
/// options.headers.push(("Authorization".into(), "Bearer 8f3a".into()));
/// let archive = Archive::new(Remote::open("https://example.org/linux.sqar", &options)?)?;
/// let member = archive.find("linux/Makefile")?.expect("it is there");
/// println!("{} bytes", archive.read(&member)?.len());
/// # Ok::<(), squeeze::Error>(())
/// ```
pub struct Remote(Source);

enum Source {
    Ranges(Box<Ranges>),
    Whole(Vec<u8>),
    Downloaded(File),
}

struct Ranges {
    client: Client,
    identity: Identity,
    size: u64,
}

impl Remote {
    /// Sends the first request. If the server ignores or refuses its range, this downloads the
    /// archive to a temporary file, which has no name and so cannot be left behind.
    pub fn open(url: &str, options: &RemoteOptions) -> Result<Self, Error> {
        let client = Address::parse(url).and_then(|address| Client::new(address, options));
        let client = client.map_err(Fault::into_error)?;
        let source = match client.persist(|| first_contact(&client)).map_err(Fault::into_error)? {
            Contact::Ranges(version, start) => {
                let size = version.size.or_else(|| stated_size(&start));
                let size = size.unwrap_or(start.len() as u64);
                let identity = Identity::new(version, start);
                Source::Ranges(Box::new(Ranges { client, identity, size }))
            }
            Contact::Other(source) => source,
        };
        Ok(Self(source))
    }

    /// Whether the server ignored or refused the range, so that all of the archive was downloaded.
    pub fn was_downloaded(&self) -> bool {
        matches!(self.0, Source::Downloaded(_))
    }

    /// Whether the text starts with `http://` or `https://`, in either case.
    pub fn is_url(text: impl AsRef<[u8]>) -> bool {
        address::scheme_of(text.as_ref()).is_some()
    }

    /// A URL as a message may show it: without its user, password, query and fragment. Any other
    /// text stays as it is.
    ///
    /// ```
    /// let shown = squeeze::files::Remote::shown(b"https://me:secret@example.org/a.sqar?key=8f3a");
    /// assert_eq!(&*shown, b"https://example.org/a.sqar");
    /// ```
    pub fn shown(text: &[u8]) -> Cow<'_, [u8]> {
        address::without_secrets(text).map_or(text.into(), Cow::from)
    }

    fn source(&self) -> &dyn ReadAt {
        match &self.0 {
            Source::Ranges(ranges) => ranges,
            Source::Whole(bytes) => bytes,
            Source::Downloaded(file) => file,
        }
    }
}

enum Contact {
    Ranges(Version, Vec<u8>),
    Other(Source),
}

fn first_contact(client: &Client) -> Result<Contact, Fault> {
    match contact(client, Some(&(0..START_BYTES))) {
        Err(fault) if fault.outlook == Outlook::BadRange => contact(client, None),
        contact => contact,
    }
}

fn contact(client: &Client, range: Option<&Range<u64>>) -> Result<Contact, Fault> {
    let mut start = Vec::new();
    match client.get(range)? {
        Reply::Part(version, mut body) => {
            body.copy(START_BYTES, &mut start)?;
            body.finish()?;
            Ok(Contact::Ranges(version, start))
        }
        Reply::PastTheEnd(Some(0)) => Ok(Contact::Other(Source::Whole(start))),
        Reply::PastTheEnd(_) => Err(Fault::bad_range("the server refuses the range")),
        Reply::Whole(body) => download(body).map(Contact::Other),
    }
}

fn download(mut body: Body) -> Result<Source, Fault> {
    let mut start = Vec::new();
    body.copy(START_BYTES, &mut start)?;
    // Only what the header states is fetched, so an error page or an endless body is not.
    let Some(size) = stated_size(&start).filter(|_| start.len() as u64 == START_BYTES) else {
        return Ok(Source::Whole(start));
    };
    let mut file = tempfile::tempfile().map_err(Fault::storing)?;
    file.write_all(&start).map_err(Fault::storing)?;
    body.copy(size - START_BYTES, &mut file)?;
    Ok(Source::Downloaded(file))
}

impl Ranges {
    fn part(&self, wanted: &Range<u64>) -> Result<(Version, Body), Fault> {
        match self.client.get(Some(wanted))? {
            Reply::Part(version, body) => self.identity.check(&version).map(|()| (version, body)),
            Reply::PastTheEnd(_) if self.identity.is_size_told() => Err(changed()),
            Reply::PastTheEnd(_) => Err(Fault::lasting("the archive on the server is truncated")),
            Reply::Whole(_) => Err(Fault::passing("the server has stopped heeding ranges")),
        }
    }

    /// Fills the start of `buffer` from `position` on, and says how much of it.
    fn fetch(&self, buffer: &mut [u8], position: u64) -> Result<usize, Fault> {
        let wanted = buffer.len();
        let (version, mut body) = self.part(&(position..position + wanted as u64))?;
        let mut rest = &mut *buffer;
        let copied = body.copy(wanted as u64, &mut rest).and_then(|()| body.finish());
        let len = wanted - rest.len();
        let has_gained = len >= wanted.min(PROGRESS_BYTES);
        match copied {
            Err(fault) if !has_gained || !fault.may_pass() => return Err(fault),
            Ok(()) if !has_gained => return Err(Fault::passing("the server sends too little")),
            _ => {}
        }
        self.identity.note(&version, position, &buffer[..len])?;
        self.prove(&version).map(|()| len)
    }

    /// Fails unless the version is of our archive. Any replica may answer a request, so it can take
    /// several to hear from that one.
    fn prove(&self, version: &Version) -> Result<(), Fault> {
        for _ in 0..MOST_PROBES {
            let Some(place) = self.identity.missing_proof(version) else { return Ok(()) };
            let ((answering, mut body), mut bytes) = (self.part(&place)?, Vec::new());
            body.copy(place.end - place.start, &mut bytes)?;
            body.finish()?;
            self.identity.note(&answering, place.start, &bytes)?;
        }
        Err(Fault::passing("the archive's ETag or time keeps changing on the server"))
    }
}

impl ReadAt for Ranges {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        let end = position.saturating_add(buffer.len() as u64);
        if end <= self.identity.start.len() as u64 {
            return self.identity.start.read_exact_at(buffer, position);
        }
        if end > self.size {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut done = 0;
        while done < buffer.len() {
            let step =
                self.client.persist(|| self.fetch(&mut buffer[done..], position + done as u64));
            done += step.map_err(Fault::into_error)?;
        }
        Ok(())
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.size)
    }

    fn reads_at_once(&self) -> usize {
        REQUESTS_AT_ONCE
    }

    fn check_reachable(&self) -> io::Result<()> {
        Ok(self.client.check_rested().map_err(Fault::into_error)?)
    }
}

impl ReadAt for Remote {
    fn read_exact_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        self.source().read_exact_at(buffer, position)
    }

    fn size(&self) -> io::Result<u64> {
        self.source().size()
    }

    fn is_near(&self) -> bool {
        self.source().is_near()
    }

    fn reads_at_once(&self) -> usize {
        self.source().reads_at_once()
    }

    fn check_reachable(&self) -> io::Result<()> {
        self.source().check_reachable()
    }
}

impl fmt::Debug for Remote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Remote").field("size", &self.size()).finish_non_exhaustive()
    }
}
