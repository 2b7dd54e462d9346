//! `--format tap`: version 13, which `prove` reads.

use std::io::{self, Write};

use super::field::Field;
use super::{ReportOptions, XfailAs, detail, problems, summary};
use crate::judge::{JudgedRun, JudgedTest};
use crate::outcome::Verdict;
use crate::text;

pub fn write(judged: &JudgedRun, options: &ReportOptions, out: &mut dyn Write) -> io::Result<()> {
    let total = judged.counts.total() + judged.problems.len();
    let skip = if total == 0 {
        " # SKIP no test ran"
    } else {
        ""
    };
    writeln!(out, "TAP version 13\n1..{total}{skip}")?;
    let mut number = 0;
    for group in summary::groups(judged) {
        writeln!(out, "# {}", escape(&group.title))?;
        for test in group.tests() {
            number += 1;
            write_test_line(out, number, &test, options.xfail_as)?;
            if test.fails_the_run || test.needed_retry {
                yaml(out, &test_fields(judged, &test, options))?;
            }
        }
    }
    for (position, problem) in judged.problems.iter().enumerate() {
        number += 1;
        let name = escape(&problems::name_as_test(position, problem));
        writeln!(out, "not ok {number} - {name}")?;
        let mut fields = vec![Field::new("message", &problem.message)];
        fields.extend(problems::fields(judged, problem, &options.suggestions));
        yaml(out, &fields)?;
    }
    Ok(())
}

fn write_test_line(
    out: &mut dyn Write,
    number: usize,
    test: &JudgedTest,
    xfail_as: Option<XfailAs>,
) -> io::Result<()> {
    let name = escape(test.name());
    if test.fails_the_run {
        writeln!(out, "not ok {number} - {name}")
    } else if test.verdict == Verdict::Xfail && xfail_as == Some(XfailAs::Todo) {
        let todo = directive("TODO", &[test.label()]);
        writeln!(out, "not ok {number} - {name}{todo}")
    } else {
        writeln!(out, "ok {number} - {name}{}", directive_of_ok(test))
    }
}

/// Empty for a plain pass.
fn directive_of_ok(test: &JudgedTest) -> String {
    let label = test.label();
    let tally = test.tally().map(|tally| tally.to_string());
    match test.verdict {
        Verdict::Xfail => directive("EXPECTED FAILURE", &[label]),
        Verdict::Ignored => directive("SKIP", &[label, detail::ignore_reason(test)]),
        Verdict::Flaky => directive("FLAKY", &[label, tally.as_deref()]),
        Verdict::Xpass => directive("UNEXPECTED PASS", &[label, tally.as_deref()]),
        _ => String::new(),
    }
}

fn directive(word: &str, notes: &[Option<&str>]) -> String {
    let mut directive = format!(" # {word}");
    for note in notes.iter().flatten() {
        directive.extend([" ", &escape(note)]);
    }
    directive
}

fn test_fields(judged: &JudgedRun, test: &JudgedTest, options: &ReportOptions) -> Vec<Field> {
    let mut fields = vec![
        Field::new("verdict", test.verdict.as_str()),
        Field::new("message", detail::headline(test)),
    ];
    if let Some(label) = test.label() {
        fields.push(Field::new("label", label));
    }
    fields.extend(detail::of_test(judged, test, &options.suggestions));
    let output = detail::output(test);
    if !output.is_empty() {
        fields.push(Field::new("output", output));
    }
    fields
}

/// TAP has no escape for a line break, so it is spelt out.
fn escape(text: &str) -> String {
    text::escape_line(&text.replace('\\', r"\\").replace('#', r"\#")).into_owned()
}

fn yaml(out: &mut dyn Write, fields: &[Field]) -> io::Result<()> {
    /// `prove` cannot read a scalar of more than some 30,000 characters.
    const SCALAR_END: usize = 2000;
    writeln!(out, "  ---")?;
    for same_key in fields.chunk_by(|a, b| a.key == b.key) {
        let key = same_key[0].key;
        let values: Vec<_> = same_key.iter().map(|field| &*field.value).collect();
        let value = text::truncate_middle(&values.join("\n"), SCALAR_END);
        let value = serde_json::to_string(&text::escape_lines(&value))?;
        writeln!(out, "  {key}: {value}")?;
    }
    writeln!(out, "  ...")
}
