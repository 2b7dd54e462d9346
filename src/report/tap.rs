//! `--format tap`: version 13, which `prove` reads.

use std::io::{self, Write};

use super::detail::{self, Field};
use super::{ReportOptions, XfailAs, summary};
use crate::judge::{JudgedRun, JudgedTest};
use crate::outcome::Verdict;
use crate::text;

pub fn write(judged: &JudgedRun, options: &ReportOptions, out: &mut dyn Write) -> io::Result<()> {
    let total = judged.counts.total() + judged.problems.len();
    writeln!(
        out,
        "TAP version 13\n1..{total}{}",
        if total == 0 {
            " # SKIP no test ran"
        } else {
            ""
        }
    )?;
    let mut number = 0;
    for group in summary::groups(judged) {
        writeln!(out, "# {}", escape(&group.title))?;
        for test in group.tests() {
            number += 1;
            let (status, directive) = verdict(&test, options.xfail_as);
            writeln!(
                out,
                "{status} {number} - {}{directive}",
                escape(test.name())
            )?;
            if test.fails_the_run || test.needed_retry {
                let mut fields = vec![
                    ("verdict", test.verdict.as_str().to_owned()),
                    ("message", detail::headline(&test)),
                ];
                fields.extend(test.label().map(|label| ("label", label.to_owned())));
                fields.extend(detail::of_test(judged, &test, &options.suggestions));
                fields.extend(
                    Some(("output", detail::output(&test).to_owned()))
                        .filter(|(_, output)| !output.is_empty()),
                );
                yaml(out, &fields)?;
            }
        }
    }
    for (position, problem) in judged.problems.iter().enumerate() {
        writeln!(
            out,
            "not ok {} - {}",
            number + position + 1,
            escape(&detail::problem_name(position, problem))
        )?;
        let fields = detail::of_problem(judged, problem, &options.suggestions);
        yaml(
            out,
            &[vec![("message", problem.message.clone())], fields].concat(),
        )?;
    }
    Ok(())
}

fn verdict(test: &JudgedTest, xfail_as: Option<XfailAs>) -> (&'static str, String) {
    let directive = |word: &str, notes: &[Option<&str>]| {
        notes
            .iter()
            .flatten()
            .fold(format!(" # {word}"), |line, note| {
                line + " " + &escape(note)
            })
    };
    let tally = test.tally().map(|tally| tally.to_string());
    match test.verdict {
        _ if test.fails_the_run => ("not ok", String::new()),
        Verdict::Xfail if xfail_as == Some(XfailAs::Todo) => {
            ("not ok", directive("TODO", &[test.label()]))
        }
        Verdict::Xfail => ("ok", directive("EXPECTED FAILURE", &[test.label()])),
        Verdict::Ignored => (
            "ok",
            directive("SKIP", &[test.label(), detail::ignore_reason(test)]),
        ),
        Verdict::Flaky => ("ok", directive("FLAKY", &[test.label(), tally.as_deref()])),
        Verdict::Xpass => (
            "ok",
            directive("UNEXPECTED PASS", &[test.label(), tally.as_deref()]),
        ),
        _ => ("ok", String::new()),
    }
}

/// TAP has no escape for a line break, so it is spelt out.
fn escape(text: &str) -> String {
    text::escape_line(&text.replace('\\', r"\\").replace('#', r"\#")).into_owned()
}

fn yaml(out: &mut dyn Write, fields: &[Field]) -> io::Result<()> {
    /// `prove` cannot read a scalar of more than some 30,000 characters.
    const SCALAR_END: usize = 2000;
    writeln!(out, "  ---")?;
    for same_key in fields.chunk_by(|a, b| a.0 == b.0) {
        let value = same_key
            .iter()
            .map(|(_, value)| &**value)
            .collect::<Vec<_>>()
            .join("\n");
        let value = text::escape_lines(&text::truncate_middle(&value, SCALAR_END)).into_owned();
        writeln!(
            out,
            "  {}: {}",
            same_key[0].0,
            serde_json::to_string(&value)?
        )?;
    }
    writeln!(out, "  ...")
}
