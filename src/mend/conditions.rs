//! The fewest conditions that tell some jobs of a matrix from the others.

use std::collections::BTreeSet;

use cargo_platform::Platform;

use crate::manifest::{ToolchainReq, When, WhenContext};
use crate::outcome::{RunConditions, Suite, Toolchain};

/// A job of a CI matrix, as far as `when` can tell it from another.
#[derive(Clone, Copy)]
pub struct MatrixJob<'a> {
    conditions: &'a RunConditions,
    features: &'a [String],
}

impl<'a> MatrixJob<'a> {
    pub fn of(suite: &'a Suite) -> MatrixJob<'a> {
        MatrixJob {
            conditions: &suite.conditions,
            features: &suite.features,
        }
    }

    pub fn context(self) -> WhenContext<'a> {
        WhenContext::new(self.conditions, Some(self.features))
    }

    fn key(&self) -> impl Ord {
        let RunConditions {
            target,
            toolchain,
            env,
            unset,
            ..
        } = self.conditions;
        (
            target,
            self.context().profile(),
            toolchain,
            BTreeSet::from_iter(self.features),
            env,
            unset,
        )
    }
}

impl Ord for MatrixJob<'_> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for MatrixJob<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for MatrixJob<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for MatrixJob<'_> {}

/// Narrower forms of `base`, of which one holds in each job `here` and none holds `elsewhere`.
pub fn telling_apart(base: &When, here: &[MatrixJob], elsewhere: &[MatrixJob]) -> Vec<When> {
    let jobs = here.iter().chain(elsewhere);
    let features: BTreeSet<_> = jobs.flat_map(|job| job.features).cloned().collect();
    let matrix = Matrix {
        base,
        elsewhere: elsewhere.iter().map(|job| job.context()).collect(),
        features: Vec::from_iter(features),
    };
    if matrix.is_exact(&When::default()) {
        return vec![base.clone()];
    }
    let here: Vec<_> = here.iter().map(|job| job.context()).collect();
    let mut found: Vec<When> = Vec::new();
    for (at, job) in here.iter().enumerate() {
        if !found.iter().any(|when| when.holds(job)) {
            let group = matrix.largest_around(&here[at..]);
            found.push(base.narrowed_to(&matrix.simplest(group)));
        }
    }
    found
}

/// The jobs that a narrower form of `base` must leave out.
struct Matrix<'a> {
    base: &'a When,
    elsewhere: Vec<WhenContext<'a>>,
    /// The features that are on in some job.
    features: Vec<String>,
}

/// Some jobs, and all that they have in common.
struct JobGroup<'p> {
    jobs: Vec<&'p WhenContext<'p>>,
    when: When,
}

impl Matrix<'_> {
    /// Whether `base`, narrowed to this, holds in none of the jobs to leave out.
    fn is_exact(&self, when: &When) -> bool {
        let when = self.base.narrowed_to(when);
        !self.elsewhere.iter().any(|job| when.holds(job))
    }

    /// The first job, and as many of the others as one `when` can hold with it.
    fn largest_around<'p>(&self, jobs: &'p [WhenContext<'p>]) -> JobGroup<'p> {
        let mut group = JobGroup {
            jobs: vec![&jobs[0]],
            when: self.all_about(&jobs[0]),
        };
        for job in &jobs[1..] {
            let larger = spanning(&group.when, &self.all_about(job));
            if self.is_exact(&larger) {
                group.when = larger;
                group.jobs.push(job);
            }
        }
        group
    }

    /// The tightest `when` that holds in the job.
    fn all_about(&self, job: &WhenContext) -> When {
        let RunConditions {
            toolchain,
            env,
            unset,
            ..
        } = job.conditions;
        let set = env
            .iter()
            .map(|(name, value)| (name.clone(), Some(value.clone())));
        When {
            platforms: vec![job.triple()],
            profiles: vec![job.profile().to_owned()],
            toolchains: toolchain.iter().map(ToolchainReq::of).collect(),
            features: job.feature_switches(&self.features),
            env: set
                .chain(unset.iter().map(|name| (name.clone(), None)))
                .collect(),
            except: Vec::new(),
        }
    }

    /// The simplest exact `when` for the group.
    fn simplest(&self, group: JobGroup) -> When {
        if !self.is_exact(&group.when) {
            return self.by_exceptions(group);
        }
        let when = self.with_fewest_keys(&group.when);
        let when = self.with_fewest_values(when, &group.when);
        self.with_broader_values(when, &group)
    }

    /// Of choices with equally many keys, the one with the earlier keys is taken.
    fn with_fewest_keys(&self, all: &When) -> When {
        KeyChoice::fewest_first()
            .into_iter()
            .map(|choice| choice.taken_from(all))
            .find(|when| self.is_exact(when))
            .unwrap_or_else(|| all.clone())
    }

    /// Drops each feature and variable of `all` that `when` can do without.
    fn with_fewest_values(&self, mut when: When, all: &When) -> When {
        // That a feature is on is more often the cause than that another is off.
        for feature in all.features.iter().rev() {
            self.change_if_exact(&mut when, |when| when.features.retain(|own| own != feature));
        }
        for variable in &all.env {
            self.change_if_exact(&mut when, |when| when.env.retain(|own| own != variable));
        }
        when
    }

    /// A bug is rarely one triple's or one release's, so systems and channels are tried instead.
    fn with_broader_values(&self, mut when: When, group: &JobGroup) -> When {
        if !when.platforms.is_empty()
            && let Some(systems) = distinct(group, system)
        {
            self.change_if_exact(&mut when, |when| when.platforms = systems);
        }
        if !when.toolchains.is_empty()
            && let Some(channels) = distinct(group, channel)
        {
            self.change_if_exact(&mut when, |when| when.toolchains = channels);
        }
        when
    }

    fn change_if_exact(&self, when: &mut When, change: impl FnOnce(&mut When)) {
        let mut changed = when.clone();
        change(&mut changed);
        if self.is_exact(&changed) {
            *when = changed;
        }
    }

    /// Where even the tightest `when` holds in other jobs too, lists those under `except`.
    fn by_exceptions(&self, group: JobGroup) -> When {
        let mut when = group.when.clone();
        for other in &self.elsewhere {
            if !group.when.holds(other) {
                continue;
            }
            let exception = self.all_about(other);
            if !exception.holds(group.jobs[0]) {
                when.except.push(exception);
            }
        }
        when
    }
}

