//! The reports of `cargo xfail invert`.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use serde_json::json;

use super::github::{self, Level, Location, annotation};
use super::human::{MAX_ROWS, closing_line};
use super::style::{self, BAD, EXPECTED, GOOD};
use super::table::{CellData, Row, TableData};
use super::{Verbosity, summary};
use crate::invert::InvertResults;
use crate::invert::verdict::{InvertVerdict, SurvivalCause};
use crate::judge::ProblemCode;
use crate::outcome::SuiteId;
use crate::saved;

const VERDICTS: [&str; 4] = ["caught", "survived", "unchecked", "lost"];

fn explanation(verdict: &InvertVerdict) -> &'static str {
    match verdict {
        InvertVerdict::Survived {
            cause: SurvivalCause::Unreached,
            ..
        } => "the test never reaches this assertion",
        InvertVerdict::Survived {
            cause: SurvivalCause::Swallowed,
            ..
        } => "when this assertion fails, the test still passes",
        InvertVerdict::Survived {
            cause: SurvivalCause::FailsAlready,
            ..
        } => "this assertion fails today, and the test still passes",
        InvertVerdict::Unchecked(reason) => reason,
        InvertVerdict::Caught(_) => "it fails with its assertions reversed, as it should",
        InvertVerdict::Lost => "it was selected, but has no result",
    }
}

pub fn human(inverted: &InvertResults, verbosity: Verbosity, width: u16) -> String {
    let mut out = lines(inverted, verbosity) + &survivors(inverted) + &problems(inverted);
    if verbosity != Verbosity::Quiet && !inverted.verdicts.is_empty() {
        out += &format!("\n{}", by_suite(inverted).draw(width));
    }
    if !out.is_empty() {
        out.push('\n');
    }
    out + &closing_line("invert", inverted.exit(), &totals(inverted))
}

/// The lines of the tests that did not survive.
fn lines(inverted: &InvertResults, verbosity: Verbosity) -> String {
    let mut out = String::new();
    for ((_, name), verdict) in &inverted.verdicts {
        let word = verdict.as_str();
        match verdict {
            InvertVerdict::Survived { .. } => {}
            InvertVerdict::Caught(failure) if verbosity == Verbosity::Verbose => {
                out += &style::heading(GOOD, word, name, None);
                let failure = format!("{}\n{}", failure.summary(), failure.message);
                style::field(&mut out, "failure", &failure);
            }
            _ if inverted.fails(verdict) => {
                out += &style::heading(BAD, word, name, Some(explanation(verdict)));
            }
            InvertVerdict::Unchecked(reason) if verbosity != Verbosity::Quiet => {
                out += &style::heading(EXPECTED, word, name, Some(reason));
            }
            _ => {}
        }
    }
    out
}

fn survivors(inverted: &InvertResults) -> String {
    const MAX_ASSERTIONS: usize = 3;
    let mut out = String::new();
    for ((suite, name), verdict) in &inverted.verdicts {
        let InvertVerdict::Survived { assertions, cause } = verdict else {
            continue;
        };
        out.push('\n');
        out += &style::heading(BAD, verdict.as_str(), name, None);
        style::field(&mut out, "suite", suite.as_str());
        for site in assertions.iter().take(MAX_ASSERTIONS) {
            let assertion = format!("{}:{}\n{}", site.file, site.line, site.source);
            style::field(&mut out, "assertion", &assertion);
        }
        style::field(&mut out, "cause", explanation(verdict));
        style::field(&mut out, "next", &advice(*cause));
    }
    out
}

fn advice(cause: SurvivalCause) -> String {
    let remedy = match cause {
        SurvivalCause::Unreached => "make the test fail when that branch or loop is not taken",
        _ => "join the thread, or check the result of `catch_unwind`",
    };
    format!("{remedy},\nor add the test to `settings.invert-skip`")
}

fn problems(inverted: &InvertResults) -> String {
    let mut out = String::new();
    for problem in inverted.problems() {
        out.push('\n');
        out += &style::heading(BAD, problem.code.as_str(), &problem.message, None);
        if problem.code == ProblemCode::Incomplete {
            let next = "a filter, `-p` or `--test` can leave that code out";
            style::field(&mut out, "next", next);
        }
    }
    out
}

