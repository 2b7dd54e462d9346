use super::scripted::{Act, Scripted};
use crate::run::job::ExecutorKind;

const FORBID_LEAK: &str = "[[forbid]]\noutput = 'LEAK'";
const PINS_REFUSED: &str = "[tests]\na.match.contains = 'refused'";

#[test]
fn a_run_without_a_doubt_is_one_job() {
    let scripted = Scripted::new(&["a", "b"], |call| match call.name {
        "a" => Act::Panic("refused\nby the peer".into()),
        _ => Act::Write("harmless"),
    });
    let played = scripted.with_manifest(PINS_REFUSED).play();
    assert_eq!(played.verdicts, ["a xfail", "b pass"]);
    assert_eq!(played.jobs.len(), 1);
}

#[test]
fn a_forbidden_line_fails_the_test_that_repeats_it() {
    let scripted = Scripted::new(&["a", "b", "c"], |call| match call.name {
        "b" => Act::Write("LEAK"),
        _ => Act::Pass,
    });
    let played = scripted.with_manifest(FORBID_LEAK).play();
    assert_eq!(played.verdicts, ["a pass", "b fail", "c pass"]);
    assert_eq!(played.suite.errors, [""; 0]);
}

#[test]
fn a_forbidden_line_that_one_test_repeats_answers_for_no_other() {
    let scripted = Scripted::new(&["a", "b", "c"], |call| match call.name {
        "a" => Act::Write("LEAK known"),
        "c" if call.neighbours.contains(&"b") && call.neighbours.contains(&"a") => {
            Act::Write("LEAK new")
        }
        _ => Act::Pass,
    });
    let played = scripted.with_manifest(FORBID_LEAK).play();
    assert_eq!(played.verdicts, ["a fail", "b pass", "c pass"]);
    assert!(
        played.suite.errors[0].contains("LEAK new"),
        "{:?}",
        played.suite.errors
    );
}

#[test]
fn a_forbidden_line_of_a_failing_test_is_no_error() {
    let scripted = Scripted::new(&["a", "b"], |call| match call.name {
        "a" => Act::PanicAndWrite {
            message: "boom",
            past_capture: "LEAK",
        },
        _ => Act::Pass,
    });
    let played = scripted.with_manifest(FORBID_LEAK).play();
    assert_eq!(played.verdicts, ["a fail", "b pass"]);
    assert_eq!(played.suite.errors, [""; 0]);
}

#[test]
fn a_message_that_varies_ends_where_its_second_run_does() {
    let in_message = Scripted::new(&["a"], |call| {
        Act::Panic(format!("run {}\nrefused", call.earlier_runs))
    });
    assert_eq!(
        in_message.with_manifest(PINS_REFUSED).play().verdicts,
        ["a xfail"]
    );

    let in_destructor = Scripted::new(&["a"], |call| Act::PanicAndDrop {
        message: format!("run {}", call.earlier_runs),
        printed_by_destructor: "refused",
    });
    assert_eq!(
        in_destructor.with_manifest(PINS_REFUSED).play().verdicts,
        ["a mismatch"]
    );
}

#[test]
fn a_second_run_that_passes_leaves_the_doubt_red() {
    let scripted = Scripted::new(&["a"], |call| match call.earlier_runs {
        0 => Act::Panic("broken\nrefused".into()),
        _ => Act::Pass,
    });
    assert_eq!(
        scripted.with_manifest(PINS_REFUSED).play().verdicts,
        ["a mismatch"]
    );
}

#[test]
fn a_silent_failure_gets_its_words_from_a_run_alone_and_never_a_neighbours() {
    let scripted = Scripted::new(&["a", "b", "c"], |call| match call.name {
        "a" if call.neighbours.is_empty() => Act::Pass,
        "a" => Act::PanicSilently("new"),
        "b" => Act::PanicSilently("refused"),
        _ => Act::Pass,
    });
    let manifest = "[[xfail]]\ntest = ['a', 'b']\nmatch.contains = 'refused'";
    let played = scripted
        .with_kind(ExecutorKind::Mimic)
        .with_manifest(manifest)
        .play();
    assert_eq!(played.verdicts, ["a mismatch", "b xfail", "c pass"]);
}
