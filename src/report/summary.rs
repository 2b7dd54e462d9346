//! The results by suite and by bug.

use std::collections::BTreeSet;
use std::ops::Range;

use super::findings::{self, BugFindings, Unnamed};
use super::table::{CellData, Row, TableData};
use crate::exit::Exit;
use crate::judge::{JudgedRun, JudgedTest};
use crate::manifest::{Issue, Manifest};
use crate::outcome::{Counts, Results, RunConditions, Suite, Verdict};
use crate::text;

/// Something in which merged runs may differ.
#[derive(Clone, Copy)]
enum Aspect {
    Target,
    Profile,
    Toolchain,
}

impl Aspect {
    fn of(self, run: &RunConditions) -> String {
        match self {
            Aspect::Target => run.target.clone(),
            Aspect::Profile => run.profile.clone(),
            Aspect::Toolchain => match &run.toolchain {
                Some(rust) => format!("Rust {}", rust.version),
                None => String::new(),
            },
        }
    }

    fn varies_in(self, results: &Results) -> bool {
        let mut pairs = results.runs.windows(2);
        pairs.any(|pair| self.of(&pair[0]) != self.of(&pair[1]))
    }
}

/// Names suites by their id and, where merged runs differ, by what they differ in.
pub struct SuiteTitles {
    varying: Vec<Aspect>,
}

impl SuiteTitles {
    pub fn new(results: &Results) -> SuiteTitles {
        let aspects = [Aspect::Target, Aspect::Profile, Aspect::Toolchain].into_iter();
        SuiteTitles {
            varying: aspects.filter(|aspect| aspect.varies_in(results)).collect(),
        }
    }

    pub fn of(&self, suite: &Suite) -> String {
        if self.varying.is_empty() {
            return suite.id.to_string();
        }
        let values: Vec<_> = self
            .varying
            .iter()
            .map(|aspect| aspect.of(&suite.conditions))
            .collect();
        format!("{} ({})", suite.id, values.join(", "))
    }
}

/// Neighbouring suites that share a title, as the shards of one suite do.
pub struct SuiteGroup<'j, 'a> {
    judged: &'j JudgedRun<'a>,
    pub title: String,
    suites: Range<usize>,
}

/// The suites as reports show them, with the shards of one joined.
pub fn groups<'j, 'a>(judged: &'j JudgedRun<'a>) -> Vec<SuiteGroup<'j, 'a>> {
    let titles = SuiteTitles::new(judged.results);
    groups_by(judged, |suite| titles.of(suite))
}

pub fn groups_by<'j, 'a>(
    judged: &'j JudgedRun<'a>,
    title: impl Fn(&Suite) -> String,
) -> Vec<SuiteGroup<'j, 'a>> {
    let mut groups: Vec<SuiteGroup> = Vec::new();
    for (index, title) in judged.results.suites.iter().map(title).enumerate() {
        match groups.last_mut().filter(|last| last.title == title) {
            Some(last) => last.suites.end = index + 1,
            None => groups.push(SuiteGroup {
                judged,
                title,
                suites: index..index + 1,
            }),
        }
    }
    groups
}

impl<'j, 'a> SuiteGroup<'j, 'a> {
    /// With the index of each test's suite.
    pub fn unsorted(&self) -> impl Iterator<Item = (usize, JudgedTest<'a>)> + use<'j, 'a> {
        let judged = self.judged;
        self.suites
            .clone()
            .flat_map(move |suite| judged.tests_of(suite).map(move |test| (suite, test)))
    }

    /// By name.
    pub fn sorted(&self) -> Box<dyn Iterator<Item = (usize, JudgedTest<'a>)> + 'j> {
        if !self.is_merged() {
            return Box::new(self.unsorted());
        }
        let mut tests: Vec<_> = self.unsorted().collect();
        tests.sort_by_key(|(_, test)| test.name());
        Box::new(tests.into_iter())
    }

    pub fn tests(&self) -> impl Iterator<Item = JudgedTest<'a>> + use<'j, 'a> {
        self.sorted().map(|(_, test)| test)
    }

    pub fn is_merged(&self) -> bool {
        self.suites.len() > 1
    }

    fn into_counts(self) -> SuiteCounts {
        let mut counts = Counts::default();
        let mut is_red = false;
        for index in self.suites {
            let suite = &self.judged.results.suites[index];
            is_red |= !suite.errors.is_empty();
            let mut plain_passes = suite.tests.len();
            for test in self.judged.notable_tests_of(index) {
                counts.add(test.verdict, 1);
                is_red |= test.fails_the_run;
                plain_passes -= 1;
            }
            counts.add(Verdict::Pass, plain_passes);
        }
        SuiteCounts {
            title: self.title,
            counts,
            is_red,
        }
    }
}

/// The verdicts of one suite, with its shards joined.
pub struct SuiteCounts {
    pub title: String,
    pub counts: Counts,
    pub is_red: bool,
}

impl SuiteCounts {
    fn into_row(self, columns: &[Verdict]) -> Row {
        let mut cells = vec![CellData::Text(self.title)];
        for verdict in columns {
            cells.push(CellData::Number(self.counts.get(*verdict)));
        }
        Row {
            cells,
            is_red: self.is_red,
        }
    }
}

