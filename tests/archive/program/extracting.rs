//! `extract`, on archives and folders that are hostile or damaged too.

use squeeze::archive::{Attributes, Time};

use super::shell;
use crate::common::{Writer, finish, writer};

/// Runs a script that has this archive as `x.sqar`.
fn shell_with(fill: impl FnOnce(&mut Writer) -> squeeze::Result<()>, script: &str) {
    let (mut writer, file) = (writer(), tempfile::NamedTempFile::new().unwrap());
    fill(&mut writer).unwrap();
    std::fs::write(&file, finish(writer, &[])).unwrap();
    shell(&format!("cp '{}' x.sqar\n{script}", file.path().display()));
}

#[test]
fn nothing_is_written_outside_the_folder() {
    let fill = |writer: &mut Writer| {
        writer.add_link("link", Attributes::FOLDER, "../repo")?;
        writer.add_link("early", Attributes::FOLDER, "../repo")?;
        writer.add_link("twice", Attributes::FOLDER, "../repo")?;
        writer.add_folder("link/folder", Attributes::FOLDER)?;
        writer.add_folder("twice/.", Attributes::new(0, Time::default()))?;
        writer.add_link("link/link", Attributes::FOLDER, "x")?;
        let names = ["../x", "a/../../x", "/rooted", "link/x", "/early/a.cpp", "/", "fine"];
        names.into_iter().try_for_each(|name| writer.add(name, Attributes::FILE, b"text"))
    };
    shell_with(
        fill,
        r#"describe repo > before
        for force in '' --force; do
            status 1 sqar extract $force -C in x.sqar 2>err
            grep '\.\./x: not unpacked: its name leads out' err; grep 'in/link/x: .*it is a link' err
            describe repo | diff before -; [ ! -e x ]; [ ! -e /rooted ]
            prints texttext cat in/fine in/rooted
        done
        status 1 sqar extract --to-tar x.tar x.sqar; tar -tf x.tar | absent -e '\.\.' -e '^/'"#,
    );
}

#[test]
fn a_link_that_is_in_the_folder_is_never_followed() {
    shell(
        r#"mkdir -p t/sub in/t; echo new | tee t/sub/a.cpp t/file t/device
        sqar create x.sqar t; sqar create bare.sqar t/sub/a.cpp
        ln -s ../../repo in/t/sub; ln -s ../../a.cpp in/t/file; ln -s /dev/full in/t/device
        refused 'in/t/sub: it is a link' sqar extract --force -C in bare.sqar
        status 1 sqar extract -C in x.sqar; [ -L in/t/sub ]; [ -L in/t/file ]
        sqar extract --force -C in x.sqar; same_trees t in/t
        cmp a.cpp original; cmp repo/a.cpp original"#,
    );
}

#[test]
fn no_set_id_bit_is_restored() {
    let fill = |writer: &mut Writer| {
        writer.add("file", Attributes::new(0o7755, Time::default()), b"")?;
        writer.add_folder("folder", Attributes::new(0o7755, Time::default()))
    };
    shell_with(fill, r"sqar extract x.sqar; prints '755\n1755\n' stat -c %a file folder");
}

#[test]
fn a_member_that_exists_is_refused_unless_forced() {
    shell(
        r#"echo b > repo/b; ln -s b repo/link; sqar create x.sqar repo
        echo mine > repo/a.cpp; rm repo/b repo/link
        refused 'repo/a.cpp: already exists' sqar extract x.sqar; prints 'mine\nb\n' cat repo/a.cpp repo/link
        ln -sf a.cpp repo/link; refused 'repo/link: already exists' sqar extract x.sqar repo/link
        sqar extract --force x.sqar; cmp repo/a.cpp original; prints 'b\n' readlink repo/link
        refused 'a.cpp: already exists' sqar extract --to-tar a.cpp x.sqar
        refused 'also the input' sqar extract --force --to-tar x.sqar x.sqar"#,
    );
}

#[test]
fn names_choose_members_and_folders() {
    shell(
        r#"mkdir -p t/a/b t/ab; touch t/a/b/c t/a/d t/ab/e t/f; sqar create x.sqar t
        refused 'x.sqar: t/g: no such member' sqar extract -C in x.sqar t/a/d t/g ./t/a/ t/f t/f
        prints 'in/t/a/b/c\nin/t/a/d\nin/t/f\n' sh -c 'find in -type f | sort'
        prints 't/a/b/\nt/a/b/c\nt/f\n' sqar list x.sqar t/f t/a/b
        prints 't/ab/e\n' sqar list --include 'e$' x.sqar"#,
    );
}

