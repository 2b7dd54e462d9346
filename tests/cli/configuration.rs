//! Cargo's configuration means to us what it means to cargo, whatever its source.

#[cfg(unix)]
use crate::support::Run;
use crate::support::{Project, package};

const FAILS: &str = "#[test] fn a() { panic!(\"known\") }";

/// Configures a runner that sets the variable `VIA`.
#[cfg(unix)]
fn runner(cfg: &str, via: &str) -> String {
    format!("[target.'cfg({cfg})']\nrunner = 'env VIA={via}'\n")
}

#[cfg(unix)]
#[test]
fn the_runner_is_cargos_from_any_source() {
    let check = "assert_eq!(std::env::var(\"VIA\").unwrap(), \"right\");";
    let project = Project::lib(&format!(
        "//! ```\n//! {check}\n//! ```\n#[test] fn a() {{ {check} }}"
    ));
    project.write("extra.toml", runner("unix", "right"));
    project.xfail("--config extra.toml").exits(0).says("2 pass");
    project.xfail("").exits(100);
    project.write(
        ".cargo/config.toml",
        "include = ['../extra.toml']\n[build]\njobs = 'default'",
    );
    project
        .xfail_with("CARGO_NET_GIT_FETCH_WITH_CLI=1", "-j -1")
        .exits(0)
        .says("2 pass");
    project.write(
        ".cargo/config.toml",
        runner("checked", "right") + &runner("not(checked)", "wrong"),
    );
    project.xfail("").exits(100);
    project
        .xfail_with("RUSTFLAGS=--cfg=checked", "")
        .exits(0)
        .says("2 pass");
    project.write(
        ".cargo/config.toml",
        runner("unix", "right") + &runner("all()", "wrong"),
    );
    project.xfail("").exits(101).says("cannot learn the runner");
}

#[test]
fn debug_assertions_are_those_of_the_build() {
    let profiles = "[profile.fast]\ninherits = 'release'\n[profile.release]\n[profile.checked]\n\
        inherits = 'release'\ndebug-assertions = true";
    let project = Project::lib(FAILS).with("Cargo.toml", &package("p", profiles));
    project.manifest("[tests]\na.when.platform = 'cfg(debug_assertions)'");
    project
        .json("--lib --profile fast")
        .exits(100)
        .gives(&["a fail panic"]);
    project
        .json("--lib --profile checked")
        .exits(0)
        .gives(&["a xfail panic"]);
    project
        .json("--lib --config profile.dev.debug-assertions=false")
        .exits(100)
        .gives(&["a fail panic"]);
    project
        .xfail_with("RUSTFLAGS=-Cdebug-assertions=off", "--lib")
        .exits(100);
}

#[test]
fn a_variable_from_cargos_configuration_decides_a_condition() {
    let project = Project::lib(FAILS).with(".cargo/config.toml", "[env]\nBACKEND = 'gl'");
    project
        .manifest("[tests]\na.when.env.BACKEND = 'gl'")
        .json("--lib")
        .exits(0)
        .gives(&["a xfail panic"]);
}

#[test]
fn doctests_run_when_rustdoc_gets_its_arguments_in_a_file() {
    // On Windows we put 1,200 values in a file ourselves. Cargo does so with 20,000.
    for count in [1_200, 20_000] {
        if count > 1_200 && crate::support::cuts_long_command_lines() {
            return;
        }
        let script = r#"fn main() {
            let values: Vec<_> = (0..COUNT).map(|n| format!("\"value{n}\"")).collect();
            println!("cargo::rustc-check-cfg=cfg(x, values({}))", values.join(","))
        }"#;
        let project = Project::lib("/// ```\n/// panic!()\n/// ```\npub fn f() {}")
            .with("build.rs", &script.replace("COUNT", &count.to_string()));
        project
            .json("--doc")
            .exits(100)
            .gives(&["src/lib.rs - f (line 1) fail panic"]);
    }
}

