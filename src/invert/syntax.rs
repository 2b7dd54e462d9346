//! Recognising Rust's constructs in a flat run of tokens.
//!
//! Tokens and not a syntax tree, because tests stand inside macros as often as outside.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

pub fn is_punct(token: Option<&TokenTree>, wanted: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == wanted)
}

pub fn ident(token: Option<&TokenTree>) -> Option<String> {
    match token? {
        TokenTree::Ident(ident) => Some(ident.to_string().trim_start_matches("r#").to_owned()),
        _ => None,
    }
}

pub fn group(token: Option<&TokenTree>) -> Option<&Group> {
    match token? {
        TokenTree::Group(group) => Some(group),
        _ => None,
    }
}

pub fn delimited(token: Option<&TokenTree>, delimiter: Delimiter) -> Option<&Group> {
    group(token).filter(|group| group.delimiter() == delimiter)
}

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
pub fn idents(stream: TokenStream, found: &mut Vec<String>) {
    for token in stream {
        match &token {
            TokenTree::Group(group) => idents(group.stream(), found),
            _ => found.extend(ident(Some(&token))),
        }
    }
}

/// Where the path that ends at `at` starts, as in `::std::assert` or `$crate::assert`.
pub fn path_start(tokens: &[TokenTree], mut at: usize) -> usize {
    while is_punct(before(tokens, at, 1), ':') && is_punct(before(tokens, at, 2), ':') {
        at -= 2;
        match ident(before(tokens, at, 1)).as_deref() {
            None | Some("return" | "break" | "in" | "if" | "match") => break,
            Some(_) => {
                at -= if is_punct(before(tokens, at, 2), '$') {
                    2
                } else {
                    1
                }
            }
        }
    }
    at
}

/// The position of the braces of the `fn` or `enum` at `at`.
pub fn body(tokens: &[TokenTree], at: usize) -> Option<usize> {
    let is_next_function = |at: usize| {
        ident(tokens.get(at)).as_deref() == Some("fn") && group(tokens.get(at + 1)).is_none()
    };
    let mut signature = (at + 1..tokens.len())
        .take_while(|at| !is_punct(tokens.get(*at), ';') && !is_next_function(*at));
    signature.find(|at| {
        delimited(tokens.get(*at), Delimiter::Brace).is_some() && !is_generic_argument(tokens, *at)
    })
}

/// Whether the braces at `at` are those of `Array<{ N }>`.
pub fn is_generic_argument(tokens: &[TokenTree], at: usize) -> bool {
    let opens = |c| is_punct(before(tokens, at, 1), c);
    let closes = |c| is_punct(tokens.get(at + 1), c);
    (opens('<') && (closes('>') || closes(','))) || (opens(',') && closes('>'))
}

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
    let name = at + 1 + usize::from(is_punct(next, '$') || ident(next).as_deref() == Some("mut"));
    !['<', ',', '*', '\'']
        .iter()
        .any(|c| is_punct(before(tokens, at, 1), *c))
        && ident(tokens.get(name)).is_some()
        && is_punct(tokens.get(name + 1), ':')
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
        let arguments = group(attribute.get(name_end))
            .map(|group| tokens(group.stream()))
            .unwrap_or_default();
        match ident(before(attribute, name_end, 1))
            .unwrap_or_default()
            .as_str()
        {
            "cfg" => {
                (self.has_cfg, self.test_only) = (true, self.test_only || implies_test(&arguments))
            }
            "cfg_attr" => {
                for inner in comma_separated(&arguments).skip(1) {
                    self.add(inner);
                }
            }
            "should_panic" => self.should_panic = true,
            "path" => self.path = self.path.take().or(string(attribute.get(name_end + 1))),
            name => {
                let is_test_word = |word| {
                    matches!(
                        word,
                        "test" | "rstest" | "proptest" | "quickcheck" | "parameterized"
                    )
                };
                self.is_test |= name.split('_').any(is_test_word);
            }
        }
    }
}

fn comma_separated(tokens: &[TokenTree]) -> impl Iterator<Item = &[TokenTree]> {
    tokens
        .split(|token| is_punct(Some(token), ','))
        .filter(|part| !part.is_empty())
}

fn implies_test(predicate: &[TokenTree]) -> bool {
    let operands = group(predicate.get(1))
        .map(|group| tokens(group.stream()))
        .unwrap_or_default();
    match ident(predicate.first()).as_deref() {
        Some("test") => true,
        Some("all") => comma_separated(&operands).any(implies_test),
        Some("any") => !operands.is_empty() && comma_separated(&operands).all(implies_test),
        _ => false,
    }
}
