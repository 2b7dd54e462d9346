//! A saved stream of libtest's events, with whatever cargo and the tests printed around them. If
//! libtest's display comes before any event, it is a log, for [`display::log`].

use std::io::Read;

use anyhow::{Result, bail, ensure};

use super::defaults::InputDefaults;
use super::display::announcement::Announcement;
use super::display::cargo_line::{self, CargoLine, FailedTargets, UNSUCCESSFUL_EXIT};
use super::display::line::Line;
use super::event::{self, Event, Status, Totals};
use super::stream::{HarnessKind, NO_PASSING_OUTPUT, Stream, SuiteEvents};
use super::{HOW_TO_SAVE, display, lines, nextest};
use crate::limits;
use crate::outcome::{Outcome, Results, SuiteId, TestResult};

pub fn read(input: impl Read, defaults: &InputDefaults) -> Result<Results> {
    let mut reader = Reader::new(defaults);
    if let Some(last) = lines::for_each(input, |line| reader.read_line(line))? {
        reader.is_cut = last.starts_with(b"{") && event::parse(&last).is_none();
        reader.read_line(&last);
    }
    if let Some(log) = reader.log.take()
        && let Some(results) = display::log::read(&log.into_string()?, defaults)
    {
        return Ok(results);
    }
    reader.ensure_has_results()?;
    Ok(reader.into_results(defaults))
}

/// Whose events they are. The name of the first test tells.
#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    Unknown,
    Libtest,
    Nextest,
}

/// Reads the input in every way that is still possible, since it can be read only once.
struct Reader<'a> {
    dialect: Dialect,
    stream: Stream<'a>,
    nextest: nextest::Events<'a>,
    /// All the input, unless an event has shown that it is no log.
    log: Option<LogText>,
    other_lines: OtherLines,
    is_own_output: bool,
    shows_passing_output: bool,
    /// The input ends in the middle of an event.
    is_cut: bool,
}

impl<'a> Reader<'a> {
    fn new(defaults: &'a InputDefaults<'a>) -> Reader<'a> {
        let forbids = defaults.manifest.forbids_in(&SuiteId::unnamed(0));
        Reader {
            dialect: Dialect::Unknown,
            stream: Stream::new(HarnessKind::Mixed, forbids),
            nextest: nextest::Events::new(defaults),
            log: Some(LogText::default()),
            other_lines: OtherLines::default(),
            is_own_output: false,
            shows_passing_output: false,
            is_cut: false,
        }
    }

    fn read_line(&mut self, line: &[u8]) {
        if let Some(log) = &mut self.log {
            log.push(line);
            if self.other_lines.shows_display {
                return;
            }
        }
        match event::parse(line) {
            Some((_, event)) => self.read_event(event),
            None => self.other_lines.read(line, self.stream.suites()),
        }
    }

    fn read_event(&mut self, event: Event) {
        self.log = None;
        match &event {
            Event::OwnOutput => self.is_own_output = true,
            Event::Started(name) if self.dialect == Dialect::Unknown => {
                self.dialect = match nextest::TestName::parse(name) {
                    Some(_) => Dialect::Nextest,
                    None => Dialect::Libtest,
                };
            }
            Event::Finished(test) => {
                self.shows_passing_output |= test.status == Status::Ok && !test.output.is_empty()
            }
            _ => {}
        }
        if self.dialect != Dialect::Libtest {
            self.nextest.feed(&event);
        }
        if self.dialect != Dialect::Nextest {
            self.stream.feed(event);
        }
    }

    fn ensure_has_results(&self) -> Result<()> {
        if self.is_own_output {
            bail!(
                "it is cargo xfail's own `libtest-json`, whose outcomes are flipped already; \
                 {HOW_TO_SAVE}"
            );
        }
        if self.dialect == Dialect::Nextest || !self.stream.suites().is_empty() {
            return Ok(());
        }
        if self.other_lines.build_failed {
            bail!("it shows a failed build, and no results");
        }
        bail!("it holds no test results in a known format; {HOW_TO_SAVE}")
    }

    fn into_results(self, defaults: &InputDefaults) -> Results {
        let mut results = match self.dialect {
            Dialect::Nextest => self.nextest.finish(),
            Dialect::Libtest | Dialect::Unknown => from_suites(self.stream, defaults),
        };
        if self.is_cut {
            results.add_incomplete("it ends in the middle of a line");
        }
        self.other_lines.add_errors(&mut results);
        if !defaults.manifest.forbids.is_empty() && !self.shows_passing_output {
            results.warnings.push(NO_PASSING_OUTPUT.into());
        }
        results
    }
}

/// The lines of a log, as long as they are within the limits.
#[derive(Default)]
struct LogText {
    bytes: Vec<u8>,
    lines: usize,
    is_too_large: bool,
}

