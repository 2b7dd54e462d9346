//! A test that fails or that some entry names, with the listings that name it.

use std::collections::HashSet;

use crate::judge::{Judged, JudgedTest, ordinals};
use crate::manifest::{Listing, Rank};
use crate::outcome::Verdict;
use crate::outcome::name::{self, DocName, Ordinal};

pub struct Case<'a> {
    pub test: JudgedTest<'a>,
    pub ordinal: Option<Ordinal>,
    /// As a new entry would write it.
    pub name: String,
    pub rank: Option<Rank>,
    pub deciding: Vec<Listing>,
    pub overruled: Vec<Listing>,
}

pub fn all<'a>(judged: &Judged<'a>) -> Vec<Case<'a>> {
    let suites = &judged.results.suites;
    let ordinals: Vec<_> = suites.iter().map(ordinals).collect();
    // An item with one doctest here may have more on another platform.
    let mut several = HashSet::new();
    for (suite, ordinals) in suites.iter().zip(&ordinals) {
        let tests = ordinals
            .iter()
            .filter(|(_, ordinal)| ordinal.of > 1)
            .filter_map(|(position, _)| suite.tests.get(*position));
        several.extend(
            tests
                .filter_map(|test| DocName::parse(&test.name))
                .map(|doc| name::with_slashes(doc.item)),
        );
    }
    let mut cases = Vec::new();
    for (index, suite) in suites.iter().enumerate() {
        let judge = judged.judge.suite(suite);
        for (position, test) in judged.tests_of(index).enumerate() {
            let ordinal = ordinals[index].get(&position).copied();
            let hits = judge.hits(test.name(), ordinal);
            if hits.is_empty() && test.verdict != Verdict::Fail {
                continue;
            }
            let mut name = name::lasting(test.name(), ordinal);
            if several.contains(&name) {
                name += " #1";
            }
            let mut deciding: Vec<_> = hits.iter().map(|hit| hit.listing).collect();
            let overruled = deciding.split_off(judge.deciding(&hits).len());
            cases.push(Case {
                test,
                ordinal,
                name,
                rank: hits.first().map(|hit| hit.rank),
                deciding,
                overruled,
            });
        }
    }
    cases
}
