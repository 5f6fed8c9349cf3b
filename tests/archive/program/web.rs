//! A URL in place of an archive, from servers that behave and servers that do not.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use super::server::{Answer, Request, Server, honest, message, part, status};
use crate::common::{pack, source, tree};

/// Two releases, of several blocks and two pages.
pub static ARCHIVE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let release =
        |name| tree(300).into_iter().map(move |(it, text)| (format!("{name}/{it}"), text));
    let mut files: Vec<_> = release("v1").chain(release("v2")).collect();
    files[307].1.extend(b"\nint rare_identifier;\n");
    files.push(("v2/z-long.cpp".into(), source(1000, 2 << 20)));
    pack(&files)
});

/// `$URL` is the server's, and `x.sqar` has what it should give.
pub fn shell(server: &Server, script: &str) {
    let folder = super::shell::folder();
    std::fs::write(folder.path().join("x.sqar"), &*ARCHIVE).unwrap();
    let prelude = r#"alike() { sqar "$@" > got; sqar $(echo "$@" | sed "s|$URL|x.sqar|") | cmp - got; }
        whole() { alike extract --to-tar - "$URL"; }"#;
    let script = format!("{}{prelude}\n{script}", super::PRELUDE);
    super::shell::run_in(&folder, &script, |command| _ = command.env("URL", server.url()));
}

pub fn serve(handler: impl Fn(&Request) -> Option<Answer> + Send + Sync + 'static) -> Server {
    Server::new(move |request| handler(request).unwrap_or_else(|| honest(&ARCHIVE, request)))
}

pub fn redirect(to: &str) -> Option<Answer> {
    Some(status(&format!("302 Found\r\nLocation: {to}")))
}

#[test]
fn every_command_that_reads_takes_a_url() {
    shell(
        &serve(|_| None),
        r#"alike list -l $URL; alike cat $URL v2/z-long.cpp; whole
        alike grep -n rare_identifier $URL; alike grep --once -n rare_identifier $URL
        alike info $URL; alike list --depth 2 $URL; alike grep --once --under . rare_identifier $URL
        status 1 sqar diff $URL v1 v2 > patch; grep -q '^+int rare_identifier' patch
        sqar extract -C far $URL; sqar extract -C near x.sqar; diff -r far near
        sqar test $URL
        for command in "add $URL a.cpp" "create $URL a.cpp" "remove $URL v1" "repack $URL"; do
            refused 'a URL can only be read' sqar $command
        done
        mkdir -p $(dirname $URL); sqar create -q one.sqar a.cpp; mv one.sqar $URL
        prints 'a.cpp\n' sqar list $URL"#,
    );
}

#[test]
fn requests_are_few_and_share_connections() {
    let counts = ["cat $URL v1/src/003/f00070.cpp", "extract $URL", "test $URL"].map(|command| {
        let server = serve(|_| None);
        shell(&server, &format!("sqar {command}"));
        assert!(server.connections() <= 3, "{command}: {}", server.connections());
        server.requests().len()
    });
    assert!(counts[0] <= 5 && counts[1] <= 8 && counts[2] <= 12, "{counts:?}");

    let server = serve(|_| None);
    shell(&server, "sqar grep rare_identifier $URL");
    let bytes: usize = server.requests().iter().map(|it| it.range().unwrap().len()).sum();
    assert!(2 * bytes < ARCHIVE.len(), "{bytes} of {}", ARCHIVE.len());
}

#[test]
fn several_requests_are_under_way_at_once() {
    let counts = Arc::new([0, 0].map(AtomicUsize::new));
    let kept = counts.clone();
    let server = serve(move |_| {
        let [now, most] = &*kept;
        most.fetch_max(now.fetch_add(1, SeqCst) + 1, SeqCst);
        std::thread::sleep(Duration::from_millis(300));
        now.fetch_sub(1, SeqCst);
        None
    });
    shell(&server, "sqar cat -T1 $URL v1/src/000/f00000.cpp v1/src/014/f00299.cpp");
    assert!(counts[1].load(SeqCst) > 1);
}

