use std::rc::Rc;

use jiff::tz::Offset;
use proptest::prelude::*;

use super::*;
use crate::manifest::pattern::Order;
use crate::outcome::extract;
use crate::text;

/// A run in `/srv/my project`, on 15 June 2030 from 12:00:00 to 12:00:30 UTC, two hours east.
pub fn known() -> Known<'static> {
    let at = |time: &str| format!("2030-06-15T{time}Z").parse().unwrap();
    Known {
        folders: [
            ("/srv/my project", FolderKind::Other),
            ("/srv/my project/target/debug", FolderKind::Build),
            ("/opt/cargo", FolderKind::CargoHome),
            ("/tmp", FolderKind::Temporary),
            (r"C:\Users\me", FolderKind::Other),
            ("/", FolderKind::Other),
        ]
        .map(|(path, kind)| Folder {
            path: path.into(),
            kind,
        })
        .into(),
        has_moved_temp: true,
        period: Some(Period::new(
            at("12:00:00"),
            at("12:00:30"),
            Offset::constant(2),
        )),
        read_source: &|path| {
            let lines = (1..=50).map(|n| format!("    step({n});"));
            path.trim_start_matches("/srv/my project/")
                .eq("src/a.rs")
                .then(|| lines.collect::<Rc<[_]>>())
        },
    }
}

/// `printed§message`, or the message alone.
fn failure(said: &str) -> Failure {
    let (printed, message) = said.split_once('§').unwrap_or(("", said));
    let output =
        format!("{printed}\nthread 't' panicked at a.rs:1:1:\n{message}\nstack backtrace:\n");
    extract::from_libtest("t", &output, None)
}

fn pin_of(samples: &[&str]) -> Pin {
    let samples: Vec<_> = samples.iter().copied().map(failure).collect();
    pin(
        &samples.iter().collect::<Vec<_>>(),
        TestKind::Function,
        Whitespace::Loose,
        &known(),
    )
}

fn text_of(samples: &[&str]) -> String {
    let Matcher { text, printed, .. } = pin_of(samples).matcher;
    printed
        .map(|printed| format!("{printed}§"))
        .unwrap_or_default()
        + &text.unwrap().to_string()
}

fn assertion(left: &str, right: &str) -> String {
    format!("assertion `left == right` failed\n  left: {left}\n right: {right}")
}

