//! What to do about an unexpected result or a problem.

use super::SuggestedCommands;
use super::field::Field;
use crate::judge::{Group, JudgedRun, JudgedTest, Problem, ProblemCode};
use crate::manifest::{Entry, RunMode, Severity};
use crate::outcome::Verdict;
use crate::pin;

const AFTER_A_FLAKE: &str = "\
    make the test steady or, if it is a known flake, give it an entry with `flaky = true`;\n\
    `bless --from` writes one, given this run's `--output json=FILE`";

/// `rerun` is for the group's first test, and `next` for all.
pub fn next_steps(
    judged: &JudgedRun,
    group: &Group,
    suggestions: &SuggestedCommands,
) -> Vec<Field> {
    let test = group.first();
    let rerun = Field::new("rerun", suggestions.rerun(test, judged.results));
    let next = match test.verdict {
        _ if is_new_flake(test) => AFTER_A_FLAKE.into(),
        Verdict::Fail if let Some(old) = judged.renames().old_name_of(test) => format!(
            "it fails as `{}` did; if it was renamed, have that entry follow it:\n{}",
            judged.written(old),
            suggestions.mend("bless")
        ),
        Verdict::Fail | Verdict::Mismatch => after_a_failure(judged, group, suggestions),
        Verdict::Xpass => return vec![Field::new("next", after_a_fix(&group.tests, suggestions))],
        Verdict::Flaky => return vec![rerun],
        Verdict::Lost => {
            let note = "its process or the input ended before it gave a result";
            return vec![Field::new("note", note), rerun];
        }
        Verdict::Pass | Verdict::Xfail | Verdict::Ignored => return Vec::new(),
    };
    vec![rerun, Field::new("next", next)]
}

fn is_new_flake(test: &JudgedTest) -> bool {
    test.result.tally().varies()
        && test.entry.is_none_or(|entry| !entry.flaky)
        && test.verdict != Verdict::Mismatch
}

fn after_a_failure(judged: &JudgedRun, group: &Group, suggestions: &SuggestedCommands) -> String {
    let test = group.first();
    let advice = match (test.verdict, group.tests.len()) {
        (Verdict::Fail, 1) => "fix it or, if it is a known bug, list it",
        (Verdict::Fail, _) => {
            "fix them or, if it is a known bug, list them (`--as ID` names the bug)"
        }
        (_, 1) => "fix it or, if it is the same bug, re-pin it",
        _ => "fix them or, if it is the same bug, re-pin them",
    };
    let mut next = format!("{advice}:\n{}", suggestions.bless(group, judged));
    if test.verdict == Verdict::Mismatch
        && let Some(entry) = test.entry
        && let Some(failure) = test.failure()
    {
        next += "\nadd `--when KEY` if only this platform, profile or toolchain differs";
        if entry
            .matcher
            .as_ref()
            .is_some_and(|pin| pin::differs_in_few_words(pin, failure))
        {
            next += "\nadd `--widen` if the difference is only noise, such as a time";
        }
    }
    next
}

fn after_a_fix(tests: &[JudgedTest], suggestions: &SuggestedCommands) -> String {
    let mut entries = tests.iter().filter_map(|test| test.entry);
    let is_ignored = entries.any(|entry| entry.run == Some(RunMode::Always));
    let also = if is_ignored {
        "remove the test's `#[ignore]` and "
    } else {
        ""
    };
    let entries = if tests.len() == 1 { "entry" } else { "entries" };
    format!(
        "if the bug is fixed, {also}drop the {entries}:\n{}",
        suggestions.mend("prune")
    )
}

/// `None` if there is nothing to add to the problem's own help.
pub fn after_a_problem(
    judged: &JudgedRun,
    problem: &Problem,
    suggestions: &SuggestedCommands,
) -> Option<String> {
    let manifest = judged.manifest();
    let next = match problem.code {
        ProblemCode::Closed => format!(
            "reopen the issue, or name an open one; if the bug is fixed, drop its entries:\n{}",
            suggestions.mend("prune")
        ),
        ProblemCode::Stale if manifest.settings.stale == Severity::Deny => {
            after_a_rename(&manifest.entries[problem.entry()?], suggestions)
        }
        ProblemCode::Count => format!(
            "if there are more, look for a new failure under the pattern; to accept the count:\n{}",
            suggestions.mend("bless")
        ),
        ProblemCode::Growth => String::from(
            "undo the edit and mend the code, or have a reviewer accept the growth;\n\
             `--allow` lets some kinds pass, as `filed` does a test with a pin and an issue",
        ),
        ProblemCode::Suite => {
            "no entry can excuse this; look at what runs outside the tests".into()
        }
        _ => return None,
    };
    Some(next)
}

/// Only a pin lets `bless` tell which test an entry is for.
fn after_a_rename(entry: &Entry, suggestions: &SuggestedCommands) -> String {
    let if_renamed = match entry.matcher {
        Some(_) => format!("have the entry follow it:\n{}", suggestions.mend("bless")),
        None => "write its new name in the entry".to_owned(),
    };
    let prune = suggestions.mend("prune");
    format!("if the test was renamed, {if_renamed}\nif it is gone, drop the entry:\n{prune}")
}
