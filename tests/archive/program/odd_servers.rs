//! Servers that bend the protocol, have replicas or limit their clients, and still must be read.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use super::server::{Answer, Request, Server, honest, message, part, status};
use super::web::{ARCHIVE, redirect, serve, shell};
use crate::common::{noise, pack, tree};

/// The right bytes, under a head in which `FIRST`, `LAST` and `SIZE` stand for the numbers.
fn with_head(file: Vec<u8>, head: &'static str) -> Server {
    Server::new(move |request| {
        let range = request.range().unwrap();
        let (start, end) = (range.start, range.end.min(file.len()));
        let numbers = [("FIRST", start), ("LAST", end - 1), ("SIZE", file.len())];
        let head = numbers
            .iter()
            .fold(head.to_owned(), |head, (name, number)| head.replace(name, &number.to_string()));
        Answer::Send(message(&head, &file[start..end]))
    })
}

#[test]
fn headers_may_be_spelled_in_any_way() {
    for head in [
        "206 OK\r\nContent-Range: bytes FIRST-LAST/SIZE\r\nContent-Encoding:",
        "206 OK\r\nContent-Range: bytes FIRST-LAST/SIZE\r\nContent-Encoding: aws-chunked",
        "206 OK\r\nContent-Range: bytes FIRST-LAST/SIZE\r\nContent-Encoding: UTF-8, Identity",
        "206 OK\r\nContent-Range: bytes FIRST-LAST/*",
        "206 OK\r\nContent-Range: Bytes FIRST-LAST/SIZE",
        "206 OK\r\nContent-Range: bytes=FIRST-LAST / SIZE",
        "200 OK\r\nContent-Range: bytes FIRST-LAST/SIZE",
    ] {
        shell(&with_head(ARCHIVE.clone(), head), "whole; sqar test -q $URL 2> err; [ ! -s err ]");
        shell(&with_head(pack(&tree(1)), head), "sqar test $URL");
    }
    let encoded =
        "206 OK\r\nContent-Range: bytes FIRST-LAST/*\r\nContent-Encoding: aws-chunked,GZIP";
    shell(&with_head(ARCHIVE.clone(), encoded), "refused Content-Encoding sqar list $URL");
}

#[test]
fn a_cut_archive_of_untold_size_is_refused() {
    let server = serve(|request| match request.range().unwrap() {
        range if range.start > 0 => Some(status("416 Range Not Satisfiable")),
        _ => {
            Some(Answer::Send(message("206 OK\r\nContent-Range: bytes 0-4095/*", &ARCHIVE[..4096])))
        }
    });
    shell(&server, "refused truncated sqar list $URL");
}

#[test]
fn dots_in_a_path_are_resolved() {
    let server = serve(|request| match &*request.target {
        "/x.sqar" => redirect("/a/b/../c/./../y.sqar"),
        "/a/y.sqar" => None,
        _ => Some(status("400 Bad Request")),
    });
    shell(&server, "alike list $URL; sqar list ${URL%x.sqar}z/../x.sqar");
}

#[test]
fn a_server_that_cannot_give_ranges_gives_one_download() {
    type Ranged = fn(&[u8]) -> Answer;
    let answers: [(Ranged, usize); 6] = [
        (|_| status("400 Bad Request"), 2),
        (|_| status("416 Range Not Satisfiable"), 2),
        (|_| status("501 Not Implemented"), 2),
        (|file| Answer::Send(message("206 OK", file)), 2),
        (|file| Answer::Send(part(file, 0..file.len(), "1")), 1),
        (
            |file| {
                let head = format!("206 OK\r\nContent-Range: bytes 0-4095/{}", file.len());
                Answer::Send(message(&head, file))
            },
            1,
        ),
    ];
    let tiny = pack(&[("a".into(), b"text".into())]);
    for (answer, requests) in answers {
        for (file, script) in [(&*ARCHIVE, "whole"), (&tiny, "prints text sqar cat $URL a")] {
            let file = file.clone();
            let server = Server::new(move |request| match request.range() {
                Some(_) => answer(&file),
                None => Answer::Send(message("200 OK", &file)),
            });
            shell(&server, script);
            assert_eq!(server.requests().len(), requests);
        }
    }
    shell(&serve(|_| Some(status("400 Bad Request"))), "refused '400 Bad Request$' sqar list $URL");
}

