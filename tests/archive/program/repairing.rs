//! `repair`, and what the other commands say of damage.

use super::web::{self, serve};
use super::{shell, shell_with_terminal};

/// `x.sqar` has three releases that are not alike, each with a page of its own. `spoil FILE OFFSET`
/// zeroes a sector, and `flip_page FILE N` flips a bit in the page of a release.
const RELEASES: &str = r#"
for n in 1 2 3; do
    mkdir p-$n; for f in $(seq 10 29); do { echo "int needle;"; head -c 900 /dev/urandom | base64; } > p-$n/$n$f.c; done
    tar -czf p-$n.tar.gz p-$n; sqar import -q x.sqar p-$n.tar.gz; root[n]=$(od -An -tu8 -j16 -N8 x.sqar)
done
spoil() { dd if=/dev/zero of=$1 bs=1 seek=$2 count=4096 conv=notrunc status=none; }
flip_page() { flip $1 $((root[$2] - 70)); }
complains() { status=0; (set +x; exec "$@" 2> err) || status=$?; cat err >&2; [ $status = 1 ]; }
cp x.sqar bad.sqar
"#;

#[test]
fn a_damaged_page_is_named_by_every_command_and_repair_gets_on() {
    shell(&format!(
        r#"{RELEASES} flip_page bad.sqar 2; cp bad.sqar before
        lost='the index has lost 21 members, from p-2 to before p-3'
        for command in "list bad.sqar" "cat bad.sqar p-2/210.c" "extract -C o bad.sqar" "repack bad.sqar" \
            "add bad.sqar a.cpp" "import bad.sqar p-2.tar.gz" "remove bad.sqar p-2"; do
            refused "$lost; run .sqar repair" sqar $command
        done
        fails 2 "$lost; run .sqar repair" sqar grep -c needle bad.sqar
        fails 2 "$lost; run .sqar repair" sqar diff bad.sqar p-1 p-2
        fails 2 "$lost; run .sqar repair" sqar grep --once needle bad.sqar > found; [ $(wc -l < found) = 40 ]
        complains sqar test bad.sqar; grep -q "$lost" err
        tail -1 err | grep -q 'run .sqar repair.: 42 members sound, 21 lost$'

        refused "$lost" sqar repair bad.sqar -o mended.sqar; cmp bad.sqar before
        grep -qx 'mended.sqar: 42 members saved, 21 lost' err
        sqar test mended.sqar; sqar import mended.sqar p-*.tar.gz; sqar remove mended.sqar p-1
        sqar repack mended.sqar; sqar extract -C all mended.sqar; diff -r p-2 all/p-2; diff -r p-3 all/p-3"#
    ));
}

#[test]
fn damaged_contents_are_named_and_importing_again_mends_them() {
    shell(&format!(
        r#"{RELEASES} flip bad.sqar 999
        refused 'p-1/110.c: the data is damaged.*sqar repair. saves the other' sqar cat bad.sqar p-1/110.c
        refused 'sqar test. names the members that are lost, and .sqar repair' sqar repack bad.sqar
        complains sqar repair -q bad.sqar -o mended.sqar
        [ $(grep -c 'p-1/1...c: lost' err) = 20 ]; [ $(wc -l < err) = 20 ]
        refused 'p-1: this release is in the archive, and is damaged; --force' sqar import bad.sqar p-1.tar.gz
        sqar import --force bad.sqar p-1.tar.gz; sqar extract -C o bad.sqar; diff -r p-1 o/p-1
        refused '63 members sound, 0 lost' sqar test bad.sqar
        sqar repair --force bad.sqar -o mended.sqar; sqar test mended.sqar"#
    ));
}

#[test]
fn an_archive_that_does_not_open_says_what_to_run() {
    shell(&format!(
        r#"{RELEASES} head -c -1 x.sqar > cut.sqar; cp x.sqar rootless.sqar
        spoil bad.sqar 0; spoil rootless.sqar $(($(size x.sqar) - 4096))
        for file in bad cut rootless; do
            refused 'sqar repair' sqar list $file.sqar; refused 'sqar repair' sqar add $file.sqar a.cpp
        done
        sqar repair cut.sqar -o 1.sqar; cmp 1.sqar x.sqar
        refused 'may be missing.*removed there may be back' sqar repair rootless.sqar -o 2.sqar
        sqar extract -C o 2.sqar; diff -r p-1 o/p-1; diff -r p-2 o/p-2
        sqar repair bad.sqar --from rootless.sqar -o 3.sqar; cmp 3.sqar x.sqar
        sqar create -q other.sqar p-2
        complains sqar repair bad.sqar --from other.sqar -o 4.sqar; grep -q 'other.sqar: it is another' err"#
    ));
}

