//! One source file → its assertions in test code, and the functions and macros that hold them.

use std::ops::Range;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

use super::syntax::{self, Attributes, before, delimited, group, ident, is_punct, tokens};

const ASSERTIONS: [&str; 6] = [
    "assert",
    "assert_eq",
    "assert_ne",
    "debug_assert",
    "debug_assert_eq",
    "debug_assert_ne",
];
/// Their arguments are data, not code.
const QUOTING: [&str; 5] = [
    "stringify",
    "quote",
    "quote_spanned",
    "parse_quote",
    "parse_quote_spanned",
];

/// What one source file holds.
#[derive(Default)]
pub struct Scan {
    pub assertions: Vec<Assertion>,
    pub definitions: Vec<Definition>,
    /// Macro calls outside any function, which may define tests.
    pub invocations: Vec<Invocation>,
    pub children: Vec<Child>,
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
    /// Its assertions, but for those that a `cfg` may switch off.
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

pub struct Invocation {
    pub module: Vec<String>,
    pub name: String,
    pub words: Vec<String>,
}

/// A `mod name;`, or with no name an `include!`.
pub struct Child {
    pub module: Vec<String>,
    pub name: Option<String>,
    pub path: Option<String>,
    pub test_code: bool,
}

#[derive(Clone, Default)]
struct Context {
    module: Vec<String>,
    test_code: bool,
    constant: bool,
    conditional: bool,
    in_impl: bool,
    in_function: bool,
    definition: Option<usize>,
    in_macro: Option<String>,
}

/// A file that is not Rust has no assertions; the compiler will say the rest.
pub fn scan(text: &str, test_code: bool) -> Scan {
    let mut scan = Scan::default();
    // The lexer would drop the mark, and every offset after it would be short.
    let text = text.strip_prefix('\u{feff}').map_or(text.into(), |rest| {
        std::borrow::Cow::Owned(format!("   {rest}"))
    });
    if let Ok(stream) = text.parse::<TokenStream>() {
        scan.walk(
            &tokens(stream),
            Context {
                test_code,
                ..Context::default()
            },
        );
    }
    scan
}

impl Scan {
    fn walk(&mut self, tokens: &[TokenTree], mut outer: Context) {
        // Both last until the end of the item or statement.
        let (mut attributes, mut item) = (Attributes::default(), outer.clone());
        let mut at = 0;
        while at < tokens.len() {
            let is_inner = is_punct(tokens.get(at + 1), '!');
            if is_punct(tokens.get(at), '#')
                && let Some(attribute) = delimited(
                    tokens.get(at + 1 + usize::from(is_inner)),
                    Delimiter::Bracket,
                )
            {
                attributes.add(&syntax::tokens(attribute.stream()));
                // Inside a library's function, `#[cfg(test)]` marks the library's own assertion.
                item.test_code |= attributes.test_only && !item.in_function;
                item.conditional |= attributes.has_cfg && item.in_function;
                if is_inner {
                    outer = item.clone();
                }
                at += 2 + usize::from(is_inner);
                continue;
            }
            let last = self.token(tokens, at, &attributes, &mut item);
            if ident(tokens.get(at)).as_deref() == Some("cfg") && is_inner {
                // After `if cfg!(…) { return }` nothing is sure to run.
                (outer.conditional, item.conditional) = (true, true);
            }
            let ends_block = delimited(tokens.get(last), Delimiter::Brace).is_some()
                && !syntax::is_generic_argument(tokens, last);
            // A `const` item goes on past its blocks, to its semicolon.
            if is_punct(tokens.get(last), ';') || (ends_block && item.constant == outer.constant) {
                (attributes, item) = (Attributes::default(), outer.clone());
            }
            at = last + 1;
        }
    }

