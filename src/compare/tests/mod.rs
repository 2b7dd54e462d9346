mod allowances;
mod changes;
mod drafts;
mod edits;
mod properties;
mod steps;

use super::growth;
use crate::manifest::Manifest;

/// A text that starts with no header is the body of `[tests]`.
fn manifest(text: &str) -> Manifest {
    let header = if text.starts_with('[') {
        ""
    } else {
        "[tests]\n"
    };
    Manifest::from_text(&format!("{header}{text}")).unwrap()
}

/// What the ratchet says of the step from one manifest to the other.
fn messages(old: &str, new: &str) -> Vec<String> {
    growth(&manifest(old), &manifest(new), &[])
        .refused
        .into_iter()
        .map(|growth| growth.message)
        .collect()
}

#[track_caller]
fn assert_one_growth(old: &str, new: &str, said: &str) {
    let found = messages(old, new);
    assert!(
        found.len() == 1 && found[0].contains(said),
        "{old} → {new}: {found:?}"
    );
}

#[track_caller]
fn assert_no_growth(old: &str, new: &str) {
    let found = messages(old, new);
    assert!(found.is_empty(), "{old} → {new}: {found:?}");
}
