//! What the manifest and the command ask of a run.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::Duration;

use super::job::Streams;
use crate::judge::{Judge, SelectorMatch, SuiteJudge};
use crate::manifest::case_rule::may_name_a_case;
use crate::manifest::{CaseRules, Entry, Fit, ForbidRules, Matcher, Protocol, RunMode, Selector};
use crate::outcome::name::{self, DocOrdinal};
use crate::outcome::{
    Failure, FailureKind, IgnoreReason, Outcome, Spellings, Subset, Suite, SuiteId, TestResult,
    Verdict,
};
use crate::process::SpareDescriptors;

/// Picks tests by suite and name.
pub type TestFilter<'a> = &'a (dyn Fn(&SuiteId, &str) -> bool + Sync);

/// How the tests are to run, whatever their suite.
#[derive(Clone, Copy)]
pub struct RunOptions<'a> {
    pub judge: &'a Judge<'a>,
    /// The time limit of each test whose entry gives none.
    pub timeout: Option<Duration>,
    /// How many suites may run at once.
    pub parallel: usize,
    pub protocol: Protocol,
    pub fail_fast: bool,
    /// How often a test with an unexpected result may run again. With `None` we retry nothing, and
    /// nextest keeps its own setting.
    pub retries: Option<usize>,
    /// How many passes over the tests `--repeat` asks for. Without that flag there is one.
    pub rounds: usize,
    /// Given by `invert`. A failure whose output lacks this text runs again alone, since a
    /// neighbour may be to blame.
    pub rerun_unless_output_has: Option<&'static str>,
    /// Tests that are not to run, besides those with `run = "never"`.
    pub skip: Option<TestFilter<'a>>,
    /// The tests that are chosen by their entries, as with `--bug` or `--listed`.
    pub subset: Option<&'a Subset>,
    /// Given by `bless`, whose pins are made from several runs.
    pub sampling: Option<&'a Sampling>,
    /// Whether the user asked to see what expected failures print.
    pub shows_xfail_output: bool,
}

impl RunOptions<'_> {
    /// Whether the subset, if there is one, may hold a test of this suite.
    pub fn may_choose_from(&self, suite: &Suite) -> bool {
        let subset = match self.subset {
            None | Some(Subset::Unlisted) => return true,
            Some(subset) => subset,
        };
        let manifest = self.judge.manifest;
        let judge = self.judge.suite(suite);
        manifest.entries.iter().any(|entry| {
            manifest.may_name_in(entry, &suite.id, suite.test_names())
                && manifest.selects(subset, entry)
                && judge.applies(entry)
        })
    }

    /// How often we retry a test at most.
    pub fn max_retries(&self) -> usize {
        self.retries.unwrap_or(0)
    }

    pub fn has_retries(&self) -> bool {
        self.max_retries() > 0
    }
}

/// What `bless` asks for.
pub struct Sampling {
    /// How often each failure runs in all, if `bless --repeat` says so.
    pub runs: Option<usize>,
    /// An empty folder, to stand in for the temporary one.
    pub other_temp: PathBuf,
    /// `--repin`: expected failures get new pins too.
    pub repin: bool,
    /// These are lent to every other repeat, so that the numbers of a test's files vary.
    pub descriptors: SpareDescriptors,
}

/// The options for one suite, and what its entries and rules say about each of its tests.
pub struct SuiteOptions<'a> {
    pub run: RunOptions<'a>,
    pub judge: SuiteJudge<'a>,
    pub forbids: ForbidRules<'a>,
    pub case_rules: CaseRules<'a>,
    suite: &'a Suite,
    /// The entries that apply to this suite and say how to run their tests.
    run_overrides: Vec<&'a Entry>,
    /// Each doctest's ordinal, known once the doctests have been listed or have run.
    ordinals: OnceLock<HashMap<String, DocOrdinal>>,
    /// The tests that were cut into cases, known once they have run.
    cut_tests: OnceLock<HashSet<String>>,
}

