//! Which of the workspace's suites a log shows, by cargo's `Running` and `Doc-tests` lines.

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

use regex::Regex;

use super::DisplayedSuite;
use super::log::REMEDY;
use crate::input::{InputDefaults, Target};
use crate::outcome::SuiteId;
use crate::outcome::name::{self, DocName};
use crate::text;

/// Cargo's line before a suite.
pub struct Announcement {
    line: usize,
    pub text: String,
    crate_name: String,
    /// Relative to the package. Empty where cargo does not say it.
    source: String,
    is_doc: bool,
    /// It is the same for the suites of one run of cargo.
    run: usize,
    has_failed: bool,
    /// Cargo says it of a target that failed.
    package: Option<String>,
}

impl Announcement {
    pub fn parse(line: usize, plain: &str) -> Option<Announcement> {
        let found = |crate_name: &str, source: &str, is_doc| Announcement {
            line,
            text: plain.trim().to_owned(),
            crate_name: crate_name.replace('-', "_"),
            source: name::with_slashes(source),
            is_doc,
            run: 0,
            has_failed: false,
            package: None,
        };
        if let Some(name) = plain.strip_prefix("   Doc-tests ") {
            return Some(found(name, "", true));
        }
        let rest = name::with_slashes(plain.strip_prefix("     Running ")?);
        let (source, executable) = match rest.strip_prefix('`') {
            Some(command) => ("", executable_in(command)?),
            None => {
                let rest = rest.strip_suffix(')')?;
                rest.split_at(
                    rest.find(".rs (")
                        .map(|at| at + ".rs".len())
                        .or(rest.find(" ("))?,
                )
            }
        };
        let file = executable.rsplit('/').next()?;
        let crate_name = file.rsplit_once('-').map_or(file, |(name, _hash)| name);
        Some(found(
            crate_name,
            source.strip_prefix("unittests ").unwrap_or(source),
            false,
        ))
    }

    /// Whether the line is only the start of an announcement.
    pub fn is_cut(plain: &str) -> bool {
        let is_start = |start: &&str| start.starts_with(plain) || plain.starts_with(start);
        ["     Running ", "   Doc-tests "].iter().any(is_start)
            && Announcement::parse(0, plain).is_none()
            && !(plain.ends_with('`') && plain.matches('`').count() > 1)
    }

    pub fn in_run(self, run: usize) -> Announcement {
        Announcement { run, ..self }
    }

    pub fn mark_failed(&mut self, package: Option<String>) {
        (self.has_failed, self.package) = (true, package);
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed
    }

    fn could_be(&self, target: &Target) -> bool {
        target.id.is_doc() == self.is_doc
            && target.crate_name == self.crate_name
            && (self.source.is_empty() || self.source == target.source)
    }
}