#[test]
fn credentials_follow_a_redirect_only_within_their_host() {
    let other = serve(|_| None);
    let elsewhere = other.url();
    let home = serve(move |request| match &*request.target {
        "/x.sqar" => redirect("moved/x.sqar"),
        _ => redirect(&elsewhere),
    });
    shell(
        &home,
        r#"printf 'X-Key: 2\r\n\r\n' > headers
        alike list --header Authorization:token --header @headers $URL
        sqar list $(echo $URL | sed 's|//|//me:p%40ss@|')
        misused 'a name, a colon and a value' sqar list --header secret $URL; absent secret err
        refused 'header 1 is malformed' sqar list --header 'a b: secret' $URL; absent secret err"#,
    );
    let sent =
        |it: &Request| ["authorization", "x-key"].map(|name| it.header(name).map(String::from));
    let (token, login) =
        ([Some("token".into()), Some("2".into())], [Some("Basic bWU6cEBzcw==".into()), None]);
    let at_home: Vec<_> = home.requests().iter().map(sent).collect();
    assert_eq!(at_home, [token.clone(), token, login.clone(), login]);
    assert!(other.requests().iter().all(|it| sent(it) == [None, None]));
}

#[test]
fn a_signed_address_that_expires_is_asked_for_again() {
    let server = serve(|request| match request.target.strip_prefix("/signed?at=") {
        Some(at) => {
            (request.number > at.parse::<usize>().unwrap() + 2).then(|| status("403 Forbidden"))
        }
        None => redirect(&format!("/signed?at={}", request.number)),
    });
    shell(&server, "alike cat $URL v1/src/000/f00001.cpp");
    shell(&serve(|_| redirect("/x.sqar")), "refused 'redirects more than 10' sqar list $URL");
}

#[test]
fn a_server_that_ignores_ranges_is_asked_once() {
    let server = serve(|_| Some(Answer::Send(message("200 OK", &ARCHIVE))));
    shell(
        &server,
        r#"mkdir tmp; TMPDIR=tmp sqar extract --to-tar a.tar $URL 2> err; rmdir tmp
        grep -q 'warning: .* ignores ranges' err; sqar extract --to-tar - x.sqar | cmp - a.tar"#,
    );
    assert_eq!(server.requests().len(), 1);
    shell(
        &server,
        "refused 'cannot be kept in a temporary file' env TMPDIR=missing sqar list $URL",
    );
}

#[test]
fn wrong_bytes_are_refused() {
    let later = |answer: fn(std::ops::Range<usize>) -> Vec<u8>| {
        serve(move |it| (it.number > 1).then(|| Answer::Send(answer(it.range().unwrap()))))
    };
    let shifted_unsaid =
        |range: std::ops::Range<usize>| part(&[&ARCHIVE[1..], &[0]].concat(), range, "1");
    for (server, cause) in [
        (later(|it| part(&ARCHIVE, it.start + 1..it.end, "1")), "another range"),
        (later(shifted_unsaid), "damaged"),
        (later(|it| part(&[&[0], &ARCHIVE[1..]].concat(), it, "2")), "changed on the server"),
        (later(|it| part(&[&ARCHIVE[..], &[0]].concat(), it, "1")), "changed on the server"),
        (later(|_| message("200 OK", b"<html>Sorry</html>")), "stopped heeding ranges"),
        (serve(|_| Some(status("200 OK"))), "not a sqar archive"),
        (serve(|_| Some(status("200 OK\r\nContent-Encoding: gzip"))), "Content-Encoding"),
        (Server::of_file(ARCHIVE[..9000].into()), "truncated"),
        (Server::of_file(Vec::new()), "not a sqar archive"),
    ] {
        shell(
            &server,
            &format!("refused '{cause}' sqar cat $URL v2/z-long.cpp > out; [ ! -s out ]"),
        );
    }
}

#[test]
fn a_short_body_is_made_up_for() {
    let capped = serve(|it| {
        let range = it.range().unwrap();
        Some(Answer::Send(part(&ARCHIVE, range.start..range.end.min(range.start + 30_000), "1")))
    });
    let cut = serve(|it| {
        let bytes = part(&ARCHIVE, it.range().unwrap(), "1");
        Some(Answer::SendAndClose(bytes[..bytes.len().min(30_000)].into()))
    });
    [capped, cut].iter().for_each(|server| shell(server, "whole"));
}

