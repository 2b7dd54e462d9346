//! The fewest conditions that tell some jobs of a matrix from the others.

use std::collections::BTreeSet;

use cargo_platform::Platform;

use crate::manifest::{ToolchainReq, When, WhenContext};
use crate::outcome::{RunConditions, Suite, Toolchain};

/// A job, as far as `when` can tell it from another.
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
    let features = here.iter().chain(elsewhere).flat_map(|job| job.features);
    let matrix = Matrix {
        base,
        elsewhere: elsewhere.iter().map(|job| job.context()).collect(),
        features: features
            .cloned()
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect(),
    };
    if matrix.is_exact(&When::default()) {
        return vec![base.clone()];
    }
    let here: Vec<_> = here.iter().map(|job| job.context()).collect();
    let mut found: Vec<When> = Vec::new();
    for (at, job) in here.iter().enumerate() {
        if !found.iter().any(|when| when.holds(job)) {
            found.push(base.narrowed_to(&matrix.simplest(matrix.largest_around(&here[at..]))));
        }
    }
    found
}

struct Matrix<'a> {
    base: &'a When,
    elsewhere: Vec<WhenContext<'a>>,
    /// Those that are on in some job.
    features: Vec<String>,
}

/// Some jobs, and all that they have in common.
struct Block<'p> {
    jobs: Vec<&'p WhenContext<'p>>,
    when: When,
}

impl Matrix<'_> {
    fn is_exact(&self, when: &When) -> bool {
        let when = self.base.narrowed_to(when);
        !self.elsewhere.iter().any(|job| when.holds(job))
    }

    /// The first job, and as many of the others as one `when` can hold with it.
    fn largest_around<'p>(&self, jobs: &'p [WhenContext<'p>]) -> Block<'p> {
        let mut block = Block {
            jobs: vec![&jobs[0]],
            when: self.all_about(&jobs[0]),
        };
        for job in &jobs[1..] {
            let larger = spanning(&block.when, &self.all_about(job));
            if self.is_exact(&larger) {
                block.when = larger;
                block.jobs.push(job);
            }
        }
        block
    }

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

    fn simplest(&self, block: Block) -> When {
        if !self.is_exact(&block.when) {
            return self.by_exceptions(block);
        }
        let mut when = self.with_fewest_keys(&block.when);
        // That a feature is on is more often the cause than that another is off.
        for feature in block.when.features.iter().rev() {
            let features = when
                .features
                .iter()
                .filter(|it| *it != feature)
                .cloned()
                .collect();
            when = self
                .if_exact(When {
                    features,
                    ..when.clone()
                })
                .unwrap_or(when);
        }
        for variable in &block.when.env {
            let env = when
                .env
                .iter()
                .filter(|it| *it != variable)
                .cloned()
                .collect();
            when = self
                .if_exact(When {
                    env,
                    ..when.clone()
                })
                .unwrap_or(when);
        }
        // A bug is rarely one triple's or one release's.
        if !when.platforms.is_empty()
            && let Some(platforms) = distinct(&block, system)
        {
            when = self
                .if_exact(When {
                    platforms,
                    ..when.clone()
                })
                .unwrap_or(when);
        }
        if !when.toolchains.is_empty()
            && let Some(toolchains) = distinct(&block, channel)
        {
            when = self
                .if_exact(When {
                    toolchains,
                    ..when.clone()
                })
                .unwrap_or(when);
        }
        when
    }

    fn if_exact(&self, when: When) -> Option<When> {
        self.is_exact(&when).then_some(when)
    }

    /// Of as many keys, the earlier ones are preferred.
    fn with_fewest_keys(&self, all: &When) -> When {
        const KEYS: u32 = 5;
        let mut choices: Vec<u32> = (0..1 << KEYS).collect();
        choices.sort_by_key(|choice| choice.count_ones());
        let exact = choices.into_iter().find_map(|choice| {
            fn kept<T: Clone>(values: &[T], choice: u32, key: u32) -> Vec<T> {
                if choice >> key & 1 == 1 {
                    values.to_vec()
                } else {
                    Vec::new()
                }
            }
            self.if_exact(When {
                platforms: kept(&all.platforms, choice, 0),
                profiles: kept(&all.profiles, choice, 1),
                features: kept(&all.features, choice, 2),
                toolchains: kept(&all.toolchains, choice, 3),
                env: kept(&all.env, choice, 4),
                except: Vec::new(),
            })
        });
        exact.unwrap_or_else(|| all.clone())
    }

    /// For a job that differs from another only in what it lacks, as a variable's value.
    fn by_exceptions(&self, block: Block) -> When {
        let mut when = block.when.clone();
        for other in self
            .elsewhere
            .iter()
            .filter(|other| block.when.holds(other))
        {
            let exception = self.all_about(other);
            if !exception.holds(block.jobs[0]) {
                when.except.push(exception);
            }
        }
        when
    }
}

/// The tightest `when` that holds wherever one of these does.
fn spanning(one: &When, other: &When) -> When {
    fn any_of<T: Clone + PartialEq>(one: &[T], other: &[T]) -> Vec<T> {
        let new = other.iter().filter(|value| !one.contains(value));
        if one.is_empty() || other.is_empty() {
            Vec::new()
        } else {
            one.iter().chain(new).cloned().collect()
        }
    }
    fn all_of<T: Clone + PartialEq>(one: &[T], other: &[T]) -> Vec<T> {
        one.iter()
            .filter(|value| other.contains(value))
            .cloned()
            .collect()
    }
    When {
        platforms: any_of(&one.platforms, &other.platforms),
        profiles: any_of(&one.profiles, &other.profiles),
        toolchains: any_of(&one.toolchains, &other.toolchains),
        features: all_of(&one.features, &other.features),
        env: all_of(&one.env, &other.env),
        except: Vec::new(),
    }
}

/// `None` if some job has no such value.
fn distinct<T: PartialEq>(block: &Block, value: fn(&RunConditions) -> Option<T>) -> Option<Vec<T>> {
    let mut values = Vec::new();
    for job in &block.jobs {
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
