//! Running the tests as they are, and then with their assertions reversed.

use std::collections::HashSet;
use std::time::Duration;

use anyhow::Result;

use super::scan::CodeKind;
use super::verdict::{self, InvertVerdict, SurvivalCause};
use super::workspace_copy::WorkspaceCopy;
use super::{AssertionSite, InvertResults, MESSAGE_PREFIX, SourceIndex};
use crate::judge::{Judge, Runxfail};
use crate::manifest::{ForbidRule, Manifest, Severity};
use crate::outcome::{Outcome, Results, RunError, SuiteId, TargetKind, TestResult};
use crate::run::TestRun;
use crate::run::options::RunOptions;
use crate::text;

/// Inverts the tests of a run whose cargo has been switched to the copy.
pub struct InvertRunner<'a> {
    pub run: TestRun<'a>,
    pub copy: &'a WorkspaceCopy,
}

type Tests = HashSet<(SuiteId, Box<str>)>;

/// One run with the assertions reversed.
#[derive(Default)]
struct ReversedRun {
    tests: Tests,
    /// These fail as they are written, so this run has them pass instead.
    failing: Vec<AssertionSite>,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    First,
    /// For the tests that hold an assertion which fails already.
    Second,
}

impl InvertRunner<'_> {
    /// Runs the tests as they are, and then those that passed with their assertions reversed.
    pub fn invert(&self, unchecked: Severity) -> Result<InvertResults> {
        let baseline = self.run_baseline()?;
        let mut inverted =
            InvertResults::new(&baseline, |_, name| self.is_skipped(name), unchecked);
        let mut planned = ReversedRun::default();
        for (suite, test) in passed_tests(&baseline) {
            planned.tests.insert((suite.clone(), test.name.clone()));
        }
        let sources = self.sources(&planned.tests);
        let hang_timeout = hang_timeout(&baseline);
        for stage in [Stage::First, Stage::Second] {
            if planned.tests.is_empty() || !inverted.errors.is_empty() {
                break;
            }
            let mut results = self.run_reversed(&sources, &planned, hang_timeout)?;
            let errors = results.errors.drain(..).map(as_error_of_reversed_run);
            inverted.errors.extend(errors);
            planned = add_verdicts(&mut inverted, &results, planned.tests, stage, &sources);
        }
        Ok(inverted)
    }

    fn is_skipped(&self, name: &str) -> bool {
        let patterns = &self.run.options.judge.manifest.settings.invert_skip;
        patterns.iter().any(|pattern| pattern.matches(name))
    }

    fn run_baseline(&self) -> Result<Results> {
        self.run
            .observer
            .status("Testing", "a copy of the workspace as it is");
        let options = RunOptions {
            skip: Some(&|_, name| self.is_skipped(name)),
            ..self.run.options
        };
        let run = TestRun {
            options,
            ..self.run
        };
        run.cargo_test(|suite| !suite.is_doc())
    }

    /// The sources of the packages that have tests to invert.
    fn sources(&self, wanted: &Tests) -> SourceIndex {
        let packages: HashSet<_> = wanted.iter().map(|(suite, _)| suite.package()).collect();
        let mut suites: Vec<_> = self.run.cargo.workspace.targets().collect();
        suites.retain(|suite| packages.contains(suite.package.name.as_str()));
        suites.sort_by_key(|suite| suite.kind() == TargetKind::Test);
        let is_debug = matches!(self.run.cargo.args.profile(), "test" | "dev");
        let mut sources = SourceIndex::new(&self.copy.root, is_debug);
        for suite in suites {
            let code = match suite.kind() {
                TargetKind::Test => CodeKind::Test,
                _ => CodeKind::Product,
            };
            let root_file = suite.target.src_path.as_std_path();
            sources.add(suite.id, root_file, code, &|path| self.copy.read(path));
        }
        sources
    }

    fn run_reversed(
        &self,
        sources: &SourceIndex,
        planned: &ReversedRun,
        hang_timeout: Duration,
    ) -> Result<Results> {
        let count = text::pluralize(planned.tests.len(), "test", "tests");
        self.run
            .observer
            .status("Reversing", &format!("the assertions of {count}"));
        for (path, text) in sources.reversed(&planned.failing) {
            self.copy.write(path, &text)?;
        }
        let RunOptions { judge, timeout, .. } = self.run.options;
        let manifest = forbidding_only_panics(judge.manifest)?;
        let suites: HashSet<_> = planned.tests.iter().map(|(suite, _)| suite).collect();
        let options = RunOptions {
            judge: &Judge::new(&manifest, Runxfail::Off, judge.today, judge.commands),
            timeout: timeout.or(Some(hang_timeout)),
            rerun_unless_output_has: Some(MESSAGE_PREFIX),
            skip: Some(&|suite, name| !planned.tests.contains(&(suite.clone(), name.into()))),
            ..self.run.options
        };
        let run = TestRun {
            options,
            ..self.run
        };
        run.cargo_test(|suite| suites.contains(suite))
    }
}

