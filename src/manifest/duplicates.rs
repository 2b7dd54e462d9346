//! Tests that are listed twice with the same keys.

use std::collections::HashMap;

use super::diagnostic::Diagnostic;
use super::{Entry, Manifest, ManifestLine};

/// A selector that an earlier entry with the same keys has too.
pub struct Duplicate<'a> {
    pub entry: usize,
    pub selector: usize,
    first: ManifestLine<'a>,
}

pub fn find(manifest: &Manifest) -> Vec<Duplicate<'_>> {
    let mut by_names: HashMap<_, Vec<(usize, usize)>> = HashMap::new();
    for (entry, Entry { selectors, .. }) in manifest.entries.iter().enumerate() {
        for (position, selector) in selectors.iter().enumerate() {
            by_names
                .entry(selector.names.key())
                .or_default()
                .push((entry, position));
        }
    }
    let mut duplicates = Vec::new();
    for ids in by_names.values().filter(|ids| ids.len() > 1) {
        let mut seen = HashMap::new();
        for &(entry, selector) in ids {
            let listed = &manifest.entries[entry];
            let Entry {
                scope,
                exception,
                about,
                matcher,
                flaky,
                run,
                timeout,
                count,
                when,
                ..
            } = listed;
            let (bug, isolate) = (listed.bug_id(), listed.isolate);
            let keys = format!(
                "{:?}",
                (
                    scope, exception, bug, about, matcher, flaky, run, isolate, timeout, count,
                    when
                )
            );
            let earlier = seen.insert(keys, manifest.place(listed, selector));
            duplicates.extend(earlier.map(|first| Duplicate {
                entry,
                selector,
                first,
            }));
        }
    }
    duplicates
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
