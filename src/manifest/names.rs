//! Which tests a `test` value names, and how specifically.

use std::borrow::Cow;

use regex_syntax::hir::Hir;
use regex_syntax::hir::literal::Extractor;

use super::Glob;
use super::lazy_regex::{self, LazyRegex};
use crate::outcome::name::{self, DocName, DocOrdinal};
use crate::outcome::{TestNames, spellings};

/// A test's name, a pattern or a regex, as `test` gives it.
#[derive(Debug)]
pub enum NameMatcher {
    Exact(String),
    Pattern(Glob),
    Regex(Box<NameRegex>),
}

#[derive(Debug)]
pub struct NameRegex {
    search: LazyRegex,
    /// As [`NameMatcher::needles`] returns them.
    needles: Vec<Vec<String>>,
    /// `None` where a match may start with anything.
    starts: Option<Vec<String>>,
}

/// Equal for two values of `test` that name the same tests in the same way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NameKey<'a>(NameKind, &'a str);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum NameKind {
    Exact,
    Pattern,
    Regex,
}

impl<'a> NameKey<'a> {
    /// The name, the pattern or the regex.
    pub fn as_str(self) -> &'a str {
        self.1
    }
}

/// How specifically a selector names a test. The greater wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Regex,
    /// With this many literal characters.
    Pattern(usize),
    /// All the doctests of an item that has several, or all the kinds of a test.
    Item,
    Exact,
}

