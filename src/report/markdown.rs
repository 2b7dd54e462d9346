//! `--format markdown`, which is also GitHub's step summary.

use std::fmt::Write;
use std::sync::LazyLock;

use regex::Regex;

use super::detail::{self, ProblemGroup};
use super::findings::Unnamed;
use super::style::{CellData, TableData};
use super::summary::{self, SuiteTitles};
use super::{ReportOptions, group};
use crate::judge::{Group, JudgedRun};
use crate::text;

pub const MAX_ROWS: usize = 200;
/// Bytes from each end of a folded failure.
const FOLDED_END: usize = 8 * 1024;

/// The report, in at most `room` bytes: parts that do not fit are counted instead.
pub fn report(judged: &JudgedRun, options: &ReportOptions, max_bytes: usize) -> String {
    const ROOM_FOR_NOTICE: usize = 100;
    let heading = format!(
        "## cargo xfail: {}\n\n{}\n",
        summary::exit_word(judged.exit()),
        summary::totals(judged)
    );
    let grids = [
        summary::by_suite(judged, MAX_ROWS),
        summary::by_bug(judged, MAX_ROWS, Unnamed::Show),
        summary::flakes(judged, MAX_ROWS),
    ];
    let tables = grids
        .iter()
        .filter(|data| !data.rows.is_empty())
        .map(|data| format!("\n{}", table(data)));
    let tests = judged
        .groups()
        .iter()
        .map(|group| of_group(judged, group, options, max_bytes));
    let problems = detail::problem_groups(judged, options);
    let problems = problems
        .iter()
        .map(|group| of_problems(judged, group, options));
    let (mut out, mut left_out) = (String::new(), 0);
    for part in [heading]
        .into_iter()
        .chain(tables)
        .chain(problems)
        .chain(tests)
    {
        if out.len() + part.len() + ROOM_FOR_NOTICE <= max_bytes {
            out += &part
        } else {
            left_out += 1
        }
    }
    if left_out > 0 && !out.is_empty() {
        let _ = writeln!(
            out,
            "\nand {left_out} more, for which there is no room here"
        );
    }
    out
}

fn of_group(
    judged: &JudgedRun,
    group: &Group,
    options: &ReportOptions,
    max_bytes: usize,
) -> String {
    let (test, titles) = (group.first(), SuiteTitles::new(judged.results));
    let mut fields: Vec<_> = group::size(group)
        .map(|size| ("group", size))
        .into_iter()
        .collect();
    fields.push(("suite", titles.of(test.suite)));
    fields.extend(group::fields(judged, group, options));
    let first = detail::plain(&fields, &detail::brief_output(test, options.verbosity));
    let word = test.verdict.as_str().to_uppercase();
    let others = group::lines(group, group.others(), &word, &titles);
    let title = match test.bug_name() {
        Some(name) => format!("{} ({name})", group::title(group)),
        None => group::title(group),
    };
    // One large group must leave room for the others.
    collapsible(
        &word,
        &title,
        &first,
        &text::truncate_middle(&others, max_bytes / 16),
    )
}

fn of_problems(judged: &JudgedRun, group: &ProblemGroup, options: &ReportOptions) -> String {
    let prefix = if group.is_red { "" } else { "warning: " };
    let word = format!("{prefix}{}", group.first.code.as_str()).to_uppercase();
    let title = match group.others.len() {
        0 => group.first.message.clone(),
        more => format!("{} (and {more} more)", group.first.message),
    };
    let others = group.others.iter().map(|problem| {
        let place = problem
            .place
            .map(|place| format!("  {place}"))
            .unwrap_or_default();
        format!(
            "{word} {}\n",
            text::escape_line(&format!("{}{place}", problem.message))
        )
    });
    let others = text::truncate_middle(&others.collect::<String>(), FOLDED_END);
    collapsible(
        &word,
        &title,
        &detail::problem_text(judged, group.first, options),
        &others,
    )
}

pub fn table(data: &TableData) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let rule = (0..data.header.len()).map(|column| {
        if data.is_numeric(column) {
            "--:"
        } else {
            "---"
        }
        .to_owned()
    });
    let mut out = line(
        data.header
            .iter()
            .map(|title| (*title).to_owned())
            .collect(),
    ) + &line(rule.collect());
    for row in &data.rows {
        let mut cells: Vec<_> = row.cells.iter().map(cell).collect();
        if row.is_red {
            cells[0] = format!("**{}**", cells[0].trim());
        }
        out += &line(cells);
    }
    out
}

fn cell(content: &CellData) -> String {
    let text = escape(&content.text());
    match content.web_address() {
        Some(address) => format!("[{text}]({address})"),
        None => text,
    }
}

/// Text that Markdown shows as it is.
pub fn escape(text: &str) -> String {
    let characters: Vec<char> = text.chars().collect();
    let is_word = |at: Option<usize>| {
        at.and_then(|at| characters.get(at))
            .is_some_and(|c| c.is_alphanumeric())
    };
    let mut out = String::new();
    for (at, c) in characters.iter().enumerate() {
        // Inside a word an underscore is no emphasis, and test names are full of them.
        let inside_word = is_word(at.checked_sub(1)) && is_word(Some(at + 1));
        if "\\`*[]|~$".contains(*c) || (*c == '_' && !inside_word) {
            out.push('\\');
        }
        out.push(*c);
    }
    html(&out)
}

/// A forge finds mentions and emoji in the rendered text, where no escape is left. Only a space
/// without width keeps it from that.
fn html(text: &str) -> String {
    static MENTION: LazyLock<Regex> = LazyLock::new(|| text::regex(r"@([\w\\])"));
    static EMOJI: LazyLock<Regex> =
        LazyLock::new(|| text::regex(r"((?:^|[^\w:]):)([a-z0-9_+\\-]+:)"));
    let text = text
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;");
    let text = MENTION.replace_all(&text, "@&#8203;$1");
    EMOJI.replace_all(&text, "$1&#8203;$2").into_owned()
}

fn collapsible(word: &str, title: &str, first: &str, others: &str) -> String {
    let body = format!(
        "{}\n\n{others}",
        text::truncate_middle(first.trim_end(), FOLDED_END)
    );
    let body = body.trim_end();
    let longest_run = body.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run.max(2) + 1);
    let title = html(&text::escape_line(&text::truncate_end(title, 1000)));
    format!(
        "\n<details><summary><b>{word}</b> {title}</summary>\n\n{fence}text\n{body}\n{fence}\n\n</details>\n"
    )
}
