//! Too few threads, too little memory or time, and no `/proc`.

use super::faults::library_that_hides_proc;
use crate::shell::{folder, has, run_in, shell};

#[test]
fn no_thread_is_needed_to_work_or_to_clean_up() {
    shell(
        r#"seq 700000 > long; cp long twin; truncate -s 64G big; drop_rights
        alone="$unprivileged prlimit --nproc=1"
        if $alone sh -c ': & wait'; then exit 9; fi
        $alone ./program -T4 --rm long a.cpp; $alone ./program -T4 -d long.sqz a.cpp.sqz
        cmp long twin; cmp a.cpp original
        $alone ./program -T4 big & await_partial
        kill $!; status=0; wait $! || status=$?; [ $status = 143 ]"#,
    );
}

/// The limit rises from the least with which the program starts, until the work fits.
#[test]
fn short_memory_is_refused_and_leaves_nothing() {
    shell(
        r#"seq 1000000 > long; cp long twin; squeeze -o packed long; ulimit -c 0
        limited() { prlimit --as=$((limit << 20)) squeeze "$@"; }
        for least in $(seq 4 500); do limit=$least; if limited --version; then break; fi; done
        for work in 'long -1' 'long --method=words' 'packed -d'; do
            limit=$((least + 1)); refusals=0
            until (set +x; limited -T8 -o out $work 2>err); do
                [ $? = 1 ]; grep -qx "squeeze: ${work% *}: out of memory; stopped here" err
                [ $(wc -l < err) = 1 ]; no_partial; [ ! -e out ]
                refusals=$((refusals + 1)); limit=$((limit + refusals))
            done
            [ $refusals -gt 0 ]; cmp out twin || squeeze -dc out | cmp - twin; rm out
        done
        (ulimit -v 60000; exec squeeze -9 --rm long) || { [ $? = 1 ] && cmp long twin; }"#,
    );
}

#[test]
fn every_signal_that_can_be_caught_leaves_nothing() {
    shell(
        r#"truncate -s 64G big other; ulimit -c 0
        for signal in QUIT XCPU ALRM USR1 USR2 ABRT; do
            env --default-signal squeeze -T2 --rm big other & await_partial
            kill -$signal $!; status=0; wait $! || status=$?
            [ $(kill -l $status) = $signal ]; no_partial
        done
        status=0; prlimit --cpu=1:600 squeeze big || status=$?; [ $(kill -l $status) = XCPU ]
        [ -e big ]; [ -z "$(find . -name '*.sqz')" ]"#,
    );
}

#[test]
fn a_signal_among_many_small_files_leaves_only_whole_ones() {
    shell(
        r#"mkdir many; seq -f many/%g 3000 | xargs touch
        for round in $(seq 20); do
            squeeze -r -T4 many many many --force &
            until [ -n "$(find many -name '*.sqz')" ]; do kill -0 $!; done
            kill $! || :; wait; no_partial; squeeze -tr many; find many -name '*.sqz' -delete
        done"#,
    );
}

#[test]
fn a_hangup_is_ignored_under_nohup_without_proc() {
    if !has("rustc") {
        return;
    }
    let folder = folder();
    let library = library_that_hides_proc(folder.path());
    let script = r#"if LD_PRELOAD=$HIDE cat /proc/self/status; then exit 9; fi
        truncate -s 64G big; LD_PRELOAD=$HIDE nohup squeeze big & await_partial
        kill -HUP $!; truncate -s 0 big; wait $!; squeeze -t big.sqz"#;
    run_in(&folder, script, |command| _ = command.env("HIDE", library));
}
