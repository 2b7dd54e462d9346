//! A real validator, given `check --print-schema`, agrees with the parser.

use crate::support::{Project, Ran, Run};

const FAULTY: [&str; 23] = [
    "bugs.a = 'L'",
    "[bugs.a]\nflaky = true",
    "[bugs.a]\nexpires = 'soon'",
    "version = 2",
    "test = 1",
    "[settings]\nxpass = 'allow'",
    "[settings]\nrequire = ['lable']",
    "[settings]\nissue-url = 'https://example.org'",
    "[tests]\na = 3",
    "[tests]\na = {}",
    "[tests]\na = { lable = 'x' }",
    "[tests]\na = { test = 'b' }",
    "[tests]\na.count = 0",
    "[tests]\na.timeout = '30'",
    "[tests]\na.expires = '31.1.2030'",
    "[tests]\na.match.kind = 'segfault'",
    "[tests]\na.match.any-order = true",
    "[tests]\na.match.command = 'sh check'",
    "[tests]\na.match.text.file = 'a.txt'",
    "[tests]\na.when.platform = 'windows'",
    "[[xfail]]\nlabel = 'x'",
    "[[xfail]]\ntest = []",
    "[[forbid]]\ntest = 'a'",
];

#[track_caller]
fn validate(project: &Project, args: &str) -> Ran {
    project
        .command("check-jsonschema")
        .args(args.split(' '))
        .ran()
}

#[test]
#[ignore = "needs check-jsonschema"]
fn the_schema_accepts_the_example_and_refuses_what_the_parser_does() {
    let project = Project::empty();
    project.write(
        "schema.json",
        project.xfail("check --print-schema").exits(0).stdout,
    );
    validate(&project, "--check-metaschema schema.json").exits(0);
    let valid = [
        include_str!("../../xfail.toml.example"),
        include_str!("../demo/xfail.toml"),
        include_str!("fixtures/every.toml"),
    ];
    for manifest in valid {
        project.manifest(manifest);
        validate(&project, "--schemafile schema.json xfail.toml").exits(0);
    }
    for manifest in FAULTY {
        project.manifest(manifest).xfail("check").exits(2);
        validate(&project, "--schemafile schema.json xfail.toml")
            .exits(1)
            .says("Schema validation errors");
    }
}
