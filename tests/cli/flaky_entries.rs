//! What `bless` and `prune` make of a test that passes only now and then.

use crate::schedules::Step::*;
use crate::schedules::{LIBRARY, project, schedule};
use crate::support::{Project, under_both_protocols};

under_both_protocols![bless_marks_what_passes_on_a_repeat_or_alone];

#[test]
fn a_lucky_pass_is_no_fix() {
    let project = project();
    let manifest =
        "[[xfail]]\ntest = ['a', 'b']\nmatch = 'bug x'\n\n[tests]\nc = 'Bug'\n'd*' = true\n";
    for flags in ["--retries 2", "--repeat 3"] {
        project.manifest(manifest);
        schedule(
            &project,
            &[
                ("a", &[Pass, BugX]),
                ("c", &[Pass, Pass, BugX]),
                ("d", &[Pass, BugX]),
            ],
        )
        .xfail(&format!("prune {flags}"))
        .exits(0);
        assert_eq!(project.read("xfail.toml"), manifest.replace(", 'b'", ""));
    }
    project.manifest(manifest);
    schedule(
        &project,
        &[
            ("a", &[Pass, BugX]),
            ("b", &[BugX]),
            ("c", &[Pass, BugX]),
            ("d", &[Pass, BugX]),
        ],
    )
    .xfail("bless --retries 1")
    .exits(0)
    .says("`a` passed on a repeat");
    assert_eq!(
        project.read("xfail.toml").matches("flaky = true").count(),
        3
    );
    schedule(&project, &[("b", &[BugX])])
        .json("")
        .exits(0)
        .gives(&["a flaky", "b xfail panic", "c flaky", "d flaky"]);
    schedule(&project, &[("a", &[BugX])])
        .json("")
        .exits(100)
        .gives(&["a xfail panic", "b xpass", "c flaky", "d flaky"]);
}

#[test]
fn twenty_passes_outdate_a_flaky_entry() {
    let project = project();
    let manifest = "[tests]\na.flaky = true\nb.flaky = true\n";
    project.manifest(manifest);
    schedule(&project, &[])
        .xfail("prune --repeat 19")
        .exits(0)
        .says("up to date");
    let mut fails_last = vec![Pass; 19];
    fails_last.push(BugX);
    schedule(&project, &[("b", &fails_last)])
        .xfail("prune --repeat 20")
        .exits(0);
    assert_eq!(project.read("xfail.toml"), "[tests]\nb.flaky = true\n");
}

fn bless_marks_what_passes_on_a_repeat_or_alone(protocol: &'static str) {
    let poisoning = "static LOCK: std::sync::Mutex<()> = std::sync::Mutex::new(());
        #[test] fn e_poisons() { let _held = LOCK.lock(); panic!(\"bug\") }
        #[test] fn f_suffers() { drop(LOCK.lock().unwrap()) }";
    let project = Project::lib(&format!("{LIBRARY}{poisoning}")).under(protocol);
    let blessed = schedule(
        &project,
        &[
            ("a", &[BugX, Pass, BugX]),
            ("b", &[BugX, BugX, Pass]),
            ("c", &[BugX]),
        ],
    )
    .xfail("bless -- --test-threads 1")
    .exits(0);
    blessed
        .says("`a` passed on a repeat (failed 2 of 3)")
        .says("`b` passed on a repeat")
        .says("`f_suffers` fails beside the other tests and passes alone")
        .never_says("`c`")
        .never_says("`e_poisons`");
    schedule(&project, &[("b", &[BugX]), ("c", &[BugX])])
        .xfail("-- --test-threads 1")
        .exits(0);
    project
        .json("f_suffers")
        .exits(0)
        .gives(&["f_suffers flaky"]);
    schedule(&project, &[("a", &[BugY]), ("b", &[BugX])])
        .json("-- --test-threads 1 --exact a c")
        .exits(100)
        .gives(&["a mismatch panic", "c xpass"]);
}
