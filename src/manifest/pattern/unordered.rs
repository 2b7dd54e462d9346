//! Matching lines, and the items inside their braces, in any order.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::items::{self, sort_items};
use super::words::plain_words;
use super::{Budget, LinePattern};

/// Bounds both the nesting of braces and a chain of lines that give way to one another.
const MAX_DEPTH: usize = 32;

/// Gives each pattern a line of its own. Returns the positions of the patterns and of the lines
/// that have no partner.
pub fn pair_lines(
    patterns: &[&LinePattern],
    lines: &[&str],
    budget: &Budget,
) -> (Vec<usize>, Vec<usize>) {
    let patterns: Vec<_> =
        patterns.iter().map(|it| LinePattern::parse(&sort_items(&it.to_string()))).collect();
    let lines: Vec<_> = lines.iter().map(|line| sort_items(line)).collect();
    pair(&patterns, &lines.iter().map(String::as_str).collect::<Vec<_>>(), 0, budget)
}

fn pair(
    patterns: &[LinePattern],
    lines: &[&str],
    depth: usize,
    budget: &Budget,
) -> (Vec<usize>, Vec<usize>) {
    // A literal has no choice, so the literals take their lines first.
    let mut free: HashMap<&str, Vec<usize>> = HashMap::new();
    for (at, line) in lines.iter().enumerate().rev() {
        free.entry(line).or_default().push(at);
    }
    let (mut missing, mut open) = (Vec::new(), Vec::new());
    for (at, pattern) in patterns.iter().enumerate() {
        match pattern.as_literal() {
            Some(text) if free.get_mut(text).and_then(Vec::pop).is_some() => {}
            Some(_) => missing.push(at),
            None => open.push(at),
        }
    }
    let mut rest: Vec<usize> = free.into_values().flatten().collect();
    rest.sort_unstable();
    let mut search = Search {
        patterns,
        lines,
        depth,
        budget,
        holders: HashMap::new(),
        owners: HashMap::new(),
        taken: HashMap::new(),
    };
    for at in rest.iter().filter(|_| !open.is_empty()) {
        for word in [""].into_iter().chain(plain_words(lines[*at])) {
            search.holders.entry(word).or_default().push(*at);
        }
    }
    open.sort_by_key(|at| Reverse(patterns[*at].literal_len()));
    for at in open {
        if !search.place(at, &mut Vec::new()) {
            missing.push(at);
        }
    }
    missing.sort_unstable();
    rest.retain(|at| !search.owners.contains_key(at));
    (missing, rest)
}

/// Finds lines for the patterns that have wildcards.
struct Search<'a> {
    patterns: &'a [LinePattern],
    lines: &'a [&'a str],
    depth: usize,
    budget: &'a Budget,
    /// For each word, the lines that hold it. All hold the empty one.
    holders: HashMap<&'a str, Vec<usize>>,
    /// For each line that is taken, its pattern.
    owners: HashMap<usize, usize>,
    /// For each word, how many of its first holders are known to be taken.
    taken: HashMap<&'a str, usize>,
}

impl<'a> Search<'a> {
    /// Gives the pattern a free line, or one whose owner can move. `tried` are lines that are
    /// being vacated already.
    fn place(&mut self, pattern: usize, tried: &mut Vec<usize>) -> bool {
        let word = self.rarest_word(&self.patterns[pattern]);
        let count = self.holders.get(word).map_or(0, Vec::len);
        let taken = self.taken.entry(word).or_default();
        while *taken < count && self.owners.contains_key(&self.holders[word][*taken]) {
            *taken += 1;
        }
        // The free lines come first.
        let passes = (*taken..count).map(|at| (at, true)).chain((0..count).map(|at| (at, false)));
        for (at, wants_free) in passes {
            let line = self.holders[word][at];
            let owner = self.owners.get(&line).copied();
            if !self.budget.spend("") {
                return false;
            }
            if owner.is_none() != wants_free || tried.contains(&line) || !self.fits(pattern, line) {
                continue;
            }
            if let Some(owner) = owner {
                tried.push(line);
                if tried.len() > MAX_DEPTH || !self.place(owner, tried) {
                    continue;
                }
            }
            self.owners.insert(line, pattern);
            return true;
        }
        false
    }

    /// Of the words that a matching line must hold whole, the one that the fewest lines do.
    fn rarest_word(&self, pattern: &'a LinePattern) -> &'a str {
        let whole = pattern.whole_words();
        whole.min_by_key(|word| self.holders.get(word).map_or(0, Vec::len)).unwrap_or_default()
    }

    fn fits(&self, pattern: usize, line: usize) -> bool {
        let (pattern, line) = (&self.patterns[pattern], self.lines[line]);
        self.budget.matches(pattern, line)
            || (self.depth < MAX_DEPTH && self.fits_by_items(pattern, line))
    }

    /// An item with a wildcard need not sort where the item that it stands for does.
    fn fits_by_items(&self, pattern: &LinePattern, line: &str) -> bool {
        if !line.contains('{')
            || !pattern.literals().iter().all(|literal| self.budget.spend(literal))
        {
            return false;
        }
        let source = pattern.to_string();
        let [wanted, found] = [&*source, line].map(items::groups);
        let [outline, shown] =
            [&*source, line].map(|text| items::replace_groups(text, |_| String::new()));
        wanted.len() == found.len()
            && LinePattern::parse(&outline).matches(&shown)
            && wanted.iter().zip(&found).all(|(wanted, found)| {
                let patterns: Vec<_> =
                    wanted.items.iter().map(|item| LinePattern::parse(item)).collect();
                pair(&patterns, &found.items, self.depth + 1, self.budget)
                    == (Vec::new(), Vec::new())
            })
    }
}
