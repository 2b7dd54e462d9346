//! Reading libtest's JSON and its display, nextest's formats and saved reports into results.

mod defaults;
pub mod display;
pub mod event;
pub mod junit;
mod junit_case;
mod libtest;
pub mod lines;
pub mod listing;
mod nextest;
mod plain_output;
pub mod program;
mod saved;
pub mod stream;

use std::io::Read;

use anyhow::{Result, bail, ensure};
use memchr::memmem;

use crate::outcome::Results;
use crate::{encoding, limits};

pub use defaults::{InputDefaults, Target};

/// The name of our own JUnit reports, and of the suite that holds their problems.
pub const OWN_REPORT_NAME: &str = "cargo-xfail";

/// The advice that follows each complaint about unusable input.
pub const HOW_TO_SAVE: &str = "save results with `cargo xfail --output json=FILE`, or give it \
    the log of `cargo test --no-fail-fast 2>&1`";

/// Tells the formats apart by their content.
pub fn read(input: impl Read, defaults: &InputDefaults) -> Result<Results> {
    /// How much of the input is looked at to tell its format.
    const START_BYTES: usize = 4096;
    let mut input = encoding::as_utf8(input)?;
    let mut start = Vec::new();
    input
        .by_ref()
        .take(START_BYTES as u64)
        .read_to_end(&mut start)?;
    let head = start.trim_ascii_start();
    if head.is_empty() && start.len() < START_BYTES {
        bail!("it is empty; {HOW_TO_SAVE}");
    }
    if head.starts_with(b"<?xml") || head.starts_with(b"<testsuite") {
        junit::read(&read_whole(head.chain(input), "<testcase")?, defaults)
    } else if crate::saved::looks_like_report(head) {
        saved::read(&read_whole(head.chain(input), "\"verdict\"")?, defaults)
    } else {
        libtest::read(start.chain(input), defaults)
    }
}

/// A report, if memory can hold it. `test_mark` occurs once for each of its tests.
fn read_whole(input: impl Read, test_mark: &str) -> Result<Vec<u8>> {
    let mut document = Vec::new();
    input
        .take(limits::DOCUMENT as u64 + 1)
        .read_to_end(&mut document)?;
    ensure!(
        document.len() <= limits::DOCUMENT
            && memmem::find_iter(&document, test_mark).count() <= limits::DOCUMENT_TESTS,
        "it is larger than the limit of {} and {} tests for a report; save one for each package \
         or partition",
        limits::describe(limits::DOCUMENT),
        limits::DOCUMENT_TESTS
    );
    if str::from_utf8(&document).is_err()
        && let Err(error) = encoding::decode(&document)
    {
        bail!("line {}: {}; save it as UTF-8", error.line, error.cause);
    }
    Ok(document)
}
