//! The reports of `cargo xfail invert`.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use serde_json::json;

use super::github::{self, Level, annotation};
use super::style::{self, BAD, CellData, EXPECTED, GOOD, Row, TableData};
use super::{Verbosity, human as lines, summary};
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
    const MAX_ASSERTIONS: usize = 3;
    let (mut listed, mut details) = (String::new(), String::new());
    for ((suite, name), verdict) in &inverted.verdicts {
        let heading = |style_of, note| style::heading(style_of, verdict.as_str(), name, note);
        match verdict {
            InvertVerdict::Caught(failure) if verbosity == Verbosity::Verbose => {
                listed += &heading(GOOD, None);
                let failure = format!("{}\n{}", failure.summary(), failure.message);
                style::field(&mut listed, "failure", &failure);
            }
            InvertVerdict::Survived { assertions, cause } => {
                details += &format!("\n{}", heading(BAD, None));
                style::field(&mut details, "suite", suite.as_str());
                for site in assertions.iter().take(MAX_ASSERTIONS) {
                    let assertion = format!("{}:{}\n{}", site.file, site.line, site.source);
                    style::field(&mut details, "assertion", &assertion);
                }
                style::field(&mut details, "cause", explanation(verdict));
                let next = match cause {
                    SurvivalCause::Unreached => {
                        "make the test fail when that branch or loop is not taken"
                    }
                    _ => "join the thread, or check the result of `catch_unwind`",
                };
                let next = format!("{next},\nor add the test to `settings.invert-skip`");
                style::field(&mut details, "next", &next);
            }
            _ if inverted.fails(verdict) => listed += &heading(BAD, Some(explanation(verdict))),
            InvertVerdict::Unchecked(reason) if verbosity != Verbosity::Quiet => {
                listed += &heading(EXPECTED, Some(reason))
            }
            _ => {}
        }
    }
    let mut out = listed + &details;
    for problem in inverted.problems() {
        out += &format!(
            "\n{}",
            style::heading(BAD, problem.code.as_str(), &problem.message, None)
        );
        if problem.code == ProblemCode::Incomplete {
            style::field(
                &mut out,
                "next",
                "a filter, `-p` or `--test` can leave that code out",
            );
        }
    }
    if verbosity != Verbosity::Quiet && !inverted.verdicts.is_empty() {
        out += &format!("\n{}", by_suite(inverted).draw(width));
    }
    let present = VERDICTS
        .iter()
        .map(|verdict| (*verdict, inverted.count(verdict)));
    let describe = |counts: &mut dyn Iterator<Item = (&str, usize)>| {
        let present = counts.filter(|(_, count)| *count > 0);
        present
            .map(|(word, count)| format!("{count} {word}"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let mut totals = Some(describe(&mut present.into_iter()))
        .filter(|text| !text.is_empty())
        .unwrap_or("no test was inverted".into());
    let left_out = describe(
        &mut inverted
            .left_out
            .iter()
            .map(|(reason, count)| (*reason, *count)),
    );
    if !left_out.is_empty() {
        totals.push_str(&format!("; left out: {left_out}"));
    }
    totals += &summary::count_suffix(inverted.errors.len(), "problem", "problems");
    let blank = if out.is_empty() { "" } else { "\n" };
    out + blank + &lines::closing_line("invert", inverted.exit(), &totals)
}

fn by_suite(inverted: &InvertResults) -> TableData {
    let columns = &VERDICTS[..if inverted.count("lost") > 0 { 4 } else { 3 }];
    let mut suites: BTreeMap<&SuiteId, Vec<&InvertVerdict>> = BTreeMap::new();
    for ((suite, _), verdict) in &inverted.verdicts {
        suites.entry(suite).or_default().push(verdict);
    }
    let rows = suites.into_iter().map(|(suite, verdicts)| {
        let count = |verdict: &&str| {
            CellData::Number(
                verdicts
                    .iter()
                    .filter(|found| found.as_str() == *verdict)
                    .count(),
            )
        };
        let cells = [CellData::Text(suite.to_string())]
            .into_iter()
            .chain(columns.iter().map(count))
            .collect();
        Row {
            cells,
            is_red: verdicts.iter().any(|verdict| inverted.fails(verdict)),
        }
    });
    TableData {
        header: [&["suite"], columns].concat(),
        rows: rows.collect(),
    }
    .cut(lines::MAX_ROWS)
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
    let tests = inverted.verdicts.iter().map(|((suite, name), verdict)| {
        let mut test = json!({ "suite": suite, "name": name, "verdict": verdict.as_str(), "reason": explanation(verdict) });
        match verdict {
            InvertVerdict::Caught(failure) => test["failure"] = json!(failure),
            InvertVerdict::Survived { assertions, .. } => test["assertions"] = json!(assertions),
            _ => {}
        }
        test
    });
    let problems: Vec<_> = inverted.problems().collect();
    let document = Document {
        version: saved::VERSION,
        status: inverted.exit().into(),
        counts: VERDICTS
            .map(|verdict| (verdict, inverted.count(verdict)))
            .into(),
        left_out: &inverted.left_out,
        tests: tests.collect(),
        problems: problems.iter().map(super::json::problem).collect(),
    };
    saved::write(&document, out)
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
        let site = match verdict {
            InvertVerdict::Survived { assertions, .. } => assertions.first(),
            _ => None,
        };
        let place = site.and_then(|site| {
            Some((
                github::path(Path::new(&site.file), root, checkout)?,
                site.line,
            ))
        });
        annotation(
            Level::Error,
            place,
            &format!("{} {name}", verdict.as_str()),
            explanation(verdict),
        )
    });
    problems
        .chain(tests)
        .take(github::MAX_ANNOTATIONS)
        .collect()
}
