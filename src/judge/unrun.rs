//! Listed tests that another tool left out, though a run of ours would not have.

use super::{Judge, ordinals};
use crate::manifest::{Entry, RunMode};
use crate::outcome::{Outcome, Results, Suite};

/// Each ignored test whose entry says `run = "always"`, and which no other part of the input ran.
pub fn ignored_despite_entry(judge: &Judge, results: &Results) -> Vec<String> {
    let mut causes = Vec::new();
    for suite in &results.suites {
        let suite_judge = judge.suite(suite);
        let ordinals = ordinals(suite);
        let tests = suite.tests.iter().enumerate();
        for (at, test) in tests.filter(|(_, test)| matches!(test.outcome, Outcome::Ignored(_))) {
            let entries = suite_judge.entries(&test.name, ordinals.get(&at).copied());
            if must_run(&entries) && !has_run(&test.name, suite, results) {
                causes.push(explain(&test.name));
            }
        }
    }
    causes
}

fn must_run(entries: &[&Entry]) -> bool {
    entries
        .iter()
        .any(|entry| entry.run == Some(RunMode::Always))
        && !entries
            .iter()
            .any(|entry| entry.run == Some(RunMode::Never))
}

fn explain(name: &str) -> String {
    format!(
        "`{name}` was ignored, though its entry says `run = \"always\"`; \
         add a run with `-- --ignored {name}`, \
         or save results with `cargo xfail --output json=FILE`"
    )
}

fn has_run(name: &str, suite: &Suite, results: &Results) -> bool {
    let mut parts = results
        .suites
        .iter()
        .filter(|other| other.id == suite.id || !other.id.is_named());
    parts.any(|part| {
        part.position(name)
            .is_some_and(|at| part.tests[at].outcome.has_run())
    })
}
