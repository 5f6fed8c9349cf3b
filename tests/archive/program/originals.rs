//! `import --exact`, `export`, and what the other commands do with originals.

use super::mounting;
use super::server::{Server, honest};

/// `release N` makes `in/p-N.tgz` of the tree `p`. `round_trip` imports the folder `in` into `x.sqar`,
/// and gets it all back. `recorded` holds if no original of that is whole.
const PRELUDE: &str = r#"
mkdir in
release() { mkdir -p p/src; cp $PROJECT/src/error.rs $PROJECT/src/lib.rs p/src; echo $1 > p/version; tar -czf in/p-$1.tgz p; }
comes_back() { rm -rf back; sqar export -q -C back x.sqar; diff -r in back; sqar test -q x.sqar; }
round_trip() { sqar import --exact "$@" x.sqar in 2> said; comes_back; }
recorded() { sqar list --originals -l x.sqar > list; absent ' whole ' list; }
originals() { sqar list --originals x.sqar > list; [ "$(cut -c 67- list | xargs)" = "$1" ]; }
"#;

fn shell(script: &str) {
    super::shell(&format!("{PRELUDE}{script}"));
}

#[test]
fn tarballs_of_any_writer_come_back_cheaply() {
    shell(
        r#"needs git; mkdir p; cp -r $PROJECT/src/archive p; tar -cf p.tar p
        gzip -1 < p.tar > in/p-1.tgz; gzip -9c p.tar > in/p-2.tar.gz; gzip --rsyncable < p.tar > in/p-3.tgz
        (head -c 99999 p.tar | gzip; tail -c +100000 p.tar | gzip -4; echo more) > in/p-4.tgz; cp p.tar in/p-5.tar
        python3 -m tarfile -c in/p-6.tar.gz p
        git -C p init; git -C p add .; git -C p -c user.name=a -c user.email=a commit -m a
        git -C p archive --prefix p/ -o ../in/p-7.tar.gz HEAD
        if has pigz; then pigz < p.tar > in/p-8.tgz; fi
        round_trip; recorded; absent cost said
        sqar import y.sqar in; sqar list -l y.sqar | cmp - <(sqar list -l x.sqar)
        [ $(size x.sqar) -lt $(($(size y.sqar) * 108 / 100)) ]
        sqar list --originals x.sqar > sums; (cd in; sha256sum -c ../sums)
        sqar export -O x.sqar p-2.tar.gz p-1.tgz | cmp - <(cat in/p-2.tar.gz in/p-1.tgz)
        [ $(stat -c %Y.%a in/p-1.tgz) = $(stat -c %Y.%a back/p-1.tgz) ]"#,
    );
}

#[test]
fn awkward_tars_come_back() {
    shell(
        r#"long=p/$(printf 'long%.0s' $(seq 40)); mkdir -p $long; cp a.cpp $long/a.cpp; ln $long/a.cpp p/hard
        ln -s $long p/link; mkfifo p/fifo; truncate -s 3M p/sparse; echo end >> p/sparse; echo x > p/._a; echo y > ._p
        for format in gnu pax; do tar -S --format $format -czf in/$format.tgz ._p p; done
        tar -b 8192 -cf in/padded.tar p/._a
        forge '
        device = member("p/null", kind=tarfile.CHRTYPE, devmajor=1, devminor=3)
        write("in/twice.tar", member("p/a", b"first"), device, member("p/a", b"second"), END)
        write("in/pax.tar", pax(record(b"comment", b"x"), kind=b"g"), pax(record(b"path", b"q/b c%")), member("a", b"x"), END, b"junk")
        write("in/padding.tar", member("p/a", b"text")[:-1] + b"!", END)
        write("in/empty.tar", END)'
        mv in/pax.tar in/records.tar; round_trip; recorded; [ $(size x.sqar) -lt 20000 ]
        rm x.sqar; round_trip --mtime 5 --ultra; recorded"#,
    );
}

