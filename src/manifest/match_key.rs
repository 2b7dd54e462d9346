//! The keys of a pin, which is an entry's `match`.
//!
//! This is the only list of them. Code that must answer for each key matches on [`MatchKey`] or
//! destructures `Matcher`, without a wildcard, so that the compiler points to it when one is added.

use std::fmt;

/// Makes the enum, the list of its variants and the list of their names, which so cannot disagree.
macro_rules! match_keys {
    ($($variant:ident = $name:literal,)*) => {
        /// A key of `match`.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum MatchKey {
            $($variant,)*
        }

        /// The name of each [`MatchKey`], in the order in which `bless` writes them.
        pub const MATCH_KEYS: [&str; [$($name),*].len()] = [$($name),*];

        impl MatchKey {
            pub const ALL: [MatchKey; MATCH_KEYS.len()] = [$(MatchKey::$variant),*];
        }
    };
}

// In the order in which `bless` writes them.
match_keys! {
    Kind = "kind",
    Left = "left",
    Right = "right",
    AnyOrder = "any-order",
    Text = "text",
    Printed = "printed",
    Message = "message",
    Contains = "contains",
    File = "file",
    Output = "output",
    Command = "command",
}

impl MatchKey {
    pub fn parse(name: &str) -> Option<MatchKey> {
        MatchKey::ALL.into_iter().find(|key| key.as_str() == name)
    }

    pub fn as_str(self) -> &'static str {
        MATCH_KEYS[self as usize]
    }

    /// All the keys, in the order in which reports show them.
    pub fn in_shown_order() -> [MatchKey; MatchKey::ALL.len()] {
        let mut keys = MatchKey::ALL;
        keys.sort_by_key(|key| key.position_when_shown());
        keys
    }

    fn position_when_shown(self) -> u8 {
        match self {
            MatchKey::Kind => 0,
            MatchKey::Message => 1,
            MatchKey::Contains => 2,
            MatchKey::Left => 3,
            MatchKey::Right => 4,
            MatchKey::File => 5,
            MatchKey::Output => 6,
            MatchKey::Text => 7,
            MatchKey::Printed => 8,
            MatchKey::AnyOrder => 9,
            MatchKey::Command => 10,
        }
    }

    /// Whether `bless --widen` copies it unchanged. It writes the others anew, as texts. A key that
    /// it did neither for would be dropped, and the pin would accept other failures.
    pub fn survives_widening(self) -> bool {
        match self {
            MatchKey::Kind
            | MatchKey::Message
            | MatchKey::Contains
            | MatchKey::File
            | MatchKey::Output
            | MatchKey::Command => true,
            MatchKey::Left
            | MatchKey::Right
            | MatchKey::AnyOrder
            | MatchKey::Text
            | MatchKey::Printed => false,
        }
    }

    /// Whether its answer can depend on where the failure's message ends, which captured output
    /// does not always show.
    pub(super) fn looks_at_message(self) -> bool {
        match self {
            MatchKey::Kind
            | MatchKey::Left
            | MatchKey::Right
            | MatchKey::Message
            | MatchKey::Contains
            | MatchKey::File
            | MatchKey::Command => true,
            MatchKey::AnyOrder | MatchKey::Text | MatchKey::Printed | MatchKey::Output => false,
        }
    }
}

impl fmt::Display for MatchKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
