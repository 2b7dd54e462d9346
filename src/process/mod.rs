//! Starting, watching and ending a process with all its descendants. What differs between operating
//! systems is in [`platform`].

mod descriptors;
mod logging;
pub mod platform;
pub mod watchdog;

use std::io::{self, IsTerminal, Read, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, LazyLock};
use std::thread;
use std::time::{Duration, Instant};

use process_wrap::std::{ChildWrapper, CommandWrap};

pub use descriptors::SpareDescriptors;
pub use logging::log_start;

use crate::outcome::End;
use crate::text::TruncatedBuffer;
use watchdog::Watched;

const TICK: Duration = Duration::from_millis(20);
/// How long output is awaited after the exit, when a leaked grandchild holds the pipes open.
const LINGER: Duration = Duration::from_millis(250);
/// Between asking a tree to stop and killing it.
const GRACE: Duration = Duration::from_secs(1);
const QUEUED_CHUNKS: usize = 32;

static PROMPTS: AtomicBool = AtomicBool::new(false);
static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on Ctrl-C ends the children and lets us report. They are in groups of their own, which
/// the terminal does not signal. If we are killed, the watchdog ends them.
pub fn guard_children() -> io::Result<()> {
    watchdog::start();
    platform::stop_signals()
        .into_iter()
        .try_for_each(|signal| signal_hook::flag::register(signal, INTERRUPTED.clone()).map(drop))
}

/// From now on children may prompt on the terminal, as `sudo` and `ssh` do as runners. For that they
/// stay in our process group, since the system stops one in another group that reads the terminal.
/// Such a tree is harder to end: a descendant whose parent has gone is no longer found.
pub fn allow_prompts() {
    PROMPTS.store(platform::has_terminal(), Ordering::Relaxed);
}

/// Whether a child may be writing a prompt, which a progress bar would erase.
pub fn may_prompt() -> bool {
    PROMPTS.load(Ordering::Relaxed)
}

/// Whether Ctrl-C or a request to terminate has arrived.
pub fn interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// For a Ctrl-C that arrived as a key, and not as a signal.
pub fn note_interrupt() {
    INTERRUPTED.store(true, Ordering::Relaxed);
}

/// Where a process wrote something.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pipe {
    Stdout,
    Stderr,
}

/// What [`Process::next`] saw.
pub enum Event {
    Output(Pipe, Vec<u8>),
    /// Nothing happened for a moment.
    Tick,
    /// The last event.
    Exit(End),
}

/// A running process and its descendants, which are killed if it is dropped.
pub struct Process {
    child: Box<dyn ChildWrapper>,
    /// Set if it and its descendants have a group of their own.
    group: Option<Watched>,
    chunks: Receiver<(Pipe, Vec<u8>)>,
    exit: Option<(ExitStatus, Instant)>,
    asked_to_stop: Option<Instant>,
    late_chunks: usize,
    pause: Duration,
}

impl Process {
    /// `why` is for the debug log.
    pub fn spawn(command: Command, why: &str) -> io::Result<Process> {
        log_start(&command, why);
        // Reading the terminal from another process group would stop the child for good.
        Process::spawn_with(
            command,
            if io::stdin().is_terminal() {
                Stdio::null()
            } else {
                Stdio::inherit()
            },
        )
    }

    fn spawn_with(mut command: Command, stdin: Stdio) -> io::Result<Process> {
        command
            .stdin(stdin)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut command = CommandWrap::from(command);
        let is_grouped = !may_prompt();
        if is_grouped {
            platform::as_tree(&mut command);
        }
        let mut child = command.spawn()?;
        let group = is_grouped.then(|| Watched::new(child.id()));
        let (sender, chunks) = mpsc::sync_channel(QUEUED_CHUNKS);
        forward(child.stdout().take(), Pipe::Stdout, sender.clone());
        forward(child.stderr().take(), Pipe::Stderr, sender);
        let pause = Duration::from_micros(50);
        Ok(Process {
            child,
            group,
            chunks,
            exit: None,
            asked_to_stop: None,
            late_chunks: 0,
            pause,
        })
    }

