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
    pub timeout: Option<Duration>,
    pub parallel: usize,
    pub protocol: Protocol,
    pub fail_fast: bool,
    /// How often a test with an unexpected result may run again. `None` leaves nextest its own setting.
    pub retries: Option<usize>,
    /// How often every test runs.
    pub rounds: usize,
    /// A failure whose output lacks this text runs again alone, since a neighbour may be to blame.
    pub rerun_unless_output_has: Option<&'static str>,
    /// Tests that are not to run, besides those with `run = "never"`.
    pub skip: Option<TestFilter<'a>>,
    /// `--bug` or `--listed`.
    pub subset: Option<&'a Subset>,
    /// Given by `bless`, whose pins are made from several runs.
    pub sampling: Option<&'a Sampling>,
    /// Whether the user asked to see what expected failures print.
    pub shows_xfail_output: bool,
}

impl RunOptions<'_> {
    /// Whether `--bug` or `--listed` may choose a test of this suite.
    pub fn may_choose_from(&self, suite: &Suite) -> bool {
        let Some(subset) = self.subset.filter(|subset| **subset != Subset::Unlisted) else {
            return true;
        };
        let (manifest, judge) = (self.judge.manifest, self.judge.suite(suite));
        let mut entries = manifest
            .entries
            .iter()
            .filter(|entry| entry.can_be_in(&suite.id));
        entries.any(|entry| manifest.selects(subset, entry) && judge.applies(entry))
    }
}

/// What `bless` asks for.
pub struct Sampling {
    /// `--repeat`: how often each failure runs in all.
    pub runs: Option<usize>,
    /// An empty folder, to stand in for the temporary one.
    pub other_temp: PathBuf,
    /// `--repin`: expected failures get new pins too.
    pub repin: bool,
    pub descriptors: SpareDescriptors,
}

/// The options for one suite.
pub struct SuiteOptions<'a> {
    pub run: RunOptions<'a>,
    pub judge: SuiteJudge<'a>,
    pub forbids: ForbidRules<'a>,
    pub case_rules: CaseRules<'a>,
    suite: &'a Suite,
    /// The entries here that say how to run their tests.
    run_overrides: Vec<&'a Entry>,
    /// Known once the doctests have been listed, or have run.
    ordinals: OnceLock<HashMap<String, DocOrdinal>>,
    /// The tests that were cut into cases, known once they have run.
    cut_tests: OnceLock<HashSet<String>>,
}

impl<'a> SuiteOptions<'a> {
    pub fn new(options: RunOptions<'a>, suite: &'a Suite) -> SuiteOptions<'a> {
        let judge = options.judge.suite(suite);
        let overrides_run = |entry: &&Entry| {
            (entry.run.is_some() || entry.timeout.is_some() || entry.isolates())
                && entry.can_be_in(&suite.id)
                && judge.applies(entry)
        };
        let run_overrides = options
            .judge
            .manifest
            .entries
            .iter()
            .filter(overrides_run)
            .collect();
        let forbids = ForbidRules::of(options.judge.manifest, &suite.id);
        SuiteOptions {
            run: options,
            judge,
            forbids,
            case_rules: CaseRules::of_suite(options.judge.manifest, &suite.id),
            suite,
            run_overrides,
            ordinals: OnceLock::new(),
            cut_tests: OnceLock::new(),
        }
    }

    pub fn learn_cut_tests<'n>(&self, tests: impl Iterator<Item = &'n String>) {
        self.cut_tests.get_or_init(|| tests.cloned().collect());
    }

    /// The name itself, unless it is that of a case.
    pub fn test_of<'n>(&self, name: &'n str) -> &'n str {
        let is_cut = |test: &&str| self.cut_tests.get().is_some_and(|cut| cut.contains(*test));
        name::tests_that_may_hold(name).find(is_cut).unwrap_or(name)
    }

    /// Whether it is a test with a `[[cases]]` rule, or one of its cases.
    pub fn has_cases(&self, name: &str) -> bool {
        !self.case_rules.is_empty() && self.case_rules.cover(self.test_of(name))
    }

    /// Doctests' ordinals follow from the names of them all.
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

    /// The outcome of a test that passed, and wrote this.
    pub fn check_streams(&self, name: &str, streams: &Streams) -> Outcome {
        self.forbids.check_streams(
            self.spellings().listed(name),
            &streams.stdout,
            &streams.stderr,
        )
    }

    /// Whether some entry here says how to run its tests.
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
        let is_shared = |entry: &&Entry| entry.timeout.is_some() && !self.is_isolating(entry);
        self.run.timeout.is_some() || self.run_overrides.iter().any(is_shared)
    }

    /// Whether some tests may have to be skipped or isolated, so that the suite must be listed first.
    pub fn may_single_out(&self) -> bool {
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

    fn run_overrides_for(&self, name: &str) -> Vec<&'a Entry> {
        if self.has_run_overrides() {
            self.entries(name)
        } else {
            Vec::new()
        }
    }

    /// Whether an entry or a rule names the whole of a `harness = false` target, and not by a pattern.
    pub fn names_main(&self) -> bool {
        let mut of_rules = self.case_rules.0.iter().flat_map(|rule| &rule.selectors);
        self.judge.lists_a_program() || of_rules.any(Selector::names_a_program)
    }

    /// Whether `--bug` or `--listed` leaves the test out.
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
        let manifest = self.run.judge.manifest;
        let entries = manifest
            .entries
            .iter()
            .filter(|entry| self.judge.applies(entry));
        let chosen = entries.filter(|entry| manifest.selects(subset, entry));
        *subset == Subset::Unlisted
            || chosen
                .flat_map(|entry| &entry.selectors)
                .any(|it| may_name_a_case(&it.names, test))
    }

    /// Whether the test is not to run at all.
    pub fn skips(&self, name: &str) -> bool {
        let never = |entry: &&Entry| {
            entry.run == Some(RunMode::Never) && self.judge.expects_failure(entry, name)
        };
        self.run
            .skip
            .is_some_and(|picks| picks(&self.suite.id, name))
            || self.run_overrides_for(name).iter().any(never)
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

    /// Whether some entry may excuse a failure here.
    pub fn may_expect_failures(&self) -> bool {
        self.run
            .judge
            .manifest
            .entries
            .iter()
            .any(|entry| !entry.exception && self.judge.applies(entry))
    }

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

    /// Whether the last run of a test's one round was unexpected, and it has a retry left.
    pub fn needs_retry(&self, test: &TestResult) -> bool {
        let last = test.last_outcome();
        last.has_run()
            && test.tally().runs <= self.run.retries.unwrap_or(0)
            && self
                .judge
                .outcome(&test.name, last, &self.matches(&test.name))
                .verdict
                .is_unexpected()
    }

    /// Whether the verdict depends on where the message ends, which the output does not show.
    pub fn needs_message_end(&self, name: &str, failure: &Failure) -> bool {
        if !failure.end_is_unknown {
            return false;
        }
        let (entries, any) = (self.entries(name), Matcher::default());
        let matchers = entries
            .iter()
            .map(|entry| entry.matcher.as_ref().unwrap_or(&any));
        let fits: Vec<_> = matchers.map(|matcher| matcher.fit(failure)).collect();
        fits.contains(&Fit::DependsOnMessageEnd) && !fits.contains(&Fit::Accepts)
    }

    /// Whether the test's entry accepts every ordinary failure, so that this one needs no words.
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

/// The result of a test with `run = "never"`.
pub fn skipped(name: &str) -> TestResult {
    TestResult::new(
        name,
        Outcome::Ignored(Some(IgnoreReason::new("run = \"never\""))),
    )
}