impl LogText {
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
        Ok(match String::from_utf8(self.bytes) {
            Ok(text) => text,
            Err(error) => String::from_utf8_lossy(error.as_bytes()).into_owned(),
        })
    }
}

/// What the lines that are no events tell. Cargo's own are among them, if they were saved too.
#[derive(Default)]
struct OtherLines {
    build_failed: bool,
    /// Some line is `running N tests`.
    shows_display: bool,
    failed_in_text: bool,
    failed_targets: FailedTargets,
    failed_without_results: bool,
    /// The status of a process that died after its suite had given its totals.
    late_death: Option<String>,
    /// How many suites there were at the last `Running` line.
    suites_before: usize,
}

impl OtherLines {
    fn read(&mut self, whole: &[u8], suites: &[SuiteEvents]) {
        /// The start of a line tells what it is, and a test may print very long ones.
        const MAX_BYTES: usize = 200;
        let start = String::from_utf8_lossy(&whole[..whole.len().min(MAX_BYTES)]);
        let start = display::log::with_escapes(display::log::without_stamp(&start));
        let line = Line::new(&start);
        let plain = line.plain.trim_start();
        self.build_failed |= plain.starts_with(r#"{"reason":"build-finished","success":false"#);
        self.shows_display |= Line::new(plain).planned().is_some();
        if plain.starts_with("test result: FAILED") {
            self.failed_in_text |= suites.last().is_none_or(|events| events.totals_agree);
        } else if line.plain.starts_with(UNSUCCESSFUL_EXIT) {
            self.read_exit_status(&String::from_utf8_lossy(whole), suites);
        } else if Announcement::starts(&line.plain) {
            self.suites_before = suites.len();
        } else if let Some(line) = CargoLine::parse(0, plain) {
            self.follow(&line, &suites[self.suites_before..]);
        }
    }

    /// While a suite runs, the line is that of a cargo which a test has started.
    fn read_exit_status(&mut self, line: &str, suites: &[SuiteEvents]) {
        let line = display::log::with_escapes(display::log::without_stamp(line));
        if suites.last().is_some_and(|events| events.totals.is_some())
            && let Some(status) = cargo_line::status_of_death(Line::new(&line).plain.trim_end())
        {
            self.late_death = Some(status.to_owned());
        }
    }

    /// `suites` are those of the target that was announced last.
    fn follow(&mut self, line: &CargoLine, suites: &[SuiteEvents]) {
        self.failed_targets.follow(line);
        match line {
            CargoLine::BuildFailed => self.build_failed = true,
            CargoLine::TargetFailed { .. } => {
                self.failed_without_results |= suites.iter().all(has_passed)
            }
            CargoLine::Finished | CargoLine::Announced(_) | CargoLine::Count(_) => {}
        }
    }

    fn add_errors(&self, results: &mut Results) {
        if self.build_failed {
            results.add_incomplete("it shows a failed build");
        }
        if self.failed_in_text {
            results.add_incomplete("it shows a failed suite in text, among others in JSON");
        }
        if let Some(status) = &self.late_death {
            results.add_incomplete(format!(
                "a suite's process died {status} after its last test"
            ));
        }
        if self.failed_without_results {
            results.add_incomplete(
                "cargo reports a failed target whose failure is not among the events",
            );
        }
        if self.failed_targets.has_stopped_early() {
            results.add_incomplete(
                "cargo stopped at the first failing target; run it with `--no-fail-fast`",
            );
        }
    }
}

fn has_passed(events: &SuiteEvents) -> bool {
    events.totals_agree && events.totals.is_some_and(|totals| totals.failed == 0)
}

fn from_suites(stream: Stream, defaults: &InputDefaults) -> Results {
    let mut results = defaults.results(Vec::new());
    if stream.has_events_outside_suite {
        results.add_incomplete("it has events that belong to no suite, so lines are missing");
    }
    for events in stream.finish() {
        add_suite(events, defaults, &mut results);
    }
    results
}

fn add_suite(events: SuiteEvents, defaults: &InputDefaults, results: &mut Results) {
    let mut suite = defaults.suite(SuiteId::unnamed(results.suites.len() + 1));
    let counted = Totals::of(&events.results);
    let seen = events.results.len();
    let planned = events.planned.unwrap_or(seen);
    match events.totals {
        Some(totals) if totals == counted && seen == planned => {}
        Some(totals) => suite.errors.push(format!(
            "its totals ({totals} of {planned}) disagree with its results ({counted})"
        )),
        None => results.add_incomplete(format!(
            "{} stops after {seen} of {planned} results: its process died, or the input is \
             truncated",
            suite.id
        )),
    }
    let running = events.running().into_iter();
    let lost: Vec<_> = running
        .map(|name| TestResult::new(name, Outcome::Lost))
        .collect();
    suite.filtered_out = events.filtered_out;
    suite.tests = events.results;
    suite.tests.extend(lost);
    results.suites.push(suite);
}
