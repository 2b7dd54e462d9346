//! What `bless` and `prune` say of their work, below the manifest's diff.

use std::collections::{BTreeMap, HashSet};
use std::mem::discriminant;

use super::Verbosity;
use super::human::MAX_ROWS;
use super::style::{BAD, EXPECTED, GOOD, NOTE, paint};
use crate::judge::{JudgedRun, JudgedTest, ProblemCode};
use crate::manifest::name_list::ListedTest;
use crate::manifest::{BUG_KEYS, Manifest, RunMode, Severity};
use crate::mend::{Choices, Event, Flake, Mended, Note, Subject, Unproven};
use crate::outcome::Verdict;
use crate::pin::{Opening, Refusal, Varied, Weakness};
use crate::{limits, text};

/// The warnings come last, and all of them show.
pub fn notes(notes: &[Note], verbosity: Verbosity) -> String {
    let most = match verbosity {
        Verbosity::Quiet => 0,
        Verbosity::Normal => MAX_ROWS,
        Verbosity::Verbose => usize::MAX,
    };
    let notes = once_for_each_kind(notes);
    let mut out = String::new();
    for group in notes.chunk_by(|a, b| discriminant(a.0) == discriminant(b.0)) {
        let is_warning = !matches!(
            group[0].0,
            Event::RenamedFrom(_)
                | Event::Varied(_)
                | Event::LeftOpen(_)
                | Event::DiffersAlone
                | Event::LooksLikeCases { .. }
                | Event::NotRepinned
                | Event::PassesThoughIgnored(_)
        );
        let is_list = matches!(group[0].0, Event::PassesThoughIgnored(_)) && most > 0;
        let shown = if is_warning || is_list {
            group.len()
        } else {
            most.min(group.len())
        };
        out.extend(
            group[..shown]
                .iter()
                .map(|(event, tests)| line(event, tests)),
        );
        if (1..group.len()).contains(&shown) {
            out += &format!(
                "{:12} and {} more; `-v` shows them all\n",
                "",
                group.len() - shown
            );
        }
    }
    out
}

/// Each event with its tests, in words. What pins leave open is said once for each kind.
fn once_for_each_kind(notes: &[Note]) -> Vec<(&Event, String)> {
    let mut kinds: Vec<(&Note, usize)> = Vec::new();
    let (mut of_words, mut of_openings) = (BTreeMap::new(), BTreeMap::new());
    for note in notes {
        let position = match &note.event {
            Event::Varied(varied) => *of_words.entry(varied.kind()).or_insert(kinds.len()),
            Event::LeftOpen(opening) => *of_openings.entry(opening).or_insert(kinds.len()),
            _ => kinds.len(),
        };
        match kinds.get_mut(position) {
            Some((_, more)) => *more += 1,
            None => kinds.push((note, 0)),
        }
    }
    let with_tests = kinds.into_iter().map(|(note, more)| match more {
        0 => (&note.event, note.test.clone()),
        _ => (&note.event, format!("{} and {more} more", note.test)),
    });
    with_tests.collect()
}

/// `changed` are the files, in a few words.
pub fn status(changed: Option<&str>, is_dry_run: bool) -> String {
    match changed {
        None => "The manifest is up to date.\n".to_owned(),
        Some(files) if is_dry_run => format!("Would update {files}; --dry-run wrote nothing.\n"),
        Some(files) => format!("Updated {files}.\n"),
    }
}

/// For a `bless` that changed nothing.
pub fn unused_flags(choices: &Choices, manifest: &Manifest) -> String {
    if let Some(id) = choices
        .filing
        .bug
        .as_ref()
        .filter(|id| manifest.bugs.iter().all(|bug| bug.id != **id))
    {
        return note(&format!(
            "nothing went under `{id}`, as no selected test fails without a label; `--bug` moves the entries that have one"
        ));
    }
    let given = BUG_KEYS.into_iter().find(|key| choices.keys.has(key));
    let remark = given.map(|key| {
        note(&format!(
            "`--{key}` is for new entries, and there are none; add `--as ID` to name the bug of tests that are listed"
        ))
    });
    remark.unwrap_or_default()
}

