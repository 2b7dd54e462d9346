//! The bugs that were fixed, found and changed.

use super::manifest;
use crate::compare::Changes;

struct Edit {
    old: &'static str,
    new: &'static str,
    /// As [`describe`] gives them.
    changes: &'static [&'static str],
}

fn describe(changes: &Changes) -> Vec<String> {
    let mut lines = Vec::new();
    for bug in &changes.fixed {
        lines.push(format!("fixed {}", bug.first().title()));
    }
    for bug in &changes.found {
        lines.push(format!("found {}", bug.first().title()));
    }
    for changed in &changes.changed {
        let title = changed.bug.first().title();
        lines.push(format!("{title}: {}", changed.differences.join("; ")));
    }
    lines
}

#[test]
fn a_bug_is_followed_through_a_new_label_and_new_tests() {
    for Edit { old, new, changes } in EDITS {
        let said = describe(&Changes::between(&manifest(old), &manifest(new)));
        assert_eq!(said, *changes, "{old} → {new}");
    }
}

const EDITS: &[Edit] = &[
    Edit {
        old: "a = 'x'\nb = 'y'",
        new: "b = 'y'\nc = 'z'",
        changes: &["fixed x", "found z"],
    },
    Edit {
        old: "a = 'x'\nb = 'x'",
        new: "[[xfail]]\ntest = ['b', 'a']\nlabel = 'x'",
        changes: &[],
    },
    Edit {
        old: "a = 'x'",
        new: "a = 'y'",
        changes: &["y: label: x → y"],
    },
    Edit {
        old: "a = true\nb = true",
        new: "a = 'x'\nb = 'x'",
        changes: &["x: label: none → x"],
    },
    Edit {
        old: "a = 'x'\nb = 'x'",
        new: "a = 'x'\nc = 'x'",
        changes: &["x: no longer listed: b; newly listed: c"],
    },
    Edit {
        old: "a = { label = 'x', issue = 1 }",
        new: "b = { label = 'y', issue = 1 }",
        changes: &["y: no longer listed: a; newly listed: b; label: x → y"],
    },
    Edit {
        old: "a = { label = 'x', issue = 1 }",
        new: "a = { label = 'y', issue = 2, match = 'z' }",
        changes: &["fixed x", "found y"],
    },
    Edit {
        old: "a = { issue = 1 }",
        new: "a = { issue = 2 }",
        changes: &["a: issue: #1 → #2"],
    },
    Edit {
        old: "a = { label = 'x', issue = 1 }",
        new: "b = { label = 'x', issue = 2 }",
        changes: &["fixed x", "found x"],
    },
    Edit {
        old: "'f.rs - f (line 5)' = true",
        new: "'f.rs - f (line 9)' = true",
        changes: &["f.rs - f (line 9): no longer listed: f.rs - f (line 5); \
                 newly listed: f.rs - f (line 9)"],
    },
    Edit {
        old: "'a*' = 'x'\nab = 'y'",
        new: "'a*' = 'x'",
        changes: &["x: label: x, y → x"],
    },
    Edit {
        old: "a = { label = 'x', issue = 1 }\nb = { label = 'y', issue = 1 }",
        new: "a = { label = 'x', issue = 1 }",
        changes: &["fixed y"],
    },
    Edit {
        old: "a = { match = 'x' }",
        new: "a = { match = 'y', owner = 'o' }",
        changes: &["a: owner: none → o; another `match`: a"],
    },
    Edit {
        old: "'a*' = 'x'",
        new: "'a*' = 'x'\nab = false",
        changes: &["x: no longer listed: ab"],
    },
    Edit {
        old: "'a*' = true\nab = 'y'",
        new: "'a*' = true\nab = false",
        changes: &["fixed y"],
    },
];
