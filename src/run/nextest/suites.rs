//! nextest's list → the suites, with their conditions and features.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use anyhow::Result;

use super::arguments::RunIgnored;
use super::engine::Engine;
use super::listing::TestList;
use crate::outcome::{KnownSuite, RunConditions, Spellings, Suite, SuiteId};
use crate::run::cargo::TestTool;
use crate::run::cargo::{DebugAssertions, Workspace};

pub fn without_results(engine: &Engine, listing: &TestList) -> Result<Vec<Suite>> {
    let cargo = engine.run.cargo;
    let known = cargo.workspace.known_suites();
    let mut known_conditions = HashMap::new();
    let mut suites = Vec::new();
    for (id, binary) in &listing.suites {
        let triple = listing.triple(binary);
        let built = listing.built(binary);
        let assertions = built.map(|built| built.assertions);
        let conditions = match known_conditions.entry((triple, assertions)) {
            Entry::Occupied(slot) => slot.into_mut(),
            Entry::Vacant(slot) => {
                slot.insert(Arc::new(conditions(engine, listing, triple, assertions)?))
            }
        };
        let features = match built {
            Some(built) => built.features.clone(),
            None => {
                Workspace::requested_features(Some(&cargo.workspace), id.package(), &cargo.args)
            }
        };
        suites.push(Suite {
            features,
            has_own_harness: has_own_harness(id, &known),
            spellings: Spellings::of(listing.names(id)),
            is_complete: binary.is_whole() && engine.arguments.run_ignored != RunIgnored::Only,
            ..Suite::new(id.clone(), Arc::clone(conditions))
        });
    }
    Ok(suites)
}

/// An archive may hold a suite that the workspace does not have, and then any harness is possible.
fn has_own_harness(id: &SuiteId, known: &[KnownSuite]) -> bool {
    let suite = known.iter().find(|suite| suite.id == *id);
    suite.is_none_or(|suite| suite.has_own_harness)
}

/// `assertions` are known only of an executable that cargo has just built.
fn conditions(
    engine: &Engine,
    listing: &TestList,
    triple: &str,
    assertions: Option<DebugAssertions>,
) -> Result<RunConditions> {
    let config = &engine.run.cargo.config;
    let manifest = engine.run.options.judge.manifest;
    let archived_profile = if engine.arguments.is_archived {
        listing.profile()
    } else {
        None
    };
    let assertions = match assertions {
        Some(assertions) => assertions,
        None => {
            let flags = engine.run.cargo.args.build_flags(TestTool::Nextest);
            config.planned_assertions(archived_profile.unwrap_or(flags.profile()), manifest)?
        }
    };
    let mut conditions = config.conditions(triple, assertions, manifest, |name| {
        config.settings.var(name)
    })?;
    conditions.partition.clone_from(&engine.arguments.partition);
    if let Some(profile) = archived_profile {
        profile.clone_into(&mut conditions.profile);
    }
    Ok(conditions)
}
