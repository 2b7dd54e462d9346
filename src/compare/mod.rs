//! Two versions of a manifest, compared by what they mean.
//!
//! No test is run, so every question is about all the tests that could exist: does this pattern
//! name all that the other does, can those two conditions hold at once? Each "covers" here is
//! true only where that is certain, and each "may overlap" is false only where that is certain.
//! So [`growth()`] may object to a harmless edit, but never passes one that excuses more.

mod allowed;
mod bug_links;
mod by_start;
mod case_rules;
mod changes;
mod conditions;
mod counts;
mod differences;
mod entries;
mod growth;
mod implication;
mod leniency;
mod names;
mod ratchet;
mod renames;
mod rules;
mod settings;

pub use allowed::Allowance;
pub use changes::{ChangedBug, Changes};
pub use growth::Growth;
pub use ratchet::growth;

#[cfg(test)]
mod tests;
