//! Compressed data and sheets that are not what they should be.

use crate::shell::{METHODS, shell};

#[test]
fn every_method_works_through_pipes() {
    shell(&format!(
        r#"cat a.cpp a.cpp > twice
        for method in {METHODS}; do
            squeeze $method --stdout a.cpp original > both.sqz
            squeeze $method -x < both.sqz | cmp - twice
        done"#
    ));
}

#[test]
fn a_pipe_gets_only_the_blocks_that_passed() {
    shell(&format!(
        r#"seq 1200000 > long
        for method in {METHODS}; do
            squeeze $method --force long
            printf XXXX | dd of=long.sqz bs=1 seek=$(($(size long.sqz) - 99)) conv=notrunc
            refused 'long.sqz: the data is damaged' squeeze $method -dc long.sqz > out
            head -c 8M long | cmp - out
            refused 'long.sqz: the data is damaged' squeeze $method -d -o new long.sqz; [ ! -e new ]
        done"#
    ));
}

#[test]
fn what_must_be_refused_leaves_no_output() {
    shell(
        r#"for file in $GOLDEN/bad-*.sqz $GOLDEN/unsupported-*.sqz; do
            refused "$(basename $file): " squeeze -d -f $GOLDEN/good-full.freq -o out $file
            [ ! -e out ]
        done
        for sheet in $GOLDEN/bad-*.freq $GOLDEN/unsupported-*.freq a.cpp $GOLDEN/good-words.sqz; do
            # Only --ultra reads a sheet's counted contexts.
            case $sheet in *-counted-*) level=--ultra;; *) level=-3;; esac
            refused "$(basename $sheet): .*line [0-9]" squeeze $level -f $sheet original
            [ ! -e original.sqz ]
        done
        gzip < a.cpp > b.sqz; refused 'b.sqz: .*gzip data' squeeze -d b.sqz
        refused '/dev/zero: too large for a sheet' squeeze -f /dev/zero a.cpp"#,
    );
}

#[test]
fn a_wrong_sheet_is_refused_before_its_frame_is_written() {
    shell(
        r#"id() { squeeze -f $1 < a.cpp | squeeze -l | awk 'NR == 2 { print $2 }'; }
        full=$GOLDEN/good-full.freq; plain=$GOLDEN/good-plain.freq
        { squeeze < a.cpp; squeeze -f $full < a.cpp; } > two.sqz
        refused "two.sqz: .*$(id $full).*given $(id $plain)" squeeze -dc -f $plain two.sqz > out
        cmp out a.cpp
        refused "two.sqz: .*$(id $full).*none was given" squeeze -d two.sqz; [ ! -e two ]"#,
    );
}

#[test]
fn max_size_stops_an_endless_stream() {
    shell(
        r#"head -c 1M /dev/zero | squeeze > zeros.sqz
        while cat zeros.sqz; do :; done | refused 'size limit of 3145728' squeeze -d --max-size 3M > out
        [ $(size out) = 3145728 ]
        refused 'zeros.sqz: .*size limit' squeeze -d --max-size 1048575 zeros.sqz; [ ! -e zeros ]
        squeeze -d --max-size 1M zeros.sqz"#,
    );
}

#[test]
fn input_unlike_the_model_is_about_as_small_as_with_gzip() {
    shell(
        r#"cp $PROJECT/LICENSE-APACHE prose; cp $(command -v gzip) executable
        seq 3000 | awk '{ printf "{\"id\":%d,\"score\":%.3f},", $1, sin($1) }' > json
        sed 's/[a-h]/д/g; s/[i-p]/語/g; s/[q-z]/ω/g' prose > script
        iconv -t UTF-16 prose > wide; seq 90000 > numbers; head -c 500K /dev/zero > zeros
        tail -c 300 numbers > few; head -c 1000 executable > short
        seq 1400 | LC_ALL=C awk '{ n = int(1e4 * (1 + sin($1 * $1))) % 150
            printf "%c%c%c", 225 + n % 12, 128 + n * 7 % 64, 128 + n * 11 % 64 }' > signs
        for file in prose executable json script wide numbers zeros few short signs; do
            for model in "-m cpp" "-m go -1" "-f $GOLDEN/good-full.freq"; do
                size=$(squeeze $model < $file | wc -c)
                [ $size -le $(($(gzip -6 < $file | wc -c) * 105 / 100 + 24)) ]
            done
        done"#,
    );
}
