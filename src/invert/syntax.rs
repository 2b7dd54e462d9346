//! Recognising Rust's constructs in a flat run of tokens.
//!
//! Tokens and not a syntax tree, because tests stand inside macros as often as outside.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

/// An attribute with one of these in its name marks a test.
const TEST_WORDS: [&str; 5] = ["test", "rstest", "proptest", "quickcheck", "parameterized"];

pub fn is_punct(token: Option<&TokenTree>, wanted: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == wanted)
}

pub fn ident(token: Option<&TokenTree>) -> Option<String> {
    match token? {
        TokenTree::Ident(ident) => Some(ident.to_string().trim_start_matches("r#").to_owned()),
        _ => None,
    }
}

pub fn is_word(token: Option<&TokenTree>, wanted: &str) -> bool {
    ident(token).as_deref() == Some(wanted)
}

/// The identifier at `at`, unless it is a macro's `$variable`.
pub fn plain_identifier(tokens: &[TokenTree], at: usize) -> Option<String> {
    if is_punct(before(tokens, at, 1), '$') {
        return None;
    }
    ident(tokens.get(at))
}

pub fn group(token: Option<&TokenTree>) -> Option<&Group> {
    match token? {
        TokenTree::Group(group) => Some(group),
        _ => None,
    }
}

fn delimited(token: Option<&TokenTree>, delimiter: Delimiter) -> Option<&Group> {
    group(token).filter(|group| group.delimiter() == delimiter)
}

