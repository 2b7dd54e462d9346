//! `bless -i`, and all else that needs a terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Child;

use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, LocalModes, Winsize};

use crate::editing::stream;
use crate::support::Project;

// The keys that answer a question.
const ACCEPT: &str = "a";
const SKIP: &str = "s";
const NAME_THE_BUG: &str = "n";
const TEST_BY_TEST: &str = "t";
const PART: &str = "p";
const QUIT: &str = "q";
const HELP: &str = "?";
const CTRL_C: &str = "\x03";

/// The binary on a pseudo-terminal of 80 columns.
struct Screen {
    terminal: File,
    child: Child,
    shown: Vec<u8>,
}

impl Screen {
    fn start(project: &Project, args: &str) -> Screen {
        let terminal = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        rustix::io::fcntl_setfd(&terminal, rustix::io::FdFlags::CLOEXEC).unwrap();
        pty::grantpt(&terminal)
            .and_then(|()| pty::unlockpt(&terminal))
            .unwrap();
        let path = pty::ptsname(&terminal, Vec::new())
            .unwrap()
            .into_string()
            .unwrap();
        let childs_end = File::options().read(true).write(true).open(path).unwrap();
        let mut command = project.xfail_command(&format!("{args} --color never"));
        command
            .stdin(childs_end.try_clone().unwrap())
            .stdout(childs_end.try_clone().unwrap())
            .stderr(childs_end);
        let size = Winsize {
            ws_row: 24,
            ws_col: 80,
            ws_xpixel: 0,
            ws_ypixel: 0,
        };
        termios::tcsetwinsize(&terminal, size).unwrap();
        Screen {
            terminal: terminal.into(),
            child: command.spawn().unwrap(),
            shown: Vec::new(),
        }
    }

    /// Types once the prompt has appeared and the terminal passes on single keys.
    fn answer(mut self, prompt: &str, keys: &str) -> Screen {
        let seen = self.shown.len();
        while !self.shown[seen..].ends_with(prompt.as_bytes()) {
            assert!(
                self.read(),
                "no `{prompt}` in:\n{}",
                String::from_utf8_lossy(&self.shown)
            );
        }
        while termios::tcgetattr(&self.terminal)
            .unwrap()
            .local_modes
            .contains(LocalModes::ICANON)
        {
            std::thread::yield_now();
        }
        self.terminal.write_all(keys.as_bytes()).unwrap();
        self
    }

    fn press(self, key: &str) -> Screen {
        self.answer("\n> ", key)
    }

    fn read(&mut self) -> bool {
        let mut buffer = [0; 4096];
        let count = self.terminal.read(&mut buffer).unwrap_or(0);
        self.shown.extend(&buffer[..count]);
        count > 0
    }

    #[track_caller]
    fn exits(mut self, code: i32) -> String {
        while self.read() {}
        let shown = String::from_utf8_lossy(&self.shown).replace("\r\n", "\n");
        assert_eq!(self.child.wait().unwrap().code(), Some(code), "{shown}");
        shown
    }
}

/// Its groups are `lone`, `pair_*` and `rows_*`, and `gone` is stale.
fn project() -> Project {
    let names = ["lone", "pair_1", "pair_2", "rows_1", "rows_2", "rows_3"];
    let failures = names.map(|name| (name.to_owned(), format!("{name} {}", "is wrong ".repeat(3))));
    Project::empty()
        .with("run", &stream(failures))
        .with("xfail.toml", "[tests]\ngone = true\n")
}

fn review(project: &Project) -> Screen {
    Screen::start(project, "bless -i --complete --from run")
}

