//! What `add` and `add --sync` may drop, and what they must say of it.

/// `listed` takes the names of `x.sqar`.
fn shell(script: &str) {
    let listed = r#"listed() { sqar list ~/x.sqar > ~/list; [ "$(xargs < ~/list)" = "$1" ]; }"#;
    super::shell(&format!("{listed}\n{script}"));
}

#[test]
fn paths_that_share_a_folder_keep_each_others_members() {
    shell(
        r#"mkdir -p a/d b/d b/e; touch a/1 a/gone a/a.key a/d/a.key b/2 b/b.key b/d/b.key b/e/b.key
        sqar create --strip-components 1 old a b; rm a/gone
        for paths in 'a b' 'b a'; do
            cp old x.sqar; sqar add --sync -v --strip-components 1 -g '!*.key' x.sqar $paths > told
            prints 'dropped gone\n' grep dropped told; all='1 2 a.key b.key d/ d/a.key d/b.key e/ e/b.key'; listed "$all"
            mv b moved; refused 'b: No such file' sqar add -q --sync --strip-components 1 x.sqar $paths; listed "$all"
            ln -s moved b; sqar add --sync --strip-components 1 x.sqar $paths 2>err; listed "$all"
            grep -e --dereference err; rm b; mv moved b
        done
        sqar add --sync --strip-components 1 -g '!*.key' x.sqar a b/e/b.key; listed '1 a.key d/ d/a.key e/ e/b.key'
        mkdir -p in/a; touch in/a/inner; cd in; sqar create --force ../x.sqar a ../a/a.key
        sqar add --sync -g '!*.key' ../x.sqar a ../a; listed 'a/ a/1 a/a.key a/d/ a/inner'"#,
    );
}

#[test]
fn a_path_without_a_name_drops_nothing_from_elsewhere() {
    shell(
        r#"mkdir -p t/src t/here; touch t/src/gone t/src/kept; cd t/here; sqar create ../../old ..
        sqar add -C ../.. ../../old repo a.cpp; rm ../src/gone
        for path in .. ../ ../src/.. $PWD/..; do
            cp ../../old ../../x.sqar; sqar add -q --sync ../../x.sqar $path 2>~/err
            grep 'warning: .*a.cpp: kept' ~/err; listed './ a.cpp here/ repo/ repo/a.cpp src/ src/kept'
        done
        sqar create --force --prefix v ../../x.sqar ..; rm -r ../src
        sqar add --sync --prefix v ../../x.sqar ..; listed 'v/ v/here/'"#,
    );
}

#[test]
fn a_folder_that_has_become_a_link_is_warned_of() {
    shell(
        r#"mkdir -p t/src; touch t/src/a; sqar create old t; mv t/src moved; ln -s ../moved t/src
        for command in 'add --sync x.sqar t/src' 'add --sync x.sqar t' 'add x.sqar t'; do
            cp old x.sqar; sqar $command -q 2>err; [ $(wc -l < err) = 1 ]
            grep 'warning: .*t/src: .*members are dropped; --dereference' err; listed 't/ t/src'
        done
        sqar add -q --sync x.sqar t/src 2>err; grep 'warning: t/src: .*--dereference' err
        cp old x.sqar; sqar add -q --sync --dereference x.sqar t/src 2>err; [ ! -s err ]; listed 't/ t/src/ t/src/a'
        rm -r moved
        for rest in 'x.sqar t/src' '--dereference x.sqar t/src' '--dereference x.sqar t'; do
            status 1 sqar add --sync $rest 2>err; grep 't/src: No such file' err; listed 't/ t/src/ t/src/a'
        done"#,
    );
}

#[test]
fn a_file_and_a_folder_displace_each_other_aloud() {
    shell(
        r#"sqar create old a.cpp repo; mkdir new; touch new/repo; tar -C new -cf repo.tar repo
        warns() { text=$1; shift; cp old x.sqar; sqar add -q x.sqar "$@" 2>err; [ $(wc -l < err) = 1 ]; grep "warning: .*$text" err; }
        warns 'repo: this file takes the place of a folder' -C new repo; listed 'a.cpp repo'
        warns 'repo: this file takes the place of a folder' --from-tar repo.tar
        warns 'a.cpp: a folder takes the place' --prefix a.cpp/in repo original
        listed 'a.cpp/in/original a.cpp/in/repo/ a.cpp/in/repo/a.cpp repo/ repo/a.cpp'
        cp old x.sqar; sqar add -q x.sqar a.cpp repo original 2>err; [ ! -s err ]"#,
    );
}
