//! Matching lines in the pattern's order.

use super::Line;
use super::Streams;
use super::budget::Budget;

/// The run of lines before the first `...` must fit at the start, and the one after the last at the
/// end. The other runs are searched for between those.
pub fn matches(pattern: &[Line], lines: &[&str], budget: &Budget) -> bool {
    let mut runs = pattern.split(|line| *line == Line::Any);
    let first = runs.next().unwrap_or_default();
    let Some((start, rest)) = lines.split_at_checked(first.len()) else {
        return false;
    };
    let Some(last) = runs.next_back() else {
        return rest.is_empty() && run_fits(first, start, budget);
    };
    let Some(middle) = rest.len().checked_sub(last.len()) else {
        return false;
    };
    let (middle, end) = rest.split_at(middle);
    run_fits(first, start, budget)
        && run_fits(last, end, budget)
        && finds_each(runs, middle, budget)
}

/// There must be as many lines as the run has.
fn run_fits(run: &[Line], lines: &[&str], budget: &Budget) -> bool {
    (0..run.len()).all(|at| fits(&run[at], lines[at], budget))
}

/// Whether each run fits somewhere after the one before it.
fn finds_each<'p>(
    runs: impl Iterator<Item = &'p [Line]>,
    mut lines: &[&str],
    budget: &Budget,
) -> bool {
    for run in runs {
        let Some(start) = find(run, lines, budget) else {
            return false;
        };
        lines = &lines[start + run.len()..];
    }
    true
}

fn fits(pattern: &Line, line: &str, budget: &Budget) -> bool {
    pattern
        .pattern()
        .is_none_or(|pattern| budget.matches(pattern, line))
}

/// Where a run of lines first fits.
fn find(run: &[Line], lines: &[&str], budget: &Budget) -> Option<usize> {
    // The line that did not fit at one place mostly does not fit at the next either. So it is tried
    // first, both as a line of the run and as a line of the text.
    let mut misfit_in_run = 0;
    let mut misfit_in_text = 0usize;
    for start in 0..=lines.len().checked_sub(run.len())? {
        let suspects = [misfit_in_run, misfit_in_text.saturating_sub(start)];
        let suspects = suspects.into_iter().filter(|at| *at < run.len());
        let mut to_try = suspects.chain(0..run.len());
        let Some(misfit) = to_try.find(|at| !fits(&run[*at], lines[start + at], budget)) else {
            return Some(start);
        };
        misfit_in_run = misfit;
        misfit_in_text = start + misfit;
    }
    None
}

/// How far a stream has been matched, and whether a `...` lets it skip lines.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Cursor {
    at: usize,
    may_skip: bool,
}

impl Cursor {
    fn after_any_lines(self) -> Cursor {
        Cursor {
            may_skip: true,
            ..self
        }
    }

    /// `None` if the stream does not go on with this line.
    fn after(self, line: &Line, stream: &[&str], budget: &Budget) -> Option<Cursor> {
        let reach = if self.may_skip { usize::MAX } else { 1 };
        let mut ahead = stream[self.at..].iter().take(reach);
        let skipped = ahead.position(|text| fits(line, text, budget))?;
        Some(Cursor {
            at: self.at + skipped + 1,
            may_skip: false,
        })
    }

    fn is_done(self, stream: &[&str]) -> bool {
        self.may_skip || self.at == stream.len()
    }
}

/// One way to have matched the pattern so far, as a cursor for each stream.
type State = [Cursor; 2];

/// Whether each of the pattern's lines can be taken from one stream or the other.
pub fn matches_interleaved(pattern: &[Line], streams: Streams, budget: &Budget) -> bool {
    let mut states = vec![State::default()];
    for line in pattern {
        states = states_after(line, states, streams, budget);
    }
    states
        .iter()
        .any(|[first, second]| first.is_done(streams[0]) && second.is_done(streams[1]))
}

fn states_after(line: &Line, states: Vec<State>, streams: Streams, budget: &Budget) -> Vec<State> {
    let mut next = Vec::new();
    for [first, second] in states {
        if *line == Line::Any {
            next.push([first.after_any_lines(), second.after_any_lines()]);
            continue;
        }
        if let Some(first) = first.after(line, streams[0], budget) {
            next.push([first, second]);
        }
        if let Some(second) = second.after(line, streams[1], budget) {
            next.push([first, second]);
        }
    }
    next.sort_unstable();
    next.dedup();
    next
}
