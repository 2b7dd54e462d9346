//! A manifest's tables → settings, entries and rules.

pub mod rules;
mod settings;

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use toml::de::{DeTable, DeValue};
use toml_parser::Source;
use toml_parser::lexer::TokenKind;

use super::diagnostic::Diagnostic;
use super::reader::{Reader, Value};
use super::side_file::Load;
use super::{
    BUG_KEYS, Entry, EntryForm, Glob, Manifest, ManifestFile, NameMatcher, NamedBug, RunMode,
    Scope, Selector, conflict, fields, hints, quote,
};
use crate::limits;

pub use settings::SETTINGS_KEYS;

const VERSION: usize = 1;
pub const TOP_KEYS: [&str; 7] = [
    "version", "settings", "bugs", "tests", "xfail", "forbid", "cases",
];
/// In the order in which `bless` writes them.
pub const ENTRY_KEYS: [&str; 17] = [
    "test", "package", "suite", "bug", "label", "match", "issue", "owner", "since", "expires",
    "fix-by", "flaky", "run", "isolate", "timeout", "count", "when",
];

/// Counts without parsing, since that is what would take the memory.
fn first_item_over_limit(text: &str) -> Option<Range<usize>> {
    use TokenKind::{Comma, Dot, Equals, LeftSquareBracket};
    if text.len() <= limits::MANIFEST_ITEMS {
        return None;
    }
    let tokens = Source::new(text).lex();
    let mut items =
        tokens.filter(|it| matches!(it.kind(), Comma | Dot | Equals | LeftSquareBracket));
    let span = items.nth(limits::MANIFEST_ITEMS)?.span();
    Some(span.start()..span.end())
}

/// Adds one file to the manifest, and returns its faults.
pub fn add_file(
    source: &ManifestFile,
    index: usize,
    load: Load,
    manifest: &mut Manifest,
) -> Vec<Diagnostic> {
    let mut reader = Reader::new(index, source, load);
    if let Some(span) = first_item_over_limit(&source.text) {
        let message = format!("the limit is {} keys and items", limits::MANIFEST_ITEMS);
        reader.error(span, message).help = Some("patterns can cover many tests".into());
        return reader.errors;
    }
    let (document, syntax_errors) = DeTable::parse_recoverable(&source.text);
    if !syntax_errors.is_empty() {
        conflicts(&mut reader, &source.text);
        if !reader.errors.is_empty() {
            return reader.errors;
        }
    }
    let mut broken_lines = HashSet::new();
    for error in &syntax_errors {
        let span = error.span().unwrap_or(0..0);
        if broken_lines.insert(reader.line(span.start)) {
            let hint = hints::for_syntax(reader.line_text(span.start), error.message());
            reader
                .error(span, format!("invalid TOML: {}", error.message()))
                .help = hint;
        }
    }
    let mut errors = std::mem::take(&mut reader.errors);
    let mut parser = Parser {
        reader,
        source,
        index,
        manifest,
        has_valid_syntax: syntax_errors.is_empty(),
        bugs: HashMap::new(),
    };
    parser.document(document.get_ref());
    // What was salvaged from a broken line would only repeat its fault.
    let mut reader = parser.reader;
    parser.manifest.side_files.append(&mut reader.side_files);
    let found = std::mem::take(&mut reader.errors);
    errors.extend(
        found
            .into_iter()
            .filter(|error| !broken_lines.contains(&reader.line(error.span.start))),
    );
    errors
}

fn conflicts(reader: &mut Reader, text: &str) {
    let mut offset = 0;
    for line in text.split_inclusive('\n') {
        if conflict::marker(line).is_some_and(|(sign, _)| sign != '=') {
            reader
                .error(offset..offset + "<<<<<<<".len(), "a merge conflict marker")
                .help("`cargo xfail bless` or `prune` takes the entries of both sides, and lets the run decide");
        }
        offset += line.len();
    }
}

struct Parser<'a> {
    reader: Reader<'a>,
    source: &'a ManifestFile,
    index: usize,
    manifest: &'a mut Manifest,
    /// Without syntax errors, so a key that is absent was really left out.
    has_valid_syntax: bool,
    /// Those that its entries may name: its own and the root's.
    bugs: HashMap<String, Arc<NamedBug>>,
}

