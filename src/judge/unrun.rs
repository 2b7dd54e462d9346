//! Listed tests that another tool left out, though a run of ours would not have.

use super::{Judge, ordinals};
use crate::manifest::RunMode;
use crate::outcome::{Outcome, Results, Suite};

/// Each ignored test whose entry says `run = "always"`, and which no other part of the input ran.
pub fn ignored_despite_entry(judge: &Judge, results: &Results) -> Vec<String> {
    let mut causes = Vec::new();
    for suite in &results.suites {
        let (suite_judge, ordinals) = (judge.suite(suite), ordinals(suite));
        let tests = suite.tests.iter().enumerate();
        for (at, test) in tests.filter(|(_, test)| matches!(test.outcome, Outcome::Ignored(_))) {
            let entries = suite_judge.entries(&test.name, ordinals.get(&at).copied());
            let has_mode = |mode| entries.iter().any(|entry| entry.run == Some(mode));
            if has_mode(RunMode::Always)
                && !has_mode(RunMode::Never)
                && !has_run(&test.name, suite, results)
            {
                causes.push(format!(
                    "`{}` was ignored, though its entry says `run = \"always\"`; add a run with `-- --ignored {}`, or save results with `cargo xfail --output json=FILE`",
                    test.name, test.name
                ));
            }
        }
    }
    causes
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
