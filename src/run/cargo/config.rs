//! The toolchain, the targets, and what the user has configured for them.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use anyhow::{Context, Result, ensure};
use cargo_config2::{Config, ResolveOptions, When};

use super::CargoArgs;
use super::overrides::{ConfigValue, Overrides};
use super::stand_in::RealPrograms;
use crate::exit::usage_error;
use crate::manifest::Manifest;
use crate::outcome::{RunConditions, Toolchain};

/// What cargo's configuration and the toolchain mean for this run.
#[derive(Default)]
pub struct CargoConfig {
    pub toolchain: Option<Toolchain>,
    pub host: String,
    pub targets: Vec<Target>,
    pub real_programs: RealPrograms,
    pub profile: String,
    /// Nothing will read the `cfg` lines of the conditions.
    pub omits_cfg: bool,
    pub wants_progress: bool,
    pub has_build_dir: bool,
    /// `--config` values that would displace the stand-in; `real` has taken them over.
    pub replaced_config_args: Vec<String>,
}

/// A triple under test.
pub struct Target {
    pub triple: String,
    /// Asking rustc takes half as long as a small `cargo test`.
    pub cfg: LazyLock<Vec<String>, Box<dyn FnOnce() -> Vec<String> + Send>>,
}

/// The cargo that started us.
pub fn cargo() -> Command {
    Command::new(env::var_os("CARGO").unwrap_or("cargo".into()))
}

/// Like cargo, goes past rustup's proxy: it costs time, and changes the environment.
pub fn tool(name: &str, var: impl Fn(&str) -> Option<OsString>) -> OsString {
    let file = |name| format!("{name}{}", env::consts::EXE_SUFFIX);
    let size_on_path = |name| {
        env::split_paths(&var("PATH")?)
            .find_map(|folder| Some(folder.join(file(name)).metadata().ok()?.len()))
    };
    let direct = || {
        let toolchain =
            PathBuf::from(var("RUSTUP_HOME")?).join("toolchains").join(var("RUSTUP_TOOLCHAIN")?);
        let is_proxy = size_on_path(name)? == size_on_path("rustup")?;
        Some(toolchain.join("bin").join(file(name))).filter(|path| is_proxy && path.exists())
    };
    direct().map_or(name.into(), PathBuf::into_os_string)
}

impl CargoConfig {
    pub fn detect(args: &CargoArgs) -> Result<CargoConfig> {
        let folder = env::current_dir().context("cannot read the current folder")?;
        let load = |options| {
            Config::load_with_options(&folder, options).context("cannot read cargo's configuration")
        };
        let overrides = Overrides::read(args);
        let configured = load(ResolveOptions::default())?.build.rustc;
        let rustc = configured
            .map_or_else(|| tool("rustc", |name| env::var_os(name)), PathBuf::into_os_string);
        let version = run_rustc(&rustc, &["-vV".into()])?;
        let field = |name| version.lines().find_map(|line| line.strip_prefix(name));
        let host = field("host: ").context("`rustc -vV` names no host")?.to_owned();
        let files = load(ResolveOptions::default().host_triple(&host))?;

        let mut requested: Vec<String> = args.values("--target").map(str::to_owned).collect();
        if requested.is_empty() {
            requested =
                overrides.words(&["build", "target"]).map(|found| found.words).unwrap_or_default();
        }
        for target in requested.iter_mut().filter(|target| *target == "host-tuple") {
            target.clone_from(&host);
        }
        let mut config = CargoConfig {
            toolchain: field("release: ").and_then(Toolchain::parse),
            targets: Vec::new(),
            real_programs: RealPrograms {
                rustdoc: files.build.rustdoc.clone().unwrap_or("rustdoc".into()).into(),
                runners: Vec::new(),
            },
            profile: args.profile().to_owned(),
            wants_progress: files.term.progress.when != Some(When::Never)
                && files.term.quiet != Some(true),
            has_build_dir: files.build.build_dir.is_some(),
            replaced_config_args: Vec::new(),
            omits_cfg: false,
            host,
        };
        if let Some(found) =
            overrides.words(&["build", "rustdoc"]).filter(|_| env::var_os("RUSTDOC").is_none())
        {
            config.real_programs.rustdoc = program(&found.words.join(" "), &folder);
        }
        for target in files.build_target_for_config(requested.iter().map(String::as_str))? {
            let name = target.spec_path().map_or(target.triple().into(), Path::to_string_lossy);
            let flags = files.rustflags(&target)?.map(|flags| flags.flags).unwrap_or_default();
            let query =
                [["--print", "cfg", "--target", &name].map(str::to_owned).to_vec(), flags].concat();
            let rustc = rustc.clone();
            // If rustc rejects the target or the flags, cargo is about to say so.
            let cfg = move || {
                run_rustc(&rustc, &query).unwrap_or_default().lines().map(str::to_owned).collect()
            };
            config.targets.push(Target {
                triple: target.triple().to_owned(),
                cfg: LazyLock::new(Box::new(cfg)),
            });
            config.add_runner(target.triple(), files.runner(&target)?, &overrides, &folder)?;
        }
        // The tests of a proc macro run on the host, whatever the target.
        let host = config.host.clone();
        if !config.targets.iter().any(|target| target.triple == host) {
            config.add_runner(&host, files.runner(&*host)?, &overrides, &folder)?;
        }
        Ok(config)
    }

