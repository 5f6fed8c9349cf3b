//! Sheets of several languages, languages without a model, and what is said of other files.

use super::training;

/// Runs a script in which `sources FOLDER SUFFIX COUNT LINE` makes files of that line and a few
/// names of their own, `mixed` has four languages, and `id` gives the model of a frame.
fn mixed(script: &str) {
    training(&format!(
        r#"sources() {{ mkdir -p $1; for n in $(seq $3); do
            for name in ledger_entry invoice_total customer_record$n; do echo "${{4//NAME/$name}}"; done > $1/$n.$2; done; }}
        sources mixed py 9 'def fetch_NAME(self, shard=None): return self.registry.lookup_NAME(shard) # SECRET'
        sources mixed go 7 'func (s *Depot) Load_NAME() error {{ if err := s.warm(); err != nil {{ return err }}; return nil }}'
        sources mixed java 5 '    public static final List<Voucher> NAME_CACHE = new ArrayList<>(Defaults.CAPACITY);'
        sources mixed js 4 'export const NAME = async (props) => {{ await props.dispatch(undefined); }};'
        id() {{ head -c 8 | tail -c 4 | od -An -tx4 | tr -d ' '; }}
        used() {{ squeeze -q --stdout "$@" > frame; id < frame; }}
        part() {{ awk -v name=$2 '$1 == name {{ print $2 }}' $1; }}
        {script}"#
    ));
}

