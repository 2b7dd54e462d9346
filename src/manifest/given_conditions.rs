//! The conditions of `bless --when KEY=VALUE`.

use std::collections::BTreeMap;

use toml_writer::ToTomlKey;

use super::quote::{list, quote};
use super::when::{When, WhenContext};
use super::{fields, hints};

#[derive(Default)]
pub struct GivenConditions(Vec<Given>);

struct Given {
    key: String,
    value: String,
    when: When,
}

impl GivenConditions {
    pub fn parse(flags: &[String]) -> Result<GivenConditions, String> {
        let parse =
            |flag: &String| Given::parse(flag).map_err(|help| format!("`--when {flag}`: {help}"));
        flags.iter().map(parse).collect::<Result<_, _>>().map(GivenConditions)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The variables that they ask about, each with its value.
    pub fn env(&self) -> Vec<(String, String)> {
        self.0.iter().flat_map(|given| given.when.env.clone()).collect()
    }

    /// The first that holds in none of these places, as it was given.
    pub fn unmet(&self, places: &[WhenContext]) -> Option<String> {
        let unmet = self.0.iter().find(|given| !places.iter().any(|place| given.when.holds(place)));
        unmet.map(|given| format!("{}={}", given.key, given.value))
    }

    /// The keys of an entry that has them, with their values as TOML.
    pub fn keys(&self) -> Vec<(String, String)> {
        let (mut lists, mut env) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::new());
        for Given { key, value, .. } in &self.0 {
            match key.strip_prefix("env.") {
                Some(name) => {
                    _ = env.insert(name, format!("{} = {}", name.to_toml_key(), quote(value)))
                }
                None => lists.entry(&**key).or_default().push(quote(value)),
            }
        }
        if !env.is_empty() {
            lists.insert(
                "env",
                vec![format!("{{ {} }}", env.into_values().collect::<Vec<_>>().join(", "))],
            );
        }
        lists.into_iter().map(|(key, values)| (format!("when.{key}"), list(values))).collect()
    }
}

impl Given {
    fn parse(flag: &str) -> Result<Given, String> {
        const FORM: &str = "write KEY=VALUE, as in `env.BACKEND=gl` or `platform='cfg(windows)'`";
        let (key, value) = flag.split_once('=').ok_or(FORM)?;
        let mut when = When::default();
        match (key, key.strip_prefix("env.")) {
            ("env", _) | (_, Some("")) => return Err(FORM.into()),
            (_, Some(name)) => when.env.push((name.into(), value.into())),
            _ if value.is_empty() => return Err(FORM.into()),
            ("platform", _) => when.platforms.push(fields::platform(value)?),
            ("profile", _) => when.profiles.push(fields::profile(value)?),
            ("toolchain", _) => when.toolchains.push(fields::toolchain(value)?),
            ("features", _) => when.features.push(value.into()),
            _ => return Err(format!("unknown key; {}", hints::for_key(key, &fields::WHEN_KEYS))),
        }
        Ok(Given { key: key.into(), value: value.into(), when })
    }
}
