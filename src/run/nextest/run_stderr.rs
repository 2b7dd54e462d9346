//! What `cargo nextest run` shows the user: which lines to pass on, and its count of passes.

const TESTS_FAILED_LINE: &str = "error: test run failed";
/// These would count expected failures as failures.
const SUMMARY_LINES: [&str; 3] = ["Summary ", "───", TESTS_FAILED_LINE];

pub struct RunStderr {
    is_quiet: bool,
    /// Until then come the build's warnings, which were shown when the tests were listed.
    is_past_build: bool,
    /// As nextest's own summary has it.
    pub passes: Option<usize>,
}

impl RunStderr {
    pub fn new(is_quiet: bool) -> RunStderr {
        RunStderr {
            is_quiet,
            is_past_build: false,
            passes: None,
        }
    }

    /// Says whether to hide the line.
    pub fn read_and_hide(&mut self, line: &str) -> bool {
        let is_start = line.starts_with("Starting ");
        let is_error = line.starts_with("error") && !line.starts_with(TESTS_FAILED_LINE);
        self.is_past_build |= is_start || is_error;
        if line.starts_with("Summary ") {
            self.passes = passes_in(line);
        }
        let is_summary = SUMMARY_LINES.iter().any(|start| line.starts_with(start));
        !self.is_past_build || is_summary || (is_start && self.is_quiet)
    }
}

fn passes_in(summary: &str) -> Option<usize> {
    let (_, counts) = summary.split_once(" run: ")?;
    let (passes, _) = counts.split_once(" passed")?;
    passes.parse().ok()
}
