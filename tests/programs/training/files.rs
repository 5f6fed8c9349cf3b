//! Which files `train` takes, and as which language.

use super::training;

#[test]
fn a_named_file_is_lexed_as_its_own_language_or_skipped() {
    training(
        r#"echo 'int a; // SECRET' | tee a.c > b.c; echo 'python_name = 1 # SECRET' > c.py
        echo 'a = 1; # SECRET' > d.pl; echo 'SECRET: 1' | tee e.yaml > notes.txt
        quick --min-count 1 --min-files 1 a.c b.c c.py d.pl e.yaml > sheet
        grep -q '^read 2 files.* as c;' summary; grep -q '^read 1 files.* as python' summary
        absent SECRET sheet; grep -q '2 of other kinds' summary
        train --plain --min-count 1 --lang c a.c c.py e.yaml notes.txt > sheet
        grep -q python_name sheet; absent SECRET sheet
        cp a.c code.txt; cp a.c code; quick --lang c code.txt > sheet
        quick --lang c a.c code > sheet; grep -q '^read 2 files' summary
        cat a.cpp | train --plain --lang cpp /dev/stdin > sheet; train --plain a.cpp | cmp - sheet"#,
    );
}

#[test]
fn translations_and_videos_are_not_typescript() {
    training(
        r#"for n in 1 2; do echo '<?xml version="1.0"?><TS>SECRET</TS>' > repo/$n.ts; done
        iconv -t UTF-16 repo/1.ts > repo/3.ts; printf 'G\0\0\0' | tee repo/4.ts > repo/5.ts
        quick repo > sheet; grep -q '^read 1 files.* as cpp' summary
        echo 'let a' > repo/a.ts; train --plain --min-count 1 --lang js repo repo/1.ts 2>summary > sheet
        grep -q '^read 1 files' summary; absent SECRET sheet"#,
    );
}

#[test]
fn rarer_suffixes_scripts_and_bare_headers_are_taken() {
    training(
        r#"for suffix in cppm ixx tcc cu ino C; do cp a.cpp repo/a.$suffix; done
        quick repo > sheet; grep -q '^read 7 files.* as cpp' summary
        mkdir bin; printf '#!/usr/bin/env python3\nimport os\n' > bin/tool
        quick bin > sheet; grep -q '^read 1 files.* as python' summary
        mkdir std; cp a.cpp std/vector; cp a.cpp std/a.inc; cp bin/tool std; touch std/README std/a.pl
        refused 'no source file' train --lang cpp std
        quick --lang cpp --include . std > sheet; grep -q '^read 1 files' summary
        quick --lang cpp --include 'vector|\.inc$' std > sheet; grep -q '^read 2 files' summary"#,
    );
}

#[test]
fn scripts_win_only_without_programs_and_data_never() {
    training(
        r#"for n in 1 2 3; do echo 'set(a)' > repo/$n.cmake; done; echo ls > repo/a.sh
        for n in 1 2 3 4; do echo '{"own_key": 1}' > repo/$n.json; done
        quick repo > sheet; grep -q '^read 1 files.* as cpp' summary
        rm repo/a.cpp; quick repo > sheet; grep -q '^read 3 files.* as build' summary
        rm repo/*.cmake repo/a.sh; refused 'no source file.*4 of other kinds' train repo
        train --plain --lang json repo 2>summary > sheet
        grep -q own_key sheet; grep -q 'text goes into the sheet' summary"#,
    );
}

/// Each count is that of `git ls-files --others --exclude-standard`.
#[test]
fn ignore_files_are_read_as_git_reads_them() {
    training(
        r#"mkdir -p above/tree; cd above; echo '[' > .gitignore; printf '{\n*.py\n' > .ignore
        for name in a b 1 '{a,b}' '[' - é; do echo 'a = 1' > "tree/$name.py"; done
        leaves() { printf "$2\n" > tree/.gitignore; train --plain tree 2>summary > sheet
            grep -q "^read $1 files" summary; absent warning summary; }
        leaves 7 '*.py{}'; leaves 6 '{a,b}.py'; leaves 7 '[.py'; leaves 6 '\\[.py'; leaves 7 'a.py\\'
        leaves 6 '[[:digit:]].py'; leaves 3 '[!a].py'; leaves 4 '[a\\-b].py'; leaves 5 '[a-c].py'
        leaves 6 '\357\273\277a.py\r'; leaves 6 '# \377\na.py'; leaves 6 'a.py  '; leaves 1 '*\n!b.py'
        leaves 6 'é.py'; leaves 7 'a.py/'; leaves 6 '/a.py'"#,
    );
}

#[test]
fn a_linked_folder_is_walked_by_the_nearest_rules() {
    training(
        r#"for folder in one two; do tree repo/$folder x; done; ln -s repo link
        echo '[12].cpp' > repo/.gitignore; echo '!1.cpp' > repo/one/.gitignore; echo 3.cpp > repo/.ignore
        for path in link link/ ./repo; do quick $path > sheet; grep -q '^read 4 files' summary; done"#,
    );
}

#[test]
fn an_ignore_file_that_cannot_be_read_is_refused() {
    training(
        r#"for make in 'ln -s /proc/self/mem' 'ln -s missing' mkdir mkfifo; do
            $make repo/.gitignore; refused 'repo/.gitignore: cannot read' train repo
            train --plain --no-ignore repo > sheet; rm -r repo/.gitignore
        done"#,
    );
}

#[test]
fn the_message_leads_with_a_nul_byte_if_that_is_the_cause() {
    training(
        r#"printf 'int a;\0' > repo/a.cpp
        for path in repo repo/a.cpp; do refused '^train: repo/a.cpp: has a NUL byte' train $path; done"#,
    );
}

#[test]
fn a_source_is_never_the_output() {
    training(
        r#"ln -s a.cpp link; ln a.cpp twin
        for output in a.cpp link twin; do refused 'a.cpp: is both' train --force -o $output a.cpp; done
        refused 'repo/a.cpp: is both' train --force -o repo/a.cpp repo
        refused 'a.cpp: is both' train a.cpp >> a.cpp
        cmp a.cpp original; cmp repo/a.cpp original
        quick --lang text repo > repo/out; cp repo/out first; grep -q '1 sheets' summary
        quick --lang text --force -o repo/out repo; cmp repo/out first"#,
    );
}
