//! `CARGO_XFAIL_LOG=debug`: each command that is started, and the entry behind each verdict.

use std::io::{self, Write};
use std::sync::LazyLock;
use std::time::Instant;

use anyhow::Result;
use log::{Level, LevelFilter, Log, Metadata, Record};

use crate::exit::usage_error;
use crate::judge::{self, JudgedRun, SelectorMatch};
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
    for (index, suite) in judged.results.suites.iter().enumerate().filter(|_| is_on()) {
        let (judge, ordinals) = (judged.judge.suite(suite), judge::ordinals(suite));
        let describe = |SelectorMatch { id, .. }: &SelectorMatch| {
            let entry = judged.judge.entry(*id);
            let written = &entry.selectors[id.selector()].written;
            let place = judged.manifest().place(entry, id.selector());
            format!(
                "{place} (`{written}`{})",
                if entry.exception { " = false" } else { "" }
            )
        };
        for (position, test) in judged.tests_of(index).enumerate() {
            let mut matches = judge.matches(test.name(), ordinals.get(&position).copied());
            matches.sort_by_key(|matched| Some(matched.id) != test.id);
            let cause = match &matches.iter().map(describe).collect::<Vec<_>>()[..] {
                [] => "no entry applies".to_owned(),
                [only] => format!("by the entry at {only}"),
                [first, others @ ..] => {
                    format!(
                        "by the entry at {first}, rather than {}",
                        others.join(" or ")
                    )
                }
            };
            log::debug!(
                "{} in {} is {}: {cause}",
                test.name(),
                suite.id,
                test.verdict.as_str()
            );
        }
    }
}
