//! `--format human` and `--format dot`.

use super::findings::Unnamed;
use super::lines::{self, style_of};
use super::style::{self, BAD, EXPECTED, FAINT, GOOD, paint};
use super::summary::{self, SuiteTitles};
use super::{ReportOptions, Verbosity, advice, facts, group, problems};
use crate::exit::Exit;
use crate::judge::{Group, JudgedRun, Problem, ProblemCode};
use crate::manifest::Manifest;
use crate::outcome::Verdict;
use crate::text;

pub const MAX_ROWS: usize = 30;
/// Further groups get no more than a line for each test.
const MAX_DETAILS: usize = 100;

/// All that is unexpected, the tables and the closing line.
pub fn final_report(judged: &JudgedRun, options: &ReportOptions) -> String {
    let mut out = tests(judged, options) + &problems(judged, options);
    out += &tables(judged, options);
    out += &overview(judged);
    if !out.is_empty() {
        out.push('\n');
    }
    out + &result_line(judged)
}

fn tables(judged: &JudgedRun, options: &ReportOptions) -> String {
    let most = match options.verbosity {
        Verbosity::Quiet => return String::new(),
        Verbosity::Normal => MAX_ROWS,
        Verbosity::Verbose => usize::MAX,
    };
    let mut out = String::new();
    for table in summary::tables(judged, most, Unnamed::Hide) {
        out.extend(["\n", &table.draw(options.width)]);
    }
    out
}

/// For standard error, beside a report for a program.
pub fn short_summary(judged: &JudgedRun, options: &ReportOptions) -> String {
    if options.verbosity == Verbosity::Quiet && judged.exit() == Exit::AsExpected {
        return String::new();
    }
    let unexpected = judged
        .notable_tests()
        .filter(|test| test.fails_the_run)
        .take(MAX_ROWS);
    let lines: String = unexpected
        .filter_map(|test| lines::line(&test, Verbosity::Normal))
        .collect();
    lines + &problems(judged, options) + &overview(judged) + &result_line(judged)
}

/// The answer of `cargo xfail check`. `base` is the revision of `--no-growth`.
pub fn check(judged: &JudgedRun, base: Option<&str>, options: &ReportOptions) -> String {
    let mut found = describe_manifest(judged.manifest());
    if let Some(base) = base
        && !has_code(&judged.problems, ProblemCode::Growth)
    {
        let has_allowed = has_code(&judged.warnings, ProblemCode::Allowed);
        let amount = if has_allowed { "only allowed" } else { "no" };
        found += &format!("; {amount} growth since {}", text::escape_line(base));
    }
    found += &summary::problem_counts(judged);
    let problems = problems(judged, options);
    let blank = if problems.is_empty() { "" } else { "\n" };
    let closing = closing_line("check", judged.exit(), &found);
    format!("{}{blank}{closing}", problems.trim_start_matches('\n'))
}

/// Such as `3 entries in xfail.toml`.
fn describe_manifest(manifest: &Manifest) -> String {
    let sources = manifest
        .sources
        .iter()
        .filter(|source| !source.text.is_empty());
    let files: Vec<_> = sources
        .map(|source| text::escape_line(&source.name))
        .collect();
    if files.is_empty() {
        return "there is no manifest, or it is empty".to_owned();
    }
    let entries = text::pluralize(manifest.entries.len(), "entry", "entries");
    format!("{entries} in {}", files.join(", "))
}

fn has_code(problems: &[Problem], code: ProblemCode) -> bool {
    problems.iter().any(|problem| problem.code == code)
}

fn result_line(judged: &JudgedRun) -> String {
    closing_line("xfail", judged.exit(), &summary::totals(judged))
}

/// Such as `xfail result: ok. 3 pass`.
pub fn closing_line(command: &str, exit: Exit, totals: &str) -> String {
    let word = paint(
        if exit == Exit::AsExpected { GOOD } else { BAD },
        summary::exit_word(exit),
    );
    format!("{command} result: {word}. {totals}\n")
}

