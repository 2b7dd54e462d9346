//! A doubt is removed by running a test again, or else it is red and says what it is.

use crate::support::{Project, under_both_protocols};

under_both_protocols!(
    pinned_words_that_may_be_a_destructors_do_not_excuse_a_message_that_varies,
    a_saved_report_keeps_a_doubt,
);

/// Only the first panic of a process gets a note after its message, and `a` takes it.
const NOISY: &str = r#"
struct Connection;
impl Drop for Connection {
    fn drop(&mut self) { eprintln!("closing: connection refused") }
}
#[test] fn a() { panic!("another known bug") }
"#;

const PINNED: &str = "[tests]\na = true\nt.match.contains = 'connection refused'";

fn noisy(test_body: &str) -> Project {
    let project = Project::lib(&format!("{NOISY} #[test] fn t() {{ {test_body} }}"));
    project.manifest(PINNED);
    project
}

fn pinned_words_that_may_be_a_destructors_do_not_excuse_a_message_that_varies(
    protocol: &'static str,
) {
    noisy(r#"let _open = Connection; panic!("corrupted in {}", std::process::id())"#)
        .under(protocol)
        .json("--lib -- --test-threads 1")
        .exits(100)
        .gives(&["a xfail panic", "t mismatch panic"]);
}

fn a_saved_report_keeps_a_doubt(protocol: &'static str) {
    let project = noisy(r#"let _open = Connection; panic!("corrupted")"#).under(protocol);
    project.manifest("[tests]\na = true\nt = true");
    project.xfail("--lib --output json=run.json -- --test-threads 1").exits(0);
    let judged = project.manifest(PINNED).cargo("xfail report run.json").exits(100);
    judged.says("MISMATCH t").says("nothing shows where the message ends");
}
