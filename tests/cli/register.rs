//! The manifest as a register of bugs: conditions, deadlines, `list` and `check`.

use crate::support::{Project, Ran, package};

const BUGS: &str = concat!(
    r#"[settings]
issue-url = "https://example.org/issues/{}"
[tests]
"a" = { label = "Café | <b>closed</b>", issue = 12, owner = "Payments", "#,
    r#"since = "1.2.0", fix-by = "2.0.0" }
"b*" = { label = "Tables", when.platform = 'cfg(windows)', count = 3 }
"b1" = false
[[xfail]]
test = ["c", "d"]
expires = 2999-01-31
"#
);

/// Runs the failing test `t` under an entry with the condition, and judges the saved report too.
#[track_caller]
fn run_when(project: &Project, condition: &str, vars: &str, args: &str) -> Ran {
    project.manifest(&format!("[tests]\nt = {{ when.{condition} }}"));
    let live = project.xfail_with(vars, &format!("--output json=saved.json {args}"));
    assert_eq!(
        project.xfail("report saved.json").code(),
        live.code(),
        "{condition}"
    );
    assert!(!project.read("saved.json").contains("secret"));
    live
}

#[test]
fn conditions_come_from_the_real_build() {
    let project = Project::lib("#[test] fn t() { panic!() }").with(
        "Cargo.toml",
        &package("p", "[features]\ndefault = ['std']\nstd = []\nsimd = []"),
    );
    run_when(&project, "features = ['std', '!simd']", "", "").exits(0);
    run_when(&project, "features = '!simd'", "", "-F simd").exits(100);
    run_when(&project, "profile = 'release'", "", "--release").exits(0);
    run_when(&project, "profile = 'release'", "", "").exits(100);
    run_when(&project, "platform = 'cfg(any(unix, windows))'", "", "").exits(0);
    run_when(&project, "platform = 'thumbv7m-none-eabi'", "", "").exits(100);
    run_when(&project, "toolchain = '>=1.80'", "", "").exits(0);
    run_when(&project, "toolchain = '<1.80'", "", "").exits(100);
    run_when(&project, "env.BACKEND = 'vulkan'", "BACKEND=vulkan", "").exits(0);
    run_when(&project, "env.BACKEND = 'vulkan'", "BACKEND=secret", "").exits(100);
}

#[test]
fn deadlines_fail_check_and_the_run() {
    let project = Project::lib("#[test] fn t() { panic!() }");
    for (deadline, message) in [
        ("expires = 2020-01-31", "expired on 2020-01-31"),
        ("fix-by = '1.4.0'", "p is at 1.4.0"),
    ] {
        project.manifest(&format!("[tests]\nt = {{ {deadline} }}"));
        project
            .xfail("check")
            .exits(100)
            .says(message)
            .says("xfail.toml:2")
            .never_says("Compiling");
        project.json("").exits(100).has_problems(&["expired"]);
        project
            .manifest(&format!(
                "settings.expired = 'warn'\n[tests]\nt = {{ {deadline} }}"
            ))
            .xfail("check")
            .exits(0)
            .says(message);
    }
    project
        .manifest(BUGS)
        .xfail("check")
        .exits(0)
        .says("4 entries in xfail.toml");
}

#[test]
fn list_shows_each_bug_without_a_workspace() {
    let project = Project::empty()
        .with("xfail.toml", BUGS)
        .with("deep/file", "");
    project
        .xfail_in("deep", "list")
        .exits(0)
        .says("#12  https://example.org/issues/12")
        .says("Payments");
    assert_eq!(
        project
            .xfail_in("deep", "list --format markdown")
            .exits(0)
            .stdout,
        "## Known issues\n\n\
         | bug | issue | owner | since | when | deadline | tests |\n\
         | --- | --- | --- | --- | --- | --- | --- |\n\
         | Café \\| &lt;b&gt;closed&lt;/b&gt; | \
         [#12](https://example.org/issues/12) | Payments | 1.2.0 |  | 2.0.0 | 1 |\n\
         | Tables |  |  |  | cfg(windows) |  | 3 |\n\
         | c |  |  |  |  | 2999-01-31 | 2 |\n"
    );
    assert_eq!(
        project
            .xfail_in("deep", "list --format json")
            .exits(0)
            .report()["bugs"][2]["tests"][1]["test"],
        "d"
    );
}

#[test]
fn files_as_editors_save_them_read_alike() {
    let project = Project::empty().with("xfail.toml", BUGS);
    let expected = project.xfail("list --format json").exits(0).stdout;
    let windows = format!("\u{feff}{}", BUGS.trim_end().replace('\n', "\r\n"));
    let units = windows.encode_utf16();
    for bytes in [
        windows.clone().into_bytes(),
        units.clone().flat_map(u16::to_le_bytes).collect(),
        units.flat_map(u16::to_be_bytes).collect(),
    ] {
        project.write("xfail.toml", bytes);
        assert_eq!(
            project.xfail("list --format json").exits(0).stdout,
            expected
        );
    }
    project.write(
        "xfail.toml",
        BUGS.chars().map(|c| c as u8).collect::<Vec<_>>(),
    );
    project
        .xfail("check")
        .exits(2)
        .says("xfail.toml:4")
        .says("code page");
}

#[test]
fn a_members_manifest_has_no_settings() {
    let project = Project::empty()
        .with("Cargo.toml", "[workspace]\nmembers = ['a']\nresolver = '2'")
        .with("a/Cargo.toml", &package("a", ""))
        .with("a/src/lib.rs", "")
        .with("a/xfail.toml", "[settings]\nstale = 'allow'");
    project.xfail("check").exits(2).says("workspace root");
}

#[test]
fn a_mismatch_says_when_a_regex_was_meant_literally() {
    let project = Project::lib("#[test] fn t() { \"x\".parse::<u8>().unwrap(); }");
    project
        .manifest("[tests]\nt = { match = 'unwrap()` on' }")
        .xfail("")
        .exits(100)
        .says("contains = \"unwrap()` on\"");
}

#[cfg(unix)]
#[test]
fn a_command_matcher_gets_the_failure_once_in_the_manifests_folder() {
    let project = Project::lib("#[test] fn t() { assert_eq!(3, 1) }");
    project.manifest("[tests]\nt.match.command = ['sh', '-c', 'cat >> given']");
    project.xfail_in("src", "").exits(0);
    let given: serde_json::Value = serde_json::from_str(&project.read("given")).unwrap();
    assert_eq!(
        [&given["name"], &given["kind"], &given["left"]],
        ["t", "panic", "3"]
    );
    project
        .manifest("[tests]\nt.match.command = ['sh', '-c', 'echo not ours; exit 3']")
        .xfail("")
        .exits(100)
        .says("not ours");
    project
        .manifest("[tests]\nt.match.command = ['./missing']")
        .xfail("")
        .exits(100)
        .says("could not be started");
}
