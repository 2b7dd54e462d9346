//! The JUnit report that the user asked nextest for. We need the output of every test, so theirs
//! is ours without the output that they did not want.

use std::fs;
use std::sync::LazyLock;

use anyhow::{Context, Result};
use quick_junit::{Report, TestCase, TestCaseStatus};
use regex::{Captures, Regex};

use super::listing::TestId;
use super::test_settings::TestSettings;
use crate::outcome::SuiteId;

/// Markup inside text is escaped, so these find only real elements.
static ELEMENT: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = concat!(
        r"<testcase ",
        r"|\s*</?(?:flaky|rerun)(?:Failure|Error)[^>]*>",
        r"|\s*<system-(?:out|err)(?:/>|>[^<]*</system-...>)",
    );
    Regex::new(pattern).expect("it is valid")
});

static EMPTY_CASE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(<testcase [^>]*[^/>])>\s*</testcase>").expect("it is valid"));

pub fn write(xml: &[u8], settings: &TestSettings) -> Result<()> {
    let Some(path) = settings.config.junit_path() else {
        return Ok(());
    };
    let theirs = without_unwanted_output(xml, settings)?;
    let theirs = EMPTY_CASE.replace_all(&theirs, "$1/>");
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(&path, theirs.as_bytes()))
        .with_context(|| format!("cannot write nextest's report to {}", path.display()))
}

fn without_unwanted_output(xml: &[u8], settings: &TestSettings) -> Result<String> {
    let report = Report::deserialize(xml)?;
    let mut cases = report
        .test_suites
        .iter()
        .flat_map(|suite| &suite.test_cases);
    let mut kept = KeptOutput::ALL;
    let mut in_rerun = false;
    let xml = String::from_utf8_lossy(xml);
    let theirs = ELEMENT.replace_all(&xml, |element: &Captures| {
        let element = &element[0];
        let tag = element.trim_start();
        if element == "<testcase " {
            kept = cases
                .next()
                .map_or(KeptOutput::ALL, |case| KeptOutput::of(case, settings));
        } else if tag.starts_with("<system-") {
            let is_kept = if in_rerun { kept.of_reruns } else { kept.own };
            if !is_kept {
                return String::new();
            }
        } else {
            let closes_rerun = tag.starts_with("</");
            in_rerun = !closes_rerun && !tag.ends_with("/>");
            if closes_rerun && !kept.of_reruns {
                return tag.to_owned();
            }
        }
        element.to_owned()
    });
    Ok(theirs.into_owned())
}

/// Which output of one test stays in the report.
struct KeptOutput {
    own: bool,
    of_reruns: bool,
}

impl KeptOutput {
    const ALL: KeptOutput = KeptOutput {
        own: true,
        of_reruns: true,
    };

    fn of(case: &TestCase, settings: &TestSettings) -> KeptOutput {
        let suite = match &case.classname {
            Some(suite) if !suite.starts_with('@') => SuiteId::parse(suite),
            // A setup script's output is stored as its own settings say.
            _ => return KeptOutput::ALL,
        };
        let name = case.name.to_string();
        let test = TestId { suite, name };
        let of_reruns = settings.stores_failure_output(&test);
        let own = match case.status {
            TestCaseStatus::Success { .. } => settings.stores_success_output(&test),
            _ => of_reruns,
        };
        KeptOutput { own, of_reruns }
    }
}
