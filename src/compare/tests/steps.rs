//! Edits that are growth in one direction only.

use super::{assert_no_growth, assert_one_growth};

struct Step {
    strict: &'static str,
    lax: &'static str,
    /// Part of the message for going from `strict` to `lax`.
    said: &'static str,
}

#[test]
fn each_way_to_excuse_more_is_growth_and_undoing_it_is_not() {
    for Step { strict, lax, said } in STEPS {
        assert_one_growth(strict, lax, said);
        assert_no_growth(lax, strict);
    }
}

const STEPS: &[Step] = &[
    Step {
        strict: "",
        lax: "a = true",
        said: "`a` is newly listed",
    },
    Step {
        strict: "'a::b*' = true",
        lax: "'a::*' = true",
        said: "`a::*` may name tests that were not listed",
    },
    Step {
        strict: "'a::b' = true",
        lax: "[[xfail]]\ntest = { regex = 'a::.' }",
        said: "may name tests",
    },
    Step {
        strict: "'f.rs - f #2' = true",
        lax: "'f.rs - f' = true",
        said: "is newly listed",
    },
    Step {
        strict: "a = { suite = 'p::t' }",
        lax: "a = { package = 'p' }",
        said: "its scope takes in more",
    },
    Step {
        strict: "a = { package = 'p' }",
        lax: "a = { package = 'p*' }",
        said: "its scope takes in more",
    },
    Step {
        strict: "a = { when.profile = 'test' }",
        lax: "a = { when.profile = 'dev' }",
        said: "its `when` takes in more",
    },
    Step {
        strict: "a = { when.features = ['x', 'y'] }",
        lax: "a = { when.features = 'x' }",
        said: "its `when`",
    },
    Step {
        strict: "a = { when.platform = 'cfg(all(unix, x))' }",
        lax: "a = { when.platform = 'cfg(unix)' }",
        said: "its `when`",
    },
    Step {
        strict: "a = { when.platform = 'cfg(unix)' }",
        lax: "a = { when.platform = 'cfg(any(unix, x))' }",
        said: "its `when`",
    },
    Step {
        strict: "a = { when.env.A = '1' }",
        lax: "a = true",
        said: "its `when`",
    },
    Step {
        strict: "a = { match = 'x' }",
        lax: "a = true",
        said: "`match` was removed",
    },
    Step {
        strict: "a = { match = { left = '1', right = '2' } }",
        lax: "a = { match.left = '1' }",
        said: "`match.right` was removed",
    },
    Step {
        strict: "a = { match.kind = 'panic' }",
        lax: "a = { match.kind = ['panic', 'crash'] }",
        said: "now accepts `crash`",
    },
    Step {
        strict: "a = { match.text = 'x' }",
        lax: "a = { match = { text = 'x', any-order = true } }",
        said: "`match.any-order` was added",
    },
    Step {
        strict: "a = true",
        lax: "a = { flaky = true }",
        said: "`flaky` was added",
    },
    Step {
        strict: "a = true",
        lax: "a = { run = 'never' }",
        said: "`run = \"never\"` was added",
    },
    Step {
        strict: "a = { run = 'always' }",
        lax: "a = true",
        said: "may no longer run",
    },
    Step {
        strict: "a = { expires = 2030-01-01 }",
        lax: "a = { expires = 2030-01-02 }",
        said: "`expires` went from 2030-01-01 to 2030-01-02",
    },
    Step {
        strict: "a = { fix-by = '2' }",
        lax: "a = true",
        said: "`fix-by` was 2.0.0, and is gone",
    },
    Step {
        strict: "a = true",
        lax: "a = { isolate = true }",
        said: "can hide what it does to other tests",
    },
    Step {
        strict: "a = { timeout = '5s' }",
        lax: "a = { timeout = '1m' }",
        said: "`timeout` went from 5s to 1m",
    },
    Step {
        strict: "'a*' = { count = 2 }",
        lax: "'a*' = { count = 3 }",
        said: "had a `count` of 2, and now 3 of its tests may fail",
    },
    Step {
        strict: "'a*' = { count = 2 }",
        lax: "'a*' = true",
        said: "any number",
    },
    Step {
        strict: "'a*' = { count = 2 }",
        lax: "'a*' = { count = 2 }\nab = true",
        said: "now 3 of its tests",
    },
    Step {
        strict: "'a*' = { count = 2 }\n'*' = true",
        lax: "'*' = true",
        said: "any number",
    },
    Step {
        strict: "'a*' = true\nab = false",
        lax: "'a*' = true",
        said: "`a*` excuses more than `ab` did: it was `= false`",
    },
    Step {
        strict: "'a*' = true\n'ab*' = false",
        lax: "'a*' = true\n'abc*' = false",
        said: "it was `= false`",
    },
    Step {
        strict: "'a*' = true\nab = { match = 'x' }",
        lax: "'a*' = true",
        said: "`match` was removed",
    },
    Step {
        strict: "'f.rs - f' = true\n'f.rs - f #2' = false",
        lax: "'f.rs - f' = true",
        said: "it was `= false`",
    },
    Step {
        strict: "'*x' = true\n'ab*' = false",
        lax: "'*x' = true\n'a*' = false",
        said: "`*x` excuses more than `ab*` did",
    },
    Step {
        strict: "[[forbid]]\noutput = 'x'",
        lax: "",
        said: "the `[[forbid]]` rule for `x` was removed or changed",
    },
    Step {
        strict: "[[forbid]]\noutput = 'x'",
        lax: "[[forbid]]\noutput = 'x'\ntest = 'a*'",
        said: "holds for fewer tests",
    },
    Step {
        strict: "[[forbid]]\noutput = 'x'",
        lax: "[[forbid]]\noutput = 'x'\npackage = 'p'",
        said: "holds for fewer tests",
    },
    Step {
        strict: "",
        lax: "[settings]\nxpass = 'warn'",
        said: "`settings.xpass` went from deny to warn",
    },
    Step {
        strict: "[settings]\nstale = 'warn'",
        lax: "[settings]\nstale = 'allow'",
        said: "`settings.stale`",
    },
    Step {
        strict: "",
        lax: "[settings]\nexpired = 'warn'",
        said: "`settings.expired`",
    },
    Step {
        strict: "[settings]\nflaky = 'deny'",
        lax: "",
        said: "`settings.flaky` went from deny to warn",
    },
    Step {
        strict: "[settings]\nretries = 0",
        lax: "[settings]\nretries = 1",
        said: "`settings.retries` went from 0 to 1",
    },
    Step {
        strict: "[settings]\nretries = 0",
        lax: "",
        said: "`settings.retries` was 0, and is gone",
    },
    Step {
        strict: "[settings]\nwhitespace = 'strict'",
        lax: "",
        said: "no longer strict",
    },
    Step {
        strict: "a = { when.toolchain = '>=1.80, <1.96' }",
        lax: "a = { when.toolchain = '>=1.80' }",
        said: "its `when`",
    },
    Step {
        strict: "a = { when.toolchain = '1.91' }",
        lax: "a = { when.toolchain = '>=1.80' }",
        said: "its `when`",
    },
    Step {
        strict: "a = { when.platform = 'cfg(target_os = \"macos\")' }",
        lax: "a = { when.platform = 'cfg(unix)' }",
        said: "its `when`",
    },
    Step {
        strict: "a = { when.platform = 'x86_64-pc-windows-msvc' }",
        lax: "a = { when.platform = 'cfg(not(unix))' }",
        said: "its `when`",
    },
    Step {
        strict: "a = { when.except.profile = 'release' }",
        lax: "a = true",
        said: "its `when`",
    },
    Step {
        strict: "a = { match.kind = 'crash', flaky = true }",
        lax: "a = { match.kind = 'crash', run = 'never' }",
        said: "was added",
    },
    Step {
        strict: "a = true\n'[k] a' = false",
        lax: "a = true",
        said: "it was `= false`",
    },
    Step {
        strict: "'a*' = true\n'[k] a' = false",
        lax: "'a*' = true",
        said: "it was `= false`",
    },
    Step {
        strict: "'[k] a' = true",
        lax: "a = true",
        said: "newly listed",
    },
    Step {
        strict: "[settings]\ntimeout = '1m'",
        lax: "",
        said: "`settings.timeout` was 1m, and is gone",
    },
    Step {
        strict: "[settings]\nrequire = 'issue'",
        lax: "",
        said: "no longer asks for `issue`",
    },
    Step {
        strict: "[settings]\ninvert-skip = 'ab*'",
        lax: "[settings]\ninvert-skip = 'a*'",
        said: "now skips `a*`",
    },
];
