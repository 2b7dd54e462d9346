//! A saved stream of libtest's events, with whatever cargo and the tests printed around them. If
//! libtest's display comes before any event, it is a log, for [`display::log`].

use std::io::Read;
use std::string::FromUtf8Error;

use anyhow::{Result, bail, ensure};

use super::display::cargo_line::{CargoLine, FailedTargets};
use super::display::line::Line;
use super::event::{self, Event, Status, Totals};
use super::stream::{HarnessKind, Stream, SuiteEvents};
use super::{HOW_TO_SAVE, InputDefaults, display, each_line, nextest};
use crate::limits;
use crate::manifest::ForbidRules;
use crate::outcome::{Outcome, Results, SuiteId, TestResult};

pub fn read(input: impl Read, defaults: &InputDefaults) -> Result<Results> {
    let mut log = Log {
        stream: Stream::new(
            HarnessKind::Mixed,
            ForbidRules::of(defaults.manifest, &SuiteId::unnamed(0)),
        ),
        nextest: nextest::Events::new(defaults),
        is_nextest: None,
        cargo: CargoLines::default(),
        is_own_output: false,
        shows_passing_output: false,
        text: Some(Text::default()),
    };
    let last = each_line(input, |line| log.line(line))?;
    let is_cut = last
        .as_ref()
        .is_some_and(|line| line.starts_with(b"{") && event::parse(line).is_none());
    if let Some(line) = last {
        log.line(&line);
    }

    let Log {
        stream,
        nextest,
        is_nextest,
        cargo,
        is_own_output,
        shows_passing_output,
        text,
    } = log;
    if let Some(text) = text
        && let Some(results) = display::log::read(&text.into_string()?, defaults)
    {
        return Ok(results);
    }
    if is_own_output {
        bail!(
            "it is cargo xfail's own `libtest-json`, whose outcomes are flipped already; {HOW_TO_SAVE}"
        );
    }
    if stream.suites().is_empty() && is_nextest != Some(true) {
        match cargo {
            CargoLines {
                build_failed: true, ..
            } => {
                bail!("it shows a failed build, and no results")
            }
            _ => bail!("it holds no test results in a known format; {HOW_TO_SAVE}"),
        }
    }
    let mut results = if is_nextest == Some(true) {
        nextest.finish()
    } else {
        from_suites(stream, defaults)
    };
    let errors = [
        (is_cut, "it ends in the middle of a line"),
        (cargo.build_failed, "it shows a failed build"),
        (
            cargo.failed_in_text,
            "it shows a failed suite in text, among others in JSON",
        ),
        (
            cargo.failed_without_results,
            "cargo reports a failed target whose failure is not among the events",
        ),
        (
            cargo.failed_targets.has_stopped_early(),
            "cargo stopped at the first failing target; run it with `--no-fail-fast`",
        ),
    ];
    for (_, cause) in errors.into_iter().filter(|(is_so, _)| *is_so) {
        results.add_incomplete(cause);
    }
    if !defaults.manifest.forbids.is_empty() && !shows_passing_output {
        results
            .warnings
            .push(super::stream::NO_PASSING_OUTPUT.into());
    }
    Ok(results)
}

struct Log<'a> {
    stream: Stream<'a>,
    nextest: nextest::Events<'a>,
    /// The first test's name tells.
    is_nextest: Option<bool>,
    cargo: CargoLines,
    is_own_output: bool,
    shows_passing_output: bool,
    /// All of it, unless an event has shown that it is no log.
    text: Option<Text>,
}

/// The lines of a log, as long as they are within the limits.
#[derive(Default)]
struct Text {
    bytes: Vec<u8>,
    lines: usize,
    is_too_large: bool,
}

impl Text {
    fn push(&mut self, line: &[u8]) {
        self.lines += 1;
        self.is_too_large |=
            self.lines > limits::LOG_LINES || self.bytes.len() + line.len() > limits::LOG;
        if !self.is_too_large {
            self.bytes.extend_from_slice(line);
            self.bytes.push(b'\n');
        }
    }

