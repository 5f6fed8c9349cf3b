//! A web server on 127.0.0.1 that answers as a test says, and notes what it was asked.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Instant;

#[derive(Clone)]
pub struct Request {
    /// Counted from 0.
    pub number: usize,
    pub time: Instant,
    pub method: String,
    pub target: String,
    headers: Vec<String>,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut pairs = self.headers.iter().filter_map(|line| line.split_once(": "));
        pairs.find(|pair| pair.0.eq_ignore_ascii_case(name)).map(|pair| pair.1)
    }

    /// Only that of a `GET` for one range with both its ends.
    pub fn range(&self) -> Option<Range<usize>> {
        let range = self.header("range").filter(|_| self.method == "GET")?;
        let (first, last) = range.strip_prefix("bytes=")?.split_once('-')?;
        Some(first.parse().ok()?..last.parse::<usize>().ok()? + 1)
    }
}

pub enum Answer {
    Send(Vec<u8>),
    SendAndClose(Vec<u8>),
    Silence,
    /// As a proxy does, to this port of 127.0.0.1.
    Tunnel(u16),
}

/// `head` is the status, and any headers after it.
pub fn message(head: &str, body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 {head}\r\nContent-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
}

pub fn status(head: &str) -> Answer {
    Answer::Send(message(head, b"<html>Sorry</html>"))
}

pub fn part(file: &[u8], range: Range<usize>, tag: &str) -> Vec<u8> {
    let (start, end, size) = (range.start, range.end.min(file.len()), file.len());
    let head =
        format!("206 OK\r\nETag: \"{tag}\"\r\nContent-Range: bytes {start}-{}/{size}", end - 1);
    message(&head, &file[start..end])
}

/// As strict as a presigned URL: no `HEAD`, no suffix range, and not several.
pub fn honest(file: &[u8], request: &Request) -> Answer {
    match request.range() {
        Some(range) if range.start < file.len() => Answer::Send(part(file, range, "1")),
        Some(_) => status(&format!("416 Past The End\r\nContent-Range: bytes */{}", file.len())),
        None => status("403 Forbidden"),
    }
}

type Handler = dyn Fn(&Request) -> Answer + Send + Sync;

pub struct Server {
    pub port: u16,
    scheme: &'static str,
    state: Arc<State>,
}

struct State {
    handler: Box<Handler>,
    requests: Mutex<Vec<Request>>,
    connections: AtomicUsize,
}

impl Server {
    pub fn new(handler: impl Fn(&Request) -> Answer + Send + Sync + 'static) -> Self {
        Self::start(None, Box::new(handler))
    }

    pub fn of_file(file: Vec<u8>) -> Self {
        Self::new(move |request| honest(&file, request))
    }

    /// With its certificate, in PEM.
    pub fn secure(handler: impl Fn(&Request) -> Answer + Send + Sync + 'static) -> (Self, String) {
        Self::secure_as(rcgen::IsCa::NoCa, handler)
    }

    pub fn secure_as(
        role: rcgen::IsCa,
        handler: impl Fn(&Request) -> Answer + Send + Sync + 'static,
    ) -> (Self, String) {
        let mut fields = rcgen::CertificateParams::new(["127.0.0.1".into()]).unwrap();
        fields.is_ca = role;
        let key = rcgen::KeyPair::generate().unwrap();
        let own = fields.self_signed(&key).unwrap();
        let key = rustls::pki_types::PrivatePkcs8KeyDer::from(key.serialize_der());
        #[allow(deprecated, reason = "it takes the one provider that is built")]
        let config = rustls::ServerConfig::builder().with_no_client_auth();
        let config = config.with_single_cert(vec![own.der().clone()], key.into()).unwrap();
        (Self::start(Some(Arc::new(config)), Box::new(handler)), own.pem())
    }

    fn start(tls: Option<Arc<rustls::ServerConfig>>, handler: Box<Handler>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(State { handler, requests: Mutex::default(), connections: 0.into() });
        let scheme = if tls.is_some() { "https" } else { "http" };
        let server =
            Self { port: listener.local_addr().unwrap().port(), scheme, state: state.clone() };
        thread::spawn(move || {
            for socket in listener.incoming().map(Result::unwrap) {
                state.connections.fetch_add(1, SeqCst);
                socket.set_nodelay(true).unwrap();
                let (state, tls) = (state.clone(), tls.clone());
                thread::spawn(move || {
                    match tls.map(|it| rustls::ServerConnection::new(it).unwrap()) {
                        Some(tls) => {
                            state.talk(rustls::StreamOwned::new(tls, socket.try_clone()?), socket)
                        }
                        None => state.talk(socket.try_clone()?, socket),
                    }
                });
            }
        });
        server
    }

    pub fn origin(&self) -> String {
        format!("{}://127.0.0.1:{}", self.scheme, self.port)
    }

    pub fn url(&self) -> String {
        format!("{}/x.sqar", self.origin())
    }

    pub fn requests(&self) -> Vec<Request> {
        self.state.requests.lock().unwrap().clone()
    }

    pub fn connections(&self) -> usize {
        self.state.connections.load(SeqCst)
    }
}

impl State {
    fn talk(&self, stream: impl Read + Write, mut socket: TcpStream) -> io::Result<u64> {
        let mut stream = BufReader::new(stream);
        loop {
            let lines = stream.by_ref().lines().map_while(Result::ok);
            let headers: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let Some(first) = headers.first() else { return Ok(0) };
            let [method, target] = [0, 1].map(|it| first.split(' ').nth(it).unwrap().into());
            let mut requests = self.requests.lock().unwrap();
            let request =
                Request { number: requests.len(), time: Instant::now(), method, target, headers };
            requests.push(request.clone());
            drop(requests);
            let mut send = |bytes: &[u8]| {
                stream.get_mut().write_all(bytes).and_then(|()| stream.get_mut().flush())
            };
            match (self.handler)(&request) {
                Answer::Send(bytes) => send(&bytes)?,
                Answer::SendAndClose(bytes) => return send(&bytes).map(|()| 0),
                Answer::Silence => return io::copy(&mut stream, &mut io::sink()),
                Answer::Tunnel(port) => {
                    let mut far = TcpStream::connect(("127.0.0.1", port))?;
                    send(b"HTTP/1.1 200 OK\r\n\r\n")?;
                    let mut back = far.try_clone()?;
                    thread::spawn(move || io::copy(&mut back, &mut socket));
                    return io::copy(&mut stream, &mut far);
                }
            }
        }
    }
}
