//! Which of a package's targets have `harness = false`. `cargo metadata` does not tell, so the
//! package's manifest is read.

use std::path::Path;

use anyhow::{Context, Result};

use crate::outcome::TargetKind;

/// The package's manifest, which is left empty if it says nothing of harnesses.
#[derive(Default)]
pub struct HarnessSettings(toml::Table);

impl HarnessSettings {
    pub fn read(manifest: &Path) -> Result<HarnessSettings> {
        // A single-file package cannot configure its target.
        if !manifest.ends_with("Cargo.toml") {
            return Ok(HarnessSettings::default());
        }
        parse(manifest).with_context(|| format!("cannot read {}", manifest.display()))
    }

    pub fn uses_libtest(&self, kind: TargetKind, target: &str) -> bool {
        let table = self.target_table(kind, target);
        let harness = table.and_then(|table| table.get("harness")?.as_bool());
        harness.unwrap_or(true)
    }

    /// The `[lib]`, or the `[[test]]` or its like, that configures a target.
    fn target_table(&self, kind: TargetKind, target: &str) -> Option<&toml::Value> {
        let section = self.0.get(kind.as_str())?;
        let Some(tables) = section.as_array() else {
            return Some(section);
        };
        tables
            .iter()
            .find(|table| table.get("name").and_then(toml::Value::as_str) == Some(target))
    }
}

fn parse(manifest: &Path) -> Result<HarnessSettings> {
    let text = std::fs::read_to_string(manifest)?;
    if text.contains("harness") {
        Ok(HarnessSettings(text.parse()?))
    } else {
        Ok(HarnessSettings::default())
    }
}
