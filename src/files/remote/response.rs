//! What a server's answer to a range request means, and the reading of its body.

use std::io::{self, Read, Write};
use std::ops::Range;
use std::time::{Duration, Instant, SystemTime};

use ureq::http::header::{self, HeaderName};
use ureq::http::{Response, StatusCode};

use super::fault::Fault;

const BUFFER_BYTES: u64 = 128 << 10;
/// A body that comes more slowly counts as silence, so that a trickle cannot hold a call for ever.
const LEAST_BYTES_A_SECOND: u64 = 256;

/// A part may start this far before what was asked for, as from a cache that keeps slices.
const MOST_SKIPPED_BYTES: u64 = 8 << 20;
/// Stores repeat whatever an upload was labelled with, such as `aws-chunked` or `UTF-8`. Only these
/// change the bytes.
const CODINGS: [&str; 7] = ["gzip", "x-gzip", "deflate", "br", "zstd", "compress", "x-compress"];

pub enum Reply {
    /// It goes on from where it was asked to start, and may end sooner or later than was asked.
    Part(Version, Body),
    Whole(Body),
    /// With the file's size, if that is told.
    PastTheEnd(Option<u64>),
}

/// What a server says of a file, and changes when another takes its place.
#[derive(Clone, PartialEq)]
pub struct Version {
    pub size: Option<u64>,
    tag: Option<String>,
    modified: Option<String>,
}

impl Version {
    fn of(response: &Response<ureq::Body>, size: Option<u64>) -> Self {
        let mark = |name| response.headers().get(name).map(|it| it.as_bytes().escape_ascii());
        let [tag, modified] =
            [header::ETAG, header::LAST_MODIFIED].map(|name| mark(name).map(|it| it.to_string()));
        // Apache calls a tag weak while the file is new, and a cache may do so at any time.
        Self { size, tag: tag.map(|tag| tag.trim_start_matches("W/").into()), modified }
    }

    pub fn may_have_size_of(&self, other: &Self) -> bool {
        self.size.zip(other.size).is_none_or(|(one, other)| one == other)
    }

    pub fn may_be(&self, other: &Self) -> bool {
        let marks = [(&self.tag, &other.tag), (&self.modified, &other.modified)];
        let first_of_both = marks.into_iter().find(|(one, other)| one.is_some() && other.is_some());
        self.may_have_size_of(other) && first_of_both.is_none_or(|(one, other)| one == other)
    }
}

pub fn text_of(response: &Response<ureq::Body>, name: HeaderName) -> Option<&str> {
    str::from_utf8(response.headers().get(name)?.as_bytes()).ok().map(str::trim)
}

impl Reply {
    /// `wanted` is the request's range, if it had one.
    pub fn of(
        response: Response<ureq::Body>,
        wanted: Option<&Range<u64>>,
        timeout: Duration,
    ) -> Result<Self, Fault> {
        let content_range = text_of(&response, header::CONTENT_RANGE);
        let status = response.status();
        match status {
            StatusCode::OK | StatusCode::PARTIAL_CONTENT => {}
            StatusCode::RANGE_NOT_SATISFIABLE if wanted.is_some() => {
                let size = content_range.and_then(|it| it.rsplit_once('/')?.1.parse().ok());
                return Ok(Self::PastTheEnd(size));
            }
            _ => return Err(Fault::refusal("server", status, asked_wait(&response))),
        }
        if is_encoded(&response) {
            return Err(Fault::lasting("the server sends it with a Content-Encoding"));
        }
        let Some(wanted) = wanted else {
            return Ok(Self::Whole(Body::new(response, None, timeout)));
        };
        let stated = content_range.and_then(parse_range);
        let is_whole = match &stated {
            Some((range, Some(size))) if wanted.start == 0 && wanted.end < *size => {
                *range == (0..*size) || response.body().content_length() == Some(*size)
            }
            Some(_) => false,
            None => status == StatusCode::OK,
        };
        if is_whole {
            return Ok(Self::Whole(Body::new(response, None, timeout)));
        }
        let wanted = wanted.start;
        let is_right = |(range, _): &(Range<u64>, Option<u64>)| {
            range.contains(&wanted) && wanted - range.start <= MOST_SKIPPED_BYTES
        };
        let wrong = Fault::bad_range("the server sends another range than was asked for");
        let (range, size) = stated.filter(is_right).ok_or(wrong)?;
        let version = Version::of(&response, size);
        let mut body = Body::new(response, Some(range.end - range.start), timeout);
        body.copy(wanted - range.start, &mut io::sink())?;
        Ok(Self::Part(version, body))
    }
}

