//! What every format says about one test or problem.

use super::{ReportOptions, SuggestedCommands, Verbosity, mismatch, output};
use crate::judge::{Group, JudgedRun, JudgedTest, Problem, ProblemCode};
use crate::manifest::{Entry, Matcher, RunMode};
use crate::outcome::{Failure, FailureKind, Outcome, Verdict};
use crate::{pin, text};

/// A key and its text, which may have several lines.
pub type Field = (&'static str, String);

/// The verdict in one line.
pub fn headline(test: &JudgedTest) -> String {
    let failure = test
        .failure()
        .map(|failure| match failure.message.lines().next() {
            Some(first) => format!("{}: {}", failure.summary(), text::truncate_end(first, 300)),
            None => failure.summary(),
        });
    let failure = failure.unwrap_or_default();
    let sentence = match test.verdict {
        Verdict::Pass => "passed".into(),
        Verdict::Fail => failure,
        Verdict::Ignored => ignore_reason(test).unwrap_or("ignored").into(),
        Verdict::Xfail => "expected failure".into(),
        Verdict::Xpass => "passed, but is listed as failing".into(),
        Verdict::Mismatch => format!("failed, but not as listed: {failure}"),
        Verdict::Flaky if test.needed_retry => {
            format!("was as expected only on a retry: {failure}")
        }
        Verdict::Flaky if test.failure().is_some() => "is listed as flaky".into(),
        Verdict::Flaky => "passed, and is listed as flaky".into(),
        Verdict::Lost => "was selected, but has no result".into(),
    };
    let sentence = test
        .tally()
        .map_or(sentence.clone(), |tally| format!("{sentence}; {tally}"));
    match test.label() {
        Some(label) => format!("{sentence} ({label})"),
        None => sentence,
    }
}

pub fn ignore_reason<'a>(test: &JudgedTest<'a>) -> Option<&'a str> {
    match test.outcome {
        Outcome::Ignored(reason) => reason.as_ref().map(|reason| &*reason.0),
        _ => None,
    }
}

/// Why a verdict is unexpected, and what to do about it.
pub fn of_test(
    judged: &JudgedRun,
    test: &JudgedTest,
    suggestions: &SuggestedCommands,
) -> Vec<Field> {
    [
        facts(judged, test),
        next_steps(judged, &Group::of_one(*test), suggestions),
    ]
    .concat()
}

pub fn facts(judged: &JudgedRun, test: &JudgedTest) -> Vec<Field> {
    /// Bytes from each end of a message; `-v` shows the rest.
    const MESSAGE_END: usize = 2000;
    const MESSAGE_LINES: usize = 20;
    let mut fields = Vec::new();
    fields.extend(judged.place(test).map(|place| ("entry", place.to_string())));
    fields.extend(
        test.entry
            .and_then(|entry| entry.about.issue.as_ref())
            .map(|issue| {
                (
                    "issue",
                    judged
                        .manifest()
                        .issue_url(issue)
                        .unwrap_or_else(|| issue.to_string()),
                )
            }),
    );
    fields.extend(test.tally().map(|tally| ("runs", tally.to_string())));
    let any = Matcher::default();
    let matcher = test
        .entry
        .and_then(|entry| entry.matcher.as_ref())
        .unwrap_or(&any);
    if let Some(failure) = test.failure() {
        let message = text::truncate_middle(&failure.message, MESSAGE_END);
        let whole = format!(
            "{}\n{}",
            failure.summary(),
            text::truncate_lines(&message, MESSAGE_LINES).trim_end()
        );
        if test.verdict != Verdict::Mismatch {
            fields.push(("failure", whole));
        } else {
            fields.extend(comparison(matcher, failure, whole));
        }
        if let (FailureKind::Forbidden, Some(rule)) = (failure.kind, &failure.rule) {
            fields.push(("rule", rule.clone()));
        }
    }
    fields.extend(judged.hints(test).into_iter().map(|hint| ("note", hint)));
    fields
}