/// The xfails of a run that other tests still make red.
fn listed(project: &Project) -> Vec<String> {
    let tests = project.json("report run").exits(100).tests().into_iter();
    let xfails = tests.filter(|test| test["verdict"] == "xfail");
    xfails
        .map(|test| test["name"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn each_answer_does_what_it_says() {
    let project = project();
    let named = review(&project)
        .press(&[HELP, SKIP].concat())
        .press(NAME_THE_BUG)
        .answer("id of the bug: ", "\r");
    let named = named.answer("id of the bug: ", "pairx\x7fs\r");
    let named = named
        .answer("label (optional): ", "Päirs\r")
        .answer("issue (optional): ", "7\r");
    let shown = named
        .press(TEST_BY_TEST)
        .press(ACCEPT)
        .press(SKIP)
        .press(ACCEPT)
        .press(ACCEPT)
        .exits(0);
    assert_eq!(listed(&project), ["pair_1", "pair_2", "rows_1", "rows_3"]);
    let manifest = project.read("xfail.toml");
    assert!(
        manifest.starts_with("[bugs.pairs]\nlabel = \"Päirs\"\nissue = 7\n"),
        "{manifest}"
    );
    assert!(
        manifest.matches("bug = ").count() == 2 && !manifest.contains("gone"),
        "{manifest}"
    );
    let first_question = shown.find("── 1 of 4").unwrap();
    let diff = shown.find("--- xfail.toml").unwrap();
    let questions = &shown[first_question..diff];
    assert!(
        questions.lines().all(|line| line.chars().count() <= 80),
        "{questions}"
    );
    assert!(
        shown.contains("the run stays red with 2 results"),
        "{shown}"
    );
}

#[test]
fn to_quit_keeps_the_answers_so_far() {
    let project = project();
    review(&project).press(ACCEPT).press(QUIT).exits(0);
    assert_eq!(listed(&project), ["lone"]);
    assert!(project.read("xfail.toml").contains("gone"));
}

#[test]
fn ctrl_c_writes_nothing() {
    let project = project();
    assert!(
        review(&project)
            .press(ACCEPT)
            .press(CTRL_C)
            .exits(130)
            .contains("nothing was written")
    );
    review(&project)
        .press(NAME_THE_BUG)
        .answer("id of the bug: ", CTRL_C)
        .exits(130);
    assert_eq!(project.read("xfail.toml"), "[tests]\ngone = true\n");
}

#[test]
fn a_group_can_be_parted_by_its_differences() {
    let failures = (0..7).map(|n| {
        let values = format!("  left: {}\n right: b", ["a", "c"][n % 2]);
        (
            format!("t{n}"),
            format!("assertion `left == right` failed\n{values}"),
        )
    });
    let project = Project::empty()
        .with("run", &stream(failures))
        .with("xfail.toml", "");
    review(&project)
        .press(PART)
        .press(SKIP)
        .press(ACCEPT)
        .exits(0);
    assert_eq!(listed(&project), ["t1", "t3", "t5"]);
}

#[test]
fn without_a_terminal_nothing_runs() {
    Project::lib("not rust")
        .xfail("bless -i")
        .exits(2)
        .says("needs a terminal");
}

fn failing_tests(count: usize) -> String {
    (0..count)
        .map(|n| format!("#[test] fn t{n}() {{ panic!() }}"))
        .collect()
}

#[test]
fn a_terminal_counts_the_xfails_of_a_suite_that_has_many() {
    let project = Project::lib(&failing_tests(21)).with("tests/few.rs", &failing_tests(20));
    project.manifest("[tests]\n't*' = true");
    let shown = Screen::start(&project, "--tests").exits(0);
    assert!(
        shown.contains("XFAIL 21 tests of p  `-v` names them"),
        "{shown}"
    );
    assert_eq!(shown.matches("XFAIL t").count(), 20);
    assert_eq!(
        Screen::start(&project, "--tests -v")
            .exits(0)
            .matches("XFAIL t")
            .count(),
        41
    );
    assert_eq!(
        project
            .xfail("--tests")
            .exits(0)
            .stdout
            .matches("XFAIL t")
            .count(),
        41
    );
}
