use proptest::prelude::*;

use super::*;

fn holds(pattern: &str, text: &str, order: Order) -> bool {
    TextPattern::parse(pattern).matches([&[], &text.lines().collect::<Vec<_>>()], order)
}

#[test]
fn a_text_is_literal_and_whole_but_for_its_wildcards() {
    for (pattern, text, expected) in [
        ("got 7", "got 7", true),
        ("got 7", "got 70", false),
        ("got 7", "got 7\nmore", false),
        ("\x1b[1mgot 7\x1b[0m  \r\n\n", "got 7", true),
        ("a.* [..] z", "a.* b c z", true),
        ("a[..]z", "a\nz", false),
        ("a\n...\nz", "a\nz", true),
        ("...\nb\nc\n...", "b\nb\nc\nd", true),
        ("[[..]]", "[1, 2]", true),
        (r"x[\..]", "x[..]", true),
        (r"x[\..]", "xy", false),
        (r"\...", "...", true),
        (r"\...", "other", false),
        ("", "", true),
        ("", "a", false),
    ] {
        assert_eq!(holds(pattern, text, Order::Same), expected, "{pattern:?} {text:?}");
    }
}

#[test]
fn any_order_frees_lines_and_items_but_not_their_number_or_their_place() {
    for (pattern, text, expected) in [
        ("a\nb", "b\na", true),
        ("a\nb", "b\na\na", false),
        ("a\n...", "b\na", true),
        ("a[..]\n[..]b", "ab\nac", true),
        (r#"l: {"a": 1, "b, c": {2, 3}}"#, r#"l: {"b, c": {3, 2}, "a": 1}"#, true),
        (r#"{"a": 1, "b": 2}"#, r#"{"a": 2, "b": 1}"#, false),
        (r#"{[..]: 1, "b": 2}"#, r#"{"b": 2, "a": 1}"#, true),
        ("{[1, 2], 3}", "{3, [2, 1]}", false),
        ("l: {1, 2}\nr: {3}", "l: {3}\nr: {1, 2}", false),
    ] {
        assert_eq!(holds(pattern, text, Order::Any), expected, "{pattern:?} {text:?}");
    }
}

#[test]
fn streams_that_arrived_apart_may_interleave_but_not_reorder() {
    let holds = |pattern, out: &[&str], err: &[&str]| {
        TextPattern::parse(pattern).matches([out, err], Order::Same)
    };
    assert!(holds("e1\no1\ne2\no2", &["o1", "o2"], &["e1", "e2"]));
    assert!(holds("e1\n...\no2", &["o1", "o2"], &["e1", "e2"]));
    assert!(!holds("e2\no1\ne1\no2", &["o1", "o2"], &["e1", "e2"]));
    assert!(!holds("e1\no1\ne2", &["o1", "o2"], &["e1", "e2"]));
}

/// Each of these takes a naive matcher a number of steps that grows with the square of the size,
/// or worse. That would use up the budget, and the text would not match.
#[test]
fn texts_with_thousands_of_wildcards_match_within_the_budget() {
    const SIZE: usize = 20_000;
    let numbered =
        |form: &str| (0..SIZE).map(|n| form.replace('N', &n.to_string())).collect::<Vec<_>>();
    let reversed = numbered("12:00 case N failed").into_iter().rev().collect::<Vec<_>>();
    for (pattern, text, order) in [
        ("a[..]".repeat(SIZE) + "b", "a".repeat(2 * SIZE) + "b", Order::Same),
        ("a\n...\n".repeat(SIZE) + "b", "a\n".repeat(2 * SIZE) + "b", Order::Same),
        (
            format!("...\n{}b\n...", "a[..]\n".repeat(SIZE)),
            "a\n".repeat(2 * SIZE) + "b",
            Order::Same,
        ),
        (
            format!("...\n{}...", "a\n".repeat(SIZE)),
            ("a\n".repeat(SIZE - 1) + "b\n").repeat(3) + &"a\n".repeat(SIZE),
            Order::Same,
        ),
        (numbered("[..] case N failed").join("\n"), reversed.join("\n"), Order::Any),
        ("z\n".to_owned() + &"[..] failed\n".repeat(SIZE), reversed.join("\n") + "\nz", Order::Any),
    ] {
        assert!(holds(&pattern, &text, order), "{}", &pattern[..40]);
        assert!(!holds(&format!("{pattern}\nnever"), &text, order));
    }
}

proptest! {
    #![proptest_config(crate::seeded(512))]

    #[test]
    fn a_pattern_means_what_its_regex_means(
        pattern in prop::collection::vec(r"(a|b|\[\.\.\]){1,3}|\.\.\.", 0..5),
        text in prop::collection::vec("[ab]{1,3}", 0..6),
    ) {
        let line = |line: &String| if line == "..." { "(?:.*\n)*".into() } else { line.replace("[..]", ".*") + "\n" };
        let regex = regex::Regex::new(&format!("^{}$", pattern.iter().map(line).collect::<String>())).unwrap();
        let text: String = text.iter().map(|line| format!("{line}\n")).collect();
        prop_assert_eq!(holds(&pattern.join("\n"), &text, Order::Same), regex.is_match(&text));
    }

    #[test]
    fn any_literal_line_can_be_written(line in r"(\[|\]|\.\.|\.|\\|a){1,8}") {
        let pattern = TextPattern(vec![Line::Text(LinePattern::literal(&line))]);
        prop_assert_eq!(TextPattern::parse(&pattern.to_string()), pattern);
    }
}
