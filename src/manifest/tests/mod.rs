mod mistakes;

use proptest::prelude::*;

use super::*;
use crate::text;

const EXAMPLE: &str = include_str!("../../../xfail.toml.example");

fn errors(manifest: &str) -> String {
    text::strip_ansi(&Manifest::from_text(manifest).unwrap_err().to_string()).into_owned()
}

/// The tables of a list, such as each `[[xfail]]`.
fn blocks(list: &toml::Value) -> Vec<&toml::Value> {
    list.as_array().unwrap().iter().collect()
}

/// The values of a table, such as each `[bugs.ID]`.
fn values(table: &toml::Value) -> Vec<&toml::Value> {
    table.as_table().unwrap().values().collect()
}

/// The value of the key in each of the tables that has it.
fn within<'a>(tables: &[&'a toml::Value], key: &str) -> Vec<&'a toml::Value> {
    tables.iter().filter_map(|table| table.get(key)).collect()
}

#[track_caller]
fn assert_shown(keys: &[&str], tables: &[&toml::Value]) {
    for key in keys {
        assert!(!within(tables, key).is_empty(), "`{key}` is missing");
    }
}

#[test]
fn the_example_is_valid_and_shows_every_key() {
    Manifest::from_text(EXAMPLE).unwrap();
    let example = toml::Value::Table(EXAMPLE.parse().unwrap());
    let long_entries = blocks(&example["xfail"]);
    let entries = [long_entries.clone(), values(&example["tests"])].concat();
    assert_shown(&parse::TOP_KEYS, &[&example]);
    assert_shown(&parse::SETTINGS_KEYS, &[&example["settings"]]);
    assert_shown(&ENTRY_KEYS, &entries);
    assert_shown(&BUG_KEYS, &values(&example["bugs"]));
    assert_shown(&parse::rules::FORBID_KEYS, &blocks(&example["forbid"]));
    assert_shown(&parse::rules::CASES_KEYS, &blocks(&example["cases"]));
    assert_shown(&MATCH_KEYS, &within(&long_entries, "match"));
    assert_shown(&fields::WHEN_KEYS, &within(&long_entries, "when"));
}

#[test]
fn the_schema_describes_exactly_the_keys_and_choices_of_the_parser() {
    let schema: serde_json::Value = serde_json::from_str(SCHEMA).unwrap();
    let tables = &schema["definitions"];
    assert_describes(&schema, &parse::TOP_KEYS, "");
    assert_describes(&tables["settings"], &parse::SETTINGS_KEYS, "[settings]\n");
    assert_describes(&tables["entry"], &ENTRY_KEYS, "[[xfail]]\n");
    assert_describes(&tables["bug"], &BUG_KEYS, "[bugs.a]\n");
    assert_describes(&tables["match"], &MATCH_KEYS, "[[xfail]]\nmatch.");
    assert_describes(&tables["when"], &fields::WHEN_KEYS, "[[xfail]]\nwhen.");
    assert_describes(
        &tables["forbid"],
        &parse::rules::FORBID_KEYS,
        "[[forbid]]\n",
    );
    assert_describes(&tables["cases"], &parse::rules::CASES_KEYS, "[[cases]]\n");
}

/// `before` is the text of a manifest up to where a key of this table of the schema can stand.
fn assert_describes(table: &serde_json::Value, keys: &[&str], before: &str) {
    let described = table["properties"].as_object().unwrap();
    let mut keys = keys.to_vec();
    keys.sort_unstable();
    assert_eq!(described.keys().collect::<Vec<_>>(), keys);
    for (key, property) in described {
        let description = property["description"].as_str().unwrap_or_default();
        assert!(description.len() > 10, "{key}");
        let said = errors(&format!("{before}{key} = '?'\nsurplus = 1"));
        assert_eq!(said.matches("unknown key").count(), 1, "{said}");
        let choices = property["enum"].as_array();
        if let Some(choices) = choices.or(property["anyOf"][0]["enum"].as_array()) {
            assert_eq!(choices_listed_in(&said), *choices, "{said}");
        }
    }
}

/// The parser's complaint lists its choices, each in quotes.
fn choices_listed_in(complaint: &str) -> Vec<&str> {
    let quoted = complaint.split('"').skip(1).step_by(2);
    quoted
        .filter(|word| *word != "module::name" && *word != "?")
        .collect()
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

/// A regex for the text that takes the place of a cut.
const INSERTED: &str = "[\\[\\]{}=.,'\"\\\\#\n\r é\u{0}\u{85}a1]{0,3}";

proptest! {
    #![proptest_config(crate::seeded(256))]

    #[test]
    fn a_damaged_manifest_is_read_or_refused_with_a_place(
        cuts in prop::collection::vec((any::<prop::sample::Index>(), 0..40usize, INSERTED), 1..4),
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