#[test]
fn a_range_may_be_wider_than_was_asked_for() {
    const SLICE: usize = 10_000;
    let server = serve(|request| {
        let range = request.range().unwrap();
        let slices = range.start / SLICE * SLICE..range.end.next_multiple_of(SLICE);
        Some(Answer::Send(part(&ARCHIVE, slices, "1")))
    });
    shell(&server, "whole");
}

#[test]
fn a_weak_tag_is_the_same_as_a_strong_one() {
    let [plain, weak] = ["", "W/"].map(|mark| {
        let server = serve(move |request| {
            let range = request.range().unwrap();
            let head = format!(
                "206 OK\r\nETag: {mark}\"1\"\r\nContent-Range: bytes 0-4095/{}",
                ARCHIVE.len()
            );
            (range.start == 0).then(|| Answer::Send(message(&head, &ARCHIVE[range])))
        });
        shell(&server, "alike list $URL");
        server.requests().len()
    });
    assert_eq!(plain, weak);
}

/// `choose` gives the number of the file that answers, which is also its tag.
fn replicas(
    files: Vec<Vec<u8>>,
    choose: impl Fn(usize) -> usize + Send + Sync + 'static,
) -> Server {
    Server::new(move |request: &Request| {
        let number = choose(request.number);
        Answer::Send(part(&files[number], request.range().unwrap(), &number.to_string()))
    })
}

#[test]
fn replicas_may_have_tags_of_their_own() {
    for count in [2, 3, 5] {
        shell(&replicas(vec![ARCHIVE.clone(); count], move |number| number % count), "whole");
    }
    for moment in 1..4 {
        let server = replicas(vec![ARCHIVE.clone(); 2], move |it| usize::from(it >= moment));
        shell(&server, "whole");
    }
}

#[test]
fn an_archive_that_differs_only_within_one_block_is_not_taken_for_a_replica() {
    let ending_in = |last: u8| {
        pack(&[
            ("a".into(), noise(0, 300_000)),
            ("b".into(), [noise(1, 300_000), vec![last]].concat()),
        ])
    };
    let first = ending_in(0);
    let is_twin = |it: &Vec<u8>| it.len() == first.len() && it[..4096] == first[..4096];
    let twins = [(1..=255).map(ending_in).find(is_twin).unwrap(), first];
    let refusal = "refused 'changed on the server' sqar cat $URL b > out; [ ! -s out ]";
    shell(&replicas(twins.to_vec(), |number| usize::from(number >= 2)), refusal);
    shell(&replicas(twins.to_vec(), |number| number % 2), refusal);
}

#[test]
fn a_limit_on_requests_at_once_is_found_and_kept() {
    // Of each pair of files only one is read, so that no two ranges are joined.
    let files: Vec<_> = (0..48).map(|it| (format!("{it:02}"), noise(it, 200_000))).collect();
    let archive = Arc::new(pack(&files));
    for refusal in ["503 Service Unavailable", "429 Too Many Requests"] {
        let counts = Arc::new([0, 0].map(AtomicUsize::new));
        let (kept, archive) = (counts.clone(), archive.clone());
        let server = Server::new(move |request| {
            let [under_way, refused] = &*kept;
            if under_way.fetch_update(SeqCst, SeqCst, |it| (it < 2).then_some(it + 1)).is_err() {
                refused.fetch_add(1, SeqCst);
                return status(refusal);
            }
            // The first ranges outlast all the waits between five tries.
            let is_slow = refusal.starts_with("503") && request.range().unwrap().len() > 100_000;
            let millis = if is_slow && request.number < 12 { 3500 } else { 30 };
            std::thread::sleep(Duration::from_millis(millis));
            under_way.fetch_sub(1, SeqCst);
            honest(&archive, request)
        });
        shell(
            &server,
            "sqar extract -C out $URL $(seq -w 0 4 47); [ $(cat out/* | wc -c) = 2400000 ]",
        );
        assert!((1..16).contains(&counts[1].load(SeqCst)), "{counts:?}");
    }
}
