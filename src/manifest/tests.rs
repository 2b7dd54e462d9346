use proptest::prelude::*;

use super::*;
use crate::text;

const EXAMPLE: &str = include_str!("../../xfail.toml.example");

fn errors(manifest: &str) -> String {
    text::strip_ansi(&Manifest::from_text(manifest).unwrap_err().to_string()).into_owned()
}

#[test]
fn the_example_is_valid_and_shows_every_key() {
    Manifest::from_text(EXAMPLE).unwrap();
    let example: toml::Table = EXAMPLE.parse().unwrap();
    let blocks = |name: &str| example[name].as_array().unwrap().iter().collect::<Vec<_>>();
    let within = |key| {
        blocks("xfail")
            .into_iter()
            .filter_map(|block| block.get(key))
            .collect()
    };
    let whole = toml::Value::Table(example.clone());
    for (keys, tables) in [
        (&parse::TOP_KEYS[..], vec![&whole]),
        (&parse::SETTINGS_KEYS, vec![&example["settings"]]),
        (
            &parse::ENTRY_KEYS,
            blocks("xfail")
                .into_iter()
                .chain(example["tests"].as_table().unwrap().values())
                .collect(),
        ),
        (
            &BUG_KEYS,
            example["bugs"].as_table().unwrap().values().collect(),
        ),
        (&parse::rules::FORBID_KEYS, blocks("forbid")),
        (&parse::rules::CASES_KEYS, blocks("cases")),
        (&fields::MATCH_KEYS, within("match")),
        (&fields::WHEN_KEYS, within("when")),
    ] {
        for key in keys {
            assert!(
                tables.iter().any(|table| table.get(key).is_some()),
                "`{key}` is missing"
            );
        }
    }
}

#[test]
fn what_people_really_type_gets_its_hint_and_its_line() {
    for (manifest, line, hint) in [
        ("[tests]\na = { lable = 'x' }", 2, "did you mean `label`?"),
        ("[tests]\na = { reason = 'x' }", 2, "did you mean `label`?"),
        ("[test]\na = true", 1, "did you mean `tests`?"),
        (
            "[tests]\na::b = true",
            2,
            "put the test's name in quotes: \"a::b\" = true",
        ),
        ("[tests]\na = { match = \"\\d+\" }", 2, "use single quotes"),
        ("[tests]\na = { match = \"\\bx\" }", 2, "backspace"),
        (
            "[[xfail]]\ntest = 'a'\n\"b::c\" = true",
            3,
            "landed under an `[[xfail]]`",
        ),
        (
            "[[xfail]]\ntest = 'a'\nsome_test = 'Bug'",
            3,
            "landed under an `[[xfail]]`",
        ),
        (
            "[[xfail]]\ntest = 'a'\nstrict = true",
            3,
            "help: the keys here are",
        ),
        (
            "[[xfail]]\ntest = 'a'\nallow_failure = true",
            3,
            "help: the keys here are",
        ),
        (
            "[[xfail]]\ntest = 'a'\nany_order = true",
            3,
            "belongs in `match`",
        ),
        (
            "[[xfail]]\ntest = 'a'\nissue_url = 'x'",
            3,
            "belongs in `[settings]`",
        ),
        ("\"a::b\" = true", 1, "under a `[tests]` header"),
        (
            "[tests]\n<<<<<<< HEAD\na = true\n=======\n>>>>>>> b",
            2,
            "merge conflict",
        ),
        ("[tests]\na = “Bug”", 2, "curly quotes"),
        ("[tests]\na\u{a0}= true", 2, "no-break space"),
        ("[tests]\ra = true\r", 1, "CR alone"),
        ("[tests]\na = True", 2, "lower case"),
        ("[tests]\na = {}", 2, "write `true`"),
        ("[tests]\na = 382", 2, "issue = 382"),
        ("[tests]\na = true\na = true", 3, "to list a test twice"),
        ("[tests]\na = { match = {} }", 2, "`match` is empty"),
        ("[tests]\na = { match = '' }", 2, "`match` is empty"),
        ("[tests]\na = { match = 'f(' }", 2, "contains"),
        ("[tests]\na = { match = '(\\w{100}){100}' }", 2, "10 MiB"),
        ("[tests]\na = { kind = 'crash' }", 2, "belongs in `match`"),
        ("[tests]\na = { match.kind = 'abort' }", 2, "\"crash\""),
        (
            "[tests]\na = { when.platform = 'windows' }",
            2,
            "cfg(windows)",
        ),
        (
            "[tests]\na = { expires = '01/02/2027' }",
            2,
            "day and month",
        ),
        (
            "[[xfail]]\ntest = 'a'\nexpires = 01.02.2027",
            3,
            "day and month",
        ),
        ("[tests]\na = { expires = '2027-02-30' }", 2, "a real date"),
        ("[tests]\na = { since = 1.2 }", 2, "put it in quotes"),
        ("[tests]\na = { timeout = '5' }", 2, "with its unit"),
        (
            &format!("tests.a.when.platform = 'cfg({}'", "not(".repeat(100_000)),
            1,
            "parentheses at most",
        ),
        ("[xfail]\ntest = 'a'", 1, "two brackets"),
        ("[[xfail]]\nlabel = 'a'", 1, "names no test"),
        (
            "[tests]\na = true\n[[xfail]]\ntest = 'a'",
            4,
            "two identical entries",
        ),
        (
            "[settings]\nrequire = ['label']\n[tests]\na = ''\nb = false",
            4,
            "has no `label`",
        ),
        ("version = 2\nnew = 1", 1, "upgrade cargo-xfail"),
        (
            &format!("a = {}", "[".repeat(100_000)),
            1,
            "nests too deeply",
        ),
    ] {
        let errors = errors(manifest);
        assert!(
            errors.contains(&format!("xfail.toml:{line}:")) && errors.contains(hint),
            "{hint}:\n{errors}"
        );
    }
}

