//! `--format json`: the whole run, in a form that `report` can judge again.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::json;

use super::{detail, summary};
use crate::exit::Exit;
use crate::input::saved::SavedSuite;
use crate::judge::{Judged, Problem};
use crate::manifest::{Forbid, Issue};
use crate::outcome::{Failure, SuiteId, Verdict};

pub const VERSION: u32 = 1;

#[derive(Serialize)]
struct Test<'a> {
    suite: &'a SuiteId,
    name: &'a str,
    verdict: Verdict,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    issue: Option<&'a Issue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    entry: Option<serde_json::Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    failure: Option<&'a Failure>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seconds: Option<f32>,
    /// Its index in `suites`, where several have its suite's id.
    #[serde(skip_serializing_if = "Option::is_none")]
    part: Option<usize>,
}

#[derive(Serialize)]
pub struct ProblemData<'a> {
    code: &'static str,
    message: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    help: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    suite: Option<&'a SuiteId>,
}

pub fn problem<'a>(problem: &'a Problem) -> ProblemData<'a> {
    let (file, line) = problem.place().map(|place| (&*place.source.name, place.line)).unzip();
    ProblemData {
        code: problem.code.as_str(),
        message: &problem.message,
        help: problem.help.as_deref(),
        file,
        line,
        suite: problem.suite,
    }
}

/// A JSON object with one line a member, and one line an item of its lists: readable, and written
/// without holding a million tests in memory.
pub struct Document<'w>(&'w mut dyn Write);

impl<'w> Document<'w> {
    pub fn start(out: &'w mut dyn Write) -> io::Result<Document<'w>> {
        write!(out, "{{\n  \"version\": {VERSION}")?;
        Ok(Document(out))
    }

    pub fn member(self, key: &str, value: impl Serialize) -> io::Result<Self> {
        write!(self.0, ",\n  \"{key}\": {}", serde_json::to_string(&value)?)?;
        Ok(self)
    }

    pub fn list(
        self,
        key: &str,
        items: impl IntoIterator<Item = impl Serialize>,
    ) -> io::Result<Self> {
        write!(self.0, ",\n  \"{key}\": [")?;
        let mut is_empty = true;
        for item in items {
            write!(
                self.0,
                "{}\n    {}",
                if is_empty { "" } else { "," },
                serde_json::to_string(&item)?
            )?;
            is_empty = false;
        }
        self.0.write_all(if is_empty { b"]" } else { b"\n  ]" })?;
        Ok(self)
    }

    pub fn outcome(self, exit: Exit) -> io::Result<Self> {
        self.member("success", exit == Exit::AsExpected)?.member("exit_code", exit.code())
    }

    pub fn end(self) -> io::Result<()> {
        self.0.write_all(b"\n}\n")
    }
}

pub fn write(judged: &Judged, out: &mut dyn Write) -> io::Result<()> {
    let results = judged.results;
    let groups = summary::groups_by(judged, |suite| suite.id.to_string());
    let tests = groups.iter().flat_map(|group| {
        group.sorted().map(|(part, test)| Test {
            suite: &test.suite.id,
            name: test.name(),
            verdict: test.verdict,
            label: test.label(),
            issue: test.entry.and_then(|entry| entry.issue.as_ref()),
            entry: judged
                .place(&test)
                .map(|place| json!({ "file": place.source.name, "line": place.line })),
            failure: test.failure(),
            reason: detail::ignore_reason(&test),
            seconds: test.result.seconds,
            part: group.is_merged().then_some(part),
        })
    });
    Document::start(out)?
        .outcome(judged.exit())?
        .member("counts", judged.counts)?
        .list("tests", tests)?
        .list("problems", judged.problems.iter().map(problem))?
        .list("warnings", judged.warnings.iter().map(problem))?
        .member("unchecked_entries", judged.unchecked)?
        .list("runs", &results.runs)?
        .list("suites", results.suites.iter().map(|suite| SavedSuite::of(suite, &results.runs)))?
        .list("workspace", &results.known)?
        .member("roots", &results.roots)?
        .list("forbids", judged.manifest().forbids.iter().map(Forbid::signature))?
        .member("extent", results.extent)?
        .list("gaps", &results.gaps)?
        .end()
}
