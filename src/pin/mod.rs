//! Pins: the `match` that `bless` writes for a failure. It must accept the same bug on any machine,
//! and no other wrong value.

use regex::Regex;

use crate::manifest::quote::{escape, quote, quote_regex};
use crate::outcome::{Failure, FailureKind};
use crate::text;

/// Characters of a message; what follows is left open.
const LONGEST: usize = 2000;
const ANYTHING: &str = "(?s:.*)";

/// What differs between two runs of one bug: how to find it, and the regex to put in its place.
/// Text in the first group of a pattern stays.
#[rustfmt::skip]
const VOLATILE: [(&str, &str); 11] = [
    // Of a temporary or home path, only a file name that does not look random stays.
    (r#"()TEMP(?:[^\s"'`]*[/\\])?[^\s"'`,;:)/\\]*(?:[0-9]|tmp)[^\s"'`,;:)]*"#, ".+"),
    (r#"()(?:TEMP|\b[A-Za-z]:\\|/home/|/Users/|/root/|/rustc/)(?:[^\s"'`]*[/\\])?"#, ".+"),
    (r"(\.tmp)[A-Za-z0-9]{6}\b", r"\w+"),
    (r"(\.rs:)[0-9]+(?::[0-9]+)?", r"[\d:]+"),
    (r"(\bline: )[0-9]+, col(?:umn)?: [0-9]+ \}", r"\d+, \w+: \d+ \}"),
    (r"(\b0x)(?:0000)?[1-9a-f][0-9a-f]{8,11}\b", "[0-9a-f]+"),
    (r"(ThreadId\(|Panic\(Id\(|\b(?:[Tt]hread|pid|PID)(?: id)?[ :=#]+|' \()[0-9]+", r"\d+"),
    (r"((?:127\.0\.0\.1|localhost|\[::1\]):)[3-6][0-9]{4}\b", r"\d+"),
    (r"(tv_sec: )[0-9]+, tv_nsec: [0-9]+", r"\d+, tv_nsec: \d+"),
    // A duration is a value like any other, unless it has a clock's digits or is said to be measured.
    (r"()\b[0-9]+\.(?:[0-9]{4,}m?s|[0-9]+[µu]s)\b", r"[\d.]+\S?s"),
    (r"(?i)(\b(?:took|elapsed|after|in|for|waited|duration|time)[ :=]+)[0-9]+(?:\.[0-9]+)? ?[nµum]?s\b", r"[\d.]+ ?\S?s"),
];
const TEMP: &str = r#"(?:\b[A-Za-z]:[^\s"']*\\Temp\\|(?:/private)?/var/folders/|(?:/var)?/tmp/)"#;

pub struct PinBuilder {
    /// One group for each rule, around the group of the text that stays.
    finder: Regex,
    replacements: Vec<&'static str>,
}

impl PinBuilder {
    /// `roots` are folders that will not stay where they are.
    pub fn new(roots: &[String]) -> PinBuilder {
        let forms = roots
            .iter()
            .filter(|root| root.len() > 1)
            .flat_map(|root| [root.clone(), root.replace('\\', r"\\")]);
        let roots = forms.map(|root| (format!("(){}", regex::escape(&root)), ".+"));
        // Word boundaries in ASCII keep the fast engine at work on any text.
        let rules =
            roots.chain(VOLATILE.map(|(finder, new)| {
                (finder.replace("TEMP", TEMP).replace(r"\b", r"(?-u:\b)"), new)
            }));
        let (finders, replacements): (Vec<_>, _) =
            rules.map(|(finder, new)| (format!("({finder})"), new)).unzip();
        PinBuilder { finder: text::regex(&finders.join("|")), replacements }
    }

    /// The value of `match`, as TOML.
    pub fn pin(&self, failure: &Failure) -> String {
        let Failure { kind, message, left, right, .. } = failure;
        let kind_key = format!(
            "kind = \"{}\"",
            if *kind == FailureKind::Unknown { FailureKind::Crash } else { *kind }
        );
        let is_steady =
            |value: &&String| value.len() <= LONGEST && self.masked(value) == escape(value);
        let regex =
            match (kind, left.as_ref().filter(is_steady).zip(right.as_ref().filter(is_steady))) {
                (FailureKind::Timeout | FailureKind::Unknown, _) => {
                    return format!("{{ {kind_key} }}");
                }
                (FailureKind::Crash, _) => self.crash(message),
                (FailureKind::Compile, _) if message.starts_with("error") => {
                    let headlines =
                        message.lines().filter(|line| line.starts_with("error")).take(10);
                    format!(
                        "^{}",
                        headlines.map(|line| self.masked(line)).collect::<Vec<_>>().join(ANYTHING)
                    )
                }
                (_, Some((left, right))) => {
                    let kind_key =
                        if *kind == FailureKind::Panic { String::new() } else { kind_key + ", " };
                    // The author's message often says which case of a table failed.
                    let remark = message
                        .split_once("right` failed: ")
                        .and_then(|(_, rest)| rest.split_once("\n  left: "));
                    let remark = remark.filter(|(remark, _)| remark.len() <= LONGEST);
                    let remark = remark.map(|(remark, _)| format!(r": {}\n", self.masked(remark)));
                    let remark = remark.map(|regex| format!(", message = {}", quote_regex(&regex)));
                    let (left, right) = (quote(left), quote(right));
                    return format!(
                        "{{ {kind_key}left = {left}, right = {right}{} }}",
                        remark.unwrap_or_default()
                    );
                }
                (_, None) => match message.char_indices().nth(LONGEST) {
                    Some((end, _)) => format!(
                        "^{}",
                        self.masked(
                            &message[..message[..end].rfind(char::is_whitespace).unwrap_or(end)]
                        )
                    ),
                    None => format!("^{}$", self.masked(message)),
                },
            };
        if *kind == FailureKind::Panic {
            quote_regex(&regex)
        } else {
            format!("{{ {kind_key}, message = {} }}", quote_regex(&regex))
        }
    }

    /// The status, and the last line that is about this crash rather than about any.
    fn crash(&self, message: &str) -> String {
        let general = [
            "non-unwinding panic",
            "panic in a destructor",
            "panic in a function",
            "note: ",
            "fatal runtime error",
        ];
        let mut lines = message.lines();
        let status = lines.next().unwrap_or_default();
        let is_telling = |line: &&str| {
            line.len() <= LONGEST && !general.iter().any(|words| line.contains(words))
        };
        // Later lines may follow, but 3 must not match 30.
        let end =
            |line: &str| if line.ends_with(|c: char| c.is_ascii_digit()) { r"\b" } else { "" };
        let start = format!("^{}{}", escape(status), end(status));
        match lines.rfind(is_telling) {
            // The thread is `main` under some runners.
            Some(line) if line.ends_with("has overflowed its stack") => {
                "has overflowed its stack".into()
            }
            Some(line) => format!("{start}{ANYTHING}{}{}", self.masked(line), end(line)),
            None => start,
        }
    }

    fn masked(&self, text: &str) -> String {
        let (mut regex, mut copied) = (String::new(), 0);
        for found in self.finder.captures_iter(text) {
            let Some((rule, kept)) = (0..self.replacements.len())
                .find_map(|rule| Some((rule, found.get(2 * rule + 2)?)))
            else {
                continue;
            };
            regex += &escape(&text[copied..kept.end()]);
            regex += self.replacements[rule];
            copied = found.get_match().end();
        }
        regex + &escape(&text[copied..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::manifest::Manifest;
    use crate::outcome::extract;

    fn panic(message: &str) -> Failure {
        let output = format!("thread 't' panicked at a.rs:1:1:\n{message}\nstack backtrace:\n");
        extract::from_libtest("t", &output, None)
    }

    fn accepts(pinned: &str, seen: &str) -> bool {
        let pin = PinBuilder::new(&["/srv/my project".into()]).pin(&panic(pinned));
        let manifest = Manifest::from_text(&format!("tests.t.match = {pin}")).unwrap();
        manifest.entries[0].matcher.as_ref().unwrap().failing_key(&panic(seen)).is_none()
    }

    fn assertion(left: &str) -> String {
        format!("assertion `left == right` failed\n  left: {left}\n right: 1")
    }

    #[test]
    fn the_same_bug_matches_on_another_machine() {
        for (here, there) in [
            ("null at 0x7ffd5e8a1b2c", "null at 0x55d0c0ffee00"),
            ("on ThreadId(2), pid 4411", "on ThreadId(17), pid 9"),
            ("see src/a.rs:10:5", "see src/a.rs:112:9"),
            (
                "Location { file: \"a.rs\", line: 1, column: 2 }",
                "Location { file: \"a.rs\", line: 31, column: 9 }",
            ),
            ("took 1.204ms", "took 988.1µs"),
            ("took 15 ms", "took 2 s"),
            ("slow: 1.204511ms", "slow: 2.000101337s"),
            ("no /tmp/job-4411", "no /tmp/job-9"),
            ("refused by 127.0.0.1:41873", "refused by 127.0.0.1:50001"),
            ("no \"/tmp/.tmpAb3xYz/db\": gone", "no \"/var/folders/x/T/.tmp000000/db\": gone"),
            ("no /srv/my project/data/a.txt", "no /home/b/checkout/data/a.txt"),
            ("no /home/a/x/a.txt", "no /Users/b/a.txt"),
            (&assertion("0x7ffd5e8a1b2c"), &assertion("0x7ffd5e8a0000")),
        ] {
            assert!(accepts(here, here) && accepts(here, there), "{here}");
        }
    }

    #[test]
    fn another_wrong_value_does_not_match() {
        for (pinned, other) in [
            ("expected 3, got 4", "expected 3, got 42"),
            ("got 4\nin row 1", "got 4\nin row 2"),
            ("mask 0xdeadbeef", "mask 0xdeadbeee"),
            ("error at line 3", "error at line 4"),
            ("no route /api/users/3", "no route /api/users/4"),
            ("no /srv/my project/a.txt", "no /srv/my project/b.txt"),
            (&assertion("3"), &assertion("30")),
            (&assertion("1.234s"), &assertion("9.999s")),
            (&assertion("0x0000000000000001"), &assertion("0x0000000000000002")),
            (&assertion("localhost:80"), &assertion("localhost:81")),
            (&assertion("/tmp/a.txt"), &assertion("/tmp/b.txt")),
            (
                &assertion("3").replace("failed", "failed: case 1"),
                &assertion("3").replace("failed", "failed: case 10"),
            ),
            ("should be 30s but got 5s", "should be 30s but got 6s"),
        ] {
            assert!(accepts(pinned, pinned) && !accepts(pinned, other), "{pinned}");
        }
    }
}
