//! The reports of `cargo xfail invert`.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use serde_json::json;

use super::github::{self, Annotation};
use super::style::{self, BAD, Content, EXPECTED, GOOD, Grid, Row};
use super::{Verbosity, human as lines, summary};
use crate::invert::Inversion;
use crate::invert::finding::{Cause, Finding};
use crate::judge::Code;
use crate::outcome::SuiteId;
use crate::saved;

const VERDICTS: [&str; 4] = ["caught", "survived", "unchecked", "lost"];

fn explanation(finding: &Finding) -> &'static str {
    match finding {
        Finding::Survived { cause: Cause::Unreached, .. } => {
            "the test never reaches this assertion"
        }
        Finding::Survived { cause: Cause::Swallowed, .. } => {
            "when this assertion fails, the test still passes"
        }
        Finding::Survived { cause: Cause::FailsAlready, .. } => {
            "this assertion fails today, and the test still passes"
        }
        Finding::Unchecked(reason) => reason,
        Finding::Caught(_) => "it fails with its assertions reversed, as it should",
        Finding::Lost => "it was selected, but has no result",
    }
}

pub fn human(inversion: &Inversion, verbosity: Verbosity, width: u16) -> String {
    const MOST_ASSERTIONS: usize = 3;
    let (mut listed, mut details) = (String::new(), String::new());
    for ((suite, name), finding) in &inversion.findings {
        let heading = |look, note| style::heading(look, finding.verdict(), name, note);
        match finding {
            Finding::Caught(failure) if verbosity == Verbosity::Verbose => {
                listed += &heading(GOOD, None);
                style::field(
                    &mut listed,
                    "failure",
                    &format!("{}\n{}", failure.summary(), failure.message),
                );
            }
            Finding::Survived { assertions, cause } => {
                details += &format!("\n{}", heading(BAD, None));
                style::field(&mut details, "suite", suite.as_str());
                for site in assertions.iter().take(MOST_ASSERTIONS) {
                    style::field(
                        &mut details,
                        "assertion",
                        &format!("{}:{}\n{}", site.file, site.line, site.source),
                    );
                }
                style::field(&mut details, "cause", explanation(finding));
                let next = match cause {
                    Cause::Unreached => "make the test fail when that branch or loop is not taken",
                    _ => "join the thread, or check the result of `catch_unwind`",
                };
                style::field(
                    &mut details,
                    "next",
                    &format!("{next},\nor add the test to `settings.invert-skip`"),
                );
            }
            _ if inversion.fails(finding) => listed += &heading(BAD, Some(explanation(finding))),
            Finding::Unchecked(reason) if verbosity != Verbosity::Quiet => {
                listed += &heading(EXPECTED, Some(reason))
            }
            _ => {}
        }
    }
    let mut out = listed + &details;
    for problem in inversion.problems() {
        out += &format!("\n{}", style::heading(BAD, problem.code.as_str(), &problem.message, None));
        if problem.code == Code::Incomplete {
            style::field(&mut out, "next", "a filter, `-p` or `--test` can leave that code out");
        }
    }
    if verbosity != Verbosity::Quiet && !inversion.findings.is_empty() {
        out += &format!("\n{}", by_suite(inversion).draw(width));
    }
    let present = VERDICTS.iter().map(|verdict| (*verdict, inversion.count(verdict)));
    let describe = |counts: &mut dyn Iterator<Item = (&str, usize)>| {
        counts
            .filter(|(_, count)| *count > 0)
            .map(|(word, count)| format!("{count} {word}"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let mut numbers = Some(describe(&mut present.into_iter()))
        .filter(|text| !text.is_empty())
        .unwrap_or("no test was inverted".into());
    let left_out =
        describe(&mut inversion.left_out.iter().map(|(reason, count)| (*reason, *count)));
    numbers.extend((!left_out.is_empty()).then(|| format!("; left out: {left_out}")));
    numbers += &summary::aside(inversion.gaps.len(), "problem", "problems");
    let gap = if out.is_empty() { "" } else { "\n" };
    out + gap + &lines::closing_line("invert", inversion.exit(), &numbers)
}

fn by_suite(inversion: &Inversion) -> Grid {
    let columns = &VERDICTS[..if inversion.count("lost") > 0 { 4 } else { 3 }];
    let mut suites: BTreeMap<&SuiteId, Vec<&Finding>> = BTreeMap::new();
    inversion
        .findings
        .iter()
        .for_each(|((suite, _), finding)| suites.entry(suite).or_default().push(finding));
    let rows = suites.into_iter().map(|(suite, findings)| {
        let count = |verdict: &&str| {
            Content::Number(findings.iter().filter(|finding| finding.verdict() == *verdict).count())
        };
        let cells = [Content::Text(suite.to_string())]
            .into_iter()
            .chain(columns.iter().map(count))
            .collect();
        Row { cells, is_red: findings.iter().any(|finding| inversion.fails(finding)) }
    });
    Grid { header: [&["suite"], columns].concat(), rows: rows.collect() }.cut(lines::MOST_ROWS)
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

pub fn json(inversion: &Inversion, out: &mut dyn Write) -> io::Result<()> {
    let tests = inversion.findings.iter().map(|((suite, name), finding)| {
        let mut test = json!({ "suite": suite, "name": name, "verdict": finding.verdict(), "reason": explanation(finding) });
        match finding {
            Finding::Caught(failure) => test["failure"] = json!(failure),
            Finding::Survived { assertions, .. } => test["assertions"] = json!(assertions),
            _ => {}
        }
        test
    });
    let problems: Vec<_> = inversion.problems().collect();
    let document = Document {
        version: saved::VERSION,
        status: inversion.exit().into(),
        counts: VERDICTS.map(|verdict| (verdict, inversion.count(verdict))).into(),
        left_out: &inversion.left_out,
        tests: tests.collect(),
        problems: problems.iter().map(super::json::problem).collect(),
    };
    saved::write(&document, out)
}

pub fn annotations(inversion: &Inversion, root: &Path, checkout: &Path) -> String {
    let problems = inversion.problems().map(|problem| {
        Annotation {
            is_error: true,
            place: None,
            title: problem.code.as_str(),
            message: &problem.message,
        }
        .command()
    });
    let mut failing: Vec<_> =
        inversion.findings.iter().filter(|(_, finding)| inversion.fails(finding)).collect();
    failing.sort_by_key(|(_, finding)| matches!(finding, Finding::Unchecked(_)));
    let tests = failing.into_iter().map(|((_, name), finding)| {
        let site = if let Finding::Survived { assertions, .. } = finding {
            assertions.first()
        } else {
            None
        };
        let place = site.and_then(|site| {
            Some((github::path(Path::new(&site.file), root, checkout)?, site.line))
        });
        Annotation {
            is_error: true,
            place,
            title: &format!("{} {name}", finding.verdict()),
            message: explanation(finding),
        }
        .command()
    });
    problems.chain(tests).take(github::MOST_ANNOTATIONS).collect()
}
