//! What `bless` and `prune` say of their work, below the manifest's diff.

use super::Verbosity;
use super::human::MAX_ROWS;
use super::style::{EXPECTED, GOOD, NOTE, paint};
use crate::judge::{JudgedRun, ProblemCode};
use crate::manifest::{RunMode, Severity};
use crate::mend::{Event, Flake, Note};
use crate::outcome::Verdict;
use crate::pin::{Opening, Weakness};
use crate::{limits, text};

/// The warnings come last, and all of them show.
pub fn notes(notes: &[Note], verbosity: Verbosity) -> String {
    let most = match verbosity {
        Verbosity::Quiet => 0,
        Verbosity::Normal => MAX_ROWS,
        Verbosity::Verbose => usize::MAX,
    };
    let mut out = String::new();
    for group in
        notes.chunk_by(|a, b| std::mem::discriminant(&a.event) == std::mem::discriminant(&b.event))
    {
        let is_warning = matches!(
            group[0].event,
            Event::SaysNothing(_)
                | Event::FailedOtherwise { .. }
                | Event::HadNoResult { .. }
                | Event::Flaky(_)
        );
        let is_list = matches!(group[0].event, Event::PassesThoughIgnored(_)) && most > 0;
        let shown = if is_warning || is_list { group.len() } else { most.min(group.len()) };
        out.extend(group[..shown].iter().map(line));
        if (1..group.len()).contains(&shown) {
            out += &format!("{:12} and {} more; `-v` shows them all\n", "", group.len() - shown);
        }
    }
    out
}

/// What the diff does not show, given the run as it was judged before the edits.
pub fn remarks(judged: &JudgedRun, is_prune: bool, verbosity: Verbosity) -> String {
    let manifest = judged.manifest();
    let mut remarks: Vec<_> = judged
        .warnings
        .iter()
        .filter(|it| it.code == ProblemCode::Input)
        .map(|it| it.message.clone())
        .collect();
    for test in judged.notable_tests() {
        let (name, tally) = (test.name(), test.result.tally());
        if test.is_fixed() && test.entry.is_some_and(|entry| entry.run == Some(RunMode::Always)) {
            remarks.push(format!("`{name}` passes; remove its `#[ignore]`, or without its entry it will no longer run"));
        } else if is_prune
            && test.verdict == Verdict::Flaky
            && tally.failed == 0
            && tally.runs > 1
            && !test.is_fixed()
        {
            remarks.push(format!(
                "`{name}` never failed, but only `--repeat 20` or more drops a `flaky` entry"
            ));
        }
    }
    if is_prune {
        for id in judged.stale.iter().filter(|_| manifest.settings.stale == Severity::Deny) {
            let written = &judged.judge.entry(*id).selectors[id.selector()].written;
            remarks.push(format!("`{written}` was stale; if the test was renamed or is in another build, restore the entry, then run `bless` or add `when`"));
        }
        if let left @ 1.. = judged.counts.get(Verdict::Fail) + judged.counts.get(Verdict::Mismatch)
        {
            let failures = text::pluralize(left, "unexpected failure", "unexpected failures");
            remarks.push(format!(
                "the run stays red with {failures}, which only a fix or `bless` can mend"
            ));
        }
    }
    let most = if verbosity == Verbosity::Verbose { usize::MAX } else { MAX_ROWS };
    let more = remarks
        .len()
        .checked_sub(most)
        .filter(|more| *more > 0)
        .map(|more| format!("and {more} more; `-v` shows them all"));
    remarks.into_iter().take(most).chain(more).map(|remark| note(&remark)).collect()
}

pub fn note(remark: &str) -> String {
    format!("{}: {}\n", paint(NOTE, "note"), text::escape_line(remark))
}

fn line(Note { test, event }: &Note) -> String {
    let test = text::escape_line(test);
    let status =
        |verb: &str, what: String| format!("{} {what}\n", paint(GOOD, &format!("{verb:>12}")));
    let warning = |what: String| format!("{}: {what}\n", paint(EXPECTED, "warning"));
    match event {
        Event::RenamedFrom(old) => status(
            "Renamed",
            format!("{} to {test}, whose failure its pin accepts", text::escape_line(old)),
        ),
        Event::LeftOpen(openings) => {
            let openings: Vec<_> = openings.iter().map(|opening| describe(*opening)).collect();
            status("Left open", format!("in {test}: {}", openings.join(", ")))
        }
        Event::NotRepinned => status(
            "Kept",
            format!("the pin of {test}, which is a pattern's, one of several or a `command`"),
        ),
        Event::PassesThoughIgnored(place) => {
            let place = place.as_ref().map(|place| format!(" at {}", text::escape_line(place)));
            status(
                "Passes",
                format!(
                    "{test}{}, and is ready to lose its `#[ignore]`",
                    place.unwrap_or_default()
                ),
            )
        }
        Event::Flaky(Flake::PassedOnRepeat(tally)) => {
            warning(format!("`{test}` passed on a repeat ({tally}), so it is marked `flaky`"))
        }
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

fn describe(opening: Opening) -> &'static str {
    match opening {
        Opening::Words => "words that varied",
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
