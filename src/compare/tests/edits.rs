//! Edits that are growth whatever undoing them is, and edits that are none.

use super::{assert_no_growth, assert_one_growth, messages};

#[test]
fn a_new_or_changed_rule_for_cases_is_growth() {
    let rule = "[[cases]]\ntest = 't'\nfailed = '(?<name>a)'\n";
    assert_eq!(messages("", rule), ["the `[[cases]]` rule for `t` is new"]);
    for more in ["ignore = '.'", "package = 'p'"] {
        let changed = messages(rule, &format!("{rule}{more}"));
        assert_eq!(changed, ["the `[[cases]]` rule for `t` was changed"]);
    }
    assert_no_growth(&format!("{rule}[tests]\n't/a' = true"), rule);
    assert_no_growth(rule, "");
    let listed = "[tests]\nt = true";
    assert!(messages(&format!("{rule}{listed}"), listed)[0].contains("was removed"));
}

#[test]
fn a_rule_that_stays_does_not_answer_for_another_of_the_same_test() {
    let rule = "[[cases]]\ntest = 't'\nfailed = '(?<name>a)'\n";
    let listed = "[tests]\nt = true";
    for other in [rule.replace(">a", ">b"), format!("{rule}suite = 'p::it'\n")] {
        let (one, both) = (format!("{rule}{listed}"), format!("{rule}{other}{listed}"));
        assert_one_growth(&both, &one, "was removed");
        assert_one_growth(&one, &both, "is new");
    }
}

#[test]
fn another_matcher_is_growth_in_both_directions() {
    for key in [
        "message", "contains", "left", "right", "file", "output", "text", "printed",
    ] {
        let short = format!("a = {{ match.{key} = 'x' }}");
        let long = format!("a = {{ match.{key} = 'xy' }}");
        let said = [format!("`a` excuses more: `match.{key}` changed")];
        assert_eq!(messages(&short, &long), said);
        assert_eq!(messages(&long, &short), said);
    }
}

struct Harmful {
    old: &'static str,
    new: &'static str,
    /// Part of the message.
    said: &'static str,
}

#[test]
fn edits_that_change_how_a_listed_test_runs_are_growth() {
    for Harmful { old, new, said } in HARMFUL {
        assert_one_growth(old, new, said);
    }
}

const HARMFUL: &[Harmful] = &[
    Harmful {
        old: "a = { match.printed = 'x', isolate = true }",
        new: "a = { match.printed = 'x' }",
        said: "`isolate` was removed",
    },
    Harmful {
        old: "[settings]\ntimeout = '5s'\n[tests]\na = true",
        new: "[settings]\ntimeout = '5s'\n[tests]\na = { timeout = '4s' }",
        said: "wins over",
    },
    Harmful {
        old: "[settings]\ntimeout = '5s'\n[tests]\na = { timeout = '6s' }",
        new: "[settings]\ntimeout = '5s'\n[tests]\na = true",
        said: "is gone",
    },
    Harmful {
        old: "a.match.printed = 'x'\n[[xfail]]\ntest = 'a'\nisolate = true\nmatch = 'y'",
        new: "a.match.printed = 'x'",
        said: "`isolate` was removed",
    },
    Harmful {
        old: "'*' = true",
        new: "main = true",
        said: "`main` is newly listed",
    },
    Harmful {
        old: "'x - y' = true",
        new: "'x - y #2' = true",
        said: "is newly listed",
    },
    Harmful {
        old: "",
        new: "[settings]\nretries = 1",
        said: "went from 0 to 1",
    },
    Harmful {
        old: "a = true",
        new: "a = { timeout = '1h' }",
        said: "wins over a shorter `--timeout`",
    },
    Harmful {
        old: "a = { match.kind = 'timeout', timeout = '9s' }",
        new: "a = { match.kind = 'timeout', timeout = '1s' }",
        said: "more counts as the listed hang",
    },
    Harmful {
        old: "[settings]\ntimeout = '9s'\n[tests]\na.match.kind = 'timeout'",
        new: "[settings]\ntimeout = '1s'\n[tests]\na.match.kind = 'timeout'",
        said: "the hang of `a`",
    },
    Harmful {
        old: "a = true\n[[xfail]]\ntest = 'a'\nrun = 'always'",
        new: "a = true",
        said: "may no longer run",
    },
    Harmful {
        old: "a = true\n[[xfail]]\ntest = 'a'\ntimeout = '1s'",
        new: "a = true",
        said: "`timeout` was 1s, and is gone",
    },
];

struct Harmless {
    old: &'static str,
    new: &'static str,
}

#[test]
fn labels_order_form_and_fixes_are_no_growth() {
    for Harmless { old, new } in HARMLESS {
        assert_no_growth(old, new);
    }
}

const HARMLESS: &[Harmless] = &[
    Harmless {
        old: "a = 'x'\nb = true",
        new: "[[xfail]]\ntest = ['b', 'a']\nlabel = 'y'\nissue = 3\nowner = 'o'\nsince = '1'",
    },
    Harmless {
        old: "a = { match = 'x' }",
        new: "a = { match.message = 'x' }",
    },
    Harmless {
        old: "a = { match.text = 'x' }",
        new: "a = { match.text = \"\\nx  \\n\" }",
    },
    Harmless {
        old: "a = { fix-by = '2' }",
        new: "a = { fix-by = 'v2.0.0' }",
    },
    Harmless {
        old: "[[xfail]]\ntest = 'a'\nwhen.profile = 'x'\n[[xfail]]\ntest = 'a'\nwhen.profile = 'y'",
        new: "a = { when.profile = ['y', 'x'] }",
    },
    Harmless {
        old: "'a*' = { count = 2 }",
        new: "ab = true\nac = { match = 'x' }",
    },
    Harmless {
        old: "a = { count = 3 }",
        new: "[[xfail]]\ntest = 'a'\nsuite = 'p'\n[[xfail]]\ntest = 'a'\nsuite = 'q'",
    },
    Harmless {
        old: "'a*' = { count = 2 }",
        new: "'a*' = { count = 1 }\nab = true",
    },
    Harmless {
        old: "'a*' = { count = 2 }\nab = true",
        new: "'a*' = { count = 2 }",
    },
    Harmless {
        old: "'a*' = true\nab = false",
        new: "'a*' = { match = 'x' }\nab = false",
    },
    Harmless {
        old: "'a::*' = true\n'b::*' = { match = 'x' }",
        new: "'a::*' = true",
    },
    Harmless {
        old: "[[xfail]]\ntest = { regex = 'a::.*' }\n[tests]\n'b::*' = { match = 'x' }",
        new: "[[xfail]]\ntest = { regex = 'a::.*' }",
    },
    Harmless {
        old: "'*' = { package = 'p' }\na = { match = 'x', suite = 'q::t' }",
        new: "'*' = { package = 'p' }",
    },
    Harmless {
        old: "'*' = { when.platform = 'cfg(unix)' }\na = { match = 'x', \
             when.platform = 'cfg(windows)' }",
        new: "'*' = { when.platform = 'cfg(unix)' }",
    },
    Harmless {
        old: "",
        new: "[settings]\nparallel = 4\nprotocol = 'text'\nissue-url = 'x/{}'\nretries = 0\n\
             flaky = 'warn'",
    },
];
