//! Choosing a model, and finding a sheet by its ID.

use crate::shell::shell;

#[test]
fn train_compress_and_decompress() {
    shell(
        r#"train ./repo > cpp.freq 2>err; grep -q 'only key' err
        squeeze -c -f cpp.freq a.cpp 2>err; grep -q 'bytes.*a.cpp.sqz' err
        rm a.cpp; squeeze -d -f cpp.freq a.cpp.sqz; cmp a.cpp original"#,
    );
}

#[test]
fn the_model_goes_by_suffix_and_else_by_content() {
    shell(
        r#"chosen() { squeeze --stdout "$@" | squeeze -l | awk -F '[ :]+' 'NR == 2 { print $2 }'; }
        for pair in cc:cpp c:c py:python rs:rust go:go java:java js:js tsx:js CPP:cpp \
            cs:csharp php:php rb:ruby sh:shell sql:sql cmake:build html:html css:css svg:xml \
            json:json toml:yaml rst:markdown; do
            cp a.cpp file.${pair%:*}; [ $(chosen file.${pair%:*}) = ${pair#*:} ]
        done
        [ $(chosen < a.cpp) = cpp ]
        for kind in rust python json; do
            sed -n "/^@@@ $kind/,/^@@@ /{/^@@@/!p}" $PROJECT/tests/fixtures/kinds.txt > text
            [ $(chosen < text) = $kind ]; [ $(chosen text) = $kind ]
        done
        cp a.cpp Makefile; [ $(chosen Makefile) = build ]
        { echo '#!/bin/sh'; cat a.cpp; } > run; [ $(chosen run) = shell ]
        cp a.cpp a.h; [ $(chosen a.h) = cpp ]
        printf 'typedef struct ctx_st ctx;\nstatic inline int ctx_free(struct ctx_st *p) {\n' > b.h
        printf '\tif (p == NULL)\n\t\treturn -EINVAL;\n\tfree(p);\n\tgoto out;\n}\n' >> b.h
        [ $(chosen b.h) = c ]
        [ $(chosen -m go a.cpp) = go ]; refused 'cobol: no model' squeeze -m cobol a.cpp
        [ $(squeeze --models | grep -cE '^[a-z]+ +[0-9a-f]{8} +[0-9]+ +[0-9]+$') = 19 ]"#,
    );
}

#[test]
fn a_sheet_is_found_by_its_id_or_its_name() {
    shell(
        r#"full=$GOLDEN/good-full.freq; plain=$GOLDEN/good-plain.freq
        { squeeze -f $full < a.cpp; squeeze -f $plain < a.cpp; } > two.sqz
        refused 'needs the sheet' squeeze -t two.sqz
        squeeze -t -f $plain -f $full two.sqz
        mkdir -p sheets .local/share/squeeze; echo rubbish > sheets/broken.freq
        cp $full sheets/one.freq; cp $plain .local/share/squeeze/two.freq
        export SQUEEZE_MODELS=missing:sheets
        squeeze -t two.sqz
        { squeeze -m one < a.cpp; squeeze -m two < a.cpp; } | cmp - two.sqz"#,
    );
}
