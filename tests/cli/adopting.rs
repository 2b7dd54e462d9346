//! `bless -- --ignored` and `bless --when`.

use crate::support::Project;

const IGNORED: &str = r#"#[test] #[ignore = "Refunds are \"lost\""] fn a() { panic!("a") }
#[test] #[ignore] fn b() { panic!("b") }
#[test] #[ignore = "Fixed long ago"] fn c() {}
#[test] #[ignore] fn d_listed() { panic!("d") }
#[test] fn e() { if std::env::var_os("E").is_some() { panic!("e") } }
/// ```ignore
/// assert_eq!(7, 3);
/// ```
pub fn f() {}"#;

fn adopts(args: &str) -> Project {
    let project = Project::lib(IGNORED).with("xfail.toml", "[tests]\nd_listed = 'Old'\n");
    let blessed = project
        .xfail(&format!("bless {args} -- --ignored"))
        .exits(0);
    blessed.says(&format!(
        "Passes c at src{}lib.rs:3, and is ready",
        std::path::MAIN_SEPARATOR
    ));
    let manifest = project.read("xfail.toml");
    for line in [
        r#""a" = { label = 'Refunds are "lost"', match.text = "a", run = "always" }"#,
        r#""b" = { match.text = "b", run = "always" }"#,
        r#"d_listed = { label = 'Old', run = "always" }"#,
    ] {
        assert!(manifest.contains(line), "{manifest}");
    }
    project
}

#[test]
fn ignored_tests_that_fail_are_adopted_and_those_that_pass_are_named() {
    for protocol in ["json", "text"] {
        let project = adopts(&format!("--protocol {protocol}"));
        assert_eq!(
            project.json("").exits(0).counts(),
            "1 ignored, 1 pass, 4 xfail"
        );
        project.cargo("test").exits(0);
    }
}

#[test]
#[ignore = "needs cargo-nextest"]
fn nextest_adopts_alike() {
    assert_eq!(
        adopts("--nextest").json("--nextest").exits(0).counts(),
        "1 ignored, 1 pass, 3 xfail"
    );
}

#[test]
fn only_ignored_tests_get_run_and_a_given_label_wins() {
    let project = Project::lib(IGNORED);
    project
        .xfail_with(
            "E=1",
            "bless --label L --lib -- --include-ignored --exact a e",
        )
        .exits(0);
    let expected = "[tests]\n\"a\" = { label = \"L\", match.text = \"a\", run = \"always\" }\n\
                    \"e\" = { label = \"L\", match.text = \"e\" }\n";
    assert_eq!(project.read("xfail.toml"), expected);
}

const BACKENDS: &str =
    r#"#[test] fn t() { if let Ok(name) = std::env::var("BACKEND") { panic!("{name} fails") } }"#;

#[test]
fn when_puts_its_conditions_on_the_new_entries() {
    let project = Project::lib(BACKENDS);
    project
        .xfail_with(
            "BACKEND=gl",
            "bless --when env.BACKEND=gl --when platform=cfg(all())",
        )
        .exits(0);
    let manifest = project.read("xfail.toml");
    assert!(
        manifest.contains("when.env = { BACKEND = \"gl\" }")
            && manifest.contains("when.platform = \"cfg(all())\""),
        "{manifest}"
    );
    project
        .xfail_with("BACKEND=gl", "")
        .exits(0)
        .says("1 xfail");
    project
        .xfail_with("BACKEND=vk", "")
        .exits(100)
        .says("1 fail");
    project.xfail("").exits(0).says("1 pass");

    project.manifest("[tests]\nt.match = 'gl fails'\n");
    project
        .xfail_with("BACKEND=vk", "bless --when env.BACKEND=vk")
        .exits(0);
    for backend in ["BACKEND=gl", "BACKEND=vk"] {
        project.xfail_with(backend, "").exits(0).says("1 xfail");
    }
}

#[test]
fn a_condition_that_is_faulty_or_does_not_hold_is_refused() {
    let project = Project::lib(BACKENDS);
    for (condition, cause) in [
        ("env.BACKEND=vk", "does not hold in this run"),
        ("platform=cfg(any())", "does not hold in this run"),
        ("profile=release", "does not hold in this run"),
        ("features=simd", "does not hold in this run"),
        ("platform=windows", "write 'cfg(windows)'"),
        ("os=linux", "did you mean `platform`?"),
        ("BACKEND", "the keys here are platform"),
    ] {
        project
            .xfail_with(
                "BACKEND=gl",
                &format!("bless --when profile=dev --when {condition}"),
            )
            .exits(2)
            .says(cause);
        assert!(!project.has("xfail.toml"));
    }
}
