//! `CARGO_XFAIL_LOG=debug`: each command that is started, and the entry behind each verdict.

use std::io::{self, Write};
use std::sync::LazyLock;
use std::time::Instant;

use anyhow::Result;
use log::{Level, LevelFilter, Log, Metadata, Record};

use crate::exit::usage_error;
use crate::judge::{self, JudgedRun, SelectorMatch};
use crate::manifest::SelectorId;
use crate::report::workflow_commands::Syntax;
use crate::text;

const VARIABLE: &str = "CARGO_XFAIL_LOG";

static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);

struct Stderr;

impl Log for Stderr {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with(env!("CARGO_CRATE_NAME"))
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            let (seconds, message) = (STARTED.elapsed().as_secs_f32(), record.args().to_string());
            let line = format!("debug {seconds:.3}s: {}\n", text::escape_line(&message));
            // There is nowhere left to report a failure.
            let _ = io::stderr().write_all(Syntax::Plain.escape(&line).as_bytes());
        }
    }

    fn flush(&self) {}
}

/// Turns the log on if the variable asks for it.
pub fn start() -> Result<()> {
    let Some(value) = std::env::var_os(VARIABLE).filter(|value| !value.is_empty()) else {
        return Ok(());
    };
    let level = value
        .to_str()
        .and_then(|value| value.parse::<LevelFilter>().ok());
    let level = level.ok_or_else(|| {
        usage_error(format!(
            "`{VARIABLE}` names no level; set it to `debug`, or unset it"
        ))
    })?;
    LazyLock::force(&STARTED);
    if log::set_logger(&Stderr).is_ok() {
        log::set_max_level(level);
    }
    Ok(())
}

pub fn is_on() -> bool {
    log::log_enabled!(Level::Debug)
}

/// Logs each test's verdict, with the entry that gave it and the others that name the test.
pub fn verdicts(judged: &JudgedRun) {
    if !is_on() {
        return;
    }
    for (index, suite) in judged.results.suites.iter().enumerate() {
        let judge = judged.judge.suite(suite);
        let ordinals = judge::ordinals(suite);
        for (position, test) in judged.tests_of(index).enumerate() {
            let mut matches = judge.matches(test.name(), ordinals.get(&position).copied());
            matches.sort_by_key(|matched| Some(matched.id) != test.id);
            let (name, verdict) = (test.name(), test.verdict.as_str());
            log::debug!(
                "{name} in {} is {verdict}: {}",
                suite.id,
                cause(judged, &matches)
            );
        }
    }
}

/// The first of the matches is the one that decided.
fn cause(judged: &JudgedRun, matches: &[SelectorMatch]) -> String {
    let entries: Vec<_> = matches
        .iter()
        .map(|matched| describe(judged, matched.id))
        .collect();
    match &entries[..] {
        [] => "no entry applies".to_owned(),
        [only] => format!("by the entry at {only}"),
        [first, others @ ..] => {
            format!(
                "by the entry at {first}, rather than {}",
                others.join(" or ")
            )
        }
    }
}

fn describe(judged: &JudgedRun, id: SelectorId) -> String {
    let entry = judged.judge.entry(id);
    let place = judged.manifest().place(entry, id.selector());
    let value = if entry.exception { " = false" } else { "" };
    format!("{place} (`{}`{value})", judged.written(id))
}
