//! What people really type.

use super::errors;

struct Mistake<'a> {
    manifest: &'a str,
    line: usize,
    /// Part of the message or of its help.
    hint: &'a str,
}

fn assert_explained(mistake: &Mistake) {
    let Mistake {
        manifest,
        line,
        hint,
    } = mistake;
    let errors = errors(manifest);
    assert!(
        errors.contains(&format!("xfail.toml:{line}:")) && errors.contains(hint),
        "{hint}:\n{errors}"
    );
}

#[test]
fn what_people_really_type_gets_its_hint_and_its_line() {
    for mistake in MISTAKES {
        assert_explained(mistake);
    }
}

#[test]
fn endless_nesting_is_refused_with_its_line() {
    assert_explained(&Mistake {
        manifest: &format!("tests.a.when.platform = 'cfg({}'", "not(".repeat(100_000)),
        line: 1,
        hint: "parentheses at most",
    });
    assert_explained(&Mistake {
        manifest: &format!("a = {}", "[".repeat(100_000)),
        line: 1,
        hint: "nests too deeply",
    });
}

const MISTAKES: &[Mistake] = &[
    Mistake {
        manifest: "[tests]\na = { lable = 'x' }",
        line: 2,
        hint: "did you mean `label`?",
    },
    Mistake {
        manifest: "[tests]\na = { reason = 'x' }",
        line: 2,
        hint: "did you mean `label`?",
    },
    Mistake {
        manifest: "[test]\na = true",
        line: 1,
        hint: "did you mean `tests`?",
    },
    Mistake {
        manifest: "[tests]\na::b = true",
        line: 2,
        hint: "put the test's name in quotes: \"a::b\" = true",
    },
    Mistake {
        manifest: "[tests]\na = { match = \"\\d+\" }",
        line: 2,
        hint: "use single quotes",
    },
    Mistake {
        manifest: "[tests]\na = { match = \"\\bx\" }",
        line: 2,
        hint: "backspace",
    },
    Mistake {
        manifest: "[[xfail]]\ntest = 'a'\n\"b::c\" = true",
        line: 3,
        hint: "landed under an `[[xfail]]`",
    },
    Mistake {
        manifest: "[[xfail]]\ntest = 'a'\nsome_test = 'Bug'",
        line: 3,
        hint: "landed under an `[[xfail]]`",
    },
    Mistake {
        manifest: "[[xfail]]\ntest = 'a'\nstrict = true",
        line: 3,
        hint: "help: the keys here are",
    },
    Mistake {
        manifest: "[[xfail]]\ntest = 'a'\nallow_failure = true",
        line: 3,
        hint: "help: the keys here are",
    },
    Mistake {
        manifest: "[[xfail]]\ntest = 'a'\nany_order = true",
        line: 3,
        hint: "belongs in `match`",
    },
    Mistake {
        manifest: "[[xfail]]\ntest = 'a'\nissue_url = 'x'",
        line: 3,
        hint: "belongs in `[settings]`",
    },
    Mistake {
        manifest: "\"a::b\" = true",
        line: 1,
        hint: "under a `[tests]` header",
    },
    Mistake {
        manifest: "[tests]\n<<<<<<< HEAD\na = true\n=======\n>>>>>>> b",
        line: 2,
        hint: "merge conflict",
    },
    Mistake {
        manifest: "[tests]\na = “Bug”",
        line: 2,
        hint: "curly quotes",
    },
    Mistake {
        manifest: "[tests]\na\u{a0}= true",
        line: 2,
        hint: "no-break space",
    },
    Mistake {
        manifest: "[tests]\ra = true\r",
        line: 1,
        hint: "CR alone",
    },
    Mistake {
        manifest: "[tests]\na = True",
        line: 2,
        hint: "lower case",
    },
    Mistake {
        manifest: "[tests]\na = {}",
        line: 2,
        hint: "write `true`",
    },
    Mistake {
        manifest: "[tests]\na = 382",
        line: 2,
        hint: "issue = 382",
    },
    Mistake {
        manifest: "[tests]\na = true\na = true",
        line: 3,
        hint: "to list a test twice",
    },
    Mistake {
        manifest: "[tests]\na = { match = {} }",
        line: 2,
        hint: "`match` is empty",
    },
    Mistake {
        manifest: "[tests]\na = { match = '' }",
        line: 2,
        hint: "`match` is empty",
    },
    Mistake {
        manifest: "[tests]\na = { match = 'f(' }",
        line: 2,
        hint: "contains",
    },
    Mistake {
        manifest: "[tests]\na = { match = '(\\w{100}){100}' }",
        line: 2,
        hint: "10 MiB",
    },
    Mistake {
        manifest: "[tests]\na = { kind = 'crash' }",
        line: 2,
        hint: "belongs in `match`",
    },
    Mistake {
        manifest: "[tests]\na = { match.kind = 'abort' }",
        line: 2,
        hint: "\"crash\"",
    },
    Mistake {
        manifest: "[tests]\na = { when.platform = 'windows' }",
        line: 2,
        hint: "cfg(windows)",
    },
    Mistake {
        manifest: "[tests]\na = { expires = '01/02/2027' }",
        line: 2,
        hint: "day and month",
    },
    Mistake {
        manifest: "[[xfail]]\ntest = 'a'\nexpires = 01.02.2027",
        line: 3,
        hint: "day and month",
    },
    Mistake {
        manifest: "[tests]\na = { expires = '2027-02-30' }",
        line: 2,
        hint: "a real date",
    },
    Mistake {
        manifest: "[tests]\na = { since = 1.2 }",
        line: 2,
        hint: "put it in quotes",
    },
    Mistake {
        manifest: "[tests]\na = { timeout = '5' }",
        line: 2,
        hint: "with its unit",
    },
    Mistake {
        manifest: "[xfail]\ntest = 'a'",
        line: 1,
        hint: "two brackets",
    },
    Mistake {
        manifest: "[[xfail]]\nlabel = 'a'",
        line: 1,
        hint: "names no test",
    },
    Mistake {
        manifest: "[tests]\na = true\n[[xfail]]\ntest = 'a'",
        line: 4,
        hint: "two identical entries",
    },
    Mistake {
        manifest: "[settings]\nrequire = ['label']\n[tests]\na = ''\nb = false",
        line: 4,
        hint: "has no `label`",
    },
    Mistake {
        manifest: "version = 2\nnew = 1",
        line: 1,
        hint: "upgrade cargo-xfail",
    },
];