/// The lines of `--import` that name no failing test.
pub fn unused_lines(file: &str, lines: &[&ListedTest]) -> String {
    let lines = lines.iter().map(|ListedTest { line, written, .. }| {
        let what = format!("{file}:{line}: `{written}` names no failing test");
        format!(
            "{}: {}\n",
            paint(EXPECTED, "warning"),
            text::escape_line(&what)
        )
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
    is_prune: bool,
    choices: &Choices,
    verbosity: Verbosity,
) -> String {
    let warnings = judged
        .warnings
        .iter()
        .filter(|warning| warning.code == ProblemCode::Input);
    let mut remarks: Vec<_> = warnings.map(|warning| warning.message.clone()).collect();
    let kept = mended
        .notes
        .iter()
        .filter(|note| matches!(note.event, Event::Kept(_)));
    let kept: HashSet<_> = kept.map(|note| &*note.test).collect();
    let tests = judged
        .notable_tests()
        .filter(|test| !kept.contains(test.name()));
    let (tests, skipped): (Vec<_>, Vec<_>) =
        tests.partition(|it| choices.accepts(|| Subject::test(it)));
    remarks.extend(
        tests
            .iter()
            .filter_map(|test| remark_on_pass(test, is_prune)),
    );
    remarks.extend(remarks_on_stale_names(judged, is_prune, choices));
    if let count @ 1.. = skipped.iter().filter(|test| test.fails_the_run).count() {
        let results = text::pluralize(count, "result that was", "results that were");
        remarks.push(format!("the run stays red with {results} left out"));
    }
    let left = judged.counts.get(Verdict::Fail) + judged.counts.get(Verdict::Mismatch);
    if is_prune && left > 0 {
        let failures = text::pluralize(left, "unexpected failure", "unexpected failures");
        remarks.push(format!(
            "the run stays red with {failures}, which only a fix or `bless` can mend"
        ));
    }
    if verbosity != Verbosity::Verbose && remarks.len() > MAX_ROWS {
        let more = remarks.split_off(MAX_ROWS).len();
        remarks.push(format!("and {more} more; `-v` shows them all"));
    }
    remarks.iter().map(|remark| note(remark)).collect()
}

fn remark_on_pass(test: &JudgedTest, is_prune: bool) -> Option<String> {
    let (name, tally) = (test.name(), test.result.tally());
    if test.is_fixed() {
        let was_ignored = test.entry?.run == Some(RunMode::Always);
        return was_ignored.then(|| {
            format!("`{name}` passes; remove its `#[ignore]`, or without its entry it will no longer run")
        });
    }
    let never_failed = test.verdict == Verdict::Flaky && tally.failed == 0 && tally.runs > 1;
    (is_prune && never_failed).then(|| {
        format!("`{name}` never failed, but only `--repeat 20` or more drops a `flaky` entry")
    })
}

/// `bless` speaks only of those that took a label or an issue along.
fn remarks_on_stale_names(judged: &JudgedRun, is_prune: bool, choices: &Choices) -> Vec<String> {
    let renames = judged.renames();
    let staying: HashSet<_> = renames
        .old_names()
        .chain(renames.unasked.iter().copied())
        .collect();
    let is_dropped = judged.manifest().settings.stale == Severity::Deny;
    let dropped = judged
        .stale
        .iter()
        .filter(|id| is_dropped && !staying.contains(id));
    let dropped = dropped.filter(|id| choices.accepts(|| Subject::listing(judged, **id)));
    let told = dropped.filter(|id| is_prune || judged.judge.entry(**id).is_tracked());
    let remarks = told.map(|id| {
        let label = judged
            .judge
            .entry(*id)
            .bug_name()
            .map(|label| format!(" ({label})"));
        format!(
            "`{}`{} was stale; if the test was renamed or is in another build, restore the entry, \
             and give it the new name or a `when`",
            judged.written(*id),
            label.unwrap_or_default()
        )
    });
    remarks.collect()
}

pub fn note(remark: &str) -> String {
    format!("{}: {}\n", paint(NOTE, "note"), text::escape_line(remark))
}

fn line(event: &Event, test: &str) -> String {
    let test = text::escape_line(test);
    let status =
        |verb: &str, what: String| format!("{} {what}\n", paint(GOOD, &format!("{verb:>12}")));
    let warning = |what: String| format!("{}: {what}\n", paint(EXPECTED, "warning"));
    match event {
        Event::RenamedFrom(old) => status(
            "Renamed",
            format!(
                "{} to {test}, whose failure its pin accepts",
                text::escape_line(old)
            ),
        ),
        Event::Varied(varied) => status("Left open", format!("in {test}: {}", example(varied))),
        Event::LeftOpen(opening) => {
            status("Left open", format!("in {test}: {}", describe(*opening)))
        }
        Event::DiffersAlone => status(
            "Two pins",
            format!("for {test}, which fails in one way alone and in another beside the rest"),
        ),
        Event::LargePin { bytes } => warning(format!(
            "the pin of `{test}` takes {} KB, which nobody will review; have the test print less, or give it a `[[cases]]` rule",
            bytes / 1000
        )),
        Event::LooksLikeCases { lines } => note(&format!(
            "the pin of `{test}` has {lines} lines that look alike; if they are the cases of a loop, a `[[cases]]` rule has each judged by itself"
        )),
        Event::NotRepinned => status(
            "Kept",
            format!("the pin of {test}, which is a pattern's, one of several or a `command`"),
        ),
        Event::PassesThoughIgnored(place) => {
            let place = place
                .as_ref()
                .map(|place| format!(" at {}", text::escape_line(place)));
            status(
                "Passes",
                format!(
                    "{test}{}, and is ready to lose its `#[ignore]`",
                    place.unwrap_or_default()
                ),
            )
        }
        Event::Kept(why) => status(
            "Kept",
            format!("the entry of `{test}`: {}", explain_keeping(why)),
        ),
        Event::KeptBothPins => status(
            "Kept",
            format!(
                "the pins of both sides of the merge for `{test}`, since this run did not show one to be wrong"
            ),
        ),
        Event::SteadyUnderFlaky => warning(format!(
            "`{test}` failed in a new way and never passed, yet that is now an alternative to its `flaky` entry; if it is a new bug, remove it again"
        )),
        Event::Flaky(Flake::PassedOnRepeat(tally)) => warning(format!(
            "`{test}` passed on a repeat ({tally}), so it is marked `flaky`"
        )),
        Event::Flaky(Flake::PassesAlone) => warning(format!(
            "`{test}` fails beside the other tests and passes alone, as after a poisoned lock, so it is marked `flaky`"
        )),
        Event::FailedOtherwise { others, runs } => warning(format!(
            "`{test}` failed in another way in {others} of {runs} runs, which its pin does not accept"
        )),
        Event::HadNoResult { missing, runs } => warning(format!(
            "`{test}` had no result in {missing} of {runs} runs, so its pin may hold something that varies"
        )),
        Event::SaysNothing(weakness) => warning(format!(
            "the pin of `{test}` says nothing about its failure: {}",
            explain(*weakness)
        )),
    }
}

fn explain_keeping(why: &Unproven) -> String {
    let why = match why {
        Unproven::IsSuspect => "it passed, but it may have caused the error of its suite",
        Unproven::MissedARound => "it passed, but it did not run in every round",
        Unproven::PinNotChecked(cause) => &cause.replace('\n', " "),
        Unproven::NotWidened(Refusal::OtherKey) => {
            "`--widen` opens only `text`, `printed`, `left` and `right`; `bless` re-pins it"
        }
        Unproven::NotWidened(Refusal::TellsLeftFromRight) => {
            "what differs is what tells `left` from `right`; `bless` re-pins it"
        }
        Unproven::NotWidened(Refusal::WouldSayNothing) => {
            "a wider pin would say nothing; `bless` re-pins it"
        }
        Unproven::RenamedTo(name) => {
            &format!("`{name}` fails as it did; `cargo xfail bless` follows the rename")
        }
    };
    text::escape_line(why).into_owned()
}

/// Such as ``0.1s, 0.4s → [..]s, after `in` ``.
fn example(
    Varied {
        after,
        values,
        written,
    }: &Varied,
) -> String {
    const WIDTH: usize = 40;
    let [first, second] = [&values[0], &values[1]].map(|value| match value.trim() {
        "" => "(nothing)".into(),
        value => text::truncate_end(value, WIDTH),
    });
    let place = if after.is_empty() {
        String::new()
    } else {
        format!(", after `{}`", text::truncate_end(after, WIDTH))
    };
    text::escape_line(&format!("{first}, {second} → {written}{place}")).into_owned()
}

fn describe(opening: Opening) -> &'static str {
    match opening {
        Opening::Build => "hashes, addresses and versions of this build",
        Opening::Search => "the panics that it caught on the way to its message",
        Opening::Lines => "lines that came and went",
        Opening::Order => "an order that varied",
        Opening::Folder => "this run's folders",
        Opening::Position => "source positions",
        Opening::BuildProgress => "cargo's progress",
        Opening::Time => "today's date or the time",
    }
}

fn explain(weakness: Weakness) -> String {
    match weakness {
        Weakness::Silent => "the test does not say what went wrong; give it a message".into(),
        Weakness::AllVaries => "all that it says varies from run to run; have it print the wrong value".into(),
        Weakness::ValueVaries => "the wrong value varies from run to run, so any other matches too; compare something steady".into(),
        Weakness::TooLong => format!("its output is beyond the limit of {}, or was cut in the report; have it print less", limits::describe(limits::EVIDENCE)),
        Weakness::UnknownKind => "the input cannot tell a crash from a failure; bless a real run".into(),
    }
}