fn all_tests(results: &Results) -> impl Iterator<Item = (&SuiteId, &TestResult)> {
    let suites = results.suites.iter();
    suites.flat_map(|suite| suite.tests.iter().map(|test| (&suite.id, test)))
}

fn passed_tests(results: &Results) -> impl Iterator<Item = (&SuiteId, &TestResult)> {
    all_tests(results).filter(|(_, test)| test.outcome == Outcome::Passed)
}

/// A reversed assertion on one thread can leave another waiting for ever.
fn hang_timeout(baseline: &Results) -> Duration {
    let slowest = passed_tests(baseline)
        .filter_map(|(_, test)| test.seconds)
        .fold(0.0, f32::max);
    Duration::from_secs(5) + Duration::from_secs_f32(slowest * 3.0)
}

/// A copy without `[[cases]]`, whose one `[[forbid]]` rule is for [`verdict::PANIC_HEADER`].
fn forbidding_only_panics(users: &Manifest) -> Result<Manifest> {
    let mut manifest = Manifest::parse(users.sources.clone(), &|folder, path| {
        users.load_again(folder, path)
    })?;
    manifest.case_rules.clear();
    manifest.forbids = vec![ForbidRule {
        source: 0,
        line: 0,
        output: text::regex(verdict::PANIC_HEADER),
        selectors: Vec::new(),
        scope: Default::default(),
        description: String::new(),
    }];
    Ok(manifest)
}

/// Adds what a reversed run has shown of the `wanted` tests, and gives the run that is to follow.
fn add_verdicts(
    inverted: &mut InvertResults,
    results: &Results,
    mut wanted: Tests,
    stage: Stage,
    sources: &SourceIndex,
) -> ReversedRun {
    let mut next = ReversedRun::default();
    for (suite, test) in all_tests(results) {
        let key = (suite.clone(), test.name.clone());
        if !wanted.remove(&key) {
            continue;
        }
        let verdict = verdict::of(sources, suite, test);
        if stage == Stage::First
            && let InvertVerdict::Survived { assertions, cause } = &verdict
            && *cause == SurvivalCause::FailsAlready
        {
            next.failing.extend_from_slice(assertions);
            next.tests.insert(key.clone());
        }
        // A test that survives the second stage too keeps the verdict of the first.
        let is_decisive = matches!(verdict, InvertVerdict::Caught(_) | InvertVerdict::Lost);
        if stage == Stage::First || is_decisive {
            inverted.verdicts.insert(key, verdict);
        }
    }
    if inverted.errors.is_empty() {
        let lost = wanted.into_iter().map(|key| (key, InvertVerdict::Lost));
        inverted.verdicts.extend(lost);
    }
    next
}

fn as_error_of_reversed_run(error: RunError) -> RunError {
    match error {
        RunError::Incomplete(cause) => {
            RunError::Incomplete(format!("with the assertions reversed: {cause}"))
        }
        other => other,
    }
}
