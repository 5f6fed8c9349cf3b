//! Tars coming in. GNU `tar -i` is the judge.

use super::shell;

/// `takes TAR NAMES` converts it with status 0 and no message.
const TAKES: &str = r#"
takes() { sqar create -q --force --from-tar $1 x.sqar 2>err; [ ! -s err ]; prints "$2" sqar list x.sqar; }
"#;

fn shell_taking(script: &str) {
    shell(&format!("{TAKES}{script}"));
}

#[test]
fn awkward_trees_come_out_as_their_writers_list_and_unpack_them() {
    shell(
        r#"for seed in $(seq ${SEEDS:-3}); do
            mkdir $seed; (cd $seed; python3 -B $PROJECT/tests/archive/program/awkward.py $seed)
        done"#,
    );
}

#[test]
fn pax_records_are_read_by_their_length() {
    shell_taking(
        r#"forge '
        attribute = record(b"SCHILY.xattr.user.a", b"x\n12 path=bad\n\0")
        write("a.tar", pax(attribute, record(b"path", b"n\n1")), member("n", b"one"),
            pax(record(b"path", b"n\n2"), record(b"size", b"3"), bytes(9)), member("n"), padded(b"two"),
            pax(record(b"linkpath", b"to\nit")), member("s", kind=b"2", linkname="to"), END)
        for number, bad in enumerate([b"9 path=long\n", b"99 path=a\n", b"x path=a\n", b"7 path\n", b"0 \n",
                b"10 path=ab", b"11 size=-1\n", b"13 mtime=1.x\n", record(b"path", b"a") + b"junk"]):
            write(f"bad{number}.tar", member("fine"), pax(bad), member("a"), END)
        write("nul.tar", pax(record(b"path", b"a\0b")), member("a"), member("b"), END)'
        takes a.tar 'n\n1\nn\n2\ns\n'; prints 'two' sqar cat x.sqar "$(printf 'n\n2')"
        sqar extract x.sqar s; prints 'to\nit\n' readlink s
        for tar in bad*.tar; do refused "$tar: .*pax record" sqar create --from-tar $tar y.sqar; done
        [ ! -e y.sqar ]; refused 'NUL byte' sqar create --from-tar nul.tar y.sqar; prints 'b\n' sqar list y.sqar"#,
    );
}

#[test]
fn odd_but_valid_headers_are_read() {
    shell_taking(
        r#"forge '
        write("a.tar", member("label", kind=b"V"), patched(member("BZh9"), 136, bytes(12)),
            pax(record(b"mtime", b"86400.5"), kind=b"g"), member("dump", b"Ya\0\0", b"D"),
            patched(member("folder", kind=b"5"), 124, b"00000010000"), member("old/", kind=b"\0"),
            patched(member("hard", kind=b"1", linkname="./BZh9"), 124, b"00000000007"), bytes(512))
        write("magic.tar", member("BZh91AY"), END)
        write("unknown.tar", member("a", b"text", b"Z"), END)
        write("volume.tar", member("a", b"rest", b"M"), member("b"), END)'
        takes a.tar 'BZh9\ndump/\nfolder/\nhard\nold/\n'
        sqar list -l x.sqar > list; grep '1970-01-01 00:00:00 BZh9' list; grep '1970-01-02 00:00:00 hard' list
        takes magic.tar 'BZh91AY\n'; head -c 10240 /dev/zero > empty.tar; takes empty.tar ''
        sqar create --force --from-tar unknown.tar x.sqar 2>err; grep "warning: .*a: its type 'Z'" err
        prints text sqar cat x.sqar a
        refused 'a: .*another volume' sqar create --force --from-tar volume.tar x.sqar"#,
    );
}

#[test]
fn the_members_of_several_tars_are_all_taken() {
    shell_taking(
        r#"tar -cf a.tar a.cpp; tar -cf b.tar repo; cat a.tar b.tar > both.tar; all='a.cpp\nrepo/\nrepo/a.cpp\n'
        takes both.tar $all; takes 'a.tar --from-tar b.tar' $all; takes '- --from-tar b.tar' $all < a.tar
        gzip -k a.tar b.tar; cat a.tar.gz b.tar.gz > both.gz; takes both.gz $all
        echo newer > a.cpp; tar -cf c.tar a.cpp; sqar create --from-tar a.tar --from-tar c.tar y.sqar 2>err
        grep 'warning: c.tar: a.cpp: it takes the place of an earlier' err; prints 'newer\n' sqar cat y.sqar a.cpp
        refused 'typo: No such' sqar add --from-tar b.tar --from-tar typo y.sqar; prints 'a.cpp\n' sqar list y.sqar"#,
    );
}

