use proptest::prelude::*;

use super::*;
use crate::outcome::End;
use crate::outcome::panic::NON_ZERO;

const NOTE: &str =
    "note: run with `RUST_BACKTRACE=1` environment variable to display a backtrace\n";
const BACKTRACE: &str = "stack backtrace:\n   0: core::panicking::panic_fmt\n\
     \x20            at /x/panicking.rs:80:14\n\
     note: Some details are omitted, run with `RUST_BACKTRACE=full` for a verbose backtrace.\n";

fn panic_on(thread: &str, message: &str, end: &str) -> String {
    format!("\nthread '{thread}' (7) panicked at src/lib.rs:24:9:\n{message}\n{end}")
}

fn kind_and_message(output: &str) -> (FailureKind, String) {
    let failure = from_libtest("t", output, None);
    (failure.kind, failure.message)
}

fn message_of(output: &str) -> String {
    from_libtest("t", output, None).message
}

#[test]
fn the_message_is_the_same_however_the_backtrace_is_set() {
    for end in ["", NOTE, BACKTRACE] {
        let assertion = "assertion `left == right` failed: sum\n  left: 3\n right: [1]";
        let output = format!("log\r\n{}dropped\n", panic_on("t", assertion, end));
        let failure = from_libtest("t", &output, None);
        assert_eq!(failure.message, assertion);
        assert_eq!(
            (failure.left.unwrap(), failure.right.unwrap()),
            ("3".into(), "[1]".into())
        );
        assert_eq!(
            (failure.file.unwrap(), failure.line),
            ("src/lib.rs".into(), Some(24))
        );
    }
}

#[test]
fn a_caught_panic_is_no_part_of_a_later_failure() {
    for end in ["", NOTE, BACKTRACE] {
        let caught = panic_on("t", "known", end);
        assert_eq!(
            kind_and_message(&format!("{caught}{}", panic_on("t", "new", end))),
            (FailureKind::Panic, "new".into())
        );
        assert_eq!(
            kind_and_message(&format!("{caught}Error: new\n")),
            (FailureKind::Error, "new".into())
        );
    }
}

#[test]
fn another_threads_panic_counts_only_when_it_is_relayed() {
    let worker = panic_on("<unnamed>", "gave up", NOTE);
    let own = panic_on("t", "own", "");
    let relay = panic_on("t", "a scoped thread panicked", "");
    assert_eq!(message_of(&worker), "gave up");
    assert_eq!(message_of(&format!("{worker}{own}")), "own");
    assert_eq!(message_of(&format!("{own}{worker}")), "own");
    assert_eq!(
        message_of(&format!("{worker}{relay}")),
        "a scoped thread panicked\ngave up"
    );
}

#[test]
fn a_childs_panic_that_the_message_quotes_is_part_of_it() {
    for quoted in [
        "child:\nthread 'main' panicked at a.rs:1:1:\n3",
        r#"child: "thread 'w' panicked at a.rs:1:1:\n3""#,
    ] {
        assert_eq!(message_of(&panic_on("t", quoted, NOTE)), quoted);
    }
}

#[test]
fn an_errors_own_backtrace_is_dropped() {
    let output = "Error: log\nError: no account\n\nStack backtrace:\n   0: f\n      at a.rs:1:1\n";
    assert_eq!(
        kind_and_message(output),
        (FailureKind::Error, "no account".into())
    );
    assert_eq!(
        kind_and_message("working…Error: 3\n"),
        (FailureKind::Error, "3".into())
    );
}

#[test]
fn panics_of_old_toolchains_are_read() {
    let output = "thread 't' panicked at 'assertion failed: `(left == right)`\n  \
                  left: `3`,\n right: `1`: sum', a.rs:2:5\nlater\n";
    let failure = from_libtest("t", output, None);
    assert_eq!(
        (failure.left.unwrap(), failure.right.unwrap()),
        ("3".into(), "1".into())
    );
    assert!(failure.message.ends_with("`1`: sum"));
    let returned = format!("Error: 3\nthread 't' panicked at 'failed: {NON_ZERO} (1)', a.rs:2:5\n");
    assert_eq!(
        kind_and_message(&returned),
        (FailureKind::Error, "3".into())
    );
}

fn doctest_failure(output: &str) -> Failure {
    from_libtest("a.rs - f (line 3)", output, None)
}

/// The kind and the message of a doctest whose process ended with this status.
fn ran(status: &str, stderr: &str) -> (FailureKind, String) {
    let failure = doctest_failure(&format!(
        "Test executable failed ({status}).\n\nstdout:\nlog\n\nstderr:\n{stderr}\n"
    ));
    (failure.kind, failure.message)
}

#[test]
fn a_doctest_that_ran_has_the_kind_that_its_status_allows() {
    assert_eq!(
        ran("exit status: 101", &panic_on("main", "boom", NOTE)),
        (FailureKind::Panic, "boom".into())
    );
    assert_eq!(
        ran(
            "exit status: 1",
            &format!("Error: 3\nError: \"{NON_ZERO}\"")
        ),
        (FailureKind::Error, "3".into())
    );
    assert_eq!(
        ran("exit status: 3", "bye"),
        (FailureKind::Crash, "exit status: 3\nbye".into())
    );
    assert_eq!(
        ran("signal: 6", &panic_on("main", "boom", BACKTRACE)),
        (FailureKind::Crash, "signal: 6\nboom".into())
    );
}

