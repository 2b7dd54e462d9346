//! What the debug log says of a command. Environments hold secrets, so it says nothing of those.

use std::process::Command;

/// Logs a command that is about to start. `why` completes "starting … to".
pub fn log_start(command: &Command, why: &str) {
    log::debug!("starting a command to {why}: {}", describe(command));
}

fn describe(command: &Command) -> String {
    let mut words = vec![command.get_program().to_string_lossy().into_owned()];
    for arg in command.get_args().map(|arg| arg.to_string_lossy()) {
        // `--config` can set a variable or a token, so only its key is shown.
        let flag = if arg.starts_with("--config=") {
            "--config="
        } else {
            ""
        };
        let is_config = !flag.is_empty() || words.last().is_some_and(|last| last == "--config");
        words.push(
            match arg[flag.len()..].split_once('=').filter(|_| is_config) {
                Some((key, _)) => format!("{flag}{key}=…"),
                None => arg.into_owned(),
            },
        );
    }
    let line = shlex::Quoter::new()
        .allow_nul(true)
        .join(words.iter().map(String::as_str));
    let folder = command
        .get_current_dir()
        .map(|folder| format!(", in {}", folder.display()));
    line.unwrap_or_default() + &folder.unwrap_or_default()
}