#[test]
fn awkward_zips_come_back() {
    shell(
        r#"forge '
        members = [("p/", b"", 0o40755), ("p/a.cpp", read("a.cpp"), 0o644), ("p/empty", b"", 0o644), ("p/link", b"a.cpp", 0o120777)]
        write("in/descriptors.zip", zipped(members))
        write("in/stored.zip", zipped(members, zipfile.ZIP_STORED))
        write("in/bzip2.zip", zipped(members, zipfile.ZIP_BZIP2))
        write("in/after.zip", b"a script\n" * 9, zipped(members), b"more")
        write("in/none.zip", zipped([]))
        with zipfile.ZipFile("in/zip64.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.comment = b"a comment"
            with archive.open("a.cpp", "w", force_zip64=True) as file:
                file.write(read("a.cpp"))
            archive.infolist()[0].comment = b"another"
        write("encrypted.zip", with_first_listed(zipped(members[1:]), 8, 1))'
        round_trip; recorded; mv encrypted.zip in; round_trip
        grep "encrypted.zip: kept whole, which costs up to $(size in/encrypted.zip) bytes: .*it is encrypted" said
        sqar list x.sqar > list; absent encrypted list"#,
    );
}

#[test]
fn what_cannot_be_made_cheaply_is_kept_and_its_cost_is_said() {
    shell(
        r#"release 1; gzip -dc in/p-1.tgz > p.tar; squeeze < p.tar > in/p-2.tar.sqz; cp a.cpp in; : > in/empty
        forge '
        import zlib
        odd = zlib.compressobj(9, wbits=31, strategy=zlib.Z_FILTERED)
        write("in/p-3.tgz", odd.compress(read("p.tar")), odd.flush())
        write("in/p-4.tar", member("p/a", read("p.tar")), member("p/a", b""), END)'
        echo '<html>' > in/p-5.tgz; round_trip
        grep "p-2.tar.sqz: kept whole, which costs up to $(size in/p-2.tar.sqz) bytes: it is compressed with squeeze" said
        grep 'p-4.tar: its original costs up to' said; grep 'p-5.tgz: kept whole.*not a tar' said
        grep '7 originals of .*; 4 kept whole' said; absent a.cpp said; prints '1\n' sqar cat x.sqar p-2/version
        cp x.sqar old; head -c 999 in/p-1.tgz > p-6.tgz; refused 'cut short' sqar import --exact x.sqar p-6.tgz; cmp x.sqar old
        for filter in '-g *.c' '--include a' '--exclude a'; do misused 'exact needs every member' sqar import --exact $filter x.sqar in; done
        refused 'size limit' sqar import --exact --max-size 99 y.sqar a.cpp; refused 'size limit' sqar export --max-size 9K x.sqar
        mkfifo p-7.tgz; cat in/p-1.tgz > p-7.tgz & sqar import --exact x.sqar p-7.tgz; sqar export -O x.sqar p-7.tgz | cmp - in/p-1.tgz"#,
    );
}

#[test]
fn a_folder_is_walked_and_its_paths_are_kept() {
    shell(
        r#"mkdir in/@x in/@y; release 1; mv in/p-1.tgz in/@x/core.tgz; release 2; mv in/p-2.tgz in/@y/core.tgz
        echo index > in/@x/index.json; gzip < a.cpp > 'in/a\b.gz'; ln -s @y/core.tgz in/latest.tgz
        sqar import in/y.sqar in 2> err; grep 'warning: .*2 files are no tars or zips.*--exact' err
        prints '1\n2\n2\n' sqar cat in/y.sqar @x/core/version @y/core/version latest/version
        sqar import in/y.sqar in/ 2> err; grep 'y.sqar: skipped: it is the archive' err; mv in/y.sqar .
        round_trip; sqar list y.sqar | cmp - <(sqar list x.sqar); sqar list --originals x.sqar | (cd in; sha256sum -c)
        cp x.sqar old; round_trip; cmp x.sqar old; [ $(grep -c skipped said) = 5 ]
        sqar export -C part x.sqar @x/ @x/core.tgz; diff -r in/@x part/@x; [ ! -e part/@y ]
        refused 'already exists' sqar export -C part x.sqar @x/core.tgz; sqar export --skip-existing -C part x.sqar; diff -r in part
        refused '@z: no such original' sqar export x.sqar @z; refused 'has no originals' sqar export y.sqar
        sqar import --exact --prefix more x.sqar in/@y; sqar export -O x.sqar more/core.tgz | cmp - in/latest.tgz
        echo > more; refused 'a folder of originals' sqar import --exact x.sqar more
        refused 'below another original' sqar import --exact --prefix latest.tgz x.sqar more
        sqar remove x.sqar @x more 'a\b.gz'; originals '@y/core.tgz latest.tgz'"#,
    );
}

#[test]
fn a_release_with_an_original_goes_whole_or_stays_as_it_is() {
    shell(
        r#"release 1; release 2; release 3; round_trip; cp x.sqar old; sqar extract x.sqar
        stays() { refused 'cannot change while its release has the original p-1.tgz' sqar "$@"; cmp x.sqar old; }
        sqar add --sync x.sqar p-1; cmp x.sqar old
        stays remove x.sqar p-1/version; stays remove -g '*.rs' x.sqar p-1; stays add --prefix p-1 x.sqar a.cpp
        touch p-1/version; stays add x.sqar p-1/version; rm p-1/version; stays add --sync x.sqar p-1
        refused 'p-1: this folder stays as it is' sqar import --prefix p-1 x.sqar in/p-2.tgz
        sqar remove x.sqar p-2/ 2> err; grep '5 members and 1 original dropped' err; originals 'p-1.tgz p-3.tgz'
        sqar remove --originals x.sqar p-1.tgz; sqar add --sync x.sqar p-1; originals p-3.tgz
        mkdir -p tree/new; sqar add --sync -C tree x.sqar .; originals ''; sqar test x.sqar
        sqar repack x.sqar; [ $(od -An -tu1 -j4 -N1 x.sqar) = 2 ]"#,
    );
}

#[test]
fn a_release_that_is_there_gains_its_original_and_keeps_it() {
    shell(
        r#"release 1; release 2; sqar import x.sqar in; before=$(size x.sqar); [ $(od -An -tu1 -j4 -N1 x.sqar) = 2 ]
        round_trip; recorded; [ $(size x.sqar) -lt $((before + 800)) ]; [ $(od -An -tu1 -j4 -N1 x.sqar) = 4 ]
        for level in -1 -9 --ultra; do sqar repack $level x.sqar; comes_back; done
        cp x.sqar old; gzip -dc in/p-1.tgz | gzip -1 > p-1.tgz; sqar import --force x.sqar p-1.tgz; cmp x.sqar old
        refused 'p-1.tgz: this original is in the archive, with other bytes; --force' sqar import --exact x.sqar p-1.tgz
        refused 'named for this folder too' sqar import -q --exact --force x.sqar in/p-1.tgz p-1.tgz; cmp x.sqar old
        mv p-1.tgz in; round_trip --force
        # Other files of one release leave its folder alone.
        gzip -dc in/p-1.tgz > in/p-1.tar; cp in/p-2.tgz in/p-1.tar.gz; round_trip --force; recorded
        grep 'p-1.tar.gz: p-1: this folder stays as it is' said; prints '1\n' sqar cat x.sqar p-1/version
        sqar import --force x.sqar in/p-1.tar.gz 2> err; [ $(grep -c 'this original is dropped' err) = 3 ]; originals p-2.tgz
        cp $PROJECT/tests/archive/golden/good-kinds.sqar x.sqar; refused 'run `sqar repack`' sqar import --exact x.sqar in
        sqar repack x.sqar; round_trip"#,
    );
}

#[test]
fn damage_never_gives_a_wrong_file() {
    shell(
        r#"release 1; release 2; round_trip; mv x.sqar good; failures=0
        for at in $(seq 70 $(($(size good) / 12)) $(size good)) $(seq $(($(size good) - 600)) 60 $(($(size good) - 1))); do
            cp good x.sqar; flip x.sqar $at; rm -rf out; mkdir out; status 1 sqar test x.sqar
            if sqar export -C out x.sqar; then diff -r in out; else failures=$((failures + 1)); fi
            for file in $(ls -A out); do cmp in/$file out/$file; done
            sqar export -O x.sqar p-1.tgz > one || [ ! -s one ]
        done
        [ $failures -gt 9 ]; cp good x.sqar; flip x.sqar 999; status 1 sqar test x.sqar 2> err; grep 'p-2.tgz: .*damaged' err
        refused damaged sqar import --exact x.sqar in/p-1.tgz; refused damaged sqar repack x.sqar
        sqar import --exact --force x.sqar in; sqar repack x.sqar; comes_back"#,
    );
}

#[test]
fn originals_are_read_from_a_url() {
    let folder = super::shell::folder();
    let path = folder.path().join("x.sqar");
    let server = Server::new(move |request| honest(&std::fs::read(&path).unwrap(), request));
    let script = r#"release 1; release 2; round_trip; sqar export -C out $URL; diff -r in out
        sqar list --originals $URL | (cd in; sha256sum -c); sqar export -O $URL p-2.tgz | cmp - in/p-2.tgz
        sqar test $URL 2> err; grep 'ok, 10 members, 2 originals' err"#;
    let script = format!("{}{PRELUDE}{script}", super::PRELUDE);
    super::shell::run_in(&folder, &script, |command| _ = command.env("URL", server.url()));
}

#[test]
fn a_mount_shows_the_files_that_were_imported() {
    let script = r#"needs fuse; mkdir -p in/a/b m; release 1; cp in/p-1.tgz in/a/b; echo index > in/a/index
        head -c 900000 /dev/urandom > p/noise; for n in $(seq 2 13); do release $n; done; round_trip
        up --originals x.sqar; ls in | xargs -P 13 -I{} diff -r in/{} m/{}; diff -r in m; [ ! -e m/p-1.tgz/steps ]
        cmp -i 800000 in/p-2.tgz m/p-2.tgz; [ $(stat -c %s.%Y m/p-3.tgz) = $(stat -c %s.%Y in/p-3.tgz) ]; down TERM 0
        flip x.sqar 500000; up --originals x.sqar; not cat m/p-2.tgz > part; [ ! -s part ]; cmp in/p-1.tgz m/p-1.tgz
        down TERM 1; grep 'p-2.tgz: .*damaged' log
        sqar import y.sqar in/p-1.tgz; refused 'has no originals' sqar mount --originals y.sqar m"#;
    shell(&format!("{}{script}", mounting::PRELUDE));
}

#[test]
fn info_counts_the_originals_apart() {
    shell(
        r#"release 1.0; release 1.1; head -c 300000 /dev/urandom > in/noise; round_trip
        sqar info --json x.sqar | python3 -c 'if True:
            import json, sys
            info = json.load(sys.stdin)
            assert (info["originals"], info["releases"], info["reclaimable"]) == (3, 2, 0), info
            assert 295000 < info["parts"]["originals"] < 305000, info
            assert sum(info["parts"].values()) == info["bytes"], info'
        misused depth sqar list --originals --depth 1 x.sqar"#,
    );
}
