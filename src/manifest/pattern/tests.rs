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
        assert_eq!(
            holds(pattern, text, Order::Same),
            expected,
            "{pattern:?} {text:?}"
        );
    }
}

#[test]
fn any_order_frees_lines_and_items_but_not_their_number_or_their_place() {
    for (pattern, text, expected) in [
        ("a\nb", "b\na", true),
        ("a\nb", "b\na\na", false),
        ("a\n...", "b\na", true),
        ("a[..]\n[..]b", "ab\nac", true),
        (
            r#"l: {"a": 1, "b, c": {2, 3}}"#,
            r#"l: {"b, c": {3, 2}, "a": 1}"#,
            true,
        ),
        (r#"{"a": 1, "b": 2}"#, r#"{"a": 2, "b": 1}"#, false),
        (r#"{[..]: 1, "b": 2}"#, r#"{"b": 2, "a": 1}"#, true),
        ("{[1, 2], 3}", "{3, [2, 1]}", false),
        ("l: {1, 2}\nr: {3}", "l: {3}\nr: {1, 2}", false),
        ("a:\n  1\nb:\n  2", "b:\n  2\na:\n  1", true),
        ("a:\n  1\nb:\n  2", "a:\n  2\nb:\n  1", false),
        ("{\n a: 1,\n b: [..]\n}", "{\n b: 2,\n a: 1\n}", true),
        ("{\n a: [\n 1,\n 2\n]\n}", "{\n a: [\n 2,\n 1\n]\n}", false),
        (" 9 a\n10 b\n 7 c", "10 b\n 9 a\n 7 c", true),
        (
            "   a: 1\n  bb: 2\n ccc: 3",
            " ccc: 3\n   a: 1\n  bb: 2",
            true,
        ),
        ("[a]\nn = 1\n[b]\nn = 2", "[b]\nn = 2\n[a]\nn = 1", true),
        ("[a]\nn = 1\n[b]\nn = 2", "[a]\nn = 2\n[b]\nn = 1", false),
        ("a\nb\n...", "b\n  noise\na", true),
        ("{\n a\n}\n...", "{\n a\n b\n}", false),
    ] {
        assert_eq!(
            holds(pattern, text, Order::Any),
            expected,
            "{pattern:?} {text:?}"
        );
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
    let numbered = |form: &str| {
        (0..SIZE)
            .map(|n| form.replace('N', &n.to_string()))
            .collect::<Vec<_>>()
    };
    let reversed = numbered("12:00 case N failed")
        .into_iter()
        .rev()
        .collect::<Vec<_>>();
    for (pattern, text, order) in [
        (
            "a[..]".repeat(SIZE) + "b",
            "a".repeat(2 * SIZE) + "b",
            Order::Same,
        ),
        (
            "a\n...\n".repeat(SIZE) + "b",
            "a\n".repeat(2 * SIZE) + "b",
            Order::Same,
        ),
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
        (
            numbered("[..] case N failed").join("\n"),
            reversed.join("\n"),
            Order::Any,
        ),
        (
            "z\n".to_owned() + &"[..] failed\n".repeat(SIZE),
            reversed.join("\n") + "\nz",
            Order::Any,
        ),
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

/// A value that Rust or JSON could print.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Value {
    Number(u8),
    List(Vec<Value>),
    Set(Vec<Value>),
    Map(Vec<(u8, Value)>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Style {
    Debug,
    PrettyDebug,
    Json,
    PrettyJson,
}

impl Value {
    fn items_mut(&mut self) -> Vec<&mut Value> {
        match self {
            Value::Number(_) => Vec::new(),
            Value::List(items) | Value::Set(items) => items.iter_mut().collect(),
            Value::Map(items) => items.iter_mut().map(|(_, value)| value).collect(),
        }
    }

    fn visit(&mut self, visit: &mut impl FnMut(&mut Value)) {
        self.items_mut()
            .into_iter()
            .for_each(|item| item.visit(visit));
        visit(self);
    }

    fn changed(&self, mut change: impl FnMut(&mut Value)) -> Value {
        let mut changed = self.clone();
        changed.visit(&mut change);
        changed
    }

    /// Equal for values that differ only in an order that is free.
    fn sorted(&self, order: Order) -> Value {
        self.changed(|value| match value {
            Value::List(items) if order == Order::All => items.sort(),
            Value::Set(items) => items.sort(),
            Value::Map(items) => items.sort(),
            Value::Number(_) | Value::List(_) => {}
        })
    }

    fn shuffled(&self, order: Order, mut seed: usize) -> Value {
        self.changed(|value| {
            seed = seed.wrapping_mul(31).wrapping_add(7) % 1009;
            match value {
                Value::List(items) if order == Order::All => shuffle(items, seed),
                Value::Set(items) => shuffle(items, seed),
                Value::Map(items) => shuffle(items, seed),
                Value::Number(_) | Value::List(_) => {}
            }
        })
    }

    fn printed(&self, style: Style) -> String {
        let each = |items: &[Value]| items.iter().map(|item| item.printed(style)).collect();
        let colon = if style == Style::Json { ":" } else { ": " };
        let (open, items, close): (_, Vec<String>, _) = match self {
            Value::Number(number) => return number.to_string(),
            Value::List(items) => ('[', each(items), ']'),
            Value::Set(items) => ('{', each(items), '}'),
            Value::Map(items) => {
                let item = |(key, value): &(u8, Value)| {
                    format!("\"k, {key}\"{colon}{}", value.printed(style))
                };
                ('{', items.iter().map(item).collect(), '}')
            }
        };
        let indented = format!("\n{}", items.join(",\n")).replace('\n', "\n  ");
        match style {
            Style::PrettyDebug if !items.is_empty() => format!("{open}{indented},\n{close}"),
            Style::PrettyJson if !items.is_empty() => format!("{open}{indented}\n{close}"),
            Style::Json => format!("{open}{}{close}", items.join(",")),
            _ => format!("{open}{}{close}", items.join(", ")),
        }
    }

    /// With one number changed, with two swapped, with an item added and with a list reversed.
    fn near_misses(&self, first: usize, second: usize) -> [Value; 4] {
        let mut numbers = Vec::new();
        self.changed(|value| {
            if let Value::Number(number) = value {
                numbers.push(*number)
            }
        });
        let [first, second] = [first, second].map(|at| at % numbers.len().max(1));
        let renumbered = |new: &dyn Fn(usize) -> u8| {
            let mut positions = 0..;
            self.changed(|value| {
                if let Value::Number(number) = value {
                    *number = new(positions.next().unwrap())
                }
            })
        };
        let swapped = |at| {
            if at == first {
                second
            } else if at == second {
                first
            } else {
                at
            }
        };
        let mut left = first % 3;
        let added = self.changed(|value| match value {
            Value::Number(_) => {}
            _ if left > 0 => left -= 1,
            Value::List(items) | Value::Set(items) => items.push(Value::Number(1)),
            Value::Map(items) => items.push((9, Value::Number(1))),
        });
        [
            renumbered(&|at| numbers[at] + u8::from(at == first)),
            renumbered(&|at| numbers[swapped(at)]),
            added,
            self.changed(|value| {
                if let Value::List(items) = value {
                    items.reverse()
                }
            }),
        ]
    }
}

fn shuffle<T>(items: &mut [T], seed: usize) {
    for at in 1..items.len() {
        items.swap(at, seed / at % (at + 1));
    }
}

fn value() -> impl Strategy<Value = Value> {
    use prop::collection::{btree_map, vec};
    (0..4u8)
        .prop_map(Value::Number)
        .prop_recursive(4, 30, 4, |inner| {
            prop_oneof![
                vec(inner.clone(), 0..4).prop_map(Value::List),
                vec(inner.clone(), 1..4).prop_map(Value::Set),
                btree_map(0..5u8, inner, 0..4)
                    .prop_map(|map| Value::Map(map.into_iter().collect())),
            ]
        })
}

proptest! {
    #![proptest_config(crate::seeded(512))]

    #[test]
    fn any_order_of_a_map_or_set_matches_and_no_other_value_does(
        value in value(),
        style in prop::sample::select(&[Style::Debug, Style::PrettyDebug, Style::Json, Style::PrettyJson][..]),
        order in prop::sample::select(&[Order::Any, Order::All][..]),
        (seed, first, second) in (0..1000usize, 0..100usize, 0..100usize),
    ) {
        let said = |value: &Value| format!("pid 41 has {}", value.printed(style));
        let shuffled = value.shuffled(order, seed);
        let pin = |value: &Value| {
            let pattern = TextPattern::parse(&said(value).replace("41", "[..]"));
            pattern.sorted(order, &MovedLines::new()).to_string()
        };
        prop_assert_eq!(pin(&value), pin(&shuffled));
        prop_assert!(holds(&pin(&value), &said(&shuffled), order));
        for other in shuffled.near_misses(first, second) {
            let is_same = other.sorted(order) == value.sorted(order);
            prop_assert_eq!(holds(&pin(&value), &said(&other), order), is_same, "{}", said(&other));
        }
    }
}