#[test]
fn what_is_known_to_change_is_left_open() {
    for (said, expected) in [
        (
            "no \"/srv/my project/db\" or /tmp.",
            "no \"[..]/db\" or [..].",
        ),
        (r#"no "C:\\Users\\me\\db""#, r#"no "[..]/db""#),
        (
            "at /srv/my project/src/a.rs:12:5: 12 left",
            "at [..]/src/a.rs:[..]: 12 left",
        ),
        (
            "Source: src/a.rs:7\ntotal 7§failed in line 7",
            "Source: src/a.rs:[..]\ntotal 7§failed in line [..]",
        ),
        (
            r#"{ file: "src/a.rs", line: 7, column: 9 }"#,
            r#"{ file: "src/a.rs", line: [..] }"#,
        ),
        (
            "  at src/a.rs:3\n  at src/a.rs:4",
            "  at src/a.rs:[..]\n  at src/a.rs:[..]",
        ),
        (
            " --> src/a.rs:9:1\n  |\n9 | step(9);",
            "[..]--> src/a.rs:[..]\n[..]|\n[..] | step(9);",
        ),
        (
            "2030-06-15T12:00:07.25Z, 14:00, 1907755210123",
            "[..]T[..]Z, [..], [..]",
        ),
        ("   Compiling a v1\n    Finished `dev`\ngot 7", "...\ngot 7"),
        ("Sat, 15 Jun 2030 has 7", "[..] has 7"),
        (
            "/srv/my project/target/debug/deps/t-0123456789abcdef.exe: 7",
            "[..]/deps/t-[..]: 7",
        ),
        (
            "(/srv/my project/target/debug/t+0x1f) (BuildId: 3a)",
            "([..]/t+[..]) (BuildId: [..])",
        ),
        (
            "/opt/cargo/registry/src/a.b-1f/a-b-1.2.3/x 7",
            "[..]/registry/src/[..]/a-b-[..]/x 7",
        ),
    ] {
        assert_eq!(text_of(&[said]), expected);
    }
}

#[test]
fn what_only_looks_as_if_it_changed_stays() {
    for said in [
        "/home/u/f.txt /tmpfile /var/tmp/x /srv/my project2",
        "input.rs:7:1 src/a.rs:51 line 7",
        "0x7ffd5e8a1b2c on ThreadId(2), pid 4411, after 1.204ms at 127.0.0.1:41873",
        "2030-06-16 12:01:00 13:00 1907755300",
        "expected src/a.rs:3, got src/a.rs:4",
        "Expected: src/a.rs:3\nActual: src/a.rs:4",
        "-src/a.rs:3: unused\n-one\n+two\n+src/a.rs:4: unused",
    ] {
        assert_eq!(text_of(&[said]), said);
    }
}

#[test]
fn nothing_that_tells_left_from_right_is_left_open() {
    for (left, right) in [
        ("src/a.rs:4", "src/a.rs:3"),
        ("/tmp/a", "a"),
        ("2030-06-15", "1970-01-01"),
    ] {
        let Matcher {
            left: pinned, text, ..
        } = pin_of(&[&assertion(left, right)]).matcher;
        assert_eq!((pinned.as_deref(), text), (Some(left), None));
    }
    assert_eq!(
        text_of(&[&format!("log§{}", assertion("/tmp/7", "/tmp/3"))]),
        assertion("[..]/7", "[..]/3")
    );
}

#[test]
fn what_was_measured_to_vary_is_left_open_and_no_more() {
    for (samples, expected) in [
        (
            &[r#"{"id":41,"total":7}"#, r#"{"id":52,"total":7}"#][..],
            r#"{"id":[..],"total":7}"#,
        ),
        (
            &["03:04:05.61 took 1.20ms: 7", "03:04:05.72 took 1.31ms: 7"],
            "[..] took [..]s: 7",
        ),
        (&[r"got 7\nnote: a", r"got 7\nstack: a"], r"got 7\n[..]: a"),
        (
            &["start\nretrying\nid 1 has 7", "start\nid 2 has 7"],
            "start\n...\nid [..] has 7",
        ),
        (
            &["dock_3f_7 in a1.7", "dock_9c_7 in b2.7"],
            "dock_[..]_7 in [..].7",
        ),
        (
            &["1_200 and 1.25 of 7", "1_300 and 1.75 of 7"],
            "[..] and [..] of 7",
        ),
        (
            &["/tmp/cache, /tmp/x1", "/tmp/cache, /tmp/y2"],
            "/tmp/cache, [..]/[..]",
        ),
        (&["x[..]\n...", "x[..]\n..."], "x[\\..]\n\\..."),
    ] {
        assert_eq!(text_of(samples), expected);
        assert_eq!(pin_of(samples).matcher.order, Order::Same);
    }
    for samples in [
        ["{2: 7, 1: 3}", "{1: 3, 2: 7}"],
        ["case a\ncase b§x", "case b\ncase a§x"],
    ] {
        assert_eq!(pin_of(&samples).opened, [Opening::Order].into());
    }
}

#[test]
fn only_the_order_that_was_seen_to_vary_is_freed_and_items_are_sorted() {
    for (samples, expected, order) in [
        (["in [3, 1, 2]", "in [2, 3, 1]"], "in [1, 2, 3]", Order::All),
        (
            ["{b: [2, 1], a: 0}", "{a: 0, b: [2, 1]}"],
            "{a: 0, b: [2, 1]}",
            Order::Any,
        ),
        (
            ["{x1: a 7, y1: b 8}", "{x2: b 8, y2: a 7}"],
            "{[..]: a 7, [..]: b 8}",
            Order::Any,
        ),
        (
            ["z\n{\n b,\n a\n}", "z\n{\n a,\n b\n}"],
            "z\n{\n a,\n b\n}",
            Order::Any,
        ),
        (["z:\nc\nb", "z:\nb\nc"], "z:\nb\nc", Order::Any),
    ] {
        assert_eq!(
            (&*text_of(&samples), pin_of(&samples).matcher.order),
            (expected, order)
        );
    }
}

#[test]
fn values_that_say_nothing_have_what_was_printed_beside_them() {
    let said = assertion("false", "true");
    assert_eq!(
        text_of(&[&format!("7 left§{said}")]),
        format!("7 left§{said}")
    );
    assert_eq!(pin_of(&[&said]).matcher.left.as_deref(), Some("false"));
}

#[test]
fn caught_panics_are_pinned_unless_the_message_sums_them_up() {
    let caught = |n| format!("thread 't' panicked at b.rs:9:1:\n{n} is refused\n");
    let steps = caught(90) + &caught(70);
    assert_eq!(
        text_of(&[&format!("{steps}§least: 70 is refused")]),
        "least: 70 is refused"
    );
    assert_eq!(
        text_of(&[&format!("{steps}§2 failed")]),
        "90 is refused\n70 is refused§2 failed"
    );
}

#[test]
fn widening_opens_noise_but_not_what_tells_left_from_right() {
    let widened = |old: &str, new: &str| {
        widen(&pin_of(&[old]).matcher, &[&failure(new)])
            .map(|pin| pin.matcher.text.unwrap().to_string())
    };
    assert_eq!(
        widened("7 at /tmp/a in 0.1s", "7 at /x/y/a in 2s").unwrap(),
        "7 at [..]/a in [..]s"
    );
    let old = assertion("(1, 7)", "(1, 3)");
    assert_eq!(
        widened(&old, &assertion("(2, 7)", "(2, 3)")),
        Ok(assertion("([..], 7)", "([..], 3)"))
    );
    for new in [
        assertion("(1, 8)", "(1, 3)"),
        assertion("(1, 7)", "(1, 4)"),
        assertion("(2, 8)", "(2, 3)"),
    ] {
        assert_eq!(widened(&old, &new), Err(Refusal::TellsLeftFromRight));
    }
    assert_eq!(
        widened("out of paper", "disk full"),
        Err(Refusal::WouldSayNothing)
    );
}

#[test]
fn a_pin_that_says_nothing_is_known_as_such() {
    let (one, two) = (assertion("41", "3"), assertion("52", "3"));
    for (samples, expected) in [
        (&["explicit panic"][..], Some(Weakness::Silent)),
        (&["41", "52"], Some(Weakness::AllVaries)),
        (&[&one, &two], Some(Weakness::ValueVaries)),
        (&["got 7§explicit panic"], None),
        (
            &[
                &assertion("(41, 7)", "(41, 3)"),
                &assertion("(52, 7)", "(52, 3)"),
            ],
            None,
        ),
    ] {
        assert_eq!(pin_of(samples).weakness, expected, "{samples:?}");
    }
}

/// A line's parts: a steady word, or one that differs in every sample, and what follows it.
type Template = Vec<(bool, &'static str)>;

fn template() -> impl Strategy<Value = Template> {
    let after = prop::sample::select(vec![
        " ",
        ", ",
        ": ",
        "=",
        "/",
        "\\n",
        " [..] ",
        "\"",
        "\x27\x27\x27",
        " {",
        "} ",
        "\t",
        "é ",
    ]);
    prop::collection::vec((prop::bool::weighted(0.7), after), 1..6)
}

proptest! {
    #![proptest_config(crate::seeded(512))]

    #[test]
    fn a_pin_accepts_its_samples_and_refuses_one_with_a_steady_word_changed(
        lines in prop::collection::vec(template(), 2..7),
        noise in prop::collection::vec(prop::collection::vec(any::<prop::sample::Index>(), 0..3), 1..5),
        shuffles in any::<bool>(),
        changed in any::<prop::sample::Index>(),
    ) {
        let sample = |run: usize| {
            let mut lines: Vec<String> = lines.iter().enumerate().map(|(row, parts)| {
                let part = |(column, (is_steady, after)): (usize, &(bool, &str))| match is_steady {
                    true => format!("w{row}x{column}w{after}"),
                    false => format!("v{run}r{row}c{column}{after}"),
                };
                // Enough steady words that it is the same line in each sample.
                format!("a{row} b{row} c{row} d{row} e{row} {}", parts.iter().enumerate().map(part).collect::<String>())
            }).collect();
            let message = lines.pop().unwrap();
            let turn = if shuffles { run % lines.len() } else { 0 };
            lines.rotate_left(turn);
            for (number, at) in noise[run].iter().enumerate() {
                lines.insert(at.index(lines.len() + 1), format!("n{run}o{number}"));
            }
            format!("{}§{message}", lines.join("\n"))
        };
        let samples: Vec<_> = (0..noise.len()).map(sample).collect();
        let matcher = pin_of(&samples.iter().map(String::as_str).collect::<Vec<_>>()).matcher;
        let reread = |text: &Option<TextPattern>| text.as_ref().map(|text| TextPattern::parse(&text.to_string()));
        let matcher = Matcher { text: reread(&matcher.text), printed: reread(&matcher.printed), ..matcher };
        for sample in &samples {
            prop_assert_eq!(matcher.failing_key(&failure(sample)), None, "{:?}", matcher);
        }
        let steady: Vec<_> = text::regex("w[0-9]x[0-9]w|\\b[a-e][0-9]\\b").find_iter(&samples[0]).map(|word| word.range()).collect();
        let mut other = samples[0].clone();
        other.replace_range(changed.get(&steady).clone(), "other");
        prop_assert!(matcher.failing_key(&failure(&other)).is_some(), "{:?}\n{}", matcher, other);
    }
}
