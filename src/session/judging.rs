//! What the judge needs from the machine: the date, and a way to run a `match.command`.

use std::sync::LazyLock;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;

use crate::judge::{Judge, Runxfail};
use crate::manifest::Manifest;
use crate::run::command_matcher::CommandRunner;

pub fn judge(manifest: &Manifest) -> Judge<'_> {
    judge_under(manifest, Runxfail::Off)
}

pub fn judge_under<'m>(manifest: &'m Manifest, runxfail: Runxfail<'m>) -> Judge<'m> {
    static COMMANDS: LazyLock<CommandRunner> = LazyLock::new(CommandRunner::default);
    Judge::new(manifest, runxfail, today(), &*COMMANDS)
}

/// In UTC, so that a deadline falls at the same moment for everyone.
pub fn today() -> Date {
    Offset::UTC.to_datetime(Timestamp::now()).date()
}