/// The ways to write one test's name.
pub struct NameForms<'a> {
    full: Cow<'a, str>,
    /// Each with the rank of an entry that uses it.
    others: [Option<(Cow<'a, str>, Rank)>; 2],
}

impl<'a> NameForms<'a> {
    pub fn of(name: &'a str, ordinal: Option<DocOrdinal>) -> NameForms<'a> {
        let Some(doc) = DocName::parse(name) else {
            let any_kind = (spellings::without_kind(name).into(), Rank::Item);
            let others = [None, spellings::has_kind(name).then_some(any_kind)];
            return NameForms {
                full: name.into(),
                others,
            };
        };
        let DocOrdinal { number, of } = ordinal.unwrap_or(DocOrdinal { number: 0, of: 0 });
        let item = name::with_slashes(doc.item);
        let numbered = (format!("{item} #{number}").into(), Rank::Exact);
        let item_rank = if of == 1 { Rank::Exact } else { Rank::Item };
        let item = (item.into(), item_rank);
        NameForms {
            full: name::with_slashes(name).into(),
            others: [Some(numbered), Some(item)],
        }
    }

    /// Adds the name under which the harness lists the test, if that is another.
    pub fn or_listed_as(mut self, listed: &'a str) -> NameForms<'a> {
        if listed.len() > self.full.len() {
            self.others[0] = Some((listed.into(), Rank::Exact));
        }
        self
    }

    /// Each spelling, and the rank of an entry that uses it.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Rank)> {
        let others = self
            .others
            .iter()
            .flatten()
            .map(|(form, rank)| (&**form, *rank));
        [(&*self.full, Rank::Exact)].into_iter().chain(others)
    }
}

impl NameMatcher {
    pub fn parse(written: &str) -> NameMatcher {
        let name = name::without_suffix(written);
        let is_doctest =
            name::looks_like_doctest(name.trim_end()) || DocName::parse(name).is_some();
        let name = if is_doctest {
            name::with_slashes(name.trim_end())
        } else if name.contains('*') && name.contains(".rs") {
            name::with_slashes(name)
        } else {
            name.to_owned()
        };
        if name.contains('*') {
            NameMatcher::Pattern(Glob::new(&name))
        } else {
            NameMatcher::Exact(name)
        }
    }

    /// Whether writing `name` as it is names just that test.
    pub fn is_plain(name: &str) -> bool {
        !name.is_empty()
            && matches!(NameMatcher::parse(name), NameMatcher::Exact(exact) if exact == name)
    }

    pub fn regex(source: &str) -> Result<NameMatcher, String> {
        let hir = lazy_regex::parse(source)?;
        // A regex is the only way to write a name such as `a*b`, so there it ranks as a name.
        if let Some(name) = lazy_regex::plain_text(&hir).filter(|name| !NameMatcher::is_plain(name))
        {
            return Ok(NameMatcher::Exact(name.to_owned()));
        }
        let literals = lazy_regex::parts(&hir)
            .iter()
            .filter_map(lazy_regex::plain_text);
        let mut needles: Vec<_> = literals.map(|literal| vec![literal.to_owned()]).collect();
        let starts = starts_of(&hir);
        if let Some(starts) = &starts {
            needles.push(starts.clone());
        }
        // The line break ends a `(?x)` comment, and under `(?x)` means nothing.
        let search = LazyRegex::new(&format!("^(?:{source})$"))
            .or_else(|_| LazyRegex::new(&format!("^(?:{source}\n)$")))?;
        Ok(NameMatcher::Regex(Box::new(NameRegex {
            search,
            needles,
            starts,
        })))
    }

    /// How specifically it names the test, if it does at all.
    pub fn rank(&self, forms: &NameForms) -> Option<Rank> {
        let (_, rank) = forms.iter().find(|(form, _)| self.matches(form))?;
        Some(if self.is_exact() {
            rank
        } else {
            self.usual_rank()
        })
    }

    /// Whether it names the test. A doctest's ordinal is not known here, so `ITEM #2` names none.
    pub fn names(&self, test: &str) -> bool {
        self.rank(&NameForms::of(test, None)).is_some()
    }

    /// Whether it matches this one spelling of a name.
    pub fn matches(&self, spelling: &str) -> bool {
        match self {
            NameMatcher::Exact(name) => name == spelling,
            NameMatcher::Pattern(glob) => glob.matches(spelling),
            NameMatcher::Regex(regex) => regex.search.is_match(spelling),
        }
    }

    /// Its rank, unless it names an item with several doctests.
    pub fn usual_rank(&self) -> Rank {
        match self {
            NameMatcher::Exact(_) => Rank::Exact,
            NameMatcher::Pattern(glob) => {
                Rank::Pattern(glob.literals().map(|literal| literal.chars().count()).sum())
            }
            NameMatcher::Regex(_) => Rank::Regex,
        }
    }

    /// Texts such that every matching spelling starts with one of them.
    pub fn starts(&self) -> Vec<&str> {
        match self {
            NameMatcher::Exact(name) => vec![name],
            NameMatcher::Pattern(glob) => glob.as_str().split('*').take(1).collect(),
            NameMatcher::Regex(regex) => match &regex.starts {
                Some(starts) => starts.iter().map(String::as_str).collect(),
                None => vec![""],
            },
        }
    }

    /// Sets of texts such that every matching name holds a text of each set.
    pub fn needles(&self) -> Vec<Vec<&str>> {
        match self {
            NameMatcher::Exact(name) => vec![vec![name]],
            NameMatcher::Pattern(glob) => glob.literals().map(|literal| vec![literal]).collect(),
            NameMatcher::Regex(regex) => regex
                .needles
                .iter()
                .map(|set| set.iter().map(String::as_str).collect())
                .collect(),
        }
    }

    /// Equal for two values that name the same tests in the same way.
    pub fn key(&self) -> NameKey<'_> {
        match self {
            NameMatcher::Exact(name) => NameKey(NameKind::Exact, name),
            NameMatcher::Pattern(glob) => NameKey(NameKind::Pattern, glob.as_str()),
            NameMatcher::Regex(regex) => NameKey(NameKind::Regex, regex.search.as_str()),
        }
    }

    /// Whether it is a name, and so neither a pattern nor a regex.
    pub fn is_exact(&self) -> bool {
        matches!(self, NameMatcher::Exact(_))
    }

    /// Whether, to go by its spelling, it could name a test of a suite with such names.
    pub fn could_name(&self, names: TestNames) -> bool {
        match names {
            TestNames::Functions => self.could_name_a_function(),
            TestNames::Doctests => self.could_name_a_doctest(),
            TestNames::Any => true,
        }
    }

    pub fn could_name_a_doctest(&self) -> bool {
        match self {
            NameMatcher::Exact(name) => name::looks_like_doctest(name),
            NameMatcher::Pattern(glob) => {
                let start = glob.as_str().split('*').next().unwrap_or_default();
                name::looks_like_doctest(glob.as_str()) || !start.contains("::")
            }
            NameMatcher::Regex(_) => true,
        }
    }

    pub fn could_name_a_function(&self) -> bool {
        match self {
            NameMatcher::Exact(name) => !name::looks_like_doctest(name),
            NameMatcher::Pattern(glob) => !name::looks_like_doctest(glob.as_str()),
            NameMatcher::Regex(_) => true,
        }
    }
}

/// Texts such that every match starts with one of them, if the regex has such.
fn starts_of(regex: &Hir) -> Option<Vec<String>> {
    let prefixes = Extractor::new().extract(regex);
    let mut starts = Vec::new();
    for prefix in prefixes.literals()? {
        let start = str::from_utf8(prefix.as_bytes()).ok()?;
        if start.is_empty() {
            return None;
        }
        starts.push(start.to_owned());
    }
    Some(starts)
}
