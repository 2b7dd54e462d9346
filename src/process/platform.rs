//! Everything that differs between operating systems.

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

use process_wrap::std::{ChildWrapper, CommandWrap};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::outcome::End;

pub use imp::*;

/// A folder as cargo spells it: with links resolved on Unix, and without `\\?\` on Windows.
pub fn as_cargo_reports(folder: PathBuf) -> PathBuf {
    if cfg!(unix) {
        folder.canonicalize().unwrap_or(folder)
    } else {
        dunce::simplified(&folder).to_owned()
    }
}

/// Windows ignores the case of a variable's name.
pub fn is_same_variable(a: &OsStr, b: &OsStr) -> bool {
    if cfg!(windows) {
        a.eq_ignore_ascii_case(b)
    } else {
        a == b
    }
}

#[cfg(unix)]
mod imp {
    use super::*;

    /// Away from a terminal, as under `nohup`, a hang-up is left as it was set.
    pub fn stop_signals() -> Vec<i32> {
        let hang_up =
            io::IsTerminal::is_terminal(&io::stderr()).then_some(signal_hook::consts::SIGHUP);
        [SIGINT, SIGTERM].into_iter().chain(hang_up).collect()
    }

    /// Bytes of test names on one command line: under the smallest limit, with room for the rest.
    pub const ARGUMENT_BUDGET: usize = 96 * 1024;

    /// Where to look for a folder without spaces if the temporary one has them.
    pub const PLAIN_TEMP: &str = "/tmp";

    /// Makes the process and its descendants a unit that can be ended together.
    pub fn as_tree(command: &mut CommandWrap) {
        command.wrap(process_wrap::std::ProcessGroup::leader());
    }

    pub fn set_inherited(file: &std::fs::File, is_inherited: bool) {
        use rustix::io::{FdFlags, fcntl_setfd};
        // Failing only keeps a number from varying.
        let _ = fcntl_setfd(
            file,
            if is_inherited {
                FdFlags::empty()
            } else {
                FdFlags::CLOEXEC
            },
        );
    }

    pub fn leave_our_group(command: &mut Command) {
        std::os::unix::process::CommandExt::process_group(command, 0);
    }

    /// Ends a process that was started with [`as_tree`], and its descendants.
    pub fn kill_tree(root: u32) {
        if let Some(group) = root
            .try_into()
            .ok()
            .and_then(rustix::process::Pid::from_raw)
        {
            // Failing means that it has ended already.
            let _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
        }
    }

    pub fn has_terminal() -> bool {
        std::fs::File::open("/dev/tty").is_ok()
    }

    /// For a process that has no group of its own.
    pub fn kill_descendants(root: u32) {
        let (pairs, mut tree) = (parents(), vec![root]);
        let mut next = 0;
        while let Some(parent) = tree.get(next).copied() {
            tree.extend(
                pairs
                    .iter()
                    .filter(|(_, of)| *of == parent)
                    .map(|(child, _)| *child),
            );
            next += 1;
        }
        for pid in tree
            .into_iter()
            .filter_map(|pid| rustix::process::Pid::from_raw(pid.try_into().ok()?))
        {
            // Failing means that it has ended already.
            let _ = rustix::process::kill_process(pid, rustix::process::Signal::KILL);
        }
    }

    /// Each process with its parent.
    fn parents() -> Vec<(u32, u32)> {
        if cfg!(target_os = "linux") {
            let stats = std::fs::read_dir("/proc")
                .into_iter()
                .flatten()
                .flatten()
                .filter_map(|entry| std::fs::read_to_string(entry.path().join("stat")).ok());
            let pair = |stat: String| {
                Some((
                    stat.split(' ').next()?.parse().ok()?,
                    stat.rsplit_once(") ")?.1.split(' ').nth(1)?.parse().ok()?,
                ))
            };
            return stats.filter_map(pair).collect();
        }
        let mut ps = Command::new("ps");
        ps.args(["-A", "-o", "pid=", "-o", "ppid="]);
        crate::process::log_start(&ps, "find the descendants of a process that must end");
        let listed = ps.output();
        let listed = listed
            .map(|output| String::from_utf8_lossy(&output.stdout).into_owned())
            .unwrap_or_default();
        let pair = |line: &str| {
            line.trim()
                .split_once(' ')
                .and_then(|(pid, parent)| pid.parse().ok().zip(parent.trim().parse().ok()))
        };
        listed.lines().filter_map(pair).collect()
    }

    pub fn ask_to_stop(child: &mut dyn ChildWrapper) -> io::Result<()> {
        child.signal(SIGTERM)
    }

    pub fn end_of(status: ExitStatus) -> End {
        match std::os::unix::process::ExitStatusExt::signal(&status) {
            Some(number) => {
                let name = signal_hook::low_level::signal_name(number).map(str::to_owned);
                End::Signalled { number, name }
            }
            None => End::Exited(status.code().unwrap_or_default()),
        }
    }

    pub fn symlink(target: &Path, link: &Path) -> io::Result<()> {
        std::os::unix::fs::symlink(target, link)
    }
}

#[cfg(windows)]
mod imp {
    use super::*;

    pub fn stop_signals() -> Vec<i32> {
        vec![SIGINT, SIGTERM]
    }

    pub const ARGUMENT_BUDGET: usize = 24 * 1024;
    pub const PLAIN_TEMP: &str = r"C:\Windows\Temp";

    pub fn as_tree(command: &mut CommandWrap) {
        command.wrap(process_wrap::std::JobObject);
    }

    /// Windows has handles in place of descriptors, and they vary by themselves.
    pub fn set_inherited(_file: &std::fs::File, _is_inherited: bool) {}

    /// Without our console, it gets none of that console's signals.
    pub fn leave_our_group(command: &mut Command) {
        const CREATE_NO_WINDOW: u32 = 0x0800_0000;
        std::os::windows::process::CommandExt::creation_flags(command, CREATE_NO_WINDOW);
    }

    /// Only the process that made a job object has its handle, so the system's tool is asked.
    pub fn kill_tree(root: u32) {
        // Failing means that it has ended already.
        let _ = Command::new("taskkill")
            .args(["/F", "/T", "/PID", &root.to_string()])
            .status();
    }

    /// A job object does not keep a process from the console, so every child gets one.
    pub fn has_terminal() -> bool {
        false
    }

    pub fn kill_descendants(_root: u32) {}

    pub fn ask_to_stop(child: &mut dyn ChildWrapper) -> io::Result<()> {
        child.start_kill()
    }

    pub fn end_of(status: ExitStatus) -> End {
        End::Exited(status.code().unwrap_or_default())
    }

    pub fn symlink(target: &Path, link: &Path) -> io::Result<()> {
        use std::os::windows::fs::{symlink_dir, symlink_file};
        if link.with_file_name(target).is_dir() {
            symlink_dir(target, link)?;
        } else {
            symlink_file(target, link)?;
        }
        // Wine reports success, and makes nothing.
        link.symlink_metadata().map(drop)
    }
}
