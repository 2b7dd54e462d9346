//! What is known to be the same on every system and release, though it is spelt otherwise.
//!
//! A pin is held against these spellings only once it has failed as it is written.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::line::WILDCARD_MARK;
use super::{Line, LinePattern, Order, Streams, TextPattern, WILDCARD};
use crate::text;

/// A character of a file's name.
const NAME: &str = r#"[^\s"'`\\/:,;()\r]"#;
/// In place of a drive, which only a wildcard may accept.
const DRIVE: &str = "\u{1}";

/// What the wildcards of a pattern may stand for, as far as paths go.
#[derive(Clone, Copy)]
enum Wildcards {
    MayBeFolders,
    AreNoFolders,
}

impl TextPattern {
    /// As [`TextPattern::matches`], or else with paths and the runtime's words spelt alike.
    pub fn matches_portably(&self, streams: Streams, order: Order) -> bool {
        if self.matches(streams, order) {
            return true;
        }
        if lines_of(streams).all(has_one_spelling)
            && self.0.iter().all(|line| has_one_spelling(&line.marked()))
        {
            return false;
        }
        self.matches_respelt(streams, order)
    }

    fn matches_respelt(&self, streams: Streams, order: Order) -> bool {
        let wildcards = if lines_of(streams).any(has_absolute_path) {
            Wildcards::MayBeFolders
        } else {
            Wildcards::AreNoFolders
        };
        let worded = self.map_lines(runtimes_words);
        let slashed = worded.map_lines(|line| Some(with_slashes(line, wildcards).into()));
        let pin = slashed.to_string();
        let first = respelt(streams[0], &pin);
        let second = respelt(streams[1], &pin);
        let first: Vec<_> = first.iter().map(String::as_str).collect();
        let second: Vec<_> = second.iter().map(String::as_str).collect();
        let portable = [first.as_slice(), second.as_slice()];
        // A comparison that has already failed is not made again.
        let has_changed = portable != streams || worded != *self;
        (has_changed && worded.matches(portable, order))
            || (slashed != worded && slashed.matches(portable, order))
    }

    /// `change` gets marked lines, and may drop one.
    fn map_lines(&self, change: impl Fn(&str) -> Option<Cow<str>>) -> TextPattern {
        TextPattern(
            self.0
                .iter()
                .filter_map(|line| Some(Line::from_marked(&change(&line.marked())?)))
                .collect(),
        )
    }
}

impl LinePattern {
    /// For a line whose wildcards stand for folders and positions on Windows.
    pub fn with_slashes(&self) -> LinePattern {
        LinePattern::from_marked(&with_slashes(&self.marked(), Wildcards::MayBeFolders))
    }
}

fn lines_of<'a>(streams: Streams<'_, 'a>) -> impl Iterator<Item = &'a str> {
    streams.into_iter().flatten().copied()
}

/// A test's lines as any system and release would have them.
fn respelt(lines: &[&str], pin: &str) -> Vec<String> {
    lines
        .iter()
        .filter_map(|line| runtimes_words(line))
        .map(|line| paths_with_slashes(&line, pin))
        .collect()
}

/// The line as any release would have it. `None` for one that only some print.
fn runtimes_words(line: &str) -> Option<Cow<'_, str>> {
    static QUOTED: LazyLock<Regex> =
        LazyLock::new(|| text::regex(r"^( +(?:panic message|expected substring): )`(.*)`,?$"));
    if is_closing_remark(line) {
        None
    } else if line.starts_with("thread '") && line.ends_with(" has overflowed its stack") {
        Some("a thread has overflowed its stack".into())
    } else if line.starts_with("fatal runtime error: ") {
        Some(line.trim_end_matches(", aborting").into())
    } else if line.ends_with(['`', ',']) {
        Some(QUOTED.replace(line, "$1$2"))
    } else {
        Some(line.into())
    }
}

/// Whether it is a whole sentence of the runtime's or of rustc's, and not a test's own that only
/// starts like one. A pin may have left its end open.
fn is_closing_remark(line: &str) -> bool {
    const REMARKS: [(&str, &str); 5] = [
        ("fatal runtime error: stack overflow", "(, aborting)?"),
        (
            "error: aborting due to ",
            r"(\S+ )?previous errors?(; \S+ warnings? emitted)?",
        ),
        (
            "For more information about ",
            r"(this|an) error, try `rustc --explain \S+`\.",
        ),
        ("Some errors have detailed explanations: ", r"(E\S+ ?)+"),
        ("Couldn't compile the test.", ""),
    ];
    static ENDS: LazyLock<[Regex; 5]> =
        LazyLock::new(|| REMARKS.map(|(_, end)| text::regex(&format!("^(?:{end})$"))));
    REMARKS.iter().enumerate().any(|(at, (start, _))| {
        line.strip_prefix(start)
            .is_some_and(|end| end.contains(WILDCARD_MARK) || ENDS[at].is_match(end))
    })
}

