//! No file is lost, and no output is left half made.

use crate::shell::{METHODS, shell, shell_with_terminal};

/// Runs the script once for each method, whose options are in `$method`.
fn for_each_method(script: &str) {
    shell(&format!(
        "for method in {METHODS}; do (mkdir run; cp -r a.cpp original repo run; cd run
        {script}
        no_partial); rm -rf run; done"
    ));
}

#[test]
fn an_output_that_exists_is_replaced_only_by_force_and_never_on_a_prompt() {
    for_each_method(
        r#"echo old > a.cpp.sqz
        refused 'a.cpp.sqz: already exists' squeeze $method a.cpp <<< y; grep -qx old a.cpp.sqz
        squeeze $method --force a.cpp
        refused 'a.cpp: already exists' squeeze -d a.cpp.sqz <<< y
        ln -s nowhere dangling; refused 'already exists' squeeze $method -o dangling a.cpp"#,
    );
}

#[test]
fn a_forced_failure_leaves_the_old_output_and_the_source() {
    for_each_method(
        r#"squeeze $method < a.cpp | head -c 100 > a.cpp.sqz
        refused 'a.cpp.sqz: .*truncated' squeeze $method -d --force --rm a.cpp.sqz
        cmp a.cpp original; [ -e a.cpp.sqz ]"#,
    );
}

#[test]
fn the_input_is_never_the_output() {
    for_each_method(
        r#"ln -s a.cpp soft; ln a.cpp hard
        for name in a.cpp ./repo/../a.cpp soft hard; do
            refused 'is the input' squeeze $method --force -o $name a.cpp
        done
        refused 'is the input' squeeze $method --force -o a.cpp < a.cpp
        refused 'is the input' squeeze $method --stdout a.cpp >> a.cpp
        refused 'is the input' squeeze $method < a.cpp >> a.cpp
        cmp a.cpp original"#,
    );
}

#[test]
fn rm_removes_a_source_only_for_a_regular_output() {
    for_each_method(
        r#"squeeze $method --rm --stdout a.cpp > b.sqz
        squeeze $method --rm -o /dev/null a.cpp
        squeeze $method --rm -t b.sqz; squeeze --rm -l b.sqz; squeeze $method --rm -dc b.sqz
        squeeze $method --rm -k -o c.sqz a.cpp; [ -e b.sqz ]
        squeeze $method --rm a.cpp; [ ! -e a.cpp ]
        squeeze $method --rm -d a.cpp.sqz; [ ! -e a.cpp.sqz ]; cmp a.cpp original"#,
    );
}

#[test]
fn rm_leaves_a_source_that_changed_or_was_replaced() {
    shell(
        r#"for change in 'truncate -s 1M big' 'truncate -s 1M big; rm big; truncate -s 64G big'; do
            rm -f big big.sqz; truncate -s 64G big
            squeeze --rm big 2>err & await_partial
            eval "$change"
            status=0; wait $! || status=$?
            [ $status = 1 ]; grep -q 'big: not removed' err; [ -e big ]
        done
        ln -s a.cpp link; refused 'link: not removed' squeeze --rm link; cmp link original"#,
    );
}

#[test]
fn a_tree_is_replaced_and_restored_without_its_sheets() {
    shell(
        r#"cp $GOLDEN/good-full.freq repo/sheet; cp $GOLDEN/good-plain.freq repo/other.freq
        cd repo; squeeze -r --rm -f sheet .; [ "$(echo *)" = 'a.cpp.sqz other.freq sheet' ]
        squeeze -dr --rm -f sheet .; cmp a.cpp ../original
        refused 'is the sheet in use' squeeze --rm -f sheet sheet
        refused 'is the sheet in use' squeeze --force -f sheet -o sheet a.cpp
        cmp sheet $GOLDEN/good-full.freq"#,
    );
}

