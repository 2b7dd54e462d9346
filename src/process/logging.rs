//! What the debug log says of a command. Environments hold secrets, so it says nothing of those.

use std::process::Command;

/// Logs a command that is about to start. `why` completes "starting … to".
pub fn log_start(command: &Command, why: &str) {
    log::debug!("starting a command to {why}: {}", describe(command));
}

fn describe(command: &Command) -> String {
    let words = words_without_secrets(command);
    let quoter = shlex::Quoter::new().allow_nul(true);
    let line = quoter
        .join(words.iter().map(String::as_str))
        .unwrap_or_default();
    match command.get_current_dir() {
        Some(folder) => format!("{line}, in {}", folder.display()),
        None => line,
    }
}

/// `--config` can set a variable or a token, so only its key is shown.
fn words_without_secrets(command: &Command) -> Vec<String> {
    let mut words = vec![command.get_program().to_string_lossy().into_owned()];
    for arg in command.get_args() {
        let arg = arg.to_string_lossy();
        let word = if let Some(setting) = arg.strip_prefix("--config=") {
            format!("--config={}", without_value(setting))
        } else if words.last().is_some_and(|last| last == "--config") {
            without_value(&arg)
        } else {
            arg.into_owned()
        };
        words.push(word);
    }
    words
}

fn without_value(setting: &str) -> String {
    match setting.split_once('=') {
        Some((key, _)) => format!("{key}=…"),
        None => setting.to_owned(),
    }
}
