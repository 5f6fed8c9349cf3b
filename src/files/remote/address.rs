//! A URL taken apart: where a request goes, and the secrets that must not be shown.

use base64::Engine;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use ureq::http::Uri;

use super::fault::Fault;

/// What people leave unescaped in a path, and a request may not have.
const UNSENDABLE: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

#[derive(Clone)]
pub struct Address {
    /// Without a user, a password or a fragment.
    pub uri: Uri,
    /// The value of `Authorization`, if the URL had a user.
    pub login: Option<String>,
}

pub fn scheme_of(text: &[u8]) -> Option<&'static str> {
    let starts_so = |scheme: &&str| {
        text.get(..scheme.len()).is_some_and(|it| it.eq_ignore_ascii_case(scheme.as_bytes()))
    };
    ["https://", "http://"].into_iter().find(starts_so)
}

/// A password that is not escaped may hold any sign, so this drops all before the last `@`, unless
/// what comes before the path can only be a host and a port.
pub fn without_secrets(url: &[u8]) -> Option<Vec<u8>> {
    let (scheme, rest) = url.split_at(scheme_of(url)?.len());
    let until = |text: &[u8], ends: &[u8]| {
        text.iter().position(|byte| ends.contains(byte)).unwrap_or(text.len())
    };
    let authority = &rest[..until(rest, b"/?#")];
    let after_user = |text: &[u8]| memchr::memrchr(b'@', text).map_or(0, |at| at + 1);
    let host = &authority[after_user(authority)..];
    let port = memchr::memrchr(b':', host).filter(|_| !host.ends_with(b"]"));
    let is_sound = port.is_none_or(|colon| host[colon + 1..].iter().all(u8::is_ascii_digit));
    let rest = &rest[after_user(if is_sound { authority } else { rest })..];
    Some([scheme, &rest[..until(rest, b"?#")]].concat())
}

impl Address {
    pub fn parse(url: &str) -> Result<Self, Fault> {
        let scheme = scheme_of(url.as_bytes());
        let scheme = scheme.ok_or(Fault::invalid("not a URL that starts with http or https"))?;
        let rest = &url[scheme.len()..url.find('#').unwrap_or(url.len())];
        let (authority, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let (user, host) =
            authority.rsplit_once('@').map_or((None, authority), |it| (Some(it.0), it.1));
        let (path, query) = path.split_at(path.find('?').unwrap_or(path.len()));
        let target = without_dots(path) + query;
        let uri = format!("{scheme}{host}{}", utf8_percent_encode(&target, UNSENDABLE));
        let is_whole = |uri: &Uri| {
            uri.host().is_some_and(|it| !it.is_empty() && (uri.port().is_some() || it == host))
        };
        let uri = uri.parse().ok().filter(is_whole).ok_or(Fault::invalid("not a valid URL"))?;
        Ok(Self { uri, login: user.map(basic_login) })
    }

    /// Where a redirect from here leads.
    pub fn follow(&self, location: &str) -> Result<Self, Fault> {
        let (scheme, path) = (self.uri.scheme_str().unwrap_or_default(), self.uri.path());
        let host = self.uri.authority().map_or("", |it| it.as_str());
        let first_part = location.split(['/', '?', '#']).next().unwrap_or_default();
        let url = match location.as_bytes() {
            [b'/', b'/', ..] => format!("{scheme}:{location}"),
            [b'/', ..] => format!("{scheme}://{host}{location}"),
            [b'?', ..] => format!("{scheme}://{host}{path}{location}"),
            _ if first_part.contains(':') => location.into(),
            _ => format!("{scheme}://{host}{}/{location}", folder_of(path)),
        };
        match Self::parse(&url) {
            Ok(next) if next.is_secure() || !self.is_secure() => Ok(next),
            Ok(_) => Err(Fault::lasting("the server redirects from https to http")),
            Err(_) => Err(Fault::lasting("the server redirects to no valid URL")),
        }
    }

    pub fn is_secure(&self) -> bool {
        self.uri.scheme_str() == Some("https")
    }

    /// Whether the scheme, the host and the port are the same.
    pub fn has_origin_of(&self, other: &Self) -> bool {
        let origin = |it: &Self| {
            let port = it.uri.port_u16().unwrap_or(if it.is_secure() { 443 } else { 80 });
            (it.is_secure(), it.uri.host().map(str::to_ascii_lowercase), port)
        };
        origin(self) == origin(other)
    }
}

fn folder_of(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

/// Resolves each `.` and `..` in a path that is empty or starts with `/`, as RFC 3986 says.
fn without_dots(path: &str) -> String {
    let mut parts = Vec::new();
    for part in path.split('/').skip(1) {
        match part {
            "." => {}
            ".." => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    parts.extend((path.ends_with("/.") || path.ends_with("/..")).then_some(""));
    format!("/{}", parts.join("/"))
}

fn basic_login(user: &str) -> String {
    let mut login: Vec<u8> = percent_decode_str(user).collect();
    login.extend((!user.contains(':')).then_some(b':'));
    format!("Basic {}", base64::engine::general_purpose::STANDARD.encode(login))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_password_or_query_is_shown_however_it_is_written() {
        for (url, shown) in [
            ("https://me:pw@host:8/a.sqar?key=1#part", "https://host:8/a.sqar"),
            ("HTTP://token@host?key=a@b", "HTTP://host"),
            ("http://me:p/w?d@host/a.sqar?key", "http://host/a.sqar"),
            ("http://me:p@w@[::1]/@scope/a.sqar", "http://[::1]/@scope/a.sqar"),
        ] {
            assert_eq!(without_secrets(url.as_bytes()).unwrap(), shown.as_bytes());
        }
        assert_eq!(without_secrets(b"what?.sqar"), None);
    }

    #[test]
    fn a_redirect_is_resolved_against_its_address() {
        let from = Address::parse("https://me:pw@host/a/b/c.sqar?old").unwrap();
        let follow = |location| from.follow(location).map(|it| it.uri.to_string()).ok();
        for (location, url) in [
            ("https://other/x y", "https://other/x%20y"),
            ("//other:8/x", "https://other:8/x"),
            ("/x?new", "https://host/x?new"),
            ("?new", "https://host/a/b/c.sqar?new"),
            ("./d.sqar", "https://host/a/b/d.sqar"),
            ("../../../d.sqar", "https://host/d.sqar"),
            ("x/../.././d.sqar?k=/../v", "https://host/a/d.sqar?k=/../v"),
            ("/x//y/../d..sqar", "https://host/x//d..sqar"),
            ("https://other/x/../y/..", "https://other/"),
            ("..", "https://host/a/"),
        ] {
            assert_eq!(follow(location).as_deref(), Some(url));
        }
        assert_eq!(["http://host/x", "file:///x", "//host:x/"].map(follow), [None, None, None]);
    }
}
