//! It is `cargo test`: the same flags, tests, environment and build cache.

use std::collections::BTreeSet;

use crate::support::{Project, Run, package};

#[test]
fn nothing_is_rebuilt_between_cargo_test_and_cargo_xfail() {
    let project = Project::empty()
        .locked()
        .with(
            "Cargo.toml",
            &package("p", "[dependencies]\nanyhow = '=1.0.105'"),
        )
        .with(
            "src/lib.rs",
            "#[test] fn t() -> anyhow::Result<()> { Ok(()) }",
        );
    project.cargo("test").exits(0).says("Compiling anyhow");
    project
        .cargo("xfail")
        .exits(0)
        .says("1 pass")
        .never_says("Compiling");
    project.cargo("test").exits(0).never_says("Compiling");
}

#[test]
fn a_doctest_gains_no_nightly_features() {
    let project = Project::lib("//! ```\n//! #![feature(never_type)]\n//! ```");
    let ran = project.json("");
    if project.cargo("test").code() == Some(0) {
        ran.exits(0).gives(&["src/lib.rs - (line 1) pass"]);
    } else {
        ran.exits(100)
            .gives(&["src/lib.rs - (line 1) fail compile"]);
    }
}

/// A statement, on one line, that writes its variables and its folder to the file.
fn dump_environment(file: &str) -> String {
    let variables = r#"std::env::vars().map(|(k, v)| format!("{k}={v}\n")).collect::<String>()"#;
    let folder = r#"format!("{:?}", std::env::current_dir())"#;
    format!("std::fs::write({file:?}, {variables} + &{folder}).unwrap();")
}

/// The lines that the unit test and the doctest dump under this command of cargo.
fn environments_under(project: &Project, command: &str) -> [BTreeSet<String>; 2] {
    project.cargo(command).exits(0);
    ["unit.env", "doc.env"].map(|file| project.read(file).lines().map(str::to_owned).collect())
}

#[test]
fn tests_and_doctests_see_cargos_environment_and_the_inert_variable() {
    let lib = format!(
        "//! ```\n//! {}\n//! ```\n#[test] fn t() {{ {} }}",
        dump_environment("doc.env"),
        dump_environment("unit.env")
    );
    let build_script = r#"fn main() {
        println!("cargo:rustc-env=FROM_SCRIPT=yes");
        println!("cargo:rerun-if-changed=build.rs")
    }"#;
    let project = Project::lib(&lib)
        .with(".cargo/config.toml", "[env]\nFROM_CONFIG = 'yes'")
        .with("build.rs", build_script);
    let under_test = environments_under(&project, "test");
    let under_xfail = environments_under(&project, "xfail");
    for (plain, mut ours) in under_test.into_iter().zip(under_xfail) {
        assert!(ours.contains("FROM_CONFIG=yes"));
        ours.remove("RUSTC_BOOTSTRAP=cargo_xfail");
        assert_eq!(
            plain.symmetric_difference(&ours).collect::<Vec<_>>(),
            [""; 0]
        );
    }
}

#[test]
fn cargos_output_stays_and_each_suite_is_announced_when_it_runs() {
    let lib = r#"fn unused() {}
        #[test] fn t() { use std::io::Write; std::io::stderr().write_all(b"in lib\n").unwrap() }"#;
    let project = Project::lib(lib).with("tests/it.rs", "");
    let ran = project
        .xfail("")
        .exits(0)
        .says("Compiling p")
        .says("warning: function `unused`");
    let after_build: Vec<_> = ran
        .stderr
        .lines()
        .map(str::trim)
        .skip_while(|line| !line.starts_with("Finished"))
        .skip(1)
        .collect();
    assert_eq!(
        after_build,
        [
            "Running p (src/lib.rs)",
            "in lib",
            "Running p::it (tests/it.rs)",
            "Running p::doc/p (doctests)"
        ]
    );
}

#[test]
fn a_build_script_can_still_use_rustdoc() {
    let script = r#"fn main() {
        let rustdoc = std::env::var("RUSTDOC").unwrap();
        let version = std::process::Command::new(rustdoc).arg("-V").output().unwrap();
        assert!(version.stdout.starts_with(b"rustdoc "));
    }"#;
    Project::lib("#[test] fn t() {}")
        .with("build.rs", script)
        .json("")
        .exits(0)
        .gives(&["t pass"]);
}

