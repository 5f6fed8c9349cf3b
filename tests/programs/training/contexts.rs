//! `train --ultra`, and the sheets with counted contexts that it writes.

use crate::shell::shell;

/// Runs a script with the frozen Rust sources of the size tests in `src`.
fn with_sources(script: &str) {
    shell(&format!("tar -xf $PROJECT/tests/sizes/sources.tar src\n{script}"));
}

#[test]
fn a_sheet_with_contexts_serves_every_level_and_is_smallest_at_ultra() {
    with_sources(
        r#"mv src/frame/decompress.rs held.rs
        train -T1 --ultra src > ultra.freq 2> summary; train -q src > usual.freq
        grep -q 'counted contexts [0-9a-f]\{8\}, for rust' summary
        grep -q 'at --ultra: [0-9.]*%, the base [0-9.]*%' summary
        train -q -T3 --ultra src | cmp - ultra.freq
        [ $(size ultra.freq) -le 8000000 ]
        for level in 1 3 9; do
            squeeze -$level -f usual.freq < held.rs > usual.sqz
            squeeze -$level -f ultra.freq < held.rs | cmp - usual.sqz
        done
        squeeze --ultra -f ultra.freq < held.rs > own.sqz; squeeze --ultra -m rust < held.rs > built-in.sqz
        [ $((100 * $(size own.sqz))) -lt $((95 * $(size built-in.sqz))) ]
        squeeze -l own.sqz > listed; grep -q '^counted ' listed
        squeeze -d -f ultra.freq < own.sqz | cmp - held.rs
        refused 'own.sqz: needs the counted contexts [0-9a-f]\{8\}, .*train --ultra' squeeze -t -f usual.freq own.sqz
        squeeze -t -f usual.freq -f ultra.freq own.sqz
        mkdir models; cp usual.freq models/a.freq; gzip < ultra.freq > models/b.freq.gz; cp usual.freq models/c.freq
        SQUEEZE_MODELS=models squeeze -t own.sqz

        # As a base, it passes on its general table.
        train -q --ultra --base ultra.freq held.rs > next.freq
        [ "$(grep -m1 '^table' next.freq)" = "$(grep -m1 '^table' ultra.freq)" ]
        # An archive stores it without its contexts.
        sqar create -q -f ultra.freq one.sqar src; sqar create -q -f usual.freq other.sqar src
        cmp one.sqar other.sqar"#,
    );
}

#[test]
fn comments_and_strings_have_no_effect_unless_they_are_asked_for() {
    shell(
        r#"tree() { mkdir $1; for n in 1 2 3 4; do
            { echo "auto own_name_$n = \"$2\"; // $3"; echo "/* $3 $2 */"; cat a.cpp; } > $1/$n.cpp; done; }
        tree one 'a secret' 'first remark'; tree other 'quite another text' 'and more of it {'
        counts() { train -q --ultra --base none "$@" | sed -n 1p | cut -d ' ' -f 6; }
        train -q --ultra --base none one > one.freq; train -q --ultra --base none other | cmp - one.freq
        [ $(counts one --comments) != $(counts other --comments) ]
        [ $(counts one --strings) != $(counts other --strings) ]"#,
    );
}

#[test]
fn a_sheet_keeps_within_its_size_also_with_several_languages() {
    with_sources(
        r#"tar -xf $PROJECT/tests/sizes/sources.tar -C src benches; rm -r src/methods src/archive
        train -q --ultra --max-size 600K src > small.freq
        [ $(size small.freq) -le 614400 ]; [ $(grep -c '^squeeze-sheet 3' small.freq) = 2 ]
        for file in src/frame/compress.rs src/benches/programs/scale.py; do
            cp $file .; name=${file##*/}
            squeeze -q --ultra -f small.freq $name; squeeze -l $name.sqz > listed; grep -q '^counted ' listed
            squeeze -d -f small.freq < $name.sqz | cmp - $file
        done
        refused 'too small for 2 languages' train --ultra --max-size 200K src
        misused 'expected 200000 to' train --ultra --max-size 1K src
        misused ultra train --max-size 1M src
        misused plain train --ultra --plain src"#,
    );
}

#[test]
fn the_program_refuses_a_cut_sheet_at_any_level_and_damaged_counts_when_it_needs_them() {
    shell(
        r#"cp $GOLDEN/good-counted.freq whole.freq; squeeze --ultra -f whole.freq < a.cpp > a.sqz
        head -c -100 whole.freq > cut.freq; cat whole.freq whole.freq > twice.freq
        for level in -3 --ultra; do
            refused 'cut.freq: .*cut short' squeeze $level -f cut.freq a.cpp
            refused 'twice.freq: .*more follows' squeeze $level -f twice.freq a.cpp
        done
        sed 's/$/\r/' whole.freq > crlf.freq; squeeze -d -f crlf.freq < a.sqz | cmp - a.cpp
        cp $GOLDEN/bad-counted-changed.freq changed.freq
        refused 'changed.freq: .*contexts are damaged' squeeze -t -f changed.freq a.sqz
        refused 'changed.freq: .*contexts are damaged' squeeze --ultra -f changed.freq a.cpp"#,
    );
}
