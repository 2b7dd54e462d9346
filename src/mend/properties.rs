//! What holds of `bless` and `prune` for any manifest, results and selection of tests.

use proptest::prelude::*;

use super::tests::{Outcomes, mended, run, with_judged};
use crate::exit::Exit;
use crate::manifest::Manifest;
use crate::manifest::quote::{escape, quote, quote_regex};
use crate::outcome::{Failure, FailureKind, Outcome, Results, Verdict};

fn awkward_text() -> impl Strategy<Value = String> {
    prop::collection::vec(
        prop::sample::select(vec![
            "a",
            "b",
            "*",
            "'",
            "\"",
            "\\",
            "\n",
            "::",
            " ",
            "é",
            "\u{7}",
            " - compile",
        ]),
        1..4,
    )
    .prop_map(|spans| spans.concat())
}

fn outcomes(names: Vec<String>) -> impl Strategy<Value = Outcomes> {
    let kind = prop::sample::select(vec![
        FailureKind::Panic,
        FailureKind::Panic,
        FailureKind::Error,
        FailureKind::Crash,
        FailureKind::Timeout,
        FailureKind::Unknown,
    ]);
    let message = prop_oneof![Just("boom".to_owned()), awkward_text()];
    let failure =
        (kind, message).prop_map(|(kind, message)| Outcome::from(Failure::new(kind, &message, "")));
    let outcome =
        prop_oneof![3 => Just(Outcome::Passed), 1 => Just(Outcome::Ignored(None)), 4 => failure];
    let key = (
        prop::sample::select(vec!["p", "p::it"]),
        prop::sample::select(vec!["linux", "linux", "windows"]),
        prop::sample::select(names),
    );
    let home = |(suite, os, name): (_, _, String)| {
        (
            if name.ends_with(')') {
                "p::doc/p"
            } else {
                suite
            },
            os,
            name,
        )
    };
    prop::collection::btree_map(key.prop_map(home), outcome, 1..12)
}

/// Each entry's lines, which start with `[[xfail]]` for the long form.
fn entries(names: Vec<String>) -> impl Strategy<Value = Vec<String>> {
    let plain = prop_oneof![3 => prop::sample::select(names.clone()), 1 => "[ab]?\\*[ab]?", 1 => Just("f.rs - f".to_owned())];
    let test = prop_oneof![
        4 => plain.clone().prop_map(|name| quote(&name)),
        1 => prop::sample::select(names).prop_map(|name| format!("{{ regex = {} }}", quote_regex(&(escape(&name) + "b?")))),
    ];
    let keys = prop::sample::subsequence(
        vec![
            "label = 'L'",
            "match.message = 'boom'",
            "match.text = \"\"\"\na\n...\"\"\"",
            "suite = 'p'",
            "when.platform = ['cfg(unix)', 'a-b-c']",
            "count = 2",
            "flaky = true",
        ],
        0..3,
    );
    let short = (plain, keys.clone(), any::<bool>()).prop_map(|(name, keys, expected)| {
        let value = if keys.is_empty() {
            expected.to_string()
        } else {
            format!("{{ {} }}", keys.join(", "))
        };
        format!("{} = {value} # note\n", quote(&name))
    });
    let long = (prop::collection::vec(test, 1..3), keys).prop_map(|(tests, keys)| {
        format!(
            "[[xfail]]\ntest = [{}]\n{}\n",
            tests.join(", "),
            keys.join("\n")
        )
    });
    prop::collection::vec(prop_oneof![short, long], 0..6)
}

/// Lines that name no test of the results, and so are never touched.
const UNRELATED_LINES: [&str; 3] = [
    "# the top\n",
    "zz   =  { when.platform='x-y-z' }\t# odd spacing\n",
    "[[xfail]]\ntest='zy'\nwhen.platform='x-y-z'\n",
];