#[test]
fn a_lost_header_is_told_of_and_the_rest_is_packed() {
    shell(
        r#"forge '
        import gzip
        a, z = member("a", b"a"), member("z", b"z")
        def zeroed(data): return bytes(512) + member("m", data)[512:]
        write("1.tar", a, zeroed(b"text"), z, END)
        write("2.tar", a, zeroed(b""), z, END)
        write("3.tar", a, zeroed(bytes(2000) + b"text"), z, END)
        write("4.tar", a, b"X" + member("m", b"text")[1:], z, END)
        write("5.tar", a, z, zeroed(bytes(2000) + b"text"), END)
        write("6.tar", a, pax(record(b"path", b"wrong")), zeroed(bytes(512)), z, END)
        write("7.tar", zeroed(b"text"), a, z, END)
        write("8.tar", a, z, END, b"junk", member("m"))
        write("9.tar", a, z, END, gzip.compress(member("m") + END))
        write("junk", a, z, END, b"a signature" * 100)
        write("junk.gz", gzip.compress(a + z + END), b"a signature")
        write("disk", bytes(4096), b"no tar" * 100, END)'
        for tar in *.tar; do
            refused "$tar: members are lost: .* at byte" sqar create --force --from-tar $tar x.sqar
            prints 'a\nz\n' sqar list x.sqar
        done
        for tar in junk junk.gz; do
            sqar create --force --from-tar $tar x.sqar 2>err; grep "warning: $tar: the bytes after" err
            prints az sqar cat x.sqar a z
        done
        refused 'disk: not a tar' sqar create --from-tar disk y.sqar"#,
    );
}

#[test]
fn a_tar_without_end_blocks_is_taken_only_when_asked() {
    shell_taking(
        r#"forge '
        write("a.tar", member("a", b"text"))
        write("cut.tar", member("a", b"text")[:600])
        write("named.tar", member("a"), pax(record(b"path", b"b")))'
        refused 'a.tar: .*cut short.*--allow-missing-end' sqar create --from-tar a.tar x.sqar; [ ! -e x.sqar ]
        takes 'a.tar --allow-missing-end' 'a\n'
        for tar in cut.tar named.tar; do
            refused 'the tar is cut short' sqar add --allow-missing-end --from-tar $tar x.sqar
        done"#,
    );
}

#[test]
fn a_sparse_file_with_a_false_map_is_refused() {
    shell(
        r#"forge '
        size = record(b"GNU.sparse.size", b"10")
        for number, map in enumerate([b"0,4,2,1", b"8,5", b"0,4", b"0,5,7"]):
            write(f"{number}.tar", pax(size, record(b"GNU.sparse.map", map)), member("a", b"12345"), END)
        version = record(b"GNU.sparse.major", b"1")
        write("long.tar", pax(size, version), member("a", padded(b"99999999999\n0\n")), END)'
        for tar in *.tar; do refused 'sparse' sqar create --from-tar $tar x.sqar; done"#,
    );
}

#[test]
fn a_hard_link_comes_out_as_what_it_links_to() {
    shell_taking(
        r#"mkdir t; echo text > t/a.key; ln t/a.key t/b; ln t/a.key t/c; ln -s b t/s; ln -P t/s t/t
        tar --sort=name -czf a.tgz t
        takes 'a.tgz -g !*.key -g !s' 't/\nt/b\nt/c\nt/t\n'; prints 'text\ntext\n' sqar cat x.sqar t/b t/c
        sqar list -l x.sqar | grep '^l.* t/t -> b'
        cat a.tgz | refused 't/b: .*hard link to t/a.key, which was left out, and a pipe' \
            sqar create --exclude 'key|c' --from-tar - y.sqar
        prints 't/\nt/b\nt/s\nt/t\n' sh -c 'sqar create --exclude "key|c" --from-tar - z.sqar < a.tgz; sqar list z.sqar'
        forge '
        def link(name, target): return member(name, kind=b"1", linkname=target)
        write("strip.tar", member("top", b"0"), member("a/x", b"1"), member("b/x", b"2"), link("c/y", "a/x"),
            link("c/z", "top"), link("c/w", "top"), member("c/w", b"3"), END)
        write("dangling.tar", link("a", "nowhere"), member("b"), END)'
        sqar create --force --strip-components 1 --from-tar strip.tar x.sqar; prints 2103 sqar cat x.sqar x y z w
        refused 'a: .*hard link to nowhere' sqar create --force --from-tar dangling.tar x.sqar"#,
    );
}

#[test]
fn the_newer_of_a_file_and_a_folder_wins() {
    shell(
        r#"forge '
        write("1.tar", member("d/x"), member("d", b"file"), member("e", b"file"), member("e/x", b"e"),
            member("l", kind=b"2", linkname="d"), member("l/x", b"l"), END)'
        sqar create --from-tar 1.tar x.sqar; prints 'd\ne/x\nl/x\n' sqar list x.sqar; sqar extract -C o x.sqar
        mkdir d; touch d/y e; sqar add x.sqar d/y e; prints 'd/y\ne\nl/x\n' sqar list x.sqar
        sqar extract -C other x.sqar; forge 'write("dot.tar", member(".", b"file"), END)'
        refused 'top folder' sqar add --prefix d --from-tar dot.tar x.sqar; sqar list x.sqar d/y"#,
    );
}