/// `rerun` is for the group's first test, and `next` for all.
pub fn next_steps(
    judged: &JudgedRun,
    group: &Group,
    suggestions: &SuggestedCommands,
) -> Vec<Field> {
    let test = group.first();
    let rerun = ("rerun", suggestions.rerun(test, judged.results));
    let is_new_flake = test.result.tally().varies()
        && test.entry.is_none_or(|entry| !entry.flaky)
        && test.verdict != Verdict::Mismatch;
    let next = match test.verdict {
        _ if is_new_flake => {
            "make the test steady or, if it is a known flake, give it an entry with \
            `flaky = true`;\n`bless --from` writes one, given this run's `--output json=FILE`"
                .into()
        }
        Verdict::Fail if let Some(old) = judged.renames().old_name_of(test) => format!(
            "it fails as `{}` did; if it was renamed, have that entry follow it:\n{}",
            judged.written(old),
            suggestions.mend("bless")
        ),
        Verdict::Fail | Verdict::Mismatch => after_a_failure(judged, group, suggestions),
        Verdict::Xpass => return vec![("next", after_a_fix(&group.tests, suggestions))],
        Verdict::Flaky => return vec![rerun],
        Verdict::Lost => {
            return vec![
                (
                    "note",
                    "its process or the input ended before it gave a result".into(),
                ),
                rerun,
            ];
        }
        Verdict::Pass | Verdict::Xfail | Verdict::Ignored => return Vec::new(),
    };
    vec![rerun, ("next", next)]
}

