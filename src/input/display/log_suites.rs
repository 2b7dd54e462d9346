//! Which of the workspace's suites a log shows, by cargo's `Running` and `Doc-tests` lines.

use std::collections::HashMap;

use super::DisplayedSuite;
use crate::input::Target;
use crate::outcome::SuiteId;
use crate::outcome::name::{self, DocName};

/// Cargo's line before a suite.
pub struct Announcement {
    line: usize,
    pub text: String,
    crate_name: String,
    /// Relative to the package. Empty where cargo does not say it.
    source: String,
    is_doc: bool,
}

impl Announcement {
    pub fn parse(line: usize, plain: &str) -> Option<Announcement> {
        let found = |crate_name: &str, source: &str, is_doc| Announcement {
            line,
            text: plain.trim().to_owned(),
            crate_name: crate_name.replace('-', "_"),
            source: name::with_slashes(source),
            is_doc,
        };
        if let Some(name) = plain.strip_prefix("   Doc-tests ") {
            return Some(found(name, "", true));
        }
        let rest = name::with_slashes(plain.strip_prefix("     Running ")?);
        let (source, executable) = match rest.strip_prefix('`') {
            // With `-v`, cargo shows the compilers and the build scripts in the same way.
            Some(command) if command.contains(" --crate-name ") => return None,
            Some(command) => (
                "",
                command
                    .split([' ', '`'])
                    .rfind(|word| word.contains("/deps/") || word.contains("/examples/"))?,
            ),
            None => rest.strip_suffix(')')?.split_once(" (")?,
        };
        let file = executable.rsplit('/').next()?;
        let crate_name = file.rsplit_once('-').map_or(file, |(name, _hash)| name);
        Some(found(crate_name, source.strip_prefix("unittests ").unwrap_or(source), false))
    }

    /// Whether the line is only the start of an announcement.
    pub fn is_cut(plain: &str) -> bool {
        let is_start = |start: &&str| start.starts_with(plain) || plain.starts_with(start);
        ["     Running ", "   Doc-tests "].iter().any(is_start)
            && Announcement::parse(0, plain).is_none()
    }

    pub fn line(&self) -> usize {
        self.line
    }

    fn could_be(&self, target: &Target) -> bool {
        target.id.is_doc() == self.is_doc
            && target.crate_name == self.crate_name
            && (self.source.is_empty() || self.source == target.source)
    }
}

/// For each suite, the index of its announcement. A CI service reads cargo's stream and the tests'
/// apart, so only the order within each can be trusted. An error says what has no partner.
pub fn pair(suites: &[DisplayedSuite], announced: &[Announcement]) -> Result<Vec<usize>, String> {
    let (mut pairs, mut next) = (Vec::<usize>::new(), 0);
    for (position, suite) in suites.iter().enumerate() {
        let is_doc = suite.results.first().map(|test| DocName::parse(&test.name).is_some());
        // rustdoc runs merged doctests and the others as two suites.
        let is_next_due = announced.get(next).is_some_and(|it| it.line < suite.first_line)
            || announced.len() - next >= suites.len() - position;
        match pairs.last().copied().filter(|last| announced[*last].is_doc && !is_next_due) {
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
    let ends = announced.iter().skip(1).map(|next| next.line).chain([usize::MAX]);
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

/// The id of each announced suite, where the workspace leaves no doubt. `targets` are sorted by
/// package, which is the order in which cargo runs those of one name.
pub fn identify(announced: &[Announcement], targets: &[Target]) -> Vec<Option<SuiteId>> {
    let mut alike: HashMap<_, Vec<usize>> = HashMap::new();
    for (position, it) in announced.iter().enumerate() {
        alike.entry((&it.crate_name, &it.source, it.is_doc)).or_default().push(position);
    }
    let mut ids = vec![None; announced.len()];
    for positions in alike.values() {
        let candidates: Vec<_> =
            targets.iter().filter(|target| announced[positions[0]].could_be(target)).collect();
        let are_in_order = candidates.len() == positions.len()
            && (announced[positions[0]].is_doc || !announced[positions[0]].source.is_empty());
        for (number, position) in positions.iter().enumerate() {
            ids[*position] = match candidates[..] {
                [only] => Some(only.id.clone()),
                _ => are_in_order.then(|| candidates[number].id.clone()),
            };
        }
    }
    ids
}
