//! One manifest for a matrix of jobs.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::{select, subsequence};

use super::tests::Command::{Bless, Prune};
use super::tests::{panic_with, with_judged};
use crate::exit::Exit;
use crate::judge::tests::results;
use crate::manifest::GivenConditions;
use crate::outcome::{Outcome, Results, RunConditions, Suite, SuiteId, TestResult, Toolchain};

const LINUX: &str = "x86_64-unknown-linux-gnu";
const WINDOWS: &str = "x86_64-pc-windows-msvc";
const FEATURES: [&str; 3] = ["a", "b", "c"];
const TESTS: [&str; 3] = ["m::x", "m::y", "z"];
const EVERY_KEY: [&str; 4] = ["platform", "profile", "toolchain", "features"];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Job {
    target: &'static str,
    profile: &'static str,
    release: &'static str,
    features: Vec<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Does {
    NotExist,
    Pass,
    Fail(&'static str),
}

/// What each of the [`TESTS`] does in one job.
#[derive(Clone, Debug, PartialEq)]
struct Report {
    job: Job,
    tests: [Does; 3],
}

fn job(target: &'static str, profile: &'static str, features: &[&'static str]) -> Job {
    Job {
        target,
        profile,
        release: "1.95.0",
        features: features.to_vec(),
    }
}

impl Job {
    fn conditions(&self) -> RunConditions {
        let cfg = match self.target {
            WINDOWS => ["windows", "target_os=\"windows\""],
            _ => ["unix", "target_os=\"linux\""],
        };
        RunConditions {
            target: self.target.into(),
            profile: self.profile.into(),
            toolchain: Toolchain::parse(self.release),
            cfg: cfg.map(String::from).into(),
            ..RunConditions::default()
        }
    }

    /// A report in which the other tests pass.
    fn where_z(self, does: Does) -> Report {
        Report {
            job: self,
            tests: [Does::Pass, Does::Pass, does],
        }
    }
}

impl Report {
    fn suite(&self) -> Suite {
        let mut tests = Vec::new();
        for (name, does) in TESTS.iter().zip(self.tests) {
            match does {
                Does::NotExist => {}
                Does::Pass => tests.push(TestResult::new(name, Outcome::Passed)),
                Does::Fail(message) => tests.push(TestResult::new(name, panic_with(message))),
            }
        }
        Suite {
            is_complete: true,
            features: self.job.features.iter().map(ToString::to_string).collect(),
            tests,
            ..Suite::new(SuiteId::parse("p"), Arc::new(self.job.conditions()))
        }
    }

    fn results(&self) -> Results {
        results_of(std::slice::from_ref(self))
    }
}

fn results_of(reports: &[Report]) -> Results {
    let mut results = results(reports.iter().map(Report::suite).collect());
    for known in &mut results.known {
        known.features = FEATURES.map(String::from).into();
    }
    results
}

fn is_green(text: &str, report: &Report) -> bool {
    with_judged(text, &report.results(), |judged| judged.exit()) == Exit::AsExpected
}

fn when(keys: &[&str]) -> GivenConditions {
    GivenConditions::parse(&keys.iter().map(ToString::to_string).collect::<Vec<_>>()).unwrap()
}

/// Blesses one report after the other, with these keys for `--when`.
fn bless_each(text: &str, reports: &[Report], keys: &[&str]) -> String {
    let mut text = text.to_owned();
    for report in reports {
        text = Bless.apply_when(&text, &report.results(), &when(keys));
    }
    text
}

/// Each job is green, and red with any failure that it did not have.
fn check_fit(text: &str, reports: &[Report]) -> Result<(), TestCaseError> {
    for report in reports {
        prop_assert!(is_green(text, report), "{report:?} is red under\n{text}");
        for test in 0..TESTS.len() {
            for message in ["one", "two"] {
                let mut changed = report.clone();
                changed.tests[test] = Does::Fail(message);
                prop_assert!(
                    changed == *report || !is_green(text, &changed),
                    "{changed:?} is green under\n{text}"
                );
            }
        }
    }
    Ok(())
}

fn jobs() -> impl Strategy<Value = Job> {
    let parts = (
        select(&[LINUX, "aarch64-unknown-linux-gnu", WINDOWS][..]),
        select(&["test", "release"][..]),
        select(&["1.85.0", "1.95.0", "1.97.0-nightly"][..]),
        subsequence(&FEATURES[..], 0..=3),
    );
    parts.prop_map(|(target, profile, release, features)| Job {
        target,
        profile,
        release,
        features,
    })
}

/// The reports of the same jobs on two days.
fn two_days() -> impl Strategy<Value = [Vec<Report>; 2]> {
    const BEHAVIOURS: &[Does] = &[
        Does::NotExist,
        Does::Pass,
        Does::Fail("one"),
        Does::Fail("one"),
        Does::Fail("two"),
    ];
    let tests_by_day = prop::array::uniform2(prop::array::uniform3(select(BEHAVIOURS)));
    let jobs = prop::collection::btree_map(jobs(), tests_by_day, 1..7)
        .prop_map(Vec::from_iter)
        .prop_shuffle();
    jobs.prop_map(|jobs| {
        let mut days = [Vec::new(), Vec::new()];
        for (job, tests_by_day) in jobs {
            for (reports, tests) in days.iter_mut().zip(tests_by_day) {
                reports.push(Report {
                    job: job.clone(),
                    tests,
                });
            }
        }
        days
    })
}

/// With the pin that each test had on a laptop.
const FROM_ONE_MACHINE: &str = "[[xfail]]\ntest = ['m::x', 'm::y']\nmatch.text = 'one'\n";

proptest! {
    #![proptest_config(crate::seeded(32))]

    #[test]
    fn blessing_all_reports_at_once_fits_each_job(
        days in two_days(),
        start in select(&["", FROM_ONE_MACHINE][..]),
    ) {
        let mut text = start.to_owned();
        for reports in &days {
            text = Bless.apply(&text, &results_of(reports));
            check_fit(&text, reports)?;
            prop_assert_eq!(&Bless.apply(&text, &results_of(reports)), &text);
        }
    }

    #[test]
    fn blessing_job_by_job_fits_each_job(
        days in two_days(),
        start in select(&["", FROM_ONE_MACHINE][..]),
    ) {
        let mut text = start.to_owned();
        for reports in &days {
            text = bless_each(&text, reports, &EVERY_KEY);
            check_fit(&text, reports)?;
            prop_assert_eq!(&bless_each(&text, reports, &EVERY_KEY), &text);
        }
    }
}

/// The manifest for a matrix of 16 jobs, in some of which `z` fails.
fn blessed_where_z_fails(fails: fn(&Job) -> bool) -> String {
    let mut reports = Vec::new();
    for target in [LINUX, WINDOWS] {
        for profile in ["test", "release"] {
            for features in [&[][..], &["a"], &["a", "b"], &["a", "c"]] {
                let job = job(target, profile, features);
                let does = if fails(&job) {
                    Does::Fail("one")
                } else {
                    Does::Pass
                };
                reports.push(job.where_z(does));
            }
        }
    }
    Bless.apply("", &results_of(&reports))
}

fn z_listed_with(conditions: &str) -> String {
    format!("[tests]\n\"z\" = {{ match.text = \"one\", {conditions} }}\n")
}

#[test]
fn the_conditions_are_the_fewest_that_tell_the_jobs_apart() {
    assert_eq!(
        blessed_where_z_fails(|_| true),
        "[tests]\n\"z\" = { match.text = \"one\" }\n"
    );
    assert_eq!(
        blessed_where_z_fails(|job| job.target == WINDOWS),
        z_listed_with("when.platform = \"cfg(windows)\"")
    );
    assert_eq!(
        blessed_where_z_fails(|job| job.features.contains(&"c")),
        z_listed_with("when.features = \"c\"")
    );
    assert_eq!(
        blessed_where_z_fails(|job| job.profile == "release" && job.features.is_empty()),
        z_listed_with("when.features = \"!a\", when.profile = \"release\"")
    );
}

#[test]
fn a_list_is_narrowed_by_the_value_that_ran() {
    let text = "[tests]\nz = { label = 'L', when.profile = ['dev', 'release'] }\n";
    let fixed = job(LINUX, "test", &[]).where_z(Does::Pass);
    assert_eq!(
        Prune.apply(text, &fixed.results()),
        text.replace("['dev', 'release']", "\"release\"")
    );
}

#[test]
fn prune_under_when_keeps_an_entry_and_a_pattern_for_the_other_jobs() {
    let linux = Report {
        job: job(LINUX, "test", &[]),
        tests: [Does::Pass, Does::Fail("one"), Does::Pass],
    };
    let windows = Report {
        job: job(WINDOWS, "test", &[]),
        tests: [Does::Fail("one"); 3],
    };
    let before = "[tests]\n'm::*' = true\nz = 'L'\n";
    let text = Prune.apply_when(before, &linux.results(), &when(&["platform"]));
    assert!(is_green(&text, &linux), "{text}");
    assert!(is_green(&text, &windows), "{text}");
}

#[test]
fn a_second_job_with_the_same_failure_joins_the_entry() {
    let reports = [
        job(LINUX, "test", &[]).where_z(Does::Fail("one")),
        job(WINDOWS, "test", &[]).where_z(Does::Fail("one")),
    ];
    let text = bless_each("", &reports, &["platform"]);
    assert!(
        text.contains(&format!("when.platform = [\"{LINUX}\", \"{WINDOWS}\"]")),
        "{text}"
    );
}
