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
pub fn drop_closing_remarks(stderr: &mut String) {
    if let Some(start) = stderr.rfind("\nError: ") {
        stderr.truncate(start);
    } else if stderr.starts_with("Error: ") {
        stderr.clear();
    }
}

#[derive(Default)]
struct Report<'a> {
    /// The test's output, as libtest would have captured it.
    output: String,
    has_panic: bool,
    /// The lines of the exception, without its stack.
    exception: Vec<&'a str>,
    /// The runner's note on a `should_panic` test.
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

    const TRAP: &str = concat!(
        "    JS exception that was thrown:\n",
        "        RuntimeError: unreachable\n",
        "            at f (wasm://a)\n",
    );

    #[test]
    fn a_panic_is_read_without_its_stack_and_its_trap() {
        let logged = "    log output:\n        total 7\n    \n";
        let panicked = concat!(
            "    error output:\n",
            "        panicked at src/lib.rs:3:67:\n",
            "        boom\n",
            "        more\n",
            "        \n",
            "        Stack:\n",
            "        \n",
            "        Error\n",
            "            at /tmp/.tmp1/test.js:344:25\n",
            "        \n",
            "    \n",
        );
        let failure = failure("t", &[logged, panicked, TRAP].concat());
        assert_eq!(failure.kind, FailureKind::Panic);
        assert_eq!(failure.line, Some(3));
        assert_eq!(failure.message, "boom\nmore");
        assert!(!failure.end_is_unknown);
        assert_eq!(failure.evidence.text, "boom\nmore");
        assert_eq!(failure.evidence.printed, "total 7");
    }

    #[test]
    fn a_trap_without_a_panic_is_a_crash() {
        let failure = failure("a::t", TRAP);
        assert_eq!(failure.kind, FailureKind::Crash);
        assert_eq!(failure.message, "RuntimeError: unreachable");
    }

    #[test]
    fn any_other_exception_is_a_returned_error() {
        let report = concat!(
            "    JS exception that was thrown:\n",
            "        Error: \"no rows\"\n",
            "            at f (a.js:1:2)\n",
        );
        let failure = failure("a::t", report);
        assert_eq!(failure.kind, FailureKind::Error);
        assert_eq!(failure.message, "\"no rows\"");
    }

    #[test]
    fn a_missing_panic_is_put_in_the_words_of_libtest() {
        let failure = failure("a::t", "    note: a::t did not panic as expected\n");
        assert_eq!(failure.kind, FailureKind::ShouldPanic);
        assert_eq!(failure.message, "test did not panic as expected");
    }
}
