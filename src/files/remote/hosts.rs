//! Remembers the addresses of hosts. The HTTP client asks for them before every request, even if it
//! has a connection.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ureq::config::Config;
use ureq::http::Uri;
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::NextTimeout;

use crate::sync::lock;

/// As long as curl keeps them.
const LIFETIME: Duration = Duration::from_secs(60);

/// Clones share what they know.
#[derive(Clone, Debug, Default)]
pub struct Hosts(Arc<Mutex<HashMap<String, (ResolvedSocketAddrs, Instant)>>>);

impl Hosts {
    /// For when no answer came, as the host may have moved.
    pub fn forget(&self) {
        lock(&self.0).clear();
    }

    fn addresses(
        &self,
        uri: &Uri,
        look_up: impl FnOnce() -> Result<ResolvedSocketAddrs, ureq::Error>,
    ) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let origin = format!("{:?} {:?} {:?}", uri.scheme_str(), uri.host(), uri.port_u16());
        if let Some((addresses, when)) = lock(&self.0).get(&origin)
            && when.elapsed() < LIFETIME
        {
            return Ok(addresses.clone());
        }
        let addresses = look_up()?;
        lock(&self.0).insert(origin, (addresses.clone(), Instant::now()));
        Ok(addresses)
    }
}

impl Resolver for Hosts {
    fn resolve(
        &self,
        uri: &Uri,
        config: &Config,
        timeout: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, ureq::Error> {
        self.addresses(uri, || DefaultResolver::default().resolve(uri, config, timeout))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_is_looked_up_once_until_it_is_forgotten() {
        let hosts = Hosts::default();
        let is_looked_up = |url: &str| {
            let mut was_asked = false;
            let look_up = || {
                was_asked = true;
                Ok(hosts.empty())
            };
            hosts.addresses(&url.parse().unwrap(), look_up).unwrap();
            was_asked
        };
        let urls = ["http://a/x", "http://a/y", "https://a/x", "http://a:8/x", "http://b/x"];
        assert_eq!(urls.map(is_looked_up), [true, false, true, true, true]);
        assert_eq!(urls.map(is_looked_up), [false; 5]);
        hosts.forget();
        assert!(is_looked_up(urls[0]));
    }
}
