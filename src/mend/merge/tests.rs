use super::*;
use crate::encoding::Encoding;

/// A file with one conflict.
#[derive(Clone, Copy, Default)]
struct Conflict {
    above: &'static str,
    ours: &'static str,
    base: Option<&'static str>,
    theirs: &'static str,
    below: &'static str,
}

impl Conflict {
    fn text(self) -> String {
        let Conflict {
            above,
            ours,
            base,
            theirs,
            below,
        } = self;
        let base = base
            .map(|base| format!("||||||| base\n{base}"))
            .unwrap_or_default();
        format!("{above}<<<<<<< HEAD\n{ours}{base}=======\n{theirs}>>>>>>> other\n{below}")
    }

    fn with_base(mut self, base: &'static str) -> Conflict {
        self.base = Some(base);
        self
    }

    fn merged(self) -> Result<String, String> {
        merged(&self.text())
    }
}

fn merged(text: &str) -> Result<String, String> {
    let file = ManifestFile {
        path: "xfail.toml".into(),
        name: "xfail.toml".into(),
        text: text.into(),
        encoding: Encoding::UTF8,
        package: None,
    };
    let merged = merge(&[file], &|_, _| Err("no such file".into())).map_err(|it| it.to_string())?;
    let text = merged.unwrap().sources.remove(0).text;
    Manifest::from_text(&text).unwrap_or_else(|errors| panic!("{errors}\n{text}"));
    Ok(text)
}

#[test]
fn the_entries_and_comments_of_both_sides_are_taken() {
    let conflict = Conflict {
        above: "[tests]\n",
        ours: "a = 'A'\nc = true\n",
        theirs: "b = 'B' # why\nc = true\n",
        ..Conflict::default()
    };
    let expected = "[tests]\na = 'A'\n\"b\" = 'B' # why\nc = true\n";
    assert_eq!(conflict.merged().unwrap(), expected);
    let crlf = merged(&conflict.text().replace('\n', "\r\n")).unwrap();
    assert_eq!(crlf, expected.replace('\n', "\r\n"));
}

#[test]
fn a_conflict_may_start_and_end_inside_a_table() {
    let conflict = Conflict {
        above: "[[xfail]]\n",
        ours: "test = 'a'\nlabel = 'A'\n",
        base: None,
        theirs: "test = ['b', 'c']\nlabel = 'B'\n",
        below: "match = 'x'\n",
    };
    let expected = "[[xfail]]\ntest = 'a'\nlabel = 'A'\nmatch = 'x'\n\n\
        [[xfail]]\ntest = [\"b\", \"c\"]\nlabel = 'B'\nmatch = 'x'\n";
    assert_eq!(conflict.merged().unwrap(), expected);
}

#[test]
fn a_key_that_only_one_side_has_is_kept() {
    let conflict = Conflict {
        above: "[tests]\n",
        ours: "a = 'A'\n",
        theirs: "a = { label = \"A\", issue = 7 }\n",
        ..Conflict::default()
    };
    assert_eq!(
        conflict.merged().unwrap(),
        "[tests]\n\"a\" = { label = 'A', issue = 7 }\n"
    );
}

#[test]
fn two_labels_stop_the_merge_unless_the_base_shows_who_changed_it() {
    let conflict = Conflict {
        above: "[tests]\n",
        ours: "a = 'Old'\n",
        theirs: "a = 'New'\n",
        ..Conflict::default()
    };
    let error = conflict.merged().unwrap_err();
    assert!(
        error.starts_with("xfail.toml:5: ") && error.contains("`label` of `a`"),
        "{error}"
    );
    let they_changed = conflict.with_base(conflict.ours);
    assert_eq!(they_changed.merged().unwrap(), "[tests]\n\"a\" = 'New'\n");
    let we_changed = conflict.with_base(conflict.theirs);
    assert_eq!(we_changed.merged().unwrap(), "[tests]\na = 'Old'\n");
    let both_changed = conflict.with_base("a = 'First'\n");
    assert!(both_changed.merged().is_err());
}

#[test]
fn a_setting_needs_the_base_and_a_rule_is_always_kept() {
    let conflict = Conflict {
        above: "[settings]\n",
        ours: "retries = 1\n",
        theirs: "xpass = 'warn'\n[[forbid]]\noutput = 'LEAK'\n",
        ..Conflict::default()
    };
    let error = conflict.merged().unwrap_err();
    assert!(
        error.contains("`settings.retries`, 1 against nothing"),
        "{error}"
    );
    assert_eq!(
        conflict.with_base("").merged().unwrap(),
        "[settings]\nxpass = 'warn'\nretries = 1\n\n[[forbid]]\noutput = 'LEAK'\n"
    );
}

#[test]
fn a_side_that_is_no_manifest_is_left_to_a_person() {
    let conflict = Conflict {
        above: "[tests]\n",
        ours: "a = true\n",
        theirs: "b = \n",
        ..Conflict::default()
    };
    let error = conflict.merged().unwrap_err();
    assert!(
        error.starts_with("xfail.toml:2: ") && error.contains("by hand"),
        "{error}"
    );
}
