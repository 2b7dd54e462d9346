use crate::outcome::Tally;
use crate::run::job::{Capture, Company, Why};
use crate::run::observe::scripted::{Act, Call, Played, Scripted};

fn bless(tests: &'static [&'static str], script: fn(&Call) -> Act) -> Played {
    Scripted::new(tests, script).under_bless().play()
}

#[test]
fn a_new_failure_runs_once_more_together_and_then_alone() {
    let played = bless(&["a", "b", "passes"], |call| match call.name {
        "passes" => Act::Pass,
        _ => Act::Panic("boom".into()),
    });
    let [_first_run, together, a_alone, b_alone] = &played.jobs[..] else {
        panic!("{:?}", played.jobs);
    };
    assert_eq!(together.names(), ["a", "b"]);
    assert_eq!(together.company, Company::Together);
    assert_eq!(a_alone.names(), ["a"]);
    assert_eq!(a_alone.company, Company::Alone);
    assert_eq!(b_alone.names(), ["b"]);
    assert_eq!(b_alone.company, Company::Alone);
    assert_eq!(
        played.suite.repeats["a"].tally(),
        Tally { failed: 2, runs: 2 }
    );
}

#[test]
fn a_repeat_without_a_result_is_no_pass() {
    let played = bless(&["a", "b"], |call| match (call.name, call.earlier_runs) {
        ("a", 1) => Act::NoResult,
        ("a", _) => Act::Panic("boom".into()),
        _ => Act::Pass,
    });
    let repeats = &played.suite.repeats["a"];
    assert_eq!(repeats.tally(), Tally { failed: 1, runs: 1 });
    assert_eq!(repeats.without_result(), 1);
}

#[test]
fn a_test_needs_its_neighbours_only_if_it_passes_alone_twice() {
    let played = bless(&["lucky", "victim", "poisoner"], |call| match call.name {
        "lucky" if call.earlier_runs == 2 => Act::Pass,
        "victim" if call.neighbours.is_empty() => Act::Pass,
        _ => Act::Panic("boom".into()),
    });
    let repeats = &played.suite.repeats;
    assert!(!repeats["lucky"].needs_neighbours);
    assert!(repeats["victim"].needs_neighbours);
    assert!(!repeats["poisoner"].needs_neighbours);
}

#[test]
fn a_test_that_writes_past_the_capture_is_sampled_and_retried_without_it() {
    let scripted = Scripted::new(&["loud", "quiet"], |call| match call.name {
        "loud" => Act::PanicAndWrite {
            message: "boom",
            past_capture: "total 7",
        },
        _ => Act::Panic("boom".into()),
    });
    let played = scripted.under_bless().with_retries(1).play();
    let first = played.suite.tests[0].failure().unwrap();
    for sample in played.suite.repeats["loud"].failures().chain([first]) {
        assert_eq!(sample.evidence.printed, "total 7");
    }
    let retries = played.jobs.iter().filter(|job| job.why == Why::Retry);
    let captures: Vec<_> = retries.map(|job| (&*job.names()[0], job.capture)).collect();
    assert_eq!(captures, [("quiet", Capture::On), ("loud", Capture::Off)]);
}

#[test]
fn a_small_map_is_sampled_until_its_order_changes() {
    let played = bless(&["a"], |call| match call.earlier_runs {
        0..5 => Act::Panic("no {1, 2}".into()),
        _ => Act::Panic("no {2, 1}".into()),
    });
    assert_eq!(played.suite.repeats["a"].samples.len(), 5);
}
