mod values;

use proptest::prelude::*;

use super::*;

/// A pattern with the order that it allows.
struct Pattern(TextPattern, Order);

impl Pattern {
    fn new(source: &str, order: Order) -> Pattern {
        Pattern(TextPattern::parse(source), order)
    }

    fn accepts(&self, text: &str) -> bool {
        self.accepts_streams(&[], &text.lines().collect::<Vec<_>>())
    }

    fn accepts_streams(&self, stdout: &[&str], stderr: &[&str]) -> bool {
        let Pattern(pattern, order) = self;
        pattern.matches([stdout, stderr], *order)
    }
}

fn in_order(source: &str) -> Pattern {
    Pattern::new(source, Order::Same)
}

fn any_order(source: &str) -> Pattern {
    Pattern::new(source, Order::Any)
}

#[test]
fn a_text_is_literal_and_whole_but_for_its_wildcards() {
    assert!(in_order("got 7").accepts("got 7"));
    assert!(!in_order("got 7").accepts("got 70"));
    assert!(!in_order("got 7").accepts("got 7\nmore"));
    assert!(in_order("\x1b[1mgot 7\x1b[0m  \r\n\n").accepts("got 7"));
    assert!(in_order("a.* [..] z").accepts("a.* b c z"));
    assert!(!in_order("a[..]z").accepts("a\nz"));
    assert!(in_order("a\n...\nz").accepts("a\nz"));
    assert!(in_order("...\nb\nc\n...").accepts("b\nb\nc\nd"));
    assert!(in_order("[[..]]").accepts("[1, 2]"));
    assert!(in_order(r"x[\..]").accepts("x[..]"));
    assert!(!in_order(r"x[\..]").accepts("xy"));
    assert!(in_order(r"\...").accepts("..."));
    assert!(!in_order(r"\...").accepts("other"));
    assert!(in_order("").accepts(""));
    assert!(!in_order("").accepts("a"));
}

