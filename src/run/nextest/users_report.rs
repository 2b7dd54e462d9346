//! The JUnit report that the user asked nextest for. We need the output of every test, so theirs
//! is ours without the output that they did not want.

use std::fs;
use std::sync::LazyLock;

use anyhow::{Context, Result};
use quick_junit::{Report, TestCaseStatus};
use regex::{Captures, Regex};

use super::test_settings::TestSettings;
use crate::outcome::SuiteId;

/// Markup inside text is escaped, so these find only real elements.
static ELEMENT: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"<testcase |\s*</?(?:flaky|rerun)(?:Failure|Error)[^>]*>|\s*<system-(?:out|err)(?:/>|>[^<]*</system-...>)")
        .expect("it is valid")
});

static EMPTY_CASE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(<testcase [^>]*[^/>])>\s*</testcase>").expect("it is valid"));

pub fn write(xml: &[u8], settings: &TestSettings) -> Result<()> {
    let Some(path) = settings.config.junit_path() else {
        return Ok(());
    };
    let report = Report::deserialize(xml)?;
    let mut cases = report
        .test_suites
        .iter()
        .flat_map(|suite| &suite.test_cases);
    let (mut keeps_own, mut keeps_reruns, mut in_rerun) = (true, true, false);
    let xml = String::from_utf8_lossy(xml);
    let theirs = ELEMENT.replace_all(&xml, |element: &Captures| {
        let element = &element[0];
        if element == "<testcase " {
            let stores = cases.next().and_then(|case| {
                // A setup script's output is stored as its own settings say.
                let suite = case
                    .classname
                    .as_ref()
                    .filter(|suite| !suite.starts_with('@'))?;
                let test = (SuiteId::parse(suite), case.name.to_string());
                let passed = matches!(case.status, TestCaseStatus::Success { .. });
                Some((
                    settings.stores_output(&test, passed),
                    settings.stores_output(&test, false),
                ))
            });
            (keeps_own, keeps_reruns) = stores.unwrap_or((true, true));
        } else if !element.trim_start().starts_with("<system-") {
            let closes = element.trim_start().starts_with("</");
            in_rerun = !closes && !element.ends_with("/>");
            if closes && !keeps_reruns {
                return element.trim_start().to_owned();
            }
        } else if !(if in_rerun { keeps_reruns } else { keeps_own }) {
            return String::new();
        }
        element.to_owned()
    });
    let theirs = EMPTY_CASE.replace_all(&theirs, "$1/>");
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(&path, theirs.as_bytes()))
        .with_context(|| format!("cannot write nextest's report to {}", path.display()))
}
