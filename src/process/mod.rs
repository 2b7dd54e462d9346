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

/// The longest that [`Process::next`] waits for output.
const TICK: Duration = Duration::from_millis(20);
/// How long output is awaited after the exit, when a leaked grandchild holds the pipes open.
const LINGER: Duration = Duration::from_millis(250);
/// The time between asking a tree to stop and killing it.
const GRACE: Duration = Duration::from_secs(1);
const QUEUED_CHUNKS: usize = 32;
/// How many chunks are still read after [`LINGER`]. What the process itself wrote before it ended
/// fits in the queue and the pipes.
const MAX_LATE_CHUNKS: usize = 2 * QUEUED_CHUNKS;
/// The first wait for the exit of a process whose pipes have closed. Each further one is doubled.
const FIRST_PAUSE: Duration = Duration::from_micros(50);

static PROMPTS: AtomicBool = AtomicBool::new(false);
static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on Ctrl-C ends the children and lets us report. They are in groups of their own, which
/// the terminal does not signal. If we are killed, the watchdog ends them.
pub fn guard_children() -> io::Result<()> {
    watchdog::start();
    for signal in platform::stop_signals() {
        signal_hook::flag::register(signal, INTERRUPTED.clone())?;
    }
    Ok(())
}

/// From now on children may prompt on the terminal, as `sudo` and `ssh` do as runners. For that
/// they stay in our process group, since the system stops one in another group that reads the
/// terminal. Such a tree is harder to end: a descendant whose parent has gone is no longer found.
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
pub enum Activity {
    Output(Pipe, Vec<u8>),
    /// Nothing happened for a moment.
    Tick,
    /// The process has ended, and nothing follows.
    Exit(End),
}

/// The bytes of one read from a pipe.
struct Chunk {
    pipe: Pipe,
    bytes: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Exit {
    status: ExitStatus,
    seen_at: Instant,
}

/// A running process and its descendants, which are killed if it is dropped.
pub struct Process {
    child: Box<dyn ChildWrapper>,
    /// Set if it and its descendants have a group of their own.
    group: Option<Watched>,
    chunks: Receiver<Chunk>,
    exit: Option<Exit>,
    asked_to_stop: Option<Instant>,
    /// How many chunks have come more than [`LINGER`] after the exit.
    late_chunks: usize,
    /// How long to wait for the exit next, once the pipes have closed.
    pause: Duration,
}

impl Process {
    /// `why` is for the debug log.
    pub fn spawn(command: Command, why: &str) -> io::Result<Process> {
        log_start(&command, why);
        // Reading the terminal from another process group would stop the child for good.
        let stdin = if io::stdin().is_terminal() {
            Stdio::null()
        } else {
            Stdio::inherit()
        };
        Process::spawn_with(command, stdin)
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
        Ok(Process {
            child,
            group,
            chunks,
            exit: None,
            asked_to_stop: None,
            late_chunks: 0,
            pause: FIRST_PAUSE,
        })
    }

    /// Waits briefly for output or for the exit.
    pub fn next(&mut self) -> io::Result<Activity> {
        self.obey_interrupt();
        let received = self.chunks.recv_timeout(TICK);
        self.check_for_exit()?;
        let old_exit = self.exit.filter(|exit| exit.seen_at.elapsed() > LINGER);
        let exit = match received {
            Ok(chunk) if self.late_chunks < MAX_LATE_CHUNKS => {
                if old_exit.is_some() {
                    self.late_chunks += 1;
                }
                return Ok(Activity::Output(chunk.pipe, chunk.bytes));
            }
            Ok(_) | Err(RecvTimeoutError::Timeout) => old_exit,
            Err(RecvTimeoutError::Disconnected) => {
                self.pause_if_running();
                self.exit
            }
        };
        let Some(exit) = exit else {
            return Ok(Activity::Tick);
        };
        if interrupted() {
            self.kill();
        }
        Ok(Activity::Exit(platform::end_of(exit.status)))
    }

    fn check_for_exit(&mut self) -> io::Result<()> {
        if self.is_running()
            && let Some(status) = self.child.try_wait()?
        {
            let seen_at = Instant::now();
            self.exit = Some(Exit { status, seen_at });
        }
        Ok(())
    }

    /// Once the pipes have closed, asking for output no longer waits, and callers would spin.
    fn pause_if_running(&mut self) {
        if self.is_running() {
            thread::sleep(self.pause);
            self.pause = TICK.min(self.pause * 2);
        }
    }

    fn obey_interrupt(&mut self) {
        match self.asked_to_stop {
            None if interrupted() => {
                self.asked_to_stop = Some(Instant::now());
                if self.group.is_some() {
                    // Failing means that the tree has ended already.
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
                Activity::Output(pipe, chunk) => output(pipe, &chunk),
                Activity::Tick => {}
                Activity::Exit(end) => return Ok(reached_limit.map_or(end, End::TimedOut)),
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

/// Sends all that comes from a pipe, on a thread of its own.
fn forward(source: Option<impl Read + Send + 'static>, pipe: Pipe, sender: SyncSender<Chunk>) {
    if let Some(source) = source {
        thread::spawn(move || send_chunks(source, pipe, &sender));
    }
}

/// Returns when the pipe closes, or when nobody receives any more.
fn send_chunks(mut source: impl Read, pipe: Pipe, sender: &SyncSender<Chunk>) {
    const SMALL_READ: usize = 2048;
    const SMALL_READS_WITHOUT_PAUSE: usize = 100;
    const PAUSE_AFTER_SMALL_READ: Duration = Duration::from_micros(500);
    let mut buffer = vec![0; 64 * 1024];
    let mut small_reads = 0;
    loop {
        let length = match source.read(&mut buffer) {
            Ok(length @ 1..) => length,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            _ => return,
        };
        let bytes = buffer[..length].to_vec();
        if sender.send(Chunk { pipe, bytes }).is_err() {
            return;
        }
        // To be woken for each of many short lines would slow both sides down severalfold.
        if length < SMALL_READ {
            small_reads += 1;
            if small_reads > SMALL_READS_WITHOUT_PAUSE {
                thread::sleep(PAUSE_AFTER_SMALL_READ);
            }
        }
    }
}

/// What a program made of its input.
pub struct Reply {
    pub end: End,
    /// Both of its streams, in one text.
    pub printed: String,
}

/// Gives a program some input, and runs it to its end or to the limit.
pub fn run_with_input(command: Command, input: Vec<u8>, limit: Duration) -> io::Result<Reply> {
    let mut process = Process::spawn_with(command, Stdio::piped())?;
    if let Some(mut stdin) = process.child.stdin().take() {
        // The program is free not to read it.
        thread::spawn(move || stdin.write_all(&input));
    }
    let mut printed = TruncatedBuffer::default();
    let end = process.finish(Some(limit), |_, chunk| printed.push(chunk))?;
    Ok(Reply {
        end,
        printed: printed.text(),
    })
}

#[cfg(test)]
mod tests;
