//! `--format human` and `--format dot`.

use anstyle::Style;

use super::style::{self, BAD, EXPECTED, FAINT, GOOD, paint};
use super::summary::{self, SuiteTitles, Unnamed};
use super::{Format, ReportOptions, Verbosity, detail};
use crate::exit::Exit;
use crate::judge::{JudgedRun, JudgedTest, ProblemCode};
use crate::outcome::Verdict;
use crate::text;

pub const DOTS_PER_LINE: usize = 80;
pub const MAX_ROWS: usize = 30;
const MAX_DETAILS: usize = 100;

fn style_of(test: &JudgedTest) -> Style {
    match test.verdict {
        _ if test.fails_the_run => BAD,
        Verdict::Pass => GOOD,
        Verdict::Ignored => FAINT,
        _ => EXPECTED,
    }
}

/// A test's line, if it gets one.
pub fn line(test: &JudgedTest, verbosity: Verbosity) -> Option<String> {
    let shown = match verbosity {
        Verbosity::Quiet => false,
        Verbosity::Normal => test.verdict != Verdict::Pass,
        Verbosity::Verbose => true,
    };
    shown.then(|| {
        let reason = detail::ignore_reason(test);
        let unchecked = (test.verdict == Verdict::Ignored && test.entry.is_some())
            .then_some("(listed, but not run)");
        let tally = test.tally().map(|tally| tally.to_string());
        let outdated = (test.verdict == Verdict::Flaky && test.is_fixed())
            .then_some("(`prune` with this `--repeat` drops its entry)");
        let notes: Vec<_> = [test.label(), reason, unchecked, tally.as_deref(), outdated]
            .into_iter()
            .flatten()
            .collect();
        let notes = Some(notes.join("  ")).filter(|notes| !notes.is_empty());
        style::heading(style_of(test), test.verdict.as_str(), test.name(), notes.as_deref())
    })
}

/// A test's character, given how many came before it.
pub fn dot(test: &JudgedTest, before: usize) -> String {
    let character = match test.verdict {
        Verdict::Pass => ".",
        Verdict::Fail => "F",
        Verdict::Ignored => "i",
        Verdict::Xfail => "x",
        Verdict::Xpass => "X",
        Verdict::Mismatch => "M",
        Verdict::Flaky => "f",
        Verdict::Lost => "L",
    };
    let style = if test.verdict == Verdict::Pass { Style::new() } else { style_of(test) };
    let painted = paint(style, character);
    painted + if (before + 1).is_multiple_of(DOTS_PER_LINE) { "\n" } else { "" }
}

/// What a run would have shown as it went.
pub fn results(judged: &JudgedRun, format: Format, verbosity: Verbosity) -> String {
    if format != Format::Dot {
        let line = |test| line(&test, verbosity);
        return match verbosity {
            Verbosity::Verbose => judged.tests().filter_map(line).collect(),
            _ => judged.notable_tests().filter_map(line).collect(),
        };
    }
    let dots: String =
        judged.tests().enumerate().map(|(before, test)| dot(&test, before)).collect();
    dots + if judged.counts.total().is_multiple_of(DOTS_PER_LINE) { "" } else { "\n" }
}

/// All that is unexpected, the tables and the closing line.
pub fn final_report(judged: &JudgedRun, options: &ReportOptions) -> String {
    let mut out = tests(judged, options) + &problems(judged, options);
    let most = if options.verbosity == Verbosity::Verbose { usize::MAX } else { MAX_ROWS };
    if options.verbosity != Verbosity::Quiet {
        for data in [
            summary::by_suite(judged, most),
            summary::by_bug(judged, most, Unnamed::Hide),
            summary::flakes(judged, most),
        ] {
            if !data.rows.is_empty() {
                out.push_str(&format!("\n{}", data.draw(options.width)));
            }
        }
    }
    let blank = if out.is_empty() { "" } else { "\n" };
    out + blank + &result_line(judged)
}

