//! `any-order` on generated maps, sets and lists.

use super::*;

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
        let (open, close) = match self {
            Value::Number(number) => return number.to_string(),
            Value::List(_) => ('[', ']'),
            Value::Set(_) | Value::Map(_) => ('{', '}'),
        };
        let items = self.printed_items(style);
        let indented = format!("\n{}", items.join(",\n")).replace('\n', "\n  ");
        match style {
            Style::PrettyDebug if !items.is_empty() => format!("{open}{indented},\n{close}"),
            Style::PrettyJson if !items.is_empty() => format!("{open}{indented}\n{close}"),
            Style::Json => format!("{open}{}{close}", items.join(",")),
            _ => format!("{open}{}{close}", items.join(", ")),
        }
    }

    fn printed_items(&self, style: Style) -> Vec<String> {
        let colon = if style == Style::Json { ":" } else { ": " };
        match self {
            Value::Number(_) => Vec::new(),
            Value::List(items) | Value::Set(items) => {
                items.iter().map(|item| item.printed(style)).collect()
            }
            Value::Map(items) => items
                .iter()
                .map(|(key, value)| format!("\"k, {key}\"{colon}{}", value.printed(style)))
                .collect(),
        }
    }

    /// Values that differ from it in one way. `first` and `second` choose where.
    fn near_misses(&self, first: usize, second: usize) -> [Value; 4] {
        let mut raised = self.numbers();
        let mut swapped = self.numbers();
        let count = raised.len().max(1);
        if !raised.is_empty() {
            raised[first % count] += 1;
            swapped.swap(first % count, second % count);
        }
        [
            self.with_numbers(raised),
            self.with_numbers(swapped),
            self.with_items_added(first % count % 3),
            self.with_lists_reversed(),
        ]
    }

    fn numbers(&self) -> Vec<u8> {
        let mut numbers = Vec::new();
        self.clone().visit(&mut |value| {
            if let Value::Number(number) = value {
                numbers.push(*number);
            }
        });
        numbers
    }

    fn with_numbers(&self, numbers: Vec<u8>) -> Value {
        let mut numbers = numbers.into_iter();
        self.changed(|value| {
            if let Value::Number(number) = value {
                *number = numbers.next().unwrap();
            }
        })
    }

    /// Each list, set and map gets one more item, but for the first `to_skip` of them.
    fn with_items_added(&self, mut to_skip: usize) -> Value {
        self.changed(|value| match value {
            Value::Number(_) => {}
            _ if to_skip > 0 => to_skip -= 1,
            Value::List(items) | Value::Set(items) => items.push(Value::Number(1)),
            Value::Map(items) => items.push((9, Value::Number(1))),
        })
    }

    fn with_lists_reversed(&self) -> Value {
        self.changed(|value| {
            if let Value::List(items) = value {
                items.reverse();
            }
        })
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

const STYLES: &[Style] = &[
    Style::Debug,
    Style::PrettyDebug,
    Style::Json,
    Style::PrettyJson,
];

fn message(value: &Value, style: Style) -> String {
    format!("pid 41 has {}", value.printed(style))
}

/// The message as `bless` would write it, with the pid left open.
fn pin(value: &Value, style: Style, order: Order) -> String {
    let pattern = TextPattern::parse(&message(value, style).replace("41", "[..]"));
    pattern.sorted(order, &MovedLines::new()).to_string()
}

proptest! {
    #![proptest_config(crate::seeded(512))]

    #[test]
    fn any_order_of_a_map_or_set_matches_and_no_other_value_does(
        value in value(),
        style in prop::sample::select(STYLES),
        order in prop::sample::select(&[Order::Any, Order::All][..]),
        (seed, first, second) in (0..1000usize, 0..100usize, 0..100usize),
    ) {
        let shuffled = value.shuffled(order, seed);
        let pinned = pin(&value, style, order);
        prop_assert_eq!(&pinned, &pin(&shuffled, style, order));
        let pattern = Pattern::new(&pinned, order);
        prop_assert!(pattern.accepts(&message(&shuffled, style)));
        for other in shuffled.near_misses(first, second) {
            let is_same = other.sorted(order) == value.sorted(order);
            let message = message(&other, style);
            prop_assert_eq!(pattern.accepts(&message), is_same, "{}", message);
        }
    }
}
