//! How wasm-bindgen-test-runner reports a failure: in indented blocks, one for each of JavaScript's
//! consoles and one for the exception. They are put into libtest's words, so that a pin made on
//! another target holds here too.

use crate::outcome::{End, Failure, extract};

const EXCEPTION: &str = "JS exception that was thrown:";
const INDENT: &str = "    ";

pub fn failure(name: &str, report: &str) -> Failure {
    let report = Report::read(name, report);
    if let Some(complaint) = &report.complaint {
        return extract::from_libtest(name, &report.output, Some(complaint));
    }
    let exception = report.exception.join("\n");
    if report.has_panic {
        // The exception is only the trap with which the panic ended.
        extract::from_libtest(name, &report.output, None)
    } else if exception.starts_with("RuntimeError: ") {
        extract::crash(&End::Reported(exception), "", &report.output)
    } else {
        let error = exception.strip_prefix("Error: ").unwrap_or(&exception);
        extract::from_libtest(name, &format!("{}Error: {error}\n", report.output), None)
    }
}

/// After a failed test, the runner ends with an error of its own, which is no test's output.
pub fn drop_runners_last_words(stderr: &mut String) {
    let start = stderr
        .rfind("\nError: ")
        .or(stderr.starts_with("Error: ").then_some(0));
    stderr.truncate(start.unwrap_or(stderr.len()));
}

#[derive(Default)]
struct Report<'a> {
    /// As libtest would have captured it.
    output: String,
    has_panic: bool,
    /// Without its stack.
    exception: Vec<&'a str>,
    /// That of a `should_panic` test.
    complaint: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Block {
    Console,
    PanicMessage,
    PanicStack,
    Exception,
}

impl<'a> Report<'a> {
    fn read(name: &str, text: &'a str) -> Report<'a> {
        let mut report = Report::default();
        let mut block = Block::Console;
        for line in text.lines() {
            let line = line.strip_prefix(INDENT).unwrap_or(line);
            let next = match line.strip_prefix(INDENT) {
                Some(content) => report.add_content(name, content, block),
                None => report.add_heading(name, line, block),
            };
            report.end_message(block, next);
            block = next;
        }
        report.end_message(block, Block::Console);
        report
    }

    fn add_heading(&mut self, name: &str, line: &str, block: Block) -> Block {
        if let Some(complaint) = line.strip_prefix("note: ") {
            self.complaint = Some(complaint.replacen(name, "test", 1));
        }
        match line {
            "" => block,
            EXCEPTION => Block::Exception,
            _ => Block::Console,
        }
    }

    fn add_content(&mut self, name: &str, line: &'a str, block: Block) -> Block {
        match block {
            Block::Exception if line.starts_with("    at ") => {}
            Block::Exception => self.exception.push(line),
            _ if line.starts_with("panicked at ") => {
                self.has_panic = true;
                self.output += &format!("thread '{name}' {line}\n");
                return Block::PanicMessage;
            }
            Block::PanicMessage if line == "Stack:" => return Block::PanicStack,
            Block::PanicStack => {}
            Block::Console | Block::PanicMessage => self.output.extend([line, "\n"]),
        }
        block
    }

    /// The report shows where a message ends, and libtest's output does that by a backtrace.
    fn end_message(&mut self, block: Block, next: Block) {
        if block == Block::PanicMessage && next != Block::PanicMessage {
            self.output.push_str("stack backtrace:\n");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::outcome::FailureKind;

    const TRAP: &str = "    JS exception that was thrown:\n        RuntimeError: unreachable\n            at f (wasm://a)\n";

    #[test]
    fn a_panic_is_read_without_its_stack_and_its_trap() {
        let logged = "    log output:\n        total 7\n    \n";
        let panicked = "    error output:\n        panicked at src/lib.rs:3:67:\n        boom\n        more\n        \n\
            \x20       Stack:\n        \n        Error\n            at /tmp/.tmp1/test.js:344:25\n        \n    \n";
        let failure = failure("t", &[logged, panicked, TRAP].concat());
        assert_eq!((failure.kind, failure.line), (FailureKind::Panic, Some(3)));
        assert_eq!(
            (&*failure.message, failure.end_is_unknown),
            ("boom\nmore", false)
        );
        assert_eq!(
            (&*failure.evidence.text, &*failure.evidence.printed),
            ("boom\nmore", "total 7")
        );
    }

    #[test]
    fn the_other_failures_have_their_kinds() {
        let returned = "    JS exception that was thrown:\n        Error: \"no rows\"\n            at f (a.js:1:2)\n";
        for (report, kind, message) in [
            (TRAP, FailureKind::Crash, "RuntimeError: unreachable"),
            (returned, FailureKind::Error, "\"no rows\""),
            (
                "    note: a::t did not panic as expected\n",
                FailureKind::ShouldPanic,
                "test did not panic as expected",
            ),
        ] {
            let failure = failure("a::t", report);
            assert_eq!((failure.kind, &*failure.message), (kind, message));
        }
    }
}