/// The keys of `when`, with the preferred ones first.
#[derive(Clone, Copy)]
enum Key {
    Platform,
    Profile,
    Features,
    Toolchain,
    Env,
}

/// Some of the keys, with one bit for each.
#[derive(Clone, Copy)]
struct KeyChoice(u32);

impl KeyChoice {
    fn fewest_first() -> Vec<KeyChoice> {
        const KEYS: u32 = Key::Env as u32 + 1;
        let mut choices: Vec<_> = (0..1 << KEYS).map(KeyChoice).collect();
        choices.sort_by_key(|choice| choice.0.count_ones());
        choices
    }

    fn taken_from(self, all: &When) -> When {
        When {
            platforms: self.values(Key::Platform, &all.platforms),
            profiles: self.values(Key::Profile, &all.profiles),
            features: self.values(Key::Features, &all.features),
            toolchains: self.values(Key::Toolchain, &all.toolchains),
            env: self.values(Key::Env, &all.env),
            except: Vec::new(),
        }
    }

    fn values<T: Clone>(self, key: Key, values: &[T]) -> Vec<T> {
        let is_chosen = self.0 & (1 << key as u32) != 0;
        if is_chosen {
            values.to_vec()
        } else {
            Vec::new()
        }
    }
}

/// The tightest `when` that holds wherever one of these does.
fn spanning(one: &When, other: &When) -> When {
    When {
        platforms: in_either(&one.platforms, &other.platforms),
        profiles: in_either(&one.profiles, &other.profiles),
        toolchains: in_either(&one.toolchains, &other.toolchains),
        features: in_both(&one.features, &other.features),
        env: in_both(&one.env, &other.env),
        except: Vec::new(),
    }
}

/// For lists of which one value must hold. An empty list holds everywhere, and so stays empty.
fn in_either<T: Clone + PartialEq>(one: &[T], other: &[T]) -> Vec<T> {
    if one.is_empty() || other.is_empty() {
        return Vec::new();
    }
    let new = other.iter().filter(|value| !one.contains(value));
    one.iter().chain(new).cloned().collect()
}

/// For lists of which every value must hold.
fn in_both<T: Clone + PartialEq>(one: &[T], other: &[T]) -> Vec<T> {
    one.iter()
        .filter(|value| other.contains(value))
        .cloned()
        .collect()
}

/// The values that the jobs have, each once. `None` if some job has no such value.
fn distinct<T: PartialEq>(
    group: &JobGroup,
    value: fn(&RunConditions) -> Option<T>,
) -> Option<Vec<T>> {
    let mut values = Vec::new();
    for job in &group.jobs {
        let value = value(job.conditions)?;
        if !values.contains(&value) {
            values.push(value);
        }
    }
    Some(values)
}

fn system(run: &RunConditions) -> Option<Platform> {
    let system = run.cfg.iter().find(|line| line.starts_with("target_os="))?;
    let cfg = if system.contains("\"windows\"") {
        "windows"
    } else {
        system
    };
    format!("cfg({cfg})").parse().ok()
}

fn channel(run: &RunConditions) -> Option<ToolchainReq> {
    run.toolchain
        .as_ref()
        .map(|Toolchain { channel, .. }| ToolchainReq::Channel(*channel))
}
