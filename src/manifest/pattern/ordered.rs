//! Matching lines in the pattern's order.

use super::{Budget, Line};

pub fn matches(pattern: &[Line], lines: &[&str], budget: &Budget) -> bool {
    let fits =
        |run: &[Line], lines: &[&str]| (0..run.len()).all(|at| fits(&run[at], lines[at], budget));
    let mut runs = pattern.split(|line| *line == Line::Any);
    let first = runs.next().unwrap_or_default();
    let Some((start, rest)) = lines.split_at_checked(first.len()) else {
        return false;
    };
    let Some(last) = runs.next_back() else {
        return rest.is_empty() && fits(first, start);
    };
    let Some(middle) = rest.len().checked_sub(last.len()) else {
        return false;
    };
    let (middle, end) = rest.split_at(middle);
    fits(first, start)
        && fits(last, end)
        && runs
            .try_fold(middle, |rest, run| {
                Some(&rest[find(run, rest, budget)? + run.len()..])
            })
            .is_some()
}

fn fits(pattern: &Line, line: &str, budget: &Budget) -> bool {
    pattern
        .pattern()
        .is_none_or(|pattern| budget.matches(pattern, line))
}

/// Where a run of lines first fits.
fn find(run: &[Line], lines: &[&str], budget: &Budget) -> Option<usize> {
    // What spoilt one place mostly spoils the next: the same line of the run, or of the text.
    let (mut in_run, mut in_text) = (0, 0usize);
    (0..(lines.len() + 1).checked_sub(run.len())?).find(|start| {
        let suspects = [in_run, in_text.saturating_sub(*start)]
            .into_iter()
            .filter(|at| *at < run.len());
        let misfit = suspects
            .chain(0..run.len())
            .find(|at| !fits(&run[*at], lines[start + at], budget));
        if let Some(at) = misfit {
            (in_run, in_text) = (at, start + at);
        }
        misfit.is_none()
    })
}

/// How far a stream has been matched, and whether a `...` lets it skip lines.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Cursor {
    at: usize,
    may_skip: bool,
}

/// Whether each of the pattern's lines can be taken from one stream or the other.
pub fn matches_interleaved(pattern: &[Line], streams: [&[&str]; 2], budget: &Budget) -> bool {
    let mut states = vec![[Cursor::default(); 2]];
    for line in pattern {
        let mut next = Vec::new();
        for state in states {
            if *line == Line::Any {
                next.push(state.map(|cursor| Cursor {
                    may_skip: true,
                    ..cursor
                }));
                continue;
            }
            for (side, Cursor { at, may_skip }) in state.into_iter().enumerate() {
                let mut ahead =
                    streams[side][at..]
                        .iter()
                        .take(if may_skip { usize::MAX } else { 1 });
                if let Some(skipped) = ahead.position(|text| fits(line, text, budget)) {
                    let mut moved = state;
                    moved[side] = Cursor {
                        at: at + skipped + 1,
                        may_skip: false,
                    };
                    next.push(moved);
                }
            }
        }
        next.sort_unstable();
        next.dedup();
        states = next;
    }
    let is_done = |cursor: Cursor, stream: &[&str]| cursor.may_skip || cursor.at == stream.len();
    states
        .iter()
        .any(|[a, b]| is_done(*a, streams[0]) && is_done(*b, streams[1]))
}
