//! `list`, `cat`, `test`, messages, and the terminal.

use super::{shell, shell_with_terminal};

#[test]
fn a_listing_may_be_long_or_json() {
    shell(
        r#"mkdir -m 1770 t; echo text > "$(printf 't/"\377')"; chmod 4654 t/*; ln -s a t/link
        sqar create --mtime -1 x.sqar t; when='1969-12-31 23:59:59'
        prints "drwxrwx--T           0 $when t/
-rwSr-xr--           5 $when t/\"\377
lrwxrwxrwx           0 $when t/link -> a\n" sqar list -l x.sqar
        when='"mtime":-1,"mtime_nanoseconds":0'
        prints '{"kind":"folder","mode":1016,'$when',"name":"t","size":0}
{"kind":"file","mode":2476,'$when',"name":"t/\\"\357\277\275","name_bytes":[116,47,34,255],"size":5}
{"kind":"link","mode":511,'$when',"name":"t/link","size":0,"target":"a"}\n' sqar list --json x.sqar"#,
    );
}

#[test]
fn what_is_not_there_or_not_an_archive_is_refused_with_advice() {
    shell(
        r#"ln -s a.cpp link; sqar create x.sqar a.cpp repo link; tar -cf x.tar repo; gzip -k x.tar
        printf 'PK\3\4' > x.zip; squeeze a.cpp; : > empty; mkfifo pipe; head -c 100 x.sqar > cut
        refused 'x.sqar: b.cpp: no such member; `sqar list`' sqar cat x.sqar b.cpp a.cpp > out; cmp out original
        refused 'repo/: is a folder' sqar cat x.sqar repo/
        refused 'link: is a link to a.cpp' sqar cat x.sqar link
        refused 'x.zip: .*this is zip data; run `unzip`' sqar list x.zip
        refused 'x.tar: .*this is tar data; `sqar create --from-tar' sqar extract x.tar
        refused 'x.tar.gz: .*this is gzip data; decompress' sqar cat x.tar.gz a
        refused 'a.cpp.sqz: .*run `squeeze -d`' sqar test a.cpp.sqz x.sqar -q
        refused 'cut: the archive is truncated: it has 100 of' sqar test cut
        for other in empty pipe repo a.cpp -; do refused 'not a sqar archive' sqar list $other; done
        refused 'sqar extract' squeeze -d x.sqar -o y
        refused 'sqar extract' squeeze -d x.sqar"#,
    );
}

#[test]
fn a_closed_pipe_ends_quietly_and_a_full_disk_does_not() {
    shell(
        r#"seq 300000 > long; sqar create x.sqar long
        for command in 'cat x.sqar long' 'grep 1 x.sqar' 'extract --to-tar - x.sqar'; do
            (sqar $command 2>err; echo $? > ended) | head -c 1; [ ! -s err ]; prints '0\n' cat ended
        done
        for command in 'cat x.sqar long' 'list x.sqar' 'extract --to-tar - x.sqar'; do
            refused 'standard output: cannot write' sqar $command > /dev/full
        done
        fails 2 'standard output: cannot write' sqar grep 1 x.sqar > /dev/full"#,
    );
}

#[test]
fn it_has_the_manners_of_the_other_programs() {
    shell(
        r#"sqar --help | grep 'sqar create src.sqar'; sqar grep --help | grep -e --word-regexp
        sqar --man | grep '^.TH sqar'; sqar --completions bash | grep -e --from-tar; sqar --version
        misused Usage sqar; misused 'command is needed' sqar -q; misused PATHS sqar create x.sqar
        sqar create x.sqar a.cpp 2>err; grep "^x.sqar: 1 member, $(size a.cpp) -> $(size x.sqar) bytes" err
        sqar -q add x.sqar repo 2>err; [ ! -s err ]; sqar test -q -T1 x.sqar 2>err; [ ! -s err ]"#,
    );
}

#[test]
fn names_and_lines_cannot_steer_a_terminal() {
    let screen = shell_with_terminal(
        r#"printf 'a\033]0;x\7\302\233b\rc\377\tfound\r\n' > "$(printf 'n\033[2J\nm')"; sqar create x.sqar n*
        exec > $TERMINAL; sqar list x.sqar; sqar grep found x.sqar; sqar grep --json found x.sqar
        NO_COLOR=1 sqar grep -l found x.sqar
        refused 'terminal' sqar extract --to-tar - x.sqar"#,
    );
    let (name, lines) = (r"n\u{1b}[2J\nm", screen.split("\r\n").collect::<Vec<_>>());
    let line = format!(
        "\x1b[0m\x1b[35m{name}\x1b[0m:\x1b[0m\x1b[32m1\x1b[0m:{}\t\x1b[0m\x1b[1m\x1b[31mfound\x1b[0m",
        r"a\u001b]0;x\u0007\u009bb\rc\xff"
    );
    assert_eq!(lines[..2], [name, &line]);
    assert!(lines[2..].iter().all(|line| !line.contains(char::is_control)), "{screen:?}");
    assert_eq!(lines[lines.len() - 2], name);
}

#[test]
fn the_manual_page_has_the_options_of_each_command() {
    shell(r#"sqar --man > page; grep -q '^.SH "SQAR MOUNT"' page; grep -q 'skip.-existing' page"#);
}

#[test]
fn a_listing_to_a_depth_shows_implied_folders() {
    shell(
        r#"mkdir -p a/b/c a.d e/empty; touch a/b/c/x.c a/b/y a/z a.d/w top
        sqar create --mtime 0 x.sqar a/b/c/x.c a/b/y a/z ./a.d/w e top
        prints 'a/\n./a.d/\ne/\ntop\n' sqar list --depth 1 x.sqar
        prints 'a/\na/b/\na/z\n./a.d/\n./a.d/w\ne/\ne/empty/\ntop\n' sqar list --depth 2 x.sqar
        prints 'a/b/\na/z\ne/\ne/empty/\ntop\n' sqar list --depth 1 x.sqar a/ e top
        prints 'a/\na/b/\n' sqar list --depth 2 -g '*.c' x.sqar
        prints 'd?????????           0 ????-??-?? ??:??:?? a/\n' sqar list -l --depth 1 -g '*.c' x.sqar
        prints '{"implied":true,"kind":"folder","name":"a","size":0}\n' sqar list --json --depth 1 -g '*.c' x.sqar
        refused 'x.sqar: b: no such member' sqar list --depth 1 x.sqar b
        misused depth sqar list --depth 0 x.sqar"#,
    );
}

#[test]
fn info_tells_where_the_bytes_go() {
    shell(
        r#"mkdir -p npm/p-1.0 npm/p-1.1; cp a.cpp npm/p-1.0; cp a.cpp npm/p-1.1; echo text > "$(printf 'n.\377')"
        sqar create x.sqar npm n.*; printf tail >> x.sqar; sqar info x.sqar > told
        grep -x 'members  *6  files: 3, folders: 3, links: 0' told; grep -x 'releases  *2' told
        grep "^archive  *$(size x.sqar) " told; grep '^reclaimable  *4 ' told
        grep " $((2 * $(size a.cpp)))  *2  .cpp$" told; grep ' 2  npm$' told; grep ' 1  \.\\xff$' told
        sqar info --json x.sqar | python3 -c 'if True:
            import json, os, sys
            info = json.load(sys.stdin)
            assert sum(info["parts"].values()) == info["bytes"] == os.path.getsize("x.sqar")
            assert (info["format"], info["members"], info["parts"]["unused"]) == (2, 6, 4)
            assert [it["name"] for it in info["top_folders"]] == ["npm", ""]
            assert [255] in [it.get("name_bytes") for it in info["suffixes"]]'
        misused 'every member' sqar info -g '*.c' x.sqar
        refused 'standard output: cannot write' sqar info x.sqar > /dev/full"#,
    );
}
