//! The rules of `docs/cases.md`, against the libraries that they are for.

use crate::support::{Project, package};

const PAGE: &str = include_str!("../../docs/cases.md");

/// The page's rule for the test with this name.
fn rule(test: &str) -> String {
    let page = PAGE.replace('\r', "");
    let mut rules = page.split("```").flat_map(|block| block.split("\n\n"));
    let rule = rules
        .find(|rule| rule.contains(&format!("test = \"{test}\"")))
        .unwrap();
    format!("{}\n", rule.trim_start_matches("toml\n"))
}

fn project(name: &str, dependency: &str, test: &str) -> Project {
    let project = Project::sharing_dependencies()
        .with("Cargo.lock", include_str!("fixtures/recipes.lock"))
        .with(
            "Cargo.toml",
            &package(name, &format!("[dev-dependencies]\n{dependency}")),
        )
        .with(
            "src/main.rs",
            "fn main() { println!(\"{}\", std::env::args().nth(1).unwrap()) }",
        )
        .with("tests/t.rs", &format!("#[test] fn {name}() {{ {test} }}"));
    project.manifest(&rule(name));
    project
}

#[test]
fn the_loop_shows_every_case() {
    let body = PAGE
        .split("```rust")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let project = Project::lib(&format!(
        "#[test] fn fixtures_hold() {{ {body} }}
        fn fixtures() -> [(char, &'static str); 3] {{ [('a', \"x\"), ('b', \"1\"), ('c', \"\")] }}
        fn check(input: &str) -> Result<u8, std::num::ParseIntError> {{ input.parse() }}"
    ));
    project
        .manifest(&rule("fixtures_hold"))
        .json("--lib")
        .exits(100)
        .gives(&[
            "fixtures_hold pass",
            "fixtures_hold/a fail error",
            "fixtures_hold/c fail error",
        ]);
}

#[test]
fn instas_glob_is_judged_by_input() {
    let dependency = "insta = { version = '=1.49.0', features = ['glob'] }";
    let test = r#"insta::glob!("in/*", |path| {
        insta::assert_snapshot!(std::fs::read_to_string(path).unwrap())
    });"#;
    let project = project("snapshots", dependency, test);
    for name in ["a", "b", "c"] {
        project.write(&format!("tests/in/{name}"), "right");
    }
    project
        .manifest("")
        .xfail_with("INSTA_UPDATE=always", "")
        .exits(0);
    project.manifest(&rule("snapshots"));
    project.write("tests/in/a", "wrong");
    project.write("tests/in/b", "wrong");
    project.xfail("bless").exits(0);
    project.write("tests/t.rs", format!("\n{}", project.read("tests/t.rs")));
    project.xfail_with("CI=true", "").exits(0);
    project.write("tests/in/a", "worse");
    project.write("tests/in/b", "right");
    project.write("tests/in/c", "new");
    project.json("").exits(100).gives(&[
        "snapshots pass",
        "snapshots/a mismatch error",
        "snapshots/b xpass",
        "snapshots/c fail error",
    ]);
}

fn write_compile_error(project: &Project, name: &str, error: &str) {
    let source = format!("compile_error!(\"{error}\"); fn main() {{}}");
    project.write(&format!("tests/ui/{name}.rs"), source);
}

#[test]
fn trybuild_is_judged_by_file() {
    let test = r#"trybuild::TestCases::new().compile_fail("tests/ui/*.rs");"#;
    let project = project("ui", "trybuild = '=1.0.128'", test);
    for name in ["a", "b", "c"] {
        write_compile_error(&project, name, "right");
    }
    project
        .manifest("")
        .xfail_with("TRYBUILD=overwrite", "--protocol text")
        .exits(0);
    project.manifest(&rule("ui"));
    write_compile_error(&project, "a", "wrong");
    project.write("tests/ui/b.rs", "fn main() {}");
    project.xfail("bless --protocol text").exits(0);
    write_compile_error(&project, "a", "worse");
    project.json("--protocol text").exits(100).gives(&[
        "ui pass",
        "ui/a mismatch error",
        "ui/b xfail error",
        "ui/c pass",
    ]);
}

/// The program prints the word, and the file expects `right`.
fn write_session(project: &Project, name: &str, word: &str) {
    let session = format!("```\n$ cli {word}\nright\n\n```\n");
    project.write(&format!("tests/{name}.md"), session);
}

#[test]
fn trycmd_is_judged_by_file() {
    let dependency =
        "trycmd = { version = '=0.15.11', default-features = false, features = ['diff'] }";
    let project = project(
        "cli",
        dependency,
        r#"trycmd::TestCases::new().case("tests/*.md");"#,
    );
    write_session(&project, "a", "wrong");
    write_session(&project, "b", "wrong");
    write_session(&project, "c", "right");
    project.xfail("bless").exits(0);
    write_session(&project, "a", "worse");
    project.json("").exits(100).gives(&[
        "cli pass",
        "cli/a.md mismatch error",
        "cli/b.md xfail error",
        "cli/c.md pass",
    ]);
}
