//! The arguments for libtest, taken apart so that a suite can be started again with other tests.

use super::flags::{self, Arg};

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
        let (flags, filters) = args.split_at(
            args.iter()
                .position(|arg| arg == "--")
                .unwrap_or(args.len()),
        );
        for Arg { name, value, words } in
            flags::group(flags, &[], |name, _| TAKE_VALUE.contains(&name))
        {
            let value = value.as_deref();
            match (&*name, value) {
                ("" | "--skip" | "--exact", _) => parsed.selection.extend(words),
                ("--ignored" | "--include-ignored", _) => parsed.ignored.extend(words),
                ("--test-threads", Some(threads)) => parsed.threads = Some(threads.to_owned()),
                ("--nocapture" | "--no-capture", _) => parsed.no_capture = true,
                ("--show-output", _) => parsed.show_output = true,
                ("--list" | "--help" | "-h", None) => parsed.runs_no_tests = true,
                // We pass these ourselves, or they would only shape libtest's own display.
                ("-q" | "--quiet" | "--report-time", None)
                | ("-Z", Some("unstable-options"))
                | ("--format", Some("json")) => {}
                ("--format", _) => {
                    parsed.refusal = Some(format!(
                        "libtest's `--format {}` cannot work with cargo xfail, which reads the JSON events; \
                         put a `--format` of ours before the `--`",
                        value.unwrap_or_default()
                    ));
                }
                ("--fail-fast", _) => {
                    parsed.refusal = Some(
                        "libtest's `--fail-fast` would stop at an expected failure; put `--fail-fast` before the `--`".into(),
                    );
                }
                _ => parsed.rest.extend(words),
            }
        }
        parsed.selection.extend_from_slice(filters);
        parsed
    }

    pub fn with_filters_replaced(&self, other: impl Fn(&str) -> Option<&str>) -> TestArgs {
        let mut words = self.words.clone();
        for (at, word) in self
            .words
            .iter()
            .enumerate()
            .filter(|(_, word)| !word.starts_with('-'))
        {
            let is_value = at > 0 && TAKE_VALUE.contains(&self.words[at - 1].as_str());
            if let Some(filter) = other(word).filter(|_| !is_value) {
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
        assert_eq!(
            (args.threads.unwrap(), args.rest),
            (
                "2".to_owned(),
                vec!["--color".to_owned(), "never".to_owned()]
            )
        );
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