#[test]
fn c_as_with_gzip_writes_the_file_and_warns_even_when_quiet() {
    for_each_method(
        r#"squeeze $method -q -c a.cpp > out 2>err
        [ ! -s out ]; [ -s a.cpp.sqz ]; grep -q 'warning.*--stdout' err"#,
    );
}

#[test]
fn a_full_disk_is_refused_and_the_source_stays() {
    for_each_method(
        r#"refused '/dev/full: cannot write' squeeze $method --rm -o /dev/full a.cpp
        refused 'standard output: cannot write' squeeze $method --stdout a.cpp > /dev/full
        seq 100000 > long; squeeze $method -o other.sqz long
        limited() { refused "$1" sh -c "ulimit -f 8; exec squeeze $method $2"; }
        limited 'long.sqz: cannot write' '--rm long'
        limited 'other: cannot write' '--rm -d other.sqz'
        limited 'standard output: cannot write' '--stdout long > out'
        [ -e a.cpp ]; [ -e long ]; [ -e other.sqz ]; [ ! -e long.sqz ]; [ ! -e other ]"#,
    );
}

#[test]
fn a_named_pipe_is_written_to_and_left_as_it_is() {
    for_each_method(
        r#"mkfifo -m 622 pipe; cat pipe > got.sqz &
        squeeze $method --force --rm -o pipe a.cpp; wait
        [ "$(stat -c '%F %a' pipe)" = 'fifo 622' ]
        squeeze $method -dc got.sqz | cmp - a.cpp"#,
    );
}

#[test]
fn a_link_to_standard_output_is_written_through() {
    shell(
        r#"ln -s out link; squeeze --force -o link a.cpp > out; [ -L link ]
        squeeze -d < out | cmp - original"#,
    );
}

#[test]
fn a_signal_leaves_no_output() {
    for_each_method(
        r#"truncate -s 64G big
        for signal in INT:130 TERM:143 HUP:129 KILL:137; do
            no_partial; env --default-signal squeeze $method --rm big & await_partial
            kill -${signal%:*} $!; status=0; wait $! || status=$?
            [ $status = ${signal#*:} ]; [ -e big ]; [ ! -e big.sqz ]
        done
        rm $(partial)"#,
    );
}

#[test]
fn a_hangup_is_ignored_under_nohup() {
    shell(
        r#"truncate -s 64G big; nohup squeeze big & await_partial
        kill -HUP $!; truncate -s 0 big; wait $!; squeeze -t big.sqz"#,
    );
}

#[test]
fn a_private_file_stays_private_and_keeps_its_mode_and_time() {
    for_each_method(
        r#"umask 0; truncate -s 64G big; chmod 600 big
        squeeze $method big & await_partial
        mode=$(stat -c %a $(partial)); kill $!; wait; [ $mode = 600 ]
        for mode in 600 754 444; do
            chmod $mode a.cpp; touch -d '2001-02-03 04:05:06.7' a.cpp; before=$(stat -c '%a %y' a.cpp)
            squeeze $method --rm a.cpp; [ "$(stat -c '%a %y' a.cpp.sqz)" = "$before" ]
            squeeze $method --rm -d a.cpp.sqz; [ "$(stat -c '%a %y' a.cpp)" = "$before" ]
        done"#,
    );
}

#[test]
fn a_closed_pipe_is_a_quiet_end() {
    shell(&format!(
        r#"quiet() {{ {{ (set +x; exec "$@" 2>err); echo $? > status; }} | head -c 1
            grep -qx 0 status; [ ! -s err ]; rm status; }}
        seq 400000 > long
        for method in {METHODS}; do
            quiet squeeze $method --stdout long long
            squeeze $method --force long; quiet squeeze $method -dc long.sqz
        done
        quiet squeeze --explain long; quiet train repo"#
    ));
}