    /// Reads the construct that starts at `at`, and returns the position of its last token.
    fn token(
        &mut self,
        tokens: &[TokenTree],
        at: usize,
        attributes: &Attributes,
        item: &mut Context,
    ) -> usize {
        if let Some(group) = group(tokens.get(at)) {
            let constant = ident(before(tokens, at, 1)).as_deref() == Some("const")
                || syntax::is_generic_argument(tokens, at);
            self.group(
                group,
                Context {
                    constant: item.constant || constant,
                    ..item.clone()
                },
            );
            return at;
        }
        let Some(word) = ident(tokens.get(at)).filter(|_| !is_punct(before(tokens, at, 1), '$'))
        else {
            return at;
        };
        let (next, is_macro) = (ident(tokens.get(at + 1)), is_punct(tokens.get(at + 1), '!'));
        match word.as_str() {
            "mod" if next.is_some() => return self.module(tokens, at, attributes, item),
            "fn" if next.is_some() || is_punct(tokens.get(at + 1), '$') => {
                return self.function(tokens, at, attributes, item);
            }
            "macro_rules" if is_macro => return self.definition(tokens, at, item),
            "const" | "static" => item.constant |= syntax::starts_constant(tokens, at),
            "enum" if let Some(body) = syntax::body(tokens, at) => {
                if let Some(body) = group(tokens.get(body)) {
                    self.group(
                        body,
                        Context {
                            constant: true,
                            ..item.clone()
                        },
                    );
                }
                return body;
            }
            "impl" | "trait" => item.in_impl = true,
            _ if is_macro && let Some(arguments) = group(tokens.get(at + 2)) => {
                self.macro_call(tokens, at, word, arguments, item);
                return at + 2;
            }
            _ => {
                let has_turbofish =
                    is_punct(tokens.get(at + 1), ':') && is_punct(tokens.get(at + 3), '<');
                let is_call = has_turbofish
                    || delimited(tokens.get(at + 1), Delimiter::Parenthesis).is_some();
                if is_call && !is_punct(before(tokens, at, 1), '.') {
                    self.call(tokens, at, word, false, item);
                }
            }
        }
        at
    }

    fn group(&mut self, group: &Group, context: Context) {
        let inside = tokens(group.stream());
        let length = inside
            .iter()
            .position(|token| is_punct(Some(token), ';'))
            .filter(|_| group.delimiter() == Delimiter::Bracket);
        let (code, length) = inside.split_at(length.unwrap_or(inside.len()));
        self.walk(code, context.clone());
        self.walk(
            length,
            Context {
                constant: true,
                ..context
            },
        );
    }

    fn module(
        &mut self,
        tokens: &[TokenTree],
        at: usize,
        attributes: &Attributes,
        item: &Context,
    ) -> usize {
        let name = ident(tokens.get(at + 1));
        match group(tokens.get(at + 2)) {
            Some(body) => {
                let module = item.module.iter().cloned().chain(name).collect();
                self.group(
                    body,
                    Context {
                        module,
                        ..item.clone()
                    },
                );
            }
            None => self.children.push(Child {
                module: item.module.clone(),
                name,
                path: attributes.path.clone(),
                test_code: item.test_code,
            }),
        }
        at + 2
    }

    fn add_definition(&mut self, definition: Definition, context: &Context) -> Option<usize> {
        let Context {
            module, in_macro, ..
        } = context.clone();
        self.definitions.push(Definition {
            module,
            in_macro,
            ..definition
        });
        Some(self.definitions.len() - 1)
    }

    fn function(
        &mut self,
        tokens: &[TokenTree],
        at: usize,
        attributes: &Attributes,
        item: &Context,
    ) -> usize {
        let Attributes {
            is_test,
            should_panic,
            ..
        } = *attributes;
        let (name, is_method) = (ident(tokens.get(at + 1)), item.in_impl);
        let definition = Definition {
            name,
            is_method,
            is_test,
            should_panic,
            ..Default::default()
        };
        let context = Context {
            definition: self.add_definition(definition, item),
            test_code: item.test_code || is_test,
            constant: syntax::is_const_function(tokens, at),
            conditional: false,
            in_impl: false,
            in_function: true,
            ..item.clone()
        };
        let Some(body) = syntax::body(tokens, at) else {
            return at + 1;
        };
        if let Some(body) = group(tokens.get(body)) {
            self.group(body, context);
        }
        body
    }

