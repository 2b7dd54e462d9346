//! Results that probably have one cause. A group only shapes what people read, and never a verdict.

use std::borrow::Cow;
use std::sync::LazyLock;

use foldhash::HashMap;
use memchr::memmem::Finder;

use super::{JudgedRun, JudgedTest};
use crate::manifest::Issue;
use crate::outcome::name::DocName;
use crate::outcome::{Failure, FailureKind, Verdict};
use crate::text;

/// At least one test, in the order of the reports.
pub struct Group<'a> {
    pub tests: Vec<JudgedTest<'a>>,
}

#[derive(PartialEq, Eq, Hash)]
struct Key<'a> {
    verdict: Verdict,
    cause: Cause<'a>,
    /// These two decide what a report advises, which must hold for the whole group.
    is_renamed: bool,
    varies: bool,
}

#[derive(PartialEq, Eq, Hash)]
enum Cause<'a> {
    /// The id of a bug, or a label.
    Bug(&'a str),
    Issue(&'a Issue),
    Place(Place<'a>),
    /// The first line of the message, without what varies within one bug.
    Wording(FailureKind, Cow<'a, str>),
    NoFailure,
}

/// Where a test panicked.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place<'a> {
    file: &'a str,
    line: u32,
    column: Option<&'a str>,
}

/// Who panicked at a place.
enum Visitors<'a> {
    /// Perhaps in several of the merged runs.
    One(&'a str),
    Several,
}

impl<'a> Group<'a> {
    pub fn first(&self) -> &JudgedTest<'a> {
        &self.tests[0]
    }

    pub fn others(&self) -> &[JudgedTest<'a>] {
        &self.tests[1..]
    }

    pub fn of_one(test: JudgedTest<'a>) -> Group<'a> {
        Group { tests: vec![test] }
    }
}

/// The unexpected results. Small groups come first, since the one odd failure is what a reader would
/// miss.
pub(super) fn find<'a>(judged: &JudgedRun<'a>) -> Vec<Group<'a>> {
    let unexpected = judged.notable_tests().filter(JudgedTest::is_unexpected);
    let tests: Vec<_> = unexpected.map(|test| (test, Place::of(&test))).collect();
    let visitors = visitors(&tests);
    let mut groups: Vec<Group> = Vec::new();
    let mut positions = HashMap::default();
    for (test, place) in tests {
        let shared = place.filter(|place| matches!(visitors[place], Visitors::Several));
        let key = Key {
            verdict: test.verdict,
            cause: Cause::of(&test, shared),
            is_renamed: judged.renames().old_name_of(&test).is_some(),
            varies: test.result.tally().varies(),
        };
        let position = *positions.entry(key).or_insert(groups.len());
        match groups.get_mut(position) {
            Some(group) => group.tests.push(test),
            None => groups.push(Group::of_one(test)),
        }
    }
    groups.sort_by_key(|group| group.tests.len());
    groups
}

fn visitors<'a>(tests: &[(JudgedTest<'a>, Option<Place<'a>>)]) -> HashMap<Place<'a>, Visitors<'a>> {
    let mut visitors = HashMap::default();
    for (test, place) in tests {
        let Some(place) = place else { continue };
        let known = visitors.entry(*place).or_insert(Visitors::One(test.name()));
        if matches!(known, Visitors::One(name) if *name != test.name()) {
            *known = Visitors::Several;
        }
    }
    visitors
}

impl<'a> Cause<'a> {
    fn of(test: &JudgedTest<'a>, shared_place: Option<Place<'a>>) -> Cause<'a> {
        if let Some(entry) = test.entry {
            if let Some(name) = entry.bug_id().or(entry.bug_name()) {
                return Cause::Bug(name);
            } else if let Some(issue) = &entry.about.issue {
                return Cause::Issue(issue);
            }
        }
        match (shared_place, test.failure()) {
            (Some(place), _) => Cause::Place(place),
            (None, Some(failure)) => Cause::Wording(failure.kind, wording(test, &failure.message)),
            (None, None) => Cause::NoFailure,
        }
    }
}

impl<'a> Place<'a> {
    /// A doctest's panic has the line of the program that rustdoc made of it, so it has none.
    fn of(test: &JudgedTest<'a>) -> Option<Place<'a>> {
        let failure = test
            .failure()
            .filter(|_| DocName::parse(test.name()).is_none())?;
        let (file, line) = failure.file.as_deref().zip(failure.line)?;
        Some(Place {
            file,
            line,
            column: column(failure, file),
        })
    }
}

/// That of the first panic, if this is in the file.
fn column<'a>(failure: &'a Failure, file: &str) -> Option<&'a str> {
    static MARKER: LazyLock<Finder> = LazyLock::new(|| Finder::new(" panicked at "));
    let header = &failure.output[MARKER.find(failure.output.as_bytes())? + MARKER.needle().len()..];
    header.strip_prefix(file)?.split([':', '\n']).nth(2)
}

/// A case's text starts with its name, and says last what went wrong.
fn wording<'a>(test: &JudgedTest, message: &'a str) -> Cow<'a, str> {
    let Some(case) = test.case_name() else {
        return text::wording(message);
    };
    let last = message.lines().last().unwrap_or_default().replace(case, "");
    text::wording(&last).into_owned().into()
}
