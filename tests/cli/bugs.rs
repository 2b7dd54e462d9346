//! `[bugs]`, and `bless --as`.

use crate::editing::stream;
use crate::support::{Project, package};

/// A project with the file `run`, in which each test fails with its own name.
pub fn failing(names: &[&str]) -> Project {
    let failures = names
        .iter()
        .map(|name| (name.to_string(), name.to_string()));
    Project::empty().with("run", &stream(failures))
}

#[test]
fn an_entry_has_the_keys_of_its_bug_unless_it_sets_its_own() {
    let project = failing(&["a", "b"]);
    project.manifest(
        "settings.require = ['label', 'issue']\n[bugs.x]\nlabel = 'L'\nissue = 7\n\
         [tests]\na.bug = 'x'\nb = { bug = 'x', label = 'Own' }",
    );
    let ran = project.json("report run").exits(0);
    assert_eq!(ran.test("a")["label"], "L");
    assert_eq!(ran.test("a")["bug"], "x");
    assert_eq!(ran.test("b")["label"], "Own");
    assert_eq!(ran.test("b")["issue"], 7);
    project.xfail("list --bug L").exits(0).says("Own");
}

#[test]
fn an_unknown_id_is_an_error_with_the_nearest() {
    let project = Project::empty();
    project.manifest("[bugs.tables]\n[tests]\na.bug = 'tabels'");
    project
        .xfail("check")
        .exits(2)
        .says("xfail.toml:3")
        .says("did you mean `tables`?");
    project.manifest("[bugs.tables]\nissue = 12\n[tests]\na.bug = 'tables'");
    project
        .xfail("list --bug tabels")
        .exits(2)
        .says("did you mean `tables`?");
    project
        .xfail("list --bug 121")
        .exits(2)
        .says("did you mean `12`?");
}

#[test]
fn a_deadline_passes_once_for_all_entries() {
    let project = Project::empty();
    project.manifest("[tests]\na.bug = 'x'\nb.bug = 'x'\n[bugs.x]\nexpires = 2020-01-31");
    project
        .xfail("check")
        .exits(100)
        .says("xfail.toml:4")
        .says("1 problem");
}

#[test]
fn a_bug_without_entries_is_stale_and_goes_with_its_last_one() {
    let project = failing(&["a"]);
    project.manifest("[bugs.x]\nlabel = 'L'\n\n[tests]\na = true\n");
    project
        .json("report run")
        .exits(100)
        .has_problems(&["stale"]);
    project.xfail("prune --from run").exits(0);
    assert_eq!(project.read("xfail.toml"), "[tests]\na = true\n");

    let project = Project::lib("#[test] fn a() {}");
    project.manifest("settings.stale = 'warn'\n[bugs]\nspare = {}\nx = {}\n[tests]\na.bug = 'x'\n");
    project.xfail("prune --lib").exits(0);
    assert_eq!(
        project.read("xfail.toml"),
        "settings.stale = 'warn'\n[bugs]\nspare = {}\n[tests]\n"
    );
}

#[test]
fn a_member_names_the_roots_bugs_and_its_own() {
    let project = Project::empty()
        .with("Cargo.toml", "[workspace]\nmembers = ['m']\nresolver = '2'")
        .with("m/Cargo.toml", &package("m", ""))
        .with(
            "m/src/lib.rs",
            "#[test] fn a() { panic!() } #[test] fn b() { panic!() }",
        )
        .with(
            "m/xfail.toml",
            "bugs.own.label = 'Own'\n[tests]\na.bug = 'shared'\nb.bug = 'own'\n",
        );
    let root = "[bugs.shared]\nlabel = 'Shared'\n";
    project
        .manifest(root)
        .xfail("--lib")
        .exits(0)
        .says("XFAIL a  Shared")
        .says("XFAIL b  Own");
    project
        .xfail("prune --lib --xfail-file xfail.toml")
        .exits(0);
    assert_eq!(project.read("xfail.toml"), root);
}

