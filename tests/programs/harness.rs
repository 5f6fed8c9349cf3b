//! The scripts' checks can fail, and what a script skips is known.

use crate::shell::{folder, outcome};

#[test]
fn a_failure_anywhere_in_a_script_fails_it() {
    for script in [
        "false; true",
        "false | true",
        "squeeze -dc missing.sqz | absent text",
        "absent text missing",
        "absent include a.cpp",
        r#"[ -z "$(false)" ]"#,
        "[ $(false | wc -l) = 0 ]",
        r#"text=$(false; echo "goes on")"#,
        "for name in $(false); do :; done",
        "cmp /dev/null <(false)",
        "not true",
        "not no-such-program",
    ] {
        assert!(outcome(&folder(), script, |_| (), true).is_err(), "{script}");
    }
}

#[test]
fn a_failure_that_a_script_expects_does_not() {
    let script = r#"not false; absent -x nothing a.cpp; text=$(false) || :; (false) || :
        if [ -n "$(false)" ]; then false; fi; [ $(grep -c -x nothing a.cpp || :) = 0 ]"#;
    assert_eq!(outcome(&folder(), script, |_| (), false), Ok([].into()));
}

#[test]
fn only_what_the_kernel_denies_may_always_be_skipped() {
    let lacks = |script, may_miss_programs| {
        outcome(&folder(), script, |_| (), may_miss_programs).ok().map(Vec::from_iter)
    };
    let missing = "needs cat no-such-program; false";
    assert_eq!(lacks(missing, true).unwrap(), ["missing the program no-such-program"]);
    assert_eq!(lacks(missing, false), None);
    assert_eq!(lacks("if granted wings false; then false; fi", false).unwrap(), ["denied wings"]);
    assert_eq!(lacks("needs cat; false", true), None);
}