#[test]
fn a_damaged_block_loses_only_its_members() {
    shell(
        r#"noisy_tree t; sqar create x.sqar t; flip x.sqar $(($(size x.sqar) / 2))
        status 1 sqar test x.sqar 2>err; grep -o 't/[0-9]*' err > lost
        [ $(wc -l < lost) -ge 3 ]; [ $(wc -l < lost) -le 7 ]
        status 1 sqar extract -C in x.sqar 2>err; grep -o 't/[0-9]*' err | diff lost -
        status 2 sqar grep -c '' x.sqar 2>err; grep -o 't/[0-9]*' err | diff lost -
        refused 'checksum' sqar cat x.sqar $(head -1 lost)
        status 1 sqar extract --to-tar x.tar x.sqar; mkdir tar; tar -C tar -xf x.tar
        xargs rm < lost; diff -r t in/t; diff -r t tar/t"#,
    );
}

#[test]
fn a_size_limit_is_checked_before_anything_is_written() {
    shell(
        r#"truncate -s 3M zeros; cp zeros twin; sqar create x.sqar zeros twin
        refused 'size limit' sqar extract --max-size 5M -C in x.sqar; [ ! -e in ]
        refused 'size limit' sqar cat --max-size 5M x.sqar zeros twin > out; [ ! -s out ]
        refused 'size limit' sqar test --max-size 5M x.sqar
        fails 2 'size limit' sqar grep --max-size 5M a x.sqar
        sqar extract --max-size 5M -C in x.sqar twin; cmp twin in/twin
        (ulimit -f 100; refused 'in/zeros: cannot write' sqar extract -C in x.sqar zeros); [ ! -e in/zeros ]"#,
    );
}

#[test]
fn folders_keep_their_attributes_among_more_members_than_one_round_takes() {
    let fill = |writer: &mut Writer| {
        let attributes = Attributes::new(0o550, Time::new(7, 0));
        ["a", "a/b", "a/c"].into_iter().try_for_each(|name| writer.add_folder(name, attributes))?;
        // These are refused, which is quicker than to write them.
        let refused = (0..66_000).map(|number| format!("a/b/m/../{number}"));
        let mut names = refused.chain(["a/b/a", "a/b/z", "a/c/a"].map(String::from));
        names.try_for_each(|name| writer.add(name, Attributes::FILE, b""))
    };
    shell_with(
        fill,
        r#"trap 'chmod -R u+w .' EXIT; status 1 sqar extract x.sqar 2>/dev/null
        ls a/b/a a/b/z a/c/a; prints '550 7\n550 7\n550 7\n' stat -c '%a %Y' a a/b a/c"#,
    );
}

/// Makes `as_user` run sqar without root's rights.
const AS_USER: &str = r#"drop_rights; cp "$(command -v sqar)" .; chmod 755 sqar; trap 'chmod -R u+rwx .' EXIT
as_user() { $unprivileged ./sqar "$@"; }
"#;

#[test]
fn the_umask_guards_against_modes_that_others_may_write() {
    let fill = |writer: &mut Writer| {
        writer.add_folder("d", Attributes::new(0o666, Time::default()))?;
        writer.add("d/a", Attributes::new(0o666, Time::default()), b"")?;
        writer.add("d/b", Attributes::new(0o777, Time::default()), b"")
    };
    let script = r#"modes() { wanted=$1; mask=$2; shift 2; rm -rf o; (umask $mask; "$@" -C o x.sqar)
            [ "$(stat -c %a o/d o/d/a o/d/b | xargs)" = "$wanted" ]; }
        modes '755 644 755' 022 as_user extract; modes '775 664 775' 002 as_user extract
        modes '755 644 755' 077 as_user extract; modes '700 600 700' 077 as_user extract --no-same-permissions
        if [ $(id -u) = 0 ]; then modes '777 666 777' 022 sqar extract; fi
        as_user extract -p -C exact x.sqar; prints '666\n' stat -c %a exact/d
        chmod u+x exact/d; prints '666\n777\n' stat -c %a exact/d/a exact/d/b"#;
    shell_with(fill, &format!("{AS_USER}{script}"));
}