#[test]
fn compressed_data_goes_to_or_from_a_terminal_only_by_force() {
    let screen = shell_with_terminal(
        r#"refused 'standard output: is a terminal' squeeze < a.cpp > $TERMINAL
        refused 'is a terminal' squeeze -o $TERMINAL a.cpp
        for option in -d -t -l; do
            refused 'standard input: is a terminal' squeeze $option < $TERMINAL
        done
        echo text | squeeze | squeeze -d > $TERMINAL
        squeeze --force < a.cpp > $TERMINAL"#,
    );
    assert!(screen.starts_with("text\r\n\u{FFFD}SQ"), "{screen}");
}

#[test]
fn one_failure_among_many_files_does_not_stop_the_rest() {
    for_each_method(
        r#"refused 'missing: No such file' squeeze $method a.cpp missing original
        refused 'repo: is a folder' squeeze $method repo repo/a.cpp
        : > empty.sqz
        refused 'empty.sqz: .*empty' squeeze $method -d --force --rm a.cpp.sqz empty.sqz original.sqz
        [ "$(echo *.sqz)" = empty.sqz ]; [ -e repo/a.cpp.sqz ]"#,
    );
}

#[test]
fn a_walk_skips_links_special_files_and_what_is_done() {
    let sockets = tempfile::tempdir().unwrap();
    let socket = sockets.path().join("socket");
    let _listener = std::os::unix::net::UnixListener::bind(&socket).unwrap();
    shell(&format!(
        r#"cd repo; mkdir empty; mkfifo pipe ../input; ln -s . cycle; ln -s a.cpp link
        mv {} .; echo done > done.sqz
        # Standard input stays open and silent, so reading it would never end.
        squeeze -r --rm . <> ../input; squeeze -r empty <> ../input
        [ "$(echo *)" = 'a.cpp.sqz cycle done.sqz empty link pipe socket' ]"#,
        socket.display()
    ));
}

#[test]
fn a_walk_does_not_decompress_its_own_outputs() {
    shell(
        r#"squeeze < a.cpp > once; squeeze < once > twice; mkdir tree
        tee $(seq -f tree/%g.sqz.sqz 900) < twice > /dev/null
        squeeze -T1 -dr tree; [ $(ls tree | wc -l) = 1800 ]; cmp tree/7.sqz once"#,
    );
}

#[test]
fn odd_names_work_and_are_escaped_in_messages() {
    shell(
        r#"for name in 'a b' -dash 'new\nline' '\033[31mred' 'latin\351' 'ação'; do
            file=$(printf -- "$name"); cp original "./$file"
            squeeze --rm -- "$file" 2>>log; squeeze -l -- "$file.sqz" >>log
            squeeze -d -- "$file.sqz" 2>>log; cmp "./$file" original
            refused 'already exists' squeeze -- "$file"; cat err >>log
        done
        for shown in 'a b' 'new\nline' '\u{1b}[31mred' 'latin\xe9' 'ação'; do
            [ $(grep -cF "$shown" log) = 4 ]
        done
        absent -P '[\x1b\xe9]' log"#,
    );
}

/// A sheet in a pipe can be read only once, and few descriptors allow no leak.
#[test]
fn a_hundred_thousand_files_take_one_model_load() {
    shell(
        r#"mkdir many; seq -f many/%g 100000 | xargs touch; ulimit -n 32
        cat $GOLDEN/good-full.freq | squeeze -r -T4 -f /dev/stdin many 2>err
        grep -q '^100000 files: 0 -> ' err; [ $(ls many | grep -c sqz) = 100000 ]"#,
    );
}

#[test]
fn gzip_habits() {
    shell(
        r#"squeeze -k a.cpp; squeeze -dc a.cpp.sqz | cmp - a.cpp
        refused 'a.cpp: .*-f takes a sheet.*--force' squeeze -f a.cpp
        misused '-f takes a sheet.*--force' squeeze a.cpp -f
        squeeze - < a.cpp | squeeze -d - | cmp - a.cpp
        tar -I squeeze -cf t.sqz repo; rm -r repo; tar -I squeeze -xf t.sqz; cmp repo/a.cpp original"#,
    );
}