fn tests(judged: &JudgedRun, options: &ReportOptions) -> String {
    let titles = SuiteTitles::new(judged.results);
    let mut out = String::new();
    if options.show_xfail {
        for test in judged
            .notable_tests()
            .filter(|test| test.verdict == Verdict::Xfail)
        {
            out += &block(judged, &Group::of_one(test), options);
        }
    }
    for (position, group) in judged.groups().iter().enumerate() {
        if options.verbosity == Verbosity::Verbose {
            for test in &group.tests {
                out += &block(judged, &Group::of_one(*test), options);
            }
            continue;
        }
        if position < MAX_DETAILS {
            out += &block(judged, group, options);
        } else {
            if position == MAX_DETAILS {
                out += "\n`-v` shows these in full too:\n";
            }
            out += &heading(group);
        }
        out += &group::lines(group, group.others(), &verdict_word(group), &titles);
    }
    out
}

fn heading(group: &Group) -> String {
    let test = group.first();
    style::heading(
        style_of(test),
        test.verdict.as_str(),
        test.name(),
        test.bug_name(),
    )
}

/// The verdict, as a line starts with it.
pub fn verdict_word(group: &Group) -> String {
    paint(
        style_of(group.first()),
        &group.first().verdict.as_str().to_uppercase(),
    )
}

fn block(judged: &JudgedRun, group: &Group, options: &ReportOptions) -> String {
    let mut out = format!("\n{}", facts(judged, group, options.verbosity));
    style::fields(
        &mut out,
        &advice::next_steps(judged, group, &options.suggestions),
    );
    out
}

/// A group's size, and its first test in full.
pub fn facts(judged: &JudgedRun, group: &Group, verbosity: Verbosity) -> String {
    let test = group.first();
    let mut out = heading(group);
    if let Some(size) = group::size(group) {
        style::field(&mut out, "group", &size);
    }
    let suite = SuiteTitles::new(judged.results).of(test.suite);
    style::field(&mut out, "suite", &text::escape_line(&suite));
    style::fields(&mut out, &facts::brief(judged, test, verbosity));
    style::quoted(&mut out, &facts::brief_output(test, verbosity));
    out
}

/// How many things are wrong, for the reader who sees only the end of a long report.
fn overview(judged: &JudgedRun) -> String {
    const MAX_SHOWN: usize = 10;
    let groups = judged.groups();
    let count: usize = groups.iter().map(|group| group.tests.len()).sum();
    if count == groups.len() {
        return String::new();
    }
    let all = text::pluralize(groups.len(), "group", "groups");
    let mut out = format!("\n{count} unexpected results in {all}:\n");
    let (small, large) = groups.split_at(groups.len().saturating_sub(MAX_SHOWN));
    let width = count.to_string().len() + 2;
    for group in large.iter().rev() {
        out += &overview_of_group(group, width);
    }
    if !small.is_empty() {
        out += &format!(
            "  and {}\n",
            text::pluralize(small.len(), "other group", "other groups")
        );
    }
    out
}

/// The number of its tests is aligned to the right in so many columns.
fn overview_of_group(group: &Group, width: usize) -> String {
    let count = group.tests.len();
    let verdict = paint(style_of(group.first()), group.first().verdict.as_str());
    let title = text::escape_line(&group::title(group)).into_owned();
    let cause = group::cause(group).map(|cause| paint(FAINT, &text::escape_line(&cause)));
    let line = format!(
        "{count:>width$} {verdict}  {title}  {}",
        cause.unwrap_or_default()
    );
    let mut out = format!("{}\n", line.trim_end());
    for difference in group::differences(group).lines() {
        out += &format!("{:width$}   {difference}\n", "");
    }
    out
}

fn problems(judged: &JudgedRun, options: &ReportOptions) -> String {
    let mut out = String::new();
    for group in problems::groups(judged, options) {
        let (style, word) = match group.is_red {
            true => (BAD, group.first.code.as_str().to_owned()),
            false if group.first.code == ProblemCode::Allowed => (EXPECTED, "allowed".into()),
            false => (EXPECTED, format!("warning: {}", group.first.code.as_str())),
        };
        out += &format!(
            "\n{}",
            style::heading(style, &word, &group.first.message, None)
        );
        style::fields(
            &mut out,
            &problems::fields(judged, group.first, &options.suggestions),
        );
        for Problem { message, place, .. } in &group.others {
            let place = place.map(|place| place.to_string());
            out += &style::heading(style, &word, message, place.as_deref());
        }
    }
    out
}
