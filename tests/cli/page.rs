//! The format `html`, as text and in a real browser.

use serde_json::{Value, json};

use crate::browser::{Browser, Key};
use crate::git::{Git, repository};
use crate::support::Project;

const MANIFEST: &str = r#"
[settings]
issue-url = "https://example.org/issues/{}"

[bugs.refunds]
label = "Refunds are counted twice"
issue = 382
expires = 2999-01-01

[tests]
"sum::refund" = { bug = "refunds", match.text = "paid twice" }
"sum::partial" = { bug = "refunds", match.text = "paid in part" }
"dates::leap" = { label = "Leap years", match.text = "got 28 days" }
"dates::zone" = { label = "Time zones", match.text = "an hour off" }
"#;

const HOSTILE: &str = "</script></title><img src=x onerror=alert(1)>\"'><b>&amp;{{ 7 }}";

fn failed(name: &str, message: &str) -> Value {
    let output = format!("thread '{name}' panicked at src/lib.rs:1:1:\n{message}\n");
    let failure = json!({ "kind": "panic", "message": message, "output": output });
    json!({ "suite": "ledger", "name": name, "verdict": "fail", "failure": failure })
}

fn passed(name: &str) -> Value {
    json!({ "suite": "ledger", "name": name, "verdict": "pass" })
}

/// A project with `page.html`, the page of these results.
fn with_page(manifest: &str, tests: Vec<Value>, exit_code: i32) -> Project {
    let report = json!({ "version": 1, "tests": tests }).to_string();
    let project = Project::empty()
        .with("xfail.toml", manifest)
        .with("run.json", &report);
    project
        .xfail("report run.json --output html=page.html")
        .exits(exit_code);
    project
}

fn red_run() -> Project {
    let tests = vec![
        failed("dates::leap", "got 30 days"),
        failed("dates::zone", "an hour off"),
        failed("parse::comma", "no digit"),
        passed("parse::plain"),
        failed("sum::partial", "paid in part"),
        failed("sum::refund", "paid twice"),
    ];
    with_page(MANIFEST, tests, 100)
}

fn visit(project: &Project, fragment: &str) -> Browser {
    let mut browser = Browser::start();
    browser.open(&project.root.join("page.html"), fragment);
    browser
}

/// So many known failures, each a bug of its own with a label, an issue and a pin of 2 KB.
fn many_bugs(count: usize) -> Project {
    let mut manifest = "settings.issue-url = 'https://example.org/issues/{}'\n[tests]\n".to_owned();
    let mut tests = Vec::new();
    for n in 1..=count {
        let name = format!("conformance::chapter_{}::tables::case_{n}", n / 100);
        let label = format!("Table {n} loses its last cell");
        let pin = format!("row {n}: {}the end", "\"cell\" <> ".repeat(200));
        manifest +=
            &format!("'{name}' = {{ label = '{label}', issue = {n}, match.text = '{pin}' }}\n");
        tests.extend([failed(&name, &pin), passed(&format!("passing_{n}"))]);
    }
    with_page(&manifest, tests, 0)
}

#[test]
fn a_live_run_has_a_page_and_so_has_a_failed_build() {
    let project = Project::lib("#[test] fn fine() {} #[test] fn known() { panic!() }");
    let ran = project
        .manifest("tests.known = 'An old bug'")
        .xfail("--format html")
        .exits(0);
    assert!(ran.stdout.starts_with("<!doctype html>") && ran.stdout.ends_with("</html>\n"));
    for text in ["cargo xfail: ok", "1 pass, 1 xfail", "50.0%", "An old bug"] {
        assert!(ran.stdout.contains(text), "{text}");
    }
    assert!(!ran.stdout.contains("fine"));

    project.write("src/lib.rs", "not rust");
    project.xfail("--output html=page.html").exits(101);
    let page = project.read("page.html");
    assert!(page.contains("cargo xfail: INCOMPLETE") && page.contains("src/lib.rs:1:"));
}

#[test]
fn a_page_is_never_taken_for_results() {
    red_run().xfail("report page.html").exits(101);
}

