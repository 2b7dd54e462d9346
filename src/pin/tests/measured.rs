//! What is left open because two samples differ in it.

use super::*;
use crate::manifest::pattern::Order;

struct Varying {
    messages: [&'static str; 2],
    pinned: &'static str,
}

const VARYING: &[Varying] = &[
    Varying {
        messages: [r#"{"id":41,"total":7}"#, r#"{"id":52,"total":7}"#],
        pinned: r#"{"id":[..],"total":7}"#,
    },
    Varying {
        messages: ["03:04:05.61 took 1.20ms: 7", "03:04:05.72 took 1.31ms: 7"],
        pinned: "[..] took [..]s: 7",
    },
    Varying {
        messages: [r"got 7\nnote: a", r"got 7\nstack: a"],
        pinned: r"got 7\n[..]: a",
    },
    Varying {
        messages: ["start\nretrying\nid 1 has 7", "start\nid 2 has 7"],
        pinned: "start\n...\nid [..] has 7",
    },
    Varying {
        messages: ["dock_3f_7 in a1.7", "dock_9c_7 in b2.7"],
        pinned: "dock_[..]_7 in [..].7",
    },
    Varying {
        messages: ["1_200 and 1.25 of 7", "1_300 and 1.75 of 7"],
        pinned: "[..] and [..] of 7",
    },
    Varying {
        messages: ["/tmp/cache, /tmp/x1", "/tmp/cache, /tmp/y2"],
        pinned: "/tmp/cache, [..]/[..]",
    },
    Varying {
        messages: ["x[..]\n...", "x[..]\n..."],
        pinned: "x[\\..]\n\\...",
    },
];

#[test]
fn what_was_measured_to_vary_is_left_open_and_no_more() {
    for case in VARYING {
        let pin = pin_of_messages(&case.messages);
        assert_eq!(only_text(&pin), case.pinned);
        assert_eq!(pin.matcher.order, Order::Same);
    }
}

#[test]
fn where_items_or_lines_only_move_nothing_but_their_order_is_left_open() {
    let items = pin_of_messages(&["{2: 7, 1: 3}", "{1: 3, 2: 7}"]);
    assert_eq!(items.opened, [Opening::Order].into());
    let lines = pin_of(&[
        prints_then_panics("case a\ncase b", "x"),
        prints_then_panics("case b\ncase a", "x"),
    ]);
    assert_eq!(lines.opened, [Opening::Order].into());
}

struct Reordered {
    messages: [&'static str; 2],
    pinned: &'static str,
    order: Order,
}

const REORDERED: &[Reordered] = &[
    Reordered {
        messages: ["in [3, 1, 2]", "in [2, 3, 1]"],
        pinned: "in [1, 2, 3]",
        order: Order::All,
    },
    Reordered {
        messages: ["{b: [2, 1], a: 0}", "{a: 0, b: [2, 1]}"],
        pinned: "{a: 0, b: [2, 1]}",
        order: Order::Any,
    },
    Reordered {
        messages: ["{x1: a 7, y1: b 8}", "{x2: b 8, y2: a 7}"],
        pinned: "{[..]: a 7, [..]: b 8}",
        order: Order::Any,
    },
    Reordered {
        messages: ["z\n{\n b,\n a\n}", "z\n{\n a,\n b\n}"],
        pinned: "z\n{\n a,\n b\n}",
        order: Order::Any,
    },
    Reordered {
        messages: ["z:\nc\nb", "z:\nb\nc"],
        pinned: "z:\nb\nc",
        order: Order::Any,
    },
];

#[test]
fn only_the_order_that_was_seen_to_vary_is_freed_and_items_are_sorted() {
    for case in REORDERED {
        let pin = pin_of_messages(&case.messages);
        assert_eq!(only_text(&pin), case.pinned);
        assert_eq!(pin.matcher.order, case.order);
    }
}