#[test]
fn a_compressor_is_known_by_its_content_and_its_damage_is_refused() {
    let tar = |name: &str| {
        let (mut tar, mut header) = (tar::Builder::new(Vec::new()), tar::Header::new_gnu());
        header.set_size(crate::common::SAMPLE.len() as u64);
        tar.append_data(&mut header, name, crate::common::SAMPLE).unwrap();
        let level = ruzstd::encoding::CompressionLevel::Fastest;
        ruzstd::encoding::compress_to_vec(&tar.into_inner().unwrap()[..], level)
    };
    // A frame to be skipped comes first, as from `pzstd`.
    let zstd = tempfile::NamedTempFile::new().unwrap();
    let frames = [&b"\x50\x2A\x4D\x18\x02\0\0\0hi"[..], &tar("a.cpp"), &tar("original")].concat();
    std::fs::write(&zstd, frames).unwrap();
    shell_taking(&format!(
        r#"cp {} zstd; tar -b1 -cf a.tar a.cpp original; head -c 700 a.tar > 1; tail -c +701 a.tar > 2
        squeeze --stdout 1 2 > squeeze
        forge '
        import bz2, gzip, lzma
        for name, module, padding in [("gzip", gzip, 3), ("bzip2", bz2, 0), ("xz", lzma, 8)]:
            write(name, module.compress(read("1")), module.compress(read("2")), bytes(padding))
            write(name + ".whole", module.compress(read("1")), module.compress(read("2")))
        for name in ["gzip.whole", "bzip2.whole", "xz.whole", "zstd", "squeeze"]:
            data = read(name)
            for back in [1, 4, 9, len(data) // 2]:
                write(f"bad-{{name}}-cut-{{back}}", data[:-back])
            # The others end in a checksum, and squeeze in padding, where a flip changes no byte.
            for back in [len(data) // 3] + ([] if name == "squeeze" else [2, 4, 7]):
                write(f"bad-{{name}}-flip-{{back}}", data[:-back], bytes([data[-back] ^ 16]), data[1 - back :])
        write("bad-second", gzip.compress(read("a.tar")), b"\0" + gzip.compress(read("a.tar"))[1:])
        write("wide", b"\x28\xB5\x2F\xFD\0\x90\1\0\0")
        tar = read("a.tar")
        write("widest", b"\x28\xB5\x2F\xFD\0\x88", (len(tar) * 8 + 1).to_bytes(3, "little"), tar)'
        for file in gzip bzip2 xz zstd squeeze widest; do
            takes $file 'a.cpp\noriginal\n'; sqar cat x.sqar original | cmp - original
            cat $file | takes - 'a.cpp\noriginal\n'
        done
        cp x.sqar old
        for file in bad-*; do refused "$file: " sqar add --from-tar $file x.sqar; cmp x.sqar old; done
        refused 'wide: its window is over 128 MiB' sqar add --from-tar wide x.sqar
        gzip a.cpp; refused 'a.cpp.gz: not a tar' sqar add --from-tar a.cpp.gz x.sqar
        refused 'old: not a tar or a zip: this is sqar data' sqar add --from-tar old x.sqar"#,
        zstd.path().display()
    ));
}

#[test]
fn a_size_limit_stops_whatever_expands_without_end() {
    shell(
        r#"forge '
        import gzip
        write("file.gz", gzip.compress(member("a", bytes(2 << 20)) + END))
        write("sparse.tar", pax(record(b"GNU.sparse.size", b"%d" % 2**60)), member("a"), END)
        write("links.tar", member("a", bytes(600_000)), member("b", kind=b"1", linkname="a"), END)
        write("headers.gz", gzip.compress(member("a") * 2048) * 20)
        write("zeros.gz", gzip.compress(bytes(1 << 20)) * 20)
        write("a.zip", zipped([("a", bytes(2 << 20), 0o644)]))
        link = member("s", kind=b"2", linkname="t" * 60_000)
        write("targets.tar", link, member("h", kind=b"1", linkname="s") * 400, END)
        write("name.tar", patched(member("L", kind=b"L"), 124, b"77777777777"))'
        for file in file.gz sparse.tar links.tar targets.tar 'headers.gz -g !a' zeros.gz a.zip /dev/zero; do
            refused 'size limit of 1048576' sqar create --max-size 1M --from-tar $file x.sqar
        done
        refused 'over 16 MiB' sqar create --from-tar name.tar x.sqar
        refused 'not a tar' sqar create --from-tar - x.sqar < <(yes || true)
        refused 'repo/a.cpp: .*size limit' sqar create --max-size $(size a.cpp) x.sqar a.cpp repo
        [ ! -e x.sqar ]; sqar create --max-size 2M --from-tar file.gz x.sqar"#,
    );
}