    fn add_runner(
        &mut self,
        triple: &str,
        configured: Option<cargo_config2::PathAndArgs>,
        overrides: &Overrides,
        folder: &Path,
    ) -> Result<()> {
        let exact = overrides.words(&["target", triple, "runner"]);
        if let Some(found) = &exact {
            if !found.is_key_value {
                return Err(usage_error(format!(
                    "`--config {}` sets a runner, which would displace the one that cargo xfail needs; \
                     move the runner to .cargo/config.toml, or pass it as `--config target.{triple}.runner=…`",
                    found.value
                )));
            }
            self.replaced_config_args.push(found.value.to_owned());
        }
        let target =
            self.targets.iter().find(|target| target.triple == triple && configured.is_none());
        let by_cfg =
            || target.and_then(|target| overrides.runner_by_cfg(triple, || target.cfg.clone()));
        let runner = match exact.or_else(by_cfg) {
            Some(ConfigValue { words, .. }) => {
                let args = words.iter().skip(1).map(OsString::from);
                words.first().map(|first| program(first, folder)).into_iter().chain(args).collect()
            }
            None => configured
                .map(|runner| [vec![runner.path.into()], runner.args].concat())
                .unwrap_or_default(),
        };
        self.real_programs.runners.push((triple.to_owned(), runner));
        Ok(())
    }

    /// Asks for what [`CargoConfig::conditions`] will need, so that it can be done while cargo builds.
    pub fn prefetch(&self) {
        for target in self.targets.iter().filter(|_| !self.omits_cfg) {
            LazyLock::force(&target.cfg);
        }
    }

    /// The conditions of a suite built for `triple`, whose environment `var` looks up.
    pub fn conditions(
        &self,
        triple: &str,
        manifest: &Manifest,
        var: impl Fn(&str) -> Option<OsString>,
    ) -> RunConditions {
        let Target { triple: target, cfg } =
            self.targets.iter().find(|target| target.triple == triple).unwrap_or(&self.targets[0]);
        let cfg = if self.omits_cfg { &[][..] } else { cfg };
        let optimised = matches!(&*self.profile, "release" | "bench");
        let set = manifest
            .env_conditions()
            .filter(|(name, value)| var(name).is_some_and(|actual| actual == **value));
        RunConditions {
            target: target.clone(),
            profile: self.profile.clone(),
            toolchain: self.toolchain.clone(),
            cfg: cfg
                .iter()
                .filter(|line| !(optimised && *line == "debug_assertions"))
                .cloned()
                .collect(),
            env: set.cloned().collect(),
            partition: None,
        }
    }
}

fn run_rustc(rustc: &OsStr, args: &[String]) -> Result<String> {
    let shown = format!("`{} {}`", rustc.display(), args.join(" "));
    let output = Command::new(rustc)
        .args(args)
        .output()
        .with_context(|| format!("cannot run {shown}; is Rust installed?"))?;
    ensure!(
        output.status.success(),
        "{shown} failed: {}",
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// A program as cargo resolves it: a bare name on `PATH`, anything else from the folder.
fn program(name: &str, folder: &Path) -> OsString {
    if name.contains(['/', '\\']) { folder.join(name).into() } else { name.into() }
}