#[test]
fn any_order_frees_lines_and_items_but_not_their_number_or_their_place() {
    assert!(any_order("a\nb").accepts("b\na"));
    assert!(!any_order("a\nb").accepts("b\na\na"));
    assert!(any_order("a\n...").accepts("b\na"));
    assert!(any_order("a[..]\n[..]b").accepts("ab\nac"));
    assert!(any_order(r#"l: {"a": 1, "b, c": {2, 3}}"#).accepts(r#"l: {"b, c": {3, 2}, "a": 1}"#));
    assert!(!any_order(r#"{"a": 1, "b": 2}"#).accepts(r#"{"a": 2, "b": 1}"#));
    assert!(any_order(r#"{[..]: 1, "b": 2}"#).accepts(r#"{"b": 2, "a": 1}"#));
    assert!(!any_order("{[1, 2], 3}").accepts("{3, [2, 1]}"));
    assert!(!any_order("l: {1, 2}\nr: {3}").accepts("l: {3}\nr: {1, 2}"));
    assert!(any_order("a:\n  1\nb:\n  2").accepts("b:\n  2\na:\n  1"));
    assert!(!any_order("a:\n  1\nb:\n  2").accepts("a:\n  2\nb:\n  1"));
    assert!(any_order("{\n a: 1,\n b: [..]\n}").accepts("{\n b: 2,\n a: 1\n}"));
    assert!(!any_order("{\n a: [\n 1,\n 2\n]\n}").accepts("{\n a: [\n 2,\n 1\n]\n}"));
    assert!(any_order(" 9 a\n10 b\n 7 c").accepts("10 b\n 9 a\n 7 c"));
    assert!(any_order("   a: 1\n  bb: 2\n ccc: 3").accepts(" ccc: 3\n   a: 1\n  bb: 2"));
    assert!(any_order("[a]\nn = 1\n[b]\nn = 2").accepts("[b]\nn = 2\n[a]\nn = 1"));
    assert!(!any_order("[a]\nn = 1\n[b]\nn = 2").accepts("[a]\nn = 2\n[b]\nn = 1"));
    assert!(any_order("a\nb\n...").accepts("b\n  noise\na"));
    assert!(!any_order("{\n a\n}\n...").accepts("{\n a\n b\n}"));
}

#[test]
fn a_stray_bracket_lets_no_value_go_to_another_key() {
    let pattern = any_order("bad :(\n...\nalice:\n  age: 1\nbob:\n  age: 2");
    assert!(pattern.accepts("bad :(\nretried\nbob:\n  age: 2\nalice:\n  age: 1"));
    assert!(!pattern.accepts("bad :(\nbob:\n  age: 1\nalice:\n  age: 2"));
}

#[test]
fn dots_may_hide_one_of_a_pair_of_brackets() {
    let pattern = any_order("...\n  a: 1,\n  b: 2,\n}");
    assert!(pattern.accepts("Map {\n  b: 2,\n  a: 1,\n}"));
    assert!(pattern.accepts("bad :(\nMap {\n  b: 2,\n  a: 1,\n}"));
    let of_diff = any_order("...\n<  m: Foo {\n>  m: Bar {\n     a: 1,\n     b: 2,\n   },\n...");
    assert!(
        of_diff.accepts(" Outer {\n<  m: Foo {\n>  m: Bar {\n     b: 2,\n     a: 1,\n   },\n }")
    );
}

#[test]
fn streams_that_arrived_apart_may_interleave_but_not_reorder() {
    let stdout = ["out1", "out2"];
    let stderr = ["err1", "err2"];
    assert!(in_order("err1\nout1\nerr2\nout2").accepts_streams(&stdout, &stderr));
    assert!(in_order("err1\n...\nout2").accepts_streams(&stdout, &stderr));
    assert!(!in_order("err2\nout1\nerr1\nout2").accepts_streams(&stdout, &stderr));
    assert!(!in_order("err1\nout1\nerr2").accepts_streams(&stdout, &stderr));
}

/// At this size, a matcher whose steps grow with the square of the size uses up the budget, and
/// then the text does not match.
const SIZE: usize = 20_000;

fn assert_matches_within_budget(pattern: &str, text: &str, order: Order) {
    assert!(
        Pattern::new(pattern, order).accepts(text),
        "{}",
        &pattern[..40]
    );
    assert!(!Pattern::new(&format!("{pattern}\nnever"), order).accepts(text));
}

#[test]
fn texts_with_thousands_of_wildcards_match_within_the_budget() {
    let pattern = "a[..]".repeat(SIZE) + "b";
    assert_matches_within_budget(&pattern, &("a".repeat(2 * SIZE) + "b"), Order::Same);

    let text = "a\n".repeat(2 * SIZE) + "b";
    let pattern = "a\n...\n".repeat(SIZE) + "b";
    assert_matches_within_budget(&pattern, &text, Order::Same);
    let pattern = format!("...\n{}b\n...", "a[..]\n".repeat(SIZE));
    assert_matches_within_budget(&pattern, &text, Order::Same);

    let run = "a\n".repeat(SIZE);
    let near_miss = "a\n".repeat(SIZE - 1) + "b\n";
    let text = near_miss.repeat(3) + &run;
    assert_matches_within_budget(&format!("...\n{run}..."), &text, Order::Same);
}

#[test]
fn thousands_of_lines_in_another_order_match_within_the_budget() {
    let reversed: String = (0..SIZE)
        .rev()
        .map(|n| format!("12:00 case {n} failed\n"))
        .collect();
    let numbered: Vec<_> = (0..SIZE).map(|n| format!("[..] case {n} failed")).collect();
    assert_matches_within_budget(&numbered.join("\n"), &reversed, Order::Any);

    let all_alike = "z\n".to_owned() + &"[..] failed\n".repeat(SIZE);
    assert_matches_within_budget(&all_alike, &(reversed + "z"), Order::Any);
}

/// For a pattern whose literal text means nothing else in a regex.
fn as_regex(pattern: &[String]) -> regex::Regex {
    let mut source = String::new();
    for line in pattern {
        if line == "..." {
            source += "(?:.*\n)*";
        } else {
            source += &line.replace("[..]", ".*");
            source += "\n";
        }
    }
    crate::text::regex(&format!("^{source}$"))
}

proptest! {
    #![proptest_config(crate::seeded(512))]

    #[test]
    fn a_pattern_means_what_its_regex_means(
        pattern in prop::collection::vec(r"(a|b|\[\.\.\]){1,3}|\.\.\.", 0..5),
        text in prop::collection::vec("[ab]{1,3}", 0..6),
    ) {
        let text: String = text.iter().map(|line| format!("{line}\n")).collect();
        let is_accepted = in_order(&pattern.join("\n")).accepts(&text);
        prop_assert_eq!(is_accepted, as_regex(&pattern).is_match(&text));
    }

    #[test]
    fn any_literal_line_can_be_written(line in r"(\[|\]|\.\.|\.|\\|a){1,8}") {
        let pattern = TextPattern(vec![Line::Text(LinePattern::literal(&line))]);
        prop_assert_eq!(TextPattern::parse(&pattern.to_string()), pattern);
    }
}