    fn into_string(self) -> Result<String> {
        ensure!(
            !self.is_too_large,
            "a log in text has a limit of {} and {} lines; save results with \
             `cargo xfail --output json=FILE`, which cuts long output",
            limits::describe(limits::LOG),
            limits::LOG_LINES
        );
        let lossy = |error: FromUtf8Error| String::from_utf8_lossy(error.as_bytes()).into_owned();
        Ok(String::from_utf8(self.bytes).unwrap_or_else(lossy))
    }
}

impl Log<'_> {
    fn line(&mut self, line: &[u8]) {
        if let Some(text) = &mut self.text {
            text.push(line);
            if self.cargo.is_plain_text {
                return;
            }
        }
        let Some((_, event)) = event::parse(line) else {
            return self.cargo.line(line, self.stream.suites());
        };
        self.text = None;
        match &event {
            Event::OwnOutput => self.is_own_output = true,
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
    failed_in_text: bool,
    failed_targets: FailedTargets,
    failed_without_results: bool,
    /// The suites that were there at the last `Running` line.
    suites_before: usize,
}

impl CargoLines {
    fn line(&mut self, line: &[u8], suites: &[SuiteEvents]) {
        let start = String::from_utf8_lossy(&line[..line.len().min(200)]);
        let start = display::log::with_escapes(display::log::without_stamp(&start));
        let line = Line::new(&start);
        let plain = line.plain.trim_start();
        self.build_failed |= plain.starts_with(r#"{"reason":"build-finished","success":false"#);
        self.is_plain_text |= Line::new(plain).planned().is_some();
        if plain.starts_with("test result: FAILED") {
            self.failed_in_text |= suites.last().is_none_or(|events| events.totals_agree);
        } else if line.plain.starts_with("     Running ") || line.plain.starts_with("   Doc-tests ")
        {
            self.suites_before = suites.len();
        } else if let Some(line) = CargoLine::parse(0, plain) {
            self.follow(&line, &suites[self.suites_before..]);
        }
    }

    /// `suites` are those of the target that was announced last.
    fn follow(&mut self, line: &CargoLine, suites: &[SuiteEvents]) {
        let is_green = |events: &SuiteEvents| {
            events.totals_agree && events.totals.is_some_and(|totals| totals.failed == 0)
        };
        self.failed_targets.follow(line);
        match line {
            CargoLine::BuildFailed => self.build_failed = true,
            CargoLine::TargetFailed { .. } => {
                self.failed_without_results |= suites.iter().all(is_green)
            }
            CargoLine::Finished | CargoLine::Announced(_) | CargoLine::Count(_) => {}
        }
    }
}

fn from_suites(stream: Stream, defaults: &InputDefaults) -> Results {
    let mut results = defaults.results(Vec::new());
    if stream.has_events_outside_suite {
        results.add_incomplete("it has events that belong to no suite, so lines are missing");
    }
    for (index, events) in stream.finish().into_iter().enumerate() {
        let mut suite = defaults.suite(SuiteId::unnamed(index + 1));
        let (counted, planned, seen) = (
            Totals::of(&events.results),
            events.planned.unwrap_or(events.results.len()),
            events.results.len(),
        );
        match events.totals {
            Some(totals) if totals == counted && seen == planned => {}
            Some(totals) => suite.errors.push(format!("its totals ({totals} of {planned}) disagree with its results ({counted})")),
            None => results.add_incomplete(format!("{} stops after {seen} of {planned} results: its process died, or the input is truncated", suite.id)),
        }
        let lost = |name| TestResult::new(name, Outcome::Lost);
        let lost: Vec<_> = events.running().into_iter().map(lost).collect();
        suite.filtered_out = events.filtered_out;
        suite.tests = events.results;
        suite.tests.extend(lost);
        results.suites.push(suite);
    }
    results
}