fn is_encoded(response: &Response<ureq::Body>) -> bool {
    let values = response.headers().get_all(header::CONTENT_ENCODING).iter();
    let mut labels = values.flat_map(|value| value.to_str()).flat_map(|value| value.split(','));
    labels.any(|label| CODINGS.iter().any(|coding| label.trim().eq_ignore_ascii_case(coding)))
}

/// The range and the size in `bytes 0-99/1234` or `bytes 0-99/*`, however that is spelled.
fn parse_range(text: &str) -> Option<(Range<u64>, Option<u64>)> {
    let text = text.to_ascii_lowercase();
    let numbers = text.trim_start_matches("bytes").trim_start_matches(['=', ':']);
    let (range, size) = numbers.split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let number = |text: &str| text.trim().parse::<u64>().ok();
    let size = if size.trim() == "*" { None } else { Some(number(size)?) };
    // Some servers repeat the end that was asked for, though the file ends before it.
    let range = number(first)?..number(last)?.checked_add(1)?.min(size.unwrap_or(u64::MAX));
    (!range.is_empty()).then_some((range, size))
}

fn asked_wait(response: &Response<ureq::Body>) -> Duration {
    let wait = |text: &str| match text.parse() {
        Ok(seconds) => Some(Duration::from_secs(seconds)),
        Err(_) => httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).ok(),
    };
    text_of(response, header::RETRY_AFTER).and_then(wait).unwrap_or_default()
}

pub struct Body {
    reader: ureq::BodyReader<'static>,
    /// As the range states it.
    len: Option<u64>,
    received: u64,
    timeout: Duration,
    /// It moves on with the bytes that are received.
    deadline: Instant,
}

impl Body {
    fn new(response: Response<ureq::Body>, len: Option<u64>, timeout: Duration) -> Self {
        let reader = response.into_body().into_reader();
        Self { reader, len, received: 0, timeout, deadline: Instant::now() + timeout }
    }

    /// Copies the next bytes, up to the body's end. After a failure, those before it stay written.
    pub fn copy(&mut self, most: u64, output: &mut impl Write) -> Result<(), Fault> {
        let end = self.received.saturating_add(most).min(self.len.unwrap_or(u64::MAX));
        let mut buffer = vec![0; (end - self.received).min(BUFFER_BYTES) as usize];
        while let left @ 1.. = (end - self.received).min(BUFFER_BYTES) as usize {
            let len = match self.reader.read(&mut buffer[..left]) {
                Ok(0) if self.len.is_none() => return Ok(()),
                Ok(0) => return Err(Fault::passing("the server sends less than it states")),
                read => read?,
            };
            output.write_all(&buffer[..len]).map_err(Fault::storing)?;
            self.received += len as u64;
            let earned = Duration::from_millis(1000 * len as u64 / LEAST_BYTES_A_SECOND);
            self.deadline = (self.deadline + earned).min(Instant::now() + self.timeout);
            if self.received < end && Instant::now() > self.deadline {
                return Err(Fault::silence());
            }
        }
        Ok(())
    }

    /// Fails if a part goes on past its range. Only a body that is read to its end leaves its
    /// connection for the next request.
    pub fn finish(mut self) -> Result<(), Fault> {
        if self.len != Some(self.received) {
            return Ok(());
        }
        match self.reader.read(&mut [0]) {
            Ok(1..) => Err(Fault::bad_range("the server sends more than the range that it states")),
            _ => Ok(()),
        }
    }
}
