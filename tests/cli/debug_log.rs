//! `CARGO_XFAIL_LOG=debug`.

use crate::support::{Project, Run};

#[test]
fn the_log_shows_commands_and_entries_but_no_value_of_the_environment() {
    let project = Project::lib(
        "#[test] fn ab() { panic!() } #[test] fn ac() {} #[test] fn b() {}
         #[test] fn c() { std::process::abort() }",
    );
    project.manifest(
        "[tests]\n'a*' = true\nac = false\nc = { match.kind = 'crash', when.env.TOKEN = 'secret' }",
    );
    let args = "--lib --config env.ONE='secret' --config=env.TWO.value='secret'";
    let mut command = project.xfail_command(args);
    command
        .env("TOKEN", "secret")
        .env("RUSTC_BOOTSTRAP", "secret");
    command.ran().exits(0).never_says("debug ");
    let ran = command
        .env("CARGO_XFAIL_LOG", "debug")
        .ran()
        .exits(0)
        .never_says("secret");
    for said in [
        "to learn the workspace's packages and targets: ",
        "to learn cargo's configuration: ",
        "to learn the host and the toolchain: ",
        "to build the tests, and record how cargo would run them: ",
        "to run an isolated test in p: ",
        "env.ONE=…",
        "ab in p is xfail: by the entry at xfail.toml:2 (`a*`)\n",
        "ac in p is pass: by the entry at xfail.toml:3 (`ac` = false), rather than xfail.toml:2 \
         (`a*`)\n",
        "b in p is pass: no entry applies\n",
    ] {
        assert!(ran.stderr.contains(said), "no `{said}` in:\n{}", ran.stderr);
    }
    command
        .env("CARGO_XFAIL_LOG", "yes")
        .ran()
        .exits(2)
        .says("set it to `debug`");
}
