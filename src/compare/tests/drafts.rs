//! Random manifests, and random edits of them.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::{Index, select};

const SELECTORS: &[&str] = &[
    "'a::x'",
    "'a::y'",
    "'b::x'",
    "'a::*'",
    "'a*'",
    "'*x'",
    "'*::x'",
    "'*'",
    "'b::*'",
    "{ regex = 'a::.' }",
    "{ regex = '.*x' }",
    "{ regex = 'f.*2' }",
    "['a::x', 'b::*']",
    "'f.rs - f'",
    "'f.rs - f #1'",
    "'f.rs - f #2'",
    "'f.rs - f (line 9)'",
    "'f.rs - *'",
    "'* #2'",
    "'*(line 9)'",
    "'main'",
    "'ax'",
    "'[k] ax'",
    "'[k]*'",
    "'x - y'",
    "'x - y #2'",
];

/// An entry takes one line from each list. The empty ones make a key rarer.
const KEYS: [&[&str]; 6] = [
    &[
        "",
        "",
        "match = 'x'",
        "match = 'y'",
        "match.kind = 'crash'",
        "match = { kind = ['panic', 'crash'], contains = 'x' }",
        "match = { message = 'x', contains = 'y' }",
    ],
    &[
        "",
        "",
        "",
        "package = 'p'",
        "package = 'q*'",
        "suite = 'p::t'",
        "suite = 'p*'",
    ],
    &[
        "",
        "",
        "",
        "when.platform = 'cfg(unix)'",
        "when.platform = 'cfg(not(unix))'",
        "when.platform = ['cfg(unix)', 'cfg(windows)']",
        "when.features = 'simd'",
        "when.features = '!simd'",
    ],
    &["", "", "", "flaky = true"],
    &["", "", "count = 1", "count = 2"],
    &[
        "",
        "",
        "",
        "",
        "timeout = '2s'",
        "timeout = '8s'",
        "run = 'never'",
    ],
];

const SETTINGS: &[&str] = &["", "", "", "timeout = '5s'", "retries = 0", "retries = 1"];

/// One entry.
#[derive(Clone, Copy, Debug)]
pub struct Draft {
    test: &'static str,
    /// The other lines of its `[[xfail]]`.
    keys: [&'static str; KEYS.len()],
    /// It is an `= false` instead, if its `test` can be a key of `[tests]`.
    is_exception: bool,
}

pub fn draft() -> impl Strategy<Value = Draft> {
    (
        select(SELECTORS),
        KEYS.map(select),
        prop::bool::weighted(0.2),
    )
        .prop_map(|(test, keys, is_exception)| Draft {
            test,
            keys,
            is_exception,
        })
}

pub fn written(drafts: &[Draft]) -> String {
    let mut exceptions = BTreeSet::new();
    let mut blocks = String::new();
    for (label, draft) in drafts.iter().enumerate() {
        let test = draft.test;
        if draft.is_exception && test.starts_with('\'') {
            exceptions.insert(format!("{test} = false\n"));
        } else {
            let keys = draft.keys.join("\n");
            blocks += &format!("[[xfail]]\ntest = {test}\nlabel = '{label}'\n{keys}\n");
        }
    }
    let exceptions: String = exceptions.into_iter().collect();
    format!("[tests]\n{exceptions}{blocks}")
}

#[derive(Clone, Copy, Debug)]
enum Change {
    /// Replaces the line from this list of [`KEYS`].
    Key(usize),
    Test,
    Remove,
    Add,
}

/// A change of the entry `at`, with new values from `other`.
#[derive(Debug)]
struct Edit {
    change: Change,
    at: Index,
    other: Draft,
}

fn edit() -> impl Strategy<Value = Edit> {
    let mut changes: Vec<_> = (0..KEYS.len()).map(Change::Key).collect();
    changes.extend([Change::Test, Change::Remove, Change::Remove, Change::Add]);
    (select(changes), any::<Index>(), draft()).prop_map(|(change, at, other)| Edit {
        change,
        at,
        other,
    })
}

impl Edit {
    fn apply(&self, drafts: &mut Vec<Draft>) {
        let at = self.at.index(drafts.len());
        match self.change {
            Change::Key(key) => drafts[at].keys[key] = self.other.keys[key],
            Change::Test => drafts[at].test = self.other.test,
            Change::Remove if drafts.len() > 1 => _ = drafts.remove(at),
            Change::Remove | Change::Add => drafts.push(self.other),
        }
    }
}

/// The text of a manifest, and what a few edits make of it.
#[derive(Debug)]
pub struct Edited {
    pub old: String,
    pub new: String,
}

pub fn edited() -> impl Strategy<Value = Edited> {
    let drafts = prop::collection::vec(draft(), 1..6);
    let edits = prop::collection::vec(edit(), 1..4);
    let same_settings = select(SETTINGS).prop_map(|line| (line, line));
    let settings = prop_oneof![same_settings, (select(SETTINGS), select(SETTINGS))];
    (drafts, edits, settings).prop_map(|(old, edits, (old_settings, new_settings))| {
        let mut new = old.clone();
        for edit in edits {
            edit.apply(&mut new);
        }
        Edited {
            old: format!("[settings]\n{old_settings}\n{}", written(&old)),
            new: format!("[settings]\n{new_settings}\n{}", written(&new)),
        }
    })
}
