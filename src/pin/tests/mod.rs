mod known_parts;
mod measured;
mod properties;

use std::rc::Rc;

use jiff::tz::Offset;

use super::*;
use crate::outcome::extract;

/// A run in `/srv/my project`, on 15 June 2030 from 12:00:00 to 12:00:30 UTC, two hours east.
pub fn known() -> Known<'static> {
    let start = "2030-06-15T12:00:00Z".parse().unwrap();
    let end = "2030-06-15T12:00:30Z".parse().unwrap();
    Known {
        folders: vec![
            folder("/srv/my project", FolderKind::Other),
            folder("/srv/my project/target/debug", FolderKind::Build),
            folder("/opt/cargo", FolderKind::CargoHome),
            folder("/tmp", FolderKind::Temporary),
            folder(r"C:\Users\me", FolderKind::Other),
            folder("/", FolderKind::Other),
        ],
        has_moved_temp: true,
        period: Some(Period::new(start, end, Offset::constant(2))),
        read_source: &read_source,
    }
}

fn folder(path: &str, kind: FolderKind) -> Folder {
    Folder {
        path: path.into(),
        kind,
    }
}

/// The project's only file is `src/a.rs`, which has 50 lines.
fn read_source(path: &str) -> Option<Rc<[String]>> {
    if path.trim_start_matches("/srv/my project/") != "src/a.rs" {
        return None;
    }
    Some((1..=50).map(|n| format!("    step({n});")).collect())
}

fn prints_then_panics(printed: &str, message: &str) -> Failure {
    let output =
        format!("{printed}\nthread 't' panicked at a.rs:1:1:\n{message}\nstack backtrace:\n");
    extract::from_libtest("t", &output, None)
}

fn panics(message: &str) -> Failure {
    prints_then_panics("", message)
}

fn pin_of(samples: &[Failure]) -> Pin {
    let samples: Vec<_> = samples.iter().collect();
    pin(&samples, TestKind::Function, Whitespace::Loose, &known())
}

fn pin_of_messages(messages: &[&str]) -> Pin {
    let samples: Vec<_> = messages.iter().copied().map(panics).collect();
    pin_of(&samples)
}

/// The pin's `text`, which must be its only one.
fn only_text(pin: &Pin) -> String {
    assert_eq!(pin.matcher.printed, None);
    text_of(pin)
}

fn text_of(pin: &Pin) -> String {
    pin.matcher.text.as_ref().unwrap().to_string()
}

fn printed_of(pin: &Pin) -> String {
    pin.matcher.printed.as_ref().unwrap().to_string()
}

fn assertion(left: &str, right: &str) -> String {
    format!("assertion `left == right` failed\n  left: {left}\n right: {right}")
}

#[test]
fn values_that_say_nothing_have_what_was_printed_beside_them() {
    let message = assertion("false", "true");
    let pin = pin_of(&[prints_then_panics("7 left", &message)]);
    assert_eq!(printed_of(&pin), "7 left");
    assert_eq!(text_of(&pin), message);
    let without_output = pin_of(&[panics(&message)]);
    assert_eq!(without_output.matcher.left.as_deref(), Some("false"));
}

#[test]
fn caught_panics_are_pinned_unless_the_message_sums_them_up() {
    let caught = "thread 't' panicked at b.rs:9:1:\n90 is refused\n\
                  thread 't' panicked at b.rs:9:1:\n70 is refused\n";
    let summed_up = pin_of(&[prints_then_panics(caught, "least: 70 is refused")]);
    assert_eq!(only_text(&summed_up), "least: 70 is refused");
    let counted = pin_of(&[prints_then_panics(caught, "2 failed")]);
    assert_eq!(printed_of(&counted), "90 is refused\n70 is refused");
    assert_eq!(text_of(&counted), "2 failed");
}

/// The text of the old message's pin, once it accepts the new message too.
fn widened(old: &str, new: &str) -> Result<String, Refusal> {
    let old = pin_of(&[panics(old)]).matcher;
    widen(&old, &[&panics(new)]).map(|pin| text_of(&pin))
}

#[test]
fn widening_opens_noise_but_not_what_tells_left_from_right() {
    assert_eq!(
        widened("7 at /tmp/a in 0.1s", "7 at /x/y/a in 2s").unwrap(),
        "7 at [..]/a in [..]s"
    );
    let old = assertion("(1, 7)", "(1, 3)");
    assert_eq!(
        widened(&old, &assertion("(2, 7)", "(2, 3)")),
        Ok(assertion("([..], 7)", "([..], 3)"))
    );
    for new in [
        assertion("(1, 8)", "(1, 3)"),
        assertion("(1, 7)", "(1, 4)"),
        assertion("(2, 8)", "(2, 3)"),
    ] {
        assert_eq!(widened(&old, &new), Err(Refusal::TellsLeftFromRight));
    }
    assert_eq!(
        widened("out of paper", "disk full"),
        Err(Refusal::WouldSayNothing)
    );
}

fn weakness_of(messages: &[&str]) -> Option<Weakness> {
    pin_of_messages(messages).weakness
}

#[test]
fn a_pin_that_says_nothing_is_known_as_such() {
    assert_eq!(weakness_of(&["explicit panic"]), Some(Weakness::Silent));
    assert_eq!(weakness_of(&["41", "52"]), Some(Weakness::AllVaries));
    assert_eq!(
        weakness_of(&[&assertion("41", "3"), &assertion("52", "3")]),
        Some(Weakness::ValueVaries)
    );
    assert_eq!(
        pin_of(&[prints_then_panics("got 7", "explicit panic")]).weakness,
        None
    );
    assert_eq!(
        weakness_of(&[
            &assertion("(41, 7)", "(41, 3)"),
            &assertion("(52, 7)", "(52, 3)")
        ]),
        None
    );
}

fn panics_at(place: &str) -> Failure {
    extract::from_libtest(
        "t",
        &format!("thread 't' panicked at {place}:\nboom\n"),
        None,
    )
}

#[test]
fn a_sample_of_a_failure_has_its_file_and_line() {
    let first = panics_at("/home/a/dep/src/a.rs:7:1");
    assert!(is_same_failure(&first, &panics_at(r"C:\dep\src\a.rs:7:1")));
    assert!(!is_same_failure(
        &first,
        &panics_at("/home/a/dep/src/a.rs:8:1")
    ));
    assert!(!is_same_failure(
        &first,
        &panics_at("/home/a/dep/src/b.rs:7:1")
    ));
    let own = panics_at("src/a/mod.rs:7:1");
    assert!(is_same_failure(&own, &panics_at(r"src\a\mod.rs:7:1")));
    assert!(!is_same_failure(&own, &panics_at("src/b/mod.rs:7:1")));
}

#[test]
fn a_returned_error_is_no_sample_of_a_panic() {
    let error = extract::from_libtest("t", "Error: no such user\n", None);
    assert!(!is_same_failure(&panics("index corrupt"), &error));
}
