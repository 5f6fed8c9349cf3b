//! Zips coming in, with the members that `unzip` gives.

use super::shell;

#[test]
fn a_zip_is_read_in_every_form() {
    shell(
        r#"forge '
        members = [("d/", b"", 0o40750), ("d/a", read("a.cpp"), 0o100755), ("d/é", b"", 0o600), ("l", b"d/a", 0o120777)]
        for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2):
            write(f"zip{method}", zipped(members, method))
        write("zip-after-script", b"exec java -jar\n" * 50, zipped(members))
        write("zip-after-zeros", bytes(2000), zipped(members))
        zipfile.ZIP64_LIMIT = zipfile.ZIP_FILECOUNT_LIMIT = 2
        write("zip64", zipped(members))
        write("zip64-after-script", b"exec java -jar\n", zipped(members))
        assert b"PK\6\6" in read("zip64")
        write("empty", zipped([]))'
        when='2001-02-03 04:05:06'; all="drwxr-x---           0 $when d/
-rwxr-xr-x $(printf %11d $(size a.cpp)) $when d/a
-rw-------           0 $when d/é
lrwxrwxrwx           0 $when l -> d/a\n"
        for zip in zip*; do
            sqar create -q --force --from-tar $zip x.sqar 2>err; [ ! -s err ]
            prints "$all" sqar list -l x.sqar; sqar cat x.sqar d/a | cmp - original
        done
        for zip in zip8 zip64-after-script; do cat $zip | sqar create --force --from-tar - y.sqar; cmp x.sqar y.sqar; done
        sqar create --force --from-tar empty x.sqar; prints '' sqar list x.sqar"#,
    );
}

#[test]
fn names_and_modes_from_dos_are_converted() {
    shell(
        r#"forge '
        import zlib
        members = [("cafX", b"", 0), ("sub\\a", b"", 0), ("d/", b"", 0), ("utfYY", b"", 0), ("z", b"d", 0o120000)]
        write("dos.zip", zipped(members, system=0).replace(b"cafX", b"caf\x82").replace(b"fYY", "fü".encode()))
        write("unix.zip", zipped(members[:2]).replace(b"cafX", b"caf\x82"))
        with zipfile.ZipFile("extra.zip", "w") as archive:
            info = zipfile.ZipInfo("_")
            info.extra = struct.pack("<HHBI2sHHBI", 0x7075, 7, 1, zlib.crc32(b"_"), "я".encode(), 0x5455, 5, 1, 86401)
            archive.writestr(info, b"")'
        sqar create --from-tar dos.zip dos.sqar; prints 'café\nd/\nsub/a\nutfü\nz\n' sqar list dos.sqar
        sqar list -l dos.sqar > list; grep '^-rw-r--r-- .* sub/a' list; grep '^drwxr-xr-x' list; grep 'z -> d' list
        sqar create --from-tar unix.zip unix.sqar; prints 'caf\202\nsub\\a\n' sqar list unix.sqar
        sqar create --from-tar extra.zip extra.sqar; sqar list -l extra.sqar | grep '1970-01-02 00:00:01 я$'"#,
    );
}

#[test]
fn a_member_that_cannot_be_read_is_named_and_the_rest_are_packed() {
    shell(
        r#"forge '
        data = zipped([("secret", b"text", 0o644), ("plain", b"text", 0o644)])
        write("encrypted.zip", with_first_listed(data, 8, 9))
        write("method.zip", with_first_listed(data, 10, 98))'
        refused 'encrypted.zip: secret: .*encrypted' sqar create --from-tar encrypted.zip x.sqar
        refused 'method.zip: secret: .*method 98' sqar add --from-tar method.zip x.sqar
        prints 'plain\n' sqar list x.sqar; sqar add -g '!secret' --from-tar method.zip x.sqar"#,
    );
}

#[test]
fn a_damaged_zip_is_refused() {
    shell(
        r#"forge '
        inner = zipped([("inner", b"", 0o644)])
        data = zipped([("name", b"text", 0o644), ("b.jar", inner, 0o644), ("c", bytes(99), 0o644)], zipfile.ZIP_STORED)
        write("bad-content", data.replace(b"text", b"next"))
        write("bad-name", data.replace(b"name", b"game", 1))
        write("bad-size", with_first_listed(data, 24, 3))
        write("bad-cut", data[:-1])
        write("bad-cut-after-inner", data[: data.index(inner) + len(inner) + 9])
        write("bad-two", data, inner)
        write("bad-count", data[:-14], struct.pack("<HH", 4, 4), data[-10:])
        write("bad-tar", b"X" + member("a.jar", inner)[1:], END)
        write("bad-tar-zeroed", bytes(512) + member("a.jar", inner)[512:], END)
        write("bad-cut-after-script", b"exec java -jar\n", data[: data.index(inner) + len(inner) + 9])
        one = zipped([("a", bytes(999), 0o644)], zipfile.ZIP_STORED)
        start = one.index(b"PK\1\2")
        listed = one[start:-22] * 3
        write("bad-overlap", one[:start], listed, b"PK\5\6", struct.pack("<IHHIIH", 0, 3, 3, len(listed), start, 0))'
        for zip in bad-*; do
            refused "$zip: .*damaged or cut short" sqar create --from-tar $zip x.sqar; [ ! -e x.sqar ]
        done"#,
    );
}

#[test]
fn bytes_after_a_zip_are_warned_of() {
    shell(
        r#"forge '
        data, stub = zipped([("a", b"text", 0o644)]), b"MZ" + bytes(510)
        tails = [b"x", bytes(2048), b"signed" * 400, b"PK\5\6" + bytes(40), b"PK\5\6" * 9, b"long" * 300_000]
        for number, tail in enumerate(tails):
            write(f"zip{number}", data, tail)
            write(f"zip{number}.exe", stub, data, tail)
        write("comment", data[:-2], b"\x1e\0", b"PK\5\6" + b"x" * 26)'
        for zip in zip*; do
            sqar create -q --force --from-tar $zip x.sqar 2>err; grep "warning: $zip: the bytes after" err
            prints text sqar cat x.sqar a
        done
        cat zip2.exe | sqar import -q y.sqar /dev/stdin 2>err; grep 'the bytes after' err
        sqar create -q --force --from-tar comment x.sqar 2>err; [ ! -s err ]; prints text sqar cat x.sqar a"#,
    );
}

#[test]
fn a_time_may_be_before_1970_and_a_volume_label_is_no_member() {
    shell(
        r#"forge '
        with zipfile.ZipFile("a.zip", "w") as archive:
            for name, year, extra in [
                ("late", 2040, struct.pack("<HHBI", 0x5455, 5, 1, 2208988800)),
                ("ntfs", 1980, struct.pack("<HHIHHQQQ", 10, 32, 0, 1, 24, (11644473600 - 86400) * 10**7, 0, 0)),
                ("old", 1980, struct.pack("<HHii", 0x5855, 8, 0, -1)),
                ("unix", 1980, struct.pack("<HHBi", 0x5455, 5, 1, -315619200)),
            ]:
                info = zipfile.ZipInfo(name, (year, 1, 1, 0, 0, 0))
                info.extra = extra
                archive.writestr(info, b"")
            label = zipfile.ZipInfo("DISK 1")
            archive.writestr(label, b"")
            label.create_system, label.external_attr = 0, 0x28'
        sqar create --from-tar a.zip x.sqar; sqar list -l x.sqar > list
        prints '2040-01-01 00:00:00 late\n1969-12-31 00:00:00 ntfs\n1969-12-31 23:59:59 old\n1960-01-01 00:00:00 unix\n' \
            cut -c24- list"#,
    );
}
