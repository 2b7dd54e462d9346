//! Growth outside the entries: a laxer setting, or a `[[forbid]]` rule that forbids less.

use std::fmt::Display;

use super::growth::Growth;
use super::leniency::{Limit, raised};
use super::names;
use crate::manifest::{ForbidRule, Glob, Manifest, NameMatcher, Scope, Settings, Severity};
use crate::outcome::{FailureKind, Whitespace};

/// A setting that excuses more than it did.
struct LaxerSetting {
    key: &'static str,
    message: String,
}

pub(super) fn growth<'m>(old: &'m Manifest, new: &'m Manifest) -> Vec<Growth<'m>> {
    let mut found = Vec::new();
    let laxer = laxer(&old.settings, &new.settings);
    for setting in laxer.into_iter().chain(shorter_timeout(&old.settings, new)) {
        found.push(Growth {
            message: setting.message,
            place: new.place_of_setting(setting.key),
            before: old.place_of_setting(setting.key),
        });
    }
    found.extend(
        old.forbids
            .iter()
            .filter_map(|rule| forbids_less(rule, old, new)),
    );
    found
}

fn laxer(old: &Settings, new: &Settings) -> Vec<LaxerSetting> {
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
    let single = [
        higher("xpass", Some(old.xpass), Some(*xpass)),
        higher("stale", Some(old.stale), Some(*stale)),
        higher("expired", Some(old.expired), Some(*expired)),
        laxer_on_flaky(old.flaky, *flaky),
        more_retries(old.retries, *retries),
        higher("timeout", old.timeout.map(Limit), timeout.map(Limit)),
        looser_whitespace(old.whitespace, *whitespace),
    ];
    let mut laxer: Vec<_> = single.into_iter().flatten().collect();
    laxer.extend(no_longer_required(&old.require, require));
    laxer.extend(newly_skipped(&old.invert_skip, invert_skip));
    laxer
}

/// For a setting that excuses more as it goes up, or away.
fn higher<T: PartialOrd + Display>(
    key: &'static str,
    old: Option<T>,
    new: Option<T>,
) -> Option<LaxerSetting> {
    let message = raised(&format!("settings.{key}"), old, new)?;
    Some(LaxerSetting { key, message })
}

fn laxer_on_flaky(old: Option<Severity>, new: Option<Severity>) -> Option<LaxerSetting> {
    let default = Some(Severity::Warn);
    higher("flaky", old.or(default), new.or(default))
}

/// Without the setting, nextest retries as often as its own configuration says.
fn more_retries(old: Option<usize>, new: Option<usize>) -> Option<LaxerSetting> {
    match (old, new) {
        (None, Some(1..)) => higher("retries", Some(0), new),
        _ => higher("retries", old, new),
    }
}

fn looser_whitespace(old: Whitespace, new: Whitespace) -> Option<LaxerSetting> {
    let is_looser = old == Whitespace::Strict && new == Whitespace::Loose;
    is_looser.then(|| LaxerSetting {
        key: "whitespace",
        message: "`settings.whitespace` is no longer strict".into(),
    })
}

fn no_longer_required(old: &[&str], new: &[&str]) -> Vec<LaxerSetting> {
    // Every entry has a `test`, whether or not that is required.
    old.iter()
        .filter(|key| **key != "test" && !new.contains(key))
        .map(|key| LaxerSetting {
            key: "require",
            message: format!("`settings.require` no longer asks for `{key}`"),
        })
        .collect()
}

fn newly_skipped(old: &[Glob], new: &[Glob]) -> Vec<LaxerSetting> {
    new.iter()
        .filter(|glob| !old.iter().any(|old| old.covers(glob)))
        .map(|glob| LaxerSetting {
            key: "invert-skip",
            message: format!("`settings.invert-skip` now skips `{}`", glob.as_str()),
        })
        .collect()
}

/// A shorter limit is laxer too, for an entry that expects a hang and has no limit of its own.
fn shorter_timeout(old: &Settings, new: &Manifest) -> Option<LaxerSetting> {
    let limit = new.settings.timeout?;
    if old.timeout.is_some_and(|was| was <= limit) {
        return None;
    }
    let hang = new
        .entries
        .iter()
        .find(|entry| entry.timeout.is_none() && entry.expects(FailureKind::Timeout))?;
    Some(LaxerSetting {
        key: "timeout",
        message: format!(
            "`settings.timeout` is shorter, so more counts as the hang of `{}`",
            hang.selectors[0].written
        ),
    })
}

fn forbids_less<'m>(rule: &ForbidRule, old: &'m Manifest, new: &'m Manifest) -> Option<Growth<'m>> {
    let output = rule.output.as_str();
    let successors: Vec<_> = new
        .forbids
        .iter()
        .filter(|new| new.output.as_str() == output)
        .collect();
    if is_kept_whole(rule, &successors) {
        return None;
    }
    let how = if successors.is_empty() {
        "was removed or changed"
    } else {
        "holds for fewer tests"
    };
    Some(Growth {
        message: format!("the `[[forbid]]` rule for `{output}` {how}"),
        place: successors.first().map(|rule| new.place_of_forbid(rule)),
        before: Some(old.place_of_forbid(rule)),
    })
}

/// Whether the successors between them hold for all the tests that the rule did.
fn is_kept_whole(rule: &ForbidRule, successors: &[&ForbidRule]) -> bool {
    match &rule.selectors[..] {
        [] => one_holds_for(successors, &rule.scope, &NameMatcher::parse("*")),
        selectors => selectors
            .iter()
            .all(|selector| one_holds_for(successors, &rule.scope, &selector.names)),
    }
}

fn one_holds_for(rules: &[&ForbidRule], scope: &Scope, tests: &NameMatcher) -> bool {
    rules.iter().any(|rule| {
        rule.scope.covers(&[scope])
            && (rule.selectors.is_empty()
                || rule
                    .selectors
                    .iter()
                    .any(|selector| names::covers(&selector.names, tests)))
    })
}
