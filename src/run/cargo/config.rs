//! What cargo's configuration and the toolchain mean for this run: its targets, their `cfg` and
//! their runners.

use std::collections::HashMap;
use std::env;
use std::ffi::OsString;
use std::process::Command;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, bail};
use cargo_metadata::ArtifactProfile;
use cargo_platform::{Cfg, Platform};

use super::settings::{Setting, Settings};
use super::stand_in::RealPrograms;
use super::{CargoArgs, tools};
use crate::manifest::Manifest;
use crate::outcome::{Outcome, RunConditions, Toolchain};

const ABORTS: &str = r#"cfg(panic = "abort")"#;

pub struct CargoConfig {
    pub settings: Settings,
    pub toolchain: Option<Toolchain>,
    pub host: String,
    /// As `--target` takes them. Empty if cargo builds for the host without being told to.
    requested: Vec<String>,
    rustc: OsString,
    /// Those that decide how the tests are built.
    flags: CargoArgs,
    /// Nothing will read the `cfg` lines of the conditions. Asking takes as long as a small `cargo test`.
    pub omits_cfg: bool,
    cfgs: Mutex<HashMap<(String, Assertions), Vec<String>>>,
}

/// What a profile says of `debug_assertions`. The rustflags can still overrule it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Assertions {
    /// On, because nothing is optimised.
    Implied,
    On,
    Off,
}

impl Assertions {
    pub fn of(profile: &ArtifactProfile) -> Assertions {
        Assertions::new(profile.debug_assertions, &profile.opt_level)
    }

    fn new(are_on: bool, opt_level: &str) -> Assertions {
        match (are_on, opt_level) {
            (true, "0") => Assertions::Implied,
            (true, _) => Assertions::On,
            (false, _) => Assertions::Off,
        }
    }

    /// Those of the profile of this name, unless the workspace changes it.
    pub fn usual(profile: &str) -> Assertions {
        if matches!(profile, "release" | "bench") {
            Assertions::Off
        } else {
            Assertions::Implied
        }
    }

    /// Given after the rustflags, these yield to an explicit `-C debug-assertions` there, as the
    /// profile's own flags do.
    pub(super) fn rustc_args(self) -> &'static [&'static str] {
        match self {
            Assertions::Implied => &[],
            Assertions::On => &["-Copt-level=0"],
            Assertions::Off => &["-Copt-level=3"],
        }
    }
}

/// The name of a target that may be given as the path of its description.
pub fn triple_of(target: &str) -> &str {
    target.strip_suffix(".json").map_or(target, |path| {
        path.rsplit(['/', '\\']).next().unwrap_or(path)
    })
}

impl CargoConfig {
    /// `flags` are those that decide how the tests are built.
    pub fn ask(flags: &CargoArgs) -> Result<CargoConfig> {
        let version_of = |rustc: &OsString| {
            tools::output_of(
                Command::new(rustc).arg("-vV"),
                "rustc -vV",
                "learn the host and the toolchain",
            )
        };
        let by_variable = Setting::from_variable("RUSTC")?.and_then(|rustc| rustc.program());
        let usual = by_variable
            .clone()
            .unwrap_or_else(|| tools::tool("rustc", |name| env::var_os(name)));
        // The configuration rarely names another rustc, so the usual one is asked meanwhile.
        let (settings, version) = std::thread::scope(|scope| {
            let version = scope.spawn(|| version_of(&usual));
            (
                Settings::ask(flags),
                version
                    .join()
                    .ok()
                    .context("cannot ask rustc for its version"),
            )
        });
        let settings = settings
            .context("cannot learn cargo's configuration, and so which runner the tests need")?;
        let (version, rustc) = match settings
            .get("build.rustc")?
            .and_then(|rustc| rustc.program())
        {
            Some(configured) if by_variable.is_none() => (version_of(&configured)?, configured),
            _ => (version??, usual),
        };
        let field = |name| version.lines().find_map(|line| line.strip_prefix(name));
        let host = field("host: ")
            .context("`rustc -vV` names no host")?
            .to_owned();
        let mut requested: Vec<_> = flags.values("--target").map(str::to_owned).collect();
        if requested.is_empty() {
            requested = settings
                .get("build.target")?
                .map(|targets| targets.targets())
                .unwrap_or_default();
        }
        for target in requested
            .iter_mut()
            .filter(|target| *target == "host-tuple")
        {
            target.clone_from(&host);
        }
        let toolchain = field("release: ").and_then(Toolchain::parse);
        let (flags, cfgs) = (flags.clone(), Mutex::default());
        Ok(CargoConfig {
            settings,
            toolchain,
            host,
            requested,
            rustc,
            flags,
            omits_cfg: false,
            cfgs,
        })
    }

