//! Chooses a proxy by the environment, as curl does. The HTTP client's own choice would ignore the
//! scheme, and a malformed value.

use std::env;
use std::net::IpAddr;

use ureq::{Proxy, ProxyProtocol};

use super::address::Address;
use super::fault::Fault;

fn variable(name: &str) -> Option<String> {
    let mut values = [name.into(), name.to_uppercase()].into_iter().flat_map(env::var::<String>);
    values.find(|value| !value.is_empty())
}

/// The proxy for all addresses that have this one's scheme, and are not exempt.
pub fn for_scheme_of(address: &Address) -> Result<Option<Proxy>, Fault> {
    let names = [if address.is_secure() { "https_proxy" } else { "http_proxy" }, "all_proxy"];
    let Some((name, url)) = names.into_iter().find_map(|it| Some((it, variable(it)?))) else {
        return Ok(None);
    };
    let is_http = |it: &Proxy| matches!(it.protocol(), ProxyProtocol::Http | ProxyProtocol::Https);
    let proxy = Proxy::new(&url).ok().filter(is_http);
    proxy.map(Some).ok_or_else(|| Fault::invalid(format!("{name} names no http or https proxy")))
}

/// The hosts that are reached without a proxy.
pub struct Exemptions(String);

impl Exemptions {
    pub fn from_environment() -> Self {
        Self(variable("no_proxy").unwrap_or_default().to_ascii_lowercase())
    }

    pub fn has(&self, host: &str) -> bool {
        let host = host.trim_matches(['[', ']', '.']).to_ascii_lowercase();
        let mut entries = self.0.split([',', ' ', '\t']).filter(|entry| !entry.is_empty());
        entries.any(|entry| match host.parse() {
            _ if entry == "*" => true,
            Ok(address) if is_in_network(address, entry) == Some(true) => true,
            _ => is_in_domain(&host, entry),
        })
    }
}

/// Beyond curl, an entry may start or end with `*`.
fn is_in_domain(host: &str, entry: &str) -> bool {
    if let Some(start) = entry.strip_suffix('*') {
        return host.starts_with(start);
    }
    if let Some(end) = entry.strip_prefix('*') {
        return host.ends_with(end);
    }
    let before = host.strip_suffix(entry.trim_matches('.'));
    before.is_some_and(|it| it.is_empty() || it.ends_with('.') && host.parse::<IpAddr>().is_err())
}

/// For an entry such as `::1` or `10.0.0.0/8`.
fn is_in_network(address: IpAddr, entry: &str) -> Option<bool> {
    let (network, bits) = entry.split_once('/').map_or((entry, None), |it| (it.0, Some(it.1)));
    let (difference, width) = match (address, network.trim_matches(['[', ']']).parse().ok()?) {
        (IpAddr::V4(one), IpAddr::V4(other)) => (u128::from(one.to_bits() ^ other.to_bits()), 32),
        (IpAddr::V6(one), IpAddr::V6(other)) => (one.to_bits() ^ other.to_bits(), 128u32),
        _ => return None,
    };
    let free_bits = width.checked_sub(bits.map_or(Ok(width), str::parse).ok()?)?;
    Some(difference.unbounded_shr(free_bits) == 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_proxy_takes_domains_addresses_and_networks() {
        for (list, exempt, other) in [
            ("a.test, .b.test", "x.B.test.", "xb.test"),
            ("a.test.", "a.test", "a.test.b"),
            ("*.a.test", "x.a.test", "xa.test"),
            ("::1", "[::1]", "[::2]"),
            ("[0:0::1]", "[::1]", "127.0.0.1"),
            ("fd00::/8", "[fd12::1]", "[fe00::1]"),
            ("127.0.0.0/8,0.1", "127.9.0.1", "128.0.0.1"),
            ("127.0.0.1,127.0.0.2/33", "127.0.0.1", "127.0.0.2"),
            ("0.0.0.0/0", "127.0.0.1", "a.test"),
        ] {
            let list = Exemptions(list.into());
            assert_eq!([exempt, other].map(|host| list.has(host)), [true, false], "{}", list.0);
        }
        assert!(Exemptions("*".into()).has("[::1]") && !Exemptions(String::new()).has("a.test"));
    }
}
