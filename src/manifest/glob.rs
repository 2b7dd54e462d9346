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
        let Some((our_start, our_end)) = self.outer_literals() else {
            return other.matches(&self.0);
        };
        let Some((their_start, their_end)) = other.outer_literals() else {
            return self.matches(&other.0);
        };
        (our_start.starts_with(their_start) || their_start.starts_with(our_start))
            && (our_end.ends_with(their_end) || their_end.ends_with(our_end))
    }

    /// The texts before the first `*` and after the last, if it has one.
    fn outer_literals(&self) -> Option<(&str, &str)> {
        Some((self.0.split_once('*')?.0, self.0.rsplit_once('*')?.1))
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
    let Some(mut middle) = rest.strip_suffix(last) else {
        return false;
    };
    // The earliest place for each literal leaves the most room for the rest: no backtracking.
    for literal in literals {
        match middle.find(literal) {
            Some(at) => middle = &middle[at + literal.len()..],
            None => return false,
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(1024))]

        #[test]
        fn a_pattern_means_what_its_regex_means(
            pattern in "[ab*é.\n]{0,7}",
            text in "[ab*é.\n]{0,9}",
        ) {
            let literals: Vec<_> = pattern.split('*').map(regex::escape).collect();
            let regex = regex::Regex::new(&format!("(?s)^{}$", literals.join(".*"))).unwrap();
            prop_assert_eq!(Glob::new(&pattern).matches(&text), regex.is_match(&text));
        }
    }
}
