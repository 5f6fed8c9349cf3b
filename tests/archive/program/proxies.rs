//! The variables that name a proxy, and proxies that fail.

use super::server::{Answer, Server, status};
use super::web::{serve, shell};

#[test]
fn the_proxy_variables_are_heeded() {
    let server = serve(|_| None);
    let port = server.port;
    let proxy = Server::new(move |_| Answer::Tunnel(port));
    let address = format!("http://me:p%2541%40ss@127.0.0.1:{}", proxy.port);
    let socks = format!("socks5://127.0.0.1:{}", proxy.port);
    shell(
        &server,
        &format!(
            r#"https_proxy={address} sqar list $URL
            all_proxy={address} no_proxy='.example.org, 127.0.0.1' sqar list $URL
            all_proxy={socks} no_proxy=::1,127.0.0.0/8 sqar list $URL
            refused 'http_proxy names no' env http_proxy={socks} sqar list $URL"#
        ),
    );
    assert_eq!(proxy.connections(), 0);
    shell(&server, &format!("export http_proxy={address}; whole"));
    let first = &proxy.requests()[0];
    assert_eq!(first.target, format!("127.0.0.1:{port}"));
    // That is `me:p%41@ss`.
    assert_eq!(first.header("proxy-authorization"), Some("Basic bWU6cCU0MUBzcw=="));
}

#[test]
fn a_proxys_passing_faults_are_outlasted_and_its_refusal_is_final() {
    let server = serve(|_| None);
    let port = server.port;
    let proxy = Server::new(move |request| match request.number {
        0 => status("503 Service Unavailable"),
        1 => Answer::SendAndClose(Vec::new()),
        2 => status("502 Bad Gateway"),
        _ => Answer::Tunnel(port),
    });
    shell(&server, &format!("export http_proxy={}; whole", proxy.origin()));

    let proxy = Server::new(|_| status("407 Proxy Authentication Required"));
    let command = format!("env http_proxy={} sqar list $URL", proxy.origin());
    shell(&server, &format!("refused 'the proxy answers 407 Proxy Auth' {command}"));
    assert_eq!(proxy.requests().len(), 1);
}
