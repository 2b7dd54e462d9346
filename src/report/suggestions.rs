//! The commands that a report suggests.

use crate::judge::{Group, JudgedRun, JudgedTest};
use crate::outcome::name::DocName;
use crate::outcome::{Results, Subset, SuiteId};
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
    /// `--bug` or `--listed`, if one chose the tests.
    pub subset: Vec<String>,
    /// The results were read from a file, so a filter cannot select among them.
    pub is_saved: bool,
}

impl SuggestedCommands {
    /// With the `--bug` or `--listed` that the results were chosen by.
    pub fn within(self, subset: Option<&Subset>) -> SuggestedCommands {
        SuggestedCommands {
            subset: subset.map(Subset::words).unwrap_or_default(),
            ..self
        }
    }

    /// `bless` or `prune` on the same results.
    pub fn mend(&self, verb: &str) -> String {
        self.on_same_results(verb, &self.subset)
    }

    fn on_same_results(&self, verb: &str, flags: &[String]) -> String {
        self.command(&[&[verb.to_owned()], flags].concat(), &self.same_results)
    }

    /// `bless` for just these tests of one group, or else one that asks about each group.
    pub fn bless(&self, group: &Group, judged: &JudgedRun) -> String {
        let tests = &group.tests[..];
        let verb = ["bless".to_owned()];
        if let [only] = tests
            && !self.is_saved
        {
            return self.command(&verb, &self.select(only, judged.results));
        }
        let bug = group
            .first()
            .entry
            .and_then(|entry| entry.bug_id().or(entry.bug_name()));
        if let Some(bug) = bug.filter(|bug| tests.len() > 1 && !bug.starts_with('-')) {
            return self.on_same_results("bless", &["--bug".to_owned(), bug.to_owned()]);
        }
        if !group.by_difference().is_empty() {
            return self.bless_interactively();
        }
        let is_all = judged.groups().len() == 1 && judged.problems.is_empty();
        if is_all || tests.len() == 1 {
            return self.mend("bless");
        }
        match self.select_group(tests, judged) {
            Some(words) if !self.is_saved => self.command(&verb, &words),
            _ => self.bless_interactively(),
        }
    }

    fn bless_interactively(&self) -> String {
        let flags = [&["-i".to_owned()], &self.subset[..]].concat();
        self.on_same_results("bless", &flags)
    }

    /// Runs just this test.
    pub fn rerun(&self, test: &JudgedTest, results: &Results) -> String {
        self.command(&[], &self.select(test, results))
    }

    /// Arguments that select these tests and no other unexpected one, if a short filter does.
    fn select_group(&self, tests: &[JudgedTest], judged: &JudgedRun) -> Option<Vec<String>> {
        const MAX_NAMES: usize = 4;
        let suite = tests[0].suite;
        let has_cases = tests
            .iter()
            .any(|it| suite.cut.contains_key(suite.test_of(it.name())));
        if suite.id.is_doc() || has_cases || tests.iter().any(|test| test.suite.id != suite.id) {
            return None;
        }
        let names: Vec<_> = tests
            .iter()
            .map(|test| suite.spellings.listed(test.name()))
            .collect();
        let start = names
            .iter()
            .fold(names[0], |start, name| text::common_start(start, name));
        let unexpected = judged.groups().iter().flat_map(|group| &group.tests);
        let selected = unexpected.filter(|it| it.suite.id == suite.id && it.name().contains(start));
        let filter = if !start.starts_with('-') && selected.count() == tests.len() {
            match start {
                "" => Vec::new(),
                start => vec![start],
            }
        } else if names.len() <= MAX_NAMES && suite.spellings.is_empty() {
            [&["--exact"], &names[..]].concat()
        } else {
            return None;
        };
        Some(self.in_suite(&suite.id, filter, judged.results))
    }

    fn select(&self, test: &JudgedTest, results: &Results) -> Vec<String> {
        let name = test.suite.test_of(test.name());
        let filter = match DocName::parse(name) {
            Some(doc) => vec![doctest_filter(&doc)],
            None if test.suite.is_program(name) => Vec::new(),
            None => vec!["--exact", test.suite.spellings.listed(name)],
        };
        self.in_suite(&test.suite.id, filter, results)
    }

    fn in_suite(&self, id: &SuiteId, filter: Vec<&str>, results: &Results) -> Vec<String> {
        let mut words = self.build.clone();
        if id.is_named() {
            if !is_only_package(id.package(), results) {
                words.extend(["-p".to_owned(), id.package().to_owned()]);
            }
            words.extend(id.target_flag());
        }
        if !self.ignored.is_empty() || !filter.is_empty() {
            words.push("--".to_owned());
        }
        words.extend_from_slice(&self.ignored);
        words.extend(filter.into_iter().map(str::to_owned));
        words
    }

    fn command(&self, verb: &[String], args: &[String]) -> String {
        let words = verb.iter().chain(&self.manifest).chain(args);
        let quoted = shlex::Quoter::new()
            .allow_nul(true)
            .join(words.map(String::as_str));
        format!(
            "cargo xfail {}",
            text::escape_line(&quoted.unwrap_or_default())
        )
        .trim_end()
        .into()
    }
}

/// The last word of the item's name, since rustdoc splits a filter at spaces, and has backslashes
/// on Windows.
fn doctest_filter<'a>(doc: &DocName<'a>) -> &'a str {
    let item = doc.item.trim_end_matches(" -");
    item.rsplit([' ', '/']).next().unwrap_or(doc.file)
}

/// Whether the workspace is known to have no other package.
fn is_only_package(package: &str, results: &Results) -> bool {
    !results.known.is_empty()
        && results
            .known
            .iter()
            .all(|known| known.id.package() == package)
}
