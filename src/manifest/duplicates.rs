//! Tests that are listed twice with the same keys.

use std::collections::HashMap;

use super::diagnostic::Diagnostic;
use super::{Entry, Manifest, ManifestLine, SelectorId};

/// A selector that an earlier entry with the same keys has too.
pub struct Duplicate<'a> {
    pub entry: usize,
    pub selector: usize,
    first: ManifestLine<'a>,
}

pub fn find(manifest: &Manifest) -> Vec<Duplicate<'_>> {
    let mut by_names: HashMap<_, Vec<SelectorId>> = HashMap::new();
    for id in manifest.selector_ids() {
        let selector = &manifest.entries[id.entry()].selectors[id.selector()];
        by_names.entry(selector.names.key()).or_default().push(id);
    }
    by_names
        .values()
        .filter(|ids| ids.len() > 1)
        .flat_map(|ids| find_among(ids, manifest))
        .collect()
}

/// The duplicates among selectors that name the same tests.
fn find_among<'m>(ids: &[SelectorId], manifest: &'m Manifest) -> Vec<Duplicate<'m>> {
    let mut duplicates = Vec::new();
    let mut seen = HashMap::new();
    for id in ids {
        let entry = &manifest.entries[id.entry()];
        let place = manifest.place(entry, id.selector());
        if let Some(first) = seen.insert(keys_but_test(entry), place) {
            duplicates.push(Duplicate {
                entry: id.entry(),
                selector: id.selector(),
                first,
            });
        }
    }
    duplicates
}

/// Equal for two entries that differ only in their tests, and in where they are written.
fn keys_but_test(entry: &Entry) -> String {
    let Entry {
        source: _,
        form: _,
        selectors: _,
        bug: _,
        scope,
        exception,
        about,
        matcher,
        flaky,
        run,
        isolate,
        timeout,
        count,
        when,
    } = entry;
    let bug = entry.bug_id();
    let keys = (
        scope, exception, bug, about, matcher, flaky, run, isolate, timeout, count, when,
    );
    format!("{keys:?}")
}

impl Duplicate<'_> {
    pub(super) fn error(&self, manifest: &Manifest) -> Diagnostic {
        let entry = &manifest.entries[self.entry];
        let selector = &entry.selectors[self.selector];
        Diagnostic {
            source: entry.source,
            span: selector.span.clone(),
            message: format!("two identical entries for `{}`", selector.written),
            help: Some(format!(
                "the other is at {}; remove one of them",
                self.first
            )),
        }
    }
}