    fn definition(&mut self, tokens: &[TokenTree], at: usize, item: &Context) -> usize {
        let name = ident(tokens.get(at + 2));
        let Some(rules) = group(tokens.get(at + 3)).map(|rules| syntax::tokens(rules.stream()))
        else {
            return at;
        };
        let definition = self.add_definition(
            Definition {
                name: name.clone(),
                is_macro: true,
                ..Definition::default()
            },
            item,
        );
        // Only what follows `=>` is code.
        let bodies: Vec<_> = (0..rules.len())
            .filter(|at| is_punct(before(&rules, *at, 1), '>'))
            .filter_map(|at| group(rules.get(at)))
            .collect();
        let mut each_asserts = true;
        for body in bodies {
            let (assertions, calls) = (
                self.assertions.len(),
                definition.map(|definition| self.definitions[definition].calls.len()),
            );
            self.group(
                body,
                Context {
                    definition,
                    in_macro: name.clone(),
                    conditional: false,
                    ..item.clone()
                },
            );
            let delegates = definition.zip(calls).is_some_and(|(definition, from)| {
                self.definitions[definition].calls[from..]
                    .iter()
                    .any(|call| Some(&call.name) == name.as_ref())
            });
            each_asserts &= self.assertions.len() > assertions || delegates;
        }
        // A caller may be using the one rule that asserts nothing.
        if let Some(definition) = definition.filter(|_| !each_asserts) {
            self.definitions[definition].assertions.clear();
        }
        at + 3
    }

    fn macro_call(
        &mut self,
        tokens: &[TokenTree],
        at: usize,
        name: String,
        arguments: &Group,
        item: &Context,
    ) {
        let inside = syntax::tokens(arguments.stream());
        if QUOTING.contains(&&*name) {
            return;
        }
        // `assert!(false)` marks a branch that must not be reached, as `unreachable!()` does.
        let is_marker = name.ends_with("assert")
            && ident(inside.first()).as_deref() == Some("false")
            && inside.get(1).is_none_or(|next| is_punct(Some(next), ','));
        if ASSERTIONS.contains(&&*name) {
            if item.test_code && !item.constant && !is_marker {
                let start = tokens[syntax::path_start(tokens, at)].span();
                let range = start.byte_range().start..arguments.span().byte_range().end;
                if let Some(definition) = item.definition.filter(|_| !item.conditional) {
                    self.definitions[definition]
                        .assertions
                        .push(self.assertions.len());
                }
                let (line, in_macro) = (start.start().line, item.in_macro.clone());
                self.assertions.push(Assertion {
                    range,
                    line,
                    name,
                    in_macro,
                });
            }
        } else if name == "include" {
            let (module, path) = (item.module.clone(), syntax::string(inside.first()));
            self.children.push(Child {
                module,
                name: None,
                path,
                test_code: item.test_code,
            });
        } else if item.constant {
            self.constant_macros.push(name);
        } else if item.definition.is_some() {
            self.call(tokens, at, name, true, item);
        } else {
            let mut words = Vec::new();
            syntax::idents(arguments.stream(), &mut words);
            self.invocations.push(Invocation {
                module: item.module.clone(),
                name,
                words,
            });
        }
        self.group(arguments, item.clone());
    }

    fn call(
        &mut self,
        tokens: &[TokenTree],
        at: usize,
        name: String,
        is_macro: bool,
        item: &Context,
    ) {
        let is_qualified =
            is_punct(before(tokens, at, 1), ':') && is_punct(before(tokens, at, 2), ':');
        let qualifier = is_qualified.then(|| ident(before(tokens, at, 3)).unwrap_or_default());
        if let Some(definition) = item.definition.filter(|_| !item.conditional) {
            self.definitions[definition].calls.push(Call {
                name,
                qualifier,
                is_macro,
            });
        }
    }
}
