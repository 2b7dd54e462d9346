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
    use rustix::io::{FdFlags, fcntl_setfd};
    use rustix::process::{Pid, Signal};

    use super::*;

    /// Away from a terminal, as under `nohup`, a hang-up is left as it was set.
    pub fn stop_signals() -> Vec<i32> {
        let mut signals = vec![SIGINT, SIGTERM];
        if io::IsTerminal::is_terminal(&io::stderr()) {
            signals.push(signal_hook::consts::SIGHUP);
        }
        signals
    }

    /// Bytes of test names on one command line: under the smallest limit, with room for the rest.
    pub const ARGUMENT_BUDGET: usize = 96 * 1024;

    /// Where to look for a folder without spaces if the temporary one has them.
    pub const PLAIN_TEMP: &str = "/tmp";

    /// Makes the process and its descendants a unit that can be ended together.
    pub fn as_tree(command: &mut CommandWrap) {
        command.wrap(process_wrap::std::ProcessGroup::leader());
    }

    pub fn pass_to_children(file: &std::fs::File) {
        // Failing only keeps a descriptor's number from varying.
        let _ = fcntl_setfd(file, FdFlags::empty());
    }

    pub fn keep_from_children(file: &std::fs::File) {
        // Failing only keeps a descriptor's number from varying.
        let _ = fcntl_setfd(file, FdFlags::CLOEXEC);
    }

    pub fn leave_our_group(command: &mut Command) {
        std::os::unix::process::CommandExt::process_group(command, 0);
    }

    /// Ends a process that was started with [`as_tree`], and its descendants.
    pub fn kill_tree(root: u32) {
        if let Some(group) = as_pid(root) {
            // Failing means that it has ended already.
            let _ = rustix::process::kill_process_group(group, Signal::KILL);
        }
    }

    fn as_pid(id: u32) -> Option<Pid> {
        Pid::from_raw(id.try_into().ok()?)
    }

    pub fn has_terminal() -> bool {
        std::fs::File::open("/dev/tty").is_ok()
    }

    /// Ends a process that has no group of its own, and the descendants that can still be found.
    pub fn kill_descendants(root: u32) {
        for pid in with_descendants(root).into_iter().filter_map(as_pid) {
            // Failing means that it has ended already.
            let _ = rustix::process::kill_process(pid, Signal::KILL);
        }
    }

    /// Parents come before their children.
    fn with_descendants(root: u32) -> Vec<u32> {
        let processes = if cfg!(target_os = "linux") {
            processes_in_proc()
        } else {
            processes_from_ps()
        };
        let mut tree = vec![root];
        let mut next = 0;
        while let Some(&parent) = tree.get(next) {
            let children = processes.iter().filter(|process| process.parent == parent);
            tree.extend(children.map(|child| child.id));
            next += 1;
        }
        tree
    }

    /// One of the system's processes.
    struct ListedProcess {
        id: u32,
        parent: u32,
    }

    fn processes_in_proc() -> Vec<ListedProcess> {
        let Ok(entries) = std::fs::read_dir("/proc") else {
            return Vec::new();
        };
        entries
            .flatten()
            .filter_map(|entry| std::fs::read_to_string(entry.path().join("stat")).ok())
            .filter_map(|stat| parse_stat(&stat))
            .collect()
    }

    /// Reads `ID (NAME) STATE PARENT …`, where the name may hold spaces and parentheses.
    fn parse_stat(stat: &str) -> Option<ListedProcess> {
        let (_, after_name) = stat.rsplit_once(") ")?;
        Some(ListedProcess {
            id: stat.split(' ').next()?.parse().ok()?,
            parent: after_name.split(' ').nth(1)?.parse().ok()?,
        })
    }

    fn processes_from_ps() -> Vec<ListedProcess> {
        let mut ps = Command::new("ps");
        ps.args(["-A", "-o", "pid=", "-o", "ppid="]);
        crate::process::log_start(&ps, "find the descendants of a process that must end");
        let Ok(output) = ps.output() else {
            return Vec::new();
        };
        let listed = String::from_utf8_lossy(&output.stdout);
        listed.lines().filter_map(parse_ps_line).collect()
    }

    fn parse_ps_line(line: &str) -> Option<ListedProcess> {
        let (id, parent) = line.trim().split_once(' ')?;
        Some(ListedProcess {
            id: id.parse().ok()?,
            parent: parent.trim().parse().ok()?,
        })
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
    pub fn pass_to_children(_file: &std::fs::File) {}

    pub fn keep_from_children(_file: &std::fs::File) {}

    /// Without our console, the child gets none of that console's signals.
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

    /// A job object does not keep a process from the console, so every child gets a job object.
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
