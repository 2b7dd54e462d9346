//! `xfail.toml`: text → entries.

pub mod bugs;
pub mod case_rule;
pub mod conflict;
mod diagnostic;
pub mod duplicates;
mod entry;
mod fields;
mod forbid;
mod given_conditions;
mod glob;
mod hints;
mod index;
mod issue;
mod lazy_regex;
mod matcher;
pub mod name_list;
mod named_bug;
mod names;
mod parse;
pub mod pattern;
mod pin_index;
mod pin_values;
pub mod quote;
mod reader;
mod scope;
mod selecting;
pub mod side_file;
mod when;
mod when_parts;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

pub use case_rule::{CaseRule, CaseRules};
pub use diagnostic::ManifestErrors;
pub use entry::{Entry, EntryForm, RunMode, Selector};
pub use fields::{MATCH_KEYS, date, duration, version};
pub use forbid::{ForbidRule, ForbidRules};
pub use given_conditions::{EnvQuestion, GivenConditions};
pub use glob::Glob;
pub use index::{Index, SelectorId};
pub use issue::Issue;
pub use matcher::{Fit, MatchKey, Matcher};
pub use named_bug::{BUG_KEYS, BugKeys, NamedBug};
pub use names::{NameForms, NameMatcher, Rank};
pub use parse::ENTRY_KEYS;
pub use pin_index::PinIndex;
pub use pin_values::PinValue;
pub use reader::Value;
pub use scope::Scope;
pub use when::{ToolchainReq, When, WhenContext};

use crate::encoding::Encoding;
use crate::outcome::{RunConditions, Whitespace};
use side_file::{Load, SideFiles};

pub const FILE_NAME: &str = "xfail.toml";

/// The JSON Schema of a manifest, for editors.
pub const SCHEMA: &str = include_str!("schema.json");

/// One manifest file.
#[derive(Clone, Debug)]
pub struct ManifestFile {
    pub path: PathBuf,
    /// The path as messages show it.
    pub name: String,
    pub text: String,
    pub encoding: Encoding,
    /// For a manifest beside a workspace member, the package that it is scoped to.
    pub package: Option<String>,
}

/// Whether a problem fails the run, is a warning, or is not shown. The greater is the laxer.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub enum Severity {
    #[default]
    Deny,
    Warn,
    Allow,
}

impl Severity {
    pub fn as_str(self) -> &'static str {
        match self {
            Severity::Deny => "deny",
            Severity::Warn => "warn",
            Severity::Allow => "allow",
        }
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// How a harness is to report its results.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum Protocol {
    /// JSON, or text where a harness refuses that
    #[default]
    Auto,
    /// libtest's unstable JSON
    Json,
    /// What `cargo test` shows, with no flag or variable added
    Text,
}

/// The root manifest's `[settings]`.
#[derive(Debug, Default)]
pub struct Settings {
    pub xpass: Severity,
    pub stale: Severity,
    pub expired: Severity,
    /// For a test that is as expected only on a retry.
    pub flaky: Option<Severity>,
    pub retries: Option<usize>,
    pub require: Vec<&'static str>,
    pub issue_url: Option<String>,
    pub timeout: Option<Duration>,
    pub parallel: Option<usize>,
    pub protocol: Protocol,
    pub whitespace: Whitespace,
    pub invert_skip: Vec<Glob>,
    /// The line of each key that is given.
    pub lines: BTreeMap<String, usize>,
}

impl Settings {
    /// For a test without one of its own, given `--timeout`.
    pub fn time_limit(&self, flag: Option<Duration>) -> Option<Duration> {
        flag.or(self.timeout)
    }
}

/// The root's `xfail.toml` and the members', as one.
#[derive(Debug, Default)]
pub struct Manifest {
    /// The root manifest comes first, and is empty if there is no such file.
    pub sources: Vec<ManifestFile>,
    pub settings: Settings,
    pub bugs: Vec<Arc<NamedBug>>,
    pub entries: Vec<Entry>,
    pub forbids: Vec<ForbidRule>,
    pub case_rules: Vec<CaseRule>,
    pub side_files: SideFiles,
    /// What `--when` asks of the environment, besides the entries.
    pub asked_env: Vec<(String, EnvQuestion)>,
    /// `--xfail-file` left out manifests that may name its bugs.
    pub has_unread_members: bool,
}

/// A line of a manifest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ManifestLine<'a> {
    pub source: &'a ManifestFile,
    pub line: usize,
}

impl ManifestFile {
    /// What its relative paths start from.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }
}

impl PartialEq for ManifestFile {
    fn eq(&self, other: &ManifestFile) -> bool {
        self.path == other.path
    }
}

impl std::fmt::Display for ManifestLine<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line)
    }
}