/// Whether nothing here would change the line. Most are so, and need no second comparison.
fn has_one_spelling(line: &str) -> bool {
    !may_have_windows_path(line) && runtimes_words(line).is_some_and(|worded| worded == line)
}

fn may_have_windows_path(line: &str) -> bool {
    line.contains('\\') || line.contains(".exe")
}

fn has_absolute_path(line: &str) -> bool {
    static PATH: LazyLock<Regex> =
        LazyLock::new(|| text::regex(&format!(r"(?:^|[^\w.])(?:/|[A-Za-z]:[/\\]+){NAME}+[/\\]")));
    line.contains(['/', '\\']) && PATH.is_match(line)
}

/// Gives slashes to the paths in a pattern's marked line that go on from an open folder, or that
/// stand before an open position.
fn with_slashes(line: &str, wildcards: Wildcards) -> String {
    static AFTER_FOLDER: LazyLock<Regex> = LazyLock::new(|| {
        let name = format!(r"(?:{NAME}|\r)+");
        text::regex(&format!(
            r"\r(?:/{name})*(?:(?:(?:\\\\){name}(?:/{name})*)+|(?:[\\/]{name})+)"
        ))
    });
    static BEFORE_POSITION: LazyLock<Regex> = LazyLock::new(|| {
        text::regex(r#"[\w.@+~-]+(?:[\\/]+[\w.@+~-]+)+\.rs(?::|\\?"?,? \(?line:? )\r"#)
    });
    if !may_have_windows_path(line) {
        return line.to_owned();
    }
    let line = BEFORE_POSITION.replace_all(line, |found: &Captures| slashes_in_source(&found[0]));
    match wildcards {
        Wildcards::MayBeFolders => AFTER_FOLDER
            .replace_all(&line, |found: &Captures| slashes(&found[0]))
            .into(),
        Wildcards::AreNoFolders => line.into(),
    }
}

/// Gives slashes to the paths in a test's line that are on a drive, or are those of positions.
fn paths_with_slashes(line: &str, pin: &str) -> String {
    if !line.contains('\\') {
        return line.to_owned();
    }
    let mut line = without_drives(line, pin);
    if line.contains(DRIVE) {
        line = slashes_after_spaces(&line, pin).into();
    }
    slashes_in_positions(&line, pin)
}

/// A path stays as it is if the pin has it as data.
fn without_drives<'l>(line: &'l str, pin: &str) -> Cow<'l, str> {
    static ON_DRIVE: LazyLock<Regex> = LazyLock::new(|| {
        // `Debug` doubles each backslash.
        let doubled = regex_after_drive(r"\\\\");
        let single = regex_after_drive(r"\\");
        text::regex(&format!(
            r"(?:\\+\?\\+|(?-u:\b))[A-Za-z]:({doubled}|{single})"
        ))
    });
    ON_DRIVE.replace_all(line, |found: &Captures| {
        if pin.contains(&found[0]) {
            found[0].to_owned()
        } else {
            format!("{DRIVE}{}", slashes(&found[1]))
        }
    })
}

fn regex_after_drive(separator: &str) -> String {
    format!("{separator}(?:{NAME}*(?:{separator}|/))*{NAME}*")
}

/// Only for the files whose positions the pin leaves open.
fn slashes_in_positions(line: &str, pin: &str) -> String {
    static POSITION: LazyLock<Regex> =
        LazyLock::new(|| text::regex(r"[\w.@+~-]+(?:[\\/]+[\w.@+~-]+)+\.rs(?-u:\b)"));
    let line = POSITION.replace_all(line, |found: &Captures| {
        let file = slashes_in_source(&found[0]);
        if has_open_position(pin, &file) {
            file
        } else {
            found[0].to_owned()
        }
    });
    line.into()
}

