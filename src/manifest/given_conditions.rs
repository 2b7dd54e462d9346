//! The conditions of `--when KEY=VALUE` and `--when KEY`.

use super::when::{ToolchainReq, When, WhenContext};
use super::{fields, hints};
use crate::outcome::RunConditions;

#[derive(Default)]
pub struct GivenConditions {
    /// Each flag that has a value, as it was given.
    values: Vec<(String, When)>,
    /// The keys that were given without a value, which stand for their values in the run.
    as_run: Vec<Key>,
}

/// What a `--when` is about.
#[derive(PartialEq)]
enum Key {
    Platform,
    Profile,
    Toolchain,
    Features,
    Variable(String),
}

/// What a run is to record of a variable.
#[derive(Clone, Debug)]
pub enum EnvQuestion {
    /// Whether it has this value or, with `None`, whether it is unset.
    Is(Option<String>),
    Value,
}

const FORM: &str =
    "write a key, as in `platform` or `env.BACKEND`, or KEY=VALUE, as in `platform='cfg(windows)'`";

impl GivenConditions {
    pub fn parse(flags: &[String]) -> Result<GivenConditions, String> {
        let mut given = GivenConditions::default();
        for flag in flags {
            given
                .add(flag)
                .map_err(|help| format!("`--when {flag}`: {help}"))?;
        }
        Ok(given)
    }

    fn add(&mut self, flag: &str) -> Result<(), String> {
        match flag.split_once('=') {
            Some((key, value)) => self
                .values
                .push((flag.into(), Key::parse(key)?.with_value(value)?)),
            None => self.as_run.push(Key::parse(flag)?),
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty() && self.as_run.is_empty()
    }

    pub fn env_questions(&self) -> Vec<(String, EnvQuestion)> {
        let values = self.values.iter().flat_map(|(_, when)| when.env.clone());
        let values = values.map(|(name, value)| (name, EnvQuestion::Is(value)));
        values
            .chain(
                self.variables()
                    .map(|name| (name.clone(), EnvQuestion::Value)),
            )
            .collect()
    }

    fn variables(&self) -> impl Iterator<Item = &String> {
        self.as_run.iter().filter_map(|key| match key {
            Key::Variable(name) => Some(name),
            _ => None,
        })
    }

    /// The first flag with a value that holds in none of these places.
    pub fn unmet(&self, places: &[WhenContext]) -> Option<&str> {
        let mut flags = self.values.iter();
        flags
            .find(|(_, when)| !places.iter().any(|place| when.holds(place)))
            .map(|(flag, _)| &**flag)
    }

    /// The first key without a value of which the run has no record.
    pub fn unrecorded(&self, run: &RunConditions) -> Option<String> {
        if run.toolchain.is_none() && self.as_run.contains(&Key::Toolchain) {
            return Some("toolchain".into());
        }
        let mut variables = self.variables();
        let name =
            variables.find(|name| !run.env.contains_key(*name) && !run.unset.contains(*name))?;
        Some(format!("env.{name}"))
    }

    /// The part of an entry with this `when` that an edit for this place may change. `declared` are
    /// the features of the place's package.
    pub fn part_of(&self, when: &When, place: &WhenContext, declared: &[String]) -> When {
        let mut part = self
            .given_beyond(when)
            .narrowed_to(&when.values_that_hold(place));
        for key in &self.as_run {
            part = part.narrowed_to(&key.as_in(place, declared));
        }
        part
    }

    /// Several values for one key mean any of them. An entry that has the key keeps its own values.
    fn given_beyond(&self, own: &When) -> When {
        let mut all = When::default();
        for (_, when) in &self.values {
            if own.platforms.is_empty() {
                all.platforms.extend_from_slice(&when.platforms);
            }
            if own.profiles.is_empty() {
                all.profiles.extend_from_slice(&when.profiles);
            }
            if own.toolchains.is_empty() {
                all.toolchains.extend_from_slice(&when.toolchains);
            }
            all.features.extend_from_slice(&when.features);
            all.env.extend_from_slice(&when.env);
        }
        all
    }
}

impl Key {
    fn parse(key: &str) -> Result<Key, String> {
        Ok(match (key, key.strip_prefix("env.")) {
            ("env", _) | (_, Some("")) => return Err(FORM.into()),
            (_, Some(name)) => Key::Variable(name.into()),
            ("platform", _) => Key::Platform,
            ("profile", _) => Key::Profile,
            ("toolchain", _) => Key::Toolchain,
            ("features", _) => Key::Features,
            _ => {
                return Err(format!(
                    "unknown key; {}",
                    hints::for_key(key, fields::CONDITION_KEYS)
                ));
            }
        })
    }

    fn with_value(self, value: &str) -> Result<When, String> {
        let mut when = When::default();
        match self {
            Key::Variable(name) => when.env.push((name, Some(value.into()))),
            _ if value.is_empty() => return Err(FORM.into()),
            Key::Platform => when.platforms.push(fields::platform(value)?),
            Key::Profile => when.profiles.push(value.into()),
            Key::Toolchain => when.toolchains.push(fields::toolchain(value)?),
            Key::Features => when.features.push(value.into()),
        }
        Ok(when)
    }

    /// The condition that this key has the value which it has in the place.
    fn as_in(&self, place: &WhenContext, declared: &[String]) -> When {
        let mut when = When::default();
        match self {
            Key::Platform => when.platforms.push(place.triple()),
            Key::Profile => when.profiles.push(place.profile().to_owned()),
            Key::Toolchain => {
                if let Some(toolchain) = &place.conditions.toolchain {
                    when.toolchains.push(ToolchainReq::of(toolchain));
                }
            }
            Key::Features => when.features = place.feature_switches(declared),
            Key::Variable(name) => when
                .env
                .push((name.clone(), place.conditions.env.get(name).cloned())),
        }
        when
    }
}