fn manifest_and_outcomes() -> impl Strategy<Value = (String, Outcomes)> {
    let name = prop_oneof![4 => awkward_text(), 1 => "f\\.rs - f \\(line [1-3]\\)"];
    let parts = prop::collection::vec(name, 1..5)
        .prop_flat_map(|names| (entries(names.clone()), outcomes(names), any::<bool>()));
    parts.prop_filter_map(
        "the manifest repeats an entry",
        |(entries, outcomes, crlf)| {
            let (long, short): (Vec<_>, Vec<_>) = entries
                .into_iter()
                .partition(|entry| entry.starts_with("[["));
            let [top, line, block] = UNRELATED_LINES;
            let text = format!(
                "{top}[tests]\n{}{line}\n{block}\n{}",
                short.concat(),
                long.join("\n")
            );
            let text = if crlf {
                text.replace('\n', "\r\n")
            } else {
                text
            };
            Manifest::from_text(&text)
                .is_ok()
                .then_some((text, outcomes))
        },
    )
}

fn verdicts(text: &str, results: &Results) -> Vec<Verdict> {
    with_judged(text, results, |judged| {
        judged.tests().map(|test| test.verdict).collect()
    })
}

fn keeps_unrelated_lines(before: &str, after: &str) -> bool {
    let newline = if before.contains('\r') { "\r\n" } else { "\n" };
    after.matches('\n').count() == after.matches(newline).count()
        && UNRELATED_LINES
            .iter()
            .all(|lines| after.contains(&lines.replace('\n', newline)))
}

proptest! {
    #![proptest_config(crate::seeded(128))]

    #[test]
    fn after_bless_the_results_are_green_and_stay_so((text, outcomes) in manifest_and_outcomes()) {
        let results = run(&outcomes);
        let blessed = mended(&text, &results, true);
        prop_assert_eq!(with_judged(&blessed, &results, |judged| judged.exit()), Exit::AsExpected, "{}", blessed);
        prop_assert_eq!(&mended(&blessed, &results, true), &blessed);
        prop_assert!(keeps_unrelated_lines(&text, &blessed), "{}", blessed);
    }

    #[test]
    fn prune_drops_every_xpass_and_excuses_nothing_new((text, outcomes) in manifest_and_outcomes()) {
        let results = run(&outcomes);
        let pruned = mended(&text, &results, false);
        for (before, after) in verdicts(&text, &results).into_iter().zip(verdicts(&pruned, &results)) {
            match before {
                Verdict::Xpass => prop_assert!(matches!(after, Verdict::Pass | Verdict::Flaky), "{}", pruned),
                _ => prop_assert_eq!(before, after, "{}", pruned),
            }
        }
        prop_assert_eq!(&mended(&pruned, &results, false), &pruned);
        prop_assert!(keeps_unrelated_lines(&text, &pruned), "{}", pruned);
    }
}

/// What a run leaves out, or leaves in doubt.
#[derive(Clone, Debug)]
struct Gaps {
    /// The names that a filter left out.
    filtered: Vec<String>,
    /// The names that may have crashed their suite.
    suspects: Vec<String>,
}

const NAMES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];

/// What a test does: `None` is a pass, and a text is the message of its failure.
type Behaviour = Option<&'static str>;

/// One name, with the message that its entry pins and what its test does. Either may be missing.
#[derive(Clone, Debug)]
struct Listing {
    name: &'static str,
    pinned: Option<&'static str>,
    test: Option<Behaviour>,
    is_long_form: bool,
}

impl Listing {
    fn entry(&self) -> Option<String> {
        let Listing {
            name, is_long_form, ..
        } = self;
        let pin = self.pinned?;
        Some(match is_long_form {
            true => format!(
                "[[xfail]]\ntest='{name}'\nlabel  = 'bug {name}'\nmatch.text = '{name} {pin}' # why {name}\n"
            ),
            false => {
                format!("{name}={{label='bug {name}',match.text='{name} {pin}'}} # why {name}\n")
            }
        })
    }

