//! A saved stream of libtest's events, with whatever cargo and the tests printed around them.

use std::io::Read;

use anyhow::{Result, bail};

use super::event::{self, Event, Status, Totals};
use super::stream::{Dialect, Section, Stream};
use super::{Assumed, HOW_TO_SAVE, each_line, nextest};
use crate::manifest::Forbids;
use crate::outcome::{Gap, Outcome, Results, Suite, SuiteId, TestResult};
use crate::text;

pub fn read(input: impl Read, assumed: &Assumed) -> Result<Results> {
    let mut log = Log {
        stream: Stream::new(Dialect::Mixed, Forbids::of(assumed.manifest, &SuiteId::unnamed(0))),
        nextest: nextest::Events::new(assumed),
        is_nextest: None,
        cargo: CargoLines::default(),
        is_flipped: false,
        shows_passing_output: false,
    };
    let last = each_line(input, |line| log.line(line))?;
    let is_cut =
        last.as_ref().is_some_and(|line| line.starts_with(b"{") && event::parse(line).is_none());
    last.inspect(|line| log.line(line));

    let Log { stream, nextest, is_nextest, cargo, is_flipped, shows_passing_output } = log;
    if is_flipped {
        bail!(
            "it is cargo xfail's own `libtest-json`, whose outcomes are flipped already; {HOW_TO_SAVE}"
        );
    }
    if stream.sections().is_empty() && is_nextest != Some(true) {
        match cargo {
            CargoLines { build_failed: true, .. } => {
                bail!("it shows a failed build, and no results")
            }
            CargoLines { is_plain_text: true, .. } => {
                bail!("it is the plain text of `cargo test`; {HOW_TO_SAVE}")
            }
            _ => bail!("it holds no test results in a known format; {HOW_TO_SAVE}"),
        }
    }
    let mut results =
        if is_nextest == Some(true) { nextest.finish() } else { from_sections(stream, assumed) };
    let gaps = [
        (is_cut, "it ends in the middle of a line"),
        (cargo.build_failed, "it shows a failed build"),
        (
            cargo.failed_without_results,
            "cargo reports a failed target whose failure is not among the events",
        ),
        (
            cargo.stopped_early,
            "cargo stopped at the first failing target; run it with `--no-fail-fast`",
        ),
    ];
    results.gaps.extend(
        gaps.iter().filter(|(is_so, _)| *is_so).map(|(_, cause)| Gap::Incomplete((*cause).into())),
    );
    if !assumed.manifest.forbids.is_empty() && !shows_passing_output {
        results.warnings.push("no passing test has output, so `[[forbid]]` saw nothing; libtest needs `--show-output`".into());
    }
    Ok(results)
}

struct Log<'a> {
    stream: Stream<'a>,
    nextest: nextest::Events<'a>,
    /// The first test's name tells.
    is_nextest: Option<bool>,
    cargo: CargoLines,
    is_flipped: bool,
    shows_passing_output: bool,
}

impl Log<'_> {
    fn line(&mut self, line: &[u8]) {
        let Some((_, event)) = event::parse(line) else {
            return self.cargo.line(line, self.stream.sections());
        };
        match &event {
            Event::Flipped => self.is_flipped = true,
            Event::Started(name) if self.is_nextest.is_none() => {
                self.is_nextest = Some(nextest::split(name).is_some())
            }
            Event::Finished(test) => {
                self.shows_passing_output |= test.status == Status::Ok && !test.output.is_empty()
            }
            _ => {}
        }
        if self.is_nextest != Some(false) {
            self.nextest.feed(&event);
        }
        if self.is_nextest != Some(true) {
            self.stream.feed(event);
        }
    }
}

/// What cargo's own lines tell, where they were saved too.
#[derive(Default)]
struct CargoLines {
    build_failed: bool,
    is_plain_text: bool,
    stopped_early: bool,
    failed_without_results: bool,
    /// The suites that were there at the last `Running` line.
    suites_before: usize,
}

impl CargoLines {
    fn line(&mut self, line: &[u8], sections: &[Section]) {
        let start = String::from_utf8_lossy(&line[..line.len().min(200)]);
        let start = text::plain(&start);
        let line = start.trim();
        if line.starts_with("error: could not compile")
            || line.starts_with(r#"{"reason":"build-finished","success":false"#)
        {
            self.build_failed = true;
        } else if line.starts_with("test result: ")
            || (line.starts_with("running ") && line.contains(" test"))
        {
            self.is_plain_text = true;
        } else if start.starts_with("     Running ") || start.starts_with("   Doc-tests ") {
            self.suites_before = sections.len();
        } else if line.starts_with("error: test failed, to rerun")
            || line.starts_with("error: doctest failed, to rerun")
        {
            let is_green = |section: &Section| {
                section.settled && section.totals.is_some_and(|totals| totals.failed == 0)
            };
            self.failed_without_results |= sections[self.suites_before..].iter().all(is_green);
            // `--no-fail-fast` ends with a count of the failed targets.
            self.stopped_early = true;
        } else if line.starts_with("error: ")
            && (line.ends_with("target failed:") || line.ends_with("targets failed:"))
        {
            self.stopped_early = false;
        }
    }
}

fn from_sections(stream: Stream, assumed: &Assumed) -> Results {
    let has_orphans = stream.has_orphans;
    let mut gaps = Vec::new();
    gaps.extend(
        has_orphans
            .then(|| "it has events that belong to no suite, so lines are missing".to_owned()),
    );
    let suites = stream.finish().into_iter().enumerate().map(|(index, mut section)| {
        let id = SuiteId::unnamed(index + 1);
        let lost: Vec<_> = section.in_flight().into_iter().map(|name| TestResult::new(name, Outcome::Lost)).collect();
        let (counted, planned) = (Totals::of(&section.results), section.planned);
        let mut faults = Vec::new();
        match section.totals {
            Some(totals) if totals == counted && section.results.len() == planned => {}
            Some(totals) => faults.push(format!("its totals ({totals} of {planned}) disagree with its results ({counted})")),
            None => gaps.push(format!(
                "{id} stops after {} of {planned} results: its process died, or the input is truncated",
                section.results.len()
            )),
        }
        section.results.extend(lost);
        Suite { tests: section.results, faults, ..assumed.suite(id) }
    });
    let suites = suites.collect();
    Results { gaps: gaps.into_iter().map(Gap::Incomplete).collect(), ..assumed.results(suites) }
}
