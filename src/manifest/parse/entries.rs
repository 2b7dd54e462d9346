//! `[tests]` and `[[xfail]]` → entries.

use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

use super::{ENTRY_KEYS, Parser, SETTINGS_KEYS};
use crate::manifest::reader::Value;
use crate::manifest::{
    BUG_KEYS, Entry, EntryForm, MatchKey, NameMatcher, NamedBug, RunMode, Selector, fields, hints,
    quote,
};
use crate::text;

/// All but `test`, since a line of `[tests]` has the test's name as its key.
const SHORT_ENTRY_KEYS: &[&str] = ENTRY_KEYS.split_at(1).1;

const RUN_MODES: [(&str, RunMode); 2] = [("always", RunMode::Always), ("never", RunMode::Never)];

impl Parser<'_> {
    pub(super) fn tests(&mut self, value: &Value) {
        let Some(table) = value.get_ref().as_table() else {
            let error = self.reader.expected("tests", value, "a table");
            return error.help("write `[tests]`, then one line a test");
        };
        for (test, value) in table {
            self.short_entry(test, value);
        }
    }

    fn short_entry(&mut self, test: &Spanned<DeString>, value: &Value) {
        let mut entry = self.blank_entry(EntryForm::Short);
        entry.selectors = vec![self.selector_of_key(test)];
        match value.get_ref() {
            DeValue::Boolean(expected) => entry.exception = !expected,
            DeValue::String(_) => entry.about.label = self.reader.label(value),
            DeValue::Table(table) if !table.is_empty() => self.entry_keys(table, &mut entry),
            DeValue::Table(_) => self
                .reader
                .error(value.span(), "this entry is empty")
                .help("write `true` to accept any ordinary failure"),
            _ => {
                let help = "an issue's number is written { issue = 382 }, \
                            and a list of tests goes in `[[xfail]]`";
                let wanted = "true, false, a label or a table";
                self.reader
                    .expected(test.get_ref(), value, wanted)
                    .help(help);
            }
        }
        self.add_entry(entry, value.get_ref().as_table(), test.span());
    }

    fn selector_of_key(&mut self, test: &Spanned<DeString>) -> Selector {
        let written = test.get_ref().to_string();
        if written.is_empty() {
            self.reader.error(test.span(), "a test's name is empty");
        }
        Selector {
            names: NameMatcher::parse(&written),
            written,
            line: self.reader.line(test.span().start),
            span: test.span(),
        }
    }

    pub(super) fn long_entry(&mut self, index: usize, table: &DeTable, span: Range<usize>) {
        let mut entry = self.blank_entry(EntryForm::Long(index));
        self.entry_keys(table, &mut entry);
        if self.is_missing(table, "test") {
            self.reader
                .error(span.clone(), "this entry names no test")
                .help("add `test = \"module::name\"`");
        }
        self.add_entry(entry, Some(table), span);
    }

    fn blank_entry(&self, form: EntryForm) -> Entry {
        Entry {
            source: self.index,
            form,
            scope: self.scope_of_file(),
            ..Entry::default()
        }
    }

    fn entry_keys(&mut self, table: &DeTable, entry: &mut Entry) {
        for (key, value) in table {
            let reader = &mut self.reader;
            let name = key.get_ref().as_ref();
            match name {
                "test" if entry.form != EntryForm::Short => {
                    entry.selectors = reader.selectors(value)
                }
                "package" => entry.scope.package = reader.glob(name, value),
                "suite" => entry.scope.suite = reader.glob(name, value),
                "bug" => entry.bug = self.bug(value),
                _ if BUG_KEYS.contains(&name) => reader.bug_key(name, value, &mut entry.about),
                "match" => entry.matcher = reader.matcher(value, self.manifest.settings.whitespace),
                "flaky" => entry.flaky = reader.boolean(name, value).unwrap_or_default(),
                "isolate" => entry.isolate = reader.boolean(name, value).unwrap_or_default(),
                "run" => entry.run = reader.choice(name, value, &RUN_MODES),
                "timeout" => entry.timeout = reader.parsed(name, value, fields::duration),
                "count" => entry.count = reader.positive(name, value),
                "when" => entry.when = reader.when(value),
                _ => self.unknown_entry_key(key, value, entry.form),
            }
        }
    }

    fn unknown_entry_key(&mut self, key: &Spanned<DeString>, value: &Value, form: EntryForm) {
        let known = match form {
            EntryForm::Short => SHORT_ENTRY_KEYS,
            EntryForm::Long(_) => &ENTRY_KEYS,
        };
        let error = self.reader.unknown_key(key, "an entry", known);
        let name = &*key.get_ref().replace('_', "-");
        if MatchKey::parse(name).is_some() {
            error.help(format!("it belongs in `match`: match = {{ {name} = … }}"));
        } else if fields::WHEN_KEYS.contains(&name) {
            error.help(format!("it belongs in `when`: when.{name} = …"));
        } else if SETTINGS_KEYS.contains(&name) {
            error.help("it belongs in `[settings]`, and holds for all entries");
        } else if form != EntryForm::Short {
            let hint = "this line landed under an `[[xfail]]`; move it up into `[tests]`";
            hints::for_test_line(error, key.get_ref(), value, hint);
        }
    }

    /// The bug that the value of `bug` names.
    fn bug(&mut self, value: &Value) -> Option<Arc<NamedBug>> {
        let id = self.reader.non_empty_string("bug", value)?;
        let bug = self.bugs.get(&id).cloned();
        if bug.is_none() && self.has_valid_syntax {
            let help = self.help_for_unknown_bug(&id);
            self.reader
                .error(value.span(), format!("there is no bug `{id}`"))
                .help(help);
        }
        bug
    }

    fn help_for_unknown_bug(&self, id: &str) -> String {
        /// Looking for a near id costs a pass over the bugs.
        const MAX_SUGGESTIONS: usize = 100;
        if self.reader.errors.len() < MAX_SUGGESTIONS
            && let Some(nearest) = text::closest_match(id, self.bugs.keys().map(String::as_str))
        {
            return format!("did you mean `{nearest}`?");
        }
        format!(
            "add `[bugs.{}]` here or in the root's manifest",
            quote::key(id)
        )
    }

    fn add_entry(&mut self, mut entry: Entry, table: Option<&DeTable>, span: Range<usize>) {
        if let Some(bug) = &entry.bug {
            entry.about = entry.about.or(&bug.keys);
        }
        for key in &self.manifest.settings.require {
            if self.has_valid_syntax && !entry.exception && !has_key(&entry, table, key) {
                self.reader
                    .error(span.clone(), format!("this entry has no `{key}`"))
                    .help(format!("`settings.require` asks for one; add `{key} = …`"));
            }
        }
        if !entry.selectors.is_empty() {
            self.manifest.entries.push(entry);
        }
    }
}

/// Whether the entry, which was read from the table, has a key that `settings.require` asks for.
fn has_key(entry: &Entry, table: Option<&DeTable>, key: &str) -> bool {
    match key {
        "test" => true,
        // An empty label is in the table, but is no label.
        "label" => entry.about.has(key),
        _ => entry.about.has(key) || table.is_some_and(|table| table.contains_key(key)),
    }
}
