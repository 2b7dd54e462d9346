//! GitHub Actions' workflow commands.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::path::Path;

use super::field::{self, Field};
use super::problems::{self, ProblemGroup};
use super::{ReportOptions, advice, detail, facts, group};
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
/// So many of the others in a group are named.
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

/// The line that an annotation points at.
pub struct Location {
    /// Relative to the checkout.
    file: String,
    line: usize,
}

impl Location {
    /// `None` if the file is outside the checkout. `file` may be relative to `root`.
    pub fn new(file: &Path, line: usize, root: &Path, checkout: &Path) -> Option<Location> {
        let base = if checkout.is_absolute() && root.starts_with(checkout) {
            checkout
        } else {
            root
        };
        let whole = root.join(file);
        let file = name::with_slashes(&whole.strip_prefix(base).ok()?.to_string_lossy());
        Some(Location { file, line })
    }
}

pub fn annotation(level: Level, location: Option<Location>, title: &str, message: &str) -> String {
    const TITLE_WIDTH: usize = 200;
    /// Bytes from each end.
    const MESSAGE_END: usize = 2000;
    let location = match location {
        Some(Location { file, line }) => format!("file={},line={line},", escape_property(&file)),
        None => String::new(),
    };
    let title = escape_property(&text::truncate_end(title, TITLE_WIDTH));
    let message = escape_data(&text::truncate_middle(message.trim_end(), MESSAGE_END));
    format!("::{level} {location}title={title}::{message}\n")
}

fn escape_data(text: &str) -> String {
    text::escape_lines(text)
        .replace('%', "%25")
        .replace('\n', "%0A")
}

fn escape_property(text: &str) -> String {
    escape_data(text).replace(':', "%3A").replace(',', "%2C")
}

/// One for each group. The most important come first, since only the first ten show.
pub fn annotations(judged: &JudgedRun, options: &ReportOptions, checkout: &Path) -> String {
    let annotator = Annotator {
        judged,
        options,
        checkout,
    };
    let mut problems = problems::groups(judged, options);
    problems.sort_by_key(|group| !group.is_red);
    let (fatal, others): (Vec<_>, Vec<_>) = problems
        .iter()
        .partition(|group| group.is_red && group.first.code.exit() > Exit::Unexpected);
    (fatal.iter().map(|group| annotator.of_problems(group)))
        .chain(annotated_groups(judged).map(|group| annotator.of_group(group)))
        .chain(others.iter().map(|group| annotator.of_problems(group)))
        .take(MAX_ANNOTATIONS)
        .collect()
}

/// By verdict, the most important first.
fn annotated_groups<'j, 'a>(judged: &'j JudgedRun<'a>) -> impl Iterator<Item = &'j Group<'a>> {
    let mut verdicts = vec![
        Verdict::Fail,
        Verdict::Mismatch,
        Verdict::Lost,
        Verdict::Xpass,
    ];
    if judged.manifest().settings.flaky != Some(Severity::Allow) {
        verdicts.push(Verdict::Flaky);
    }
    verdicts.into_iter().flat_map(|verdict| {
        let groups = judged.groups().iter();
        groups.filter(move |group| group.first().verdict == verdict)
    })
}

struct Annotator<'r, 'a> {
    judged: &'r JudgedRun<'a>,
    options: &'r ReportOptions,
    checkout: &'r Path,
}

impl Annotator<'_, '_> {
    fn of_problems(&self, group: &ProblemGroup) -> String {
        let problem = group.first;
        let details = problems::text(self.judged, problem, self.options);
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
        let judged = self.judged;
        let test = group.first();
        let mut fields = facts::full(judged, test);
        fields.extend(advice::next_steps(judged, group, &self.options.suggestions));
        for other in group.others().iter().take(MAX_NAMED) {
            fields.push(Field::new("also", other.name()));
        }
        let message = format!("{}\n{}", detail::headline(test), field::plain(&fields, ""));
        let title = format!("{} {}", test.verdict.as_str(), group::title(group));
        let place = self
            .in_source(test)
            .or(self.in_manifest(judged.place(test)));
        annotation(Level::of(test.fails_the_run), place, &title, &message)
    }

    fn in_source(&self, test: &JudgedTest) -> Option<Location> {
        let failure = test.failure()?;
        // A doctest's panic has the line of the program that rustdoc made of it.
        let in_doctest = DocName::parse(test.name()).map(|doc| (doc.file, doc.line));
        let (file, line) = in_doctest.or(failure.file.as_deref().zip(failure.line))?;
        Location::new(
            Path::new(file),
            line as usize,
            &self.options.root,
            self.checkout,
        )
    }

    fn in_manifest(&self, place: Option<ManifestLine>) -> Option<Location> {
        let place = place?;
        Location::new(
            &place.source.path,
            place.line,
            &self.options.root,
            self.checkout,
        )
    }
}

/// For `::stop-commands::`; no test can guess it.
pub fn token() -> String {
    format!("xfail-{:016x}", RandomState::new().hash_one(()))
}
