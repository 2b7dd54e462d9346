//! GitHub Actions' workflow commands.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::path::Path;

use super::detail::{self, ProblemGroup};
use super::{ReportOptions, group};
use crate::exit::Exit;
use crate::judge::{Group, JudgedRun, JudgedTest, ProblemCode};
use crate::manifest::{ManifestLine, Severity};
use crate::outcome::Verdict;
use crate::outcome::name::{self, DocName};
use crate::text;

/// A larger step summary is dropped whole.
pub const SUMMARY_LIMIT: usize = 1024 * 1024;
/// Ten of a kind show on the page; some more serve the log.
pub const MAX_ANNOTATIONS: usize = 50;
/// Of the others in a group.
const MAX_NAMED: usize = 10;

#[derive(Clone, Copy)]
pub enum Level {
    Error,
    Warning,
    Notice,
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl Level {
    pub fn as_str(self) -> &'static str {
        match self {
            Level::Error => "error",
            Level::Warning => "warning",
            Level::Notice => "notice",
        }
    }

    pub fn of(is_red: bool) -> Level {
        if is_red { Level::Error } else { Level::Warning }
    }
}

/// One annotation. Its place is a file and a line.
pub fn annotation(
    level: Level,
    place: Option<(String, usize)>,
    title: &str,
    message: &str,
) -> String {
    let data = |text: &str| {
        text::escape_lines(text)
            .replace('%', "%25")
            .replace('\n', "%0A")
    };
    let property = |text: &str| data(text).replace(':', "%3A").replace(',', "%2C");
    let place = place.map(|(file, line)| format!("file={},line={line},", property(&file)));
    let title = property(&text::truncate_end(title, 200));
    let message = data(&text::truncate_middle(message.trim_end(), 2000));
    format!(
        "::{level} {}title={title}::{message}\n",
        place.unwrap_or_default()
    )
}

/// A file as annotations name it, if it is in the checkout. `file` may be relative to `root`.
pub fn path(file: &Path, root: &Path, checkout: &Path) -> Option<String> {
    let base = if checkout.is_absolute() && root.starts_with(checkout) {
        checkout
    } else {
        root
    };
    Some(name::with_slashes(
        &root.join(file).strip_prefix(base).ok()?.to_string_lossy(),
    ))
}

/// One for each group. The most important come first, since only the first ten show.
pub fn annotations(judged: &JudgedRun, options: &ReportOptions, checkout: &Path) -> String {
    let annotator = Annotator {
        judged,
        options,
        checkout,
    };
    let mut problems = detail::problem_groups(judged, options);
    problems.sort_by_key(|group| !group.is_red);
    let (fatal, others): (Vec<_>, Vec<_>) = problems
        .iter()
        .partition(|group| group.is_red && group.first.code.exit() > Exit::Unexpected);
    let mut verdicts = vec![
        Verdict::Fail,
        Verdict::Mismatch,
        Verdict::Lost,
        Verdict::Xpass,
    ];
    if judged.manifest().settings.flaky != Some(Severity::Allow) {
        verdicts.push(Verdict::Flaky);
    }
    let groups = verdicts.into_iter().flat_map(|verdict| {
        judged
            .groups()
            .iter()
            .filter(move |group| group.first().verdict == verdict)
    });
    (fatal.iter().map(|group| annotator.of_problems(group)))
        .chain(groups.map(|group| annotator.of_group(group)))
        .chain(others.iter().map(|group| annotator.of_problems(group)))
        .take(MAX_ANNOTATIONS)
        .collect()
}

struct Annotator<'r, 'a> {
    judged: &'r JudgedRun<'a>,
    options: &'r ReportOptions,
    checkout: &'r Path,
}

impl Annotator<'_, '_> {
    fn of_problems(&self, group: &ProblemGroup) -> String {
        let problem = group.first;
        let details = detail::problem_text(self.judged, problem, self.options);
        let mut message = format!("{}\n{details}", problem.message);
        for other in group.others.iter().take(MAX_NAMED) {
            message += &format!("also: {}\n", other.message);
        }
        let title = match group.others.len() {
            0 => problem.code.as_str().to_owned(),
            more => format!("{} and {more} more", problem.code.as_str()),
        };
        let level = if problem.code == ProblemCode::Allowed {
            Level::Notice
        } else {
            Level::of(group.is_red)
        };
        annotation(level, self.in_manifest(problem.place), &title, &message)
    }

    fn of_group(&self, group: &Group) -> String {
        let (judged, test) = (self.judged, group.first());
        let mut fields = detail::facts(judged, test);
        fields.extend(detail::next_steps(judged, group, &self.options.suggestions));
        fields.extend(
            group
                .others()
                .iter()
                .take(MAX_NAMED)
                .map(|it| ("also", it.name().to_owned())),
        );
        let message = format!("{}\n{}", detail::headline(test), detail::plain(&fields, ""));
        let title = format!("{} {}", test.verdict.as_str(), group::title(group));
        let place = self
            .in_source(test)
            .or(self.in_manifest(judged.place(test)));
        annotation(Level::of(test.fails_the_run), place, &title, &message)
    }

    fn in_source(&self, test: &JudgedTest) -> Option<(String, usize)> {
        let failure = test.failure()?;
        // A doctest's panic has the line of the program that rustdoc made of it.
        let in_doctest = DocName::parse(test.name()).map(|doc| (doc.file, doc.line));
        let (file, line) = in_doctest.or(failure.file.as_deref().zip(failure.line))?;
        Some((
            path(Path::new(file), &self.options.root, self.checkout)?,
            line as usize,
        ))
    }

    fn in_manifest(&self, place: Option<ManifestLine>) -> Option<(String, usize)> {
        let place = place?;
        Some((
            path(&place.source.path, &self.options.root, self.checkout)?,
            place.line,
        ))
    }
}

/// For `::stop-commands::`; no test can guess it.
pub fn token() -> String {
    format!("xfail-{:016x}", RandomState::new().hash_one(()))
}
