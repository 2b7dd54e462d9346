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
pub struct Binary {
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
        binary: Option<Box<Binary>>,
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
    /// With our name for its test. A name that only looks as if it had a kind comes whole.
    pub fn with_names(mut self, spellings: &Spellings) -> Self {
        if let Event::Started(name) | Event::Finished(Finished { name, .. }) = &mut self
            && spellings.name(name).len() < name.len()
        {
            *name = spellings.name(name).to_owned().into();
        }
        self
    }
}

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

#[derive(Deserialize)]
struct Raw<'a> {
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
    nextest: Option<Box<Binary>>,
    xfail: Option<IgnoredAny>,
}

/// A number, or in old toolchains a string such as `0.5s`.
#[derive(Deserialize)]
#[serde(from = "serde_json::Value")]
struct Seconds(Option<f32>);

impl From<serde_json::Value> for Seconds {
    fn from(value: serde_json::Value) -> Seconds {
        let text = || value.as_str()?.trim_end_matches('s').parse().ok();
        Seconds(value.as_f64().or_else(text).and_then(seconds))
    }
}

/// The line's event, and the bytes before it.
pub fn parse(line: &[u8]) -> Option<(&[u8], Event<'_>)> {
    /// Bounds the work on a line that is full of look-alikes.
    const MAX_TRIES: usize = 4;
    let at = |start: usize| {
        let raw = serde_json::Deserializer::from_slice(&line[start..])
            .into_iter::<Raw>()
            .next()?
            .ok()?;
        Some((&line[..start], raw.event()?))
    };
    let quick = || parse_start_or_pass(line).map(|event| (&line[..0], event));
    let whole = line
        .starts_with(b"{")
        .then(|| quick().or_else(|| at(0)))
        .flatten();
    whole.or_else(|| {
        let starts = memchr::memmem::rfind_iter(line, b"\"type\":").take(MAX_TRIES);
        let brace = |key: usize| {
            line[..key]
                .trim_ascii_end()
                .strip_suffix(b"{")
                .map(<[u8]>::len)
        };
        starts.filter_map(brace).find_map(at)
    })
}

/// Nearly every line is a start or a pass, in libtest's own spelling, and needs no JSON parser.
fn parse_start_or_pass(line: &[u8]) -> Option<Event<'_>> {
    fn name(rest: &[u8]) -> Option<(Cow<'_, str>, &[u8])> {
        let (name, rest) = rest.split_at(memchr::memchr2(b'"', b'\\', rest)?);
        Some((str::from_utf8(name).ok()?.into(), rest))
    }
    let rest = line
        .trim_ascii_end()
        .strip_prefix(br#"{ "type": "test", "#)?
        .strip_suffix(b" }")?;
    if let Some(rest) = rest.strip_prefix(br#""event": "started", "name": ""#) {
        return name(rest)
            .filter(|(_, rest)| *rest == b"\"")
            .map(|(name, _)| Event::Started(name));
    }
    let (name, rest) = name(rest.strip_prefix(br#""name": ""#)?)?;
    let seconds = match rest.strip_prefix(br#"", "event": "ok""#)? {
        b"" => None,
        rest => Some(seconds(
            str::from_utf8(rest.strip_prefix(br#", "exec_time": "#)?)
                .ok()?
                .parse()
                .ok()?,
        )?),
    };
    let (status, output) = (Status::Ok, "".into());
    Some(Event::Finished(Finished {
        name,
        status,
        output,
        message: None,
        timed_out: false,
        seconds,
    }))
}

fn seconds(number: f64) -> Option<f32> {
    Some(number as f32).filter(|seconds| seconds.is_finite() && *seconds >= 0.0)
}

impl<'a> Raw<'a> {
    fn event(self) -> Option<Event<'a>> {
        let status = match (
            &*self.r#type.0,
            self.event.as_ref().map_or("", |event| &event.0),
        ) {
            ("suite" | "test", _) if self.xfail.is_some() => return Some(Event::OwnOutput),
            ("suite", "started") => {
                return Some(Event::SuiteStarted {
                    tests: self.test_count,
                    binary: self.nextest,
                });
            }
            ("suite", "ok" | "failed") => {
                let passed = self.passed?.saturating_add(self.measured.unwrap_or(0));
                let totals = Totals {
                    passed,
                    failed: self.failed?,
                    ignored: self.ignored.unwrap_or(0),
                };
                // nextest writes a number below zero where tests are ignored.
                let filtered_out = self
                    .filtered_out
                    .and_then(|count| u32::try_from(count).ok());
                let filtered_out = filtered_out.unwrap_or(0) as usize;
                return Some(Event::SuiteEnded {
                    totals,
                    filtered_out,
                });
            }
            ("test", "started") => return Some(Event::Started(self.name?.0)),
            ("test", "ok") | ("bench", _) => Status::Ok,
            ("test", "failed") => Status::Failed,
            ("test", "ignored") => Status::Ignored,
            ("suite" | "test" | "report", _) => return Some(Event::Other),
            _ => return None,
        };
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
