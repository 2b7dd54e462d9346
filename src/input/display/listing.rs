//! The tests that a display is to show.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::outcome::{Spellings, name, spellings};

pub struct Listing {
    /// In the order in which they run.
    names: Vec<String>,
    /// For each way in which a test's line shows its name, the name's position.
    positions: HashMap<String, usize>,
}

impl Listing {
    pub fn new(names: Vec<String>, spellings: &Spellings) -> Listing {
        let shown = names
            .iter()
            .map(|name| without_padding(spellings.listed(name)).into_owned());
        Listing {
            positions: shown.zip(0..).collect(),
            names,
        }
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The listed name of the test that a line shows in this way.
    pub fn find(&self, shown: &str) -> Option<&str> {
        let shown = without_padding(shown);
        let position = self
            .positions
            .get(&*shown)
            .or_else(|| self.positions.get(name::without_suffix(&shown)))?;
        Some(&self.names[*position])
    }
}

/// libtest-mimic puts the kinds and the names of its tests in columns.
pub fn without_padding(shown: &str) -> Cow<'_, str> {
    let shown = shown.trim();
    let name = spellings::without_kind(shown);
    let Some(padded) = name.strip_prefix(' ') else {
        return shown.into();
    };
    let kind = &shown[..shown.len() - name.len()];
    format!("{kind}{}", padded.trim_start()).into()
}