#[test]
fn one_sheet_serves_four_languages_as_a_sheet_for_each_would() {
    mixed(
        r#"echo 'fn rare() {}' > mixed/a.rs; cp a.cpp mixed/build.sh; echo '# Notes' > mixed/a.md
        train mixed > all.freq 2>summary; absent SECRET all.freq
        [ "$(sed -n 1,5p all.freq | cut -d ' ' -f 1 | xargs)" = 'squeeze-sheet python go java js' ]
        grep -q "^sheet $(part all.freq python): 4 parts" summary
        grep -q 'passed over: 1 .md, 1 .rs, 1 .sh' summary
        for pair in python:py go:go java:java js:js; do
            language=${pair%:*}; file=mixed/1.${pair#*:}
            train -q --lang $language mixed > own.freq; cat own.freq >> parts
            squeeze --stdout -f all.freq $file > by-name 2>err; absent warning err
            squeeze --stdout -f own.freq $file | cmp - by-name
            squeeze -f all.freq < $file | cmp - by-name
            squeeze -d -f all.freq < by-name | cmp - $file
            [ $(size by-name) -lt $(squeeze --stdout $file | wc -c) ]
        done
        tail -n +6 all.freq | cmp - parts
        for file in a.rs a.md; do [ $(used -f all.freq mixed/$file) = $(part all.freq python) ]; done
        train --plain mixed 2>summary > plain; [ $(grep -c '^read' summary) = 1 ]"#,
    );
}

#[test]
fn comments_and_strings_do_not_choose_the_languages() {
    mixed(
        r#"echo 'fn rare() {} // a' > mixed/a.rs; quick mixed > one
        { printf 'fn rare() {} // '; seq -s ' ' 9000; } > mixed/a.rs; quick -T1 mixed | cmp - one
        quick --comments mixed > two; grep -q '^read 1 files.* as rust' summary"#,
    );
}

#[test]
fn headers_go_with_the_language_that_has_the_sources() {
    mixed(
        r#"sources c c 2 'int NAME(void);'; sources c h 9 'struct NAME *NAME_new(void);'
        quick c > sheet; quick --lang c c | cmp - sheet
        sources c cpp 3 'int NAME(void);'; quick c > sheet
        grep -q '^read 12 files.* as cpp' summary; grep -q '^read 11 files.* as c;' summary"#,
    );
}

#[test]
fn kotlin_swift_and_lua_are_learnt_beside_a_little_of_another_language() {
    mixed(
        r#"sources kotlin kt 25 'override fun NAME(): Int = when (val it = items) { else -> 0 }'
        sources swift swift 25 'guard let NAME = self.layer else { return }'
        sources lua lua 25 'local function NAME(self) return self.items end'
        for language in kotlin swift lua; do
            echo 'class A {}' > $language/A.java; echo 'int a;' > $language/a.c
            train $language > sheet 2>summary; grep -qE "^read 25 files.* as $language; base: [a-z]+$" summary
            absent 'base: none' summary; grep -q '^squeeze-sheet 1 ' sheet
            file=$(echo $language/1.*); squeeze --stdout -f sheet $file > frame 2>err; absent warning err
            [ $(size frame) -lt $(squeeze --stdout $file | wc -c) ]
        done
        cp lua/*.lua kotlin/*.kt mixed; quick mixed > sheet
        [ $(used -f sheet < lua/1.lua) = $(part sheet lua) ]; [ $(used -f sheet < mixed/1.go) = $(part sheet go) ]"#,
    );
}

#[test]
fn source_that_no_lexer_knows_is_a_warning_with_a_command_that_works() {
    mixed(
        r#"sources repo hs 40 'NAME :: Maybe Int -> Either String Int'; seq 99999 > repo/data.csv
        quick -q repo > sheet; [ $(wc -l < summary) = 1 ]
        grep -q 'warning: most of the source .*(\.hs).*comments and strings into the sheet' summary
        eval "$(cut -d '`' -f 2 summary)" > sheet 2>summary; grep -q '^read 40 files' summary; absent warning summary
        rm repo/a.cpp; refused 'no source file.*--lang text --include' train repo
        cp repo/1.hs repo/data.csv mixed; quick -q mixed > sheet; [ ! -s summary ]"#,
    );
}

#[test]
fn files_that_a_sheet_was_not_made_for_are_named_once_and_may_fall_back() {
    mixed(
        r#"train -q --lang python mixed > one.freq; quick mixed > all.freq; cp a.cpp b.cpp
        for sheet in one.freq all.freq; do
            squeeze --stdout -f $sheet mixed/1.py a.cpp b.cpp > frames 2>err
            [ $(grep -c warning err) = 1 ]; grep -q "warning: $sheet was not made for cpp files such as a.cpp; --fallback" err
            [ $(used -f $sheet a.cpp) = $(used -f $sheet mixed/1.py) ]
            squeeze --stdout --fallback -f $sheet mixed/1.py a.cpp > frames 2>err; absent warning err
            { squeeze --stdout -f $sheet mixed/1.py; squeeze --stdout a.cpp; } | cmp - frames
        done
        refused 'fallback needs a full sheet' squeeze --fallback -f $GOLDEN/good-plain.freq a.cpp"#,
    );
}

#[test]
fn a_base_serves_its_own_languages() {
    mixed(
        r#"sources old py 4 'quixotic_zebra(NAME)'; sources old go 4 'jovial_walrus(NAME)'
        quick old | gzip > old.freq.gz; train --base old.freq.gz mixed > sheet 2>summary
        [ $(grep -c 'base: old.freq.gz' summary) = 2 ]; grep -q 'as java; base: java' summary
        train -q --lang go --base old.freq.gz mixed > sheet; grep -q jovial sheet; absent xotic sheet"#,
    );
}

#[test]
fn a_packed_sheet_is_the_model_of_its_text_within_the_same_limits() {
    mixed(
        r#"mkdir sheets
        for sheet in good-full good-parts; do
            cp $GOLDEN/$sheet.freq own.freq; squeeze -f own.freq < a.cpp > wanted
            squeeze --force own.freq; { head -n 9 own.freq | gzip; tail -n +10 own.freq | gzip; } > own.freq.gz
            for packed in own.freq.sqz own.freq.gz; do
                squeeze -f $packed < a.cpp | cmp - wanted; squeeze -d -f <(cat $packed) < wanted | cmp - a.cpp
                cp $packed sheets; SQUEEZE_MODELS=sheets squeeze -t wanted
                SQUEEZE_MODELS=sheets squeeze -m own < a.cpp | cmp - wanted; rm sheets/*
                head -c -1 $packed > cut.freq; refused 'cut.freq: .*\(truncated\|cut short\)' squeeze -f cut.freq a.cpp
            done
        done
        for packer in 'gzip -1' 'squeeze -1'; do
            head -c 65M /dev/zero | $packer > huge.freq; refused 'huge.freq: too large for a sheet' squeeze -f huge.freq a.cpp
        done"#,
    );
}

#[test]
fn a_sheet_of_parts_may_be_saved_in_any_way_but_not_cut_or_joined() {
    mixed(
        r#"quick mixed > all.freq; squeeze --stdout -f all.freq mixed/1.* > wanted
        sed 's/$/\r/' all.freq > crlf; iconv -t UTF-16 crlf > wide; tr '\n' '\r' < all.freq > cr
        # Two lengths that are wrong, and add up as before.
        awk 'NR == 2 { $3 += 1 } NR == 3 { $3 -= 1 } 1' all.freq > edited
        for sheet in crlf wide cr edited; do
            squeeze --stdout -f $sheet mixed/1.* | cmp - wanted; squeeze -t -f $sheet wanted
        done
        for lines in 1 3 5 $(grep -n '^end' all.freq | sed '$d' | cut -d : -f 1) -1; do
            head -n $lines all.freq > cut.freq; refused 'cut.freq: .*cut short' squeeze -f cut.freq mixed/1.py
        done
        for other in all.freq $GOLDEN/good-full.freq $GOLDEN/good-plain.freq; do
            cat all.freq $other > two.freq; refused 'two.freq: not a valid' squeeze -f two.freq mixed/1.py
            cat $other all.freq > two.freq; refused 'two.freq: not a valid' squeeze -f two.freq mixed/1.py
        done
        line=$(grep -n '^copies' all.freq | tail -n 1 | cut -d : -f 1); sed "${line}s/copies/copier/" all.freq > bad.freq
        refused "bad.freq: .*line $line:" squeeze -f bad.freq mixed/1.js; [ ! -e mixed/1.js.sqz ]
        refused "bad.freq: .*line $line:" squeeze -t -f bad.freq wanted
        refused "but was given $(part all.freq python), $(part all.freq go)" squeeze -t -f all.freq $GOLDEN/good-plain.sqz"#,
    );
}

#[test]
fn an_archive_stores_each_part_that_it_uses_once() {
    mixed(
        r#"train -q mixed > all.freq; part_bytes=$(train -q --lang java mixed | gzip | wc -c)
        has() { [ $(( ($(size $1) + part_bytes / 2) / part_bytes )) = $2 ]; sqar test $1; }
        mkdir first; cp mixed/*.py mixed/*.go first
        sqar create -f all.freq a.sqar first; has a.sqar 2
        cp mixed/*.java first; echo 'def fetch_ledger_entry(self, shard=None): pass' > first/new.py
        sqar add -f all.freq a.sqar first/*.java first/new.py; has a.sqar 3
        sqar repack a.sqar; has a.sqar 3; sqar cat a.sqar first/1.go | cmp - mixed/1.go
        sqar create --ultra -f all.freq ultra.sqar first; sqar cat ultra.sqar first/1.go | cmp - mixed/1.go"#,
    );
}