    /// Waits briefly for output or for the exit.
    pub fn next(&mut self) -> io::Result<Event> {
        self.obey_interrupt();
        let received = self.chunks.recv_timeout(TICK);
        if self.exit.is_none() {
            self.exit = self
                .child
                .try_wait()?
                .map(|status| (status, Instant::now()));
        }
        let lingered = self
            .exit
            .filter(|(_, at)| at.elapsed() > LINGER)
            .map(|(status, _)| status);
        let status = match received {
            // What the process wrote before it ended fits in the queue and the pipes.
            Ok((pipe, chunk)) if self.late_chunks < 2 * QUEUED_CHUNKS => {
                self.late_chunks += usize::from(lingered.is_some());
                return Ok(Event::Output(pipe, chunk));
            }
            Ok(_) | Err(RecvTimeoutError::Timeout) => lingered,
            Err(RecvTimeoutError::Disconnected) => {
                if self.exit.is_none() {
                    thread::sleep(self.pause);
                    self.pause = TICK.min(self.pause * 2);
                }
                self.exit.map(|(status, _)| status)
            }
        };
        if status.is_some() && interrupted() {
            self.kill();
        }
        Ok(status
            .map(platform::end_of)
            .map_or(Event::Tick, Event::Exit))
    }

    fn obey_interrupt(&mut self) {
        match self.asked_to_stop {
            None if interrupted() => {
                self.asked_to_stop = Some(Instant::now());
                // Failing means that the tree has ended already.
                if self.group.is_some() {
                    let _ = platform::ask_to_stop(&mut *self.child);
                } else {
                    self.kill();
                }
            }
            Some(asked) if asked.elapsed() > GRACE => self.kill(),
            _ => {}
        }
    }

    /// Ends the process and its descendants, if any are left.
    pub fn kill(&mut self) {
        if self.group.is_none() && self.is_running() {
            platform::kill_descendants(self.child.id());
        }
        let _ = self.child.start_kill();
    }

    /// Runs to the end, or to the limit.
    pub fn finish(
        mut self,
        limit: Option<Duration>,
        mut output: impl FnMut(Pipe, &[u8]),
    ) -> io::Result<End> {
        let started = Instant::now();
        let mut reached_limit = None;
        loop {
            match self.next()? {
                Event::Output(pipe, chunk) => output(pipe, &chunk),
                Event::Tick => {}
                Event::Exit(end) => return Ok(reached_limit.map_or(end, End::TimedOut)),
            }
            if self.is_running() && limit.is_some_and(|limit| started.elapsed() > limit) {
                reached_limit = limit;
                self.kill();
            }
        }
    }

    pub fn is_running(&self) -> bool {
        self.exit.is_none()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.is_running() {
            self.kill();
            let _ = self.child.wait();
        }
    }
}

fn forward(
    source: Option<impl Read + Send + 'static>,
    pipe: Pipe,
    sender: SyncSender<(Pipe, Vec<u8>)>,
) {
    const SMALL_READ: usize = 2048;
    const SMALL_READS_AT_ONCE: usize = 100;
    const GATHERING: Duration = Duration::from_micros(500);
    let Some(mut source) = source else { return };
    thread::spawn(move || {
        let mut buffer = vec![0; 64 * 1024];
        let mut small_reads = 0;
        loop {
            let length = match source.read(&mut buffer) {
                Ok(length @ 1..) => length,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                _ => return,
            };
            if sender.send((pipe, buffer[..length].to_vec())).is_err() {
                return;
            }
            // To be woken for each of many short lines would slow both sides down severalfold.
            if length < SMALL_READ {
                small_reads += 1;
                if small_reads > SMALL_READS_AT_ONCE {
                    thread::sleep(GATHERING);
                }
            }
        }
    });
}

/// Gives a program some input. Returns how it ended, and what it printed.
pub fn run_with_input(
    command: Command,
    input: Vec<u8>,
    limit: Duration,
) -> io::Result<(End, String)> {
    let mut process = Process::spawn_with(command, Stdio::piped())?;
    if let Some(mut stdin) = process.child.stdin().take() {
        // The program is free not to read it.
        thread::spawn(move || stdin.write_all(&input));
    }
    let mut printed = TruncatedBuffer::default();
    let end = process.finish(Some(limit), |_, chunk| printed.push(chunk))?;
    Ok((end, printed.text()))
}

#[cfg(test)]
mod tests;
