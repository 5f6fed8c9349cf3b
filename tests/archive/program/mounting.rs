//! `sqar mount`. Where FUSE cannot be used, a test says that it was skipped.

use squeeze::archive::{Attributes, Time};

use super::server::Server;
use crate::common::{finish, noise, open, pack, tree, writer};

/// `up ARCHIVE` mounts on `m`. `down SIGNAL STATUS` ends that.
pub const PRELUDE: &str = r#"
is_mounted() { grep -q " $(pwd -P)/$1 fuse" /proc/mounts; }
up() { mkdir -p m; sqar mount "$@" m 2> log & server=$!; until is_mounted m; do kill -0 $server; sleep 0.02; done; }
down() { kill -$1 $server; status $2 wait $server; server=; if is_mounted m; then exit 9; fi; }
trap '[ -z "$server" ] || kill $server' EXIT
"#;

pub fn has_fuse() -> bool {
    super::shell::has("fuse")
}

fn shell(archive: &[u8], script: &str) {
    if has_fuse() {
        let folder = super::shell::folder();
        std::fs::write(folder.path().join("x.sqar"), archive).unwrap();
        super::shell::run_in(&folder, &format!("{}{PRELUDE}{script}", super::PRELUDE), |_| ());
    }
}

#[test]
fn a_mount_is_the_tree_that_was_packed() {
    shell(
        b"",
        r#"mkdir -p t/empty t/many 't/a b'; cp -r $PROJECT/src t; head -c 3000000 /dev/urandom > t/long
        (cd t/many; seq 3000 | xargs touch); printf 'echo ran\n' > t/run; chmod 750 t/run
        ln -s src/lib.rs t/link; ln -s /nowhere t/dangling; touch -d '1960-01-02 03:04:05.5' t/run
        sqar create -q --force x.sqar t; cp -a t first; echo more >> t/src/lib.rs; sqar add -q --prefix 2 x.sqar t
        up x.sqar
        same_trees first m/t; same_trees t m/2/t; cmp m/t/link first/src/lib.rs; prints 'ran\n' m/t/run
        dd if=m/t/long bs=7 skip=300000 count=9 status=none | cmp -n 63 - t/long 0 2100000
        [ ! -e m/t/missing ]; [ ! -x m/t/long ]; [ $(ls -a m/t/empty | wc -l) = 2 ]
        if touch m/t/new 2> err; then exit 9; fi; grep -q Read-only err
        down TERM 0"#,
    );
}

#[test]
fn a_signal_or_an_unmounting_ends_it_even_while_it_is_in_use() {
    shell(
        &pack(&tree(3)),
        r#"for signal in INT HUP; do up x.sqar; exec 3< m/src/000/f00001.cpp; down $signal 0; exec 3<&-; done
        up x.sqar; umount m || fusermount3 -u m; wait $server; server=
        refused 'nowhere: No such file' sqar mount x.sqar nowhere
        refused 'a.cpp: not a directory' sqar mount x.sqar a.cpp
        refused 'not a sqar archive' sqar mount a.cpp m"#,
    );
}

#[test]
fn without_fuse_it_says_what_to_install() {
    shell(
        &pack(&tree(1)),
        r#"needs namespaces; mkdir m
        refused 'install the package fuse3' unshare -rm sh -c 'mount -t tmpfs none /dev; exec sqar mount x.sqar m'"#,
    );
}

#[test]
fn odd_names_lie_where_extract_puts_them_or_are_reported() {
    let mut writer = writer();
    let then = Attributes::new(0o644, Time::new(1000, 0));
    let long = "n".repeat(2000);
    let names = [
        "./a/b/c", "/a/abs", "a//twice", "a/./dot", "../out", "a/../up", "d", "d/x", "a/b.c", &long,
    ];
    names.iter().for_each(|name| writer.add(name, then, name.as_bytes()).unwrap());
    shell(
        &finish(writer, &[]),
        r#"up x.sqar
        [ "$(cd m; find . | LC_ALL=C sort | xargs)" = '. ./a ./a/abs ./a/b ./a/b.c ./a/b/c ./a/dot ./a/twice ./d ./d/x' ]
        prints '/a/absa//twice' cat m/a/abs m/a/twice; prints 'directory 755 1000\n' stat -c '%F %a %Y' m/a/b
        down TERM 1; [ $(grep -c 'not shown' log) = 4 ]; grep -q 'd: not shown: another member' log"#,
    );
}

