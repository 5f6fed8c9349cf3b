//! What a server's answer to a range request means, and the reading of its body.

use std::io::{ErrorKind, Read, Write};
use std::ops::Range;
use std::time::{Duration, Instant, SystemTime};

use ureq::http::header::{self, HeaderName, HeaderValue};
use ureq::http::{Response, StatusCode};

use super::fault::{Fault, Outlook};

const BUFFER_BYTES: u64 = 128 << 10;
/// A body that comes more slowly counts as silence, so that a trickle cannot hold a call for ever.
const LEAST_BYTES_A_SECOND: u64 = 256;

pub enum Reply {
    /// It starts where it was asked to, and may end sooner.
    Part(Version, Body),
    Whole(Body),
    PastTheEnd,
}

/// What tells a file from one that has taken its place.
pub struct Version {
    pub size: u64,
    tag: Option<HeaderValue>,
    modified: Option<HeaderValue>,
}

impl Version {
    pub fn may_be(&self, other: &Self) -> bool {
        let marks = [(&self.tag, &other.tag), (&self.modified, &other.modified)];
        let first_of_both = marks.into_iter().find(|(one, other)| one.is_some() && other.is_some());
        self.size == other.size && first_of_both.is_none_or(|(one, other)| one == other)
    }
}

pub fn text_of(response: &Response<ureq::Body>, name: HeaderName) -> Option<&str> {
    str::from_utf8(response.headers().get(name)?.as_bytes()).ok().map(str::trim)
}

impl Reply {
    pub fn of(
        response: Response<ureq::Body>,
        wanted: &Range<u64>,
        timeout: Duration,
    ) -> Result<Self, Fault> {
        let encoding = text_of(&response, header::CONTENT_ENCODING);
        let is_encoded = encoding.is_some_and(|it| !it.eq_ignore_ascii_case("identity"));
        let body = |response: Response<ureq::Body>, len| Body {
            reader: response.into_body().into_reader(),
            len,
            received: 0,
            timeout,
            deadline: Instant::now() + timeout,
        };
        match response.status() {
            StatusCode::OK | StatusCode::PARTIAL_CONTENT if is_encoded => {
                Err(Fault::lasting("the server sends it with a Content-Encoding"))
            }
            StatusCode::OK => Ok(Self::Whole(body(response, None))),
            StatusCode::PARTIAL_CONTENT => {
                let stated = text_of(&response, header::CONTENT_RANGE).and_then(parse_range);
                let is_right = |(range, _): &(Range<u64>, u64)| {
                    range.start == wanted.start && range.end <= wanted.end
                };
                let wrong = Fault::lasting("the server sends another range than was asked for");
                let (range, size) = stated.filter(is_right).ok_or(wrong)?;
                let [tag, modified] = [header::ETAG, header::LAST_MODIFIED]
                    .map(|name| response.headers().get(name).cloned());
                let body = body(response, Some(range.end - range.start));
                Ok(Self::Part(Version { size, tag, modified }, body))
            }
            StatusCode::RANGE_NOT_SATISFIABLE => Ok(Self::PastTheEnd),
            status => Err(refusal(status, text_of(&response, header::RETRY_AFTER))),
        }
    }
}

/// The range and the size in `bytes 0-99/1234`.
fn parse_range(text: &str) -> Option<(Range<u64>, u64)> {
    let (range, size) = text.strip_prefix("bytes")?.trim_start().split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let [first, last, size] = [first, last, size].map(|number| number.parse::<u64>().ok());
    (first? <= last? && last? < size?).then(|| Some((first?..last? + 1, size?)))?
}

fn refusal(status: StatusCode, retry_after: Option<&str>) -> Fault {
    let wait = |text: &str| match text.parse() {
        Ok(seconds) => Some(Duration::from_secs(seconds)),
        Err(_) => httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).ok(),
    };
    let fault = Fault::lasting(format!("the server answers {status}"));
    match status.as_u16() {
        401 | 403 | 407 => fault.of_kind(ErrorKind::PermissionDenied),
        404 | 410 => fault.of_kind(ErrorKind::NotFound),
        408 | 429 | 500 | 502..=504 => Fault {
            outlook: Outlook::Passing(retry_after.and_then(wait).unwrap_or_default()),
            ..fault
        },
        _ => fault,
    }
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
        match self.reader.read(&mut [0]) {
            Ok(1..) => Err(Fault::lasting("the server sends more than the range that it states")),
            _ => Ok(()),
        }
    }
}