#[test]
fn the_schema_describes_exactly_the_keys_and_choices_of_the_parser() {
    let schema: serde_json::Value = serde_json::from_str(SCHEMA).unwrap();
    let definitions = &schema["definitions"];
    for (table, keys, before) in [
        (&schema, &parse::TOP_KEYS[..], ""),
        (
            &definitions["settings"],
            &parse::SETTINGS_KEYS,
            "[settings]\n",
        ),
        (&definitions["entry"], &ENTRY_KEYS, "[[xfail]]\n"),
        (&definitions["bug"], &BUG_KEYS, "[bugs.a]\n"),
        (&definitions["match"], &MATCH_KEYS, "[[xfail]]\nmatch."),
        (&definitions["when"], &fields::WHEN_KEYS, "[[xfail]]\nwhen."),
        (
            &definitions["forbid"],
            &parse::rules::FORBID_KEYS,
            "[[forbid]]\n",
        ),
        (
            &definitions["cases"],
            &parse::rules::CASES_KEYS,
            "[[cases]]\n",
        ),
    ] {
        let described = table["properties"].as_object().unwrap();
        let mut keys = keys.to_vec();
        keys.sort_unstable();
        assert_eq!(described.keys().collect::<Vec<_>>(), keys);
        for (key, property) in described {
            assert!(
                property["description"]
                    .as_str()
                    .is_some_and(|it| it.len() > 10),
                "{key}"
            );
            let said = errors(&format!("{before}{key} = '?'\nsurplus = 1"));
            assert_eq!(said.matches("unknown key").count(), 1, "{said}");
            // The parser's complaint lists its choices.
            if let Some(choices) = property["enum"]
                .as_array()
                .or(property["anyOf"][0]["enum"].as_array())
            {
                let listed: Vec<_> = said
                    .split('"')
                    .skip(1)
                    .step_by(2)
                    .filter(|it| *it != "module::name" && *it != "?")
                    .collect();
                assert_eq!(listed, *choices, "{said}");
            }
        }
    }
}

#[test]
fn all_faults_are_shown_at_once() {
    let errors =
        errors("[tests]\na::b = true\nc = { lable = 'x' }\nd = 3\n[settings]\nstale = 'no'");
    assert!(
        errors.ends_with("found 4 faults in the manifest")
            && errors.contains("3 | c = { lable = 'x' }"),
        "{errors}"
    );
}

proptest! {
    #![proptest_config(crate::seeded(256))]

    #[test]
    fn a_damaged_manifest_is_read_or_refused_with_a_place(
        cuts in prop::collection::vec((any::<prop::sample::Index>(), 0..40usize, "[\\[\\]{}=.,'\"\\\\#\n\r é\u{0}\u{85}a1]{0,3}"), 1..4),
    ) {
        let mut text = EXAMPLE.to_owned();
        for (at, length, new) in cuts {
            let start = text.floor_char_boundary(at.index(text.len()));
            text.replace_range(start..text.floor_char_boundary(start + length), &new);
        }
        if let Err(errors) = Manifest::from_text(&text) {
            prop_assert!(errors.to_string().contains("xfail.toml:"));
        }
    }
}
