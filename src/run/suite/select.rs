//! Arguments that make a harness run chosen tests.

use std::collections::HashSet;

use crate::outcome::{Spellings, spellings};

/// As many of the wanted tests as one process can be given. The first is always among them.
#[derive(Debug, PartialEq)]
pub struct Batch {
    pub args: Vec<String>,
    pub names: Vec<String>,
}

/// What an argument costs beyond its text: a terminator and a pointer, or quotes and a space.
const OVERHEAD: usize = 9;

/// libtest takes any number of exact names, as far as the system's limit allows. `budget` is that
/// limit, in bytes.
pub fn by_names(wanted: &[&str], budget: usize) -> Batch {
    let mut names = Vec::new();
    let mut used = 0;
    for name in wanted {
        used += name.len() + OVERHEAD;
        if used > budget && !names.is_empty() {
            break;
        }
        names.push((*name).to_owned());
    }
    let mut args = vec!["--exact".to_owned(), "--".to_owned()];
    args.extend_from_slice(&names);
    Batch { args, names }
}

/// libtest-mimic takes one filter, but any number of `--skip`s. It holds each against a test's name
/// both with and without the kind.
pub fn by_skips(wanted: &[&str], all: &[String], spellings: &Spellings, budget: usize) -> Batch {
    let unwanted: Vec<_> = unwanted(wanted, all)
        .iter()
        .map(|name| spellings.listed(name))
        .collect();
    let skips: Vec<_> = unwanted
        .iter()
        .map(|name| format!("--skip={name}"))
        .collect();
    let size: usize = skips.iter().map(|skip| skip.len() + OVERHEAD).sum();
    let skipped: HashSet<_> = unwanted.iter().copied().collect();
    let skips_wanted = wanted
        .iter()
        .any(|name| skipped.contains(spellings::without_kind(spellings.listed(name))));
    if wanted.len() == 1 || size > budget || skips_wanted {
        let args = args_for_one_test(spellings.listed(wanted[0]), &unwanted);
        return Batch {
            args,
            names: vec![wanted[0].to_owned()],
        };
    }
    let names = wanted.iter().map(|name| (*name).to_owned()).collect();
    Batch {
        args: [vec!["--exact".to_owned()], skips].concat(),
        names,
    }
}

/// The filter also matches the tests that have this name and a kind, so those are skipped.
fn args_for_one_test(listed: &str, others: &[&str]) -> Vec<String> {
    let mut args = vec!["--exact".to_owned()];
    for other in others {
        if spellings::without_kind(other) == listed {
            args.push(format!("--skip={other}"));
        }
    }
    if listed.starts_with('-') {
        args.push("--".to_owned());
    }
    args.push(listed.to_owned());
    args
}

/// rustdoc splits arguments at spaces, so a doctest is reached by a word of its name, and others
/// are skipped by words that it lacks.
pub fn by_words(wanted: &[&str], all: &[String]) -> Batch {
    let mut selection = WordSelection {
        first: wanted[0],
        wanted: wanted.to_vec(),
        unwanted: unwanted(wanted, all),
        args: Vec::new(),
    };
    let unskippable = selection.unskippable();
    if wanted.len() == 1 || !unskippable.is_empty() {
        selection.add_filter(&unskippable);
    }
    while let Some(other) = selection.unwanted.pop() {
        selection.add_skip(other);
    }
    Batch {
        args: selection.args,
        names: selection.wanted.into_iter().map(str::to_owned).collect(),
    }
}

/// The arguments for rustdoc so far, and the doctests that they still select.
struct WordSelection<'a> {
    /// The doctest that must stay selected. Other wanted ones may be left to a later batch.
    first: &'a str,
    wanted: Vec<&'a str>,
    unwanted: Vec<&'a str>,
    args: Vec<String>,
}

