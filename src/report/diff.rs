//! The change to a manifest, as a unified diff.

use std::ops::Range;
use std::time::Duration;

use anstyle::{Effects, Style};
use similar::{DiffOp, DiffTag};

use super::style::{BAD, GOOD, NOTE, paint};
use crate::{edits, text};

const REMOVED: Style = BAD.effects(Effects::new());
const ADDED: Style = GOOD.effects(Effects::new());
/// Unchanged lines on each side of a change.
const CONTEXT: usize = 2;

pub fn unified(name: &str, old: &str, new: &str) -> String {
    let old: Vec<_> = old.split_inclusive('\n').collect();
    let new: Vec<_> = new.split_inclusive('\n').collect();
    let edits = edits::between(&old, &new, Duration::from_secs(1));
    let hunks = similar::group_diff_ops(edits, CONTEXT);
    if hunks.is_empty() {
        return String::new();
    }
    let mut out = line(REMOVED, "--- ", name) + &line(ADDED, "+++ ", name);
    for hunk in hunks {
        out += &heading(&hunk);
        for (tag, in_old, in_new) in hunk.iter().map(DiffOp::as_tag_tuple) {
            if tag == DiffTag::Equal {
                out += &lines(Style::new(), " ", &old[in_old]);
            } else {
                out += &lines(REMOVED, "-", &old[in_old]);
                out += &lines(ADDED, "+", &new[in_new]);
            }
        }
    }
    out
}

fn heading(hunk: &[DiffOp]) -> String {
    let (first, last) = (hunk[0], hunk[hunk.len() - 1]);
    let old = extent(first.old_range().start..last.old_range().end);
    let new = extent(first.new_range().start..last.new_range().end);
    line(NOTE, "", &format!("@@ -{old} +{new} @@"))
}

/// An empty range is named by the line before it.
fn extent(lines: Range<usize>) -> String {
    match lines.len() {
        0 => format!("{},0", lines.start),
        1 => format!("{}", lines.start + 1),
        count => format!("{},{count}", lines.start + 1),
    }
}

fn lines(style: Style, sign: &str, lines: &[&str]) -> String {
    let mut out = String::new();
    for whole in lines {
        out += &line(style, sign, whole.lines().next().unwrap_or_default());
        if !whole.ends_with('\n') {
            out += "\\ No newline at end of file\n";
        }
    }
    out
}

fn line(style: Style, sign: &str, content: &str) -> String {
    paint(style, &format!("{sign}{}", text::escape_lines(content))) + "\n"
}

/// A side file is long, so a new or removed one is only named, and of a change only the ends show.
pub fn of_side_file(name: &str, old: Option<&String>, new: Option<&String>) -> String {
    const LINES: usize = 15;
    match (old, new) {
        (Some(old), Some(new)) => {
            text::truncate_lines(&unified(name, &old.replace('\r', ""), new), LINES)
        }
        (None, Some(new)) => {
            let size = text::pluralize(new.lines().count(), "line", "lines");
            format!("new file {}, {size}\n", text::escape_line(name))
        }
        (_, None) => format!("removed file {}\n", text::escape_line(name)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(old: &str, new: &str) -> String {
        text::strip_ansi(&unified("f", old, new)).into_owned()
    }

    #[test]
    fn hunks_are_written_as_diff_writes_them() {
        assert_eq!(plain("a\n", "a\n"), "");
        assert_eq!(plain("", "a\n"), "--- f\n+++ f\n@@ -0,0 +1 @@\n+a\n");
        assert_eq!(
            plain("1\n2\n3\n4\n5\n6\n7\n8\n9", "2\n3\n4\n5\n6\n7\n8\nnine\n"),
            "--- f\n+++ f\n@@ -1,3 +1,2 @@\n-1\n 2\n 3\n\
             @@ -7,3 +6,3 @@\n 7\n 8\n-9\n\\ No newline at end of file\n+nine\n"
        );
    }
}
