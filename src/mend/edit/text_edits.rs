//! Cuts and insertions in a text, all given by positions in the original.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::ops::Range;

use super::comments;

/// New text for a range of the original. An insertion has an empty range.
struct Change {
    range: Range<usize>,
    new: String,
}

/// Changes to one text, which are all made at once by [`TextEdits::finish`].
pub struct TextEdits<'t> {
    text: &'t str,
    changes: Vec<Change>,
    /// Sections for the end of the file.
    appended: Vec<String>,
    comments: OnceCell<Vec<Range<usize>>>,
}

impl<'t> TextEdits<'t> {
    pub fn new(text: &'t str) -> TextEdits<'t> {
        TextEdits {
            text,
            changes: Vec::new(),
            appended: Vec::new(),
            comments: OnceCell::new(),
        }
    }

    /// Makes some changes, and returns the comments that they cut out.
    pub fn with_lost_comments(&mut self, change: impl FnOnce(&mut Self)) -> Vec<String> {
        let first = self.changes.len();
        change(self);
        let mut lost = Vec::new();
        for change in &self.changes[first..] {
            lost.extend(self.comments_in(&change.range));
        }
        // Cuts can overlap, and come in any order.
        lost.sort_by_key(|comment| comment.start);
        lost.dedup();
        lost.into_iter()
            .map(|comment| self.text[comment.clone()].trim_end().to_owned())
            .collect()
    }

    /// Makes some changes, and puts the comments that they cut out above the line of `start`.
    pub fn with_comments_moved_before(&mut self, start: usize, change: impl FnOnce(&mut Self)) {
        let lost = self.with_lost_comments(change);
        self.insert_before(start, &comments::as_lines(&lost));
    }

    /// The comments that start in the range.
    fn comments_in(&self, range: &Range<usize>) -> &[Range<usize>] {
        // Most cuts have none, and then the text need not be lexed.
        if !self.text[range.clone()].contains('#') {
            return &[];
        }
        let all = self.comments.get_or_init(|| comments::spans(self.text));
        let first = all.partition_point(|comment| comment.start < range.start);
        let end = all.partition_point(|comment| comment.start < range.end);
        &all[first..end]
    }

    pub fn replace(&mut self, range: Range<usize>, new: &str) {
        let new = new.to_owned();
        self.changes.push(Change { range, new });
    }

    pub fn insert(&mut self, at: usize, new: &str) {
        self.replace(at..at, new);
    }

    fn line_start(&self, at: usize) -> usize {
        memchr::memrchr(b'\n', &self.text.as_bytes()[..at]).map_or(0, |newline| newline + 1)
    }

    /// Past the line break of the line that a piece ending at `end` is on.
    fn line_end(&self, end: usize) -> usize {
        memchr::memchr(b'\n', &self.text.as_bytes()[end..])
            .map_or(self.text.len(), |newline| end + newline + 1)
    }

    /// The start of the line above, if there is one and its trimmed text is as wanted.
    fn line_above_if(&self, line_start: usize, is_wanted: fn(&str) -> bool) -> Option<usize> {
        let start = self.line_start(line_start.checked_sub(1)?);
        is_wanted(self.text[start..line_start].trim()).then_some(start)
    }

    /// Inserts whole lines below the line where something ends.
    pub fn insert_after(&mut self, end: usize, lines: &str) {
        self.insert(self.line_end(end), lines);
    }

    /// Inserts whole lines above the line where something starts.
    pub fn insert_before(&mut self, start: usize, lines: &str) {
        if !lines.is_empty() {
            self.insert(self.line_start(start), lines);
        }
    }

    /// Inserts whole lines above a line and the comments that lead up to it.
    pub fn insert_above(&mut self, start: usize, lines: &str) {
        let mut at = self.line_start(start);
        while let Some(above) = self.line_above_if(at, |line| line.starts_with('#')) {
            at = above;
        }
        self.insert(at, lines);
    }

    pub fn append(&mut self, section: &str) {
        self.appended.push(section.to_owned());
    }

    /// Removes the lines that the spans touch.
    pub fn remove_lines(&mut self, spans: Vec<Range<usize>>) {
        for span in spans {
            self.replace(self.line_start(span.start)..self.line_end(span.end), "");
        }
    }

    /// As [`TextEdits::remove_lines`], but a block takes along the comments inside it, and the
    /// blank line above it.
    pub fn remove_block(&mut self, mut spans: Vec<Range<usize>>) {
        spans.sort_by_key(|span| span.start);
        let mut previous_end = None;
        for span in spans {
            let line = self.line_start(span.start);
            let start = match previous_end {
                None => self.line_above_if(line, str::is_empty).unwrap_or(line),
                Some(end) if end < line && has_only_comments(&self.text[end..line]) => end,
                Some(_) => line,
            };
            let end = self.line_end(span.end);
            self.replace(start..end, "");
            previous_end = previous_end.max(Some(end));
        }
    }

    /// Removes an item of a list or an inline table with its comma. If the item had a line to
    /// itself, that goes too.
    pub fn remove_item(&mut self, item: Range<usize>) {
        let rest = &self.text[item.end..];
        let after_comma = rest.trim_start().strip_prefix(',').unwrap_or(rest);
        let end = self.text.len() - after_comma.trim_start_matches([' ', '\t']).len();
        let line = self.line_start(item.start)..self.line_end(end);
        let is_alone = self.text[line.start..item.start].trim().is_empty()
            && has_only_comments(&self.text[end..line.end]);
        let cut = if is_alone { line } else { item.start..end };
        self.replace(cut, "");
    }

    /// Removes some of a list's items, but not all.
    pub fn remove_items(&mut self, items: &[Range<usize>], removed: &BTreeSet<usize>) {
        for index in removed {
            self.remove_item(items[*index].clone());
        }
        // On one line, the last item that stays loses its comma.
        if let Some(last_kept) = (0..items.len()).rfind(|index| !removed.contains(index)) {
            let tail = items[last_kept].end..items[items.len() - 1].end;
            if !self.text[tail.clone()].contains('\n') {
                self.replace(tail, "");
            }
        }
    }

    /// The new text. New lines end as most of the old ones do.
    pub fn finish(mut self) -> String {
        let newline = usual_newline(self.text);
        // The sort is stable, so insertions at one position keep their order. They come before a
        // cut that starts there.
        self.changes
            .sort_by_key(|change| (change.range.start, change.range.end));
        let mut out = self.with_sorted_changes(newline);
        // A block that went from the top leaves the blank line below it.
        if !self.text.starts_with(['\r', '\n']) {
            let blank = out.len() - out.trim_start_matches(['\r', '\n']).len();
            out.drain(..blank);
        }
        for section in &self.appended {
            end_line(&mut out, newline);
            if !out.is_empty() && !out.ends_with(&newline.repeat(2)) {
                out.push_str(newline);
            }
            out += &section.replace('\n', newline);
        }
        out
    }

    fn with_sorted_changes(&self, newline: &str) -> String {
        let mut out = String::with_capacity(self.text.len());
        let mut copied = 0;
        for Change { range, new } in &self.changes {
            // A change may start inside an earlier cut.
            out += &self.text[copied..range.start.max(copied)];
            copied = copied.max(range.end);
            if new.ends_with('\n') {
                end_line(&mut out, newline);
            }
            out += &new.replace('\n', newline);
        }
        out + &self.text[copied..]
    }
}

/// Whether each line is blank or a comment.
fn has_only_comments(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim);
    lines.all(|line| line.is_empty() || line.starts_with('#'))
}

fn usual_newline(text: &str) -> &'static str {
    let all = memchr::memchr_iter(b'\n', text.as_bytes()).count();
    let with_return = text.matches("\r\n").count();
    if 2 * with_return > all { "\r\n" } else { "\n" }
}

/// Ends the last line, if it is still open.
fn end_line(out: &mut String, newline: &str) {
    if !out.is_empty() && !out.ends_with('\n') {
        out.push_str(newline);
    }
}
