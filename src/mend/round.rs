//! One round of edits: what to drop, re-pin and add.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use anyhow::{Result, bail};

use super::Tracking;
use super::case::{self, Case};
use super::drafts::Drafts;
use super::edit::{Draft, Editor, Edits, Keys, Test};
use crate::exit::usage;
use crate::judge::{Coverage, Judged};
use crate::manifest::quote::{list, quote};
use crate::manifest::repeats::{self, Repeat};
use crate::manifest::{Circumstances, Entry, Issue, Level, Listing, Names, Rank, Spellings};
use crate::outcome::Verdict;
use crate::pin::Pinner;

pub fn plan(
    judged: &Judged,
    editor: &Editor,
    bless: Option<&Tracking>,
    pinner: &Pinner,
) -> Result<Edits> {
    let mut edits = Edits::default();
    // Two patterns can leave the same copy behind.
    for Repeat { entry, selector, .. } in repeats::find(judged.manifest()) {
        edits.removed.entry(entry).or_default().insert(selector);
    }
    if !edits.is_empty() {
        return Ok(edits);
    }
    let cases = case::all(judged);
    let mut round = Round {
        judged,
        editor,
        bless,
        pinner,
        coverage: Coverage::new(judged.results),
        decided: BTreeMap::new(),
        overruled: BTreeMap::new(),
        by_name: HashMap::new(),
        edits,
        drafts: Drafts::default(),
    };
    for case in &cases {
        case.deciding
            .iter()
            .for_each(|listing| round.decided.entry(*listing).or_default().push(case));
        case.overruled
            .iter()
            .for_each(|listing| round.overruled.entry(*listing).or_default().push(case));
        round.by_name.entry(&case.name).or_default().push(case);
    }
    round.drop_fixed()?;
    if let Some(tracking) = bless {
        round.pin_failures(&cases, tracking)?;
    }
    if judged.manifest().settings.stale == Level::Deny {
        judged.stale.iter().for_each(|listing| round.release(*listing));
    }
    // Counts come last, when it is settled which tests each entry covers.
    if round.edits.is_empty() && round.drafts.is_empty() {
        round.recount();
    }
    let Round { mut edits, drafts, .. } = round;
    edits.added.extend(drafts.scoped(judged));
    Ok(edits)
}

struct Round<'r, 'a> {
    judged: &'r Judged<'a>,
    editor: &'r Editor<'r>,
    bless: Option<&'r Tracking<'r>>,
    pinner: &'r Pinner,
    coverage: Coverage<'a>,
    decided: BTreeMap<Listing, Vec<&'r Case<'a>>>,
    /// The tests that a listing names, but a more specific one decides.
    overruled: BTreeMap<Listing, Vec<&'r Case<'a>>>,
    by_name: HashMap<&'r str, Vec<&'r Case<'a>>>,
    edits: Edits,
    drafts: Drafts<'r, 'a>,
}

