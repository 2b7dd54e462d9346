//! The verdict table.

use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize};

use super::Outcome;

/// A test's outcome, held against the manifest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Pass,
    Fail,
    Ignored,
    Xfail,
    Xpass,
    Mismatch,
    Flaky,
    Lost,
}

/// What the manifest makes of an outcome. An entry accepts a failure that its matcher does, and a
/// pass if it is `flaky`.
#[derive(Clone, Copy)]
pub enum Expectation {
    NoEntry,
    Accepts,
    Rejects,
}

impl Verdict {
    pub const ALL: [Verdict; 8] = {
        use Verdict::*;
        [Pass, Fail, Ignored, Xfail, Xpass, Mismatch, Flaky, Lost]
    };

    /// As people read them: the expected ones first.
    pub const DISPLAYED: [Verdict; 8] = {
        use Verdict::*;
        [Pass, Xfail, Flaky, Ignored, Fail, Xpass, Mismatch, Lost]
    };

    pub fn of(outcome: &Outcome, expectation: Expectation) -> Verdict {
        use Expectation::*;
        match (outcome, expectation) {
            (Outcome::Passed | Outcome::PassedWith(_), NoEntry) => Verdict::Pass,
            (Outcome::Passed | Outcome::PassedWith(_), Accepts) => Verdict::Flaky,
            (Outcome::Passed | Outcome::PassedWith(_), Rejects) => Verdict::Xpass,
            (Outcome::Failed(_), NoEntry) => Verdict::Fail,
            (Outcome::Failed(_), Accepts) => Verdict::Xfail,
            (Outcome::Failed(_), Rejects) => Verdict::Mismatch,
            (Outcome::Ignored(_), _) => Verdict::Ignored,
            (Outcome::Lost, _) => Verdict::Lost,
        }
    }

    /// Whether the manifest did not foresee it.
    pub fn is_unexpected(self) -> bool {
        matches!(
            self,
            Verdict::Fail | Verdict::Xpass | Verdict::Mismatch | Verdict::Lost
        )
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Verdict::Pass => "pass",
            Verdict::Fail => "fail",
            Verdict::Ignored => "ignored",
            Verdict::Xfail => "xfail",
            Verdict::Xpass => "xpass",
            Verdict::Mismatch => "mismatch",
            Verdict::Flaky => "flaky",
            Verdict::Lost => "lost",
        }
    }
}

/// How many tests have each verdict.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts([usize; Verdict::ALL.len()]);

impl Counts {
    pub fn add(&mut self, verdict: Verdict, tests: usize) {
        self.0[verdict as usize] += tests;
    }

    pub fn add_all(&mut self, other: &Counts) {
        for (verdict, tests) in other.present() {
            self.add(verdict, tests);
        }
    }

    pub fn get(&self, verdict: Verdict) -> usize {
        self.0[verdict as usize]
    }

    pub fn total(&self) -> usize {
        self.0.iter().sum()
    }

    /// The verdicts that occur.
    pub fn present(&self) -> impl Iterator<Item = (Verdict, usize)> {
        Verdict::DISPLAYED
            .into_iter()
            .map(|verdict| (verdict, self.get(verdict)))
            .filter(|(_, count)| *count > 0)
    }

    /// Such as `8 pass, 1 xfail`.
    pub fn describe(&self) -> String {
        let parts: Vec<_> = self
            .present()
            .map(|(verdict, count)| format!("{count} {}", verdict.as_str()))
            .collect();
        parts.join(", ")
    }
}

impl Serialize for Counts {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for verdict in Verdict::ALL {
            map.serialize_entry(&verdict, &self.get(verdict))?;
        }
        map.end()
    }
}
