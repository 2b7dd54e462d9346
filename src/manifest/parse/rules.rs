//! `[[forbid]]` and `[[cases]]` → rules.

use std::ops::Range;

use regex::Regex;
use toml::de::DeTable;

use super::{Parser, glob};
use crate::manifest::case_rule::{self, NAME_GROUP};
use crate::manifest::reader::{Reader, Value};
use crate::manifest::{CaseRule, ForbidRule, hints, lazy_regex};

pub const FORBID_KEYS: [&str; 5] = ["output", "test", "package", "suite", "label"];
pub const CASES_KEYS: [&str; 6] = ["test", "package", "suite", "failed", "passed", "ignore"];

impl Parser<'_> {
    pub(super) fn forbid(&mut self, _index: usize, table: &DeTable, span: Range<usize>) {
        let (mut output, mut selectors, mut scope) = (None, Vec::new(), self.manifest_package());
        let (source, line) = (self.index, self.reader.line(span.start));
        let mut description = format!("{}:{line}", self.source.name);
        for (key, value) in table {
            let reader = &mut self.reader;
            match key.get_ref().as_ref() {
                "output" => output = reader.regex("output", value, lazy_regex::compile),
                "test" => selectors = reader.selectors(value),
                "package" => scope.package = glob(reader, "package", value),
                "suite" => scope.suite = glob(reader, "suite", value),
                "label" => {
                    description.extend(reader.label(value).map(|label| format!(" ({label})")))
                }
                name => {
                    let error = reader.unknown_key(key, "`[[forbid]]`", &FORBID_KEYS);
                    hints::for_test_line(
                        error,
                        name,
                        value,
                        "this line landed under a `[[forbid]]`; move it up into `[tests]`",
                    );
                }
            }
        }
        if self.has_valid_syntax && !table.contains_key("output") {
            self.reader
                .error(span, "this rule forbids nothing")
                .help("add `output = 'regex'`");
        }
        if let Some(output) = output {
            self.manifest.forbids.push(ForbidRule {
                output,
                selectors,
                scope,
                description,
                source,
                line,
            });
        }
    }

    pub(super) fn cases(&mut self, _index: usize, table: &DeTable, span: Range<usize>) {
        let (source, line) = (self.index, self.reader.line(span.start));
        let mut rule = CaseRule {
            source,
            line,
            scope: self.manifest_package(),
            ..CaseRule::default()
        };
        for (key, value) in table {
            let reader = &mut self.reader;
            let name = key.get_ref().as_ref();
            match name {
                "test" => rule.selectors = reader.selectors(value),
                "package" => rule.scope.package = glob(reader, name, value),
                "suite" => rule.scope.suite = glob(reader, name, value),
                "failed" => rule.failed = naming_regexes(reader, name, value),
                "passed" => rule.passed = naming_regexes(reader, name, value),
                "ignore" => {
                    rule.ignore = reader.one_or_many(name, value, |reader, item| {
                        reader.regex(name, item, case_rule::compile)
                    })
                }
                _ => {
                    let error = reader.unknown_key(key, "`[[cases]]`", &CASES_KEYS);
                    let hint = "this line landed under a `[[cases]]`; put `[tests]` above it";
                    hints::for_test_line(error, name, value, hint);
                }
            }
        }
        for (key, example) in [
            ("test", "\"module::name\""),
            ("failed", r"'^FAIL (?<name>\S+)'"),
        ] {
            if self.has_valid_syntax && !table.contains_key(key) {
                self.reader
                    .error(span.clone(), format!("this rule has no `{key}`"))
                    .help(format!("add `{key} = {example}`"));
            }
        }
        self.manifest.case_rules.push(rule);
    }
}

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