#[cfg(unix)]
#[test]
fn the_users_runner_and_rustdoc_are_honoured_however_they_are_set() {
    let lib = r#"//! ```
        //! assert!(std::env::var("VIA_DOC").is_ok());
        //! ```
        #[test] fn t() { assert_eq!(std::env::var("VIA").unwrap(), "runner") }"#;
    let project =
        Project::lib(lib).with_executable("doc.sh", "#!/bin/sh\nVIA_DOC=1 exec rustdoc \"$@\"");
    project
        .json("")
        .exits(100)
        .gives(&["t fail panic", "src/lib.rs - (line 1) fail panic"]);

    let host = project.host();
    let variable = format!(
        "CARGO_TARGET_{}_RUNNER",
        host.to_uppercase().replace('-', "_")
    );
    let by_variables = [
        (&*variable, "env VIA=runner".into()),
        ("RUSTDOC", project.root.join("doc.sh")),
    ];
    project
        .xfail_command("")
        .envs(by_variables)
        .ran()
        .exits(0)
        .says("2 pass");
    for key in [host.as_str(), "'cfg(unix)'"] {
        let runner = format!("--config=target.{key}.runner=['env','VIA=runner']");
        project
            .xfail(&format!("{runner} --config build.rustdoc='./doc.sh'"))
            .exits(0)
            .says("2 pass");
    }
    for key in [host.as_str(), "'cfg(unix)'"] {
        project.write(
            ".cargo/config.toml",
            format!("build.rustdoc = './doc.sh'\ntarget.{key}.runner = 'env VIA=runner'"),
        );
        project.xfail("").exits(0).says("2 pass");
        project
            .xfail(&format!("--target {host}"))
            .exits(0)
            .says("2 pass");
    }
}

#[test]
fn it_works_from_a_folder_with_a_space_in_its_name() {
    let project = Project::lib("//! ```\n//! ```\n#[test] fn t() {}");
    let installed = project
        .root
        .join("my tools")
        .join(format!("cargo-xfail{}", std::env::consts::EXE_SUFFIX));
    std::fs::create_dir(installed.parent().unwrap()).unwrap();
    // Another test's child could inherit a handle for writing, and keep a copy from being started.
    std::fs::hard_link(crate::support::BINARY, &installed)
        .or_else(|_| std::fs::copy(crate::support::BINARY, &installed).map(drop))
        .unwrap();
    let ran = (0..50).find_map(|_| {
        project
            .command(&installed)
            .output()
            .inspect_err(|_| std::thread::sleep(std::time::Duration::from_millis(100)))
            .ok()
    });
    crate::support::Ran::from(ran.unwrap())
        .exits(0)
        .says("2 pass");
}

#[test]
fn flags_do_what_they_do_under_cargo() {
    let project = Project::lib(
        "//! ```\n//! ```\n#[test] fn a() {} #[test] fn ab() {} #[test] #[ignore] fn c() {}",
    )
    .with("examples/e.rs", "fn main() {} #[test] fn in_example() {}");
    let doc = "src/lib.rs - (line 1) pass";
    for (args, expected) in [
        ("a", &["a pass", "ab pass"][..]),
        ("-- --exact a", &["a pass"]),
        (
            "-- --skip ab --test-threads 1 -Z unstable-options",
            &["a pass", "c ignored", doc],
        ),
        ("-- --ignored", &["c pass"]),
        (
            "--lib -- --include-ignored -q",
            &["a pass", "ab pass", "c pass"],
        ),
        (
            "--all-targets --no-fail-fast",
            &["a pass", "ab pass", "c ignored", "in_example pass"],
        ),
        ("--doc --message-format short", &[doc]),
    ] {
        project.json(args).exits(0).gives(expected);
    }
    assert_eq!(
        project.xfail("--lib -- --list").exits(0).stdout,
        project.cargo("test --lib -- --list").exits(0).stdout
    );
    project
        .xfail("--no-run")
        .exits(0)
        .says("Executable")
        .never_says("result");
    for refused in [
        "--message-format json",
        "-- --format terse",
        "-- --fail-fast",
    ] {
        project
            .xfail(refused)
            .exits(2)
            .says(refused.trim_start_matches("-- "));
    }
    project
        .xfail("chek")
        .exits(0)
        .says("did you mean `cargo xfail check`?");
    project.xfail("-- --bogus").exits(2).says("bogus");
}

#[test]
fn nocapture_shows_the_output_and_keeps_the_verdicts() {
    let project = Project::lib(
        r#"#[test] fn a() { println!("from a") }
        #[test] fn b() { eprintln!("from b"); panic!("known") }"#,
    );
    project.manifest("[tests]\nb = { match = '^known$' }");
    for flag in ["--nocapture", "--no-capture"] {
        project
            .xfail(&format!("-- {flag}"))
            .exits(0)
            .says("from a")
            .says("from b");
        project
            .json(&format!("b -- {flag}"))
            .exits(0)
            .says("from b")
            .gives(&["b xfail panic"]);
    }
    project
        .xfail_command("")
        .env("RUST_TEST_NOCAPTURE", "1")
        .ran()
        .exits(0)
        .says("from a");
    project.xfail("-- --show-output").exits(0).says("from a");
    project.xfail("").exits(0).never_says("from a");
}