impl<'r, 'a> Round<'r, 'a> {
    fn entry(&self, listing: Listing) -> &'a Entry {
        self.judged.judge.entry(listing)
    }

    fn names(&self, listing: Listing) -> &'a Names {
        &self.entry(listing).selectors[listing.selector()].names
    }

    fn saw_all(&self, listing: Listing) -> bool {
        self.coverage.saw_all(self.entry(listing), self.names(listing))
    }

    fn is_removed(&self, listing: Listing) -> bool {
        self.edits
            .removed
            .get(&listing.entry())
            .is_some_and(|selectors| selectors.contains(&listing.selector()))
    }

    fn copied_keys(&self, entry: &Entry) -> Keys {
        self.editor.keys(entry).without("count")
    }

    /// Lists a test by name as the entry lists it now.
    fn copy(&mut self, listing: Listing, case: &'r Case<'a>) {
        let entry = self.entry(listing);
        self.drafts.add(case, entry.source, self.copied_keys(entry), false);
    }

    /// The platforms of an entry that none of the results are from.
    fn other_platforms(&self, entry: &Entry) -> Vec<String> {
        let runs: Vec<_> =
            self.judged.results.runs.iter().map(|run| Circumstances::new(run, None)).collect();
        let platforms = entry.when.iter().flat_map(|when| &when.platforms);
        platforms
            .filter(|platform| !runs.iter().any(|run| run.is_on(platform)))
            .map(|other| quote(&other.to_string()))
            .collect()
    }

    /// Drops a listing, but for the platforms that the results say nothing of.
    fn release(&mut self, listing: Listing) {
        let entry = self.entry(listing);
        let others = self.other_platforms(entry);
        if !others.is_empty() && !self.coverage.scope_is_gone(entry) {
            if entry.selectors.len() == 1 {
                self.edits.set.insert(listing.entry(), ("when.platform", list(others)));
                return;
            }
            let keys = Some(self.copied_keys(entry).with("when.platform", list(others)));
            self.edits.added.insert(Draft {
                source: entry.source,
                test: Test::of(&entry.selectors[listing.selector()]),
                keys,
            });
        }
        self.edits.removed.entry(listing.entry()).or_default().insert(listing.selector());
    }

    /// Replaces a listing with entries for the tests that it is still right about.
    fn dissolve(&mut self, listing: Listing) {
        self.release(listing);
        for case in self.decided.get(&listing).cloned().unwrap_or_default() {
            let is_repinned = self.bless.is_some() && self.replaces_pin(case);
            if case.test.verdict != Verdict::Xpass && !is_repinned {
                // The copy is a name, and would outrank the pattern's alternatives.
                let alternatives =
                    if case.rank == Some(Rank::Exact) { &[listing][..] } else { &case.deciding };
                alternatives.iter().for_each(|alternative| self.copy(*alternative, case));
            }
        }
    }

    /// Whether the case is a mismatch whose old pin goes. A flaky entry, or one of several
    /// alternatives, may be right on another day, so it stays and gets a new alternative.
    fn replaces_pin(&self, case: &Case) -> bool {
        case.test.verdict == Verdict::Mismatch
            && case.rank == Some(Rank::Exact)
            && matches!(case.deciding[..], [only] if !self.entry(only).flaky)
    }

    fn drop_fixed(&mut self) -> Result<()> {
        let is_fixed = |case: &&Case| case.test.verdict == Verdict::Xpass;
        let mut gone = Vec::new();
        for (listing, cases) in
            self.decided.clone().into_iter().filter(|(_, cases)| cases.iter().any(is_fixed))
        {
            let can_except = |case: &&Case| {
                Names::is_plain(&case.name)
                    && self.editor.has_room_for(self.entry(listing).source, &case.name)
            };
            let saw_all = || {
                self.saw_all(listing)
                    || cases.iter().all(|case| {
                        case.rank == Some(Rank::Item) && case.test.suite.unselected.is_empty()
                    })
            };
            if cases.iter().all(|case| case.rank == Some(Rank::Exact)) {
                self.dissolve(listing);
            } else if cases.iter().all(is_fixed) && saw_all() {
                self.release(listing);
                gone.push(listing);
            } else if cases.iter().copied().filter(is_fixed).all(|case| can_except(&case)) {
                cases.iter().copied().filter(is_fixed).for_each(|case| self.except(listing, case));
            } else if saw_all() {
                self.dissolve(listing);
            } else {
                let place = self.judged.manifest().place(self.entry(listing), listing.selector());
                bail!(
                    "a test under the pattern at {place} passes, but its name cannot be given `= false`; run all the tests, without a filter"
                );
            }
        }
        // A pattern also goes when each of its tests has had its `= false`.
        let spent = |(listing, cases): (&Listing, &Vec<&Case>)| {
            let entry = self.entry(*listing);
            let is_spent = !entry.exception && !entry.flaky && !self.decided.contains_key(listing);
            (is_spent
                && cases.iter().all(|case| case.test.verdict == Verdict::Pass)
                && self.saw_all(*listing))
            .then_some(*listing)
        };
        for listing in self.overruled.iter().filter_map(spent).collect::<Vec<_>>() {
            self.release(listing);
            gone.push(listing);
        }
        gone.into_iter().for_each(|listing| self.drop_exceptions(listing));
        Ok(())
    }

    /// Writes `= false` for a test under a pattern. That holds in every suite and on every
    /// platform, so where the test still fails, or may, it is listed by name.
    fn except(&mut self, pattern: Listing, case: &'r Case<'a>) {
        let source = self.entry(pattern).source;
        self.edits.added.insert(Draft { source, test: Test::Plain(case.name.clone()), keys: None });
        let namesakes = self.by_name[&*case.name].clone();
        for other in namesakes
            .iter()
            .filter(|other| other.rank < Some(Rank::Exact) && other.test.entry.is_some())
        {
            let is_repinned = self.bless.is_some() && other.test.verdict == Verdict::Mismatch;
            if other.test.verdict != Verdict::Xpass && !is_repinned {
                other.deciding.iter().for_each(|listing| self.copy(*listing, other));
            }
        }
        let met: BTreeSet<_> = namesakes
            .iter()
            .flat_map(|other| other.deciding.iter().chain(&other.overruled))
            .collect();
        for listing in self.listings_of(case).into_iter().filter(|listing| !met.contains(listing)) {
            let entry = self.entry(listing);
            if entry.when.is_some()
                && entry.scope.holds(&case.test.suite.id)
                && !matches!(self.names(listing), Names::Exact(_))
            {
                let keys = Some(self.copied_keys(entry));
                self.edits.added.insert(Draft {
                    source: entry.source,
                    test: Test::Plain(case.name.clone()),
                    keys,
                });
            }
        }
    }

    /// Every listing that names the test, whether or not it applies.
    fn listings_of(&self, case: &Case) -> Vec<Listing> {
        let (index, spellings) =
            (&self.judged.judge.index, Spellings::of(case.test.name(), case.ordinal));
        let exact = spellings.iter().flat_map(|(spelling, _)| index.exact(spelling));
        exact
            .chain(index.patterns(&spellings).flat_map(|(group, _)| index.group(group)))
            .copied()
            .collect()
    }

    /// Drops the `= false` lines that a pattern's going leaves with nothing to overrule.
    fn drop_exceptions(&mut self, pattern: Listing) {
        if !self.other_platforms(self.entry(pattern)).is_empty() {
            return;
        }
        for case in self.overruled.get(&pattern).cloned().unwrap_or_default() {
            let is_needed = self
                .listings_of(case)
                .into_iter()
                .any(|other| !self.entry(other).exception && !self.is_removed(other));
            for listing in &case.deciding {
                if !is_needed
                    && self.entry(*listing).exception
                    && matches!(self.names(*listing), Names::Exact(_))
                {
                    self.release(*listing);
                }
            }
        }
    }

    fn pin_failures(&mut self, cases: &'r [Case<'a>], tracking: &Tracking) -> Result<()> {
        let pinner = self.pinner;
        let pin = |case: &Case| {
            case.test.failure().map(|failure| pinner.pin(failure)).unwrap_or_default()
        };
        let mut unchanged_bug = HashMap::new();
        for case in cases
            .iter()
            .filter(|case| matches!(case.test.verdict, Verdict::Fail | Verdict::Mismatch))
        {
            let Some(listing) = case.test.listing else {
                // Without its `= false`, the pattern above it may accept the failure.
                let all_fail = |listing: &&Listing| {
                    self.decided[*listing].iter().all(|other| other.test.verdict == Verdict::Fail)
                };
                match case
                    .deciding
                    .first()
                    .filter(|_| case.rank == Some(Rank::Exact))
                    .filter(all_fail)
                {
                    Some(exception) => self.release(*exception),
                    None => {
                        let keys = self.tracking_keys(tracking)?.with("match", pin(case));
                        self.drafts.add(case, self.home_of(case), keys, true);
                    }
                }
                continue;
            };
            let entry = self.entry(listing);
            // If all of an entry's tests now fail in one new way, it stays one entry.
            let is_one_bug = *unchanged_bug.entry(listing.entry()).or_insert_with(|| {
                let mut listings = (0..entry.selectors.len())
                    .map(|selector| self.decided.get(&Listing::new(listing.entry(), selector)));
                let first = pin(case);
                let is_alike = |other: &&Case| self.replaces_pin(other) && pin(other) == first;
                listings.all(|cases| cases.is_some_and(|cases| cases.iter().all(is_alike)))
                    && self.other_platforms(entry).is_empty()
            });
            if is_one_bug {
                self.edits.set.insert(listing.entry(), ("match", pin(case)));
                continue;
            }
            if self.replaces_pin(case) && !self.is_removed(listing) {
                self.dissolve(listing);
            }
            self.drafts.add(
                case,
                entry.source,
                self.copied_keys(entry).with("match", pin(case)),
                false,
            );
        }
        Ok(())
    }

    /// The manifest beside the test's package, or else the root's.
    fn home_of(&self, case: &Case) -> usize {
        let package = case.test.suite.id.package();
        self.judged
            .manifest()
            .sources
            .iter()
            .position(|source| source.package.as_deref() == Some(package))
            .unwrap_or(0)
    }

    fn tracking_keys(&self, tracking: &Tracking) -> Result<Keys> {
        let mut keys = Keys::default();
        for &(key, value) in tracking {
            let Some(value) = value.filter(|value| !value.is_empty()) else { continue };
            match Issue::parse(value) {
                Issue::Number(number @ 1..) if key == "issue" => keys.set(key, number.to_string()),
                _ => keys.set(key, quote(value)),
            }
        }
        let required = self.judged.manifest().settings.require.iter();
        let (flags, others): (Vec<&str>, Vec<&str>) = (required.filter(|key| {
            !keys.has(key) && !matches!(**key, "test" | "match" | "suite" | "package")
        }))
        .partition(|key| matches!(**key, "label" | "issue" | "owner" | "since"));
        match (others.first(), &flags[..]) {
            (Some(key), _) => Err(usage(format!(
                "`settings.require` asks for `{key}`, which `bless` cannot know; add the new entries by hand"
            ))),
            (None, []) => Ok(keys),
            (None, flags) => Err(usage(format!(
                "`settings.require` asks for more about the new entries; add `--{} …`",
                flags.join(" …` and `--")
            ))),
        }
    }

    fn recount(&mut self) {
        for &(index, actual) in &self.judged.miscounted {
            let entry = &self.judged.manifest().entries[index];
            if actual == 0 {
                (0..entry.selectors.len())
                    .for_each(|selector| self.release(Listing::new(index, selector)));
            } else if self.bless.is_some() || entry.count > Some(actual) {
                self.edits.set.insert(index, ("count", actual.to_string()));
            }
        }
    }
}
