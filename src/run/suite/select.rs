//! Arguments that make a harness run chosen tests.

use std::collections::HashSet;

use crate::outcome::{Spellings, spellings};

/// One run's worth of the wanted tests. It always holds the first.
#[derive(Debug, PartialEq)]
pub struct Batch {
    pub args: Vec<String>,
    pub names: Vec<String>,
}

/// What an argument costs beyond its text: a terminator and a pointer, or quotes and a space.
const OVERHEAD: usize = 9;

/// libtest takes any number of exact names, as far as the system's limit allows.
pub fn by_names(wanted: &[&str], budget: usize) -> Batch {
    let mut used = 0;
    let fits = |name: &&&str| {
        let first = used == 0;
        used += name.len() + OVERHEAD;
        first || used <= budget
    };
    let names: Vec<String> = wanted
        .iter()
        .take_while(fits)
        .map(|name| (*name).to_owned())
        .collect();
    Batch {
        args: [&["--exact".to_owned(), "--".to_owned()], &names[..]].concat(),
        names,
    }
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
        let args = only(spellings.listed(wanted[0]), &unwanted);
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

fn only(listed: &str, others: &[&str]) -> Vec<String> {
    let kinds = others
        .iter()
        .filter(|other| spellings::without_kind(other) == listed);
    let mut args = vec!["--exact".to_owned()];
    args.extend(kinds.map(|other| format!("--skip={other}")));
    args.extend(listed.starts_with('-').then(|| "--".to_owned()));
    args.push(listed.to_owned());
    args
}

/// rustdoc splits arguments at spaces, so a doctest is reached by a word of its name, and others
/// are skipped by words that it lacks.
pub fn by_words(wanted: &[&str], all: &[String]) -> Batch {
    let first = wanted[0];
    let mut avoid = unwanted(wanted, all);
    let mut names = wanted.to_vec();
    let mut args = Vec::new();
    let foreign = |name: &'_ str| name.split_whitespace().any(|word| !first.contains(word));
    // No skip can part `f (line 5)` from `f (line 15)` and keep the second.
    let inseparable: Vec<_> = avoid
        .iter()
        .copied()
        .filter(|name| !foreign(name))
        .collect();
    if wanted.len() == 1 || !inseparable.is_empty() {
        let holders =
            |word: &str, names: &[&str]| names.iter().filter(|name| name.contains(word)).count();
        let words = first
            .split_whitespace()
            .filter(|word| !word.starts_with('-'));
        if let Some(filter) =
            words.min_by_key(|word| (holders(word, &inseparable), holders(word, &avoid)))
        {
            avoid.retain(|name| name.contains(filter));
            names.retain(|name| name.contains(filter));
            args.push(filter.to_owned());
        }
    }
    while let Some(other) = avoid.pop() {
        let words = other
            .split_whitespace()
            .filter(|word| !first.contains(word));
        if let Some(skip) =
            words.min_by_key(|word| names.iter().filter(|name| name.contains(word)).count())
        {
            avoid.retain(|name| !name.contains(skip));
            names.retain(|name| !name.contains(skip));
            args.push(format!("--skip={skip}"));
        }
    }
    Batch {
        args,
        names: names.into_iter().map(str::to_owned).collect(),
    }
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

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn a_doctest_batch_selects_just_its_names(
            doctests in prop::collection::btree_map((0..2usize, prop::sample::select(vec![1, 5, 15, 51, 115])), (0..4usize, any::<bool>()), 1..9),
        ) {
            let name = |(file, line): &(usize, u32), item: usize| {
                format!("src/{}.rs - {}(line {line})", ["lib", "a"][*file], ["", "f ", "f2 ", "T::f "][item])
            };
            let all: Vec<_> = doctests.iter().map(|(place, (item, _))| name(place, *item)).collect();
            let chosen = doctests.values().map(|(_, chosen)| *chosen);
            let wanted: Vec<_> = all.iter().zip(chosen).filter(|(_, chosen)| *chosen).map(|(name, _)| &**name).collect();
            prop_assume!(!wanted.is_empty());
            let batch = by_words(&wanted, &all);
            let runs = |name: &&String| batch.args.iter().all(|arg| match arg.strip_prefix("--skip=") {
                Some(skip) => !name.contains(skip),
                None => name.contains(arg),
            });
            prop_assert_eq!(all.iter().filter(runs).cloned().collect::<Vec<_>>(), batch.names.clone());
            prop_assert_eq!(&batch.names[0], wanted[0]);
        }
    }
}
