//! Plain lists with one item a line: the tests of `bless --import`, and the issues of
//! `check --closed`.

use std::collections::HashMap;

use super::{Issue, Manifest, NameMatcher};
use crate::outcome::name;
use crate::text;

/// What is wrong with a line.
#[derive(Debug, PartialEq)]
pub struct Fault {
    pub line: usize,
    pub cause: String,
}

/// A name or a pattern, and its label.
pub struct ListedTest {
    pub line: usize,
    pub written: String,
    pub names: NameMatcher,
    pub label: Option<String>,
}

/// The lines that are not blank, each with its number. Old editors end a line in CR alone.
fn lines(list: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = list.lines().flat_map(|line| line.split('\r'));
    // A file that was put together from several may have a byte-order mark on any line.
    let lines = lines.map(|line| line.trim_start_matches('\u{feff}').trim());
    (1..).zip(lines).filter(|(_, line)| !line.is_empty())
}

pub fn tests(list: &str) -> Result<Vec<ListedTest>, Fault> {
    let mut tests = Vec::new();
    let mut labels = HashMap::new();
    for (line, text) in lines(list).filter(|(_, text)| !text.starts_with('#')) {
        let (written, label) = split_label(text);
        if written.contains(char::is_control) {
            let cause = format!(
                "`{}` is no test's name; write a name or a pattern, and its label after ` #`",
                text::truncate_end(written, 100)
            );
            return Err(Fault { line, cause });
        }
        if let Some(label) = label
            && let Some((first, other)) = labels.insert(written, (line, label))
            && other != label
        {
            let cause = format!("`{written}` has another label on line {first}; keep one of them");
            return Err(Fault { line, cause });
        }
        tests.push(ListedTest {
            line,
            written: written.to_owned(),
            names: NameMatcher::parse(written),
            label: label.map(str::to_owned),
        });
    }
    Ok(tests)
}

/// Parts a line at the ` #` that starts its label. The `#2` of a doctest is part of its name.
fn split_label(line: &str) -> (&str, Option<&str>) {
    for (at, _) in line.match_indices('#') {
        let before = &line[..at];
        let after = &line[at + 1..];
        if before.ends_with(char::is_whitespace) && !is_ordinal(before.trim_end(), after) {
            let label = Some(after.trim()).filter(|label| !label.is_empty());
            return (before.trim_end(), label);
        }
    }
    (line, None)
}

/// Whether a `#` between these texts starts the number of a doctest.
fn is_ordinal(before: &str, after: &str) -> bool {
    let rest = after.trim_start_matches(|c: char| c.is_ascii_digit());
    name::looks_like_doctest(before)
        && !before.contains(" #")
        && !before.ends_with(')')
        && rest.len() < after.len()
        && (rest.is_empty() || rest.trim_start().starts_with('#'))
}

/// A line that is no issue is an error, since a list in another form would otherwise close nothing.
pub fn issues(list: &str, manifest: &Manifest) -> Result<Vec<Issue>, Fault> {
    let mut issues = Vec::new();
    for (line, text) in lines(list).filter(|(_, text)| !is_comment(text)) {
        let written = split_label(text).0.trim_matches('"');
        let issue = Issue::parse(written);
        let looks_wrong = written.contains(char::is_whitespace) || !is_usual(&issue);
        if looks_wrong && !is_in_manifest(&issue, manifest) {
            let cause = format!(
                "`{}` is no issue; write one number, key or URL a line",
                text::truncate_end(written, 100)
            );
            return Err(Fault { line, cause });
        }
        issues.push(issue);
    }
    Ok(issues)
}

fn is_in_manifest(issue: &Issue, manifest: &Manifest) -> bool {
    manifest
        .entries
        .iter()
        .any(|entry| entry.about.issue.as_ref() == Some(issue))
}

fn is_comment(line: &str) -> bool {
    line.strip_prefix('#')
        .is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
}

fn is_usual(issue: &Issue) -> bool {
    match issue {
        Issue::Number(_) => true,
        Issue::Url(url) => url.starts_with(char::is_alphabetic) && !url.contains(['"', ',']),
        Issue::Key(key) => {
            key.contains(|c: char| c.is_ascii_digit())
                && key.contains(char::is_alphabetic)
                && key
                    .chars()
                    .all(|c| c.is_alphanumeric() || "-_/#.!".contains(c))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(list: &str) -> Result<Vec<Issue>, Fault> {
        issues(list, &Manifest::default())
    }

    #[test]
    fn a_label_starts_at_the_first_mark_that_is_no_ordinal() {
        for (line, expected) in [
            ("a", ("a", None)),
            ("a#b #", ("a#b", None)),
            ("a\t# see #12", ("a", Some("see #12"))),
            ("a #12", ("a", Some("12"))),
            ("src/a.rs - f #2", ("src/a.rs - f #2", None)),
            ("src/a.rs - f #2 #12", ("src/a.rs - f #2", Some("12"))),
            ("src/a.rs - f #2nd try", ("src/a.rs - f", Some("2nd try"))),
        ] {
            assert_eq!(split_label(line), expected);
        }
    }

    #[test]
    fn only_numbers_keys_and_urls_are_issues() {
        let found =
            read("# closed\r\n12\r#13 # done\n\n\"PROJ-4\"\nhttps://example.org/5").unwrap();
        assert_eq!(
            found.iter().map(Issue::id).collect::<Vec<_>>(),
            ["12", "13", "PROJ-4", "5"]
        );
        for list in [
            "1\n[{\"number\":2}]",
            "1\n2\tCLOSED\tA title",
            "1\nnumber",
            "1\n2,3",
        ] {
            assert_eq!(read(list).unwrap_err().line, 2, "{list}");
        }
    }
}
