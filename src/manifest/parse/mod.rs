//! A manifest's tables → settings, entries and rules.

mod bugs;
mod entries;
mod pin;
pub mod rules;
mod settings;
mod syntax;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use toml::de::DeTable;

use super::diagnostic::Diagnostic;
use super::reader::{Reader, Value};
use super::side_file::Load;
use super::{Manifest, ManifestErrors, ManifestFile, NamedBug, Scope, duplicates, hints};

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

const BELONGS_IN_TESTS: &str = "a test's line belongs under a `[tests]` header";

/// Whether two identical entries are an error.
#[derive(Clone, Copy, PartialEq)]
enum Duplicates {
    Refuse,
    Allow,
}

impl Manifest {
    /// `load` is asked for each side file.
    pub fn parse(sources: Vec<ManifestFile>, load: Load) -> Result<Manifest, ManifestErrors> {
        read(sources, load, Duplicates::Refuse)
    }

    /// For a text between two passes of edits, the second of which will drop the duplicates.
    pub fn parse_with_duplicates(
        sources: Vec<ManifestFile>,
        load: Load,
    ) -> Result<Manifest, ManifestErrors> {
        read(sources, load, Duplicates::Allow)
    }
}

fn read(
    sources: Vec<ManifestFile>,
    load: Load,
    on_duplicates: Duplicates,
) -> Result<Manifest, ManifestErrors> {
    let mut manifest = Manifest::default();
    let mut errors = Vec::new();
    for (index, source) in sources.iter().enumerate() {
        errors.extend(add_file(source, index, load, &mut manifest));
    }
    manifest.sources = sources;
    errors.extend(rules::cases_told_how_to_run(&manifest));
    if on_duplicates == Duplicates::Refuse {
        for duplicate in duplicates::find(&manifest) {
            errors.push(duplicate.error(&manifest));
        }
    }
    if errors.is_empty() {
        Ok(manifest)
    } else {
        Err(ManifestErrors::new(&manifest.sources, errors))
    }
}

/// Adds one file to the manifest, and returns its faults.
fn add_file(
    source: &ManifestFile,
    index: usize,
    load: Load,
    manifest: &mut Manifest,
) -> Vec<Diagnostic> {
    let mut reader = Reader::new(index, source, load);
    let Some(toml) = syntax::parse(&mut reader, &source.text) else {
        return reader.errors;
    };
    let mut errors = std::mem::take(&mut reader.errors);
    let mut parser = Parser {
        reader,
        source,
        index,
        manifest,
        has_valid_syntax: toml.broken_lines.is_empty(),
        bugs: HashMap::new(),
    };
    parser.document(&toml.document);
    let mut reader = parser.reader;
    parser.manifest.side_files.append(&mut reader.side_files);
    for error in std::mem::take(&mut reader.errors) {
        // What was salvaged from a broken line would only repeat its fault.
        if !toml.broken_lines.contains(&reader.line(error.span.start)) {
            errors.push(error);
        }
    }
    errors
}

/// Adds the tables of one file to the manifest.
struct Parser<'a> {
    reader: Reader<'a>,
    source: &'a ManifestFile,
    /// The file's index in the manifest's sources.
    index: usize,
    manifest: &'a mut Manifest,
    /// Without syntax errors, a key that is absent was really left out.
    has_valid_syntax: bool,
    /// The bugs that the file's entries may name: its own and the root's.
    bugs: HashMap<String, Arc<NamedBug>>,
}

impl Parser<'_> {
    fn document(&mut self, document: &DeTable) {
        if let Some(value) = document.get("version")
            && let Some(version) = self.reader.positive("version", value)
            && version > VERSION
        {
            // The rest may use keys that this release does not know.
            return self.refuse_version(version, value.span());
        }
        // Entries depend on these two, wherever in the file they stand.
        if let Some(value) = document.get("settings") {
            self.settings(value);
        }
        self.bugs(document.get("bugs"));
        let first = self.manifest.entries.len();
        self.entries_and_rules(document);
        self.manifest.entries[first..].sort_by_key(|entry| entry.selectors[0].span.start);
    }

    fn refuse_version(&mut self, version: usize, span: Range<usize>) {
        let message =
            format!("this manifest is version {version}, and this release reads version {VERSION}");
        self.reader.error(span, message).help("upgrade cargo-xfail");
    }

    fn bugs(&mut self, value: Option<&Value>) {
        let own = match value {
            Some(value) => self.reader.bugs(value, self.index),
            None => Vec::new(),
        };
        let of_root = self.manifest.bugs.iter().take_while(|bug| bug.source == 0);
        self.bugs = of_root
            .chain(&own)
            .map(|bug| (bug.id.clone(), bug.clone()))
            .collect();
        self.manifest.bugs.extend(own);
    }

    fn entries_and_rules(&mut self, document: &DeTable) {
        for (key, value) in document {
            match key.get_ref().as_ref() {
                "version" | "settings" | "bugs" => {}
                "tests" => self.tests(value),
                "xfail" => self.blocks("xfail", value, Self::long_entry),
                "forbid" => self.blocks("forbid", value, Self::forbid),
                "cases" => self.blocks("cases", value, Self::cases),
                name => {
                    let error = self.reader.unknown_key(key, "the manifest", &TOP_KEYS);
                    hints::for_test_line(error, name, value, BELONGS_IN_TESTS);
                }
            }
        }
    }

    /// Hands each `[[name]]` to `read`, with its index and its place.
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

    /// The scope of all that the file holds: a member's manifest is for that package alone.
    fn scope_of_file(&self) -> Scope {
        Scope {
            manifest_package: self.source.package.clone(),
            ..Scope::default()
        }
    }

    /// Whether the table surely lacks the key. After a syntax error, the key may only be unread.
    fn is_missing(&self, table: &DeTable, key: &str) -> bool {
        self.has_valid_syntax && !table.contains_key(key)
    }
}