/// The text of a string literal, with as much unescaping as a path needs.
pub fn string(token: Option<&TokenTree>) -> Option<String> {
    let Some(TokenTree::Literal(literal)) = token else {
        return None;
    };
    let written = literal.to_string();
    let inside = written
        .trim_start_matches('r')
        .trim_matches('#')
        .strip_prefix('"')?
        .strip_suffix('"')?;
    Some(if written.starts_with('r') {
        inside.to_owned()
    } else {
        inside.replace(r"\\", r"\")
    })
}

pub fn tokens(stream: TokenStream) -> Vec<TokenTree> {
    stream.into_iter().collect()
}

/// The token `distance` places before `at`.
pub fn before(tokens: &[TokenTree], at: usize, distance: usize) -> Option<&TokenTree> {
    tokens.get(at.checked_sub(distance)?)
}

/// Every identifier, however deep.
pub fn idents(stream: TokenStream) -> Vec<String> {
    let mut found = Vec::new();
    add_idents(stream, &mut found);
    found
}

fn add_idents(stream: TokenStream, found: &mut Vec<String>) {
    for token in stream {
        if let TokenTree::Group(group) = &token {
            add_idents(group.stream(), found);
        } else if let Some(word) = ident(Some(&token)) {
            found.push(word);
        }
    }
}

pub fn follows_path_separator(tokens: &[TokenTree], at: usize) -> bool {
    is_punct(before(tokens, at, 1), ':') && is_punct(before(tokens, at, 2), ':')
}

/// Whether the name at `at` is called, and not as a method.
pub fn is_function_call(tokens: &[TokenTree], at: usize) -> bool {
    let has_turbofish = is_punct(tokens.get(at + 1), ':') && is_punct(tokens.get(at + 3), '<');
    let has_arguments = delimited(tokens.get(at + 1), Delimiter::Parenthesis).is_some();
    (has_turbofish || has_arguments) && !is_punct(before(tokens, at, 1), '.')
}

/// What follows each `=>` of a `macro_rules!`. The rest is patterns, not code.
pub fn rule_bodies(rules: &[TokenTree]) -> impl Iterator<Item = &Group> {
    (0..rules.len())
        .filter(|at| is_punct(before(rules, *at, 1), '>'))
        .filter_map(|at| group(rules.get(at)))
}

/// Where the path that ends at `at` starts, as in `::std::assert` or `$crate::assert`.
pub fn path_start(tokens: &[TokenTree], mut at: usize) -> usize {
    while follows_path_separator(tokens, at) {
        at -= 2;
        match ident(before(tokens, at, 1)).as_deref() {
            None | Some("return" | "break" | "in" | "if" | "match") => break,
            Some(_) if is_punct(before(tokens, at, 2), '$') => at -= 2,
            Some(_) => at -= 1,
        }
    }
    at
}

/// The position of the braces of the `fn` or `enum` at `at`.
pub fn body(tokens: &[TokenTree], at: usize) -> Option<usize> {
    (at + 1..tokens.len())
        .take_while(|at| !is_punct(tokens.get(*at), ';') && !starts_function(tokens, *at))
        .find(|at| is_block(tokens, *at))
}

/// A `fn(…)` is a type.
fn starts_function(tokens: &[TokenTree], at: usize) -> bool {
    is_word(tokens.get(at), "fn") && group(tokens.get(at + 1)).is_none()
}

pub fn is_block(tokens: &[TokenTree], at: usize) -> bool {
    delimited(tokens.get(at), Delimiter::Brace).is_some() && !is_generic_argument(tokens, at)
}

/// Whether the compiler evaluates the group at `at`, whatever surrounds it.
pub fn is_constant_group(tokens: &[TokenTree], at: usize) -> bool {
    is_word(before(tokens, at, 1), "const") || is_generic_argument(tokens, at)
}

/// Whether the braces at `at` are those of `Array<{ N }>`.
fn is_generic_argument(tokens: &[TokenTree], at: usize) -> bool {
    let previous = before(tokens, at, 1);
    let next = tokens.get(at + 1);
    let is_first = is_punct(previous, '<') && (is_punct(next, '>') || is_punct(next, ','));
    let is_last = is_punct(previous, ',') && is_punct(next, '>');
    is_first || is_last
}

/// Whether the `fn` at `at` has a `const`, which may be as far off as in `const unsafe extern "C"`.
pub fn is_const_function(tokens: &[TokenTree], at: usize) -> bool {
    let words = tokens[..at].iter().rev().map_while(|token| match token {
        TokenTree::Literal(_) => Some(String::new()),
        _ => ident(Some(token)),
    });
    words.take(4).any(|word| word == "const")
}

/// Whether the `const` or `static` at `at` starts an item, and not a type or a generic parameter.
pub fn starts_constant(tokens: &[TokenTree], at: usize) -> bool {
    let next = tokens.get(at + 1);
    let name = at + 1 + usize::from(is_punct(next, '$') || is_word(next, "mut"));
    !['<', ',', '*', '\'']
        .iter()
        .any(|c| is_punct(before(tokens, at, 1), *c))
        && ident(tokens.get(name)).is_some()
        && is_punct(tokens.get(name + 1), ':')
}

/// One `#[…]` or `#![…]`.
pub struct Attribute {
    pub content: Vec<TokenTree>,
    pub is_inner: bool,
    /// The position of its brackets.
    pub last: usize,
}

/// The attribute that starts at `at`.
pub fn attribute(tokens: &[TokenTree], at: usize) -> Option<Attribute> {
    if !is_punct(tokens.get(at), '#') {
        return None;
    }
    let is_inner = is_punct(tokens.get(at + 1), '!');
    let last = if is_inner { at + 2 } else { at + 1 };
    let brackets = delimited(tokens.get(last), Delimiter::Bracket)?;
    Some(Attribute {
        content: self::tokens(brackets.stream()),
        is_inner,
        last,
    })
}

/// What the attributes of one item say.
#[derive(Default)]
pub struct Attributes {
    /// A `cfg` that holds only in tests.
    pub test_only: bool,
    pub has_cfg: bool,
    /// `#[test]`, `#[tokio::test]`, `#[rstest]` and their like.
    pub is_test: bool,
    pub should_panic: bool,
    pub path: Option<String>,
}

impl Attributes {
    pub fn add(&mut self, attribute: &[TokenTree]) {
        let name_end = attribute
            .iter()
            .take_while(|token| ident(Some(token)).is_some() || is_punct(Some(token), ':'))
            .count();
        let name = ident(before(attribute, name_end, 1)).unwrap_or_default();
        let arguments = inside_group(attribute.get(name_end));
        match name.as_str() {
            "cfg" => {
                self.has_cfg = true;
                self.test_only |= implies_test(&arguments);
            }
            "cfg_attr" => {
                for inner in comma_separated(&arguments).skip(1) {
                    self.add(inner);
                }
            }
            "should_panic" => self.should_panic = true,
            "path" => self.path = self.path.take().or(string(attribute.get(name_end + 1))),
            name => self.is_test |= name.split('_').any(|word| TEST_WORDS.contains(&word)),
        }
    }
}

/// Nothing for a token that is no group.
fn inside_group(token: Option<&TokenTree>) -> Vec<TokenTree> {
    group(token).map_or_else(Vec::new, |group| tokens(group.stream()))
}

fn comma_separated(tokens: &[TokenTree]) -> impl Iterator<Item = &[TokenTree]> {
    tokens
        .split(|token| is_punct(Some(token), ','))
        .filter(|part| !part.is_empty())
}

fn implies_test(predicate: &[TokenTree]) -> bool {
    let operands = inside_group(predicate.get(1));
    match ident(predicate.first()).as_deref() {
        Some("test") => true,
        Some("all") => comma_separated(&operands).any(implies_test),
        Some("any") => !operands.is_empty() && comma_separated(&operands).all(implies_test),
        _ => false,
    }
}