#[test]
fn a_doctest_that_does_not_compile_has_only_the_errors() {
    let failure = doctest_failure(
        "warning: unused\n\nerror[E0554]: no\n --> a.rs:3:1\n\n\
         error: aborting due to 1\n\nCouldn't compile the test.",
    );
    assert_eq!(failure.kind, FailureKind::Compile);
    assert_eq!(failure.message, "error[E0554]: no\n --> a.rs:3:1");
}

#[test]
fn an_old_assertion_under_a_new_header_keeps_its_remark() {
    let message = "assertion failed: `(left == right)`\n  left: `a`,\n right: `b\ncd`: café olé éé";
    let failure = from_libtest("t", &panic_on("t", message, ""), None);
    assert_eq!(
        (&*failure.message, failure.right.as_deref()),
        (message, Some("b\ncd"))
    );
}

/// Any pieces of what the runtime and the harnesses print, among letters of several bytes.
fn noise() -> impl Strategy<Value = String> {
    #[rustfmt::skip]
    let pieces = vec![
        "thread '", "t", "main", "'", " (1)", " panicked at ", "a.rs:1:2", ":", "\n", "\n\n", "', ",
        "é", "éé ", "🦀", "\u{a0}", "\u{2028}", "\r", " ", "Error: ", "\"",
        "\n  left: ", "\n right: ",
        "`", "`,", "`: ", "(", ")", "{", "}", "[", "]", ", ", "[..]", "...", "\\", NOTE, BACKTRACE,
        "\n\nStack backtrace:\n", "Any { .. }", "Test executable failed (", ").", "\nstderr:\n",
        NON_ZERO, "\x1b[1m", "\x1b", "test panicked", " at ", "---- t stderr ----\n", "INFO ",
        "Backtrace [{ fn: ", "   Compiling ", "src/a.rs:7", "/tmp", "12:00:07", "\n9 | ",
    ];
    prop::collection::vec(prop::sample::select(pieces), 0..6).prop_map(|pieces| pieces.concat())
}

/// An `assert_eq!`, as Rust prints it before 1.73.
fn old_assertion() -> impl Strategy<Value = String> {
    (noise(), noise(), noise()).prop_map(|(left, right, remark)| {
        format!(
            "assertion failed: `(left == right)`\n  left: `{left}`,\n right: `{right}`: {remark}"
        )
    })
}

fn new_assertion() -> impl Strategy<Value = String> {
    (noise(), noise(), noise()).prop_map(|(left, right, remark)| {
        format!("assertion `left == right` failed: {remark}\n  left: {left}\n right: {right}")
    })
}

fn message() -> impl Strategy<Value = String> {
    prop_oneof![noise(), old_assertion(), new_assertion()]
}

fn thread() -> impl Strategy<Value = &'static str> {
    prop::sample::select(vec!["t", "main", "é"])
}

/// Output with panics and errors in their old and new forms, which may be damaged anywhere.
pub fn any_output() -> impl Strategy<Value = String> {
    let end = prop::sample::select(vec!["", NOTE, BACKTRACE]);
    let part = prop_oneof![
        noise(),
        message().prop_map(|message| format!("Error: {message}\n")),
        (thread(), message(), end)
            .prop_map(|(thread, message, end)| panic_on(thread, &message, end)),
        (thread(), message()).prop_map(|(thread, message)| {
            format!("thread '{thread}' panicked at '{message}', a.rs:2:5\n")
        }),
    ];
    prop::collection::vec(part, 0..5).prop_map(|parts| parts.concat())
}

proptest! {
    #![proptest_config(crate::seeded(512))]

    #[test]
    fn no_output_makes_extraction_panic(output in any_output()) {
        for name in ["t", "a.rs - f (line 1)"] {
            let plain = text::strip_ansi(&output);
            let failure = from_libtest(name, &output, None);
            // A subprocess's heading goes, and so does a colour code that stood around another.
            if !plain.contains("---- t stderr ----") && !plain.contains('\x1b') {
                prop_assert_eq!(failure.output, plain);
            }
            prop_assert_eq!(from_libtest(name, &output, Some("no")).kind, FailureKind::ShouldPanic);
            from_libtest(name, &output, Some(&output));
            from_uncaptured_doctest(name, &output);
        }
        let abort = End::parse("signal: 6");
        prop_assert!(crash(&abort, &output, &output).message.starts_with("signal"));
        prop_assert!(from_mimic(&output).kind.is_ordinary());
        prop_assert!(from_streams("t", &output, &output).kind.is_ordinary());
        prop_assert!(from_program(&End::Exited(1), "", &output).kind.is_ordinary());
        let middle = output.floor_char_boundary(output.len() / 2);
        prop_assert_eq!(forbidden(&output, middle).kind, FailureKind::Forbidden);
        panics_by_thread(&output);
    }
}
