use crate::outcome::Tally;
use crate::run::job::{Capture, Company, Why};
use crate::run::observe::scripted::{Act, Call, Played, Scripted};

fn bless(tests: &'static [&'static str], script: fn(&Call) -> Act) -> Played {
    Scripted {
        is_bless: true,
        ..Scripted::new(tests, script)
    }
    .play()
}

#[test]
fn a_new_failure_runs_once_more_together_and_then_alone() {
    let played = bless(&["a", "b", "passes"], |call| match call.name {
        "passes" => Act::Pass,
        _ => Act::Panic("boom".into()),
    });
    let samples: Vec<_> = played.jobs[1..]
        .iter()
        .map(|job| (job.names().concat(), job.company))
        .collect();
    let expected = [
        ("ab", Company::Together),
        ("a", Company::Alone),
        ("b", Company::Alone),
    ];
    assert_eq!(
        samples,
        expected.map(|(names, company)| (names.to_owned(), company))
    );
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
    assert_eq!(
        (repeats.tally(), repeats.without_result()),
        (Tally { failed: 1, runs: 1 }, 1)
    );
}

#[test]
fn a_test_needs_its_neighbours_only_if_it_passes_alone_twice() {
    let played = bless(&["lucky", "victim", "poisoner"], |call| match call.name {
        "lucky" if call.earlier_runs == 2 => Act::Pass,
        "victim" if call.neighbours.is_empty() => Act::Pass,
        _ => Act::Panic("boom".into()),
    });
    let needs_neighbours = |name| played.suite.repeats[name].needs_neighbours;
    assert_eq!(
        ["lucky", "victim", "poisoner"].map(needs_neighbours),
        [false, true, false]
    );
}

#[test]
fn a_test_that_writes_past_the_capture_is_sampled_and_retried_without_it() {
    let scripted = Scripted::new(&["loud", "quiet"], |call| match call.name {
        "loud" => Act::PanicAndWrite("boom", "total 7"),
        _ => Act::Panic("boom".into()),
    });
    let played = Scripted {
        is_bless: true,
        retries: 1,
        ..scripted
    }
    .play();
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
    let played = bless(&["a"], |call| {
        Act::Panic(
            if call.earlier_runs < 5 {
                "no {1, 2}"
            } else {
                "no {2, 1}"
            }
            .into(),
        )
    });
    assert_eq!(played.suite.repeats["a"].samples.len(), 5);
}
