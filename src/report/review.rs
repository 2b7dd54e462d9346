//! What `bless -i` shows with its questions.

use super::style::{self, FAINT, NOTE, paint};
use super::summary::SuiteTitles;
use super::{Verbosity, group, human};
use crate::judge::{Group, JudgedRun, Problem};
use crate::text;

/// So that a question fits a screen with what it is about.
const MAX_OTHERS: usize = 5;

/// A rule across the screen, such as `── 2 of 3 ──────`.
pub fn rule(title: &str, width: u16) -> String {
    let dashes = "─".repeat(usize::from(width.min(80)).saturating_sub(title.chars().count() + 4));
    format!("\n{}\n", paint(FAINT, &format!("── {title} {dashes}")))
}

pub fn of_group(judged: &JudgedRun, group: &Group, width: u16) -> String {
    let mut out = human::facts(judged, group, Verbosity::Normal);
    if let Some(old) = judged.renames().old_name_of(group.first()) {
        let note = format!(
            "it fails as `{}` did, whose entry it would take",
            judged.written(old)
        );
        style::field(&mut out, "note", &note);
    }
    let shown = &group.others()[..group.others().len().min(MAX_OTHERS)];
    let titles = SuiteTitles::new(judged.results);
    for line in group::lines(group, shown, &human::verdict_word(group), &titles).lines() {
        out.extend([&console::truncate_str(line, width.into(), "…"), "\n"]);
    }
    out + &more(group.others().len())
}

pub fn of_problems(problems: &[&Problem]) -> String {
    let lines = problems.iter().take(1 + MAX_OTHERS).map(|problem| {
        let place = problem.place.map(|place| place.to_string());
        style::heading(
            style::BAD,
            problem.code.as_str(),
            &problem.message,
            place.as_deref(),
        )
    });
    lines.collect::<String>() + &more(problems.len() - 1)
}

fn more(others: usize) -> String {
    match others.saturating_sub(MAX_OTHERS) {
        0 => String::new(),
        more => format!("and {more} more\n"),
    }
}

/// One line of the menu.
pub fn answer(key: char, name: &str, effect: &str) -> String {
    format!(
        "  {} {name:<7} {}\n",
        paint(NOTE, &key.to_string()),
        paint(FAINT, &text::escape_line(effect))
    )
}