impl Parser<'_> {
    fn document(&mut self, document: &DeTable) {
        if let Some(value) = document.get("version")
            && let Some(version) = self
                .reader
                .positive("version", value)
                .filter(|version| *version > VERSION)
        {
            // The rest may use keys that this release does not know.
            let message = format!(
                "this manifest is version {version}, and this release reads version {VERSION}"
            );
            return self
                .reader
                .error(value.span(), message)
                .help("upgrade cargo-xfail");
        }
        if let Some(value) = document.get("settings") {
            self.settings(value);
        }
        self.bugs(document.get("bugs"));
        let first = self.manifest.entries.len();
        for (key, value) in document {
            match key.get_ref().as_ref() {
                "version" | "settings" | "bugs" => {}
                "tests" => self.tests(value),
                "xfail" => self.blocks("xfail", value, Self::long_entry),
                "forbid" => self.blocks("forbid", value, Self::forbid),
                "cases" => self.blocks("cases", value, Self::cases),
                name => {
                    let error = self.reader.unknown_key(key, "the manifest", &TOP_KEYS);
                    hints::for_test_line(
                        error,
                        name,
                        value,
                        "a test's line belongs under a `[tests]` header",
                    );
                }
            }
        }
        self.manifest.entries[first..].sort_by_key(|entry| entry.selectors[0].span.start);
    }

    fn bugs(&mut self, value: Option<&Value>) {
        let own = value
            .map(|value| self.reader.bugs(value, self.index))
            .unwrap_or_default();
        let of_root = self.manifest.bugs.iter().take_while(|bug| bug.source == 0);
        self.bugs = of_root
            .chain(&own)
            .map(|bug| (bug.id.clone(), bug.clone()))
            .collect();
        self.manifest.bugs.extend(own);
    }

    fn bug(&mut self, value: &Value) -> Option<Arc<NamedBug>> {
        /// Looking for a near id costs a pass over the bugs.
        const MAX_SUGGESTIONS: usize = 100;
        let id = self.reader.non_empty_string("bug", value)?;
        let bug = self.bugs.get(&id).cloned();
        if bug.is_none() && self.has_valid_syntax {
            let ids = self
                .bugs
                .keys()
                .filter(|_| self.reader.errors.len() < MAX_SUGGESTIONS);
            let help = match crate::text::closest_match(&id, ids.map(String::as_str)) {
                Some(nearest) => format!("did you mean `{nearest}`?"),
                None => format!(
                    "add `[bugs.{}]` here or in the root's manifest",
                    quote::key(&id)
                ),
            };
            self.reader
                .error(value.span(), format!("there is no bug `{id}`"))
                .help(help);
        }
        bug
    }

    fn tests(&mut self, value: &Value) {
        let Some(table) = value.get_ref().as_table() else {
            let error = self.reader.expected("tests", value, "a table");
            return error.help("write `[tests]`, then one line a test");
        };
        for (key, value) in table {
            let (written, span) = (key.get_ref().to_string(), key.span());
            let line = self.reader.line(span.start);
            let mut entry = self.blank_entry(EntryForm::Short);
            let names = NameMatcher::parse(&written);
            entry.selectors = vec![Selector {
                names,
                written,
                line,
                span: span.clone(),
            }];
            if key.get_ref().is_empty() {
                self.reader.error(span.clone(), "a test's name is empty");
            }
            match value.get_ref() {
                DeValue::Boolean(expected) => entry.exception = !expected,
                DeValue::String(_) => entry.about.label = self.reader.label(value),
                DeValue::Table(table) if !table.is_empty() => self.keys(table, &mut entry),
                DeValue::Table(_) => {
                    self.reader.error(value.span(), "this entry is empty").help("write `true` to accept any ordinary failure");
                }
                _ => self
                    .reader
                    .expected(key.get_ref(), value, "true, false, a label or a table")
                    .help("an issue's number is written { issue = 382 }, and a list of tests goes in `[[xfail]]`"),
            }
            self.add(entry, value.get_ref().as_table(), span);
        }
    }

    fn blocks(
        &mut self,
        name: &str,
        value: &Value,
        read: fn(&mut Self, usize, &DeTable, Range<usize>),
    ) {
        let help = format!("write `[[{name}]]`, with two brackets, above each one");
        let Some(blocks) = value.get_ref().as_array() else {
            return self
                .reader
                .expected(name, value, "a list of tables")
                .help(help);
        };
        for (index, block) in blocks.iter().enumerate() {
            match block.get_ref().as_table() {
                Some(table) => read(self, index, table, block.span()),
                None => self
                    .reader
                    .expected(name, block, "a list of tables")
                    .help(&help),
            }
        }
    }

    fn long_entry(&mut self, index: usize, table: &DeTable, span: Range<usize>) {
        let mut entry = self.blank_entry(EntryForm::Long(index));
        self.keys(table, &mut entry);
        if self.has_valid_syntax && !table.contains_key("test") {
            self.reader
                .error(span.clone(), "this entry names no test")
                .help("add `test = \"module::name\"`");
        }
        self.add(entry, Some(table), span);
    }

    fn blank_entry(&self, form: EntryForm) -> Entry {
        Entry {
            source: self.index,
            form,
            scope: self.manifest_package(),
            ..Entry::default()
        }
    }

    fn manifest_package(&self) -> Scope {
        Scope {
            manifest_package: self.source.package.clone(),
            ..Scope::default()
        }
    }

    fn keys(&mut self, table: &DeTable, entry: &mut Entry) {
        let long = entry.form != EntryForm::Short;
        for (key, value) in table {
            let reader = &mut self.reader;
            let name = key.get_ref().as_ref();
            match name {
                "test" if long => entry.selectors = reader.selectors(value),
                "package" => entry.scope.package = glob(reader, name, value),
                "suite" => entry.scope.suite = glob(reader, name, value),
                "bug" => entry.bug = self.bug(value),
                _ if BUG_KEYS.contains(&name) => reader.bug_key(name, value, &mut entry.about),
                "match" => entry.matcher = reader.matcher(value, self.manifest.settings.whitespace),
                "flaky" => entry.flaky = reader.boolean(name, value).unwrap_or_default(),
                "isolate" => entry.isolate = reader.boolean(name, value).unwrap_or_default(),
                "run" => {
                    let modes = [("always", RunMode::Always), ("never", RunMode::Never)];
                    entry.run = reader.choice(name, value, &modes)
                }
                "timeout" => entry.timeout = reader.parsed(name, value, fields::duration),
                "count" => entry.count = reader.positive(name, value),
                "when" => entry.when = reader.when(value),
                _ => {
                    let error =
                        reader.unknown_key(key, "an entry", &ENTRY_KEYS[usize::from(!long)..]);
                    let name = &*name.replace('_', "-");
                    if fields::MATCH_KEYS.contains(&name) {
                        error.help(format!("it belongs in `match`: match = {{ {name} = … }}"));
                    } else if fields::WHEN_KEYS.contains(&name) {
                        error.help(format!("it belongs in `when`: when.{name} = …"));
                    } else if SETTINGS_KEYS.contains(&name) {
                        error.help("it belongs in `[settings]`, and holds for all entries");
                    } else if long {
                        hints::for_test_line(
                            error,
                            key.get_ref(),
                            value,
                            "this line landed under an `[[xfail]]`; move it up into `[tests]`",
                        );
                    }
                }
            }
        }
    }

    fn add(&mut self, mut entry: Entry, table: Option<&DeTable>, span: Range<usize>) {
        if let Some(bug) = &entry.bug {
            entry.about = entry.about.or(&bug.keys);
        }
        let has = |key: &str| match key {
            "test" => true,
            "label" => entry.about.has(key),
            _ => entry.about.has(key) || table.is_some_and(|table| table.contains_key(key)),
        };
        for key in &self.manifest.settings.require {
            if self.has_valid_syntax && !entry.exception && !has(key) {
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

fn glob(reader: &mut Reader, key: &str, value: &Value) -> Option<Glob> {
    reader
        .non_empty_string(key, value)
        .map(|text| Glob::new(&text))
}
