//! `bless -i`: asking about each group, before anything is written.

use anyhow::Result;

use crate::judge::{Group, JudgedRun, JudgedTest, Problem, ProblemCode};
use crate::manifest::{BugKeys, Issue, SelectorId, Severity};
use crate::mend::{Choices, Filing, Subject};
use crate::outcome::Verdict;
use crate::report::review;
use crate::terminal::Terminal;
use crate::terminal::keyboard::Keyboard;

/// What one question is about.
enum Topic<'j, 'a> {
    Tests(Group<'a>),
    Problems(Vec<(&'j Problem<'a>, SelectorId)>),
}

#[derive(Clone, Copy, PartialEq)]
enum Answer {
    Accept,
    Skip,
    Name,
    ByDifference,
    OneByOne,
    Stop,
}

#[derive(PartialEq)]
enum Progress {
    GoesOn,
    Stopped,
}

/// Adds the answers to the choices. Ctrl-C is an error, so that nothing is written.
pub fn ask(judged: &JudgedRun, choices: &mut Choices, terminal: &Terminal) -> Result<()> {
    choices.accepted.get_or_insert_default();
    let mut topics = Vec::new();
    for group in judged.groups() {
        topics.push(Topic::Tests(Group {
            tests: group.tests.clone(),
        }));
    }
    for code in [ProblemCode::Count, ProblemCode::Stale] {
        let problems = problems(judged, code);
        if !problems.is_empty() {
            topics.push(Topic::Problems(problems));
        }
    }
    let mut review = Review {
        judged,
        choices,
        terminal,
        keyboard: Keyboard::new(terminal),
    };
    review.ask_about_each(&topics, "")?;
    terminal.err("\n");
    Ok(())
}

/// Those that `bless` would mend. The question about a renamed test is that about its old name.
fn problems<'j, 'a>(
    judged: &'j JudgedRun<'a>,
    code: ProblemCode,
) -> Vec<(&'j Problem<'a>, SelectorId)> {
    if code == ProblemCode::Stale && judged.manifest().settings.stale != Severity::Deny {
        return Vec::new();
    }
    let renamed: std::collections::HashSet<_> = judged.renames().old_names().collect();
    let problems = judged
        .problems
        .iter()
        .filter(|problem| problem.code == code);
    let problems = problems.filter_map(|problem| Some((problem, problem.selector?)));
    problems.filter(|(_, id)| !renamed.contains(id)).collect()
}

struct Review<'r, 'a> {
    judged: &'r JudgedRun<'a>,
    choices: &'r mut Choices,
    terminal: &'r Terminal,
    keyboard: Keyboard<'r>,
}

impl Review<'_, '_> {
    /// `within` leads the heading of each question.
    fn ask_about_each(&mut self, topics: &[Topic], within: &str) -> Result<Progress> {
        for (position, topic) in topics.iter().enumerate() {
            let title = format!("{within}{} of {}", position + 1, topics.len());
            self.terminal
                .err(&review::rule(&title, self.terminal.width()));
            if self.ask_about(topic, &title)? == Progress::Stopped {
                return Ok(Progress::Stopped);
            }
        }
        Ok(Progress::GoesOn)
    }

    fn ask_about(&mut self, topic: &Topic, title: &str) -> Result<Progress> {
        self.terminal
            .err(&topic.describe(self.judged, self.terminal.width()));
        match self.choose(topic)? {
            Answer::Accept => self.accept(topic, None),
            Answer::Skip => {}
            Answer::Name => {
                let bug = self.name_a_bug()?;
                self.accept(topic, Some(bug));
            }
            Answer::OneByOne => {
                return self.ask_about_each(&topic.parts(), &format!("{title}, test "));
            }
            Answer::ByDifference => {
                return self.ask_about_each(&topic.by_difference(), &format!("{title}, part "));
            }
            Answer::Stop => return Ok(Progress::Stopped),
        }
        Ok(Progress::GoesOn)
    }

    fn choose(&self, topic: &Topic) -> Result<Answer> {
        let answers = topic.answers();
        self.terminal.err("\n");
        for answer in &answers {
            self.terminal.err(&review::answer(
                answer.key(),
                answer.name(),
                topic.effect(*answer),
            ));
        }
        let keys: Vec<_> = answers.iter().map(|answer| answer.key()).collect();
        let answer = answers[self.keyboard.one_of(&keys)?];
        self.terminal.err(&format!("{}\n", answer.name()));
        Ok(answer)
    }

