//! Why a test has an unexpected verdict, where that is not plain to see.

use std::collections::{BTreeSet, HashMap};

use super::{JudgedRun, JudgedTest, SuiteJudge, case_checks};
use crate::manifest::{Matcher, SelectorId};
use crate::outcome::{Failure, Verdict};

impl JudgedRun<'_> {
    /// Why an unexpected result came about, where that is not plain to see.
    pub fn hints(&self, test: &JudgedTest) -> Vec<String> {
        let mut hints = self.hints_on_entry(test);
        if let Some(failure) = test.failure()
            && test.verdict.is_unexpected()
            && let Some(hint) = case_checks::hint(self.manifest(), test.suite, test.name(), failure)
        {
            hints.push(hint);
        }
        hints
    }

    fn hints_on_entry(&self, test: &JudgedTest) -> Vec<String> {
        let (Some(id), Some(entry)) = (test.id, test.entry) else {
            return Vec::from_iter(self.unmet_condition(test));
        };
        match (test.verdict, test.failure()) {
            (Verdict::Mismatch, Some(failure)) => {
                mismatch_hints(&self.judge.suite(test.suite), id, test.name(), failure)
            }
            (Verdict::Xpass, _) if entry.scope.suite.is_none() => {
                Vec::from_iter(self.failing_namesake(test, id))
            }
            _ => Vec::new(),
        }
    }

    /// A test may fail without an entry only because its entry is for other builds.
    fn unmet_condition(&self, test: &JudgedTest) -> Option<String> {
        if test.verdict != Verdict::Fail {
            return None;
        }
        let judge = self.judge.suite(test.suite);
        for id in self.judge.index.exact(test.name()) {
            let entry = self.judge.entry(*id);
            if let Some(when) = &entry.when
                && entry.scope.holds(&test.suite.id)
                && !judge.applies(entry)
            {
                let place = self.manifest().place(entry, id.selector());
                return Some(format!("its entry at {place} applies only with {when}"));
            }
        }
        None
    }

    /// A listed test may pass only because its entry is meant for a namesake in another suite.
    fn failing_namesake(&self, test: &JudgedTest, id: SelectorId) -> Option<String> {
        let indices = self.xfail_suites().get(&id)?;
        let mut suites = indices.iter().map(|index| &self.results.suites[*index]);
        let other = suites
            .find(|suite| suite.id != test.suite.id && suite.position(test.name()).is_some())?;
        if !other.id.is_named() {
            return None;
        }
        Some(format!(
            "a test of this name fails as listed in `{0}`; add `suite = \"{0}\"` to the entry",
            other.id
        ))
    }

    fn xfail_suites(&self) -> &HashMap<SelectorId, Vec<usize>> {
        self.xfail_suites.get_or_init(|| {
            let mut suites: HashMap<_, Vec<_>> = HashMap::new();
            for (index, notable) in self.judgements.iter().enumerate() {
                let judgements = notable.iter().map(|test| &test.judgement);
                let xfails = judgements.filter(|judgement| judgement.verdict == Verdict::Xfail);
                let ids: BTreeSet<_> = xfails.filter_map(|judgement| judgement.id).collect();
                for id in ids {
                    suites.entry(id).or_default().push(index);
                }
            }
            suites
        })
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
    // An entry without `kind` has no such key to blame, and the matcher's hint says it all.
    let lacks_kind = matcher.kinds.is_empty() && !failure.kind.is_ordinary();
    let mut hints = Vec::new();
    if let Some(objection) = judge.objection(id, name, failure)
        && !lacks_kind
    {
        hints.push(objection.to_string());
    }
    hints.extend(matcher.hint(failure));
    hints
}
