//! One line of libtest's JSON, with whatever noise shares the line.

use std::borrow::Cow;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::outcome::Spellings;

/// A test's result, as the harness reports it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Ok,
    Failed,
    Ignored,
}

/// The counts that close a suite.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Totals {
    pub passed: usize,
    pub failed: usize,
    pub ignored: usize,
}

impl Totals {
    pub fn sum(self) -> usize {
        self.passed
            .saturating_add(self.failed)
            .saturating_add(self.ignored)
    }
}

/// The event that gives a test's result.
#[derive(Debug, PartialEq)]
pub struct Finished<'a> {
    pub name: Cow<'a, str>,
    pub status: Status,
    pub output: Cow<'a, str>,
    /// A `should_panic` complaint, or the reason for ignoring the test.
    pub message: Option<Cow<'a, str>>,
    /// The harness itself ended the test for taking too long.
    pub timed_out: bool,
    pub seconds: Option<f32>,
}

/// What nextest's `libtest-json-plus` says of a suite.
#[derive(Debug, PartialEq, Deserialize)]
pub struct NextestBinary {
    #[serde(rename = "crate")]
    pub package: String,
    pub test_binary: String,
    pub kind: String,
}

/// One event of libtest's JSON, or of a harness that imitates it.
#[derive(Debug, PartialEq)]
pub enum Event<'a> {
    SuiteStarted {
        /// ui_test does not say.
        tests: Option<usize>,
        binary: Option<Box<NextestBinary>>,
    },
    SuiteEnded {
        totals: Totals,
        filtered_out: usize,
    },
    Started(Cow<'a, str>),
    Finished(Finished<'a>),
    /// An event of our own `libtest-json`, whose outcomes are already flipped.
    OwnOutput,
    /// A notice, or an event of a later toolchain.
    Other,
}

impl Event<'_> {
    /// The event with our name for its test, which may lack the kind that the harness puts first.
    /// A name that only looks as if it had a kind stays whole.
    pub fn with_names(mut self, spellings: &Spellings) -> Self {
        if let Event::Started(name) | Event::Finished(Finished { name, .. }) = &mut self
            && spellings.name(name).len() < name.len()
        {
            *name = spellings.name(name).to_owned().into();
        }
        self
    }
}

/// serde borrows a `Cow` inside an `Option` only through such a wrapper.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// The fields of every kind of event.
#[derive(Deserialize)]
struct RawEvent<'a> {
    #[serde(borrow)]
    r#type: Text<'a>,
    event: Option<Text<'a>>,
    name: Option<Text<'a>>,
    stdout: Option<Text<'a>>,
    message: Option<Text<'a>>,
    reason: Option<Text<'a>>,
    exec_time: Option<Seconds>,
    test_count: Option<usize>,
    passed: Option<usize>,
    failed: Option<usize>,
    ignored: Option<usize>,
    measured: Option<usize>,
    filtered_out: Option<u64>,
    nextest: Option<Box<NextestBinary>>,
    xfail: Option<IgnoredAny>,
}

/// A number, or in old toolchains a string such as `0.5s`.
#[derive(Deserialize)]
#[serde(from = "serde_json::Value")]
struct Seconds(Option<f32>);

impl From<serde_json::Value> for Seconds {
    fn from(value: serde_json::Value) -> Seconds {
        let number = match value.as_str() {
            Some(text) => text.trim_end_matches('s').parse().ok(),
            None => value.as_f64(),
        };
        Seconds(number.and_then(seconds))
    }
}

/// The bytes before the line's event, and the event.
pub fn parse(line: &[u8]) -> Option<(&[u8], Event<'_>)> {
    if line.starts_with(b"{")
        && let Some(event) = parse_start_or_pass(line).or_else(|| parse_json(line))
    {
        return Some((&line[..0], event));
    }
    parse_after_noise(line)
}

/// A test may have printed something without ending its line, so the event is sought from the end.
fn parse_after_noise(line: &[u8]) -> Option<(&[u8], Event<'_>)> {
    /// Bounds the work on a line that is full of look-alikes.
    const MAX_TRIES: usize = 4;
    for key in memchr::memmem::rfind_iter(line, b"\"type\":").take(MAX_TRIES) {
        if let Some(noise) = line[..key].trim_ascii_end().strip_suffix(b"{")
            && let Some(event) = parse_json(&line[noise.len()..])
        {
            return Some((noise, event));
        }
    }
    None
}

