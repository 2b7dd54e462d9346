//! What a target's triple tells, where no compiler can be asked.

use cfg_expr::targets::get_builtin_target_by_triple;

/// The `cfg` lines that follow from a triple alone. There are none for a custom target.
pub fn cfg_of_triple(triple: &str) -> Vec<String> {
    let Some(target) = get_builtin_target_by_triple(triple) else {
        return Vec::new();
    };
    let keys = [
        ("os", target.os.as_ref().map_or("none", |os| os.as_str())),
        ("arch", target.arch.as_str()),
        ("env", target.env.as_ref().map_or("", |env| env.as_str())),
        (
            "vendor",
            target
                .vendor
                .as_ref()
                .map_or("unknown", |vendor| vendor.as_str()),
        ),
        ("pointer_width", &target.pointer_width.to_string()),
    ];
    let families = target.families.iter().map(|family| family.as_str());
    let keys = keys
        .into_iter()
        .chain(families.clone().map(|family| ("family", family)));
    let bare = families.filter(|family| matches!(*family, "unix" | "windows"));
    keys.map(|(key, value)| format!("target_{key}=\"{value}\""))
        .chain(bare.map(Into::into))
        .collect()
}
