//! What the judge needs from the machine: the date, and a way to run a `match.command`.

use std::sync::LazyLock;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;

use crate::judge::Judge;
use crate::manifest::Manifest;
use crate::run::command_matcher::CommandRunner;

/// `runxfail` is the value of that flag.
pub fn judge<'m>(manifest: &'m Manifest, runxfail: Option<&'m str>) -> Judge<'m> {
    static COMMANDS: LazyLock<CommandRunner> = LazyLock::new(CommandRunner::default);
    Judge::new(manifest, runxfail, today(), &*COMMANDS)
}

/// In UTC, so that a deadline falls at the same moment for everyone.
pub fn today() -> Date {
    Offset::UTC.to_datetime(Timestamp::now()).date()
}