#[test]
fn passing_faults_are_outlasted() {
    let server = serve(|request| match request.number {
        0 => Some(status("429 Too Many Requests\r\nRetry-After: 1")),
        1 => Some(status("503 Service Unavailable")),
        3 => Some(Answer::SendAndClose(Vec::new())),
        4 => Some(Answer::Silence),
        _ => None,
    });
    shell(&server, "alike cat --timeout 2 $URL v2/z-long.cpp");
    let requests = server.requests();
    assert!(requests[1].time - requests[0].time >= Duration::from_secs(1));
}

#[test]
fn lasting_faults_are_given_up_after_five_tries_with_growing_waits() {
    let server = serve(|_| Some(status("503 Service Unavailable")));
    shell(&server, "refused '503 Service Unavailable, after 5 tries' sqar list $URL");
    let times: Vec<_> = server.requests().iter().map(|it| it.time).collect();
    assert!(times.len() == 5 && times[4] - times[3] >= Duration::from_millis(1600));

    shell(&serve(|_| Some(Answer::Silence)), "refused silent sqar list --timeout 0.2 $URL");
    let server = serve(|_| {
        Some(status("429 Too Many Requests\r\nRetry-After: Fri, 31 Dec 2100 23:59:59 GMT"))
    });
    shell(&server, "refused 'asks for a wait' sqar list $URL");
    assert_eq!(server.requests().len(), 1);
}

#[test]
fn a_server_that_goes_away_ends_the_command_without_an_error_for_each_member() {
    let is_long = |request: &Request| request.range().unwrap().len() > 50_000;
    let server = serve(move |it| is_long(it).then(|| Answer::SendAndClose(Vec::new())));
    for command in ["extract", "test"] {
        shell(&server, &format!("refused 'dropped, after 5 tries' sqar {command} $URL"));
    }
}

#[test]
fn a_refusal_is_final_and_no_message_has_a_secret() {
    for head in ["403 Forbidden", "404 Not Found"] {
        let server = serve(move |_| Some(status(head)));
        let script = format!(
            r#"SECRET=$(echo "$URL?key=secret" | sed 's|//|//me:secret@|')
            refused "^sqar: $URL: cannot read: the server answers {head}$" sqar list $SECRET
            refused 'only be read' sqar add $SECRET a.cpp; absent secret err
            refused 'not a valid URL' sqar list 'http://me:secret/x@127.0.0.1/'; absent secret err
            misused 'unexpected argument' sqar repack x.sqar $SECRET; absent secret err"#
        );
        shell(&server, &script);
        assert_eq!(server.requests().len(), 1);
    }
    shell(
        &serve(|_| None),
        r#"sqar grep rare_id "$URL?secret" x.sqar > out; grep -q "^$URL:v2" out"#,
    );
}

#[test]
fn https_needs_a_certificate_that_the_system_trusts() {
    let (server, certificate) = Server::secure(|request| match &*request.target {
        "/x.sqar" => honest(&ARCHIVE, request),
        _ => redirect("http://127.0.0.1:1/x.sqar").unwrap(),
    });
    let (_, other) = Server::secure(|_| Answer::Silence);
    let start = format!("echo '{certificate}' > own.pem; echo '{other}' > other.pem");
    shell(
        &server,
        &format!(
            "{start}; refused 'invalid peer certificate' env SSL_CERT_FILE=other.pem sqar list $URL"
        ),
    );
    assert_eq!(server.connections(), 1);
    shell(
        &server,
        &format!(
            "{start}; export SSL_CERT_FILE=own.pem; whole; refused 'https to http' sqar list ${{URL}}2"
        ),
    );
}

#[test]
fn an_authoritys_certificate_on_a_server_is_refused_with_the_way_out() {
    let authority = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    let (server, certificate) = Server::secure_as(authority, |_| Answer::Silence);
    let start = format!("echo '{certificate}' > own.pem; export SSL_CERT_FILE=own.pem");
    shell(&server, &format!("{start}; refused 'CA:TRUE.*CA:FALSE' sqar list $URL"));
}