/// With `-v`, cargo shows the compilers and the build scripts in the same way as the tests.
fn executable_in(command: &str) -> Option<&str> {
    static EXECUTABLE: LazyLock<Regex> =
        LazyLock::new(|| text::regex(r#"/([\w-]+-[0-9a-f]{16})(?:\.\w+)?(?:['"` ]|$)"#));
    let file = EXECUTABLE.captures(command)?.get(1)?.as_str();
    let is_of_the_build = command.contains(" --crate-name ") || file.starts_with("build_script");
    (!is_of_the_build).then_some(file)
}

/// For each suite, the index of its announcement. A CI service reads cargo's stream and the tests'
/// apart, so only the order within each can be trusted. An error says what has no partner.
pub fn pair(suites: &[DisplayedSuite], announced: &[Announcement]) -> Result<Vec<usize>, String> {
    let (mut pairs, mut next) = (Vec::<usize>::new(), 0);
    for (position, suite) in suites.iter().enumerate() {
        let is_doc = suite
            .results
            .first()
            .map(|test| DocName::parse(&test.name).is_some());
        // rustdoc runs merged doctests and the others as two suites.
        let is_next_due = announced
            .get(next)
            .is_some_and(|it| it.line < suite.first_line)
            || announced.len() - next >= suites.len() - position;
        match pairs
            .last()
            .copied()
            .filter(|last| announced[*last].is_doc && !is_next_due)
        {
            Some(last) if is_doc != Some(false) => pairs.push(last),
            _ if announced
                .get(next)
                .is_some_and(|it| is_doc.is_none_or(|is_doc| is_doc == it.is_doc)) =>
            {
                pairs.push(next);
                next += 1;
            }
            _ => {
                return Err(unpaired(suites, announced).unwrap_or(format!(
                    "cargo announces no suite for the tests on line {}",
                    suite.first_line + 1
                )));
            }
        }
    }
    match announced.get(next) {
        None => Ok(pairs),
        Some(left) => Err(unpaired(suites, announced).unwrap_or_else(|| without_results(left))),
    }
}

/// The first announcement that no suite follows before the next one.
fn unpaired(suites: &[DisplayedSuite], announced: &[Announcement]) -> Option<String> {
    let ends = announced
        .iter()
        .skip(1)
        .map(|next| next.line)
        .chain([usize::MAX]);
    let suites_before = |line: usize| suites.partition_point(|suite| suite.first_line < line);
    let mut spans = announced.iter().zip(ends);
    spans
        .find(|(it, end)| suites_before(it.line) == suites_before(*end))
        .map(|(it, _)| without_results(it))
}

fn without_results(announcement: &Announcement) -> String {
    format!(
        "no results follow `{}` on line {}: the log is cut short, or that target has a harness of its own",
        announcement.text,
        announcement.line + 1
    )
}

/// The id of each announced suite, if the workspace has one, or else why its package is in doubt.
pub fn identify(
    announced: &[Announcement],
    defaults: &InputDefaults,
) -> Vec<Result<Option<SuiteId>, String>> {
    let runs = announced.chunk_by(|a, b| a.run == b.run);
    runs.flat_map(|run| identify_in_run(run, defaults))
        .collect()
}

fn identify_in_run(
    run: &[Announcement],
    defaults: &InputDefaults,
) -> Vec<Result<Option<SuiteId>, String>> {
    let mut alike: HashMap<_, Vec<usize>> = HashMap::new();
    for (position, it) in run.iter().enumerate() {
        alike
            .entry((&it.crate_name, &it.source, it.is_doc))
            .or_default()
            .push(position);
    }
    let alike: Vec<(_, Vec<_>)> = alike
        .into_values()
        .map(|positions| {
            let candidates = defaults
                .targets
                .iter()
                .filter(|target| run[positions[0]].could_be(target));
            let candidates = candidates.map(|target| &target.id).collect();
            (positions, candidates)
        })
        .collect();
    let only_candidates = alike.iter().filter(|(_, candidates)| candidates.len() == 1);
    let mut packages: HashSet<_> = only_candidates.map(|(_, only)| only[0].package()).collect();
    packages.extend(run.iter().filter_map(|it| it.package.as_deref()));

    let mut ids = vec![Ok(None); run.len()];
    for (positions, mut candidates) in alike {
        if candidates.len() > positions.len()
            && candidates.iter().all(|id| is_always_built(id, defaults))
        {
            // A package that has one suite in the run has its namesake of the others there too.
            let all = candidates.clone();
            candidates.retain(|id| packages.contains(id.package()));
            if candidates.len() != positions.len() {
                candidates = all;
            }
        }
        for (number, position) in positions.iter().enumerate() {
            ids[*position] = choose(
                &run[*position],
                &candidates,
                (candidates.len() == positions.len()).then_some(number),
            );
        }
    }
    ids
}

fn is_always_built(id: &SuiteId, defaults: &InputDefaults) -> bool {
    let known = defaults.known.iter().find(|known| known.id == *id);
    known.is_some_and(|known| known.default && known.required_features.is_empty())
}

/// `number` is its place among its like, if all the candidates ran. They are sorted by package, which
/// is the order in which one run of cargo has them.
fn choose(
    announcement: &Announcement,
    candidates: &[&SuiteId],
    number: Option<usize>,
) -> Result<Option<SuiteId>, String> {
    let is_named = |id: &&SuiteId| {
        announcement
            .package
            .as_deref()
            .is_none_or(|it| it == id.package())
    };
    let in_order = number.map(|number| candidates[number]).filter(is_named);
    let possible: Vec<_> = candidates.iter().copied().filter(is_named).collect();
    match (in_order, &possible[..]) {
        (Some(id), _) | (_, &[id]) => Ok(Some(id.clone())),
        (None, [first, others @ ..]) if others.iter().any(|it| it.package() != first.package()) => {
            Err(format!(
                "`{}` on line {} may be of the package `{}` or of another; {REMEDY}",
                announcement.text,
                announcement.line + 1,
                first.package()
            ))
        }
        (None, _) => Ok(None),
    }
}
