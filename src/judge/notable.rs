//! Finding and judging the notable tests of a suite: those that an entry names or that did not
//! pass. Of millions of tests they are few, so a run keeps no judgement for the others.

use std::collections::HashMap;
use std::ops::Range;
use std::panic::resume_unwind;
use std::thread;

use super::{Judge, Judgement, SelectorMatch, ordinals};
use crate::outcome::name::DocOrdinal;
use crate::outcome::{Outcome, Suite};

/// Fewer tests are not worth a thread.
const MIN_TESTS_PER_THREAD: usize = 50_000;

pub struct NotableTest {
    /// Among the tests of its suite.
    pub position: usize,
    pub judgement: Judgement,
    pub matches: Vec<SelectorMatch>,
}

/// In the order of the suite.
pub fn of_suite(judge: &Judge, suite: &Suite) -> Vec<NotableTest> {
    let search = Search {
        judge,
        suite,
        ordinals: ordinals(suite),
    };
    let count = suite.tests.len();
    if count < 2 * MIN_TESTS_PER_THREAD {
        search.among(0..count)
    } else {
        search.on_threads()
    }
}

struct Search<'a> {
    judge: &'a Judge<'a>,
    suite: &'a Suite,
    ordinals: HashMap<usize, DocOrdinal>,
}

impl Search<'_> {
    fn among(&self, positions: Range<usize>) -> Vec<NotableTest> {
        let judge = self.judge.suite(self.suite);
        let mut notable = Vec::new();
        for position in positions {
            let test = &self.suite.tests[position];
            let matches = judge.matches(&test.name, self.ordinals.get(&position).copied());
            if !matches.is_empty() || test.runs().any(|run| *run.outcome != Outcome::Passed) {
                notable.push(NotableTest {
                    position,
                    judgement: judge.test(test, &matches),
                    matches,
                });
            }
        }
        notable
    }

    /// The calling thread takes the first share.
    fn on_threads(&self) -> Vec<NotableTest> {
        let count = self.suite.tests.len();
        let threads = thread::available_parallelism().map_or(1, usize::from);
        let share = count.div_ceil(threads).max(MIN_TESTS_PER_THREAD);
        thread::scope(|scope| {
            let mut workers = Vec::new();
            for start in (share..count).step_by(share) {
                let positions = start..count.min(start + share);
                workers.push(scope.spawn(move || self.among(positions)));
            }
            let mut notable = self.among(0..share.min(count));
            for worker in workers {
                notable.extend(worker.join().unwrap_or_else(|panic| resume_unwind(panic)));
            }
            notable
        })
    }
}
