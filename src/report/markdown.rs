//! `--format markdown`, which is also GitHub's step summary.

use std::borrow::Borrow;
use std::fmt::Write;
use std::sync::LazyLock;

use regex::Regex;

use super::field::{self, Field};
use super::findings::Unnamed;
use super::problems::{self, ProblemGroup};
use super::summary::{self, SuiteTitles};
use super::table::{CellData, TableData};
use super::{ReportOptions, facts, group};
use crate::judge::{Group, JudgedRun};
use crate::text;

pub const MAX_ROWS: usize = 200;
/// Bytes from each end of a folded failure.
const FOLDED_END: usize = 8 * 1024;

/// The report, in at most `max_bytes`: parts that do not fit are counted instead.
pub fn report(judged: &JudgedRun, options: &ReportOptions, max_bytes: usize) -> String {
    let mut page = BoundedPage {
        text: String::new(),
        max_bytes,
        left_out: 0,
    };
    let word = summary::exit_word(judged.exit());
    page.add(&format!(
        "## cargo xfail: {word}\n\n{}\n",
        summary::totals(judged)
    ));
    for data in summary::tables(judged, MAX_ROWS, Unnamed::Show) {
        page.add(&format!("\n{}", table(&data)));
    }
    let groups = judged.groups();
    for group in problems::groups(judged, options) {
        page.add(&of_problems(judged, &group, options));
    }
    for group in groups {
        page.add(&of_group(judged, group, options, max_bytes));
    }
    page.finish()
}

/// Takes each part whole or not at all.
struct BoundedPage {
    text: String,
    max_bytes: usize,
    left_out: usize,
}

impl BoundedPage {
    fn add(&mut self, part: &str) {
        const ROOM_FOR_NOTICE: usize = 100;
        if self.text.len() + part.len() + ROOM_FOR_NOTICE <= self.max_bytes {
            self.text += part;
        } else {
            self.left_out += 1;
        }
    }

    fn finish(mut self) -> String {
        let more = self.left_out;
        if more > 0 && !self.text.is_empty() {
            let _ = writeln!(
                self.text,
                "\nand {more} more, for which there is no room here"
            );
        }
        self.text
    }
}

fn of_group(
    judged: &JudgedRun,
    group: &Group,
    options: &ReportOptions,
    max_bytes: usize,
) -> String {
    let test = group.first();
    let titles = SuiteTitles::new(judged.results);
    let mut fields = Vec::new();
    if let Some(size) = group::size(group) {
        fields.push(Field::new("group", size));
    }
    fields.push(Field::new("suite", titles.of(test.suite)));
    fields.extend(group::fields(judged, group, options));
    let first = field::plain(&fields, &facts::brief_output(test, options.verbosity));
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
        &problems::text(judged, group.first, options),
        &others,
    )
}

pub fn table(data: &TableData) -> String {
    let mut rule = Vec::new();
    for column in 0..data.header.len() {
        rule.push(if data.is_numeric(column) {
            "--:"
        } else {
            "---"
        });
    }
    let mut out = table_line(&data.header) + &table_line(&rule);
    for row in &data.rows {
        let mut cells: Vec<_> = row.cells.iter().map(cell).collect();
        if row.is_red {
            cells[0] = format!("**{}**", cells[0].trim());
        }
        out += &table_line(&cells);
    }
    out
}

fn table_line(cells: &[impl Borrow<str>]) -> String {
    format!("| {} |\n", cells.join(" | "))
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
    let mut out = String::new();
    for (at, c) in characters.iter().enumerate() {
        // Inside a word an underscore is no emphasis, and test names are full of them.
        if "\\`*[]|~$".contains(*c) || (*c == '_' && !is_inside_word(&characters, at)) {
            out.push('\\');
        }
        out.push(*c);
    }
    html(&out)
}

fn is_inside_word(characters: &[char], at: usize) -> bool {
    let before = characters[..at].last();
    let after = characters.get(at + 1);
    before.is_some_and(|c| c.is_alphanumeric()) && after.is_some_and(|c| c.is_alphanumeric())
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
        "\n<details><summary><b>{word}</b> {title}</summary>\n\n\
         {fence}text\n{body}\n{fence}\n\n</details>\n"
    )
}
