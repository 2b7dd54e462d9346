//! Cargo's `Running` or `Doc-tests` line before a suite.

use std::sync::LazyLock;

use regex::Regex;

use super::suite::DisplayedSuite;
use crate::input::defaults::Target;
use crate::outcome::name::{self, DocName};
use crate::text;

const RUNNING: &str = "     Running ";
const DOC_TESTS: &str = "   Doc-tests ";

/// The two sorts of suite that cargo's lines tell apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum SuiteKind {
    Executable,
    Doctests,
}

impl SuiteKind {
    /// Whether the suite may be of this kind. The name of a test tells, if the suite shows one.
    pub fn fits(self, suite: &DisplayedSuite) -> bool {
        let is_doc = self == SuiteKind::Doctests;
        let first = suite.results.first();
        first.is_none_or(|test| DocName::parse(&test.name).is_some() == is_doc)
    }
}

/// What an announcement says of its target. Several packages may have a target that fits.
#[derive(PartialEq, Eq, Hash)]
pub struct AnnouncedTarget {
    pub kind: SuiteKind,
    crate_name: String,
    /// Relative to the package. Empty where cargo does not say it.
    source: String,
}

impl AnnouncedTarget {
    fn new(kind: SuiteKind, crate_name: &str, source: &str) -> AnnouncedTarget {
        AnnouncedTarget {
            kind,
            crate_name: crate_name.replace('-', "_"),
            source: name::with_slashes(source),
        }
    }

    fn parse(plain: &str) -> Option<AnnouncedTarget> {
        if let Some(name) = plain.strip_prefix(DOC_TESTS) {
            return Some(AnnouncedTarget::new(SuiteKind::Doctests, name, ""));
        }
        let rest = name::with_slashes(plain.strip_prefix(RUNNING)?);
        match rest.strip_prefix('`') {
            Some(command) => AnnouncedTarget::of_executable(executable_in(command)?, ""),
            None => {
                let rest = rest.strip_suffix(')')?;
                let (source, executable) = rest.split_at(end_of_source(rest)?);
                AnnouncedTarget::of_executable(executable, source)
            }
        }
    }

    fn of_executable(path: &str, source: &str) -> Option<AnnouncedTarget> {
        let file = path.rsplit('/').next()?;
        let name = file.rsplit_once('-').map_or(file, |(name, _hash)| name);
        let source = source.strip_prefix("unittests ").unwrap_or(source);
        Some(AnnouncedTarget::new(SuiteKind::Executable, name, source))
    }

    pub fn could_be(&self, target: &Target) -> bool {
        target.id.is_doc() == (self.kind == SuiteKind::Doctests)
            && target.crate_name == self.crate_name
            && (self.source.is_empty() || self.source == target.source)
    }
}

/// Where the source ends in `SOURCE (EXECUTABLE`. Both paths may hold brackets of their own.
fn end_of_source(text: &str) -> Option<usize> {
    match text.find(".rs (") {
        Some(extension) => Some(extension + ".rs".len()),
        None => text.find(" ("),
    }
}

/// With `-v`, cargo shows the compilers and the build scripts in the same way as the tests.
fn executable_in(command: &str) -> Option<&str> {
    static EXECUTABLE: LazyLock<Regex> =
        LazyLock::new(|| text::regex(r#"/([\w-]+-[0-9a-f]{16})(?:\.\w+)?(?:['"` ]|$)"#));
    let file = EXECUTABLE.captures(command)?.get(1)?.as_str();
    let is_of_the_build = command.contains(" --crate-name ") || file.starts_with("build_script");
    (!is_of_the_build).then_some(file)
}

/// Cargo's line before a suite, and what its later lines add.
pub struct Announcement {
    /// The line's number, counted from 0.
    pub line: usize,
    pub text: String,
    pub target: AnnouncedTarget,
    /// A number that the suites of one run of cargo share.
    pub cargo_run: usize,
    pub has_failed: bool,
    /// Cargo names the package only of a target that failed.
    pub package: Option<String>,
}

impl Announcement {
    pub fn parse(line: usize, plain: &str) -> Option<Announcement> {
        Some(Announcement {
            target: AnnouncedTarget::parse(plain)?,
            line,
            text: plain.trim().to_owned(),
            cargo_run: 0,
            has_failed: false,
            package: None,
        })
    }

    /// Whether the line starts as an announcement does, whatever follows.
    pub fn starts(plain: &str) -> bool {
        plain.starts_with(RUNNING) || plain.starts_with(DOC_TESTS)
    }

    /// Whether the line is only the start of an announcement.
    pub fn is_cut(plain: &str) -> bool {
        let is_cut_in_first_word = RUNNING.starts_with(plain) || DOC_TESTS.starts_with(plain);
        let is_whole_command = plain.ends_with('`') && plain.matches('`').count() > 1;
        (is_cut_in_first_word || Announcement::starts(plain))
            && AnnouncedTarget::parse(plain).is_none()
            && !is_whole_command
    }

    /// Whether the target may be of this package, for all that cargo says.
    pub fn may_be_in(&self, package: &str) -> bool {
        self.package.as_deref().is_none_or(|named| named == package)
    }
}
