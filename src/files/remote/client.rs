//! Sends range requests: it keeps connections, follows redirects, and tries again.

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};
use std::{env, process, thread};

use ureq::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use ureq::http::{Request, Response};
use ureq::tls::{Certificate, TlsConfig};
use ureq::{Agent, Proxy, ProxyProtocol};

use super::address::Address;
use super::fault::{Fault, Outlook};
use super::response::{self, Reply};
use super::{REQUESTS_AT_ONCE, RemoteOptions};
use crate::sync::lock;
use crate::watch::Watcher;

const TRIES: u32 = 5;
/// Each wait is twice the one before.
const FIRST_WAIT: Duration = Duration::from_millis(200);
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const WATCHED_WAIT: Duration = Duration::from_millis(50);
/// Far from where adding it to a moment would overflow.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 3600);
const MOST_REDIRECTS: usize = 10;

pub struct Client {
    address: Address,
    headers: HeaderMap,
    timeout: Duration,
    watcher: Watcher,
    first: Process,
}

/// All that changes. A forked child has its own, so that it shares no connection and no lock.
struct Process {
    id: u32,
    /// For http and https.
    agents: [OnceLock<Result<Agent, Fault>>; 2],
    /// Where the last redirects led.
    shortcut: Mutex<Option<Address>>,
    /// The last fault that ended a read, and when.
    given_up: Mutex<Option<(Fault, Instant)>>,
    child: OnceLock<Box<Self>>,
}

impl Process {
    fn new() -> Self {
        let (agents, shortcut, given_up, child) = Default::default();
        Self { id: process::id(), agents, shortcut, given_up, child }
    }
}

impl Client {
    pub fn new(address: Address, options: &RemoteOptions) -> Result<Self, Fault> {
        let mut headers = HeaderMap::new();
        for ((name, value), number) in options.headers.iter().zip(1..) {
            let pair = HeaderName::try_from(name).ok().zip(HeaderValue::try_from(value).ok());
            let (name, value) =
                pair.ok_or(Fault::invalid(format!("header {number} is malformed")))?;
            headers.append(name, value);
        }
        let (timeout, watcher) = (options.timeout.min(LONGEST_TIMEOUT), options.watcher.clone());
        Ok(Self { address, headers, timeout, watcher, first: Process::new() })
    }

    fn process(&self) -> &Process {
        let (mut process, id) = (&self.first, process::id());
        while process.id != id {
            process = process.child.get_or_init(|| Box::new(Process::new()));
        }
        process
    }

    /// Fails for a while after a read was given up, since each of the next would wait as long.
    pub fn check_rested(&self) -> Result<(), Fault> {
        match &*lock(&self.process().given_up) {
            Some((fault, when)) if when.elapsed() < self.timeout => Err(fault.clone()),
            _ => Ok(()),
        }
    }

    /// Repeats `attempt` while its fault may pass, a few times.
    pub fn persist<T>(&self, mut attempt: impl FnMut() -> Result<T, Fault>) -> Result<T, Fault> {
        let mut tries = 0;
        let fault = loop {
            self.check_rested()?;
            let fault = match attempt() {
                Err(fault) => fault,
                done => return done,
            };
            tries += 1;
            let remark = match fault.outlook {
                Outlook::Passing(wait) if wait > LONGEST_WAIT => {
                    format!(", and asks for a wait of {} seconds", wait.as_secs())
                }
                Outlook::Passing(_) if tries == TRIES => format!(", after {TRIES} tries"),
                Outlook::Passing(wait) => {
                    self.wait(wait.max(FIRST_WAIT * (1 << (tries - 1))))?;
                    continue;
                }
                _ => break fault,
            };
            break Fault { cause: fault.cause + &remark, ..fault };
        };
        *lock(&self.process().given_up) = Some((fault.clone(), Instant::now()));
        Err(fault)
    }

    fn wait(&self, time: Duration) -> Result<(), Fault> {
        let start = Instant::now();
        while let Some(left) = time.checked_sub(start.elapsed()) {
            let stopped = |cause| Fault { outlook: Outlook::Cancelled, ..Fault::lasting(cause) };
            self.watcher.note(0).map_err(stopped)?;
            thread::sleep(left.min(WATCHED_WAIT));
        }
        Ok(())
    }

    /// One try, which goes straight to where the last redirects led while that serves.
    pub fn get(&self, range: Range<u64>) -> Result<Reply, Fault> {
        let shortcut = lock(&self.process().shortcut).clone();
        if let Some(shortcut) = shortcut {
            let reply = self.get_from(shortcut, &range);
            let Err(fault) = &reply else { return reply };
            // A signed address expires, and the first one gives a new one.
            *lock(&self.process().shortcut) = None;
            if fault.outlook != Outlook::Lasting {
                return reply;
            }
        }
        self.get_from(self.address.clone(), &range)
    }

