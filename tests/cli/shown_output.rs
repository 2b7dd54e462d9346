//! A mismatch shows what changed, and an xfail shows nothing.

use crate::pins::PRELUDE;
use crate::support::Project;

#[test]
fn a_mismatch_shows_one_short_diff_or_how_far_its_regex_got() {
    let project = Project::lib(&format!(
        r#"{PRELUDE} #[test] fn one() {{
            for n in 0..5000 {{
                println!("row {{n}}: {{}} left", if n == 2500 {{ got() }} else {{ 0 }})
            }}
            panic!("differs")
        }}
        #[test] fn every() {{
            for n in 0..5000 {{ println!("line {{n}}: {{}}", got()) }}
            panic!("all differ")
        }}
        #[test] fn regex() {{ panic!("expected 3, got {{}} apples", got()) }}"#
    ));
    project
        .manifest("[tests]\nregex.match = 'expected \\d, got 7 apples'")
        .xfail("bless")
        .exits(0);
    let ran = project.xfail_with("GOT=80", "").exits(100);
    assert!(
        ran.all().lines().count() < 120 && ran.all().matches("row 2500: 80").count() == 1,
        "{}",
        ran.all()
    );
    ran.says("  - row 2500: 7 left\n            + row 2500: 80 left\n                        ^^\n")
        .says("more changed lines")
        .says(
            "as far as `expected 3, got `\n            then wanted `7 apples`\n            \
            but found   `80 apples`",
        );
}

#[test]
fn a_green_run_is_quiet() {
    let project = Project::lib(&format!(
        r#"{PRELUDE} #[test] fn crashes() {{ eprintln!("noise"); std::process::abort() }}
        #[test] fn raw() {{ writeln!(std::io::stderr(), "noise").unwrap(); panic!() }}"#
    ));
    project.manifest("[tests]\ncrashes.match.kind = 'crash'\nraw = true");
    assert_eq!(
        project
            .xfail("")
            .exits(0)
            .never_says("noise")
            .all()
            .matches("raw")
            .count(),
        1
    );
    project.xfail("--show-xfail").exits(0).says("│ noise");
    project.xfail("raw -- --nocapture").exits(0).says("noise");
    project
        .manifest("[tests]\ncrashes.match.kind = 'crash'")
        .xfail("")
        .exits(100)
        .says("noise");
}

#[test]
fn a_change_far_into_a_long_line_or_text_is_shown() {
    let project = Project::lib(&format!(
        r#"{PRELUDE} fn rows(changed: impl Fn(u32) -> bool) -> Vec<String> {{
            (0..9000)
                .map(|n| format!("row {{n}}: {{}}", if changed(n) {{ got() }} else {{ 0 }}))
                .collect()
        }}
        #[test] fn line() {{ panic!("{{}}", rows(|n| n == 3000 || n == 8000).join(", ")) }}
        #[test] fn text() {{ panic!("{{}}", rows(|n| n >= 5000).join("\n")) }}"#
    ));
    project.xfail("bless").exits(0);
    let ran = project.xfail_with("GOT=80", "").exits(100);
    ran.says("row 2999: 0, row 3000: 80, row 3001: 0")
        .says("row 7999: 0, row 8000: 80, row 8001: 0")
        .says("- row 5000: 7\n            + row 5000: 80\n");
}
