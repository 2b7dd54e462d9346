//! `--format markdown`, which is also GitHub's step summary.

use std::fmt::Write;

use super::style::{CellData, TableData};
use super::summary::{self, SuiteTitles, Unnamed};
use super::{ReportOptions, detail};
use crate::judge::JudgedRun;
use crate::outcome::Verdict;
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
    let tables =
        grids.iter().filter(|data| !data.rows.is_empty()).map(|data| format!("\n{}", table(data)));
    let titles = SuiteTitles::new(judged.results);
    let tests = judged.notable_tests().filter(|test| test.is_unexpected()).map(|test| {
        let fields =
            [vec![("suite", titles.of(test.suite))], detail::brief_fields(judged, &test, options)]
                .concat();
        let title = test
            .label()
            .map_or(test.name().to_owned(), |label| format!("{} ({label})", test.name()));
        let output = match test.verdict {
            Verdict::Mismatch => detail::brief_output(&test, options.verbosity),
            _ => detail::output(&test).to_owned(),
        };
        collapsible(test.verdict.as_str(), &title, &detail::plain(&fields, &output))
    });
    let problems = judged.problems_and_warnings().map(|(problem, is_red)| {
        let prefix = if is_red { "" } else { "warning: " };
        let details = detail::problem_text(judged, problem, options);
        collapsible(&format!("{prefix}{}", problem.code.as_str()), &problem.message, &details)
    });
    let (mut out, mut left_out) = (String::new(), 0);
    for part in [heading].into_iter().chain(tables).chain(problems).chain(tests) {
        if out.len() + part.len() + ROOM_FOR_NOTICE <= max_bytes {
            out += &part
        } else {
            left_out += 1
        }
    }
    if left_out > 0 && !out.is_empty() {
        let _ = writeln!(out, "\nand {left_out} more, for which there is no room here");
    }
    out
}

pub fn table(data: &TableData) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let rule = (0..data.header.len())
        .map(|column| if data.is_numeric(column) { "--:" } else { "---" }.to_owned());
    let mut out =
        line(data.header.iter().map(|title| (*title).to_owned()).collect()) + &line(rule.collect());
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
    match content {
        CellData::Link { url, .. } if url.starts_with("https://") || url.starts_with("http://") => {
            let is_safe =
                |byte: u8| byte.is_ascii_alphanumeric() || b"-._~:/?#@!$&+,;=%".contains(&byte);
            let url: String =
                url.bytes()
                    .map(|byte| {
                        if is_safe(byte) { char::from(byte).into() } else { format!("%{byte:02X}") }
                    })
                    .collect();
            format!("[{}]({url})", escape(&content.text()))
        }
        _ => escape(&content.text()),
    }
}

/// Text that Markdown shows as it is.
pub fn escape(text: &str) -> String {
    let characters: Vec<char> = text.chars().collect();
    let is_word = |at: Option<usize>| {
        at.and_then(|at| characters.get(at)).is_some_and(|c| c.is_alphanumeric())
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

fn html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn collapsible(word: &str, title: &str, body: &str) -> String {
    let body = text::truncate_middle(body.trim_end(), FOLDED_END);
    let longest_run = body.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run.max(2) + 1);
    let title = html(&text::escape_line(&text::truncate_end(title, 1000)));
    format!(
        "\n<details><summary><b>{}</b> {title}</summary>\n\n{fence}text\n{body}\n{fence}\n\n</details>\n",
        word.to_uppercase()
    )
}
