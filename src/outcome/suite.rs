//! A test executable, or one library's doctests.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt;
use std::sync::Arc;

use cargo_metadata::semver::Version;
use serde::{Deserialize, Serialize};

use super::{CutTest, Outcome, Repeats, RunConditions, Spellings, TestResult, name};

/// The kinds of cargo target, and doctests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TargetKind {
    Lib,
    Test,
    Bin,
    Example,
    Bench,
    Doc,
}

impl TargetKind {
    /// From cargo's name for it. Every other name is a kind of library.
    pub fn from_cargo(kind: &str) -> TargetKind {
        let kinds = [Self::Test, Self::Bin, Self::Example, Self::Bench, Self::Doc];
        kinds
            .into_iter()
            .find(|known| known.as_str() == kind)
            .unwrap_or(Self::Lib)
    }

    /// As in `Cargo.toml`'s tables and cargo's flags.
    pub fn as_str(self) -> &'static str {
        match self {
            TargetKind::Lib => "lib",
            TargetKind::Test => "test",
            TargetKind::Bin => "bin",
            TargetKind::Example => "example",
            TargetKind::Bench => "bench",
            TargetKind::Doc => "doc",
        }
    }
}

/// nextest's binary id, extended with `pkg::doc/libname`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SuiteId(String);

/// Starts the id of a suite that has no name. No package name holds a space, so none starts so.
const UNNAMED: &str = "suite ";

impl SuiteId {
    pub fn new(package: &str, kind: TargetKind, target: &str) -> SuiteId {
        SuiteId(match kind {
            TargetKind::Lib => package.to_owned(),
            TargetKind::Test => format!("{package}::{target}"),
            TargetKind::Doc => format!("{package}::doc/{}", target.replace('-', "_")),
            _ => format!("{package}::{}/{target}", kind.as_str()),
        })
    }

    pub fn parse(id: &str) -> SuiteId {
        SuiteId(id.to_owned())
    }

    /// For input that does not name its suites.
    pub fn unnamed(number: usize) -> SuiteId {
        SuiteId(format!("{UNNAMED}{number}"))
    }

    pub fn is_named(&self) -> bool {
        !self.0.starts_with(UNNAMED)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn package(&self) -> &str {
        self.0
            .split_once("::")
            .map_or(&self.0, |(package, _)| package)
    }

    /// The kind and, but for a library, the target's name.
    pub fn target(&self) -> (TargetKind, &str) {
        let Some((_, target)) = self.0.split_once("::") else {
            return (TargetKind::Lib, "");
        };
        match target.split_once('/') {
            Some((kind, name)) => (TargetKind::from_cargo(kind), name),
            None => (TargetKind::Test, target),
        }
    }

    /// The words with which cargo selects its target, such as `--test it`.
    pub fn target_flag(&self) -> Vec<String> {
        let (kind, target) = self.target();
        let flag = format!("--{}", kind.as_str());
        match kind {
            TargetKind::Lib | TargetKind::Doc => vec![flag],
            _ => vec![flag, target.to_owned()],
        }
    }

    pub fn is_doc(&self) -> bool {
        self.target().0 == TargetKind::Doc
    }
}

impl fmt::Display for SuiteId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The names that the tests of a suite can have.
#[derive(Clone, Copy, PartialEq)]
pub enum TestNames {
    /// Paths of functions, as under libtest.
    Functions,
    Doctests,
    /// A harness of its own, or a `[[cases]]` rule, may even give a name like a doctest's.
    Any,
}

impl TestNames {
    fn of(id: &SuiteId, has_own_harness: bool) -> TestNames {
        if id.is_doc() {
            TestNames::Doctests
        } else if has_own_harness {
            TestNames::Any
        } else {
            TestNames::Functions
        }
    }
}

/// A suite that the workspace has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KnownSuite {
    pub id: SuiteId,
    /// Its package's version.
    pub version: Version,
    /// Whether plain `cargo test` runs it, as it does not run most examples and benchmarks.
    pub default: bool,
    /// Cargo builds it only with all of these.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub required_features: Vec<String>,
    /// All that its package declares.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub features: Vec<String>,
    /// `harness = false`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_own_harness: bool,
}

impl KnownSuite {
    pub fn test_names(&self) -> TestNames {
        TestNames::of(&self.id, self.has_own_harness)
    }
}

/// The results of one test executable, or of one library's doctests.
#[derive(Clone, Debug, Default)]
pub struct Suite {
    pub id: SuiteId,
    pub conditions: Arc<RunConditions>,
    /// As cargo resolved them for the package.
    pub features: Vec<String>,
    /// `harness = false`. Saved results leave this to their [`KnownSuite`].
    pub has_own_harness: bool,
    /// It ran to its end, and no filter but a partition left a test out.
    pub is_complete: bool,
    pub tests: Vec<TestResult>,
    pub spellings: Spellings,
    /// The tests that have a `[[cases]]` rule. Their cases are among `tests`.
    pub cut: BTreeMap<String, CutTest>,
    /// Doctests that a filter left out; they still count in `#2`.
    pub unselected: Vec<String>,
    /// What went wrong that belongs to no one test.
    pub errors: Vec<String>,
    /// The tests that may have caused those errors. If there is none, any test may have.
    pub suspects: BTreeSet<String>,
    /// How many tests another tool's results say that a filter left out.
    pub filtered_out: usize,
    /// For `bless`: the `#[ignore]`d tests that ran because the user asked for them.
    pub ignored: HashMap<String, IgnoredTest>,
    /// For `bless`: the further runs of each test whose first run is to be pinned.
    pub repeats: HashMap<String, Repeats>,
}

