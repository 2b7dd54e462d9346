//! What cargo's configuration and the toolchain mean for this run: its targets, their `cfg` and
//! their runners.

use std::collections::HashMap;
use std::ffi::OsString;
use std::process::Command;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, bail};
use cargo_platform::{Cfg, Platform};

use super::handover::RealPrograms;
use super::rustc::Rustc;
use super::settings::Settings;
use super::{CargoArgs, DebugAssertions, tools};
use crate::manifest::Manifest;
use crate::outcome::{Outcome, RunConditions, Toolchain};

const ABORTS: &str = r#"cfg(panic = "abort")"#;

/// The answers of cargo and rustc. Each `cfg` is asked for when it is first needed.
pub struct CargoConfig {
    pub settings: Settings,
    pub toolchain: Option<Toolchain>,
    pub host: String,
    /// As `--target` takes them. Empty if cargo builds for the host without being told to.
    requested: Vec<String>,
    rustc: OsString,
    /// Those that decide how the tests are built.
    flags: CargoArgs,
    pub cfg_lines: CfgLines,
    cfgs: Mutex<HashMap<(String, DebugAssertions), Vec<String>>>,
}

/// Whether the conditions hold the target's `cfg`. To ask for it takes as long as a small
/// `cargo test`, so it is omitted where nothing will read it.
#[derive(Clone, Copy, PartialEq)]
pub enum CfgLines {
    Needed,
    Omitted,
}

/// The name of a target that may be given as the path of its description.
pub fn triple_of(target: &str) -> &str {
    target.strip_suffix(".json").map_or(target, |path| {
        path.rsplit(['/', '\\']).next().unwrap_or(path)
    })
}

/// The targets that the flags name or, if they name none, the configuration.
fn requested_targets(flags: &CargoArgs, settings: &Settings, host: &str) -> Result<Vec<String>> {
    let mut requested: Vec<_> = flags.values("--target").map(str::to_owned).collect();
    if requested.is_empty()
        && let Some(configured) = settings.get("build.target")?
    {
        requested = configured.targets();
    }
    for target in &mut requested {
        if target == "host-tuple" {
            host.clone_into(target);
        }
    }
    Ok(requested)
}

impl CargoConfig {
    /// `flags` are those that decide how the tests are built.
    pub fn ask(flags: &CargoArgs) -> Result<CargoConfig> {
        let (rustc, settings) = Rustc::ask_with_settings(flags)?;
        let host = rustc.host()?.to_owned();
        Ok(CargoConfig {
            requested: requested_targets(flags, &settings, &host)?,
            settings,
            toolchain: rustc.toolchain(),
            host,
            rustc: rustc.program,
            flags: flags.clone(),
            cfg_lines: CfgLines::Needed,
            cfgs: Mutex::default(),
        })
    }

    pub fn with_cfg_lines(self, cfg_lines: CfgLines) -> CargoConfig {
        CargoConfig { cfg_lines, ..self }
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
        let requested = self.requested.iter().map(|target| triple_of(target));
        // The tests of a proc macro run on the host, whatever the target.
        for triple in requested.chain([self.host.as_str()]) {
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
            .cfg(triple, DebugAssertions::Implied)?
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

    /// On a target whose panics abort, counts a crash that followed a panic as that panic.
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
    fn cfg(&self, triple: &str, assertions: DebugAssertions) -> Result<Vec<String>> {
        let mut cfgs = self.cfgs.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (triple.to_owned(), assertions);
        if let Some(cfg) = cfgs.get(&key) {
            return Ok(cfg.clone());
        }
        let printed = self.print_cfg(triple, assertions)?;
        let cfg: Vec<_> = printed.lines().map(str::to_owned).collect();
        cfgs.insert(key, cfg.clone());
        Ok(cfg)
    }

    fn print_cfg(&self, triple: &str, assertions: DebugAssertions) -> Result<String> {
        let target = self.target_flag_for(triple);
        if target.is_none() && !self.requested.is_empty() {
            // Beside another target, the host gets no rustflags.
            let mut rustc = Command::new(&self.rustc);
            rustc.args(["--print", "cfg"]).args(assertions.rustc_args());
            return tools::output_of(&mut rustc, "rustc --print cfg", "learn the host's cfg");
        }
        let mut flags = self.flags.only(&["--manifest-path", "--config", "-Z"]);
        if let Some(target) = target {
            flags.push("--target", Some(target));
        }
        let mut cargo = tools::cargo_query(&["rustc", "--print", "cfg"], &flags);
        cargo.arg("--").args(assertions.rustc_args());
        tools::output_of(
            &mut cargo,
            "cargo rustc --print cfg",
            "learn the target's cfg",
        )
    }

    /// The value of `--target` that builds for the triple. The host may need none.
    fn target_flag_for<'a>(&'a self, triple: &'a str) -> Option<&'a str> {
        let mut requested = self.requested.iter();
        match requested.find(|target| triple_of(target) == triple) {
            Some(target) => Some(target),
            None if triple == self.host => None,
            // An archive of nextest's may be for a target that nobody has named.
            None => Some(triple),
        }
    }

    /// Asks for what [`CargoConfig::conditions`] will most likely need, while cargo builds.
    pub fn prefetch(&self) {
        if self.cfg_lines == CfgLines::Needed {
            // A failure shows when the answer is really needed.
            let _ = self.cfg(self.triple(), DebugAssertions::usual(self.flags.profile()));
        }
    }

    /// For tests that cargo did not build just now. Cargo is asked what it would build, if the
    /// answer can matter.
    pub fn planned_assertions(
        &self,
        profile: &str,
        manifest: &Manifest,
    ) -> Result<DebugAssertions> {
        let mut platforms = manifest.conditions().flat_map(|when| &when.platforms);
        if !platforms.any(|platform| platform.to_string().contains("debug_assertions")) {
            return Ok(DebugAssertions::usual(profile));
        }
        let mut flags = self.flags.only(super::args::WORKSPACE_FLAGS);
        flags.push("--profile", Some(profile));
        let graph = tools::output_of(
            &mut tools::cargo_query(&["test", "--unit-graph"], &flags),
            "cargo test --unit-graph",
            "learn whether the profile has debug assertions",
        )?;
        DebugAssertions::of_unit_graph(&serde_json::from_str(&graph)?)
            .context("cargo did not say whether the profile has debug assertions")
    }

    /// The conditions of a suite built for `triple`, whose environment `var` looks up.
    pub fn conditions(
        &self,
        triple: &str,
        assertions: DebugAssertions,
        manifest: &Manifest,
        var: impl Fn(&str) -> Option<OsString>,
    ) -> Result<RunConditions> {
        let cfg = match self.cfg_lines {
            CfgLines::Needed => self.cfg(triple, assertions)?,
            CfgLines::Omitted => Vec::new(),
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