#[test]
fn ten_thousand_known_failures_are_all_named_in_under_ten_megabytes() {
    let page = many_bugs(10_000).read("page.html");
    assert!(page.len() < 10_000_000, "{}", page.len());
    assert_eq!(page.matches("loses its last cell").count(), 10_000);
    assert_eq!(page.matches("::tables::case_").count(), 10_000);
    assert_eq!(page.matches("bytes cut …]").count(), 10_000);
}

#[test]
fn tests_for_which_there_is_no_room_are_counted() {
    let tests = (0..50_003)
        .map(|n| failed(&format!("t{n}"), "wrong"))
        .collect();
    let page = with_page("tests.'*' = true", tests, 0).read("page.html");
    assert!(page.contains("50003 xfail") && page.contains("… and 3 more"));
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_shows_what_is_red_and_then_the_known_bugs() {
    let project = red_run();
    let mut browser = visit(&project, "");
    assert_eq!(browser.shown("h1"), ["✕ cargo xfail: FAILED"]);
    assert_eq!(
        browser.shown(".count"),
        ["1 pass", "3 xfail", "1 fail", "1 mismatch"]
    );
    assert_eq!(browser.shown("td.number"), ["16.6%"]);
    assert_eq!(
        browser.shown("summary strong"),
        [
            "dates::leap",
            "parse::comma",
            "Leap years",
            "Refunds are counted twice",
            "Time zones"
        ]
    );
    assert_eq!(
        browser.shown("del, ins"),
        ["- got 28 days", "+ got 30 days"]
    );
    assert_eq!(
        browser.shown("#bug-refunds small"),
        ["#382 · id refunds · deadline 2999-01-01"]
    );
    let issue = browser.value("document.querySelector('#bug-refunds small a').href");
    assert_eq!(issue, "https://example.org/issues/382");
    browser.assert_quiet();
}

#[test]
#[ignore = "needs Chromium"]
fn the_keyboard_sets_filters_and_their_address_brings_the_view_back() {
    let project = red_run();
    let mut browser = visit(&project, "");
    browser.press(Key::Slash);
    browser.type_text("DATES");
    assert_eq!(
        browser.shown("summary strong"),
        ["dates::leap", "Leap years", "Time zones"]
    );
    browser.press(Key::Tab);
    browser.press(Key::Space);
    assert_eq!(browser.shown("summary strong"), ["Time zones"]);
    assert_eq!(browser.shown("output"), ["Showing 1 of 5"]);
    assert_eq!(browser.value("location.hash"), "#q=DATES&verdict=xfail");
    browser.assert_quiet();

    browser.open(&project.root.join("page.html"), "#q=DATES&verdict=xfail");
    assert_eq!(browser.shown("summary strong"), ["Time zones"]);
    assert_eq!(
        browser.value("new FormData(document.forms[0]).get('q')"),
        "DATES"
    );
    browser.assert_quiet();
}

#[test]
#[ignore = "needs Chromium"]
fn a_filter_finds_a_test_by_its_pin_and_says_when_nothing_matches() {
    let project = red_run();
    let mut browser = visit(&project, "#q=refunds+part");
    assert_eq!(browser.shown("li"), ["xfail sum::partial"]);
    browser.open(&project.root.join("page.html"), "#q=parse::plain");
    assert_eq!(browser.shown("summary, h2"), [""; 0]);
    assert!(browser.shown("output")[0].starts_with("Nothing matches."));
}

#[test]
#[ignore = "needs Chromium"]
fn a_link_opens_one_bug_among_thousands_and_the_keyboard_closes_it() {
    let project = many_bugs(3000);
    let mut browser = visit(&project, "#bug-table-2500-loses-its-last-cell");
    assert_eq!(
        browser.shown("[open] li"),
        ["xfail conformance::chapter_25::tables::case_2500"]
    );
    let is_in_view = "new Promise(requestAnimationFrame).then(() => {
        const top = document.querySelector('[open]').getBoundingClientRect().top;
        return 0 <= top && top < innerHeight;
    })";
    assert_eq!(browser.value(is_in_view), true);
    browser.press(Key::Tab);
    browser.press(Key::Enter);
    assert_eq!(browser.shown("details[open]"), [""; 0]);
    browser.assert_quiet();
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_reads_without_scripts_on_a_phone() {
    let project = red_run();
    let mut browser = Browser::start();
    let phone = json!({ "width": 320, "height": 640, "deviceScaleFactor": 1, "mobile": true });
    browser.ask("Emulation.setDeviceMetricsOverride", phone);
    browser.ask(
        "Emulation.setScriptExecutionDisabled",
        json!({ "value": true }),
    );
    browser.open(&project.root.join("page.html"), "");
    assert_eq!(browser.shown("form"), [""; 0]);
    assert_eq!(browser.shown("summary").len(), 5);
    assert_eq!(browser.shown("ins"), ["+ got 30 days"]);
    assert_eq!(browser.value("document.documentElement.scrollWidth"), 320);
}