    fn get_from(&self, mut address: Address, range: &Range<u64>) -> Result<Reply, Fault> {
        for redirects in 0..=MOST_REDIRECTS {
            let response = self.send(&address, range)?;
            let is_redirect = matches!(response.status().as_u16(), 301..=303 | 307 | 308);
            match response::text_of(&response, header::LOCATION).filter(|_| is_redirect) {
                Some(location) => address = address.follow(location)?,
                None => {
                    let reply = Reply::of(response, range, self.timeout)?;
                    if redirects > 0 {
                        *lock(&self.process().shortcut) = Some(address);
                    }
                    return Ok(reply);
                }
            }
        }
        Err(Fault::lasting(format!("the server redirects more than {MOST_REDIRECTS} times")))
    }

    fn send(&self, address: &Address, range: &Range<u64>) -> Result<Response<ureq::Body>, Fault> {
        let is_home = address.has_origin_of(&self.address);
        let mut headers = if is_home { self.headers.clone() } else { HeaderMap::new() };
        let value = |text: &str| HeaderValue::try_from(text).expect("it is printable");
        if let Some(login) =
            address.login.as_ref().or(self.address.login.as_ref().filter(|_| is_home))
        {
            headers.entry(header::AUTHORIZATION).or_insert(value(login));
        }
        headers.insert(header::RANGE, value(&format!("bytes={}-{}", range.start, range.end - 1)));
        headers.insert(header::ACCEPT_ENCODING, value("identity"));
        let mut request = Request::new(());
        (*request.uri_mut(), *request.headers_mut()) = (address.uri.clone(), headers);
        let agent = &self.process().agents[usize::from(address.is_secure())];
        let agent = agent.get_or_init(|| new_agent(address, self.timeout));
        Ok(agent.as_ref().map_err(Fault::clone)?.run(request)?)
    }
}

/// For all addresses that have this one's scheme.
fn new_agent(address: &Address, timeout: Duration) -> Result<Agent, Fault> {
    let proxy = proxy_for(address)?;
    let needs_roots = address.is_secure()
        || proxy.as_ref().is_some_and(|it| it.protocol() == ProxyProtocol::Https);
    let roots = if needs_roots { system_certificates()? } else { Vec::new() };
    #[allow(deprecated, reason = "the one with post-quantum keys takes minutes more to build")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(provider);
    let config = Agent::config_builder()
        .tls_config(tls.root_certs(roots.into()).build())
        .proxy(proxy)
        .user_agent(concat!("squeeze/", env!("CARGO_PKG_VERSION")))
        .http_status_as_error(false)
        .max_redirects(0)
        .max_idle_connections(4 * REQUESTS_AT_ONCE)
        .max_idle_connections_per_host(2 * REQUESTS_AT_ONCE)
        .output_buffer_size(64 << 10)
        .timeout_resolve(Some(timeout))
        .timeout_connect(Some(timeout))
        .timeout_send_request(Some(timeout))
        .timeout_recv_response(Some(timeout))
        .timeout_per_read(Some(timeout));
    Ok(config.build().into())
}

fn system_certificates() -> Result<Vec<Certificate<'static>>, Fault> {
    let found = rustls_native_certs::load_native_certs();
    if found.certs.is_empty() {
        let cause = found.errors.first().map(|it| format!(" ({it})")).unwrap_or_default();
        let advice = "install ca-certificates, or set SSL_CERT_FILE";
        return Err(Fault::lasting(format!("the system trusts no certificate{cause}; {advice}")));
    }
    Ok(found.certs.iter().map(|it| Certificate::from_der(it).to_owned()).collect())
}

/// As curl chooses it. The client's own choice would ignore the scheme, and a malformed value.
fn proxy_for(address: &Address) -> Result<Option<Proxy>, Fault> {
    let variable = |name: &str| {
        let mut values =
            [name.into(), name.to_uppercase()].into_iter().flat_map(env::var::<String>);
        values.find(|value| !value.is_empty())
    };
    let names = [if address.is_secure() { "https_proxy" } else { "http_proxy" }, "all_proxy"];
    let Some((name, url)) = names.into_iter().find_map(|it| Some((it, variable(it)?))) else {
        return Ok(None);
    };
    let unusable = || Fault::invalid(format!("{name} names no http or https proxy"));
    let is_http = |it: &Proxy| matches!(it.protocol(), ProxyProtocol::Http | ProxyProtocol::Https);
    let given = Proxy::new(&url).ok().filter(is_http).ok_or_else(unusable)?;
    let mut proxy = Proxy::builder(given.protocol()).host(given.host()).port(given.port());
    if let Some(user) = given.username() {
        // The builder escapes them again.
        let plain = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy();
        proxy = proxy.username(&plain(user)).password(&plain(given.password().unwrap_or_default()));
    }
    let direct = variable("no_proxy").unwrap_or_default();
    for domain in
        direct.split([',', ' ']).map(|it| it.trim_start_matches('.')).filter(|it| !it.is_empty())
    {
        proxy = proxy.no_proxy(domain).no_proxy(&format!(".{domain}"));
    }
    proxy.build().map(Some).map_err(|_| unusable())
}