    /// Whether the results show its entry to be needed no more.
    fn is_shown_fixed(&self, gaps: &Gaps) -> bool {
        let is_in = |names: &[String]| names.iter().any(|name| name == self.name);
        match self.test {
            None => gaps.filtered.is_empty(),
            Some(None) => !is_in(&gaps.filtered) && !is_in(&gaps.suspects),
            Some(Some(_)) => false,
        }
    }

    fn is_shown_to_fail_otherwise(&self, gaps: &Gaps) -> bool {
        let has_run = !gaps.filtered.iter().any(|name| name == self.name);
        has_run
            && self
                .test
                .flatten()
                .is_some_and(|message| Some(message) != self.pinned)
    }
}

fn listings() -> impl Strategy<Value = Vec<Listing>> {
    let message = || prop::sample::select(vec!["is wrong", "is broken"]);
    let listing = |name| {
        let test = prop::option::weighted(0.8, prop::option::of(message()));
        (prop::option::weighted(0.8, message()), test, any::<bool>()).prop_map(
            move |(pinned, test, is_long_form)| Listing {
                name,
                pinned,
                test,
                is_long_form,
            },
        )
    };
    NAMES.into_iter().map(listing).collect::<Vec<_>>()
}

fn gaps() -> impl Strategy<Value = Gaps> {
    let names = || prop::sample::subsequence(NAMES.map(String::from).to_vec(), 0..3);
    (names(), names()).prop_map(|(filtered, suspects)| Gaps { filtered, suspects })
}

fn manifest_of(listings: &[Listing]) -> String {
    let entries = |is_long_form| {
        let listings = listings
            .iter()
            .filter(|listing| listing.is_long_form == is_long_form);
        listings.filter_map(Listing::entry).collect::<Vec<_>>()
    };
    let [top, line, block] = UNRELATED_LINES;
    format!(
        "{top}[tests]\n{}{line}\n{block}\n{}",
        entries(false).concat(),
        entries(true).join("\n")
    )
}

fn results_of(listings: &[Listing], gaps: &Gaps) -> Results {
    let key = |name: &str| ("p", "linux", name.to_owned());
    let mut outcomes = Outcomes::from([(key("unlisted"), Outcome::Passed)]);
    for Listing { name, test, .. } in listings {
        let Some(behaviour) = test else { continue };
        let failure =
            behaviour.map(|it| Failure::new(FailureKind::Panic, &format!("{name} {it}"), ""));
        outcomes.insert(key(name), failure.map_or(Outcome::Passed, Outcome::from));
    }
    outcomes.retain(|(_, _, name), _| !gaps.filtered.contains(name));
    let mut results = run(&outcomes);
    let suite = &mut results.suites[0];
    suite.is_complete = gaps.filtered.is_empty();
    if !gaps.suspects.is_empty() {
        suite.add_error("it crashed".into(), gaps.suspects.clone());
    }
    results
}

proptest! {
    #![proptest_config(crate::seeded(256))]

    #[test]
    fn the_results_show_why_an_entry_went_or_changed(
        listings in listings(), gaps in gaps(), is_bless: bool
    ) {
        let (before, results) = (manifest_of(&listings), results_of(&listings, &gaps));
        let after = mended(&before, &results, is_bless);
        for listing in &listings {
            let Some(entry) = listing.entry() else { continue };
            let label = format!("'bug {}'", listing.name);
            if listing.is_shown_fixed(&gaps) {
                prop_assert!(!after.contains(&label), "{}", after);
            } else if is_bless && listing.is_shown_to_fail_otherwise(&gaps) {
                let comment = format!("# why {}", listing.name);
                prop_assert!(!after.contains(&entry), "{}", after);
                prop_assert!(after.contains(&label) && after.contains(&comment), "{}", after);
            } else {
                prop_assert!(after.contains(&entry), "{}", after);
            }
        }
        prop_assert!(keeps_unrelated_lines(&before, &after), "{}", after);
        prop_assert_eq!(&mended(&after, &results, is_bless), &after);
    }
}
