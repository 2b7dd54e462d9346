//! What one source file holds: its assertions in test code, and the functions and macros that hold
//! them.

use std::ops::Range;

/// What one source file holds.
#[derive(Default)]
pub struct Scan {
    pub assertions: Vec<Assertion>,
    pub definitions: Vec<Definition>,
    pub item_macros: Vec<ItemMacro>,
    pub children: Vec<ChildFile>,
    /// Macros that are called where the compiler evaluates them.
    pub constant_macros: Vec<String>,
}

/// A call of `assert!` or one of its kin, in test code.
pub struct Assertion {
    pub range: Range<usize>,
    pub line: usize,
    pub name: String,
    /// The `macro_rules!` that it stands in.
    pub in_macro: Option<String>,
}

/// A function or a `macro_rules!`.
#[derive(Default)]
pub struct Definition {
    /// Within the file.
    pub module: Vec<String>,
    /// `None` where a macro's argument gives it.
    pub name: Option<String>,
    pub is_macro: bool,
    pub is_method: bool,
    pub is_test: bool,
    pub should_panic: bool,
    pub in_macro: Option<String>,
    /// Indexes into the file's assertions, without those that a `cfg` may switch off.
    pub assertions: Vec<usize>,
    pub calls: Vec<Call>,
}

/// A call of a function or a macro.
pub struct Call {
    pub name: String,
    /// The path's segment before the name.
    pub qualifier: Option<String>,
    pub is_macro: bool,
}

/// A call of a macro outside any function, which may define tests.
pub struct ItemMacro {
    pub module: Vec<String>,
    pub name: String,
    /// Every identifier in its arguments.
    pub words: Vec<String>,
}

impl ItemMacro {
    pub fn mentions(&self, word: &str) -> bool {
        self.words.iter().any(|given| given == word)
    }
}

/// A `mod name;`, or with no name an `include!`.
pub struct ChildFile {
    pub module: Vec<String>,
    pub name: Option<String>,
    pub path: Option<String>,
    pub code: CodeKind,
}

/// Only the assertions of test code are reversed.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum CodeKind {
    #[default]
    Product,
    Test,
}
