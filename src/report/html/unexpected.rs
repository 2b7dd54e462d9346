//! The groups of unexpected results, and the problems.

use super::item::{Badge, Item, ItemField, Part, Section, TestLine};
use super::room::Room;
use super::table::Link;
use crate::judge::{Group, JudgedRun, JudgedTest, Problem};
use crate::report::field::Field;
use crate::report::problems::{self, ProblemGroup};
use crate::report::summary::{self, SuiteTitles};
use crate::report::{ReportOptions, advice, detail, facts, group, particular};

/// Further items start closed, so that the known bugs stay in reach.
const MAX_OPEN: usize = 10;
/// Further groups have only the first line of their failure.
const MAX_IN_FULL: usize = 200;

/// Which results and problems a section holds, and what it is called.
struct SectionKind {
    title: &'static str,
    id_prefix: &'static str,
    is_red: bool,
}

/// All that fails the run.
pub fn red(judged: &JudgedRun, options: &ReportOptions, room: Room) -> Section {
    Items::new(judged, options, room).section(SectionKind {
        title: "Unexpected",
        id_prefix: "red",
        is_red: true,
    })
}

/// What the settings let pass.
pub fn tolerated(judged: &JudgedRun, options: &ReportOptions, room: Room) -> Section {
    Items::new(judged, options, room).section(SectionKind {
        title: "Warnings",
        id_prefix: "warning",
        is_red: false,
    })
}

struct Items<'r, 'a> {
    judged: &'r JudgedRun<'a>,
    options: &'r ReportOptions,
    titles: SuiteTitles,
    room: Room,
}

impl<'r, 'a> Items<'r, 'a> {
    fn new(judged: &'r JudgedRun<'a>, options: &'r ReportOptions, room: Room) -> Self {
        Items {
            judged,
            options,
            titles: SuiteTitles::new(judged.results),
            room,
        }
    }

    fn section(&self, kind: SectionKind) -> Section {
        let is_red = kind.is_red;
        let mut problems = problems::groups(self.judged, self.options);
        problems.retain(|group| group.is_red == is_red);
        let groups = self.judged.groups().iter();
        let groups: Vec<_> = groups
            .filter(|group| group.first().fails_the_run == is_red)
            .collect();

        let of_problems = problems.iter().map(|group| self.of_problems(group));
        let of_groups = groups
            .iter()
            .enumerate()
            .map(|(at, group)| self.of_group(group, at));
        let items = of_problems.chain(of_groups).enumerate();
        let items = items.map(|(at, item)| Item {
            is_open: is_red && at < MAX_OPEN,
            ..item
        });
        Section::new(
            kind.title,
            kind.id_prefix,
            items,
            problems.len() + groups.len(),
            self.room,
        )
    }

    fn of_group(&self, group: &Group, position: usize) -> Item {
        let first = group.first();
        let fields = match position {
            ..MAX_IN_FULL => self.all_fields(group),
            _ => vec![ItemField::text(
                "result",
                &detail::headline(first),
                self.room,
            )],
        };
        let tests = group.tests.iter().map(|test| self.test_line(test, first));
        let mut parts = vec![Part::of_fields(fields)];
        if group.tests.len() > 1 {
            parts.push(Part::of_tests(tests, self.room.tests));
        }
        Item {
            id: first.name().to_owned(),
            verdict: Some(first.verdict.as_str()),
            badges: vec![Badge::of(first.verdict.as_str())],
            title: self.room.line(&group::title(group)),
            facts: self.facts(group),
            parts,
            ..Item::default()
        }
    }

    fn facts(&self, group: &Group) -> Vec<Link> {
        let first = group.first();
        let words = [Some(self.titles.of(first.suite)), group::cause(group)]
            .into_iter()
            .flatten();
        let mut facts: Vec<_> = words
            .map(|words| Link::plain(self.room.line(&words)))
            .collect();
        if let Some(issue) = first.entry.and_then(|entry| entry.about.issue.as_ref()) {
            facts.push(Link::new(&summary::issue_cell(
                self.judged.manifest(),
                Some(issue),
            )));
        }
        facts
    }

    fn all_fields(&self, group: &Group) -> Vec<ItemField> {
        let (first, verbosity) = (group.first(), self.options.verbosity);
        let mut fields = Vec::from_iter(group::size(group).map(|size| Field::new("group", size)));
        fields.extend(facts::brief(self.judged, first, verbosity));
        fields.push(Field::new("output", facts::brief_output(first, verbosity)));
        fields.extend(advice::next_steps(
            self.judged,
            group,
            &self.options.suggestions,
        ));
        // The item's first line links to the issue.
        fields.retain(|field| field.key != "issue" && !field.value.trim().is_empty());
        let room = self.room.with_longer_texts();
        fields
            .iter()
            .map(|field| ItemField::of_detail(field, room))
            .collect()
    }

    fn test_line(&self, test: &JudgedTest, first: &JudgedTest) -> TestLine {
        let mut note = String::new();
        let suite = self.titles.of(test.suite);
        if suite != self.titles.of(first.suite) {
            note += &format!("in {suite}");
        }
        particular::write(&mut note, test, first);
        TestLine {
            verdict: Some(test.verdict.as_str()),
            name: self.room.line(test.name()),
            note: self.room.line(note.trim()),
        }
    }

    fn of_problems(&self, group: &ProblemGroup) -> Item {
        let verdict = if group.is_red { "problem" } else { "warning" };
        let code = group.first.code.as_str();
        let room = self.room.with_longer_texts();
        let message = &group.first.message;
        let first_line = room.line(message.lines().next().unwrap_or_default());
        let mut fields = problems::fields(self.judged, group.first, &self.options.suggestions);
        if first_line != *message {
            fields.insert(0, Field::new("message", message));
        }
        let fields: Vec<_> = fields
            .iter()
            .map(|field| ItemField::of_detail(field, room))
            .collect();
        let others = group
            .others
            .iter()
            .map(|problem| self.problem_line(verdict, problem));
        let mut parts = vec![Part::of_fields(fields), Part::of_tests(others, room.tests)];
        parts.retain(|part| !part.fields.is_empty() || !part.tests.is_empty());
        let more = group.others.len();
        Item {
            id: format!("{code} {message}"),
            verdict: Some(verdict),
            badges: vec![Badge {
                class: verdict,
                text: code.to_owned(),
            }],
            title: first_line,
            facts: Vec::from_iter((more > 0).then(|| Link::plain(format!("and {more} more")))),
            parts,
            ..Item::default()
        }
    }

    fn problem_line(&self, verdict: &'static str, problem: &Problem) -> TestLine {
        let place = problem
            .place
            .map(|place| place.to_string())
            .unwrap_or_default();
        TestLine {
            verdict: Some(verdict),
            name: self.room.line(&problem.message),
            note: self.room.line(&place),
        }
    }
}
