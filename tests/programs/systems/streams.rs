//! Descriptors that are not what they seem, and terminals that get more than messages.

use crate::shell::{shell, shell_with_terminal, shell_with_typing};

#[test]
fn a_stream_that_is_not_open_that_way_is_refused() {
    shell(
        r#"squeeze a.cpp; squeeze -o empty.sqz < /dev/null
        for command in 'squeeze --stdout a.cpp' 'squeeze -dc a.cpp.sqz' 'squeeze -dc empty.sqz' \
            'squeeze -l a.cpp.sqz' 'squeeze --explain a.cpp' 'squeeze --models' 'squeeze --help' \
            'squeeze --man' 'train --plain repo'; do
            refused 'standard output: is not open for writing' $command 1< original
            refused 'standard output: is not open for writing' $command >&-
        done
        for options in '-o out' '-d -o out' -t --explain; do
            refused 'standard input: is not open for reading' squeeze $options 0>> original
            refused 'standard input: is not open for reading' squeeze $options <&-
        done
        refused 'standard output: cannot write' squeeze --version > /dev/full
        [ ! -e out ]; cmp a.cpp original
        squeeze -o out a.cpp <&- >&- 2>&-; cmp out a.cpp.sqz"#,
    );
}

#[test]
fn a_descriptor_is_written_to_where_it_stands() {
    shell(
        r#"squeeze a.cpp; { echo before; cat a.cpp.sqz; echo after; } > expected
        ln -s /dev/fd/3 link; ln -s /dev/fd folder
        for name in /dev/fd/3 /proc/self/fd/3 link folder/3; do
            for options in -k '--force --rm'; do
                { echo before >&3; squeeze $options -o $name a.cpp; echo after >&3; } 3> out
                cmp out expected
                refused "$name: is not open for writing" squeeze $options -o $name a.cpp 3< original
            done
        done
        squeeze -o /dev/fd/3 a.cpp 3>&1 | cmp - a.cpp.sqz
        refused 'is not open for writing' squeeze -o /dev/stdout a.cpp 1< original
        refused 'is not open for writing' squeeze -o /dev/fd/9 a.cpp 9>&-
        refused 'is the input' squeeze -o /dev/fd/3 a.cpp 3>> a.cpp
        squeeze -o repo/3 a.cpp 3> out; cmp repo/3 a.cpp.sqz; [ -L link ]; cmp a.cpp original"#,
    );
}

/// What is on the screen after commands that have it for their output and their messages.
fn screen(commands: &str) -> String {
    shell_with_terminal(&format!(
        r"printf 'one\ntwo' > text; squeeze text; (set +x; exec > $TERMINAL 2>&1; {commands})"
    ))
}

#[test]
fn text_at_a_terminal_is_exactly_the_text() {
    for commands in [
        r"printf 'one\ntwo' | squeeze | squeeze -d",
        "squeeze --stdout text | squeeze -d | cat",
        "squeeze -dc text.sqz",
        "squeeze -d -o $TERMINAL text.sqz",
    ] {
        assert_eq!(screen(commands), "one\r\ntwo", "{commands}");
    }
    assert_eq!(screen("squeeze -dc text.sqz text.sqz"), "one\r\ntwoone\r\ntwo");
}

#[test]
fn a_message_after_text_has_a_line_of_its_own() {
    let verbose = screen("squeeze -dv < text.sqz");
    assert!(verbose.starts_with("one\r\ntwo\r\nstandard input: "), "{verbose}");
    let failed = screen("cat text.sqz text | squeeze -d || :");
    assert!(failed.starts_with("one\r\ntwo\r\nsqueeze: standard input: trailing"), "{failed}");
}

#[test]
fn one_ctrl_d_ends_typed_input_and_no_bar_gets_into_it() {
    for options in ["", "-m cpp", "--method words"] {
        let script = format!(
            "(set +x; timeout 60 squeeze {options} -o typed.sqz < $TERMINAL 2> $TERMINAL)
            [ $(squeeze -dc typed.sqz) = typed ]"
        );
        let screen = shell_with_typing(&script, "typed\n\x04");
        assert!(screen.starts_with("typed\r\nstandard input: 6 -> "), "{screen}");
    }
}

#[test]
fn a_filter_is_silent_unless_verbose() {
    let both_ways = "tar -I squeeze -cf t.sqz repo; tar -I squeeze -xf t.sqz";
    assert_eq!(screen(both_ways), "");
    assert!(screen("tar -I 'squeeze -v' -cf t.sqz repo").contains("standard input: 10240 -> "));
    assert!(screen("squeeze --stdout text > out").starts_with("text: 7 -> "));
    assert!(screen("squeeze -o /dev/null text").starts_with("text: 7 -> "));
}
