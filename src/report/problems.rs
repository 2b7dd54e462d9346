//! What every format says about a problem, and which problems it shows together.

use super::field::{self, Field};
use super::{ReportOptions, SuggestedCommands, advice};
use crate::judge::{JudgedRun, Problem, ReportedProblem};

/// Where a problem lies, and what to do about it.
pub fn fields(
    judged: &JudgedRun,
    problem: &Problem,
    suggestions: &SuggestedCommands,
) -> Vec<Field> {
    let mut fields = Vec::new();
    if let Some(place) = problem.place {
        let key = if problem.selector.is_some() {
            "entry"
        } else {
            "line"
        };
        fields.push(Field::new(key, place.to_string()));
    }
    if let Some(help) = &problem.help {
        fields.push(Field::new("note", help));
    }
    if let Some(next) = advice::after_a_problem(judged, problem, suggestions) {
        fields.push(Field::new("next", next));
    }
    fields
}

/// Problems that need the same explanation, which only the first gets.
pub struct ProblemGroup<'j, 'a> {
    pub first: &'j Problem<'a>,
    pub others: Vec<&'j Problem<'a>>,
    pub is_red: bool,
}

pub fn groups<'j, 'a>(
    judged: &'j JudgedRun<'a>,
    options: &ReportOptions,
) -> Vec<ProblemGroup<'j, 'a>> {
    let mut groups: Vec<ProblemGroup> = Vec::new();
    let mut positions = foldhash::HashMap::default();
    for reported in judged.problems_and_warnings() {
        let ReportedProblem {
            problem,
            fails_the_run: is_red,
        } = reported;
        let next = advice::after_a_problem(judged, problem, &options.suggestions);
        let key = (problem.code.as_str(), is_red, &problem.help, next);
        let position = *positions.entry(key).or_insert(groups.len());
        match groups.get_mut(position) {
            Some(group) => group.others.push(problem),
            None => groups.push(ProblemGroup {
                first: problem,
                others: Vec::new(),
                is_red,
            }),
        }
    }
    groups
        .into_iter()
        .flat_map(ProblemGroup::apart_if_small)
        .collect()
}

impl ProblemGroup<'_, '_> {
    /// A few problems are shown one by one, so that each can point at its own line.
    fn apart_if_small(self) -> Vec<Self> {
        const MAX_APART: usize = 3;
        if self.others.len() >= MAX_APART {
            return vec![self];
        }
        let problems = [self.first].into_iter().chain(self.others);
        problems
            .map(|first| ProblemGroup {
                first,
                others: Vec::new(),
                is_red: self.is_red,
            })
            .collect()
    }
}

/// A problem's name as a test, in formats that know only tests.
pub fn name_as_test(position: usize, problem: &Problem) -> String {
    let place = problem
        .place
        .map(|place| format!(" at {place}"))
        .or(problem.suite.map(|suite| format!(" in {suite}")));
    format!(
        "problem {}: {}{}",
        position + 1,
        problem.code.as_str(),
        place.unwrap_or_default()
    )
}

/// [`fields`] as plain lines.
pub fn text(judged: &JudgedRun, problem: &Problem, options: &ReportOptions) -> String {
    field::plain(&fields(judged, problem, &options.suggestions), "")
}
