//! `--allow`.

use super::manifest;
use crate::compare::Allowance::{self, Filed, Renamed, Repinned};
use crate::compare::growth;

struct Edit {
    old: &'static str,
    new: &'static str,
    passes_with: Option<Allowance>,
}

impl Edit {
    fn passes(&self, allowances: &[Allowance]) -> bool {
        growth(&manifest(self.old), &manifest(self.new), allowances)
            .refused
            .is_empty()
    }
}

#[test]
fn each_allowance_lets_just_its_kind_pass() {
    const ALL: [Allowance; 3] = [Filed, Renamed, Repinned];
    for edit in EDITS {
        let Edit {
            old,
            new,
            passes_with,
        } = edit;
        for allowance in ALL {
            let expected = *passes_with == Some(allowance);
            assert_eq!(
                edit.passes(&[allowance]),
                expected,
                "{allowance}: {old} → {new}"
            );
        }
        assert_eq!(edit.passes(&ALL), passes_with.is_some(), "{old} → {new}");
    }
}

const EDITS: &[Edit] = &[
    Edit {
        old: "",
        new: "a = { issue = 1, match.text = 'x' }",
        passes_with: Some(Filed),
    },
    Edit {
        old: "'a*' = { count = 1 }\nab = false",
        new: "'a*' = { count = 1 }\nab = { issue = 1, match = 'x' }",
        passes_with: Some(Filed),
    },
    Edit {
        old: "",
        new: "a = { match.text = 'x' }",
        passes_with: None,
    },
    Edit {
        old: "",
        new: "a = { issue = 1 }",
        passes_with: None,
    },
    Edit {
        old: "",
        new: "a = { issue = 1, match.text = '...' }",
        passes_with: None,
    },
    Edit {
        old: "",
        new: "a = { issue = 1, match = 'x', run = 'never' }",
        passes_with: None,
    },
    Edit {
        old: "",
        new: "'a*' = { issue = 1, match = 'x' }",
        passes_with: None,
    },
    Edit {
        old: "a = { label = 'L', match = 'x' }",
        new: "b = { label = 'L', match = 'x' }",
        passes_with: Some(Renamed),
    },
    Edit {
        old: "'*' = true\na = { match = 'x' }",
        new: "'*' = true\nb = { match = 'x' }",
        passes_with: Some(Renamed),
    },
    Edit {
        old: "a = true",
        new: "b = true\nc = true",
        passes_with: None,
    },
    Edit {
        old: "a = true",
        new: "a = true\nb = true",
        passes_with: None,
    },
    Edit {
        old: "a = 'L'",
        new: "b = 'M'",
        passes_with: None,
    },
    Edit {
        old: "a = { issue = 1, match = 'x' }",
        new: "a = { issue = 1, match = 'y' }",
        passes_with: Some(Repinned),
    },
    Edit {
        old: "a = { match = 'x' }",
        new: "a = true",
        passes_with: None,
    },
    Edit {
        old: "a = { match = 'x' }",
        new: "a = { match = 'y', flaky = true }",
        passes_with: None,
    },
    Edit {
        old: "'a*' = true\nab = false",
        new: "'a*' = true\nab = { match = 'x' }",
        passes_with: None,
    },
];
