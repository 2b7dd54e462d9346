//! What one entry lets a test do that another does not.

use super::rules::Rule;
use crate::manifest::pattern::Order;
use crate::manifest::{Entry, Matcher, RunMode};
use crate::outcome::FailureKind;

/// Each way in which the new rule's entry is more lenient than the old one's, `count` aside.
pub fn gains(old_rule: &Rule, new_rule: &Rule) -> Vec<String> {
    let mut gains = gains_beside_the_pin(old_rule, new_rule);
    if !old_rule.entry.exception && !starts_to_run(old_rule.entry, new_rule.entry) {
        gains.splice(0..0, gains_of_the_pin(old_rule, new_rule));
    }
    gains
}

/// A test that never ran could do anything.
fn starts_to_run(old: &Entry, new: &Entry) -> bool {
    old.run == Some(RunMode::Never) && new.run != old.run
}

/// Those that a new pin from `bless` may bring.
fn gains_of_the_pin(old_rule: &Rule, new_rule: &Rule) -> Vec<String> {
    let (old, new) = (old_rule.entry, new_rule.entry);
    let any = Matcher::default();
    let [was, is] = [old, new].map(|entry| entry.matcher.as_ref().unwrap_or(&any));
    let mut gains = match new.matcher {
        None if !matcher_gains(was, is).is_empty() => vec!["`match` was removed".into()],
        _ => matcher_gains(was, is),
    };
    let [old_folder, new_folder] =
        [old_rule, new_rule].map(|rule| rule.manifest.command_folder(rule.entry));
    if old_folder
        .zip(new_folder)
        .is_some_and(|(old, new)| old != new)
    {
        gains.push("`match.command` runs in another folder".into());
    }
    if new.isolates() && !old.isolates() {
        gains.push("it runs alone now, which can hide what it does to other tests".into());
    }
    gains.extend(lost_isolation(old, new));
    gains
}

pub fn gains_beside_the_pin(old_rule: &Rule, new_rule: &Rule) -> Vec<String> {
    let (old, new) = (old_rule.entry, new_rule.entry);
    if old.exception {
        return vec!["it was `= false`".into()];
    }
    let mut gains = Vec::new();
    gains.extend(raised("expires", old.about.expires, new.about.expires));
    gains.extend(raised(
        "fix-by",
        old.about.fix_by.as_ref(),
        new.about.fix_by.as_ref(),
    ));
    if starts_to_run(old, new) {
        return gains;
    }
    if new.flaky && !old.flaky {
        gains.push("`flaky` was added".into());
    }
    if new.run == Some(RunMode::Never) && old.run != new.run {
        gains.push("`run = \"never\"` was added".into());
    }
    gains.extend(gains_in_running(old, new));
    gains
}

/// What comes of taking away an alternative whose keys held for the test under the other too.
pub fn gains_without_alternative(lost: &Entry, left: &Entry) -> Vec<String> {
    let mut gains = gains_in_running(lost, left);
    gains.extend(lost_isolation(lost, left));
    gains
}

fn lost_isolation(old: &Entry, new: &Entry) -> Option<String> {
    let sees_output = new
        .matcher
        .as_ref()
        .is_some_and(|matcher| matcher.printed.is_some());
    (sees_output && old.isolates() && !new.isolates())
        .then(|| "`isolate` was removed, so `printed` sees less".into())
}

/// Those that come of whether the test runs, and for how long. An entry's `timeout` wins over
/// `--timeout` and over nextest's limit, which may be shorter or longer than the manifest's setting.
fn gains_in_running(old: &Entry, new: &Entry) -> Vec<String> {
    let mut gains = Vec::new();
    if old.run == Some(RunMode::Always) && new.run.is_none() {
        gains.push("`run = \"always\"` was removed, so the test may no longer run".into());
    }
    match (old.timeout.map(Limit), new.timeout.map(Limit)) {
        (None, Some(_)) => {
            gains.push("`timeout` was added, and wins over a shorter `--timeout`".into())
        }
        (Some(was), Some(is)) if is < was && new.expects(FailureKind::Timeout) => gains.push(
            format!("`timeout` went from {was} to {is}, so more counts as the listed hang"),
        ),
        (was, is) => gains.extend(raised("timeout", was, is)),
    }
    gains
}

/// Says so if a limit went up, or went away.
pub fn raised<T: PartialOrd + std::fmt::Display>(
    key: &str,
    old: Option<T>,
    new: Option<T>,
) -> Option<String> {
    match (old?, new) {
        (old, None) => Some(format!("`{key}` was {old}, and is gone")),
        (old, Some(new)) => (new > old).then(|| format!("`{key}` went from {old} to {new}")),
    }
}

/// A time limit, shown as a manifest has it.
#[derive(PartialEq, PartialOrd)]
pub struct Limit(pub std::time::Duration);

impl std::fmt::Display for Limit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        humantime::format_duration(self.0).fmt(f)
    }
}

/// A key that is added only asks for more, and one that is changed may accept anything.
fn matcher_gains(old: &Matcher, new: &Matcher) -> Vec<String> {
    let mut gains = Vec::new();
    let accepts = |matcher: &Matcher, kind: FailureKind| match &matcher.kinds[..] {
        [] => kind.is_ordinary(),
        kinds => kinds.contains(&kind),
    };
    let kinds = FailureKind::NAMED.into_iter();
    let kinds: Vec<_> = kinds
        .filter(|kind| accepts(new, *kind) && !accepts(old, *kind))
        .collect();
    if let Some(kind) = kinds.first() {
        gains.push(format!("`match.kind` now accepts `{kind}`"));
    }
    gains.extend(lost_values(old, new));
    if new.order > old.order && (old.text.is_some() || old.printed.is_some()) {
        let how = if old.order == Order::Same {
            "was added"
        } else {
            "frees more"
        };
        gains.push(format!("`match.any-order` {how}"));
    }
    if old.printed.is_some() && old.text.is_none() && new.text.is_some() {
        gains.push("`match.text` was added, and can take lines from `printed`".into());
    }
    gains
}

/// `kind` and `any-order` are left out, since another value of theirs may ask for more.
fn lost_values(old: &Matcher, new: &Matcher) -> Vec<String> {
    let (mut old, new) = (old.values(), new.values());
    old.retain(|(key, _)| !matches!(*key, "kind" | "any-order"));
    old.sort_by_key(|(key, _)| matches!(*key, "text" | "printed"));
    let lost = old.iter().filter(|value| !new.contains(value));
    lost.map(|(key, _)| {
        let how = if new.iter().any(|(other, _)| other == key) {
            "changed"
        } else {
            "was removed"
        };
        format!("`match.{key}` {how}")
    })
    .collect()
}
