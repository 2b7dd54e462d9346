//! One source file → its [`Scan`].
//!
//! Each `read_*` method that takes a position reads the construct which starts there. If it returns
//! a position, that is the one of the construct's last token.

use std::borrow::Cow;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

use super::scan::{Assertion, Call, ChildFile, CodeKind, Definition, ItemMacro, Scan};
use super::scan_context::Context;
use super::syntax::{self, Attributes, before, group, ident, is_punct, is_word, tokens};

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

/// A file that is not Rust has no assertions; the compiler will say the rest.
pub fn scan(text: &str, code: CodeKind) -> Scan {
    // The lexer would drop a byte-order mark, and every offset after it would be short.
    let text = match text.strip_prefix('\u{feff}') {
        Some(rest) => Cow::Owned(format!("   {rest}")),
        None => Cow::Borrowed(text),
    };
    let mut scan = Scan::default();
    if let Ok(stream) = text.parse::<TokenStream>() {
        let context = Context {
            code,
            ..Context::default()
        };
        scan.walk(&tokens(stream), context);
    }
    scan
}

impl Scan {
    fn walk(&mut self, tokens: &[TokenTree], mut outer: Context) {
        // Both last until the end of the item or statement.
        let mut attributes = Attributes::default();
        let mut context = outer.clone();
        let mut at = 0;
        while at < tokens.len() {
            if let Some(attribute) = syntax::attribute(tokens, at) {
                attributes.add(&attribute.content);
                context.apply(&attributes);
                if attribute.is_inner {
                    outer = context.clone();
                }
                at = attribute.last + 1;
                continue;
            }
            let last = self.read_construct(tokens, at, &attributes, &mut context);
            if is_punct(tokens.get(at + 1), '!') && is_word(tokens.get(at), "cfg") {
                // After `if cfg!(…) { return }` nothing is sure to run.
                outer.is_conditional = true;
                context.is_conditional = true;
            }
            // A `const` item goes on past its blocks, to its semicolon.
            let ends_at_block = context.is_constant == outer.is_constant;
            if is_punct(tokens.get(last), ';') || (ends_at_block && syntax::is_block(tokens, last))
            {
                attributes = Attributes::default();
                context = outer.clone();
            }
            at = last + 1;
        }
    }

    fn read_construct(
        &mut self,
        tokens: &[TokenTree],
        at: usize,
        attributes: &Attributes,
        context: &mut Context,
    ) -> usize {
        let Some(group) = group(tokens.get(at)) else {
            return self.read_word(tokens, at, attributes, context);
        };
        let mut inside = context.clone();
        inside.is_constant |= syntax::is_constant_group(tokens, at);
        self.read_group(group, inside);
        at
    }

    /// Reads what an identifier starts, and returns the position of the last token of that.
    fn read_word(
        &mut self,
        tokens: &[TokenTree],
        at: usize,
        attributes: &Attributes,
        context: &mut Context,
    ) -> usize {
        let Some(word) = syntax::plain_identifier(tokens, at) else {
            return at;
        };
        let next = tokens.get(at + 1);
        let is_macro = is_punct(next, '!');
        match word.as_str() {
            "mod" if ident(next).is_some() => {
                return self.read_module(tokens, at, attributes, context);
            }
            "fn" if ident(next).is_some() || is_punct(next, '$') => {
                return self.read_function(tokens, at, attributes, context);
            }
            "macro_rules" if is_macro => return self.read_macro_rules(tokens, at, context),
            "const" | "static" => context.is_constant |= syntax::starts_constant(tokens, at),
            // The compiler evaluates an enum's discriminants.
            "enum" if let Some(body) = syntax::body(tokens, at) => {
                self.read_body(tokens, body, context.clone().into_constant());
                return body;
            }
            "impl" | "trait" => context.in_impl_or_trait = true,
            _ if is_macro && let Some(arguments) = group(tokens.get(at + 2)) => {
                self.read_macro_call(tokens, at, word, arguments, context);
                return at + 2;
            }
            _ if syntax::is_function_call(tokens, at) => self.add_call(tokens, at, word, context),
            _ => {}
        }
        at
    }

    fn read_body(&mut self, tokens: &[TokenTree], at: usize, context: Context) {
        if let Some(body) = group(tokens.get(at)) {
            self.read_group(body, context);
        }
    }

    fn read_group(&mut self, group: &Group, context: Context) {
        let inside = tokens(group.stream());
        // The length in `[value; length]` is a constant.
        let semicolon = match group.delimiter() {
            Delimiter::Bracket => inside.iter().position(|token| is_punct(Some(token), ';')),
            _ => None,
        };
        let (code, length) = inside.split_at(semicolon.unwrap_or(inside.len()));
        self.walk(code, context.clone());
        self.walk(length, context.into_constant());
    }

    fn read_module(
        &mut self,
        tokens: &[TokenTree],
        at: usize,
        attributes: &Attributes,
        context: &Context,
    ) -> usize {
        let name = ident(tokens.get(at + 1));
        match group(tokens.get(at + 2)) {
            Some(body) => {
                let mut inside = context.clone();
                inside.module.extend(name);
                self.read_group(body, inside);
            }
            None => self.children.push(ChildFile {
                module: context.module.clone(),
                name,
                path: attributes.path.clone(),
                code: context.code,
            }),
        }
        at + 2
    }

