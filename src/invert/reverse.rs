//! Rewriting assertions, without moving any to another line.
//!
//! A reversed assertion fails where the original holds. The original stays in place and is
//! followed by one that fails, which needs no parsing of the operands and no `assert_ne!` in scope.
//! Where the original fails too, so does the result: a plain negation would let
//! `assert!(worker.join().is_ok())` cancel out the assertion inside the worker.

use super::scan::Assertion;
use crate::text;

/// Starts the message of every reversed assertion.
pub const MESSAGE_PREFIX: &str = "reversed assertion";

/// The most of an assertion's source that a message shows.
const MAX_SHOWN_SOURCE: usize = 200;

/// What an assertion is rewritten to do.
#[derive(Clone, Copy, PartialEq)]
pub enum Reversal {
    /// For an assertion that holds.
    Fail,
    /// For one that has been seen to fail in a passing test.
    Pass,
}

/// The source, with each of these assertions rewritten.
pub fn reverse<'a>(
    source: &str,
    assertions: impl Iterator<Item = (&'a Assertion, Reversal)>,
) -> String {
    let mut insertions = Vec::new();
    for (assertion, reversal) in assertions {
        let range = assertion.range.clone();
        match reversal {
            Reversal::Pass => {
                insertions.push((range.start, "{ if false { ".to_owned()));
                insertions.push((range.end, "; } }".to_owned()));
            }
            Reversal::Fail => {
                let failing = failing_assertion(&assertion.name, &source[range.clone()]);
                insertions.push((range.start, "{ ".to_owned()));
                insertions.push((range.end, format!("; {failing}; }}")));
            }
        }
    }
    insert_all(source, insertions)
}

/// Inserts each text at its offset in the source.
fn insert_all(source: &str, mut insertions: Vec<(usize, String)>) -> String {
    insertions.sort_by_key(|(at, _)| *at);
    let mut result = String::new();
    let mut copied = 0;
    for (at, insertion) in insertions {
        result.push_str(&source[copied..at]);
        result.push_str(&insertion);
        copied = at;
    }
    result + &source[copied..]
}

/// The code of an assertion that always fails, and is active when the macro of this name is.
fn failing_assertion(name: &str, original: &str) -> String {
    let failing_macro = if name.starts_with("debug_") {
        "debug_assert"
    } else {
        "assert"
    };
    let claim = match name.rsplit('_').next() {
        Some("eq") => "`left != right` ",
        Some("ne") => "`left == right` ",
        _ => "",
    };
    let original = one_line(original);
    let message = format!("{MESSAGE_PREFIX} {claim}failed, because this holds: {original}");
    format!("{failing_macro}!(false, \"{{}}\", {message:?})")
}

/// Source code, shortened for a message.
pub fn one_line(source: &str) -> String {
    text::truncate_end(
        &source.split_whitespace().collect::<Vec<_>>().join(" "),
        MAX_SHOWN_SOURCE,
    )
    .into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::invert::scan::CodeKind;
    use crate::invert::scanner::scan;

    /// The assertions that would be reversed in a library's file.
    fn found(source: &str) -> Vec<&str> {
        let assertions = scan(source, CodeKind::Product).assertions;
        assertions
            .into_iter()
            .map(|assertion| &source[assertion.range])
            .collect()
    }

    #[test]
    fn only_test_code_is_reversed() {
        let source = "\u{feff}/// assert!(doc);
            pub fn f() { assert!(library); #[cfg(test)] assert!(invariant); }
            #[cfg(any(test, feature = \"x\"))] fn g() { assert!(shipped) }
            #[tokio::test] async fn t() { let _ = \"assert!(text)\"; \
                ::std::assert!(a, \"é {}\", 1); /* assert!(comment) */ }
            #[cfg(all(test, unix))] mod m {
                impl<const N: usize> S<N> { fn h(&'static self) -> A<{ N }> { \
                    debug_assert_ne!(b, 1) } }
                macro_rules! m { (assert!($e:expr)) => { $crate::assert_eq!(c, $e) } }
            }
            fn after() { assert!(library) }";
        let expected = [
            "::std::assert!(a, \"é {}\", 1)",
            "debug_assert_ne!(b, 1)",
            "$crate::assert_eq!(c, $e)",
        ];
        assert_eq!(found(source), expected);
    }

    #[test]
    fn what_the_compiler_evaluates_stays() {
        let source = "#![cfg(test)]
            const _: () = if true { assert!(a) } else { assert!(b) };
            const unsafe fn f() { assert!(c) }
            enum E { A = { assert!(d); 1 } }
            fn t() {
                static mut S: () = assert!(e);
                const { assert!(f) };
                let _ = [0; { assert!(g); 1 }];
                h::<{ assert!(h); 1 }>();
                stringify!(assert!(i));
                match x { _ => assert!(false, \"unreachable\") }
                assert!(at_run_time);
            }";
        assert_eq!(found(source), ["assert!(at_run_time)"]);
    }

    #[test]
    fn lines_stay_where_they_are() {
        let source = "fn t() {\n    assert_eq!(\n        \"a\nb\", // why\n        \
            f(|| assert!(x)),\n    );\n    last();\n}";
        let reversed = reverse(
            source,
            scan(source, CodeKind::Test)
                .assertions
                .iter()
                .map(|assertion| (assertion, Reversal::Fail)),
        );
        assert_eq!(
            reversed.lines().position(|line| line.contains("last()")),
            Some(6)
        );
        assert_eq!(reversed.matches(MESSAGE_PREFIX).count(), 2);
        assert!(reversed.parse::<proc_macro2::TokenStream>().is_ok());
    }
}
