//! Cuts and insertions in a text, all given by positions in the original.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::ops::Range;

use super::comments;

/// Changes to one text, which are all made at once by [`TextEdits::finish`].
pub struct TextEdits<'t> {
    text: &'t str,
    changes: Vec<(Range<usize>, String)>,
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
        let mut lost = BTreeSet::new();
        for (cut, _) in self.changes[first..]
            .iter()
            .filter(|(cut, _)| self.text[cut.clone()].contains('#'))
        {
            let all = self.comments.get_or_init(|| comments::spans(self.text));
            let inside = all[all.partition_point(|comment| comment.start < cut.start)..].iter();
            lost.extend(
                inside
                    .take_while(|it| it.start < cut.end)
                    .map(|it| (it.start, it.end)),
            );
        }
        lost.into_iter()
            .map(|(start, end)| self.text[start..end].trim_end().to_owned())
            .collect()
    }

    pub fn replace(&mut self, range: Range<usize>, new: &str) {
        self.changes.push((range, new.to_owned()));
    }

    fn line_start(&self, at: usize) -> usize {
        memchr::memrchr(b'\n', &self.text.as_bytes()[..at]).map_or(0, |newline| newline + 1)
    }

    /// Past the line break of the line that a piece ending at `end` is on.
    fn line_end(&self, end: usize) -> usize {
        memchr::memchr(b'\n', &self.text.as_bytes()[end..])
            .map_or(self.text.len(), |newline| end + newline + 1)
    }

    fn line_above(&self, line_start: usize) -> Option<(usize, &'t str)> {
        let start = self.line_start(line_start.checked_sub(1)?);
        Some((start, self.text[start..line_start].trim()))
    }

    /// Whole lines, below the line where something ends.
    pub fn insert_after(&mut self, end: usize, lines: &str) {
        let at = self.line_end(end);
        self.replace(at..at, lines);
    }

    /// Whole lines, above the line where something starts.
    pub fn insert_before(&mut self, start: usize, lines: &str) {
        if !lines.is_empty() {
            let at = self.line_start(start);
            self.replace(at..at, lines);
        }
    }

    /// Whole lines, above a line and the comments that lead up to it.
    pub fn insert_above(&mut self, start: usize, lines: &str) {
        let mut at = self.line_start(start);
        while let Some((above, _)) = self
            .line_above(at)
            .filter(|(_, line)| line.starts_with('#'))
        {
            at = above;
        }
        self.replace(at..at, lines);
    }

    pub fn append(&mut self, section: &str) {
        self.appended.push(section.to_owned());
    }

    /// Removes the lines that the pieces touch. A block takes along the comments inside it, and
    /// the blank line above it.
    pub fn remove_lines(&mut self, mut spans: Vec<Range<usize>>, is_block: bool) {
        spans.sort_by_key(|piece| piece.start);
        let mut previous_end = None;
        for piece in spans {
            let (mut start, end) = (self.line_start(piece.start), self.line_end(piece.end));
            let is_filler = |between: &str| {
                between
                    .lines()
                    .all(|line| line.trim().is_empty() || line.trim().starts_with('#'))
            };
            match previous_end {
                _ if !is_block => {}
                Some(previous) if previous < start && is_filler(&self.text[previous..start]) => {
                    start = previous
                }
                Some(_) => {}
                None => {
                    start = self
                        .line_above(start)
                        .filter(|(_, line)| line.is_empty())
                        .map_or(start, |(above, _)| above)
                }
            }
            self.replace(start..end, "");
            previous_end = previous_end.max(Some(end));
        }
    }

    /// Removes an item of a list or an inline table with its comma, and its line if it had one to itself.
    pub fn remove_item(&mut self, item: Range<usize>) {
        let rest = &self.text[item.end..];
        let after_comma = rest.trim_start().strip_prefix(',').unwrap_or(rest);
        let end = self.text.len() - after_comma.trim_start_matches([' ', '\t']).len();
        let (line_start, line_end) = (self.line_start(item.start), self.line_end(end));
        let after = self.text[end..line_end].trim();
        let is_alone = self.text[line_start..item.start].trim().is_empty()
            && (after.is_empty() || after.starts_with('#'));
        self.replace(
            if is_alone {
                line_start..line_end
            } else {
                item.start..end
            },
            "",
        );
    }

    /// Removes some of a list's items, but not all.
    pub fn remove_items(&mut self, items: &[Range<usize>], removed: &BTreeSet<usize>) {
        for index in removed {
            self.remove_item(items[*index].clone());
        }
        // On one line, the last item that stays loses its comma.
        let last_kept = (0..items.len()).rfind(|index| !removed.contains(index));
        if let Some(tail) = last_kept
            .zip(items.last())
            .map(|(kept, last)| items[kept].end..last.end)
            && !self.text[tail.clone()].contains('\n')
        {
            self.replace(tail, "");
        }
    }

    pub fn finish(mut self) -> String {
        let newlines = memchr::memchr_iter(b'\n', self.text.as_bytes()).count();
        let newline = if 2 * self.text.matches("\r\n").count() > newlines {
            "\r\n"
        } else {
            "\n"
        };
        // Stable, so insertions at one place keep their order. They come before a cut that starts there.
        self.changes
            .sort_by_key(|(range, _)| (range.start, range.end));
        let (mut out, mut copied) = (String::with_capacity(self.text.len()), 0);
        let end_line = |out: &mut String| {
            if !out.is_empty() && !out.ends_with('\n') {
                out.push_str(newline);
            }
        };
        for (range, new) in &self.changes {
            out += &self.text[copied..range.start.max(copied)];
            copied = copied.max(range.end);
            if new.ends_with('\n') {
                end_line(&mut out);
            }
            out += &new.replace('\n', newline);
        }
        out += &self.text[copied..];
        // A block that went from the top leaves the blank line below it.
        if !self.text.starts_with(['\r', '\n']) {
            out.drain(..out.len() - out.trim_start_matches(['\r', '\n']).len());
        }
        for section in &self.appended {
            end_line(&mut out);
            if !out.is_empty() && !out.ends_with(&newline.repeat(2)) {
                out.push_str(newline);
            }
            out += &section.replace('\n', newline);
        }
        out
    }
}
