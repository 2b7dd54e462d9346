//! The guide's commands give the output that it shows, and the README's picture is of a real run.
//!
//! `SNAPSHOTS=overwrite` writes what the commands gave into both.

use std::io::Read;
use std::path::Path;
use std::process::Command;

use snapbox::{Assert, Data};

use crate::docs::{blocks, page};
use crate::support::{BINARY, Project, package};

/// Both streams in their order, as a terminal shows them, but without cargo's own lines.
fn transcript(mut command: Command) -> (String, Option<i32>) {
    let (mut reader, writer) = std::io::pipe().unwrap();
    command
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .env("RUST_TEST_THREADS", "1");
    let mut child = command.spawn().unwrap();
    drop(command);
    let mut printed = String::new();
    reader.read_to_string(&mut printed).unwrap();
    // Cargo says that it waits whenever another test holds the lock on its package cache.
    let of_cargo = ["Compiling", "Finished", "waiting for file lock"];
    let lines = printed
        .lines()
        .filter(|line| !of_cargo.iter().any(|words| line.contains(words)));
    let printed: String = lines.map(|line| format!("{}\n", line.trim_end())).collect();
    let thread_id = regex::Regex::new(r"' \(\d+\) panicked").unwrap();
    let printed = thread_id
        .replace_all(&printed, "' (4711) panicked")
        .replace("src\\", "src/");
    (printed, child.wait().unwrap().code())
}

fn assert_is_file(actual: String, path: &str) {
    let file = Data::read_from(&Path::new(env!("CARGO_MANIFEST_DIR")).join(path), None).raw();
    let file = file.coerce_to(snapbox::data::DataFormat::Text);
    Assert::new().action_env("SNAPSHOTS").eq(actual, file);
}

fn ledger() -> Project {
    Project::empty().with("Cargo.toml", &package("ledger", "[lib]\ndoctest = false"))
}

/// A `diff` block has one change to `src/lib.rs`, with enough context to find it.
fn apply(project: &Project, diff: &str) {
    let source = project.read("src/lib.rs");
    let old = without(diff, '+');
    assert_eq!(source.matches(&old).count(), 1, "{diff}");
    project.write("src/lib.rs", source.replace(&old, &without(diff, '-')));
}

/// One side of a diff, which lacks the lines with this mark.
fn without(diff: &str, mark: char) -> String {
    let lines = diff.lines().filter(|line| !line.starts_with(mark));
    lines
        .map(|line| format!("{}\n", line.get(1..).unwrap_or_default()))
        .collect()
}

/// Runs the commands of a `console` block, and gives the block as it should be.
fn run(project: &Project, block: &str) -> String {
    let (mut actual, mut code) = (String::new(), None);
    for line in block.lines().filter_map(|line| line.strip_prefix("$ ")) {
        let words = shlex::split(line).unwrap();
        let words: Vec<_> = words.iter().map(String::as_str).collect();
        let printed = match words[..] {
            ["echo", "$?"] => format!("{}\n", code.unwrap()),
            ["cat", file] => project.read(file),
            ["cargo", ref args @ ..] | ["git", ref args @ ..] => {
                let mut command = project.command(if words[0] == "git" { "git" } else { BINARY });
                for role in ["AUTHOR", "COMMITTER"] {
                    command.env(format!("GIT_{role}_NAME"), "test");
                    command.env(format!("GIT_{role}_EMAIL"), "test@example.org");
                }
                command
                    .env("GIT_CONFIG_GLOBAL", project.root.join("none"))
                    .args(args);
                let printed;
                (printed, code) = transcript(command);
                printed
            }
            _ => panic!("the guide has an unknown command: {line}"),
        };
        actual += &format!("$ {line}\n{printed}");
    }
    actual
}

/// The guide with the real output, as far as the first command that starts with `stop`.
fn follow_guide(stop: &str) -> String {
    let (project, guide) = (ledger(), page("docs/guide.md"));
    let mut parts: Vec<_> = guide.split("```").map(str::to_owned).collect();
    for part in parts
        .iter_mut()
        .skip(1)
        .step_by(2)
        .take_while(|part| !part.contains(stop))
    {
        match part.split_once('\n').unwrap() {
            ("rust", source) => project.write("src/lib.rs", source),
            ("diff", diff) => apply(&project, diff),
            ("console", block) => *part = format!("console\n{}", run(&project, block)),
            _ => {}
        }
    }
    assert!(project.has("xfail.toml"));
    parts.join("```")
}

#[test]
fn the_guide_shows_real_output_up_to_its_first_use_of_git() {
    assert_is_file(follow_guide("$ git "), "docs/guide.md");
}

#[test]
fn the_whole_guide_shows_real_output() {
    if crate::git::git_is_missing() {
        return;
    }
    assert_is_file(follow_guide("$ nothing"), "docs/guide.md");
}

#[test]
fn the_readmes_picture_is_a_run_under_its_manifest() {
    let source = "#[test] fn partial_refund() { assert_eq!(500, 400) }
#[test] fn payments() {}
#[test] fn refund() { assert_eq!(700, 300) }
#[test] fn separators() {}";
    let project = ledger().with("src/lib.rs", source);
    project.manifest(blocks(&page("README.md"), "toml")[0]);
    let (printed, code) = transcript(project.xfail_command("--color always"));
    assert_eq!(code, Some(100));
    assert!(
        ["XFAIL", "XPASS", "MISMATCH"]
            .iter()
            .all(|verdict| printed.contains(verdict))
    );
    let picture = anstyle_svg::Term::new()
        .palette(anstyle_svg::WIN10_CONSOLE)
        .render_svg(&format!("$ cargo xfail\n{printed}"));
    assert_is_file(picture, "docs/run.svg");
}