impl Manifest {
    /// `load` is asked for each side file.
    pub fn parse(sources: Vec<ManifestFile>, load: Load) -> Result<Manifest, ManifestErrors> {
        Manifest::read(sources, load, false)
    }

    /// For a text between two rounds of edits, the second of which will drop the repeats.
    pub fn parse_with_duplicates(
        sources: Vec<ManifestFile>,
        load: Load,
    ) -> Result<Manifest, ManifestErrors> {
        Manifest::read(sources, load, true)
    }

    fn read(
        sources: Vec<ManifestFile>,
        load: Load,
        allow_duplicates: bool,
    ) -> Result<Manifest, ManifestErrors> {
        let mut manifest = Manifest::default();
        let mut errors = Vec::new();
        for (index, source) in sources.iter().enumerate() {
            errors.extend(parse::add_file(source, index, load, &mut manifest));
        }
        manifest.sources = sources;
        errors.extend(case_rule::misplaced_keys(&manifest));
        if !allow_duplicates {
            errors.extend(
                duplicates::find(&manifest)
                    .iter()
                    .map(|duplicate| duplicate.error(&manifest)),
            );
        }
        if errors.is_empty() {
            Ok(manifest)
        } else {
            Err(ManifestErrors::new(&manifest.sources, errors))
        }
    }

    /// A [`Load`] that finds the side files as they were when this manifest was read.
    pub fn load_again(&self, _folder: &Path, path: &Path) -> Result<String, String> {
        self.side_files
            .get(path)
            .cloned()
            .ok_or_else(|| "it was not there before".into())
    }

    pub fn selector_ids(&self) -> impl Iterator<Item = SelectorId> {
        self.entries.iter().enumerate().flat_map(|(index, entry)| {
            (0..entry.selectors.len()).map(move |selector| SelectorId::new(index, selector))
        })
    }

    /// Where an entry names one of its tests.
    pub fn place(&self, entry: &Entry, selector: usize) -> ManifestLine<'_> {
        ManifestLine {
            source: &self.sources[entry.source],
            line: entry.selectors[selector].line,
        }
    }

    pub fn place_of_setting(&self, key: &str) -> Option<ManifestLine<'_>> {
        Some(ManifestLine {
            source: self.sources.first()?,
            line: *self.settings.lines.get(key)?,
        })
    }

    pub fn place_of_forbid(&self, rule: &ForbidRule) -> ManifestLine<'_> {
        ManifestLine {
            source: &self.sources[rule.source],
            line: rule.line,
        }
    }

    pub fn place_of_cases(&self, rule: &CaseRule) -> ManifestLine<'_> {
        ManifestLine {
            source: &self.sources[rule.source],
            line: rule.line,
        }
    }

    /// The test that a rule would have to cut to give a case of this name.
    pub fn test_of_case<'n>(&self, name: &'n str) -> Option<&'n str> {
        self.case_rules.iter().find_map(|rule| rule.test_of(name))
    }

    /// Where the entry's `match.command` runs, if it has one.
    pub fn command_folder(&self, entry: &Entry) -> Option<&Path> {
        let has_command = entry
            .matcher
            .as_ref()
            .is_some_and(|matcher| !matcher.command.is_empty());
        has_command.then(|| self.sources[entry.source].folder())
    }

    /// Every `when` and every exception to one.
    pub fn conditions(&self) -> impl Iterator<Item = &When> {
        self.entries
            .iter()
            .flat_map(|entry| &entry.when)
            .flat_map(|when| when.parts())
    }

    /// Conditions with the answers to what `when.env` asks, given a way to look a variable up.
    pub fn env_that_holds(&self, var: impl Fn(&str) -> Option<OsString>) -> RunConditions {
        let asked = self.conditions().flat_map(|when| when.env.clone());
        let asked = asked.map(|(name, value)| (name, EnvQuestion::Is(value)));
        let mut found = RunConditions::default();
        for (name, question) in asked.chain(self.asked_env.clone()) {
            let value = var(&name).map(|value| value.to_string_lossy().into_owned());
            match (value, question) {
                (value, EnvQuestion::Is(wanted)) if value != wanted => {}
                (Some(value), _) => _ = found.env.insert(name, value),
                (None, _) => _ = found.unset.insert(name),
            }
        }
        found
    }
}

#[cfg(test)]
impl Manifest {
    pub fn from_text(text: &str) -> Result<Manifest, ManifestErrors> {
        let (path, name, text) = (FILE_NAME.into(), FILE_NAME.into(), text.into());
        let encoding = Encoding::UTF8;
        Manifest::parse(
            vec![ManifestFile {
                path,
                name,
                text,
                encoding,
                package: None,
            }],
            &|_, _| Err("no such file".into()),
        )
    }
}

#[cfg(test)]
mod tests;
