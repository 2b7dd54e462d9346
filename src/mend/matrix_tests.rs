//! One manifest for a grid of jobs.

use std::sync::Arc;

use proptest::prelude::*;

use super::tests::{mended, mended_when, with_judged};
use crate::exit::Exit;
use crate::judge::tests::results;
use crate::manifest::GivenConditions;
use crate::outcome::{
    Failure, FailureKind, Outcome, Results, RunConditions, Suite, SuiteId, TestResult, Toolchain,
};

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

type Grid = Vec<(Job, [Does; 3])>;

fn job(target: &'static str, profile: &'static str, features: &[&'static str]) -> Job {
    Job {
        target,
        profile,
        release: "1.95.0",
        features: features.to_vec(),
    }
}

fn suite((job, tests): &(Job, [Does; 3])) -> Suite {
    let cfg = match job.target {
        WINDOWS => ["windows", "target_os=\"windows\""],
        _ => ["unix", "target_os=\"linux\""],
    };
    let conditions = RunConditions {
        target: job.target.into(),
        profile: job.profile.into(),
        toolchain: Toolchain::parse(job.release),
        cfg: cfg.map(String::from).into(),
        ..RunConditions::default()
    };
    let tests = TESTS
        .iter()
        .zip(tests)
        .filter_map(|(name, does)| match does {
            Does::NotExist => None,
            Does::Pass => Some(TestResult::new(name, Outcome::Passed)),
            Does::Fail(words) => Some(TestResult::new(
                name,
                Failure::new(FailureKind::Panic, words, "").into(),
            )),
        });
    Suite {
        is_complete: true,
        features: job.features.iter().map(ToString::to_string).collect(),
        tests: tests.collect(),
        ..Suite::new(SuiteId::parse("p"), Arc::new(conditions))
    }
}

fn reports(jobs: &[(Job, [Does; 3])]) -> Results {
    let mut results = results(jobs.iter().map(suite).collect());
    for known in &mut results.known {
        known.features = FEATURES.map(String::from).into();
    }
    results
}

fn is_green(text: &str, job: &(Job, [Does; 3])) -> bool {
    with_judged(text, &reports(std::slice::from_ref(job)), |judged| {
        judged.exit()
    }) == Exit::AsExpected
}

fn when(keys: &[&str]) -> GivenConditions {
    GivenConditions::parse(&keys.iter().map(ToString::to_string).collect::<Vec<_>>()).unwrap()
}

fn bless_each(text: &str, grid: &Grid) -> String {
    grid.chunks(1).fold(text.into(), |text, job| {
        mended_when(&text, &reports(job), true, &when(&EVERY_KEY))
    })
}

/// Each job is green, and red with any failure that it did not have.
fn check_fit(text: &str, grid: &Grid) -> Result<(), TestCaseError> {
    for job in grid {
        prop_assert!(is_green(text, job), "{job:?} is red under\n{text}");
        for (test, words) in (0..TESTS.len()).flat_map(|test| [(test, "one"), (test, "two")]) {
            let mut moved = job.clone();
            moved.1[test] = Does::Fail(words);
            prop_assert!(
                moved == *job || !is_green(text, &moved),
                "{moved:?} is green under\n{text}"
            );
        }
    }
    Ok(())
}

fn grids() -> impl Strategy<Value = [Grid; 2]> {
    use prop::sample::{select, subsequence};
    let job = (
        select(&[LINUX, "aarch64-unknown-linux-gnu", WINDOWS][..]),
        select(&["test", "release"][..]),
        select(&["1.85.0", "1.95.0", "1.97.0-nightly"][..]),
        subsequence(&FEATURES[..], 0..=3),
    );
    let job = job.prop_map(|(target, profile, release, features)| Job {
        target,
        profile,
        release,
        features,
    });
    let does = select(
        &[
            Does::NotExist,
            Does::Pass,
            Does::Fail("one"),
            Does::Fail("one"),
            Does::Fail("two"),
        ][..],
    );
    let days = prop::array::uniform2(prop::array::uniform3(does));
    let jobs = prop::collection::btree_map(job, days, 1..7)
        .prop_map(Vec::from_iter)
        .prop_shuffle();
    jobs.prop_map(|jobs| {
        [0, 1].map(|day| {
            jobs.iter()
                .map(|(job, days)| (job.clone(), days[day]))
                .collect()
        })
    })
}

/// With the pin that each test had on a laptop.
const FROM_ONE_MACHINE: &str = "[[xfail]]\ntest = ['m::x', 'm::y']\nmatch.text = 'one'\n";

proptest! {
    #![proptest_config(crate::seeded(32))]

    #[test]
    fn blessing_all_reports_at_once_fits_each_job(
        days in grids(),
        start in prop::sample::select(&["", FROM_ONE_MACHINE][..]),
    ) {
        let mut text = start.to_owned();
        for grid in &days {
            text = mended(&text, &reports(grid), true);
            check_fit(&text, grid)?;
            prop_assert_eq!(&mended(&text, &reports(grid), true), &text);
        }
    }

    #[test]
    fn blessing_job_by_job_fits_each_job(
        days in grids(),
        start in prop::sample::select(&["", FROM_ONE_MACHINE][..]),
    ) {
        let mut text = start.to_owned();
        for grid in &days {
            text = bless_each(&text, grid);
            check_fit(&text, grid)?;
            prop_assert_eq!(&bless_each(&text, grid), &text);
        }
    }
}

fn only_z(does: Does) -> [Does; 3] {
    [Does::Pass, Does::Pass, does]
}

#[test]
fn the_conditions_are_the_fewest_that_tell_the_jobs_apart() {
    let mut jobs = Vec::new();
    for (target, profile) in [
        (LINUX, "test"),
        (LINUX, "release"),
        (WINDOWS, "test"),
        (WINDOWS, "release"),
    ] {
        jobs.extend([&[][..], &["a"], &["a", "b"], &["a", "c"]].map(|on| job(target, profile, on)));
    }
    let written = |fails: fn(&Job) -> bool| {
        let does = |job| {
            only_z(if fails(job) {
                Does::Fail("one")
            } else {
                Does::Pass
            })
        };
        let grid: Grid = jobs.iter().map(|job| (job.clone(), does(job))).collect();
        mended("", &reports(&grid), true).replace("[tests]\n\"z\" = { match.text = \"one\"", "")
    };
    assert_eq!(written(|_| true), " }\n");
    assert_eq!(
        written(|job| job.target == WINDOWS),
        ", when.platform = \"cfg(windows)\" }\n"
    );
    assert_eq!(
        written(|job| job.features.contains(&"c")),
        ", when.features = \"c\" }\n"
    );
    assert_eq!(
        written(|job| job.profile == "release" && job.features.is_empty()),
        ", when.features = \"!a\", when.profile = \"release\" }\n"
    );
}

#[test]
fn a_list_is_narrowed_by_the_value_that_ran() {
    let text = "[tests]\nz = { label = 'L', when.profile = ['dev', 'release'] }\n";
    let fixed = reports(&[(job(LINUX, "test", &[]), only_z(Does::Pass))]);
    assert_eq!(
        mended(text, &fixed, false),
        text.replace("['dev', 'release']", "\"release\"")
    );
}

#[test]
fn prune_under_when_keeps_an_entry_and_a_pattern_for_the_other_jobs() {
    let fixed = reports(&[(
        job(LINUX, "test", &[]),
        [Does::Pass, Does::Fail("one"), Does::Pass],
    )]);
    let text = mended_when(
        "[tests]\n'm::*' = true\nz = 'L'\n",
        &fixed,
        false,
        &when(&["platform"]),
    );
    assert!(is_green(
        &text,
        &(
            job(LINUX, "test", &[]),
            [Does::Pass, Does::Fail("one"), Does::Pass]
        )
    ));
    assert!(
        is_green(&text, &(job(WINDOWS, "test", &[]), [Does::Fail("one"); 3])),
        "{text}"
    );
}

#[test]
fn a_second_job_with_the_same_failure_joins_the_entry() {
    let grid = [LINUX, WINDOWS].map(|target| (job(target, "test", &[]), only_z(Does::Fail("one"))));
    let bless = |text: String, job| mended_when(&text, &reports(job), true, &when(&["platform"]));
    let text = grid.chunks(1).fold(String::new(), bless);
    assert!(
        text.contains(&format!("when.platform = [\"{LINUX}\", \"{WINDOWS}\"]")),
        "{text}"
    );
}
