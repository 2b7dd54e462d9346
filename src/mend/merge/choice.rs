//! Choosing between the values that the two sides of a merge give one key.

/// The sides differ in something that no run can decide.
pub struct Disagreement {
    pub source: usize,
    /// The position in their side's text, if that has the key.
    pub offset: Option<usize>,
    pub what: String,
    pub ours: Option<String>,
    pub theirs: Option<String>,
}

/// A key's value as TOML, or `None` where a side lacks the key.
pub type Written<'a> = Option<&'a str>;

/// What the sides of a merge give one key.
pub struct Values<'a> {
    pub ours: Written<'a>,
    pub theirs: Written<'a>,
    /// `None` if the conflict does not show what both started from.
    pub base: Option<Written<'a>>,
}

/// The side whose value is taken.
#[derive(Clone, Copy, PartialEq)]
pub enum Winner {
    Ours,
    Theirs,
}

impl Values<'_> {
    /// The side that changed the value. `None` if both did, or if nothing shows which.
    pub fn choose(&self) -> Option<Winner> {
        match self.base {
            _ if are_equal(self.ours, self.theirs) => Some(Winner::Ours),
            Some(base) if are_equal(base, self.theirs) => Some(Winner::Ours),
            Some(base) if are_equal(base, self.ours) => Some(Winner::Theirs),
            _ => None,
        }
    }

    /// As [`Values::choose`], but a key that only one side has is kept, since that loses nothing.
    pub fn choose_or_keep(&self) -> Option<Winner> {
        self.choose().or(match (self.ours, self.theirs) {
            (_, None) => Some(Winner::Ours),
            (None, _) => Some(Winner::Theirs),
            _ => None,
        })
    }

    pub fn disagreement(&self, source: usize, offset: Option<usize>, what: String) -> Disagreement {
        Disagreement {
            source,
            offset,
            what,
            ours: self.ours.map(str::to_owned),
            theirs: self.theirs.map(str::to_owned),
        }
    }
}

/// Whether two values are the same, whatever their quotes and spaces.
pub fn are_equal(one: Written, other: Written) -> bool {
    one == other || parse(one).is_some_and(|one| Some(one) == parse(other))
}

fn parse(written: Written) -> Option<toml::Value> {
    written?.parse().ok()
}
