//! The conditions of results that do not record their own.

use std::ffi::OsString;
use std::process::Command;

use super::{CargoArgs, CargoConfig, CfgLines, DebugAssertions, tools};
use crate::manifest::Manifest;
use crate::outcome::{RunConditions, cfg_of_triple};

const OWN_TRIPLE: &str = env!("XFAIL_OWN_TRIPLE");

/// This machine's, or those that the flags give. Without a workspace or a toolchain to ask, the
/// triple and the profile's name have to tell.
pub fn conditions(args: &CargoArgs, manifest: &Manifest, cfg_lines: CfgLines) -> RunConditions {
    let config = CargoConfig::ask(args).map(|config| config.with_cfg_lines(cfg_lines));
    let mut conditions = match config {
        Ok(config) if let Ok(conditions) = config.planned_conditions(manifest) => {
            return conditions;
        }
        Ok(config) => config.conditions_without_cfg(config.triple(), manifest, var),
        Err(_) => RunConditions {
            target: args.last("--target").unwrap_or(OWN_TRIPLE).to_owned(),
            profile: args.profile().to_owned(),
            ..manifest.env_that_holds(var)
        },
    };
    conditions.cfg = cfg_without_cargo(&conditions.target, args.profile());
    conditions
}

fn cfg_without_cargo(target: &str, profile: &str) -> Vec<String> {
    let mut rustc = Command::new(tools::tool("rustc", var));
    rustc
        .args(["--print", "cfg", "--target", target])
        .args(DebugAssertions::usual(profile).rustc_args());
    match tools::output_of(&mut rustc, "rustc --print cfg", "learn the target's cfg") {
        Ok(printed) => printed.lines().map(str::to_owned).collect(),
        Err(_) => cfg_of_triple(target),
    }
}

fn var(name: &str) -> Option<OsString> {
    std::env::var_os(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_triple_tells_is_what_rustc_says() {
        let foreign = [
            "x86_64-pc-windows-msvc",
            "aarch64-apple-darwin",
            "i686-unknown-linux-musl",
            "wasm32-unknown-unknown",
        ];
        for triple in foreign.into_iter().chain([OWN_TRIPLE]) {
            let printed = std::process::Command::new("rustc")
                .args(["--print", "cfg", "--target", triple])
                .output()
                .unwrap();
            let printed = String::from_utf8(printed.stdout).unwrap();
            let keys = [
                "target_os=",
                "target_arch=",
                "target_env=",
                "target_vendor=",
                "target_pointer_width=",
                "target_family=",
                "unix",
                "windows",
            ];
            let mut ours = cfg_of_triple(triple);
            ours.sort();
            let theirs = printed
                .lines()
                .filter(|line| keys.iter().any(|key| line.starts_with(key)));
            assert!(ours.len() >= 6 && theirs.eq(&ours), "{triple}: {ours:?}");
        }
    }
}
