//! Why a test has an unexpected verdict, where that is not plain to see.

use std::collections::{BTreeSet, HashMap};

use super::{JudgedRun, JudgedTest, SuiteJudge, case_checks};
use crate::manifest::{Matcher, SelectorId};
use crate::outcome::{Failure, Verdict};

impl JudgedRun<'_> {
    /// A test may fail without an entry only because its entry is for other builds.
    fn unmet_condition(&self, test: &JudgedTest) -> Option<String> {
        let judge = self.judge.suite(test.suite);
        let ids = self
            .judge
            .index
            .exact(test.name())
            .iter()
            .filter(|_| test.verdict == Verdict::Fail);
        ids.map(|id| (id, self.judge.entry(*id)))
            .find_map(|(id, entry)| {
                let when = entry
                    .when
                    .as_ref()
                    .filter(|_| entry.scope.holds(&test.suite.id) && !judge.applies(entry))?;
                Some(format!(
                    "its entry at {} applies only with {when}",
                    self.manifest().place(entry, id.selector())
                ))
            })
    }

    fn xfail_suites(&self) -> &HashMap<SelectorId, Vec<usize>> {
        self.xfail_suites.get_or_init(|| {
            let mut suites: HashMap<_, Vec<_>> = HashMap::new();
            for (index, judgements) in self.judgements.iter().enumerate() {
                let xfails = judgements
                    .iter()
                    .filter(|(_, it)| it.verdict == Verdict::Xfail);
                for id in xfails.filter_map(|(_, it)| it.id).collect::<BTreeSet<_>>() {
                    suites.entry(id).or_default().push(index);
                }
            }
            suites
        })
    }

    /// Why an unexpected result came about, where that is not plain to see.
    pub fn hints(&self, test: &JudgedTest) -> Vec<String> {
        let mut hints = self.hints_on_entry(test);
        if let Some(failure) = test.failure().filter(|_| test.verdict.is_unexpected()) {
            hints.extend(case_checks::hint(
                self.manifest(),
                test.suite,
                test.name(),
                failure,
            ));
        }
        hints
    }

    fn hints_on_entry(&self, test: &JudgedTest) -> Vec<String> {
        let (Some(id), Some(entry)) = (test.id, test.entry) else {
            return self.unmet_condition(test).into_iter().collect();
        };
        match (test.verdict, test.failure()) {
            (Verdict::Mismatch, Some(failure)) => {
                mismatch_hints(&self.judge.suite(test.suite), id, test.name(), failure)
            }
            (Verdict::Xpass, _) if entry.scope.suite.is_none() => {
                let suites = self.xfail_suites().get(&id).into_iter().flatten();
                let mut others = suites.map(|index| &self.results.suites[*index]);
                let other = others.find(|other| {
                    other.id != test.suite.id && other.position(test.name()).is_some()
                });
                let hint = |id| {
                    format!(
                        "a test of this name fails as listed in `{id}`; add `suite = \"{id}\"` to the entry"
                    )
                };
                let named = other.filter(|other| other.id.is_named());
                named.map(|other| hint(&other.id)).into_iter().collect()
            }
            _ => Vec::new(),
        }
    }
}

fn mismatch_hints(
    judge: &SuiteJudge,
    id: SelectorId,
    name: &str,
    failure: &Failure,
) -> Vec<String> {
    let any = Matcher::default();
    let matcher = judge.judge.entry(id).matcher.as_ref().unwrap_or(&any);
    // An entry without `kind` has no such key to blame, and the hint says it all.
    let is_unwritten = matcher.kinds.is_empty() && !failure.kind.is_ordinary();
    let objection = judge.objection(id, name, failure).filter(|_| !is_unwritten);
    objection
        .iter()
        .map(ToString::to_string)
        .chain(matcher.hint(failure))
        .collect()
}
