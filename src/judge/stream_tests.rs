use proptest::prelude::*;

use crate::exit::Exit;
use crate::input::{InputDefaults, read};
use crate::judge::JudgedRun;
use crate::judge::tests::{judge_of, on};
use crate::manifest::Manifest;

/// Streams of real runs, each green under [`MANIFEST`].
const RECORDED: [&str; 2] = [LIBTEST, NEXTEST];
const LIBTEST: &str = include_str!("../../tests/cli/fixtures/libtest.jsonl");
const NEXTEST: &str = include_str!("../../tests/cli/fixtures/nextest.jsonl");
const TESTS_IN_EACH: usize = 5;
const MANIFEST: &str = "[tests]\n'*fails' = true";

#[derive(Debug, PartialEq)]
pub struct Judged {
    pub exit: Exit,
    /// How many have a result.
    pub tests: usize,
}

pub fn judge(input: &[u8]) -> Judged {
    let manifest = Manifest::from_text(MANIFEST).unwrap();
    let defaults = InputDefaults {
        targets: &[],
        manifest: &manifest,
        conditions: &|| on("linux"),
        features: &|_| Vec::new(),
        known: &[],
    };
    let Ok(mut results) = read(input, &defaults) else {
        return Judged {
            exit: Exit::Incomplete,
            tests: 0,
        };
    };
    results.sort();
    let judge = judge_of(&manifest);
    let judged = JudgedRun::new(&judge, &results);
    Judged {
        exit: judged.exit(),
        tests: judged.counts.total(),
    }
}

#[test]
fn a_stream_that_is_cut_anywhere_is_not_green() {
    for stream in RECORDED {
        assert_eq!(
            judge(stream.as_bytes()),
            Judged {
                exit: Exit::AsExpected,
                tests: TESTS_IN_EACH
            }
        );
        for length in 0..stream.trim_end().len() {
            assert_ne!(
                judge(&stream.as_bytes()[..length]).exit,
                Exit::AsExpected,
                "{}",
                &stream[..length]
            );
        }
    }
}

#[test]
fn a_missing_start_does_not_make_up_for_a_missing_end() {
    let lines = NEXTEST
        .lines()
        .take(12)
        .skip(1)
        .filter(|line| !line.contains("d_fails"));
    assert_eq!(
        judge(lines.collect::<Vec<_>>().join("\n").as_bytes()).exit,
        Exit::Incomplete
    );
}

#[test]
fn a_forged_test_cannot_stand_in_for_a_lost_one() {
    let real = r#"{ "type": "test", "name": "a_passes", "event": "ok" }"#;
    let forged = format!("{}\n{real}", real.replace("ok", "started")).replace("a_passes", "nobody");
    assert_eq!(
        judge(LIBTEST.replace(real, &forged).as_bytes()).exit,
        Exit::Unexpected
    );
}

#[derive(Clone, Debug)]
enum Damage {
    DropLine,
    CutLine(prop::sample::Index),
    Truncate,
    Before(Vec<u8>),
    Inside(prop::sample::Index, Vec<u8>),
}

fn noise() -> impl Strategy<Value = Vec<u8>> {
    let pieces: Vec<&[u8]> = vec![
        b"\xff\x00",
        b"\n",
        b"text",
        b"{ \"type\": ",
        b"\"",
        b"[[[{",
        b"{ \"type\": \"test\", \"name\": \"nobody\", \"event\": \"ok\" }\n",
        b"{ \"type\": \"test\", \"name\": \"b_fails\", \"event\": \"ok\" }\n",
        // Not `nobody`: a whole forged test in place of a whole real one is just another valid run.
        b"{ \"type\": \"test\", \"name\": \"ghost\", \"event\": \"started\" }\n",
        b"{ \"type\": \"suite\", \"event\": \"ok\", \
          \"passed\": 1, \"failed\": 0, \"ignored\": 0 }\n",
        b"{ \"type\": \"suite\", \"event\": \"started\", \"test_count\": 18446744073709551615 }\n",
    ];
    prop::collection::vec(prop::sample::select(pieces), 1..4).prop_map(|pieces| pieces.concat())
}

fn damage() -> impl Strategy<Value = Damage> {
    prop_oneof![
        Just(Damage::DropLine),
        any::<prop::sample::Index>().prop_map(Damage::CutLine),
        Just(Damage::Truncate),
        noise().prop_map(Damage::Before),
        (any::<prop::sample::Index>(), noise()).prop_map(|(at, noise)| Damage::Inside(at, noise)),
    ]
}

/// Whether the name and the outcome of each test that ran are still on one line.
fn has_every_result(damaged: &[u8], stream: &str) -> bool {
    let of_tests = stream.lines().filter(|line| line.contains("\"test\""));
    of_tests
        .filter(|line| line.contains("\"ok\"") || line.contains("\"failed\""))
        .all(|result| has_result(damaged, result))
}

fn has_result(damaged: &[u8], result: &str) -> bool {
    let parts: Vec<_> = result
        .split(['{', ',', '}'])
        .filter(|part| part.contains("\"name\"") || part.contains("\"event\""))
        .map(|part| part.trim().as_bytes())
        .collect();
    let mut lines = damaged.split(|byte| *byte == b'\n');
    lines.any(|line| {
        parts
            .iter()
            .all(|part| memchr::memmem::find(line, part).is_some())
    })
}

proptest! {
    #![proptest_config(crate::seeded(2000))]

    #[test]
    fn a_stream_that_lost_a_result_is_never_green(
        stream in prop::sample::select(&RECORDED[..]),
        damages in prop::collection::vec((any::<prop::sample::Index>(), damage()), 1..4),
    ) {
        let mut lines: Vec<Vec<u8>> = stream.split_inclusive('\n').map(Vec::from).collect();
        for (line, damage) in damages {
            let at = line.index(lines.len());
            let (line, later) = lines[at..].split_first_mut().unwrap();
            match damage {
                Damage::DropLine => line.clear(),
                Damage::CutLine(length) => line.truncate(length.index(line.len() + 1)),
                Damage::Truncate => later.iter_mut().for_each(Vec::clear),
                Damage::Before(noise) => drop(line.splice(..0, noise)),
                Damage::Inside(at, noise) => {
                    let at = at.index(line.len() + 1);
                    line.splice(at..at, noise);
                }
            }
        }
        let damaged = lines.concat();
        let judged = judge(&damaged);
        if judged.exit == Exit::AsExpected {
            let shown = String::from_utf8_lossy(&damaged);
            prop_assert_eq!(judged.tests, TESTS_IN_EACH, "{}", shown);
            prop_assert!(has_every_result(&damaged, stream), "{}", shown);
        }
    }
}