/// What is known of a test's `#[ignore]`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct IgnoredTest {
    pub reason: Option<String>,
    /// Its file and line.
    pub place: Option<String>,
}

impl Suite {
    pub fn new(id: SuiteId, conditions: Arc<RunConditions>) -> Suite {
        Suite {
            id,
            conditions,
            ..Suite::default()
        }
    }

    pub fn test_names(&self) -> TestNames {
        TestNames::of(&self.id, self.has_own_harness)
    }

    /// For tests that still have the names under which their harness lists them.
    pub fn shorten_names(&mut self) {
        self.spellings = Spellings::of(self.tests.iter().map(|test| &*test.name));
        if self.spellings.is_empty() {
            return;
        }
        for test in &mut self.tests {
            test.name = self.spellings.name(&test.name).into();
        }
    }

    /// Gives doctests' names and the places of panics the form that they have on every system.
    pub fn use_slashes(&mut self) {
        for test in &mut self.tests {
            use_slashes_in_test(test);
        }
        self.unselected = self
            .unselected
            .iter()
            .map(|name| portable_name(name))
            .collect();
        self.suspects = self
            .suspects
            .iter()
            .map(|name| portable_name(name))
            .collect();
        use_slashes_in_keys(&mut self.ignored);
        use_slashes_in_keys(&mut self.repeats);
    }

    /// Records an error of the suite. Without `suspects`, any test may have caused it.
    pub fn add_error(&mut self, error: String, suspects: impl IntoIterator<Item = String>) {
        let mut suspects: BTreeSet<_> = suspects.into_iter().collect();
        if suspects.is_empty() {
            self.suspects.clear();
        } else if self.errors.is_empty() || !self.suspects.is_empty() {
            self.suspects.append(&mut suspects);
        }
        if !self.errors.contains(&error) {
            self.errors.push(error);
        }
    }

    /// Whether the test may have caused an error of the suite, whatever its own result.
    pub fn is_suspect(&self, name: &str) -> bool {
        !self.errors.is_empty()
            && (self.suspects.is_empty() || self.suspects.contains(self.test_of(name)))
    }

    /// `None` unless it is the name of a case.
    pub fn test_of_case<'n>(&self, name: &'n str) -> Option<&'n str> {
        name::tests_that_may_hold(name).find(|test| self.cut.contains_key(*test))
    }

    /// The name itself, unless it is that of a case.
    pub fn test_of<'n>(&self, name: &'n str) -> &'n str {
        self.test_of_case(name).unwrap_or(name)
    }

    /// Whether the name is that of a `harness = false` target as a whole.
    pub fn is_program(&self, name: &str) -> bool {
        name == name::MAIN && (self.tests.len() == 1 || self.cut.contains_key(name))
    }

    /// Where each test stands that has no namesake. Macros can give two doctests one name.
    pub fn positions_of_unique_names(&self) -> HashMap<Box<str>, usize> {
        let mut positions: HashMap<&str, Option<usize>> = HashMap::new();
        for (position, test) in self.tests.iter().enumerate() {
            positions
                .entry(&test.name)
                .and_modify(|known| *known = None)
                .or_insert(Some(position));
        }
        positions
            .into_iter()
            .filter_map(|(name, position)| Some((name.into(), position?)))
            .collect()
    }

    /// Where a test stands in a sorted suite.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.tests
            .binary_search_by(|test| (*test.name).cmp(name))
            .ok()
    }

    /// By name. Namesakes go failures first, so that their order does not depend on timing.
    pub fn sort(&mut self) {
        self.tests.sort_unstable_by(|a, b| {
            let by_name = a.name.cmp(&b.name);
            by_name.then_with(|| a.failure().is_none().cmp(&b.failure().is_none()))
        });
    }
}

/// Only in a doctest's name is a backslash part of a path.
fn portable_name(name: &str) -> String {
    if name::DocName::parse(name).is_some() {
        name::with_slashes(name)
    } else {
        name.into()
    }
}

fn use_slashes_in_test(test: &mut TestResult) {
    if test.name.contains('\\') {
        test.name = portable_name(&test.name).into();
    }
    for outcome in test.outcomes_mut() {
        if let Outcome::Failed(failure) = outcome {
            failure.file = failure.file.as_deref().map(name::with_slashes);
        }
    }
}

fn use_slashes_in_keys<T>(by_name: &mut HashMap<String, T>) {
    *by_name = by_name
        .drain()
        .map(|(name, value)| (portable_name(&name), value))
        .collect();
}
