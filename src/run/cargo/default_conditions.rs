//! The conditions of results that do not record their own.

use std::sync::LazyLock;

use cfg_expr::targets::get_builtin_target_by_triple;
use target_spec::Platform;

use super::CargoArgs;
use super::config::{CargoConfig, Target};
use crate::manifest::Manifest;
use crate::outcome::RunConditions;

/// This machine's, or those that the flags give. Without a toolchain, the triple has to tell.
pub fn conditions(args: &CargoArgs, manifest: &Manifest) -> RunConditions {
    let config = CargoConfig::detect(args)
        .ok()
        .filter(|config| !config.targets[0].cfg.is_empty())
        .unwrap_or_else(|| {
            let triple = args.last("--target").map_or_else(own_triple, str::to_owned);
            let cfg = cfg_of(&triple);
            let targets =
                vec![Target { triple: triple.clone(), cfg: LazyLock::new(Box::new(|| cfg)) }];
            CargoConfig {
                host: triple,
                targets,
                profile: args.profile().to_owned(),
                ..CargoConfig::default()
            }
        });
    config.conditions("", manifest, |name| std::env::var_os(name))
}

/// The `cfg` lines that follow from a triple alone. There are none for a custom target.
fn cfg_of(triple: &str) -> Vec<String> {
    let Some(target) = get_builtin_target_by_triple(triple) else { return Vec::new() };
    let keys = [
        ("os", target.os.as_ref().map_or("none", |os| os.as_str())),
        ("arch", target.arch.as_str()),
        ("env", target.env.as_ref().map_or("", |env| env.as_str())),
        ("vendor", target.vendor.as_ref().map_or("unknown", |vendor| vendor.as_str())),
        ("pointer_width", &target.pointer_width.to_string()),
    ];
    let families = target.families.iter().map(|family| family.as_str());
    let keys = keys.into_iter().chain(families.clone().map(|family| ("family", family)));
    let bare = families.filter(|family| matches!(*family, "unix" | "windows"));
    keys.map(|(key, value)| format!("target_{key}=\"{value}\""))
        .chain(bare.map(Into::into))
        .collect()
}

fn own_triple() -> String {
    Platform::build_target().map(|own| own.triple_str().to_owned()).unwrap_or_default()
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
        for triple in foreign.into_iter().chain([&*own_triple()]) {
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
            let mut ours = cfg_of(triple);
            ours.sort();
            let theirs =
                printed.lines().filter(|line| keys.iter().any(|key| line.starts_with(key)));
            assert!(ours.len() >= 6 && theirs.eq(&ours), "{triple}: {ours:?}");
        }
    }
}
