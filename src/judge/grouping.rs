//! Sorting the unexpected results into groups, by their likely cause.

use std::borrow::Cow;
use std::sync::LazyLock;

use foldhash::HashMap;
use memchr::memmem::Finder;

use super::{Group, JudgedRun, JudgedTest};
use crate::manifest::Issue;
use crate::outcome::name::DocName;
use crate::outcome::{Failure, FailureKind, Verdict};
use crate::text;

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

/// The tests that panicked at one place.
enum TestsAtPlace<'a> {
    /// The test of this name, perhaps in several of the merged runs.
    One(&'a str),
    Several,
}

impl<'a> JudgedRun<'a> {
    /// The unexpected results, by their likely cause.
    pub fn groups(&self) -> &[Group<'a>] {
        self.groups.get_or_init(|| find(self))
    }
}

/// Small groups come first, since the one odd failure is what a reader would miss.
fn find<'a>(judged: &JudgedRun<'a>) -> Vec<Group<'a>> {
    let unexpected = judged.notable_tests().filter(JudgedTest::is_unexpected);
    let tests: Vec<_> = unexpected.map(|test| (test, Place::of(&test))).collect();
    let by_place = by_place(&tests);
    let mut groups: Vec<Group> = Vec::new();
    let mut positions = HashMap::default();
    for (test, place) in tests {
        let shared = place.filter(|place| matches!(by_place[place], TestsAtPlace::Several));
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

fn by_place<'a>(
    tests: &[(JudgedTest<'a>, Option<Place<'a>>)],
) -> HashMap<Place<'a>, TestsAtPlace<'a>> {
    let mut by_place = HashMap::default();
    for (test, place) in tests {
        let Some(place) = place else { continue };
        let known = by_place
            .entry(*place)
            .or_insert(TestsAtPlace::One(test.name()));
        if matches!(known, TestsAtPlace::One(name) if *name != test.name()) {
            *known = TestsAtPlace::Several;
        }
    }
    by_place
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
    /// A doctest has no place, since its panic has the line of the program that rustdoc made of it.
    fn of(test: &JudgedTest<'a>) -> Option<Place<'a>> {
        let failure = test.failure()?;
        if DocName::parse(test.name()).is_some() {
            return None;
        }
        let (file, line) = failure.file.as_deref().zip(failure.line)?;
        Some(Place {
            file,
            line,
            column: column(failure, file),
        })
    }
}

/// The column of the first panic in the output, if that panic is in `file`.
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