impl<'a> WordSelection<'a> {
    /// The unwanted doctests whose every word is in the first one's name. No skip can leave out
    /// `f (line 5)` and keep `f (line 15)`.
    fn unskippable(&self) -> Vec<&'a str> {
        let mut names = self.unwanted.clone();
        names.retain(|name| {
            name.split_whitespace()
                .all(|word| self.first.contains(word))
        });
        names
    }

    /// Filters by the word of the first name that selects the fewest unskippable doctests, and then
    /// the fewest unwanted ones.
    fn add_filter(&mut self, unskippable: &[&str]) {
        let best = self
            .first
            .split_whitespace()
            .filter(|word| !word.starts_with('-'))
            .min_by_key(|word| {
                (
                    count_with(word, unskippable),
                    count_with(word, &self.unwanted),
                )
            });
        if let Some(filter) = best {
            self.unwanted.retain(|name| name.contains(filter));
            self.wanted.retain(|name| name.contains(filter));
            self.args.push(filter.to_owned());
        }
    }

    /// Skips a doctest by the word of its name that takes the fewest wanted ones with it.
    fn add_skip(&mut self, other: &str) {
        let best = other
            .split_whitespace()
            .filter(|word| !self.first.contains(word))
            .min_by_key(|word| count_with(word, &self.wanted));
        if let Some(skip) = best {
            self.unwanted.retain(|name| !name.contains(skip));
            self.wanted.retain(|name| !name.contains(skip));
            self.args.push(format!("--skip={skip}"));
        }
    }
}

fn count_with(word: &str, names: &[&str]) -> usize {
    names.iter().filter(|name| name.contains(word)).count()
}

fn unwanted<'a>(wanted: &[&str], all: &'a [String]) -> Vec<&'a str> {
    let wanted: HashSet<_> = wanted.iter().copied().collect();
    all.iter()
        .map(String::as_str)
        .filter(|name| !wanted.contains(name))
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn names_stop_at_the_budget_but_one_always_goes() {
        assert_eq!(by_names(&["a", "b", "c"], 20).names, ["a", "b"]);
        assert_eq!(by_names(&["a", "b"], 1).args, ["--exact", "--", "a"]);
    }

    #[derive(Debug)]
    struct Doctest {
        name: String,
        is_wanted: bool,
    }

    /// Doctests in different places, whose names hold parts of each other's.
    fn doctests() -> impl Strategy<Value = Vec<Doctest>> {
        let file = prop::sample::select(vec!["lib", "a"]);
        let line = prop::sample::select(vec![1, 5, 15, 51, 115]);
        let item = prop::sample::select(vec!["", "f ", "f2 ", "T::f "]);
        let by_place = prop::collection::btree_map((file, line), (item, any::<bool>()), 1..9);
        by_place.prop_map(|by_place| {
            let mut doctests = Vec::new();
            for ((file, line), (item, is_wanted)) in by_place {
                let name = format!("src/{file}.rs - {item}(line {line})");
                doctests.push(Doctest { name, is_wanted });
            }
            doctests
        })
    }

    fn rustdoc_runs(name: &str, args: &[String]) -> bool {
        args.iter().all(|arg| match arg.strip_prefix("--skip=") {
            Some(skip) => !name.contains(skip),
            None => name.contains(arg),
        })
    }

    proptest! {
            #![proptest_config(crate::seeded(256))]

            #[test]
            fn a_doctest_batch_selects_just_its_names(doctests in doctests()) {
                let all: Vec<_> = doctests.iter().map(|doctest| doctest.name.clone()).collect();
                let wanted: Vec<_> = doctests
                    .iter()
                    .filter(|doctest| doctest.is_wanted)
                    .map(|doctest| doctest.name.as_str())
                    .collect();
                prop_assume!(!wanted.is_empty());
                let batch = by_words(&wanted, &all);
                let mut selected = all.clone();
                selected.retain(|name| rustdoc_runs(name, &batch.args));
                prop_assert_eq!(&selected, &batch.names);
    prop_assert_eq!(&batch.names[0], wanted[0]);
            }
        }
}