/// A suite without tests is left out, unless it is red.
pub fn suite_counts(judged: &JudgedRun) -> Vec<SuiteCounts> {
    let all = groups(judged).into_iter().map(SuiteGroup::into_counts);
    all.filter(|suite| suite.counts.total() > 0 || suite.is_red)
        .collect()
}

/// The tables of suites, bugs and flakes that have rows. Each has at most `most`.
pub fn tables(judged: &JudgedRun, most: usize, unnamed: Unnamed) -> Vec<TableData> {
    let mut tables = vec![
        by_suite(judged, most),
        by_bug(judged, most, unnamed),
        flakes(judged, most),
    ];
    tables.retain(|table| !table.rows.is_empty());
    tables
}

/// The table of verdicts for each suite, with at most `most` rows.
fn by_suite(judged: &JudgedRun, most: usize) -> TableData {
    let mut columns = Vec::from(Verdict::DISPLAYED);
    columns.retain(|verdict| {
        matches!(verdict, Verdict::Pass | Verdict::Xfail) || judged.counts.get(*verdict) > 0
    });
    let mut header = vec!["suite"];
    header.extend(columns.iter().map(|verdict| verdict.as_str()));
    let suites = suite_counts(judged).into_iter();
    let rows = suites.map(|suite| suite.into_row(&columns)).collect();
    let mut table = TableData { header, rows }.cut(most);
    if table.rows.len() > 1 {
        let total = SuiteCounts {
            title: "total".into(),
            counts: judged.counts,
            is_red: false,
        };
        table.rows.push(total.into_row(&columns));
    }
    table
}

pub fn issue_cell(manifest: &Manifest, issue: Option<&Issue>) -> CellData {
    match issue.and_then(|issue| Some((issue.brief(), manifest.issue_url(issue)?))) {
        Some((text, url)) => CellData::Link { text, url },
        None => CellData::optional(issue),
    }
}

/// The table of tracked bugs, with at most `most` rows.
fn by_bug(judged: &JudgedRun, most: usize, unnamed: Unnamed) -> TableData {
    let bugs = findings::by_bug(judged, unnamed);
    let rows = bugs.iter().map(|bug| Row {
        cells: bug_cells(judged.manifest(), bug),
        is_red: bug.is_red,
    });
    TableData {
        header: vec!["bug", "issue", "tests", "status", "deadline"],
        rows: rows.collect(),
    }
    .cut(most)
    .without_empty_columns()
}

fn bug_cells(manifest: &Manifest, bug: &BugFindings) -> Vec<CellData> {
    let verdicts = match bug.counts.present().collect::<Vec<_>>()[..] {
        [] => None,
        [(verdict, _)] => Some(verdict.as_str().to_owned()),
        _ => Some(bug.counts.describe()),
    };
    let problems = bug.problems.iter().map(|code| code.as_str());
    let status: Vec<_> = verdicts.as_deref().into_iter().chain(problems).collect();
    let deadlines: BTreeSet<_> = bug
        .entries
        .iter()
        .filter_map(|found| found.entry.deadline())
        .collect();
    vec![
        CellData::Text(bug.title()),
        issue_cell(manifest, bug.entries[0].entry.about.issue.as_ref()),
        CellData::Number(bug.counts.total()),
        CellData::Text(status.join(", ")),
        CellData::Text(Vec::from_iter(deadlines).join("; ")),
    ]
}

/// The table of the tests that varied or are listed as flaky, where they ran more than once.
fn flakes(judged: &JudgedRun, most: usize) -> TableData {
    let titles = SuiteTitles::new(judged.results);
    let rows = judged.notable_tests().filter_map(|test| {
        let tally = test
            .tally()
            .filter(|tally| tally.varies() || test.verdict == Verdict::Flaky)?;
        let cells = [
            test.name().to_owned(),
            titles.of(test.suite),
            tally.to_string(),
        ];
        Some(Row {
            cells: cells.map(CellData::Text).into(),
            is_red: test.fails_the_run,
        })
    });
    TableData {
        header: vec!["flaky test", "suite", "runs"],
        rows: rows.collect(),
    }
    .cut(most)
}

/// Such as `8 pass, 1 xfail; 1 problem`.
pub fn totals(judged: &JudgedRun) -> String {
    let tests = if judged.counts.total() == 0 {
        "no test ran".into()
    } else {
        judged.counts.describe()
    };
    tests
        + &problem_counts(judged)
        + &count_suffix(judged.unchecked, "entry not checked", "entries not checked")
}

pub fn problem_counts(judged: &JudgedRun) -> String {
    count_suffix(judged.problems.len(), "problem", "problems")
        + &count_suffix(judged.warnings.len(), "warning", "warnings")
}

/// Such as `; 2 problems`, or nothing for none.
pub fn count_suffix(count: usize, one: &str, many: &str) -> String {
    if count == 0 {
        String::new()
    } else {
        format!("; {}", text::pluralize(count, one, many))
    }
}

/// How the closing line names an exit code.
pub fn exit_word(exit: Exit) -> &'static str {
    match exit {
        Exit::AsExpected => "ok",
        Exit::Unexpected => "FAILED",
        Exit::Incomplete | Exit::Usage => "INCOMPLETE",
        Exit::Interrupted => "INTERRUPTED",
    }
}
