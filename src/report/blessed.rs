//! What `bless` and `prune` say of their work, below the manifest's diff.

use std::collections::HashSet;

pub use super::blessed_notes::notes;
pub use super::style::note;

use super::Verbosity;
use super::human::MAX_ROWS;
use super::style::{BAD, paint, warning};
use crate::judge::{JudgedRun, JudgedTest, ProblemCode};
use crate::manifest::name_list::ListedTest;
use crate::manifest::{BUG_KEYS, Manifest, RunMode, SelectorId, Severity};
use crate::mend::{Choices, Mended, NoteKind, Subject};
use crate::outcome::Verdict;
use crate::text;

/// Which of the two commands made the edit.
#[derive(Clone, Copy, PartialEq)]
pub enum EditCommand {
    Bless,
    Prune,
}

pub const UP_TO_DATE: &str = "The manifest is up to date.\n";

/// `files` are those that changed, in a few words.
pub fn updated(files: &str) -> String {
    format!("Updated {files}.\n")
}

pub fn would_update(files: &str) -> String {
    format!("Would update {files}; --dry-run wrote nothing.\n")
}

/// For a `bless` that changed nothing.
pub fn unused_flags(choices: &Choices, manifest: &Manifest) -> String {
    if let Some(id) = &choices.filing.bug
        && manifest.bugs.iter().all(|bug| bug.id != *id)
    {
        return note(&format!(
            "nothing went under `{id}`, as no selected test fails without a label; \
             `--bug` moves the entries that have one"
        ));
    }
    match BUG_KEYS.into_iter().find(|key| choices.keys.has(key)) {
        Some(key) => note(&format!(
            "`--{key}` is for new entries, and there are none; \
             add `--as ID` to name the bug of tests that are listed"
        )),
        None => String::new(),
    }
}

/// The lines of `--import` that name no failing test.
pub fn unused_lines(file: &str, lines: &[&ListedTest]) -> String {
    let lines = lines.iter().map(|ListedTest { line, written, .. }| {
        warning(&format!("{file}:{line}: `{written}` names no failing test"))
    });
    lines.collect()
}

pub fn lasting_problems(judged: &JudgedRun) -> String {
    let lines = judged.lasting_problems().map(|problem| {
        let word = paint(BAD, &problem.code.as_str().to_uppercase());
        let place = problem
            .place
            .map(|place| format!("{place}: "))
            .unwrap_or_default();
        let message = text::escape_line(&format!("{place}{}", problem.message)).into_owned();
        format!("{word} {message}\nNo entry can excuse that, so the run stays red.\n")
    });
    lines.collect()
}

/// What the diff does not show, given the run as it was judged before the edits.
pub fn remarks(
    judged: &JudgedRun,
    mended: &Mended,
    command: EditCommand,
    choices: &Choices,
    verbosity: Verbosity,
) -> String {
    let mut remarks = Remarks {
        judged,
        choices,
        command,
        lines: Vec::new(),
    };
    let (chosen, skipped): (Vec<_>, Vec<_>) = tests_without_a_note(judged, mended)
        .partition(|test| choices.accepts(|| Subject::test(test)));
    remarks.add_input_warnings();
    for test in &chosen {
        remarks.add_pass(test);
    }
    remarks.add_stale_names();
    remarks.add_what_stays_red(&skipped);
    remarks.draw(verbosity)
}

/// The notable tests, but for those whose entry was kept, of which a note tells already.
fn tests_without_a_note<'a>(
    judged: &JudgedRun<'a>,
    mended: &Mended,
) -> impl Iterator<Item = JudgedTest<'a>> {
    let kept = mended
        .notes
        .iter()
        .filter(|note| matches!(note.kind, NoteKind::Kept(_)));
    let kept: HashSet<_> = kept.map(|note| &*note.test).collect();
    judged
        .notable_tests()
        .filter(move |test| !kept.contains(test.name()))
}

struct Remarks<'r, 'a> {
    judged: &'r JudgedRun<'a>,
    choices: &'r Choices,
    command: EditCommand,
    lines: Vec<String>,
}

impl Remarks<'_, '_> {
    fn is_prune(&self) -> bool {
        self.command == EditCommand::Prune
    }

    fn add_input_warnings(&mut self) {
        for warning in &self.judged.warnings {
            if warning.code == ProblemCode::Input {
                self.lines.push(warning.message.clone());
            }
        }
    }

    fn add_pass(&mut self, test: &JudgedTest) {
        let name = test.name();
        if test.is_fixed() {
            if test
                .entry
                .is_some_and(|entry| entry.run == Some(RunMode::Always))
            {
                self.lines.push(format!(
                    "`{name}` passes; remove its `#[ignore]`, \
                     or without its entry it will no longer run"
                ));
            }
            return;
        }
        let tally = test.result.tally();
        let never_failed = test.verdict == Verdict::Flaky && tally.failed == 0 && tally.runs > 1;
        if self.is_prune() && never_failed {
            self.lines.push(format!(
                "`{name}` never failed, but only `--repeat 20` or more drops a `flaky` entry"
            ));
        }
    }

    /// `bless` speaks only of the dropped names that took a label or an issue along.
    fn add_stale_names(&mut self) {
        let judged = self.judged;
        let renames = judged.renames();
        if judged.manifest().settings.stale != Severity::Deny {
            return;
        }
        let mut staying: HashSet<_> = renames.old_names().collect();
        staying.extend(&renames.unasked);
        for &id in &judged.stale {
            let is_dropped =
                !staying.contains(&id) && self.choices.accepts(|| Subject::listing(judged, id));
            if is_dropped && (self.is_prune() || judged.judge.entry(id).is_tracked()) {
                self.add_stale_name(id);
            }
        }
    }

    fn add_stale_name(&mut self, id: SelectorId) {
        let bug = self.judged.judge.entry(id).bug_name();
        let bug = bug.map(|name| format!(" ({name})")).unwrap_or_default();
        self.lines.push(format!(
            "`{}`{bug} was stale; if the test was renamed or is in another build, \
             restore the entry, and give it the new name or a `when`",
            self.judged.written(id)
        ));
    }

    fn add_what_stays_red(&mut self, skipped: &[JudgedTest]) {
        let left_out = skipped.iter().filter(|test| test.fails_the_run).count();
        if left_out > 0 {
            let results = text::pluralize(left_out, "result that was", "results that were");
            self.lines
                .push(format!("the run stays red with {results} left out"));
        }
        let counts = &self.judged.counts;
        let failed = counts.get(Verdict::Fail) + counts.get(Verdict::Mismatch);
        if self.is_prune() && failed > 0 {
            let failures = text::pluralize(failed, "unexpected failure", "unexpected failures");
            self.lines.push(format!(
                "the run stays red with {failures}, which only a fix or `bless` can mend"
            ));
        }
    }

    fn draw(self, verbosity: Verbosity) -> String {
        let mut lines = self.lines;
        if verbosity != Verbosity::Verbose && lines.len() > MAX_ROWS {
            let more = lines.split_off(MAX_ROWS).len();
            lines.push(format!("and {more} more; `-v` shows them all"));
        }
        lines.iter().map(|line| note(line)).collect()
    }
}