fn after_a_failure(judged: &JudgedRun, group: &Group, suggestions: &SuggestedCommands) -> String {
    let advice = match (group.first().verdict, group.tests.len()) {
        (Verdict::Fail, 1) => "fix it or, if it is a known bug, list it",
        (Verdict::Fail, _) => {
            "fix them or, if it is a known bug, list them (`--as ID` names the bug)"
        }
        (_, 1) => "fix it or, if it is the same bug, re-pin it",
        _ => "fix them or, if it is the same bug, re-pin them",
    };
    let mut next = format!("{advice}:\n{}", suggestions.bless(group, judged));
    if let (Verdict::Mismatch, Some(entry), Some(failure)) = (
        group.first().verdict,
        group.first().entry,
        group.first().failure(),
    ) {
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

/// Only a pin lets `bless` tell which test an entry is for.
fn after_a_rename(entry: &Entry, suggestions: &SuggestedCommands) -> String {
    let if_renamed = match entry.matcher {
        Some(_) => format!("have the entry follow it:\n{}", suggestions.mend("bless")),
        None => "write its new name in the entry".to_owned(),
    };
    let prune = suggestions.mend("prune");
    format!("if the test was renamed, {if_renamed}\nif it is gone, drop the entry:\n{prune}")
}

/// What was expected and what happened, and how they differ.
fn comparison(matcher: &Matcher, failure: &Failure, actual: String) -> Vec<Field> {
    let mut fields = vec![
        (
            "expected",
            text::truncate_end(&matcher.to_string(), 1000).into_owned(),
        ),
        ("actual", actual),
    ];
    let diffs = mismatch::diffs(matcher, failure);
    if diffs.is_empty() {
        fields.extend(mismatch::how_far_regex_got(matcher, failure).map(|it| ("matched", it)));
    }
    fields.extend(diffs);
    fields
}

/// What a person needs to know of a test, with nothing said twice. A diff says all that `expected`
/// and `actual` do, and under `-v` the whole output has the message.
pub fn brief_facts(judged: &JudgedRun, test: &JudgedTest, verbosity: Verbosity) -> Vec<Field> {
    let mut fields = facts(judged, test);
    let Some(failure) = test.failure() else {
        return fields;
    };
    if fields.iter().any(|(key, _)| mismatch::KEYS.contains(key)) {
        fields.retain(|(key, value)| {
            *key != "expected" && !(*key == "note" && value.ends_with("` does not hold"))
        });
        for (_, actual) in fields.iter_mut().filter(|(key, _)| *key == "actual") {
            *actual = format!(
                "{}, with - for the pin and + for this run",
                failure.summary()
            );
        }
    } else if shows_whole_output(test, verbosity) && failure.output.contains(&failure.message) {
        for (_, whole) in fields
            .iter_mut()
            .filter(|(key, _)| matches!(*key, "failure" | "actual"))
        {
            *whole = failure.summary();
        }
    }
    fields
}

fn shows_whole_output(test: &JudgedTest, verbosity: Verbosity) -> bool {
    verbosity == Verbosity::Verbose || test.verdict == Verdict::Xfail
}

/// The output that a person needs beside [`brief_facts`].
pub fn brief_output(test: &JudgedTest, verbosity: Verbosity) -> String {
    /// From each end.
    const LINES: usize = 50;
    let Some(failure) = test.failure() else {
        return String::new();
    };
    let matcher = test.entry.and_then(|entry| entry.matcher.as_ref());
    match test.verdict {
        _ if shows_whole_output(test, verbosity) => failure.output.clone(),
        Verdict::Mismatch if matcher.is_some_and(|it| mismatch::has_diff(it, failure)) => {
            String::new()
        }
        Verdict::Mismatch => text::truncate_lines(
            &failure.evidence.printed_lines().concat().join("\n"),
            LINES / 2,
        ),
        _ => text::truncate_lines(&output::without_message(failure), LINES),
    }
}

/// Where a problem lies, and what to do about it.
pub fn of_problem(
    judged: &JudgedRun,
    problem: &Problem,
    suggestions: &SuggestedCommands,
) -> Vec<Field> {
    let mut fields = Vec::new();
    let key = if problem.selector.is_some() {
        "entry"
    } else {
        "line"
    };
    fields.extend(problem.place.map(|place| (key, place.to_string())));
    fields.extend(problem.help.clone().map(|help| ("note", help)));
    let denies_stale = judged.manifest().settings.stale == crate::manifest::Severity::Deny;
    fields.extend(match problem.code {
        ProblemCode::Closed => Some((
            "next",
            format!(
                "reopen the issue, or name an open one; if the bug is fixed, drop its entries:\n{}",
                suggestions.mend("prune")
            ),
        )),
        ProblemCode::Stale if denies_stale => problem.entry().map(|entry| ("next", after_a_rename(&judged.manifest().entries[entry], suggestions))),
        ProblemCode::Count => Some((
            "next",
            format!(
                "if there are more, look for a new failure under the pattern; to accept the count:\n{}",
                suggestions.mend("bless")
            ),
        )),
        ProblemCode::Growth => Some((
            "next",
            "undo the edit and mend the code, or have a reviewer accept the growth;\n`--allow` lets a team choose kinds that need no reviewer".into(),
        )),
        ProblemCode::Suite => {
            Some(("next", "no entry can excuse this; look at what runs outside the tests".into()))
        }
        _ => None,
    });
    fields
}

/// Problems that need the same explanation, which only the first gets.
pub struct ProblemGroup<'j, 'a> {
    pub first: &'j Problem<'a>,
    pub others: Vec<&'j Problem<'a>>,
    pub is_red: bool,
}

pub fn problem_groups<'j, 'a>(
    judged: &'j JudgedRun<'a>,
    options: &ReportOptions,
) -> Vec<ProblemGroup<'j, 'a>> {
    let mut groups: Vec<ProblemGroup> = Vec::new();
    let mut positions = foldhash::HashMap::default();
    for reported in judged.problems_and_warnings() {
        let problem = reported.problem;
        let is_red = reported.fails_the_run;
        let mut advice = of_problem(judged, problem, &options.suggestions);
        advice.retain(|(key, _)| matches!(*key, "note" | "next"));
        let key = (problem.code.as_str(), is_red, advice);
        let position = *positions.entry(key).or_insert(groups.len());
        match groups.get_mut(position) {
            Some(group) => group.others.push(problem),
            None => groups.push(ProblemGroup {
                first: problem,
                others: Vec::new(),
                is_red,
            }),
        }
    }
    groups
        .into_iter()
        .flat_map(ProblemGroup::apart_if_small)
        .collect()
}

impl ProblemGroup<'_, '_> {
    /// Each problem has a line of its own to point at, which a few are worth the room for.
    fn apart_if_small(self) -> Vec<Self> {
        const MAX_APART: usize = 3;
        if self.others.len() >= MAX_APART {
            return vec![self];
        }
        let problems = [self.first].into_iter().chain(self.others);
        problems
            .map(|first| ProblemGroup {
                first,
                others: Vec::new(),
                is_red: self.is_red,
            })
            .collect()
    }
}

/// Fields as plain lines, then the test's output.
pub fn plain(fields: &[Field], output: &str) -> String {
    let lines: String = fields
        .iter()
        .map(|(key, value)| format!("{key}: {}\n", value.trim_end()))
        .collect();
    let whole = if output.is_empty() {
        lines
    } else {
        format!("{lines}\n{output}")
    };
    text::escape_lines(&whole).into_owned()
}

/// The captured output of a test that failed.
pub fn output<'a>(test: &JudgedTest<'a>) -> &'a str {
    test.failure().map_or("", |failure| &failure.output)
}

/// A problem's name as a test, in formats that know only tests.
pub fn problem_name(position: usize, problem: &Problem) -> String {
    let place = problem
        .place
        .map(|place| format!(" at {place}"))
        .or(problem.suite.map(|suite| format!(" in {suite}")));
    format!(
        "problem {}: {}{}",
        position + 1,
        problem.code.as_str(),
        place.unwrap_or_default()
    )
}

/// [`of_test`] as plain lines, then the test's output.
pub fn test_text(judged: &JudgedRun, test: &JudgedTest, options: &ReportOptions) -> String {
    plain(&of_test(judged, test, &options.suggestions), output(test))
}

/// [`of_problem`] as plain lines.
pub fn problem_text(judged: &JudgedRun, problem: &Problem, options: &ReportOptions) -> String {
    plain(&of_problem(judged, problem, &options.suggestions), "")
}
