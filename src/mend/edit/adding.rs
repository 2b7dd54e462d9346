//! Putting new entries in sorted position among those that a file has.

use std::collections::BTreeMap;

use super::file::File;
use super::new_entry::NewEntry;
use super::text_edits::TextEdits;
use crate::manifest::{Entry, Value};

impl File<'_> {
    /// Each line goes after the greatest name that is less than its own.
    pub fn add_lines(&self, lines: &BTreeMap<&str, String>, changes: &mut TextEdits) {
        let Some(tests) = self.root.get("tests") else {
            if !lines.is_empty() {
                let lines: String = lines.values().map(String::as_str).collect();
                changes.append(&format!("[tests]\n{lines}"));
            }
            return;
        };
        let ends = self.ends_of_lines(tests);
        let in_header = tests.span().start + 1;
        for (name, line) in lines {
            changes.insert_after(end_before(&ends, name).unwrap_or(in_header), line);
        }
    }

    /// By name, where each line of `[tests]` ends.
    fn ends_of_lines<'v>(&self, tests: &'v Value) -> BTreeMap<&'v str, usize> {
        let table = tests.get_ref().as_table().into_iter().flatten();
        table
            .filter(|(_, value)| self.is_inline(value))
            .map(|(key, value)| (key.get_ref().as_ref(), value.span().end))
            .collect()
    }

    /// Blocks are sorted by their first test.
    pub fn add_blocks<'e>(
        &self,
        added: &[&NewEntry],
        existing: impl Iterator<Item = &'e Entry>,
        changes: &mut TextEdits,
    ) {
        if let Some(list) = self.root.get("xfail")
            && self.is_inline(list)
        {
            return add_to_inline_list(list, added, changes);
        }
        let nodes: Vec<_> = existing
            .filter_map(|entry| Some((&*entry.selectors[0].written, self.node(entry)?)))
            .collect();
        let first = nodes.iter().map(|(_, node)| node.start).min();
        let ends: BTreeMap<_, _> = nodes
            .into_iter()
            .map(|(name, node)| (name, self.end(node)))
            .collect();
        for entry in added {
            let block = entry.block();
            if let Some(end) = end_before(&ends, entry.tests[0].text()) {
                changes.insert_after(end, &format!("\n{block}"));
            } else if let Some(first) = first {
                changes.insert_above(first, &format!("{block}\n"));
            } else {
                changes.append(&block);
            }
        }
    }
}

fn add_to_inline_list(list: &Value, added: &[&NewEntry], changes: &mut TextEdits) {
    let after_bracket = list.span().start + 1;
    for entry in added {
        changes.insert(after_bracket, &format!("{}, ", entry.inline()));
    }
}

/// Where the entry ends that a new one of this name is to follow.
fn end_before(ends: &BTreeMap<&str, usize>, name: &str) -> Option<usize> {
    ends.range(..=name).next_back().map(|(_, end)| *end)
}
