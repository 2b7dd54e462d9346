//! The commands that a report suggests.

use crate::judge::JudgedTest;
use crate::outcome::name::{self, DocName};
use crate::outcome::{Results, TargetKind};
use crate::text;

/// The arguments from which the `rerun` and `next` lines of a report are made.
#[derive(Clone, Default)]
pub struct SuggestedCommands {
    /// What every suggested command must repeat.
    pub manifest: Vec<String>,
    /// What gives the same build.
    pub build: Vec<String>,
    /// `--ignored` and its like.
    pub ignored: Vec<String>,
    /// What gives the same results: the run's own arguments, or `--from`.
    pub same_results: Vec<String>,
    pub is_saved: bool,
}

impl SuggestedCommands {
    /// `bless` or `prune` on the same results.
    pub fn mend(&self, verb: &str) -> String {
        self.command(&[verb.to_owned()], &self.same_results)
    }

    /// `bless` for just this test, where the results allow it.
    pub fn bless(&self, test: &JudgedTest, results: &Results) -> String {
        if self.is_saved {
            self.mend("bless")
        } else {
            self.command(&["bless".to_owned()], &self.select(test, results))
        }
    }

    /// Runs just this test.
    pub fn rerun(&self, test: &JudgedTest, results: &Results) -> String {
        self.command(&[], &self.select(test, results))
    }

    fn select(&self, test: &JudgedTest, results: &Results) -> Vec<String> {
        let id = &test.suite.id;
        let mut words = self.build.clone();
        if id.is_named() {
            if results.known.is_empty()
                || results.known.iter().any(|known| known.id.package() != id.package())
            {
                words.extend(["-p".to_owned(), id.package().to_owned()]);
            }
            let (kind, target) = id.target();
            words.push(format!("--{}", kind.as_str()));
            if !matches!(kind, TargetKind::Lib | TargetKind::Doc) {
                words.push(target.to_owned());
            }
        }
        let filter = match DocName::parse(test.name()) {
            // rustdoc splits a filter at spaces.
            Some(doc) => {
                vec![doc.item.trim_end_matches(" -").rsplit(' ').next().unwrap_or(doc.file)]
            }
            None if test.name() == name::MAIN && test.suite.tests.len() == 1 => Vec::new(),
            None => vec!["--exact", test.suite.spellings.listed(test.name())],
        };
        let test_args: Vec<_> =
            self.ignored.iter().cloned().chain(filter.into_iter().map(str::to_owned)).collect();
        if !test_args.is_empty() {
            words.push("--".to_owned());
        }
        [words, test_args].concat()
    }

    fn command(&self, verb: &[String], args: &[String]) -> String {
        let words = verb.iter().chain(&self.manifest).chain(args);
        let quoted = shlex::Quoter::new().allow_nul(true).join(words.map(String::as_str));
        format!("cargo xfail {}", text::escape_line(&quoted.unwrap_or_default())).trim_end().into()
    }
}
