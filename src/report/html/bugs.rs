//! The known bugs, as a run found them or as the manifest lists them.

use std::collections::BTreeSet;
use std::io;

use askama::Template;

use super::item::{Badge, Filters, Item, ItemField, Part, Section, TestLine};
use super::room::{self, Room};
use super::table::Link;
use crate::judge::{JudgedRun, JudgedTest};
use crate::manifest::bugs::{self, Bug, Size};
use crate::manifest::{Entry, Manifest, PinValue};
use crate::report::findings::{self, BugFindings, EntryFindings};
use crate::report::summary::{self, SuiteTitles};
use crate::text;

#[derive(Template)]
#[template(path = "list.html")]
struct ListPage {
    totals: String,
    filters: Filters,
    bugs: Section,
}

/// The page of `cargo xfail list`.
pub fn list(manifest: &Manifest) -> io::Result<String> {
    let bugs = bugs::by_row(manifest);
    let totals = match bugs.len() {
        0 => "No bugs are tracked.".to_owned(),
        count => format!(
            "{}, with {}",
            text::pluralize(count, "bug", "bugs"),
            describe(Size::of(&manifest.entries))
        ),
    };
    room::fit(|room| {
        let items = bugs.iter().map(|bug| of_listed(manifest, bug, room));
        let bugs = Section::new("Bugs", "bug", items, bugs.len(), room);
        ListPage {
            totals: totals.clone(),
            filters: Filters::default(),
            bugs,
        }
    })
}

/// Such as `3 tests and 1 pattern`.
pub fn describe(size: Size) -> String {
    let tests = text::pluralize(size.tests, "test", "tests");
    let patterns = text::pluralize(size.patterns, "pattern", "patterns");
    match size {
        Size { patterns: 0, .. } => tests,
        Size { tests: 0, .. } => patterns,
        _ => format!("{tests} and {patterns}"),
    }
}

fn of_listed(manifest: &Manifest, bug: &Bug, room: Room) -> Item {
    let entries = bug.entries.iter().map(|(_, entry)| *entry);
    let parts = entries.clone().map(|entry| {
        let lines = entry.selectors.iter().map(|selector| TestLine {
            verdict: None,
            name: room.line(&selector.written),
            note: String::new(),
        });
        (entry, lines)
    });
    let mut facts = vec![Link::plain(describe(bug.size()))];
    facts.extend(self::facts(manifest, entries, room));
    Item {
        facts,
        ..item(&bug.title(), bug.first(), parts_of(parts, room), room)
    }
}

/// Those with a red result come first.
pub fn of_run(judged: &JudgedRun, room: Room) -> Section {
    let mut bugs = findings::by_bug(judged, findings::Unnamed::Show);
    bugs.sort_by_key(|bug| !bug.is_red);
    let titles = SuiteTitles::new(judged.results);
    let items = bugs
        .iter()
        .map(|bug| of_findings(judged, bug, &titles, room));
    Section::new("Known bugs", "bug", items, bugs.len(), room)
}

fn of_findings(judged: &JudgedRun, bug: &BugFindings, titles: &SuiteTitles, room: Room) -> Item {
    let parts = bug.entries.iter().map(|EntryFindings { entry, tests }| {
        let lines = tests
            .iter()
            .map(|test| test_line(judged, test, titles, room));
        (*entry, lines)
    });
    let first = bug.entries[0].entry;
    Item {
        badges: badges(bug),
        facts: facts(
            judged.manifest(),
            bug.entries.iter().map(|found| found.entry),
            room,
        ),
        ..item(&bug.title(), first, parts_of(parts, room), room)
    }
}

fn test_line(judged: &JudgedRun, test: &JudgedTest, titles: &SuiteTitles, room: Room) -> TestLine {
    let mut notes = Vec::new();
    if judged.results.suites.len() > 1 {
        notes.push(titles.of(test.suite));
    }
    if let Some(tally) = test.tally() {
        notes.push(tally.to_string());
    }
    TestLine {
        verdict: Some(test.verdict.as_str()),
        name: room.line(test.name()),
        note: room.line(&notes.join("; ")),
    }
}

fn badges(bug: &BugFindings) -> Vec<Badge> {
    let verdicts = bug.counts.present().map(|(verdict, count)| Badge {
        class: verdict.as_str(),
        text: format!("{count} {}", verdict.as_str()),
    });
    let class = if bug.is_red { "problem" } else { "warning" };
    let problems = bug.problems.iter().map(|code| Badge {
        class,
        text: code.as_str().into(),
    });
    verdicts.chain(problems).collect()
}

fn item(title: &str, first: &Entry, parts: Vec<Part>, room: Room) -> Item {
    Item {
        id: first.bug_id().unwrap_or(first.title()).to_owned(),
        title: room.line(title),
        parts,
        ..Item::default()
    }
}

/// The issue, and whichever of the owner, the first release and the deadline the entries have.
fn facts<'m>(
    manifest: &Manifest,
    entries: impl Iterator<Item = &'m Entry> + Clone,
    room: Room,
) -> Vec<Link> {
    type Value = fn(&Entry) -> Option<String>;
    const KEYS: [(&str, Value); 4] = [
        ("id", |entry| {
            entry
                .bug_id()
                .filter(|_| entry.about.label.is_some())
                .map(str::to_owned)
        }),
        ("owner", |entry| entry.about.owner.clone()),
        ("since", |entry| entry.about.since.clone()),
        ("deadline", Entry::deadline),
    ];
    let issue = entries.clone().find_map(|entry| entry.about.issue.as_ref());
    let mut facts = Vec::new();
    facts.extend(issue.map(|issue| Link::new(&summary::issue_cell(manifest, Some(issue)))));
    for (key, value) in KEYS {
        let values: BTreeSet<_> = entries.clone().filter_map(value).collect();
        if !values.is_empty() {
            let values = Vec::from_iter(values).join("; ");
            facts.push(Link::plain(format!("{key} {}", room.line(&values))));
        }
    }
    facts
}

/// Each entry's tests with its pin, until the room for tests is used up.
fn parts_of<'m>(
    entries: impl Iterator<Item = (&'m Entry, impl ExactSizeIterator<Item = TestLine>)>,
    room: Room,
) -> Vec<Part> {
    let mut parts: Vec<Part> = Vec::new();
    let mut free = room.tests;
    for (entry, lines) in entries {
        match parts.last_mut() {
            Some(last) if free == 0 => last.left_out += lines.len(),
            _ => {
                let part = Part {
                    fields: pin(entry, room),
                    ..Part::of_tests(lines, free)
                };
                free -= part.tests.len().max(1);
                parts.push(part);
            }
        }
    }
    parts
}

fn pin(entry: &Entry, room: Room) -> Vec<ItemField> {
    let when = entry
        .when
        .as_ref()
        .map(|when| ItemField::text("when", &when.to_string(), room));
    let values = entry.matcher.iter().flat_map(|matcher| matcher.values());
    let mut fields: Vec<_> = values
        .map(|(key, value)| ItemField::text(&format!("match.{key}"), &as_text(value), room))
        .collect();
    if fields.is_empty() {
        fields.push(ItemField::text("match", "any ordinary failure", room));
    }
    fields.extend(when);
    fields
}

fn as_text(value: PinValue) -> String {
    match value {
        PinValue::Word(text) | PinValue::Text(text) => text,
        PinValue::List(items) => items.join(" "),
        PinValue::Flag(flag) => flag.to_string(),
    }
}
