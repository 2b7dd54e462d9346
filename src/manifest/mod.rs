//! `xfail.toml`: text → entries.

pub mod bugs;
pub mod case_rule;
pub mod conflict;
mod diagnostic;
pub mod duplicates;
mod entry;
mod fields;
mod file;
mod forbid;
mod given_conditions;
mod glob;
mod hints;
mod index;
mod issue;
mod lazy_regex;
mod match_key;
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
mod settings;
pub mod side_file;
mod when;
mod when_parts;

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

pub use case_rule::{CaseRule, CaseRules};
pub use diagnostic::ManifestErrors;
pub use entry::{Entry, EntryForm, RunMode, Selector};
pub use fields::{date, duration, version};
pub use file::{ManifestFile, ManifestLine};
pub use forbid::{ForbidRule, ForbidRules};
pub use given_conditions::{EnvQuestion, GivenConditions};
pub use glob::Glob;
pub use index::{Index, SelectorId};
pub use issue::Issue;
pub use match_key::{MATCH_KEYS, MatchKey};
pub use matcher::{Fit, Matcher};
pub use named_bug::{BUG_KEYS, BugKeys, NamedBug};
pub use names::{NameForms, NameKey, NameMatcher, Rank};
pub use parse::ENTRY_KEYS;
pub use pin_index::PinIndex;
pub use pin_values::PinValue;
pub use reader::Value;
pub use scope::Scope;
pub use settings::{Protocol, Settings, Severity};
pub use when::{ToolchainReq, When, WhenContext};

use crate::outcome::{RunConditions, SuiteId, TestNames};
use issue::without_ending;
use side_file::SideFiles;

pub const FILE_NAME: &str = "xfail.toml";

/// The JSON Schema of a manifest, for editors.
pub const SCHEMA: &str = include_str!("schema.json");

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

impl Manifest {
    /// A [`side_file::Load`] that finds the side files as they were when this manifest was read.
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

    pub fn place_of_bug(&self, bug: &NamedBug) -> ManifestLine<'_> {
        ManifestLine {
            source: &self.sources[bug.source],
            line: bug.line,
        }
    }

    /// The bugs that no entry names.
    pub fn unused_bugs(&self) -> Vec<&NamedBug> {
        if self.has_unread_members {
            return Vec::new();
        }
        let used = self.entries.iter().filter_map(|entry| entry.bug.as_ref());
        let used: foldhash::HashSet<_> = used.map(Arc::as_ptr).collect();
        self.bugs
            .iter()
            .filter(|bug| !used.contains(&Arc::as_ptr(bug)))
            .map(|bug| &**bug)
            .collect()
    }

    /// The issue's own URL, or the one that `settings.issue-url` makes of it.
    pub fn issue_url(&self, issue: &Issue) -> Option<String> {
        match issue {
            Issue::Url(url) => Some(url.clone()),
            _ => Some(self.settings.issue_url.as_ref()?.replace("{}", &issue.id())),
        }
    }

    /// Whether both are one issue. Without `settings.issue-url`, a number or a key is that of any
    /// URL which ends in it.
    pub fn is_same_issue(&self, a: &Issue, b: &Issue) -> bool {
        a.id().eq_ignore_ascii_case(&b.id())
            && self
                .issue_url(a)
                .zip(self.issue_url(b))
                .is_none_or(|(a, b)| without_ending(&a).eq_ignore_ascii_case(without_ending(&b)))
    }

    pub fn forbids_in(&self, suite: &SuiteId) -> ForbidRules<'_> {
        ForbidRules::of_suite(&self.forbids, suite)
    }

    pub fn case_rules_in(&self, suite: &SuiteId) -> CaseRules<'_> {
        CaseRules::of_suite(&self.case_rules, suite)
    }

    /// Whether the entry's scope and the form of its names allow a test or a case of this suite.
    pub fn may_name_in(&self, entry: &Entry, suite: &SuiteId, names: TestNames) -> bool {
        let has_cases = self.case_rules.iter().any(|rule| rule.applies(suite));
        entry.can_be_in(suite, if has_cases { TestNames::Any } else { names })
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

    /// Conditions with the answers to what `when.env` and `--when` ask, given a way to look a
    /// variable up. A value is recorded only if it is asked for, since variables hold secrets.
    pub fn env_that_holds(&self, var: impl Fn(&str) -> Option<OsString>) -> RunConditions {
        let mut found = RunConditions::default();
        for (name, question) in self.env_questions() {
            let value = var(&name).map(|value| value.to_string_lossy().into_owned());
            if let EnvQuestion::Is(wanted) = question
                && value != wanted
            {
                continue;
            }
            match value {
                Some(value) => _ = found.env.insert(name, value),
                None => _ = found.unset.insert(name),
            }
        }
        found
    }

    fn env_questions(&self) -> impl Iterator<Item = (String, EnvQuestion)> {
        self.conditions()
            .flat_map(|when| when.env.clone())
            .map(|(name, value)| (name, EnvQuestion::Is(value)))
            .chain(self.asked_env.clone())
    }
}

#[cfg(test)]
impl Manifest {
    pub fn from_text(text: &str) -> Result<Manifest, ManifestErrors> {
        let file = ManifestFile {
            path: FILE_NAME.into(),
            name: FILE_NAME.into(),
            text: text.into(),
            encoding: crate::encoding::Encoding::UTF8,
            package: None,
        };
        Manifest::parse(vec![file], &|_, _| Err("no such file".into()))
    }
}

#[cfg(test)]
mod tests;
