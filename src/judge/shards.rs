//! Whether merged shards add up to whole runs.

use std::collections::BTreeMap;

use super::{Problem, ProblemCode};
use crate::outcome::{Partition, Results, RunConditions, Suite, SuiteId};

/// What the shards of one suite share: conditions, id and features.
type Key<'a> = (RunConditions, &'a SuiteId, &'a [String]);

fn key(suite: &Suite) -> Key<'_> {
    (
        suite.conditions.shared_by_shards(),
        &suite.id,
        &suite.features,
    )
}

/// For each sharded suite, how often each partition is there.
fn count_partitions<'a>(
    suites: impl Iterator<Item = &'a Suite>,
) -> BTreeMap<Key<'a>, BTreeMap<u32, usize>> {
    let mut all: BTreeMap<_, BTreeMap<u32, usize>> = BTreeMap::new();
    for suite in suites {
        if let Some(partition) = &suite.conditions.partition {
            *all.entry(key(suite))
                .or_default()
                .entry(partition.index)
                .or_default() += 1;
        }
    }
    all
}

/// For each suite, whether it and the shards beside it hold all its tests.
pub fn complete_suites(suites: &[Suite]) -> Vec<bool> {
    let shares = count_partitions(suites.iter().filter(|suite| suite.is_complete));
    let are_complete = suites
        .iter()
        .map(|suite| match &suite.conditions.partition {
            Some(partition) => shares
                .get(&key(suite))
                .is_some_and(|seen| seen.len() == partition.total as usize),
            None => suite.is_complete,
        });
    are_complete.collect()
}

/// The partitions that are missing or repeated. A shard names every suite, even one that was dealt
/// no test, so this goes by suite: shards of different packages do not complete one another.
pub fn problems(results: &Results) -> Vec<Problem<'static>> {
    const MAX_NAMED: usize = 20;
    // Every suite of a run gives the same messages, which the map keeps once.
    let mut messages = BTreeMap::new();
    for ((shared, ..), seen) in count_partitions(results.suites.iter()) {
        let Some(Partition { kind, total, .. }) = &shared.partition else {
            continue;
        };
        let run = describe(&shared);
        let missing = (1..=*total).filter(|index| !seen.contains_key(index));
        for index in missing.take(MAX_NAMED) {
            let message = format!("partition {kind}:{index}/{total} is missing ({run})");
            messages.insert(message, "give `report` the saved results of every shard");
        }
        for (index, times) in seen.iter().filter(|(_, times)| **times > 1) {
            let message =
                format!("partition {kind}:{index}/{total} is there {times} times ({run})");
            messages.insert(message, "give `report` each shard once");
        }
    }
    messages
        .into_iter()
        .map(|(message, help)| Problem::new(ProblemCode::Shard, message).help(help))
        .collect()
}

fn describe(run: &RunConditions) -> String {
    let mut words = format!("{}, profile {}", run.target, run.profile);
    if let Some(toolchain) = &run.toolchain {
        words += &format!(", Rust {}", toolchain.version);
    }
    words
}
