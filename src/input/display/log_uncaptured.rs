//! A log made with `--nocapture`, where each failure must be found in the output of all the tests.

use std::collections::HashMap;

use super::suite::DisplayedSuite;
use crate::manifest::{Entry, Manifest, Matcher, NameForms, WhenContext};
use crate::outcome::name::DocName;
use crate::outcome::{FailureKind, Suite, TestResult, extract};

/// Fills in the failures that have no captured output. Returns a complaint for each test of which
/// the log shows too little.
pub fn find_failures(
    displayed: &mut DisplayedSuite,
    suite: &Suite,
    manifest: &Manifest,
) -> Vec<String> {
    let output = UncapturedOutput {
        all: &displayed.other_output,
        by_test: &displayed.own_output,
        panics_by_thread: extract::panics_by_thread(&displayed.other_output),
        suite,
        manifest,
    };
    let mut complaints = Vec::new();
    for test in &mut displayed.results {
        if let Err(complaint) = output.fill_in(test) {
            complaints.push(complaint);
        }
    }
    complaints
}

struct UncapturedOutput<'a> {
    all: &'a str,
    /// Known only if the tests ran on one thread.
    by_test: &'a HashMap<String, String>,
    panics_by_thread: HashMap<String, String>,
    suite: &'a Suite,
    manifest: &'a Manifest,
}

/// How much of a failed test's output the log shows.
#[derive(Clone, Copy)]
enum Found<'a> {
    WholeOutput(&'a str),
    OnlyPanics(&'a str),
    Nothing,
}

impl Found<'_> {
    fn is_enough_for(self, pin: &Matcher) -> bool {
        match self {
            Found::WholeOutput(_) => true,
            Found::OnlyPanics(_) => pin.printed.is_none() && pin.output.is_none(),
            Found::Nothing => false,
        }
    }
}

impl UncapturedOutput<'_> {
    fn fill_in(&self, test: &mut TestResult) -> Result<(), String> {
        let Some(failure) = test.failure().filter(|failure| failure.output.is_empty()) else {
            return Ok(());
        };
        if DocName::parse(&test.name).is_some() && failure.kind == FailureKind::Compile {
            self.fill_in_doctest(test)
        } else if failure.is_silent() {
            self.fill_in_silent_failure(test)
        } else {
            Ok(())
        }
    }

    fn fill_in_doctest(&self, test: &mut TestResult) -> Result<(), String> {
        let Some(own) = self.by_test.get(&*test.name) else {
            return Err(format!(
                "it does not show how `{}` failed; run the tests without `--nocapture`",
                test.name
            ));
        };
        test.outcome = extract::from_uncaptured_doctest(&test.name, own).into();
        Ok(())
    }

    /// What was found is filled in even if it is too little for the test's entry.
    fn fill_in_silent_failure(&self, test: &mut TestResult) -> Result<(), String> {
        let found = self.find(&test.name);
        if let Found::WholeOutput(output) | Found::OnlyPanics(output) = found {
            test.outcome = extract::from_libtest(&test.name, output, None).into();
        }
        if !self.all.is_empty() && self.some_pin_needs_more(&test.name, found) {
            return Err(format!(
                "it does not show what `{}` printed, which its entry needs; \
                 run the tests without `--nocapture`",
                test.name
            ));
        }
        Ok(())
    }

    fn find(&self, test: &str) -> Found<'_> {
        if let Some(own) = self.by_test.get(test)
            && extract::final_failure(test, own).is_some()
        {
            return Found::WholeOutput(own);
        }
        match self.panics_by_thread.get(test) {
            Some(panics) => Found::OnlyPanics(panics),
            None => Found::Nothing,
        }
    }

    fn some_pin_needs_more(&self, test: &str, found: Found) -> bool {
        let forms = NameForms::of(test, None);
        let context = WhenContext::new(&self.suite.conditions, Some(&self.suite.features));
        self.manifest
            .entries
            .iter()
            .filter(|entry| selects(entry, &forms) && entry.applies(&self.suite.id, &context))
            .filter_map(|entry| entry.matcher.as_ref())
            .any(|pin| !found.is_enough_for(pin))
    }
}

fn selects(entry: &Entry, forms: &NameForms) -> bool {
    let mut selectors = entry.selectors.iter();
    selectors.any(|selector| selector.names.rank(forms).is_some())
}
