//! An edit is all or nothing, and loses nothing that a person wrote.

use std::process::Stdio;

use serde_json::json;

use crate::support::{Project, Ran};

/// libtest's JSON for tests that fail with these messages, each at a place of its own.
pub fn stream(failures: impl IntoIterator<Item = (String, String)>) -> String {
    let mut events = Vec::new();
    for (line, (name, message)) in (1..).zip(failures) {
        let stdout = format!(
            "thread '{name}' panicked at src/lib.rs:{line}:1:\n{message}\nstack backtrace:\n"
        );
        events.push(json!({ "type": "test", "event": "started", "name": name }));
        events.push(json!({ "type": "test", "event": "failed", "name": name, "stdout": stdout }));
    }
    let count = events.len() / 2;
    events.insert(
        0,
        json!({ "type": "suite", "event": "started", "test_count": count }),
    );
    events.push(json!({ "type": "suite", "event": "failed", "passed": 0, "failed": count }));
    events.iter().map(|event| format!("{event}\n")).collect()
}

/// Tests whose pins are long enough for side files.
fn long_failures(names: &[&str], word: &str) -> String {
    stream(
        names
            .iter()
            .map(|name| (name.to_string(), format!("{name} is {word}\n").repeat(200))),
    )
}

fn names_in(project: &Project, folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(project.root.join(folder)).unwrap();
    let mut names: Vec<_> = entries
        .map(|it| it.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn several_edits_at_once_take_turns() {
    let project = Project::empty().with("xfail.toml", "[tests]\n");
    let names = ["a", "b", "c", "d"];
    for name in names {
        project.write(
            name,
            stream((0..50).map(|n| (format!("{name}{n}"), format!("{name} {n}")))),
        );
    }
    let edits = names.map(|name| {
        let mut command = project.xfail_command(&format!("bless --from {name}"));
        command
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    });
    for edit in edits {
        Ran::from(edit.wait_with_output().unwrap()).exits(0);
    }
    assert_eq!(project.read("xfail.toml").matches("match").count(), 200);
    assert_eq!(names_in(&project, "."), ["a", "b", "c", "d", "xfail.toml"]);
}

/// Blesses under a limit on a file's size. Past it, a signal kills the process, or the write
/// fails if `trap` ignores that signal.
#[cfg(unix)]
fn bless_with_little_room(project: &Project, trap: &str) -> Ran {
    use crate::support::{BINARY, Run};
    let script = format!("{trap} ulimit -c 0; ulimit -f 50; exec \"$0\" bless --from new");
    project.command("sh").args(["-c", &script, BINARY]).ran()
}

#[cfg(unix)]
#[test]
fn a_full_disk_changes_nothing_and_a_kill_is_put_right() {
    let huge = ("c".to_owned(), "c is huge\n".repeat(10_000));
    let project = Project::empty().with("old", &long_failures(&["a", "b"], "wrong"));
    project.write(
        "new",
        long_failures(&["a", "b"], "broken") + &stream([huge]),
    );
    project.manifest("").xfail("bless --from old").exits(0);
    let manifest = project.read("xfail.toml");
    bless_with_little_room(&project, "trap '' XFSZ;")
        .exits(101)
        .says("c.txt")
        .says("no file was changed");
    assert_eq!(names_in(&project, "xfail/suite-1"), ["a.txt", "b.txt"]);
    assert_eq!(project.read("xfail.toml"), manifest);
    project.xfail("report old").exits(0);

    assert_eq!(bless_with_little_room(&project, "").code(), None);
    project
        .xfail("bless --from old")
        .exits(0)
        .says("up to date");
    assert_eq!(
        names_in(&project, "."),
        ["new", "old", "xfail", "xfail.toml"]
    );
    assert_eq!(names_in(&project, "xfail/suite-1"), ["a.txt", "b.txt"]);
}

#[test]
fn no_two_side_files_differ_only_in_case() {
    let project = Project::empty().with("xfail.toml", "");
    for word in ["wrong", "broken", "worse"] {
        project.write("run", long_failures(&["key_A", "key_a"], word));
        project.xfail("bless --from run").exits(0);
        assert_eq!(
            names_in(&project, "xfail/suite-1"),
            ["key_A.txt", "key_a-2.txt"]
        );
    }
    project.write("run", long_failures(&["KEY_A"], "wrong"));
    project
        .xfail("bless --from run")
        .exits(0)
        .says("KEY_A-3.txt");
}

#[test]
fn a_side_file_that_another_manifest_uses_stays_as_it_is() {
    let project = Project::empty().with("xfail.toml", "");
    project.write("old", long_failures(&["t"], "wrong"));
    project.write("new", long_failures(&["t"], "broken"));
    project.xfail("bless --from old").exits(0);
    project.write(
        "other.toml",
        "[tests]\nt.match.text.from = './xfail\\suite-1/t.txt'",
    );
    project.xfail("bless --from new").exits(0).says("t-2.txt");
    project.xfail("report new").exits(0);
    project.xfail("report old --xfail-file other.toml").exits(0);
}