#[test]
fn as_takes_new_failures_and_entries_without_a_name() {
    let project = failing(&["named", "new", "plain", "shared"]);
    project.manifest(
        "[tests]\nnamed = 'Other'\nplain = true # why\n\n[[xfail]]\n\
         test = ['elsewhere', 'shared']\n",
    );
    project
        .xfail("bless --from run --as x --label L --issue 7 --expires 2099-01-31")
        .exits(0);
    assert_eq!(
        project.read("xfail.toml"),
        "[bugs.x]\nlabel = \"L\"\nissue = 7\nexpires = 2099-01-31\n\n[tests]\nnamed = 'Other'\n\
         \"new\" = { bug = \"x\", match.text = \"new\" }\nplain = { bug = \"x\" } # why\n\
         \"shared\" = { bug = \"x\" }\n\n[[xfail]]\ntest = ['elsewhere']\n"
    );
    project
        .xfail("bless --from run --as x --label L")
        .exits(0)
        .says("up to date");
    project
        .xfail("bless --from run --as y")
        .exits(0)
        .says("nothing went under `y`");
}

#[test]
fn as_moves_the_shared_keys_of_a_bug_into_its_table() {
    let project = failing(&["a", "b", "other"]);
    project.manifest(
        "[tests]\na = { label = 'L', issue = 7, owner = 'me' }\n\n[[xfail]]\ntest = 'b'\n\
         label = 'L' # why\nissue = 7\n\n[[xfail]]\ntest = 'c'\nlabel = 'L'\nissue = 7\n\
         when.platform = 'x-y-z'\n",
    );
    let before = project.xfail("list --format markdown").exits(0).stdout;
    project.xfail("bless --from run --bug 7 --as x").exits(0);
    let moved = project.read("xfail.toml");
    assert!(
        moved.starts_with("[bugs.x]\nlabel = \"L\"\nissue = 7\n"),
        "{moved}"
    );
    assert_eq!(moved.matches("issue").count(), 1, "{moved}");
    assert_eq!(moved.matches("\"x\"").count(), 3, "{moved}");
    assert!(
        moved.contains("# why") && moved.contains("'me'") && !moved.contains("other"),
        "{moved}"
    );
    let after = project.xfail("list --format markdown").exits(0).stdout;
    assert_eq!(after.lines().count(), before.lines().count());

    project
        .xfail("bless --from run --bug x --as y --label New")
        .exits(0);
    let renamed = project.read("xfail.toml");
    assert!(
        renamed.contains("[bugs.y]\nlabel = \"New\"\nissue = 7\n") && !renamed.contains("bugs.x"),
        "{renamed}"
    );
}

#[test]
fn as_updates_a_bug_in_every_form() {
    let project = failing(&["a", "b"]);
    for bugs in [
        "[bugs.x]\nlabel = 'Old' # why\nowner = 'me'",
        "[bugs]\nx = { label = 'Old', owner = 'me' } # why",
        "[bugs]\nx.label = 'Old' # why\nx.owner = 'me'",
        "bugs.x.label = 'Old' # why\nbugs.x.owner = 'me'",
        "bugs = { x = { label = 'Old', owner = 'me' } } # why",
    ] {
        project.manifest(&format!("{bugs}\n[tests]\na.bug = 'x'\n"));
        project
            .xfail("bless --from run --bug x --as x --label New --issue 7")
            .exits(0);
        project.xfail("bless --from run --as second").exits(0);
        let listed = project.xfail("list --format markdown").exits(0);
        listed.says("| New | x | #7 | me | 1 |").says("| second |");
        assert!(project.read("xfail.toml").contains("# why"), "{bugs}");
    }
}

/// A manifest with one bug and one test, which are both named `id`.
fn side(id: &str) -> String {
    format!("[bugs.{id}]\nlabel = 'Bug {id}'\n\n[tests]\n{id} = {{ bug = '{id}' }}\n")
}

fn conflict(ours: &str, theirs: &str) -> String {
    format!("<<<<<<< HEAD\n{ours}=======\n{theirs}>>>>>>> topic\n")
}

#[test]
fn a_merge_takes_the_bugs_of_both_sides() {
    let project = failing(&["a", "b"]);
    project
        .manifest(&conflict(&side("a"), &side("b")))
        .xfail("prune --from run")
        .exits(0);
    project
        .xfail("report run")
        .exits(0)
        .says("XFAIL a  Bug a")
        .says("XFAIL b  Bug b");
    project.manifest(&conflict(&side("a"), &side("a").replace("Bug a", "Other")));
    project
        .xfail("prune --from run")
        .exits(2)
        .says("xfail.toml:9")
        .says("`bugs.a.label`");
}