    pub fn omitting_cfg(self, omits_cfg: bool) -> CargoConfig {
        CargoConfig { omits_cfg, ..self }
    }

    /// The first of the targets under test.
    pub fn triple(&self) -> &str {
        self.requested
            .first()
            .map_or(&self.host, |target| triple_of(target))
    }

    /// The rustdoc and the runners that cargo would use.
    pub fn real_programs(&self) -> Result<RealPrograms> {
        let mut programs = RealPrograms {
            rustdoc: self.settings.rustdoc()?,
            runners: Vec::new(),
        };
        // The tests of a proc macro run on the host, whatever the target.
        for triple in self
            .requested
            .iter()
            .map(|target| triple_of(target))
            .chain([&*self.host])
        {
            let runner = self
                .runner(triple)
                .with_context(|| format!("cannot learn the runner for {triple}"))?;
            programs.runners.push((triple.to_owned(), runner));
        }
        programs.runners.dedup();
        Ok(programs)
    }

    fn runner(&self, triple: &str) -> Result<Vec<OsString>> {
        if let Some(runner) = self.settings.get(&format!("target.{triple}.runner"))? {
            return runner.command();
        }
        let mut runners = Vec::new();
        for (key, runner) in self.settings.cfg_runners() {
            if self.is_platform(triple, key)? {
                runners.push((key, runner));
            }
        }
        match runners[..] {
            [] => Ok(Vec::new()),
            [(_, runner)] => runner.command(),
            [(first, _), (second, _), ..] => bail!(
                "both `{first}` and `{second}` have one, which cargo refuses too; keep one of them"
            ),
        }
    }

    /// Whether the target is the one that a triple or a `cfg(…)` describes.
    pub fn is_platform(&self, triple: &str, platform: &str) -> Result<bool> {
        let cfg: Vec<Cfg> = self
            .cfg(triple, Assertions::Implied)?
            .iter()
            .filter_map(|line| line.parse().ok())
            .collect();
        Ok(platform
            .parse::<Platform>()
            .is_ok_and(|platform| platform.matches(triple, &cfg)))
    }

    /// Whether a panic takes the whole suite down. On the host, libtest unwinds or else gives each
    /// test a process itself. Without an operating system the runner has a harness of its own.
    pub fn is_abort_only_target(&self, triple: &str) -> Result<bool> {
        const ABORTS_IN_LIBTEST: &str = r#"cfg(all(panic = "abort", not(target_os = "unknown")))"#;
        Ok(triple != self.host && self.is_platform(triple, ABORTS_IN_LIBTEST)?)
    }

    /// Makes a panic of a crash that followed one, if the target has no other way to panic.
    pub fn recognize_abort(&self, triple: &str, outcome: &mut Outcome) -> Result<()> {
        if let Outcome::Failed(failure) = outcome
            && failure.as_panic.is_some()
            && self.is_platform(triple, ABORTS)?
        {
            failure.take_as_panic();
        }
        Ok(())
    }