/// Checks that the text is there as it was written, and has made no element and no link.
fn assert_inert(browser: &mut Browser, times: usize) {
    let text = browser.value("document.querySelector('main').textContent");
    assert!(
        text.as_str().unwrap().matches(HOSTILE).count() >= times,
        "{text}"
    );
    let made =
        "document.querySelectorAll('img, main script, b:not([class]), a:not([href^=\"#\"])')";
    assert_eq!(browser.value(&format!("{made}.length")), 0);
    browser.assert_quiet();
}

#[test]
#[ignore = "needs Chromium"]
fn hostile_text_is_shown_as_text_on_every_page() {
    let text = json!(HOSTILE);
    let manifest = format!(
        "[[xfail]]\ntest = {text}\nlabel = {text}\nowner = {text}\nmatch.text = {text}\n\
         issue = 'javascript://x/%0aalert(1)'\n"
    );
    let mut in_hostile_suite = failed("other", HOSTILE);
    in_hostile_suite["suite"] = text;
    let tests = vec![failed(HOSTILE, &format!("not {HOSTILE}")), in_hostile_suite];
    let project = repository(with_page(&manifest, tests, 100));
    let mut browser = visit(&project, "");
    assert_inert(&mut browser, 8);

    let tag = "<img/src=x>";
    project.git(&format!("tag {tag}"));
    project.manifest(&manifest.replace("owner", "since"));
    for (args, times) in [("", 4), (&*format!("--changes {tag}"), 2), ("--history", 0)] {
        let ran = project
            .xfail(&format!("list --format html {args}"))
            .exits(0);
        project.write("page.html", ran.stdout);
        browser.open(&project.root.join("page.html"), "");
        assert_inert(&mut browser, times);
    }
    assert_eq!(browser.shown("td:first-child"), [tag, "now"]);
}

#[test]
#[ignore = "needs Chromium"]
fn the_list_has_each_bug_and_its_history_a_bar_for_each_revision() {
    let project = repository(Project::empty().with("xfail.toml", MANIFEST));
    project.git("tag v1");
    project.write(
        "page.html",
        project.xfail("list --format html").exits(0).stdout,
    );
    let mut browser = visit(&project, "#q=twice");
    assert_eq!(browser.shown("header p"), ["3 bugs, with 4 tests"]);
    assert_eq!(browser.shown("li"), ["sum::refund", "sum::partial"]);
    browser.assert_quiet();

    project.manifest("tests.'dates::leap' = 'Leap years'");
    project.write(
        "page.html",
        project
            .xfail("list --history --format html")
            .exits(0)
            .stdout,
    );
    browser.open(&project.root.join("page.html"), "");
    assert_eq!(
        browser.shown("header p"),
        ["From 3 bugs (4 tests) at v1 to 1 bug (1 test) now"]
    );
    let heights = "Array.from(document.querySelectorAll('rect'), bar => bar.getBBox().height)";
    let heights: Vec<f64> = serde_json::from_value(browser.value(heights)).unwrap();
    assert!(
        heights[1] > 0.0 && heights == [4.0 * heights[1], heights[1]],
        "{heights:?}"
    );
    browser.assert_quiet();
}
