//! The page of a run.

use std::io;

use askama::Template;

use super::item::{Filters, Section};
use super::suites::Suites;
use super::{bugs, room, unexpected};
use crate::exit::Exit;
use crate::judge::JudgedRun;
use crate::outcome::{Counts, Verdict};
use crate::report::{ReportOptions, summary};

#[derive(Template)]
#[template(path = "run.html")]
struct Page {
    is_green: bool,
    word: &'static str,
    totals: String,
    suites: Suites,
    filters: Filters,
    unexpected: Section,
    warnings: Section,
    bugs: Section,
}

pub fn run(judged: &JudgedRun, options: &ReportOptions) -> io::Result<String> {
    room::fit(|room| Page {
        is_green: judged.exit() == Exit::AsExpected,
        word: summary::exit_word(judged.exit()),
        totals: summary::totals(judged),
        suites: Suites::new(judged, room),
        filters: filters(judged),
        unexpected: unexpected::red(judged, options, room),
        warnings: unexpected::tolerated(judged, options, room),
        bugs: bugs::of_run(judged, room),
    })
}

/// One for each verdict that the page lists.
fn filters(judged: &JudgedRun) -> Filters {
    let mut listed = Counts::default();
    for test in judged.notable_tests() {
        if test.is_unexpected() || (test.entry.is_some() && test.verdict != Verdict::Pass) {
            listed.add(test.verdict, 1);
        }
    }
    let mut verdicts: Vec<_> = listed
        .present()
        .map(|(verdict, count)| (verdict.as_str(), count))
        .collect();
    verdicts.extend([
        ("problem", judged.problems.len()),
        ("warning", judged.warnings.len()),
    ]);
    verdicts.retain(|(_, count)| *count > 0);
    Filters { verdicts }
}
