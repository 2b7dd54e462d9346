//! What one sample is enough to leave open.

use super::*;

struct Case {
    message: &'static str,
    pinned: &'static str,
}

const KNOWN_TO_CHANGE: &[Case] = &[
    Case {
        message: "no \"/srv/my project/db\" or /tmp.",
        pinned: "no \"[..]/db\" or [..].",
    },
    Case {
        message: r#"no "C:\\Users\\me\\db""#,
        pinned: r#"no "[..]/db""#,
    },
    Case {
        message: "at /srv/my project/src/a.rs:12:5: 12 left",
        pinned: "at [..]/src/a.rs:[..]: 12 left",
    },
    Case {
        message: r#"{ file: "src/a.rs", line: 7, column: 9 }"#,
        pinned: r#"{ file: "src/a.rs", line: [..] }"#,
    },
    Case {
        message: "  at src/a.rs:3\n  at src/a.rs:4",
        pinned: "  at src/a.rs:[..]\n  at src/a.rs:[..]",
    },
    Case {
        message: " --> src/a.rs:9:1\n  |\n9 | step(9);",
        pinned: "[..]--> src/a.rs:[..]\n[..]|\n[..] | step(9);",
    },
    Case {
        message: "2030-06-15T12:00:07.25Z, 14:00, 1907755210123",
        pinned: "[..]T[..]Z, [..], [..]",
    },
    Case {
        message: "   Compiling a v1\n    Finished `dev`\ngot 7",
        pinned: "...\ngot 7",
    },
    Case {
        message: "Sat, 15 Jun 2030 has 7",
        pinned: "[..] has 7",
    },
    Case {
        message: "/srv/my project/target/debug/deps/t-0123456789abcdef.exe: 7",
        pinned: "[..]/deps/t-[..]: 7",
    },
    Case {
        message: "(/srv/my project/target/debug/t+0x1f) (BuildId: 3a)",
        pinned: "([..]/t+[..]) (BuildId: [..])",
    },
    Case {
        message: "/opt/cargo/registry/src/a.b-1f/a-b-1.2.3/x 7",
        pinned: "[..]/registry/src/[..]/a-b-[..]/x 7",
    },
];

#[test]
fn what_is_known_to_change_is_left_open() {
    for case in KNOWN_TO_CHANGE {
        assert_eq!(only_text(&pin_of(&[panics(case.message)])), case.pinned);
    }
}

#[test]
fn the_line_of_a_printed_position_is_left_open_in_the_message() {
    let pin = pin_of(&[prints_then_panics(
        "Source: src/a.rs:7\ntotal 7",
        "failed in line 7",
    )]);
    assert_eq!(printed_of(&pin), "Source: src/a.rs:[..]\ntotal 7");
    assert_eq!(text_of(&pin), "failed in line [..]");
}

#[test]
fn what_only_looks_as_if_it_changed_stays() {
    for message in [
        "/home/u/f.txt /tmpfile /var/tmp/x /srv/my project2",
        "input.rs:7:1 src/a.rs:51 line 7",
        "0x7ffd5e8a1b2c on ThreadId(2), pid 4411, after 1.204ms at 127.0.0.1:41873",
        "2030-06-16 12:01:00 13:00 1907755300",
        "expected src/a.rs:3, got src/a.rs:4",
        "Expected: src/a.rs:3\nActual: src/a.rs:4",
        "-src/a.rs:3: unused\n-one\n+two\n+src/a.rs:4: unused",
    ] {
        assert_eq!(only_text(&pin_of(&[panics(message)])), message);
    }
}

#[test]
fn nothing_that_tells_left_from_right_is_left_open() {
    for (left, right) in [
        ("src/a.rs:4", "src/a.rs:3"),
        ("/tmp/a", "a"),
        ("2030-06-15", "1970-01-01"),
    ] {
        let matcher = pin_of(&[panics(&assertion(left, right))]).matcher;
        assert_eq!(matcher.left.as_deref(), Some(left));
        assert_eq!(matcher.text, None);
    }
    let in_one_folder = pin_of(&[prints_then_panics("log", &assertion("/tmp/7", "/tmp/3"))]);
    assert_eq!(only_text(&in_one_folder), assertion("[..]/7", "[..]/3"));
}