#[test]
fn a_read_only_folder_is_written_into_and_a_shared_one_stays_shared() {
    shell(&format!(
        r#"{AS_USER} mkdir -p t/locked; echo new > t/locked/a; chmod 555 t/locked t; sqar create x.sqar t
        sqar create -C t dot.sqar .; chmod a+r *.sqar; as_user extract -C o x.sqar; echo old > o/t/locked/a
        as_user extract --force -C o x.sqar; same_trees t o/t
        as_user extract --force -C o x.sqar t/locked/a; prints '555\n555\n' stat -c %a o/t o/t/locked
        as_user extract -C dot dot.sqar; as_user extract --force -C dot dot.sqar; diff -r t dot
        mkdir -m 2775 shared; sqar extract -C shared x.sqar; prints '2555\n2555\n' stat -c %a shared/t shared/t/locked"#
    ));
}

#[test]
fn an_extract_that_was_stopped_is_resumed() {
    shell(
        r#"mkdir -p t/a t/z; chmod 750 t/a; echo 1 > t/a/1; ln -s 1 t/a/link; sqar create -C t x.sqar .
        # With more names than a pipe holds, it waits there until it is killed.
        (cd t/z; seq -f %0200g 600 | xargs mkdir); sqar add -C t x.sqar .; mkfifo pipe
        sqar extract -v -C o x.sqar > pipe & exec 3< pipe
        until [ -d o/z ]; do sleep 0.01; done; kill -KILL $!; status 137 wait $!
        prints '700\n' stat -c %a o/a; status 1 sqar extract -C o x.sqar ./a/link
        sqar extract --skip-existing -C o x.sqar; same_trees t o
        echo mine > o/a/1; chmod 700 o; chmod 711 o/a; sqar extract --skip-existing -C o x.sqar
        prints 'mine\n' cat o/a/1; prints '700\n711\n' stat -c %a o o/a"#,
    );
}

#[test]
fn leading_parts_of_names_may_be_stripped() {
    shell(
        r#"mkdir -p v1/d v2/d; echo 1 | tee v1/d/a v1/b; echo 2 > v2/d/a; sqar create x.sqar v1 v2 a.cpp
        sqar extract --strip-components 1 -C o x.sqar v1 a.cpp; diff -r v1 o
        refused 'both/d/a: already exists' sqar extract --strip-components 1 -C both x.sqar; prints '1\n' cat both/d/a
        sqar extract --force --strip-components 1 -C both x.sqar; prints '2\n' cat both/d/a
        sqar extract --strip-components 1 --to-tar x.tar x.sqar v1; prints 'b\nd/\nd/a\n' tar -tf x.tar"#,
    );
}

#[test]
fn a_tar_that_lacks_members_fails_its_reader_and_replaces_nothing() {
    shell(
        r#"noisy_tree t; sqar create x.sqar t; flip x.sqar $(($(size x.sqar) / 2))
        status 1 sqar extract --to-tar - x.sqar > x.tar; status 2 tar -tf x.tar > list; grep t/49 list
        refused 'cut short' sqar create --allow-missing-end --from-tar x.tar y.sqar
        status 1 sqar extract --force --to-tar a.cpp x.sqar; cmp a.cpp original"#,
    );
}

#[test]
fn a_tar_is_in_the_form_that_its_name_promises() {
    shell(
        r#"sqar create x.sqar repo
        for name in a.tar.gz a.TGZ a.crate; do
            sqar extract --to-tar $name x.sqar; gzip -dc < $name > x.tar; prints 'repo/\nrepo/a.cpp\n' tar -tf x.tar
        done
        refused 'a.tar.xz: .*--to-tar - ARCHIVE | xz' sqar extract --to-tar a.tar.xz x.sqar
        refused '| zstd' sqar extract --to-tar a.tzst x.sqar; [ ! -e a.tar.xz ]
        for name in a.zip a.whl a.JAR a.nupkg a.sqar; do
            refused "$name: a tar is written only" sqar extract --to-tar $name x.sqar; [ ! -e $name ]
        done"#,
    );
}

#[test]
fn runs_of_zeros_become_holes() {
    shell(
        r#"mkdir t; truncate -s 64M t/first; echo line >> t/first; echo line > t/last; truncate -s 3000001 t/last
        for gap in 1 4095 4096 8193 300000; do cat a.cpp; head -c $gap /dev/zero; done > t/mixed
        sqar create -1 x.sqar t; sqar extract -C o x.sqar; same_trees t o/t
        granted 'files with holes' [ $(stat -c %b t/first) -lt 1000 ] || exit 0
        [ $(stat -c %b o/t/first) -lt 1000 ]; [ $(stat -c %b o/t/last) -lt 1000 ]"#,
    );
}