fn totals(inverted: &InvertResults) -> String {
    let mut totals = describe_counts(counts(inverted));
    if totals.is_empty() {
        totals += "no test was inverted";
    }
    let left_out = describe_counts(inverted.left_out.clone());
    if !left_out.is_empty() {
        totals += &format!("; left out: {left_out}");
    }
    totals + &summary::count_suffix(inverted.errors.len(), "problem", "problems")
}

/// Each verdict, with the number of its tests.
fn counts(inverted: &InvertResults) -> [(&'static str, usize); 4] {
    VERDICTS.map(|verdict| (verdict, inverted.count(verdict)))
}

/// Such as `3 caught, 1 lost`.
fn describe_counts(counts: impl IntoIterator<Item = (&'static str, usize)>) -> String {
    let present = counts.into_iter().filter(|(_, count)| *count > 0);
    let parts: Vec<_> = present
        .map(|(word, count)| format!("{count} {word}"))
        .collect();
    parts.join(", ")
}

fn by_suite(inverted: &InvertResults) -> TableData {
    let mut columns = Vec::from(VERDICTS);
    if inverted.count("lost") == 0 {
        columns.retain(|column| *column != "lost");
    }
    let mut suites: BTreeMap<&SuiteId, Vec<&InvertVerdict>> = BTreeMap::new();
    for ((suite, _), verdict) in &inverted.verdicts {
        suites.entry(suite).or_default().push(verdict);
    }
    let mut rows = Vec::new();
    for (suite, verdicts) in suites {
        let mut cells = vec![CellData::Text(suite.to_string())];
        for column in &columns {
            let alike = verdicts
                .iter()
                .filter(|verdict| verdict.as_str() == *column);
            cells.push(CellData::Number(alike.count()));
        }
        let is_red = verdicts.iter().any(|verdict| inverted.fails(verdict));
        rows.push(Row { cells, is_red });
    }
    let header = [&["suite"], &columns[..]].concat();
    TableData { header, rows }.cut(MAX_ROWS)
}

#[derive(serde::Serialize)]
struct Document<'a> {
    version: u32,
    #[serde(flatten)]
    status: saved::Status,
    counts: BTreeMap<&'a str, usize>,
    left_out: &'a BTreeMap<&'static str, usize>,
    tests: Vec<serde_json::Value>,
    problems: Vec<saved::Problem<'a>>,
}

pub fn json(inverted: &InvertResults, out: &mut dyn Write) -> io::Result<()> {
    let verdicts = inverted.verdicts.iter();
    let tests = verdicts.map(|((suite, name), verdict)| test_json(suite, name, verdict));
    let problems: Vec<_> = inverted.problems().collect();
    let document = Document {
        version: saved::VERSION,
        status: inverted.exit().into(),
        counts: counts(inverted).into(),
        left_out: &inverted.left_out,
        tests: tests.collect(),
        problems: problems.iter().map(super::json::problem).collect(),
    };
    saved::write(&document, out)
}

fn test_json(suite: &SuiteId, name: &str, verdict: &InvertVerdict) -> serde_json::Value {
    let mut test = json!({
        "suite": suite,
        "name": name,
        "verdict": verdict.as_str(),
        "reason": explanation(verdict),
    });
    match verdict {
        InvertVerdict::Caught(failure) => test["failure"] = json!(failure),
        InvertVerdict::Survived { assertions, .. } => test["assertions"] = json!(assertions),
        _ => {}
    }
    test
}

pub fn annotations(inverted: &InvertResults, root: &Path, checkout: &Path) -> String {
    let problems = inverted
        .problems()
        .map(|problem| annotation(Level::Error, None, problem.code.as_str(), &problem.message));
    let mut failing: Vec<_> = inverted
        .verdicts
        .iter()
        .filter(|(_, verdict)| inverted.fails(verdict))
        .collect();
    failing.sort_by_key(|(_, verdict)| matches!(verdict, InvertVerdict::Unchecked(_)));
    let tests = failing.into_iter().map(|((_, name), verdict)| {
        let location = first_assertion(verdict, root, checkout);
        let title = format!("{} {name}", verdict.as_str());
        annotation(Level::Error, location, &title, explanation(verdict))
    });
    problems
        .chain(tests)
        .take(github::MAX_ANNOTATIONS)
        .collect()
}

/// Only a test that survived has one to point at.
fn first_assertion(verdict: &InvertVerdict, root: &Path, checkout: &Path) -> Option<Location> {
    let InvertVerdict::Survived { assertions, .. } = verdict else {
        return None;
    };
    let site = assertions.first()?;
    Location::new(Path::new(&site.file), site.line, root, checkout)
}
