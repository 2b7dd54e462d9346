//! Tests that the user chooses by what the manifest says of them.

/// `--bug` or `--listed`.
#[derive(Clone, Debug, PartialEq)]
pub enum Subset {
    /// The tests of these bugs, each of which is named by its id, its issue or its label.
    OfBugs(Vec<String>),
    Listed,
    Unlisted,
}

impl Subset {
    pub fn is_of_bugs(&self) -> bool {
        matches!(self, Subset::OfBugs(_))
    }

    /// The flags that choose it.
    pub fn words(&self) -> Vec<String> {
        match self {
            Subset::OfBugs(names) => names
                .iter()
                .flat_map(|name| ["--bug".to_owned(), name.clone()])
                .collect(),
            Subset::Listed => vec!["--listed".into(), "only".into()],
            Subset::Unlisted => vec!["--listed".into(), "skip".into()],
        }
    }
}