#[test]
fn damage_is_an_error_for_the_files_concerned_alone() {
    let name = |number: u64| format!("d{}/{number:04}", number / 900);
    let files: Vec<_> = (0..1800).map(|number| (name(number), noise(number, 300))).collect();
    let sound = pack(&files);
    let losses = |bytes: &[u8]| {
        let archive = open(bytes);
        let is_lost =
            |name: &&String| archive.find(name).and_then(|it| archive.read(&it.unwrap())).is_err();
        let lost: Vec<_> = files.iter().map(|it| &it.0).filter(is_lost).cloned().collect();
        (lost, archive.members().any(|member| member.is_err()))
    };
    let flipped =
        |offset: usize| [&sound[..offset], &[!sound[offset]], &sound[offset + 1..]].concat();
    let in_pages = (1..8).map(|it| sound.len() - 600 * it);
    for bytes in in_pages.chain([200_000]).map(flipped) {
        let (lost, is_in_index) = losses(&bytes);
        assert!((1..900).contains(&lost.len()));
        let script = format!(
            r#"up x.sqar; (cd m; status 1 cat $(seq -f d0/%04g 0 899) $(seq -f d1/%04g 900 1799)) > out 2> err
            [ "$(sed -n 's/^cat: \(.*\): Input.output error$/\1/p' err | xargs)" = '{}' ]; [ $(size out) = {} ]
            status {} find m -type f > names; [ $(wc -l < names) = {} ]
            down TERM 1; grep -q damaged log"#,
            lost.join(" "),
            300 * (1800 - lost.len()),
            u8::from(is_in_index),
            1800 - if is_in_index { lost.len() } else { 0 },
        );
        shell(&bytes, &script);
    }
}

#[test]
fn a_url_can_be_mounted() {
    let archive = pack(&tree(200));
    let url = Server::of_file(archive.clone()).url();
    shell(&archive, &format!("sqar extract -q -C t x.sqar; up {url}; diff -r t m; down TERM 0"));
}

#[test]
fn a_folder_takes_one_archive_at_a_time() {
    shell(
        &pack(&tree(1)),
        r#"up x.sqar; ln -s m link
        for folder in m link m/src/..; do refused 'already mounted' timeout 20 sqar mount x.sqar $folder; done
        down TERM 0
        sqar mount x.sqar m 2> one & one=$!; sqar mount x.sqar m 2> other & other=$!
        trap 'kill $one $other || :' EXIT; status 1 wait -n $one $other
        cat one other | grep 'already mounted'; [ $(grep -c " $(pwd -P)/m fuse" /proc/mounts) = 1 ]
        ls m/src; fusermount3 -u m; wait; trap - EXIT"#,
    );
}

#[test]
fn a_signal_never_unmounts_anothers_mount() {
    shell(
        &pack(&tree(1)),
        r#"up x.sqar; old=$server; sleep 60 < m/src/000/f00000.cpp & user=$!
        until [ "$(readlink /proc/$user/fd/0)" -ef m/src/000/f00000.cpp ]; do sleep 0.01; done
        fusermount3 -uz m; up x.sqar
        kill $old; wait $old; kill $user; ls m/src; down TERM 0
        needs root; up x.sqar; mount -t tmpfs none m; touch m/mine
        kill $server; status 1 wait $server; server=; found=$(ls m); umount m; umount m
        [ $found = mine ]; grep -q 'another mount covers it' log"#,
    );
}

#[test]
fn the_kernel_remembers_listings_and_missing_names() {
    shell(
        &pack(&tree(3)),
        r#"up x.sqar; look='ls m/src/000; [ ! -e m/src/missing ]'; sh -ec "$look" > first; sh -ec "$look"
        kill -STOP $server; timeout -s KILL 10 sh -ec "$look" > again || echo asked > again
        kill -CONT $server; cmp first again; down TERM 0"#,
    );
}

#[test]
fn a_listing_over_a_url_takes_few_requests() {
    let file = |number: u64| {
        let (folder, file) = (number / 20, number % 20);
        (format!("p{folder}-1.0/{}/f{file}.c", folder % 7), noise(number, 8))
    };
    let archive = pack(&(0..1300 * 20).map(file).collect::<Vec<_>>());
    let server = Server::of_file(archive);
    shell(b"", &format!("up {}; [ $(ls -l m | grep -c ^d) = 1300 ]; down TERM 0", server.url()));
    assert!(server.requests().len() < 20, "{}", server.requests().len());
}
