//! Where in a file the scanner is.

use super::scan::CodeKind;
use super::syntax::Attributes;

/// What surrounds a token.
#[derive(Clone, Default)]
pub struct Context {
    /// Within the file.
    pub module: Vec<String>,
    pub code: CodeKind,
    /// The compiler evaluates it.
    pub is_constant: bool,
    /// A `cfg` may keep it from running although its function runs.
    pub is_conditional: bool,
    pub in_impl_or_trait: bool,
    pub in_function: bool,
    /// The index of the innermost function or `macro_rules!`.
    pub definition: Option<usize>,
    pub in_macro: Option<String>,
}

impl Context {
    pub fn apply(&mut self, attributes: &Attributes) {
        // Inside a library's function, `#[cfg(test)]` makes no test code: it marks an assertion of
        // the library's own.
        if self.in_function {
            self.is_conditional |= attributes.has_cfg;
        } else if attributes.test_only {
            self.code = CodeKind::Test;
        }
    }

    pub fn into_constant(self) -> Context {
        Context {
            is_constant: true,
            ..self
        }
    }

    /// That of the body of a function which stands here.
    pub fn in_body_of(&self, function: usize, attributes: &Attributes) -> Context {
        Context {
            definition: Some(function),
            code: if attributes.is_test {
                CodeKind::Test
            } else {
                self.code
            },
            is_constant: false,
            is_conditional: false,
            in_impl_or_trait: false,
            in_function: true,
            ..self.clone()
        }
    }

    /// The definition that an assertion or a call here is sure to be part of.
    pub fn unconditional_definition(&self) -> Option<usize> {
        if self.is_conditional {
            None
        } else {
            self.definition
        }
    }
}
