use super::*;
use crate::encoding::Encoding;

/// The file with one conflict between `before` and `after`.
fn conflict(before: &str, ours: &str, base: Option<&str>, theirs: &str, after: &str) -> String {
    let base = base
        .map(|base| format!("||||||| base\n{base}"))
        .unwrap_or_default();
    format!("{before}<<<<<<< HEAD\n{ours}{base}=======\n{theirs}>>>>>>> other\n{after}")
}

fn merged(text: &str) -> Result<String, String> {
    let (path, name) = ("xfail.toml".into(), "xfail.toml".into());
    let file = ManifestFile {
        path,
        name,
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
    let text = conflict(
        "[tests]\n",
        "a = 'A'\nc = true\n",
        None,
        "b = 'B' # why\nc = true\n",
        "",
    );
    assert_eq!(
        merged(&text).unwrap(),
        "[tests]\na = 'A'\n\"b\" = 'B' # why\nc = true\n"
    );
    let crlf = merged(&text.replace('\n', "\r\n")).unwrap();
    assert_eq!(crlf, merged(&text).unwrap().replace('\n', "\r\n"));
}

#[test]
fn a_conflict_may_start_and_end_inside_a_table() {
    let (ours, theirs) = (
        "test = 'a'\nlabel = 'A'\n",
        "test = ['b', 'c']\nlabel = 'B'\n",
    );
    let merged = merged(&conflict(
        "[[xfail]]\n",
        ours,
        None,
        theirs,
        "match = 'x'\n",
    ))
    .unwrap();
    let theirs = "[[xfail]]\ntest = [\"b\", \"c\"]\nlabel = 'B'\nmatch = 'x'\n";
    assert_eq!(merged, format!("[[xfail]]\n{ours}match = 'x'\n\n{theirs}"));
}

#[test]
fn a_key_that_only_one_side_has_is_kept() {
    let text = conflict(
        "[tests]\n",
        "a = 'A'\n",
        None,
        "a = { label = \"A\", issue = 7 }\n",
        "",
    );
    assert_eq!(
        merged(&text).unwrap(),
        "[tests]\n\"a\" = { label = 'A', issue = 7 }\n"
    );
}

#[test]
fn two_labels_stop_the_merge_unless_the_base_shows_who_changed_it() {
    let (ours, theirs) = ("a = 'Old'\n", "a = 'New'\n");
    let error = merged(&conflict("[tests]\n", ours, None, theirs, "")).unwrap_err();
    assert!(
        error.starts_with("xfail.toml:5: ") && error.contains("`label` of `a`"),
        "{error}"
    );
    let with_base = |base| merged(&conflict("[tests]\n", ours, Some(base), theirs, ""));
    assert_eq!(with_base(ours).unwrap(), "[tests]\n\"a\" = 'New'\n");
    assert_eq!(with_base(theirs).unwrap(), "[tests]\na = 'Old'\n");
    assert!(with_base("a = 'First'\n").is_err());
}

#[test]
fn a_setting_needs_the_base_and_a_rule_is_always_kept() {
    let (ours, theirs) = (
        "retries = 1\n",
        "xpass = 'warn'\n[[forbid]]\noutput = 'LEAK'\n",
    );
    let error = merged(&conflict("[settings]\n", ours, None, theirs, "")).unwrap_err();
    assert!(
        error.contains("`settings.retries`, 1 against nothing"),
        "{error}"
    );
    let both = merged(&conflict("[settings]\n", ours, Some(""), theirs, "")).unwrap();
    assert_eq!(
        both,
        "[settings]\nxpass = 'warn'\nretries = 1\n\n[[forbid]]\noutput = 'LEAK'\n"
    );
}

#[test]
fn a_side_that_is_no_manifest_is_left_to_a_person() {
    let error = merged(&conflict("[tests]\n", "a = true\n", None, "b = \n", "")).unwrap_err();
    assert!(
        error.starts_with("xfail.toml:2: ") && error.contains("by hand"),
        "{error}"
    );
}
