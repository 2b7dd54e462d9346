//! The names of tests that a harness lists as `[kind] name`, as libtest-mimic does.
//!
//! A test is called by its name without the kind, which is all that libtest-mimic's JSON has. Where
//! two tests would then share a name, both keep their kinds. An entry may use either spelling.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

/// From our name for a test to the name that its harness lists, wherever the two differ.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spellings(BTreeMap<String, String>);

impl Spellings {
    /// `listed` are the names of all the suite's tests.
    pub fn of<'a>(listed: impl IntoIterator<Item = &'a str> + Clone) -> Spellings {
        if !listed.clone().into_iter().any(has_kind) {
            return Spellings::default();
        }
        // A name that has several spellings gets `None`.
        let mut only_spelling: HashMap<&str, Option<&str>> = HashMap::new();
        for name in listed {
            let only = only_spelling
                .entry(without_any_kind(name))
                .or_insert(Some(name));
            only.take_if(|other| *other != name);
        }
        let shortened = only_spelling
            .into_values()
            .flatten()
            .filter(|name| has_kind(name));
        Spellings(
            shortened
                .map(|name| (without_kind(name).to_owned(), name.to_owned()))
                .collect(),
        )
    }

    pub fn append(&mut self, mut other: Spellings) {
        self.0.append(&mut other.0);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The name under which the harness lists a test, and takes it as a filter.
    pub fn listed<'a>(&'a self, name: &'a str) -> &'a str {
        self.0.get(name).map_or(name, String::as_str)
    }

    /// Our name for a test that the harness lists so.
    pub fn name<'a>(&self, listed: &'a str) -> &'a str {
        let short = without_kind(listed);
        let is_shortened = short.len() < listed.len() && self.listed(short) == listed;
        if is_shortened { short } else { listed }
    }
}

pub fn has_kind(name: &str) -> bool {
    without_kind(name).len() < name.len()
}

pub fn without_kind(name: &str) -> &str {
    name.strip_prefix('[')
        .and_then(|rest| rest.split_once("] "))
        .map_or(name, |(_, rest)| rest)
}

/// What all spellings of a name have in common. A name may itself start as if with a kind.
pub fn without_any_kind(mut name: &str) -> &str {
    while has_kind(name) {
        name = without_kind(name).trim_start();
    }
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kind_stays_only_where_it_tells_two_tests_apart() {
        let listed = [
            "[jit] add",
            "[interp] add",
            "[jit] sub",
            "mul",
            "[x] mul",
            "div",
        ];
        let spellings = Spellings::of(listed);
        let names = listed.map(|listed| spellings.name(listed));
        assert_eq!(
            names,
            ["[jit] add", "[interp] add", "sub", "mul", "[x] mul", "div"]
        );
        assert_eq!(names.map(|name| spellings.listed(name)), listed);
    }
}
