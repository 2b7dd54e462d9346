//! GitHub Actions' workflow commands.

use std::borrow::Cow;
use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

use super::{ReportOptions, detail};
use crate::exit::Exit;
use crate::judge::{JudgedRun, JudgedTest, Problem};
use crate::manifest::{ManifestLine, Severity};
use crate::outcome::Verdict;
use crate::outcome::name::{self, DocName};
use crate::text;

/// A larger step summary is dropped whole.
pub const SUMMARY_LIMIT: usize = 1024 * 1024;
/// Ten of a kind show on the page; some more serve the log.
pub const MAX_ANNOTATIONS: usize = 50;

/// One annotation. Its place is a file and a line.
pub fn annotation(
    is_error: bool,
    place: Option<(String, usize)>,
    title: &str,
    message: &str,
) -> String {
    let data = |text: &str| text::escape_lines(text).replace('%', "%25").replace('\n', "%0A");
    let property = |text: &str| data(text).replace(':', "%3A").replace(',', "%2C");
    let place = place.map(|(file, line)| format!("file={},line={line},", property(&file)));
    let level = if is_error { "error" } else { "warning" };
    let title = property(&text::truncate_end(title, 200));
    let message = data(&text::truncate_middle(message.trim_end(), 2000));
    format!("::{level} {}title={title}::{message}\n", place.unwrap_or_default())
}

/// A file as annotations name it, if it is in the checkout. `file` may be relative to `root`.
pub fn path(file: &Path, root: &Path, checkout: &Path) -> Option<String> {
    let base = if checkout.is_absolute() && root.starts_with(checkout) { checkout } else { root };
    Some(name::with_slashes(&root.join(file).strip_prefix(base).ok()?.to_string_lossy()))
}

/// The most important come first, since only the first ten show.
pub fn annotations(judged: &JudgedRun, options: &ReportOptions, checkout: &Path) -> String {
    let path = |file: &Path| path(file, &options.root, checkout);
    let in_manifest = |place: Option<ManifestLine>| {
        place.and_then(|place| Some((path(&place.source.path)?, place.line)))
    };
    let of_problem = |problem: &Problem, is_error| {
        let details = detail::problem_text(judged, problem, options);
        let message = format!("{}\n{details}", problem.message);
        annotation(is_error, in_manifest(problem.place), problem.code.as_str(), &message)
    };
    let of_test = |test: JudgedTest| {
        // A doctest's panic has the line of the program that rustdoc made of it.
        let in_doctest = DocName::parse(test.name()).map(|doc| (doc.file, doc.line));
        let in_source = test
            .failure()
            .and_then(|failure| in_doctest.or(failure.file.as_deref().zip(failure.line)));
        let in_source =
            in_source.and_then(|(file, line)| Some((path(Path::new(file))?, line as usize)));
        let details = detail::plain(&detail::of_test(judged, &test, &options.suggestions), "");
        let title = format!("{} {}", test.verdict.as_str(), test.name());
        let message = format!("{}\n{details}", detail::headline(&test));
        annotation(
            test.fails_the_run,
            in_source.or(in_manifest(judged.place(&test))),
            &title,
            &message,
        )
    };
    let is_fatal = |problem: &Problem| problem.code.exit() > Exit::Unexpected;
    let problems = |fatal| judged.problems.iter().filter(move |problem| is_fatal(problem) == fatal);
    let verdicts = [Verdict::Fail, Verdict::Mismatch, Verdict::Lost, Verdict::Xpass];
    let tests = verdicts
        .into_iter()
        .flat_map(|verdict| judged.notable_tests().filter(move |test| test.verdict == verdict));
    let shows_flakes = judged.manifest().settings.flaky != Some(Severity::Allow);
    let tests =
        tests.chain(judged.notable_tests().filter(|test| test.needed_retry && shows_flakes));
    (problems(true).map(|problem| of_problem(problem, true)))
        .chain(tests.map(of_test))
        .chain(problems(false).map(|problem| of_problem(problem, true)))
        .chain(judged.warnings.iter().map(|warning| of_problem(warning, false)))
        .take(MAX_ANNOTATIONS)
        .collect()
}

/// For `::stop-commands::`; no test can guess it.
pub fn token() -> String {
    format!("xfail-{:016x}", RandomState::new().hash_one(()))
}

/// Breaks up what the runner would obey. Its two streams race, so `::stop-commands::` on one
/// cannot guard the other.
pub fn escape_commands(text: &str) -> Cow<'_, str> {
    static COMMAND: LazyLock<Regex> =
        LazyLock::new(|| text::regex(r"(?mR)^((?:\s|\x1b\[[0-9;]*m)*:):|(##)\["));
    COMMAND.replace_all(text, |found: &regex::Captures| match found.get(1) {
        Some(start) => format!("{} :", start.as_str()),
        None => "## [".to_owned(),
    })
}