/// The event with which the bytes start. Anything may follow it.
fn parse_json(bytes: &[u8]) -> Option<Event<'_>> {
    let mut values = serde_json::Deserializer::from_slice(bytes).into_iter::<RawEvent>();
    values.next()?.ok()?.into_event()
}

/// Nearly every line is a start or a pass, in libtest's own spelling, and needs no JSON parser.
fn parse_start_or_pass(line: &[u8]) -> Option<Event<'_>> {
    let rest = line
        .trim_ascii_end()
        .strip_prefix(br#"{ "type": "test", "#)?
        .strip_suffix(b" }")?;
    if let Some(rest) = rest.strip_prefix(br#""event": "started", "name": ""#) {
        let (name, rest) = split_name(rest)?;
        return (rest == b"\"").then_some(Event::Started(name.into()));
    }
    let (name, rest) = split_name(rest.strip_prefix(br#""name": ""#)?)?;
    let seconds = match rest.strip_prefix(br#"", "event": "ok""#)? {
        b"" => None,
        rest => Some(parse_exec_time(rest)?),
    };
    Some(Event::Finished(Finished {
        name: name.into(),
        status: Status::Ok,
        output: "".into(),
        message: None,
        timed_out: false,
        seconds,
    }))
}

/// Splits before the closing quote, or before an escape, which is left to the JSON parser.
fn split_name(bytes: &[u8]) -> Option<(&str, &[u8])> {
    let (name, rest) = bytes.split_at(memchr::memchr2(b'"', b'\\', bytes)?);
    Some((str::from_utf8(name).ok()?, rest))
}

fn parse_exec_time(field: &[u8]) -> Option<f32> {
    let number = field.strip_prefix(br#", "exec_time": "#)?;
    seconds(str::from_utf8(number).ok()?.parse().ok()?)
}

fn seconds(number: f64) -> Option<f32> {
    Some(number as f32).filter(|seconds| seconds.is_finite() && *seconds >= 0.0)
}

impl<'a> RawEvent<'a> {
    fn into_event(self) -> Option<Event<'a>> {
        let event = self.event.as_ref().map_or("", |event| &event.0);
        match (&*self.r#type.0, event) {
            ("suite" | "test", _) if self.xfail.is_some() => Some(Event::OwnOutput),
            ("suite", "started") => Some(Event::SuiteStarted {
                tests: self.test_count,
                binary: self.nextest,
            }),
            ("suite", "ok" | "failed") => self.suite_ended(),
            ("test", "started") => Some(Event::Started(self.name?.0)),
            ("test", "ok") | ("bench", _) => self.into_finished(Status::Ok),
            ("test", "failed") => self.into_finished(Status::Failed),
            ("test", "ignored") => self.into_finished(Status::Ignored),
            ("suite" | "test" | "report", _) => Some(Event::Other),
            _ => None,
        }
    }

    fn suite_ended(&self) -> Option<Event<'a>> {
        let totals = Totals {
            passed: self.passed?.saturating_add(self.measured.unwrap_or(0)),
            failed: self.failed?,
            ignored: self.ignored.unwrap_or(0),
        };
        // Where tests are ignored, nextest's count goes below zero and wraps around.
        let filtered_out = u32::try_from(self.filtered_out.unwrap_or(0)).unwrap_or(0);
        Some(Event::SuiteEnded {
            totals,
            filtered_out: filtered_out as usize,
        })
    }

    fn into_finished(self, status: Status) -> Option<Event<'a>> {
        Some(Event::Finished(Finished {
            name: self.name?.0,
            status,
            output: self.stdout.map_or(Cow::Borrowed(""), |text| text.0),
            message: self.message.map(|text| text.0),
            timed_out: self
                .reason
                .is_some_and(|reason| reason.0 == "time limit exceeded"),
            seconds: self.exec_time.and_then(|seconds| seconds.0),
        }))
    }
}