/// For standard error, beside a report for a program.
pub fn short_summary(judged: &JudgedRun, options: &ReportOptions) -> String {
    if options.verbosity == Verbosity::Quiet && judged.exit() == Exit::AsExpected {
        return String::new();
    }
    let unexpected = judged.notable_tests().filter(|test| test.fails_the_run).take(MAX_ROWS);
    let lines: String = unexpected.filter_map(|test| line(&test, Verbosity::Normal)).collect();
    lines + &problems(judged, options) + &result_line(judged)
}

/// The answer of `cargo xfail check`. `base` is the revision of `--no-growth`.
pub fn check(judged: &JudgedRun, base: Option<&str>, options: &ReportOptions) -> String {
    let manifest = judged.manifest();
    let files = manifest.sources.iter().filter(|source| !source.text.is_empty());
    let files: Vec<_> = files.map(|source| text::escape_line(&source.name)).collect();
    let mut found = match &files[..] {
        [] => "there is no manifest, or it is empty".to_owned(),
        files => format!(
            "{} in {}",
            text::pluralize(manifest.entries.len(), "entry", "entries"),
            files.join(", ")
        ),
    };
    let has_grown = judged.problems.iter().any(|problem| problem.code == ProblemCode::Growth);
    if let Some(base) = base.filter(|_| !has_grown) {
        found += &format!("; no growth since {}", text::escape_line(base));
    }
    found += &summary::problem_counts(judged);
    let problems = problems(judged, options);
    let blank = if problems.is_empty() { "" } else { "\n" };
    let closing = closing_line("check", judged.exit(), &found);
    format!("{}{blank}{closing}", problems.trim_start_matches('\n'))
}

fn result_line(judged: &JudgedRun) -> String {
    closing_line("xfail", judged.exit(), &summary::totals(judged))
}

/// Such as `xfail result: ok. 3 pass`.
pub fn closing_line(command: &str, exit: Exit, totals: &str) -> String {
    let word = paint(if exit == Exit::AsExpected { GOOD } else { BAD }, summary::exit_word(exit));
    format!("{command} result: {word}. {totals}\n")
}

fn tests(judged: &JudgedRun, options: &ReportOptions) -> String {
    let titles = SuiteTitles::new(judged.results);
    let block = |test: JudgedTest| {
        let mut out = format!(
            "\n{}",
            style::heading(style_of(&test), test.verdict.as_str(), test.name(), test.label())
        );
        style::field(&mut out, "suite", &text::escape_line(&titles.of(test.suite)));
        let fields = detail::brief_fields(judged, &test, options);
        let first_step = fields.iter().position(|(key, _)| matches!(*key, "rerun" | "next"));
        let (facts, steps) = fields.split_at(first_step.unwrap_or(fields.len()));
        for (key, value) in facts {
            style::field(&mut out, key, value);
        }
        style::quoted(&mut out, &detail::brief_output(&test, options.verbosity));
        for (key, value) in steps {
            style::field(&mut out, key, value);
        }
        out
    };
    let mut out = String::new();
    if options.show_xfail {
        out.extend(judged.notable_tests().filter(|test| test.verdict == Verdict::Xfail).map(block));
    }
    let unexpected = judged.notable_tests().filter(|test| test.is_unexpected());
    out + &limited_blocks(unexpected, options, block)
}

pub fn problems(judged: &JudgedRun, options: &ReportOptions) -> String {
    let all = judged.problems_and_warnings();
    limited_blocks(all, options, |(problem, is_red)| {
        let (style, prefix) = if is_red { (BAD, "") } else { (EXPECTED, "warning: ") };
        let word = format!("{prefix}{}", problem.code.as_str());
        let mut out = format!("\n{}", style::heading(style, &word, &problem.message, None));
        for (key, value) in detail::of_problem(judged, problem, &options.suggestions) {
            style::field(&mut out, key, &value);
        }
        out
    })
}

fn limited_blocks<T>(
    mut items: impl Iterator<Item = T>,
    options: &ReportOptions,
    block: impl Fn(T) -> String,
) -> String {
    let most = if options.verbosity == Verbosity::Verbose { usize::MAX } else { MAX_DETAILS };
    let shown: String = items.by_ref().take(most).map(block).collect();
    match items.count() {
        0 => shown,
        more => format!("{shown}\nand {more} more; `-v` shows them all\n"),
    }
}