/// A folder's name may have spaces. What follows a space is taken for more of the same path if the
/// pin has its end after an open folder.
fn slashes_after_spaces(line: &str, pin: &str) -> String {
    static PATH: LazyLock<Regex> =
        LazyLock::new(|| text::regex(&format!(r"{NAME}+(?:\\+{NAME}+)+")));
    let line = PATH.replace_all(line, |found: &Captures| {
        let path = slashes(&found[0]);
        let mut ends = path.match_indices('/').map(|(at, _)| &path[at..]);
        if ends.any(|end| pin.contains(&format!("{WILDCARD}{end}"))) {
            path.clone()
        } else {
            found[0].to_owned()
        }
    });
    line.into()
}

fn has_open_position(pin: &str, file: &str) -> bool {
    const REACH: usize = r#"\", line: [..]"#.len();
    pin.match_indices(file).any(|(at, _)| {
        let after = &pin[at + file.len()..];
        after[..after.floor_char_boundary(REACH)].contains(WILDCARD)
    })
}

fn slashes(path: &str) -> String {
    let path = path.replace(r"\\", "/").replace('\\', "/");
    path.strip_suffix(".exe").map(str::to_owned).unwrap_or(path)
}

/// What follows the file's name stays as it is.
fn slashes_in_source(text: &str) -> String {
    let (file, rest) = text.split_at(text.rfind(".rs").unwrap_or(text.len()));
    slashes(file) + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holds(pin: &str, text: &str) -> bool {
        let lines: Vec<_> = text.lines().collect();
        TextPattern::parse(pin).matches_portably([&lines, &[]], Order::Same)
    }

    #[test]
    fn a_path_from_an_open_folder_or_to_an_open_position_may_have_any_separator() {
        for (pin, text) in [
            (
                "no [..]/data/a.txt here",
                r"no C:\My Files\p\data\a.txt here",
            ),
            (r#""[..]/a/b\nnext""#, r#""\\\\?\\Z:\\p\\a\\b\nnext""#),
            ("[..]/deps/t: 7", r"Z:\p\deps\t.exe: 7"),
            (r"[..]\data\a.exe, 7", "/srv/p/data/a, 7"),
            (r#""[..]\\data\\a""#, r#""/srv/p/data/a""#),
            ("at src/a.rs:[..]", r"at src\a.rs:4:5"),
            (r"at src\a.rs:[..]", "at src/a.rs:4:5"),
            (
                r#"file: "src/a.rs", line: [..]"#,
                r#"file: "src\\a.rs", line: 4"#,
            ),
            (r"[..]/a is no C:\b", r"D:\p\a is no C:\b"),
        ] {
            assert!(holds(pin, text), "{pin} | {text}");
        }
    }

    #[test]
    fn any_other_separator_is_data() {
        for (pin, text) in [
            ("got a/b", r"got a\b"),
            (r"got a\b", "got a/b"),
            ("job-[..]/out", r"job-7\out"),
            (r"job-[..]\out", "job-7/out"),
            ("got C:/a/b", r"got C:\a\b"),
            ("got /a/b", r"got C:\a\b"),
            ("in/a.rs:3", r"in\a.rs:3"),
            ("[..]/a gives x/y", r#"C:\p\a gives x\y"#),
        ] {
            assert!(!holds(pin, text), "{pin} | {text}");
        }
    }

    #[test]
    fn the_runtimes_words_may_be_those_of_any_release() {
        let old = "      panic message: `\"b\"`,\n expected substring: `\"a\"`";
        let new = "      panic message: \"b\"\n expected substring: \"a\"";
        assert!(holds(old, new));
        assert!(holds(new, old));
        assert!(!holds(old, &new.replace("\"b", "\"c")));
        let overflow = "thread 't' has overflowed its stack";
        assert!(holds(
            &format!("{overflow}\nfatal runtime error: stack overflow"),
            overflow
        ));
        assert!(!holds(overflow, ""));
    }

    #[test]
    fn only_rustcs_own_closing_remarks_count_for_nothing() {
        for remark in [
            "error: aborting due to previous error",
            "error: aborting due to 2 previous errors; 1 warning emitted",
            "For more information about this error, try `rustc --explain E0425`.",
            "Some errors have detailed explanations: E0308, E0425.",
        ] {
            assert!(holds("boom", &format!("boom\n{remark}")), "{remark}");
        }
        assert!(holds("boom\nerror: aborting due to [..]", "boom"));
        assert!(!holds(
            "boom",
            "boom\nFor more information about the lost rows, see the log"
        ));
        assert!(!holds(
            "error: aborting due to a typo",
            "error: aborting due to corruption"
        ));
    }
}
