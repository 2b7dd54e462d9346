//! The conditions of results that do not record their own.

use std::env::consts;
use std::sync::LazyLock;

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

fn own_triple() -> String {
    let environments = [
        ("-gnu", cfg!(target_env = "gnu")),
        ("-musl", cfg!(target_env = "musl")),
        ("-msvc", cfg!(target_env = "msvc")),
    ];
    let environment =
        environments.iter().find(|(_, is_ours)| *is_ours).map_or("", |(name, _)| name);
    match consts::OS {
        "macos" => format!("{}-apple-darwin", consts::ARCH),
        "windows" => format!("{}-pc-windows{environment}", consts::ARCH),
        os => format!("{}-unknown-{os}{environment}", consts::ARCH),
    }
}

fn cfg_of(triple: &str) -> Vec<String> {
    let parts: Vec<_> = triple.split('-').collect();
    let first_of = |names: &[&'static str]| {
        names.iter().copied().find(|name| parts[1..].iter().any(|part| part.starts_with(name)))
    };
    let os = match first_of(&[
        "windows", "darwin", "ios", "android", "linux", "freebsd", "netbsd", "openbsd", "illumos",
        "wasi",
    ]) {
        Some("darwin") => "macos",
        os => os.unwrap_or("unknown"),
    };
    let arch = match parts[0] {
        "i386" | "i586" | "i686" => "x86",
        arch if arch.starts_with("armv") || arch.starts_with("thumb") => "arm",
        arch if arch.starts_with("riscv") => arch.get(..7).unwrap_or(arch),
        arch => arch.trim_end_matches("le"),
    };
    let family = match os {
        "windows" => Some("windows"),
        "wasi" | "unknown" => None,
        _ => Some("unix"),
    };
    let keys = [
        ("os", Some(os)),
        ("arch", Some(arch)),
        ("family", family.or(arch.starts_with("wasm").then_some("wasm"))),
        ("env", Some(first_of(&["gnu", "musl", "msvc"]).unwrap_or(""))),
        ("vendor", Some(first_of(&["apple", "pc"]).unwrap_or("unknown"))),
        ("pointer_width", Some(if arch.contains("64") || arch == "s390x" { "64" } else { "32" })),
    ];
    let keys =
        keys.into_iter().filter_map(|(key, value)| Some(format!("target_{key}=\"{}\"", value?)));
    keys.chain(family.map(str::to_owned)).collect()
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
            for line in cfg_of(triple) {
                assert!(printed.lines().any(|theirs| theirs == line), "{triple}: {line}");
            }
        }
    }
}
