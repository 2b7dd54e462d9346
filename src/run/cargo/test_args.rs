//! The arguments for libtest, taken apart so that a suite can be started again with other tests.

use super::flags::{self, Arg, POSITIONAL};

/// The flags whose value may be the next word.
const TAKE_VALUE: [&str; 7] = [
    "--skip",
    "--test-threads",
    "--format",
    "-Z",
    "--logfile",
    "--color",
    "--shuffle-seed",
];

const FAIL_FAST_REFUSAL: &str = "libtest's `--fail-fast` would stop at an expected failure; \
    put `--fail-fast` before the `--`";

/// The arguments after `--`, sorted by what they do.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TestArgs {
    /// All of them, as typed.
    pub words: Vec<String>,
    /// Filters, `--skip` and `--exact`, as typed.
    pub selection: Vec<String>,
    /// `--ignored` or `--include-ignored`.
    pub ignored: Vec<String>,
    pub threads: Option<String>,
    pub no_capture: bool,
    pub show_output: bool,
    /// `--list` or `--help`: no test runs.
    pub runs_no_tests: bool,
    /// A flag that cannot work with ours, and why.
    pub refusal: Option<String>,
    /// All else, as typed.
    pub rest: Vec<String>,
}

impl TestArgs {
    pub fn parse(args: &[String]) -> TestArgs {
        let mut parsed = TestArgs {
            words: args.to_vec(),
            ..TestArgs::default()
        };
        let dashes = args.iter().position(|arg| arg == "--");
        let (flags, filters) = args.split_at(dashes.unwrap_or(args.len()));
        for arg in flags::group(flags, &[], |name, _| TAKE_VALUE.contains(&name)) {
            parsed.add(arg);
        }
        parsed.selection.extend_from_slice(filters);
        parsed
    }

    fn add(&mut self, Arg { name, value, words }: Arg) {
        match (name.as_str(), value.as_deref()) {
            (POSITIONAL | "--skip" | "--exact", _) => self.selection.extend(words),
            ("--ignored" | "--include-ignored", _) => self.ignored.extend(words),
            ("--test-threads", Some(threads)) => self.threads = Some(threads.to_owned()),
            ("--nocapture" | "--no-capture", _) => self.no_capture = true,
            ("--show-output", _) => self.show_output = true,
            ("--list" | "--help" | "-h", None) => self.runs_no_tests = true,
            // We pass these ourselves, or they would only shape libtest's own display.
            ("-q" | "--quiet" | "--report-time", None)
            | ("-Z", Some("unstable-options"))
            | ("--format", Some("json")) => {}
            ("--format", format) => self.refusal = Some(format_refusal(format.unwrap_or_default())),
            ("--fail-fast", _) => self.refusal = Some(FAIL_FAST_REFUSAL.to_owned()),
            _ => self.rest.extend(words),
        }
    }

    /// With another filter in the place of each for which `other` has one.
    pub fn with_filters_replaced(&self, other: impl Fn(&str) -> Option<&str>) -> TestArgs {
        let mut words = self.words.clone();
        for (at, word) in self.words.iter().enumerate() {
            let is_value = at > 0 && TAKE_VALUE.contains(&self.words[at - 1].as_str());
            let is_filter = !word.starts_with('-') && !is_value;
            if is_filter && let Some(filter) = other(word) {
                filter.clone_into(&mut words[at]);
            }
        }
        TestArgs::parse(&words)
    }

    pub fn has_unstable_options(&self) -> bool {
        self.words
            .iter()
            .any(|word| word.ends_with("unstable-options"))
    }

    /// Whether some tests may be left out.
    pub fn has_filters(&self) -> bool {
        self.selection
            .iter()
            .any(|word| word != "--exact" && word != "--")
            || self.ignored.iter().any(|flag| flag == "--ignored")
            || self
                .rest
                .iter()
                .any(|flag| flag == "--exclude-should-panic")
    }
}

fn format_refusal(format: &str) -> String {
    format!(
        "libtest's `--format {format}` cannot work with cargo xfail, which reads the JSON events; \
         put a `--format` of ours before the `--`"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> TestArgs {
        TestArgs::parse(&line.split(' ').map(str::to_owned).collect::<Vec<_>>())
    }

    #[test]
    fn a_flags_value_is_no_filter() {
        let args =
            parse("--test-threads 2 --color never -Z unstable-options -Zunstable-options --exact");
        assert!(!args.has_filters());
        assert_eq!(args.threads.as_deref(), Some("2"));
        assert_eq!(args.rest, ["--color", "never"]);
    }

    #[test]
    fn every_way_to_leave_tests_out_is_a_filter() {
        for line in [
            "name",
            "--skip=a",
            "--skip a",
            "--ignored",
            "--exclude-should-panic",
            "-- --list",
        ] {
            assert!(parse(line).has_filters(), "{line}");
        }
        assert!(!parse("--include-ignored").has_filters());
    }
}
