//! Patterns in which `*` is any run of characters and all else is literal.

#[derive(Clone, Debug, PartialEq)]
pub struct Glob(String);

impl Glob {
    pub fn new(pattern: &str) -> Glob {
        Glob(pattern.to_owned())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn matches(&self, text: &str) -> bool {
        matches_literals(self.0.split('*'), text)
    }

    /// Whether it matches every text that the other does.
    pub fn covers(&self, other: &Glob) -> bool {
        // No literal holds a `*`, so only one of ours can match one of the other's.
        self.matches(&other.0)
    }

    /// Whether some text matches both.
    pub fn overlaps(&self, other: &Glob) -> bool {
        fn ends(glob: &Glob) -> Option<(&str, &str)> {
            Some((glob.0.split_once('*')?.0, glob.0.rsplit_once('*')?.1))
        }
        match (ends(self), ends(other)) {
            (None, _) => other.matches(&self.0),
            (_, None) => self.matches(&other.0),
            (Some((a, y)), Some((b, z))) => {
                (a.starts_with(b) || b.starts_with(a)) && (y.ends_with(z) || z.ends_with(y))
            }
        }
    }

    /// The texts between the `*`s.
    pub fn literals(&self) -> impl Iterator<Item = &str> {
        self.0.split('*').filter(|literal| !literal.is_empty())
    }
}

/// Whether the text is these literals, with anything between each two.
pub fn matches_literals<'a>(
    mut literals: impl DoubleEndedIterator<Item = &'a str>,
    text: &str,
) -> bool {
    let Some(rest) = literals.next().and_then(|first| text.strip_prefix(first)) else {
        return false;
    };
    let Some(last) = literals.next_back() else {
        return rest.is_empty();
    };
    // The earliest place for each literal leaves the most room for the rest: no backtracking.
    let after = |rest: &'_ str, literal: &str| rest.find(literal).map(|at| at + literal.len());
    let Some(middle) = rest.strip_suffix(last) else {
        return false;
    };
    literals
        .try_fold(middle, |rest, literal| Some(&rest[after(rest, literal)?..]))
        .is_some()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(1024))]

        #[test]
        fn a_pattern_means_what_its_regex_means(pattern in "[ab*é.\n]{0,7}", text in "[ab*é.\n]{0,9}") {
            let literals: Vec<_> = pattern.split('*').map(regex::escape).collect();
            let regex = regex::Regex::new(&format!("(?s)^{}$", literals.join(".*"))).unwrap();
            prop_assert_eq!(Glob::new(&pattern).matches(&text), regex.is_match(&text));
        }
    }
}