    fn read_function(
        &mut self,
        tokens: &[TokenTree],
        at: usize,
        attributes: &Attributes,
        context: &Context,
    ) -> usize {
        let definition = Definition {
            name: ident(tokens.get(at + 1)),
            is_method: context.in_impl_or_trait,
            is_test: attributes.is_test,
            should_panic: attributes.should_panic,
            ..Definition::default()
        };
        let function = self.add_definition(definition, context);
        let Some(body) = syntax::body(tokens, at) else {
            return at + 1;
        };
        let mut inside = context.in_body_of(function, attributes);
        inside.is_constant = syntax::is_const_function(tokens, at);
        self.read_body(tokens, body, inside);
        body
    }

    fn read_macro_rules(&mut self, tokens: &[TokenTree], at: usize, context: &Context) -> usize {
        let Some(rules) = group(tokens.get(at + 3)) else {
            return at;
        };
        let definition = Definition {
            name: ident(tokens.get(at + 2)),
            is_macro: true,
            ..Definition::default()
        };
        let definition = self.add_definition(definition, context);
        let mut each_asserts = true;
        for body in syntax::rule_bodies(&syntax::tokens(rules.stream())) {
            each_asserts &= self.read_rule(body, definition, context);
        }
        // A caller may be using the one rule that asserts nothing.
        if !each_asserts {
            self.definitions[definition].assertions.clear();
        }
        at + 3
    }

    /// Says whether this rule of a macro asserts something, or calls another of its rules.
    fn read_rule(&mut self, body: &Group, definition: usize, context: &Context) -> bool {
        let assertions_before = self.assertions.len();
        let calls_before = self.definitions[definition].calls.len();
        let inside = Context {
            definition: Some(definition),
            in_macro: self.definitions[definition].name.clone(),
            is_conditional: false,
            ..context.clone()
        };
        self.read_group(body, inside);
        let Definition { name, calls, .. } = &self.definitions[definition];
        let calls_itself = calls[calls_before..]
            .iter()
            .any(|call| Some(&call.name) == name.as_ref());
        self.assertions.len() > assertions_before || calls_itself
    }

    fn read_macro_call(
        &mut self,
        tokens: &[TokenTree],
        at: usize,
        name: String,
        arguments: &Group,
        context: &Context,
    ) {
        if QUOTING.contains(&name.as_str()) {
            return;
        }
        if ASSERTIONS.contains(&name.as_str()) {
            if context.code == CodeKind::Test
                && !context.is_constant
                && !is_marker(&name, arguments)
            {
                let start = &tokens[syntax::path_start(tokens, at)];
                self.add_assertion(start, name, arguments, context);
            }
        } else if name == "include" {
            self.add_include(arguments, context);
        } else if context.is_constant {
            self.constant_macros.push(name);
        } else if context.definition.is_some() {
            self.add_call(tokens, at, name, context);
        } else {
            self.item_macros.push(ItemMacro {
                module: context.module.clone(),
                name,
                words: syntax::idents(arguments.stream()),
            });
        }
        self.read_group(arguments, context.clone());
    }

    /// Gives its index.
    fn add_definition(&mut self, definition: Definition, context: &Context) -> usize {
        self.definitions.push(Definition {
            module: context.module.clone(),
            in_macro: context.in_macro.clone(),
            ..definition
        });
        self.definitions.len() - 1
    }

    fn add_assertion(
        &mut self,
        start: &TokenTree,
        name: String,
        arguments: &Group,
        context: &Context,
    ) {
        if let Some(definition) = context.unconditional_definition() {
            let index = self.assertions.len();
            self.definitions[definition].assertions.push(index);
        }
        let start = start.span();
        self.assertions.push(Assertion {
            range: start.byte_range().start..arguments.span().byte_range().end,
            line: start.start().line,
            name,
            in_macro: context.in_macro.clone(),
        });
    }

    fn add_include(&mut self, arguments: &Group, context: &Context) {
        self.children.push(ChildFile {
            module: context.module.clone(),
            name: None,
            path: syntax::string(tokens(arguments.stream()).first()),
            code: context.code,
        });
    }

    fn add_call(&mut self, tokens: &[TokenTree], at: usize, name: String, context: &Context) {
        let Some(definition) = context.unconditional_definition() else {
            return;
        };
        let is_qualified = syntax::follows_path_separator(tokens, at);
        self.definitions[definition].calls.push(Call {
            name,
            qualifier: is_qualified.then(|| ident(before(tokens, at, 3)).unwrap_or_default()),
            is_macro: is_punct(tokens.get(at + 1), '!'),
        });
    }
}

/// `assert!(false)` marks a branch that must not be reached, as `unreachable!()` does.
fn is_marker(name: &str, arguments: &Group) -> bool {
    let inside = tokens(arguments.stream());
    name.ends_with("assert")
        && is_word(inside.first(), "false")
        && inside.get(1).is_none_or(|next| is_punct(Some(next), ','))
}
