//! Ending our children if we are killed.
//!
//! Each child has a process group of its own, so that it can be ended with all its descendants. But
//! then a SIGKILL to our group does not reach it. So this executable runs once more, outside our
//! group, and is told of each child's group. When its input closes we are gone, and it kills the
//! groups that are left.

use std::collections::HashSet;
use std::ffi::OsString;
use std::io::{self, BufRead, Write};
use std::process::{ChildStdin, Command, Stdio};
use std::sync::OnceLock;

use super::platform;

const ARGUMENT: &str = "__watchdog";

// Each line of the watchdog's input is one of these signs, and the id of a group.
const WATCH: &str = "+";
const FORGET: &str = "-";

/// The watchdog's input. `None` if it could not be started, which only costs this safeguard.
static INPUT: OnceLock<Option<ChildStdin>> = OnceLock::new();

/// Starts the watchdog, unless that has been tried before.
pub fn start() {
    INPUT.get_or_init(spawn);
}

fn spawn() -> Option<ChildStdin> {
    let mut command = Command::new(std::env::current_exe().ok()?);
    command
        .arg(ARGUMENT)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    // It works in the root folder, so that it keeps no other from being removed.
    command.current_dir(std::env::temp_dir().ancestors().last()?);
    platform::leave_our_group(&mut command);
    command.spawn().ok()?.stdin.take()
}

/// Keeps a child's group in the watchdog's list, until it is dropped.
pub struct Watched(u32);

impl Watched {
    pub fn new(group: u32) -> Watched {
        tell(WATCH, group);
        Watched(group)
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        tell(FORGET, self.0);
    }
}

fn tell(sign: &str, group: u32) {
    if let Some(Some(mut input)) = INPUT.get().map(Option::as_ref) {
        // One write is never mixed with another thread's. It fails only if the watchdog has gone.
        let _ = input.write_all(format!("{sign}{group}\n").as_bytes());
    }
}

/// Acts as the watchdog if that is how this process was started, and returns whether it was.
pub fn run_if_requested(args: &[OsString]) -> bool {
    if args != [ARGUMENT] {
        return false;
    }
    for group in groups_left_at_end_of_input() {
        platform::kill_tree(group);
    }
    true
}

fn groups_left_at_end_of_input() -> HashSet<u32> {
    let mut groups = HashSet::new();
    for line in io::stdin().lock().lines().map_while(Result::ok) {
        let Some((sign, id)) = line.split_at_checked(1) else {
            continue;
        };
        let Ok(group) = id.parse() else {
            continue;
        };
        if sign == WATCH {
            groups.insert(group);
        } else {
            groups.remove(&group);
        }
    }
    groups
}
