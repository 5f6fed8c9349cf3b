//! Sends range requests: it keeps connections, follows redirects, and tries again.

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use ureq::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use ureq::http::{Request, Response};
use ureq::tls::{Certificate, TlsConfig};
use ureq::unversioned::transport::DefaultConnector;
use ureq::{Agent, Proxy, ProxyProtocol};

use super::address::Address;
use super::fault::{Fault, Outlook};
use super::hosts::Hosts;
use super::process::PerProcess;
use super::proxy::{self, Exemptions};
use super::response::{self, Reply};
use super::throttle::{Throttle, Turn};
use super::{REQUESTS_AT_ONCE, RemoteOptions};
use crate::sync::lock;
use crate::watch::Watcher;

const TRIES: u32 = 5;
/// Bounds the tries that do not count, which a busy mount could else make for ever.
const MOST_FREE_TRIES: u32 = 100;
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
    exemptions: Exemptions,
    process: PerProcess<Process>,
}

/// All that changes.
#[derive(Default)]
struct Process {
    /// For http and https: for most hosts, and for those that are exempt from proxies.
    agents: [[OnceLock<Result<Agent, Fault>>; 2]; 2],
    hosts: Hosts,
    throttle: Throttle,
    /// Where the last redirects led.
    shortcut: Mutex<Option<Address>>,
    /// The last fault that ended a read, and when.
    given_up: Mutex<Option<(Fault, Instant)>>,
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
        let (exemptions, process) = (Exemptions::from_environment(), PerProcess::default());
        Ok(Self { address, headers, timeout, watcher, exemptions, process })
    }

    fn process(&self) -> &Process {
        self.process.get()
    }

    /// Fails for a while after a read was given up, since each of the next would wait as long.
    pub fn check_rested(&self) -> Result<(), Fault> {
        match &*lock(&self.process().given_up) {
            Some((fault, when)) if when.elapsed() < self.timeout => Err(fault.clone()),
            _ => Ok(()),
        }
    }

    /// Repeats `attempt` while its fault may pass, a few times. To be turned away while the server
    /// is busy with our other requests uses up no try.
    pub fn persist<T>(&self, mut attempt: impl FnMut() -> Result<T, Fault>) -> Result<T, Fault> {
        let throttle = &self.process().throttle;
        let (mut tries, mut free_tries, mut answers) = (0, 0, throttle.answers());
        let fault = loop {
            let turn = self.turn()?;
            let fault = match attempt() {
                Err(fault) => fault,
                done => {
                    turn.answered();
                    return done;
                }
            };
            let earlier_answers = std::mem::replace(&mut answers, throttle.answers());
            let is_crowded_out = match fault.outlook {
                Outlook::Busy(_) => turn.turned_away() || answers > earlier_answers,
                _ => {
                    drop(turn);
                    false
                }
            };
            match is_crowded_out && free_tries < MOST_FREE_TRIES {
                true => free_tries += 1,
                false => tries += 1,
            }
            let remark = match fault.outlook {
                Outlook::Passing(wait) | Outlook::Busy(wait) if wait > LONGEST_WAIT => {
                    format!(", and asks for a wait of {} seconds", wait.as_secs())
                }
                _ if fault.may_pass() && tries == TRIES => format!(", after {TRIES} tries"),
                Outlook::Passing(wait) | Outlook::Busy(wait) => {
                    self.wait(wait.max(FIRST_WAIT * (1 << tries.saturating_sub(1))))?;
                    continue;
                }
                _ => break fault,
            };
            break Fault { cause: fault.cause + &remark, ..fault };
        };
        *lock(&self.process().given_up) = Some((fault.clone(), Instant::now()));
        Err(fault)
    }

    fn turn(&self) -> Result<Turn<'_>, Fault> {
        loop {
            let turn = self.process().throttle.turn(WATCHED_WAIT);
            self.check_rested()?;
            match turn {
                Some(turn) => return Ok(turn),
                None => self.ask_watcher()?,
            }
        }
    }

    fn ask_watcher(&self) -> Result<(), Fault> {
        let stopped = |cause| Fault { outlook: Outlook::Cancelled, ..Fault::lasting(cause) };
        self.watcher.check_cancelled().map_err(stopped)
    }

    fn wait(&self, time: Duration) -> Result<(), Fault> {
        let start = Instant::now();
        while let Some(left) = time.checked_sub(start.elapsed()) {
            self.ask_watcher()?;
            thread::sleep(left.min(WATCHED_WAIT));
        }
        Ok(())
    }

    /// One try, which goes straight to where the last redirects led while that serves. Without a
    /// range it asks for all.
    pub fn get(&self, range: Option<&Range<u64>>) -> Result<Reply, Fault> {
        let shortcut = lock(&self.process().shortcut).clone();
        if let Some(shortcut) = shortcut {
            let reply = self.get_from(shortcut, range);
            let Err(fault) = &reply else { return reply };
            // A signed address expires, and the first one gives a new one.
            *lock(&self.process().shortcut) = None;
            if fault.may_pass() {
                return reply;
            }
        }
        self.get_from(self.address.clone(), range)
    }

    fn get_from(&self, mut address: Address, range: Option<&Range<u64>>) -> Result<Reply, Fault> {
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

    fn send(
        &self,
        address: &Address,
        range: Option<&Range<u64>>,
    ) -> Result<Response<ureq::Body>, Fault> {
        let is_home = address.has_origin_of(&self.address);
        let mut headers = if is_home { self.headers.clone() } else { HeaderMap::new() };
        let value = |text: &str| HeaderValue::try_from(text).expect("it is printable");
        if let Some(login) =
            address.login.as_ref().or(self.address.login.as_ref().filter(|_| is_home))
        {
            headers.entry(header::AUTHORIZATION).or_insert(value(login));
        }
        if let Some(Range { start, end }) = range {
            headers.insert(header::RANGE, value(&format!("bytes={start}-{}", end - 1)));
        }
        headers.insert(header::ACCEPT_ENCODING, value("identity"));
        let mut request = Request::new(());
        (*request.uri_mut(), *request.headers_mut()) = (address.uri.clone(), headers);
        let response = self.agent(address)?.run(request);
        Ok(response.inspect_err(|_| self.process().hosts.forget())?)
    }

    fn agent(&self, address: &Address) -> Result<&Agent, Fault> {
        let Process { agents, hosts, .. } = self.process();
        let is_exempt = self.exemptions.has(address.uri.host().unwrap_or_default());
        let agent =
            agents[usize::from(address.is_secure())][usize::from(is_exempt)].get_or_init(|| {
                let proxy = if is_exempt { None } else { proxy::for_scheme_of(address)? };
                new_agent(address, proxy, hosts.clone(), self.timeout)
            });
        agent.as_ref().map_err(Fault::clone)
    }
}

/// For all addresses that have this one's scheme.
fn new_agent(
    address: &Address,
    proxy: Option<Proxy>,
    hosts: Hosts,
    timeout: Duration,
) -> Result<Agent, Fault> {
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
    Ok(Agent::with_parts(config.build(), DefaultConnector::default(), hosts))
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