impl<'a> SuiteOptions<'a> {
    pub fn new(options: RunOptions<'a>, suite: &'a Suite) -> SuiteOptions<'a> {
        let manifest = options.judge.manifest;
        let judge = options.judge.suite(suite);
        let run_overrides = manifest
            .entries
            .iter()
            .filter(|entry| says_how_to_run(entry))
            .filter(|entry| {
                manifest.may_name_in(entry, &suite.id, suite.test_names()) && judge.applies(entry)
            })
            .collect();
        SuiteOptions {
            run: options,
            judge,
            forbids: manifest.forbids_in(&suite.id),
            case_rules: manifest.case_rules_in(&suite.id),
            suite,
            run_overrides,
            ordinals: OnceLock::new(),
            cut_tests: OnceLock::new(),
        }
    }

    /// Notes which tests were cut into cases. Only the first call counts.
    pub fn learn_cut_tests<'n>(&self, tests: impl Iterator<Item = &'n String>) {
        self.cut_tests.get_or_init(|| tests.cloned().collect());
    }

    /// The test that holds the case of this name. Any other name is returned as it is.
    pub fn test_of<'n>(&self, name: &'n str) -> &'n str {
        name::tests_that_may_hold(name)
            .find(|test| self.was_cut(test))
            .unwrap_or(name)
    }

    fn was_cut(&self, test: &str) -> bool {
        self.cut_tests.get().is_some_and(|cut| cut.contains(test))
    }

    /// Whether the name is that of a test with a `[[cases]]` rule, or of one of its cases.
    pub fn has_cases(&self, name: &str) -> bool {
        !self.case_rules.is_empty() && self.case_rules.cover(self.test_of(name))
    }

    /// Works out the doctests' ordinals from all their names. Only the first call counts.
    pub fn learn_doctests(&self, all: &[&str]) {
        self.ordinals.get_or_init(|| {
            let ordinals = name::ordinals(all.iter().copied()).into_iter();
            ordinals
                .map(|(position, ordinal)| (all[position].to_owned(), ordinal))
                .collect()
        });
    }

    fn ordinal(&self, name: &str) -> Option<DocOrdinal> {
        self.ordinals.get()?.get(name).copied()
    }

    fn matches(&self, name: &str) -> Vec<SelectorMatch> {
        self.judge.matches(name, self.ordinal(name))
    }

    pub fn verdict(&self, test: &TestResult) -> Verdict {
        self.judge.test(test, &self.matches(&test.name)).verdict
    }

    pub fn spellings(&self) -> &'a Spellings {
        &self.suite.spellings
    }

    pub fn has_forbid_rule(&self, name: &str) -> bool {
        self.forbids.cover(self.spellings().listed(name))
    }

    /// The outcome, under the `[[forbid]]` rules, of a test that passed and wrote these streams.
    pub fn check_streams(&self, name: &str, streams: &Streams) -> Outcome {
        self.forbids.check_streams(
            self.spellings().listed(name),
            &streams.stdout,
            &streams.stderr,
        )
    }

    /// Whether some entry for this suite says how to run its tests.
    pub fn has_run_overrides(&self) -> bool {
        !self.run_overrides.is_empty()
    }

    pub fn has_timeouts(&self) -> bool {
        self.run.timeout.is_some()
            || self
                .run_overrides
                .iter()
                .any(|entry| entry.timeout.is_some())
    }

    /// Whether a timeout may apply to a test that shares its process with others.
    pub fn has_shared_timeouts(&self) -> bool {
        self.run.timeout.is_some()
            || self
                .run_overrides
                .iter()
                .any(|entry| entry.timeout.is_some() && !self.is_isolating(entry))
    }

    /// Whether some tests may have to be skipped or isolated. The suite must then be listed first.
    pub fn may_skip_or_isolate(&self) -> bool {
        self.run.skip.is_some()
            || self.run.subset.is_some()
            || !self.case_rules.is_empty()
            || self
                .run_overrides
                .iter()
                .any(|entry| entry.run == Some(RunMode::Never) || self.is_isolating(entry))
    }

    /// The entries that decide a test.
    pub fn entries(&self, name: &str) -> Vec<&'a Entry> {
        self.judge.entries(name, self.ordinal(name))
    }

    /// The test's entries, or none if no entry for this suite says how to run a test.
    fn run_overrides_for(&self, name: &str) -> Vec<&'a Entry> {
        if self.has_run_overrides() {
            self.entries(name)
        } else {
            Vec::new()
        }
    }

    /// Whether an entry or a rule names `main`, the whole of a `harness = false` target. A pattern
    /// that matches `main` does not count.
    pub fn names_main(&self) -> bool {
        let mut of_rules = self.case_rules.0.iter().flat_map(|rule| &rule.selectors);
        self.judge.lists_a_program() || of_rules.any(Selector::names_a_program)
    }

    /// Whether there is a subset that holds neither the test nor any of its cases.
    pub fn leaves_out(&self, name: &str) -> bool {
        self.run.subset.is_some_and(|subset| {
            !self.judge.is_in(subset, name, self.ordinal(name))
                && !self.may_have_cases_in(subset, name)
        })
    }

    fn may_have_cases_in(&self, subset: &Subset, test: &str) -> bool {
        if !self.case_rules.cover(test) {
            return false;
        }
        if *subset == Subset::Unlisted {
            return true;
        }
        let manifest = self.run.judge.manifest;
        manifest
            .entries
            .iter()
            .filter(|entry| self.judge.applies(entry) && manifest.selects(subset, entry))
            .flat_map(|entry| &entry.selectors)
            .any(|selector| may_name_a_case(&selector.names, test))
    }

    /// Whether the test is not to run at all.
    pub fn skips(&self, name: &str) -> bool {
        if self
            .run
            .skip
            .is_some_and(|picks| picks(&self.suite.id, name))
        {
            return true;
        }
        self.run_overrides_for(name).iter().any(|entry| {
            entry.run == Some(RunMode::Never) && self.judge.expects_failure(entry, name)
        })
    }

    /// Whether the test's entry or its `[[cases]]` rule gives it a process of its own.
    pub fn isolates(&self, name: &str) -> bool {
        self.has_cases(name)
            || self
                .run_overrides_for(name)
                .iter()
                .any(|entry| self.is_isolating(entry))
    }

    /// A doctest has a process of its own anyway, but to end one that hangs we must end rustdoc.
    fn is_isolating(&self, entry: &Entry) -> bool {
        if self.suite.id.is_doc() {
            entry.expects(FailureKind::Timeout)
        } else {
            entry.isolates()
        }
    }

    /// Whether some entry may excuse a failure in this suite.
    pub fn may_expect_failures(&self) -> bool {
        self.run
            .judge
            .manifest
            .entries
            .iter()
            .any(|entry| !entry.exception && self.judge.applies(entry))
    }

    /// Whether the test has `run = "always"`, and nothing skips it.
    pub fn runs_even_if_ignored(&self, name: &str) -> bool {
        self.run_overrides_for(name)
            .iter()
            .any(|entry| entry.run == Some(RunMode::Always))
            && !self.skips(name)
    }

    /// The `timeout` of the test's entry.
    pub fn own_timeout(&self, name: &str) -> Option<Duration> {
        Entry::time_limit(&self.run_overrides_for(name))
    }

    pub fn timeout(&self, name: &str) -> Option<Duration> {
        self.own_timeout(name).or(self.run.timeout)
    }

    /// Whether the test's last run was unexpected, and it has a retry left. `test` must hold the
    /// runs of one round only.
    pub fn needs_retry(&self, test: &TestResult) -> bool {
        let last = test.last_outcome();
        if !last.has_run() || test.tally().runs > self.run.max_retries() {
            return false;
        }
        let judgement = self
            .judge
            .outcome(&test.name, last, &self.matches(&test.name));
        judgement.verdict.is_unexpected()
    }

    /// Whether the verdict depends on where the message ends, which the output does not show.
    pub fn needs_message_end(&self, name: &str, failure: &Failure) -> bool {
        if !failure.end_is_unknown {
            return false;
        }
        let any_failure = Matcher::default();
        let fits: Vec<_> = self
            .entries(name)
            .iter()
            .map(|entry| entry.matcher.as_ref().unwrap_or(&any_failure).fit(failure))
            .collect();
        fits.contains(&Fit::DependsOnMessageEnd) && !fits.contains(&Fit::Accepts)
    }

    /// Whether the test's entry accepts every ordinary failure, so that no message is needed.
    pub fn accepts_any_failure(&self, name: &str) -> bool {
        self.run.sampling.is_none()
            && !self.has_cases(name)
            && self
                .entries(name)
                .iter()
                .any(|entry| entry.matcher.is_none() && self.judge.expects_failure(entry, name))
    }

    /// Whether a failure of the test could be as expected.
    pub fn may_fail(&self, name: &str) -> bool {
        self.is_listed(name) || self.has_cases(name)
    }

    /// Whether the test has an entry that expects it to fail.
    pub fn is_listed(&self, name: &str) -> bool {
        self.entries(name)
            .iter()
            .any(|entry| self.judge.expects_failure(entry, name))
    }
}

fn says_how_to_run(entry: &Entry) -> bool {
    entry.run.is_some() || entry.timeout.is_some() || entry.isolates()
}

/// The result of a test that [`SuiteOptions::skips`].
pub fn skipped(name: &str) -> TestResult {
    TestResult::new(
        name,
        Outcome::Ignored(Some(IgnoreReason::new("run = \"never\""))),
    )
}