    /// The lines of `rustc --print cfg`, under the rustflags that cargo would give it.
    fn cfg(&self, triple: &str, assertions: Assertions) -> Result<Vec<String>> {
        let mut cfgs = self.cfgs.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (triple.to_owned(), assertions);
        if let Some(cfg) = cfgs.get(&key) {
            return Ok(cfg.clone());
        }
        let requested = self
            .requested
            .iter()
            .map(String::as_str)
            .find(|target| triple_of(target) == triple);
        // An archive of nextest's may be for a target that nobody has named.
        let target = requested.or(Some(triple).filter(|triple| *triple != self.host));
        let printed = if target.is_none() && !self.requested.is_empty() {
            // Beside another target, the host gets no rustflags.
            tools::output_of(
                Command::new(&self.rustc)
                    .args(["--print", "cfg"])
                    .args(assertions.rustc_args()),
                "rustc --print cfg",
                "learn the host's cfg",
            )?
        } else {
            let mut flags = self.flags.only(&["--manifest-path", "--config", "-Z"]);
            if let Some(target) = target {
                flags.push("--target", Some(target));
            }
            let mut command = tools::cargo_query(&["rustc", "--print", "cfg"], &flags);
            tools::output_of(
                command.arg("--").args(assertions.rustc_args()),
                "cargo rustc --print cfg",
                "learn the target's cfg",
            )?
        };
        Ok(cfgs
            .entry(key)
            .or_insert(printed.lines().map(str::to_owned).collect())
            .clone())
    }

    /// Asks for what [`CargoConfig::conditions`] will most likely need, while cargo builds.
    pub fn prefetch(&self) {
        if !self.omits_cfg {
            // A failure shows when the answer is really needed.
            let _ = self.cfg(self.triple(), Assertions::usual(self.flags.profile()));
        }
    }

    /// For tests that cargo did not build just now. Cargo is asked what it would build, if the
    /// answer can matter.
    pub fn planned_assertions(&self, profile: &str, manifest: &Manifest) -> Result<Assertions> {
        let mut platforms = manifest.conditions().flat_map(|when| &when.platforms);
        if !platforms.any(|platform| platform.to_string().contains("debug_assertions")) {
            return Ok(Assertions::usual(profile));
        }
        let mut flags = self.flags.only(super::args::WORKSPACE_FLAGS);
        flags.push("--profile", Some(profile));
        let graph = tools::output_of(
            &mut tools::cargo_query(&["test", "--unit-graph"], &flags),
            "cargo test --unit-graph",
            "learn whether the profile has debug assertions",
        )?;
        let graph: serde_json::Value = serde_json::from_str(&graph)?;
        let profile = &graph["units"][graph["roots"][0].as_u64().unwrap_or(0) as usize]["profile"];
        let said = profile["debug_assertions"]
            .as_bool()
            .zip(profile["opt_level"].as_str());
        said.map(|(are_on, level)| Assertions::new(are_on, level))
            .context("cargo did not say whether the profile has debug assertions")
    }

    /// The conditions of a suite built for `triple`, whose environment `var` looks up.
    pub fn conditions(
        &self,
        triple: &str,
        assertions: Assertions,
        manifest: &Manifest,
        var: impl Fn(&str) -> Option<OsString>,
    ) -> Result<RunConditions> {
        let cfg = if self.omits_cfg {
            Vec::new()
        } else {
            self.cfg(triple, assertions)?
        };
        Ok(RunConditions {
            cfg,
            ..self.conditions_without_cfg(triple, manifest, var)
        })
    }

    /// As [`CargoConfig::conditions`], for a run without suites or without a workspace.
    pub fn conditions_without_cfg(
        &self,
        triple: &str,
        manifest: &Manifest,
        var: impl Fn(&str) -> Option<OsString>,
    ) -> RunConditions {
        RunConditions {
            target: triple.to_owned(),
            profile: self.flags.profile().to_owned(),
            toolchain: self.toolchain.clone(),
            ..manifest.env_that_holds(var)
        }
    }

    /// The conditions of tests that were built earlier, or not at all.
    pub fn planned_conditions(&self, manifest: &Manifest) -> Result<RunConditions> {
        let assertions = self.planned_assertions(self.flags.profile(), manifest)?;
        self.conditions(self.triple(), assertions, manifest, |name| {
            self.settings.var(name)
        })
    }
}