#[test]
fn a_repair_changes_no_input_and_leaves_no_partial_output() {
    shell(&format!(
        r#"{RELEASES} flip bad.sqar 999; chmod 640 x.sqar; cp bad.sqar before; ln -s bad.sqar link
        sqar repair x.sqar -o copy.sqar 2> err; cmp x.sqar copy.sqar; grep -q 'was sound' err
        [ $(stat -c %a copy.sqar) = 640 ]
        refused 'already exists; --force' sqar repair bad.sqar -o copy.sqar
        for name in bad.sqar ./link; do refused 'never changes' sqar repair --force bad.sqar -o $name; done
        refused 'never changes' sqar repair --force bad.sqar --from x.sqar -o x.sqar
        for file in x bad; do (ulimit -f 8; refused 'new.sqar: cannot write' sqar repair $file.sqar -o new.sqar); done
        refused 'missing: No such file' sqar repair bad.sqar --from missing -o new.sqar
        refused 'not a sqar archive: this is gzip' sqar repair p-1.tar.gz -o new.sqar
        refused 'must be a file' sqar repair p-1 -o new.sqar
        misused 'output' sqar repair bad.sqar; misused 'every member' sqar repair -g '*.c' bad.sqar -o new.sqar
        no_partial

        truncate -s 100G endless; sqar repair endless -o new.sqar & await_partial; kill -TERM $!; status 143 wait $!
        no_partial; [ ! -e new.sqar ]; cmp bad.sqar before"#
    ));
}

#[test]
fn a_copy_may_be_a_url() {
    let server = serve(|_| None);
    web::shell(
        &server,
        "cp x.sqar bad.sqar; flip bad.sqar 100000; sqar repair bad.sqar --from $URL -o mended.sqar
        cmp x.sqar mended.sqar; refused 'download it first' sqar repair $URL -o new.sqar",
    );
    let bytes: usize = server.requests().iter().map(|it| it.range().unwrap().len()).sum();
    assert!(server.requests().len() <= 3 && 4 * bytes < web::ARCHIVE.len(), "{bytes}");
}

#[test]
fn a_repair_shows_progress_at_a_terminal() {
    let screen = shell_with_terminal(
        "truncate -s 300M zeros; not sqar repair zeros -o new.sqar 2> $TERMINAL",
    );
    assert!(screen.contains("iB read"), "{screen}");
}

#[test]
fn every_original_that_can_still_be_made_is_kept() {
    shell(&format!(
        r#"{RELEASES} rm x.sqar
        for n in 1 2 3; do sqar import -q --exact x.sqar p-$n.tar.gz; end[n]=$(size x.sqar); done
        gives() {{ sqar test $1; rm -rf o; sqar export -C o $1; shift; [ $(ls o | wc -l) = $# ]
            for n; do cmp o/p-$n.tar.gz p-$n.tar.gz; done; }}
        cp x.sqar bad.sqar; flip bad.sqar $((end[1] + 9000))
        complains sqar repair bad.sqar -o 1.sqar; grep -q 'p-2.tar.gz: lost: this original' err; gives 1.sqar 1 3
        sqar repair bad.sqar --from x.sqar -o 2.sqar; cmp 2.sqar x.sqar
        cp x.sqar bad.sqar; dd if=/dev/zero of=bad.sqar bs=64 count=1 conv=notrunc
        sqar repair bad.sqar -o 3.sqar; cmp 3.sqar x.sqar
        head -c -50 x.sqar > bad.sqar
        refused 'the root is lost' sqar repair bad.sqar -o 4.sqar; gives 4.sqar 1 2 3
        sqar list x.sqar > names; sqar list 4.sqar | cmp - names
        head -c -1000 x.sqar > bad.sqar
        complains sqar repair bad.sqar -o 5.sqar; gives 5.sqar 1 2
        # The last commit's page of originals is lost, and its root is not.
        cp x.sqar bad.sqar; flip bad.sqar $(($(od -An -tu8 -j16 -N8 x.sqar) - 50))
        complains sqar repair bad.sqar -o 6.sqar; grep -q 'has lost the originals from' err; gives 6.sqar 1 2"#
    ));
}
