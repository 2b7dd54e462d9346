//! What holds of `bless` and `prune` for any manifest, results and selection of tests.

use proptest::prelude::*;
use proptest::sample::{select, subsequence};

use super::tests::Command::{self, Bless, Prune};
use super::tests::{Outcomes, TestAt, panic_with, run, with_judged};
use crate::exit::Exit;
use crate::manifest::Manifest;
use crate::manifest::quote::{escape, quote, quote_regex};
use crate::outcome::{Failure, FailureKind, Outcome, Results, Verdict};

fn awkward_text() -> impl Strategy<Value = String> {
    let pieces = vec![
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
    ];
    prop::collection::vec(select(pieces), 1..4).prop_map(|pieces| pieces.concat())
}

fn outcome() -> impl Strategy<Value = Outcome> {
    let kind = select(vec![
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
    prop_oneof![3 => Just(Outcome::Passed), 1 => Just(Outcome::Ignored(None)), 4 => failure]
}

fn outcomes(names: Vec<String>) -> impl Strategy<Value = Outcomes> {
    let suite = select(vec!["p", "p::it"]);
    let os = select(vec!["linux", "linux", "windows"]);
    let test = (suite, os, select(names)).prop_map(|(suite, os, name)| {
        let is_doctest = name.ends_with(')');
        let suite = if is_doctest { "p::doc/p" } else { suite };
        TestAt { suite, os, name }
    });
    prop::collection::btree_map(test, outcome(), 1..12)
}

fn name_or_pattern(names: Vec<String>) -> impl Strategy<Value = String> {
    prop_oneof![
        3 => select(names),
        1 => "[ab]?\\*[ab]?",
        1 => Just("f.rs - f".to_owned()),
    ]
}

fn keys() -> impl Strategy<Value = Vec<&'static str>> {
    let all = vec![
        "label = 'L'",
        "match.message = 'boom'",
        "match.text = \"\"\"\na\n...\"\"\"",
        "suite = 'p'",
        "when.platform = ['cfg(unix)', 'a-b-c']",
        "count = 2",
        "flaky = true",
    ];
    subsequence(all, 0..3)
}

fn short_entry(names: Vec<String>) -> impl Strategy<Value = String> {
    (name_or_pattern(names), keys(), any::<bool>()).prop_map(|(name, keys, expected)| {
        let value = if keys.is_empty() {
            expected.to_string()
        } else {
            format!("{{ {} }}", keys.join(", "))
        };
        format!("{} = {value} # note\n", quote(&name))
    })
}

fn long_entry(names: Vec<String>) -> impl Strategy<Value = String> {
    let plain = name_or_pattern(names.clone()).prop_map(|name| quote(&name));
    let regex = select(names).prop_map(|name| {
        let regex = escape(&name) + "b?";
        format!("{{ regex = {} }}", quote_regex(&regex))
    });
    let tests = prop::collection::vec(prop_oneof![4 => plain, 1 => regex], 1..3);
    (tests, keys()).prop_map(|(tests, keys)| {
        format!(
            "[[xfail]]\ntest = [{}]\n{}\n",
            tests.join(", "),
            keys.join("\n")
        )
    })
}

fn entries(names: Vec<String>) -> impl Strategy<Value = Vec<String>> {
    let entry = prop_oneof![short_entry(names.clone()), long_entry(names)];
    prop::collection::vec(entry, 0..6)
}

/// Lines that name no test of the results, and so are never touched.
const UNRELATED_LINES: [&str; 3] = [
    "# the top\n",
    "zz   =  { when.platform='x-y-z' }\t# odd spacing\n",
    "[[xfail]]\ntest='zy'\nwhen.platform='x-y-z'\n",
];

/// A manifest with these entries, of either form, among the unrelated lines.
fn manifest_with(entries: Vec<String>) -> String {
    let (long, short): (Vec<_>, Vec<_>) = entries
        .into_iter()
        .partition(|entry| entry.starts_with("[[xfail]]"));
    let [top, line, block] = UNRELATED_LINES;
    format!(
        "{top}[tests]\n{}{line}\n{block}\n{}",
        short.concat(),
        long.join("\n")
    )
}

fn manifest_and_outcomes() -> impl Strategy<Value = (String, Outcomes)> {
    let name = prop_oneof![4 => awkward_text(), 1 => "f\\.rs - f \\(line [1-3]\\)"];
    let parts = prop::collection::vec(name, 1..5)
        .prop_flat_map(|names| (entries(names.clone()), outcomes(names), any::<bool>()));
    parts.prop_filter_map(
        "the manifest repeats an entry",
        |(entries, outcomes, has_crlf)| {
            let mut text = manifest_with(entries);
            if has_crlf {
                text = text.replace('\n', "\r\n");
            }
            Manifest::from_text(&text).ok()?;
            Some((text, outcomes))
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
        let blessed = Bless.apply(&text, &results);
        let exit = with_judged(&blessed, &results, |judged| judged.exit());
        prop_assert_eq!(exit, Exit::AsExpected, "{}", blessed);
        prop_assert_eq!(&Bless.apply(&blessed, &results), &blessed);
        prop_assert!(keeps_unrelated_lines(&text, &blessed), "{}", blessed);
    }

    #[test]
    fn prune_drops_every_xpass_and_excuses_nothing_new(
        (text, outcomes) in manifest_and_outcomes()
    ) {
        let results = run(&outcomes);
        let pruned = Prune.apply(&text, &results);
        let old_verdicts = verdicts(&text, &results);
        let new_verdicts = verdicts(&pruned, &results);
        for (before, after) in old_verdicts.into_iter().zip(new_verdicts) {
            if before == Verdict::Xpass {
                prop_assert!(matches!(after, Verdict::Pass | Verdict::Flaky), "{}", pruned);
            } else {
                prop_assert_eq!(before, after, "{}", pruned);
            }
        }
        prop_assert_eq!(&Prune.apply(&pruned, &results), &pruned);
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

#[derive(Clone, Copy, Debug)]
enum Behaviour {
    Passes,
    FailsWith(&'static str),
}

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
        let name = self.name;
        let pin = self.pinned?;
        Some(if self.is_long_form {
            format!(
                "[[xfail]]\ntest='{name}'\nlabel  = 'bug {name}'\n\
                 match.text = '{name} {pin}' # why {name}\n"
            )
        } else {
            format!("{name}={{label='bug {name}',match.text='{name} {pin}'}} # why {name}\n")
        })
    }

    fn is_among(&self, names: &[String]) -> bool {
        names.iter().any(|name| name == self.name)
    }

    /// Whether the results show its entry to be needed no more.
    fn is_shown_fixed(&self, gaps: &Gaps) -> bool {
        match self.test {
            None => gaps.filtered.is_empty(),
            Some(Behaviour::Passes) => {
                !self.is_among(&gaps.filtered) && !self.is_among(&gaps.suspects)
            }
            Some(Behaviour::FailsWith(_)) => false,
        }
    }

    fn is_shown_to_fail_otherwise(&self, gaps: &Gaps) -> bool {
        let Some(Behaviour::FailsWith(message)) = self.test else {
            return false;
        };
        !self.is_among(&gaps.filtered) && Some(message) != self.pinned
    }
}

fn message() -> impl Strategy<Value = &'static str> {
    select(vec!["is wrong", "is broken"])
}

fn listing(name: &'static str) -> impl Strategy<Value = Listing> {
    let behaviour = prop::option::of(message())
        .prop_map(|message| message.map_or(Behaviour::Passes, Behaviour::FailsWith));
    let pinned = prop::option::weighted(0.8, message());
    let test = prop::option::weighted(0.8, behaviour);
    (pinned, test, any::<bool>()).prop_map(move |(pinned, test, is_long_form)| Listing {
        name,
        pinned,
        test,
        is_long_form,
    })
}

fn listings() -> impl Strategy<Value = Vec<Listing>> {
    NAMES.into_iter().map(listing).collect::<Vec<_>>()
}

fn some_names() -> impl Strategy<Value = Vec<String>> {
    subsequence(NAMES.map(String::from).to_vec(), 0..3)
}

fn gaps() -> impl Strategy<Value = Gaps> {
    (some_names(), some_names()).prop_map(|(filtered, suspects)| Gaps { filtered, suspects })
}

fn command() -> impl Strategy<Value = Command> {
    any::<bool>().prop_map(|is_bless| if is_bless { Bless } else { Prune })
}

fn results_of(listings: &[Listing], gaps: &Gaps) -> Results {
    let mut outcomes = Outcomes::from([(TestAt::named("unlisted"), Outcome::Passed)]);
    for Listing { name, test, .. } in listings {
        let outcome = match test {
            None => continue,
            Some(Behaviour::Passes) => Outcome::Passed,
            Some(Behaviour::FailsWith(message)) => panic_with(&format!("{name} {message}")),
        };
        outcomes.insert(TestAt::named(name), outcome);
    }
    outcomes.retain(|test, _| !gaps.filtered.contains(&test.name));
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
        listings in listings(), gaps in gaps(), command in command()
    ) {
        let before = manifest_with(listings.iter().filter_map(Listing::entry).collect());
        let results = results_of(&listings, &gaps);
        let after = command.apply(&before, &results);
        for listing in &listings {
            let Some(entry) = listing.entry() else { continue };
            let label = format!("'bug {}'", listing.name);
            if listing.is_shown_fixed(&gaps) {
                prop_assert!(!after.contains(&label), "{}", after);
            } else if command == Bless && listing.is_shown_to_fail_otherwise(&gaps) {
                let comment = format!("# why {}", listing.name);
                prop_assert!(!after.contains(&entry), "{}", after);
                prop_assert!(after.contains(&label) && after.contains(&comment), "{}", after);
            } else {
                prop_assert!(after.contains(&entry), "{}", after);
            }
        }
        prop_assert!(keeps_unrelated_lines(&before, &after), "{}", after);
        prop_assert_eq!(&command.apply(&after, &results), &after);
    }
}
