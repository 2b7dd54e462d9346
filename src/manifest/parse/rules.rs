//! `[[forbid]]` and `[[cases]]` → rules.

use std::ops::Range;

use regex::Regex;
use toml::de::DeTable;

use super::Parser;
use crate::manifest::case_rule::{self, NAME_GROUP};
use crate::manifest::diagnostic::Diagnostic;
use crate::manifest::reader::{Reader, Value};
use crate::manifest::{CaseRule, Entry, ForbidRule, Manifest, Scope, Selector, hints, lazy_regex};

pub const FORBID_KEYS: [&str; 5] = ["output", "test", "package", "suite", "label"];
pub const CASES_KEYS: [&str; 6] = ["test", "package", "suite", "failed", "passed", "ignore"];

/// The keys of a `[[forbid]]`, as far as they could be read.
#[derive(Default)]
struct ForbidKeys {
    output: Option<Regex>,
    selectors: Vec<Selector>,
    scope: Scope,
    label: Option<String>,
}

impl Parser<'_> {
    pub(super) fn forbid(&mut self, _index: usize, table: &DeTable, span: Range<usize>) {
        let line = self.reader.line(span.start);
        let keys = self.forbid_keys(table);
        if self.is_missing(table, "output") {
            self.reader
                .error(span, "this rule forbids nothing")
                .help("add `output = 'regex'`");
        }
        let Some(output) = keys.output else { return };
        let mut description = format!("{}:{line}", self.source.name);
        if let Some(label) = keys.label {
            description += &format!(" ({label})");
        }
        self.manifest.forbids.push(ForbidRule {
            output,
            selectors: keys.selectors,
            scope: keys.scope,
            description,
            source: self.index,
            line,
        });
    }

    fn forbid_keys(&mut self, table: &DeTable) -> ForbidKeys {
        let mut keys = ForbidKeys {
            scope: self.scope_of_file(),
            ..ForbidKeys::default()
        };
        let reader = &mut self.reader;
        for (key, value) in table {
            let name = key.get_ref().as_ref();
            match name {
                "output" => keys.output = reader.regex(name, value, lazy_regex::compile),
                "test" => keys.selectors = reader.selectors(value),
                "package" => keys.scope.package = reader.glob(name, value),
                "suite" => keys.scope.suite = reader.glob(name, value),
                "label" => keys.label = reader.label(value),
                _ => {
                    let error = reader.unknown_key(key, "`[[forbid]]`", &FORBID_KEYS);
                    let hint = "this line landed under a `[[forbid]]`; move it up into `[tests]`";
                    hints::for_test_line(error, name, value, hint);
                }
            }
        }
        keys
    }

    pub(super) fn cases(&mut self, _index: usize, table: &DeTable, span: Range<usize>) {
        let mut rule = CaseRule {
            source: self.index,
            line: self.reader.line(span.start),
            scope: self.scope_of_file(),
            ..CaseRule::default()
        };
        self.cases_keys(table, &mut rule);
        for (key, example) in [
            ("test", "\"module::name\""),
            ("failed", r"'^FAIL (?<name>\S+)'"),
        ] {
            if self.is_missing(table, key) {
                self.reader
                    .error(span.clone(), format!("this rule has no `{key}`"))
                    .help(format!("add `{key} = {example}`"));
            }
        }
        self.manifest.case_rules.push(rule);
    }

    fn cases_keys(&mut self, table: &DeTable, rule: &mut CaseRule) {
        let reader = &mut self.reader;
        for (key, value) in table {
            let name = key.get_ref().as_ref();
            match name {
                "test" => rule.selectors = reader.selectors(value),
                "package" => rule.scope.package = reader.glob(name, value),
                "suite" => rule.scope.suite = reader.glob(name, value),
                "failed" => rule.failed = naming_regexes(reader, name, value),
                "passed" => rule.passed = naming_regexes(reader, name, value),
                "ignore" => rule.ignore = regexes(reader, name, value),
                _ => {
                    let error = reader.unknown_key(key, "`[[cases]]`", &CASES_KEYS);
                    let hint = "this line landed under a `[[cases]]`; put `[tests]` above it";
                    hints::for_test_line(error, name, value, hint);
                }
            }
        }
    }
}

fn regexes(reader: &mut Reader, key: &str, value: &Value) -> Vec<Regex> {
    reader.one_or_many(key, value, |reader, item| {
        reader.regex(key, item, case_rule::compile)
    })
}

/// Regexes that must each have a group for the case's name.
fn naming_regexes(reader: &mut Reader, key: &str, value: &Value) -> Vec<Regex> {
    reader.one_or_many(key, value, |reader, item| {
        let regex = reader.regex(key, item, case_rule::compile)?;
        if !regex.capture_names().any(|name| name == Some(NAME_GROUP)) {
            reader
                .error(
                    item.span(),
                    format!("this regex of `{key}` has no group `{NAME_GROUP}`"),
                )
                .help(r"put one around the case's name, as in '^case (?<name>\d+): '");
        }
        Some(regex)
    })
}

/// A fault for each entry that says how a case is to run.
pub(super) fn cases_told_how_to_run(manifest: &Manifest) -> Vec<Diagnostic> {
    let mut faults = Vec::new();
    for entry in &manifest.entries {
        if let Some(key) = key_about_running(entry)
            && let Some(case) = first_case(entry, &manifest.case_rules)
        {
            faults.push(Diagnostic {
                source: entry.source,
                span: case.span.clone(),
                message: format!("a case cannot have `{key}`, since it does not run by itself"),
                help: Some(format!(
                    "remove `{key}`; the case's test runs whole, in its own process"
                )),
            });
        }
    }
    faults
}

/// The entry's first selector that names cases.
fn first_case<'m>(entry: &'m Entry, rules: &[CaseRule]) -> Option<&'m Selector> {
    entry.selectors.iter().find(|selector| {
        rules.iter().any(|rule| {
            rule.scope.may_overlap(&entry.scope) && rule.has_cases_named(&selector.names)
        })
    })
}

fn key_about_running(entry: &Entry) -> Option<&'static str> {
    if entry.run.is_some() {
        Some("run")
    } else if entry.timeout.is_some() {
        Some("timeout")
    } else if entry.isolate {
        Some("isolate")
    } else {
        None
    }
}
