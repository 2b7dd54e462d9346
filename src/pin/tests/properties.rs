//! Pins of generated samples.

use proptest::prelude::*;
use proptest::sample::Index;

use super::*;

/// A word of a line, and what follows it.
#[derive(Clone, Debug)]
struct Part {
    /// Otherwise the word differs in every sample.
    is_steady: bool,
    after: &'static str,
}

/// A test that prints all its lines but the last, and panics with that one.
#[derive(Debug)]
struct FailingTest {
    lines: Vec<Vec<Part>>,
    /// For each run, where it prints lines that no other run does.
    noise: Vec<Vec<Index>>,
    /// Each run prints the lines in another order.
    shuffles: bool,
}

impl FailingTest {
    /// The lines of one run. The last is the message.
    fn lines_of_run(&self, run: usize) -> Vec<String> {
        let mut lines: Vec<_> = (0..self.lines.len())
            .map(|row| self.line(run, row))
            .collect();
        let message = lines.pop().unwrap();
        if self.shuffles {
            let turn = run % lines.len();
            lines.rotate_left(turn);
        }
        for (number, at) in self.noise[run].iter().enumerate() {
            lines.insert(at.index(lines.len() + 1), format!("n{run}o{number}"));
        }
        lines.push(message);
        lines
    }

    fn line(&self, run: usize, row: usize) -> String {
        // Enough steady words that it is the same line in each sample.
        let mut line = format!("a{row} b{row} c{row} d{row} e{row} ");
        for (column, part) in self.lines[row].iter().enumerate() {
            if part.is_steady {
                line += &format!("w{row}x{column}w");
            } else {
                line += &format!("v{run}r{row}c{column}");
            }
            line += part.after;
        }
        line
    }
}

fn part() -> impl Strategy<Value = Part> {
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
    (prop::bool::weighted(0.7), after).prop_map(|(is_steady, after)| Part { is_steady, after })
}

fn failing_test() -> impl Strategy<Value = FailingTest> {
    use prop::collection::vec;
    let lines = vec(vec(part(), 1..6), 2..7);
    let noise = vec(vec(any::<Index>(), 0..3), 1..5);
    (lines, noise, any::<bool>()).prop_map(|(lines, noise, shuffles)| FailingTest {
        lines,
        noise,
        shuffles,
    })
}

fn panics_with_last_line(lines: &str) -> Failure {
    let (printed, message) = lines.rsplit_once('\n').unwrap();
    prints_then_panics(printed, message)
}

fn with_a_steady_word_changed(lines: &str, which: Index) -> String {
    let steady_word = text::regex(r"w[0-9]x[0-9]w|\b[a-e][0-9]\b");
    let words: Vec<_> = steady_word.find_iter(lines).collect();
    let mut changed = lines.to_owned();
    changed.replace_range(which.get(&words).range(), "other");
    changed
}

fn written_and_read_again(mut matcher: Matcher) -> Matcher {
    for text in matcher.text.iter_mut().chain(&mut matcher.printed) {
        *text = TextPattern::parse(&text.to_string());
    }
    matcher
}

proptest! {
    #![proptest_config(crate::seeded(512))]

    #[test]
    fn a_pin_accepts_its_samples_and_refuses_one_with_a_steady_word_changed(
        test in failing_test(),
        changed in any::<Index>(),
    ) {
        let runs: Vec<_> = (0..test.noise.len())
            .map(|run| test.lines_of_run(run).join("\n"))
            .collect();
        let samples: Vec<_> = runs.iter().map(|lines| panics_with_last_line(lines)).collect();
        let matcher = written_and_read_again(pin_of(&samples).matcher);
        for sample in &samples {
            prop_assert_eq!(matcher.failing_key(sample), None, "{:?}", matcher);
        }
        let other = with_a_steady_word_changed(&runs[0], changed);
        let failing_key = matcher.failing_key(&panics_with_last_line(&other));
        prop_assert!(failing_key.is_some(), "{:?}\n{}", matcher, other);
    }
}
