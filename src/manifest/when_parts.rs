//! Taking a part out of a `when`, joining two, and writing one.

use toml_writer::ToTomlKey;

use super::quote::{list, quote};
use super::when::{When, WhenContext};

impl When {
    pub fn is_empty(&self) -> bool {
        *self == When::default()
    }

    /// Its own values that hold here, of the keys that list several.
    pub fn values_that_hold(&self, now: &WhenContext) -> When {
        fn holding<T: Clone>(values: &[T], holds: impl Fn(&T) -> bool) -> Vec<T> {
            values
                .iter()
                .filter(|value| values.len() > 1 && holds(value))
                .cloned()
                .collect()
        }
        When {
            platforms: holding(&self.platforms, |platform| now.is_on(platform)),
            profiles: holding(&self.profiles, |profile| now.has_profile(profile)),
            toolchains: holding(&self.toolchains, |toolchain| now.has_toolchain(toolchain)),
            ..When::default()
        }
    }

    /// With the other's platforms, profiles and toolchains in place of its own, and with the rest
    /// of both.
    pub fn narrowed_to(&self, other: &When) -> When {
        fn either<T: Clone>(own: &[T], other: &[T]) -> Vec<T> {
            if other.is_empty() { own } else { other }.to_vec()
        }
        When {
            platforms: either(&self.platforms, &other.platforms),
            profiles: either(&self.profiles, &other.profiles),
            toolchains: either(&self.toolchains, &other.toolchains),
            features: union(&self.features, &other.features),
            env: union(&self.env, &other.env),
            except: union(&self.except, &other.except),
        }
    }

    /// What is left of it where the part does not hold. `None` if nothing is.
    pub fn without(&self, part: &When) -> Option<When> {
        let part = part.beyond(self);
        if part.is_empty() {
            return None;
        }
        let mut rest = self.clone();
        let is_taken_out = part.is_one_list()
            && take_out(&mut rest.platforms, &part.platforms)
            && take_out(&mut rest.profiles, &part.profiles)
            && take_out(&mut rest.toolchains, &part.toolchains);
        if !is_taken_out {
            rest.except = union(&rest.except, &[part]);
        }
        Some(rest)
    }

    /// Whether it asks for just one of platforms, profiles and toolchains, and for nothing else.
    fn is_one_list(&self) -> bool {
        let lengths = [
            self.platforms.len(),
            self.profiles.len(),
            self.toolchains.len(),
        ];
        let given = lengths.iter().filter(|length| **length > 0).count();
        given == 1 && self.features.is_empty() && self.env.is_empty()
    }

    /// Those of its conditions that do not follow from the other's.
    fn beyond(&self, other: &When) -> When {
        fn unless_implied<T: Clone + PartialEq>(own: &[T], other: &[T]) -> Vec<T> {
            let is_implied = !other.is_empty() && other.iter().all(|value| own.contains(value));
            if is_implied { Vec::new() } else { own.to_vec() }
        }
        When {
            platforms: unless_implied(&self.platforms, &other.platforms),
            profiles: unless_implied(&self.profiles, &other.profiles),
            toolchains: unless_implied(&self.toolchains, &other.toolchains),
            features: difference(&self.features, &other.features),
            env: difference(&self.env, &other.env),
            except: Vec::new(),
        }
    }

    /// One that holds just where either does, if they differ only in the values of one list.
    pub fn joined_with(&self, other: &When) -> Option<When> {
        let differing_lists = usize::from(self.platforms != other.platforms)
            + usize::from(self.profiles != other.profiles)
            + usize::from(self.toolchains != other.toolchains);
        let is_rest_alike =
            self.features == other.features && self.env == other.env && self.except == other.except;
        if !is_rest_alike || differing_lists > 1 {
            return None;
        }
        Some(When {
            platforms: joined(&self.platforms, &other.platforms),
            profiles: joined(&self.profiles, &other.profiles),
            toolchains: joined(&self.toolchains, &other.toolchains),
            ..self.clone()
        })
    }

    /// Its keys, with their values as TOML.
    pub fn written(&self) -> Vec<(&'static str, String)> {
        let mut keys = Vec::new();
        if !self.platforms.is_empty() {
            keys.push(("platform", strings(&self.platforms)));
        }
        if !self.profiles.is_empty() {
            keys.push(("profile", strings(&self.profiles)));
        }
        if !self.toolchains.is_empty() {
            keys.push(("toolchain", strings(&self.toolchains)));
        }
        if !self.features.is_empty() {
            keys.push(("features", strings(&self.features)));
        }
        if !self.env.is_empty() {
            keys.push(("env", variables(&self.env)));
        }
        if !self.except.is_empty() {
            let parts = self.except.iter().map(|part| table(part.written()));
            keys.push(("except", list(parts.collect())));
        }
        keys
    }
}

fn strings<T: ToString>(values: &[T]) -> String {
    list(
        values
            .iter()
            .map(|value| quote(&value.to_string()))
            .collect(),
    )
}

fn variables(env: &[(String, Option<String>)]) -> String {
    table(env.iter().map(|(name, value)| {
        let value = value.as_deref().map_or("false".to_owned(), quote);
        (name.to_toml_key(), value)
    }))
}

fn table<K: std::fmt::Display>(pairs: impl IntoIterator<Item = (K, String)>) -> String {
    let pairs: Vec<_> = pairs
        .into_iter()
        .map(|(key, value)| format!("{key} = {value}"))
        .collect();
    format!("{{ {} }}", pairs.join(", "))
}

fn difference<T: Clone + PartialEq>(values: &[T], others: &[T]) -> Vec<T> {
    values
        .iter()
        .filter(|value| !others.contains(value))
        .cloned()
        .collect()
}

fn union<T: Clone + PartialEq>(values: &[T], others: &[T]) -> Vec<T> {
    [values, &difference(others, values)].concat()
}

/// An empty list allows any value.
fn joined<T: Clone + PartialEq>(values: &[T], others: &[T]) -> Vec<T> {
    if values.is_empty() || others.is_empty() {
        Vec::new()
    } else {
        union(values, others)
    }
}

/// Returns whether the list had them all.
fn take_out<T: Clone + PartialEq>(values: &mut Vec<T>, taken: &[T]) -> bool {
    let has_all = taken.iter().all(|value| values.contains(value));
    if has_all {
        *values = difference(values, taken);
    }
    has_all
}