    fn accept(&mut self, topic: &Topic, bug: Option<String>) {
        for subject in topic.subjects(self.judged) {
            if bug.is_some() {
                self.choices.filings.insert(
                    subject.clone(),
                    Filing {
                        bug: bug.clone(),
                        label: None,
                    },
                );
            }
            self.choices.accept(subject);
        }
    }

    /// Asks for the label and the issue only if the bug is new, and insists on those that are
    /// required.
    fn name_a_bug(&mut self) -> Result<String> {
        let id = self.keyboard.required_line("id of the bug")?;
        let manifest = self.judged.manifest();
        if self.choices.bugs.contains_key(&id) || manifest.bugs.iter().any(|bug| bug.id == id) {
            return Ok(id);
        }
        let label = self.ask_for("label")?;
        let issue = self.ask_for("issue")?;
        let keys = BugKeys {
            label,
            issue: issue.as_deref().map(Issue::parse),
            ..BugKeys::default()
        };
        self.choices.bugs.insert(id.clone(), keys);
        Ok(id)
    }

    fn ask_for(&self, key: &'static str) -> Result<Option<String>> {
        if self.judged.manifest().settings.require.contains(&key) {
            self.keyboard.required_line(key).map(Some)
        } else {
            self.keyboard.optional_line(key)
        }
    }
}

impl<'j, 'a> Topic<'j, 'a> {
    fn describe(&self, judged: &JudgedRun, width: u16) -> String {
        match self {
            Topic::Tests(group) => review::of_group(judged, group, width),
            Topic::Problems(problems) => {
                review::of_problems(&problems.iter().map(|(it, _)| *it).collect::<Vec<_>>())
            }
        }
    }

    fn parts(&self) -> Vec<Topic<'j, 'a>> {
        match self {
            Topic::Tests(group) => group
                .tests
                .iter()
                .map(|it| Topic::Tests(Group::of_one(*it)))
                .collect(),
            Topic::Problems(problems) => problems
                .iter()
                .map(|it| Topic::Problems(vec![*it]))
                .collect(),
        }
    }

    fn by_difference(&self) -> Vec<Topic<'j, 'a>> {
        let Topic::Tests(group) = self else {
            return Vec::new();
        };
        group
            .by_difference()
            .into_iter()
            .map(|(_, part)| Topic::Tests(part))
            .collect()
    }

    fn subjects(&self, judged: &JudgedRun) -> Vec<Subject> {
        match self {
            Topic::Tests(group) => group.tests.iter().map(Subject::test).collect(),
            Topic::Problems(problems) => problems
                .iter()
                .map(|(_, id)| Subject::listing(judged, *id))
                .collect(),
        }
    }

    fn answers(&self) -> Vec<Answer> {
        let mut answers = vec![Answer::Accept, Answer::Skip];
        if matches!(self, Topic::Tests(group) if has_no_name(group.first())) {
            answers.push(Answer::Name);
        }
        if !self.by_difference().is_empty() {
            answers.push(Answer::ByDifference);
        }
        if self.parts().len() > 1 {
            answers.push(Answer::OneByOne);
        }
        answers.push(Answer::Stop);
        answers
    }

    fn effect(&self, answer: Answer) -> &'static str {
        match (answer, self) {
            (Answer::Accept, Topic::Tests(group)) => match group.first().verdict {
                Verdict::Xpass if group.first().is_fixed() => "drop from the manifest, as fixed",
                Verdict::Xpass => "mark as flaky",
                Verdict::Mismatch => "pin the new failure",
                _ => "list as expected to fail",
            },
            (Answer::Accept, Topic::Problems(problems)) => match problems[0].0.code {
                ProblemCode::Count => "correct the count",
                _ => "drop from the manifest",
            },
            (Answer::Skip, _) => "leave red",
            (Answer::Name, _) => "accept, under a bug that is new or that exists",
            (Answer::ByDifference, _) => "decide for each way in which the values differ",
            (Answer::OneByOne, _) => "decide test by test",
            (Answer::Stop, _) => "write the answers so far; Ctrl-C writes nothing",
        }
    }
}

fn has_no_name(test: &JudgedTest) -> bool {
    test.failure().is_some() && test.entry.is_none_or(|entry| !entry.is_named())
}

impl Answer {
    fn name(self) -> &'static str {
        match self {
            Answer::Accept => "accept",
            Answer::Skip => "skip",
            Answer::Name => "name",
            Answer::ByDifference => "parts",
            Answer::OneByOne => "tests",
            Answer::Stop => "quit",
        }
    }

    fn key(self) -> char {
        char::from(self.name().as_bytes()[0])
    }
}
