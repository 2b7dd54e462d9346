//! What a target's triple tells, where no compiler can be asked.

use cfg_expr::targets::get_builtin_target_by_triple;

/// The `cfg` lines that follow from a triple alone. There are none for a custom target.
pub fn cfg_of_triple(triple: &str) -> Vec<String> {
    let Some(target) = get_builtin_target_by_triple(triple) else {
        return Vec::new();
    };
    let os = target.os.as_ref().map_or("none", |os| os.as_str());
    let env = target.env.as_ref().map_or("", |env| env.as_str());
    let vendor = target
        .vendor
        .as_ref()
        .map_or("unknown", |vendor| vendor.as_str());
    let mut lines = vec![
        cfg_line("os", os),
        cfg_line("arch", target.arch.as_str()),
        cfg_line("env", env),
        cfg_line("vendor", vendor),
        cfg_line("pointer_width", &target.pointer_width.to_string()),
    ];
    for family in target.families.iter() {
        lines.push(cfg_line("family", family.as_str()));
    }
    for family in target.families.iter() {
        if matches!(family.as_str(), "unix" | "windows") {
            lines.push(family.as_str().to_owned());
        }
    }
    lines
}

fn cfg_line(key: &str, value: &str) -> String {
    format!("target_{key}=\"{value}\"")
}