#[test]
fn a_filter_in_rustdocflags_makes_the_run_partial() {
    let project = Project::lib("/// ```\n/// panic!()\n/// ```\npub fn slow() {}");
    project.manifest("[tests]\n'src/lib.rs - slow' = true");
    project
        .xfail_with("RUSTDOCFLAGS=--test-args=--skip=slow", "")
        .exits(0)
        .says("not checked");
}

#[test]
fn invert_leaves_a_configured_build_folder_alone() {
    let project = Project::lib("#[test] fn a() { assert_eq!(1 + 1, 2) }");
    project.write(
        "folder.toml",
        format!(
            "build.build-dir = '{}'",
            project.root.with_file_name("build").display()
        ),
    );
    project.cargo("test --lib --config folder.toml").exits(0);
    project.xfail("invert --config folder.toml").exits(0);
    project
        .cargo("test --lib --config folder.toml")
        .exits(0)
        .never_says("Compiling");
}

#[test]
fn a_crash_under_panic_abort_tests_is_a_crash() {
    let crash = "#[test] fn b() { unsafe { std::ptr::write_volatile(8 as *mut u8, 1) } }";
    let project = Project::lib(&format!("{FAILS}\n{crash}")).with(
        "Cargo.toml",
        &package("p", "[profile.dev]\npanic = 'abort'"),
    );
    project.manifest("[tests]\na.match = 'known'\nb = true");
    project
        .xfail_with(
            "RUSTC_BOOTSTRAP=1",
            "--format json --lib -Zpanic-abort-tests",
        )
        .exits(100)
        .gives(&["a xfail panic", "b mismatch crash"]);
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs python3"]
fn a_runner_can_prompt_on_the_terminal() {
    use crate::support::{BINARY, Run};
    let terminal = "import os, pty, select, sys
pid, terminal = pty.fork()
if pid == 0: os.execv(sys.argv[1], sys.argv[1:])
seen = b''
try:
    while select.select([terminal], [], [], 120)[0]:
        chunk = os.read(terminal, 4096)
        if b'word?' in chunk: os.write(terminal, b'open\\n')
        seen += chunk
    os.kill(pid, 9)
except OSError: pass
sys.stdout.buffer.write(seen)
sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))";
    Project::lib("#[test] fn a() { assert_eq!(std::env::var(\"WORD\").unwrap(), \"open\") }")
        .with(
            "ask",
            "printf 'word? ' >/dev/tty; read WORD </dev/tty; export WORD; exec \"$@\"",
        )
        .with(
            ".cargo/config.toml",
            "[target.'cfg(unix)']\nrunner = 'sh ask'",
        )
        .command("python3")
        .args(["-c", terminal, BINARY, "--lib", "--color=never"])
        .ran()
        .exits(0)
        .says("1 pass");
}

/// sccache takes each `CARGO_*` variable for input of the compiler.
#[cfg(unix)]
#[test]
fn the_compiler_gets_the_cargo_variables_of_cargo_test() {
    let script = r#"fn main() {
        let seen: std::collections::BTreeMap<_, _> = std::env::vars()
            .filter(|(name, _)| name.starts_with("CARGO_") && name != "CARGO_MAKEFLAGS")
            .collect();
        std::fs::write("seen", format!("{seen:#?}")).unwrap();
        println!("cargo:rerun-if-changed=never-there");
    }"#;
    let project = Project::lib("#[test] fn a() {}").with("build.rs", script);
    let host = project.json("--lib").exits(0).report()["runs"][0]["target"].to_string();
    for runner in ["", "runner = 'env A=1'", "runner = ['env', 'A=1']"] {
        project.write(".cargo/config.toml", format!("[target.{host}]\n{runner}"));
        project
            .command("cargo")
            .args(["test", "--lib"])
            .ran()
            .exits(0);
        let of_cargo_test = project.read("seen");
        project.write("seen", "");
        project.xfail("--lib").exits(0).says("1 pass");
        assert_eq!(project.read("seen"), of_cargo_test, "{runner}");
    }
}
