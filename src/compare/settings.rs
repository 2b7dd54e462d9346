//! Growth outside the entries: a laxer setting, or a `[[forbid]]` rule that forbids less.

use super::growth::Growth;
use super::leniency::{Limit, raised};
use super::names;
use crate::manifest::{ForbidRule, Manifest, NameMatcher, Settings, Severity};
use crate::outcome::{FailureKind, Whitespace};

pub(super) fn growth<'m>(old: &'m Manifest, new: &'m Manifest) -> Vec<Growth<'m>> {
    let settings = laxer(&old.settings, &new.settings)
        .into_iter()
        .map(|(key, message)| Growth {
            message,
            place: new.place_of_setting(key),
            before: old.place_of_setting(key),
        });
    let is_shorter = new
        .settings
        .timeout
        .is_some_and(|is| old.settings.timeout.is_none_or(|was| is < was));
    let hang = new
        .entries
        .iter()
        .find(|entry| is_shorter && entry.timeout.is_none() && entry.expects(FailureKind::Timeout));
    let hang = hang.map(|entry| Growth {
        message: format!(
            "`settings.timeout` is shorter, so more counts as the hang of `{}`",
            entry.selectors[0].written
        ),
        place: new.place_of_setting("timeout"),
        before: old.place_of_setting("timeout"),
    });
    settings
        .chain(hang)
        .chain(
            old.forbids
                .iter()
                .filter_map(|rule| forbids_less(rule, old, new)),
        )
        .collect()
}

/// Each key, and how it became laxer.
fn laxer(old: &Settings, new: &Settings) -> Vec<(&'static str, String)> {
    // A new setting must be sorted here into those that can excuse something and those that cannot.
    let Settings {
        xpass,
        stale,
        expired,
        flaky,
        retries,
        require,
        timeout,
        invert_skip,
        whitespace,
        issue_url: _,
        parallel: _,
        protocol: _,
        lines: _,
    } = new;
    let mut laxer = Vec::new();
    for (key, old, new) in [
        ("xpass", old.xpass, *xpass),
        ("stale", old.stale, *stale),
        ("expired", old.expired, *expired),
        (
            "flaky",
            old.flaky.unwrap_or(Severity::Warn),
            flaky.unwrap_or(Severity::Warn),
        ),
    ] {
        laxer.push((
            key,
            raised(&format!("settings.{key}"), Some(old), Some(new)),
        ));
    }
    // Without the setting, nextest retries as often as its own configuration says.
    let retries = match (old.retries, *retries) {
        (None, Some(more @ 1..)) => raised("settings.retries", Some(0), Some(more)),
        (old, new) => raised("settings.retries", old, new),
    };
    laxer.push(("retries", retries));
    laxer.push((
        "timeout",
        raised(
            "settings.timeout",
            old.timeout.map(Limit),
            timeout.map(Limit),
        ),
    ));
    if (old.whitespace, *whitespace) == (Whitespace::Strict, Whitespace::Loose) {
        laxer.push((
            "whitespace",
            Some("`settings.whitespace` is no longer strict".into()),
        ));
    }
    for key in old
        .require
        .iter()
        .filter(|key| **key != "test" && !require.contains(key))
    {
        laxer.push((
            "require",
            Some(format!("`settings.require` no longer asks for `{key}`")),
        ));
    }
    for glob in invert_skip
        .iter()
        .filter(|new| !old.invert_skip.iter().any(|old| old.covers(new)))
    {
        let message = format!("`settings.invert-skip` now skips `{}`", glob.as_str());
        laxer.push(("invert-skip", Some(message)));
    }
    laxer
        .into_iter()
        .filter_map(|(key, message)| Some((key, message?)))
        .collect()
}

fn forbids_less<'m>(rule: &ForbidRule, old: &'m Manifest, new: &'m Manifest) -> Option<Growth<'m>> {
    let output = rule.output.as_str();
    let successors: Vec<_> = new
        .forbids
        .iter()
        .filter(|new| new.output.as_str() == output)
        .collect();
    let is_kept = |tests: &NameMatcher| {
        successors.iter().any(|new| {
            new.scope.covers(&[&rule.scope])
                && (new.selectors.is_empty()
                    || new
                        .selectors
                        .iter()
                        .any(|new| names::covers(&new.names, tests)))
        })
    };
    let is_whole = match &rule.selectors[..] {
        [] => is_kept(&NameMatcher::parse("*")),
        selectors => selectors.iter().all(|selector| is_kept(&selector.names)),
    };
    let how = if successors.is_empty() {
        "was removed or changed"
    } else {
        "holds for fewer tests"
    };
    (!is_whole).then(|| Growth {
        message: format!("the `[[forbid]]` rule for `{output}` {how}"),
        place: successors.first().map(|rule| new.place_of_forbid(rule)),
        before: Some(old.place_of_forbid(rule)),
    })
}
