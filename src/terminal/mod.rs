//! Our standard streams: colour, the progress bar, and readers that go away.

pub mod debug_log;
pub mod keyboard;
pub mod live;

use std::env;
use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use anstream::{AutoStream, ColorChoice};
use anyhow::{Context, Result};
use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::Color;
use crate::report::workflow_commands::{Escaping, Syntax};
use crate::run::{CargoProgress, Progress};
use crate::text;

/// Standard output and standard error, through which all that we print goes.
pub struct Terminal {
    stdout_color: ColorCodes,
    pub stderr_color: ColorCodes,
    pub on_github: bool,
    bar: Mutex<Option<ProgressBar>>,
    stdout_error: Mutex<Option<io::Error>>,
}

/// What a stream does with the colour codes in our text.
#[derive(Clone, Copy, PartialEq)]
pub enum ColorCodes {
    Kept,
    Dropped,
}

impl ColorCodes {
    /// `automatic` is what the stream and the environment call for.
    fn of(requested: Option<Color>, automatic: ColorChoice) -> ColorCodes {
        match requested {
            Some(Color::Always) => ColorCodes::Kept,
            Some(Color::Never) => ColorCodes::Dropped,
            Some(Color::Auto) | None if automatic == ColorChoice::Never => ColorCodes::Dropped,
            Some(Color::Auto) | None => ColorCodes::Kept,
        }
    }

    /// The flag that has cargo do the same.
    pub fn cargo_flag(self) -> &'static str {
        match self {
            ColorCodes::Kept => "--color=always",
            ColorCodes::Dropped => "--color=never",
        }
    }
}

impl Terminal {
    pub fn new(flag: Option<Color>) -> Terminal {
        let requested =
            flag.or_else(|| Color::from_str(&env::var("CARGO_TERM_COLOR").ok()?, true).ok());
        Terminal {
            stdout_color: ColorCodes::of(requested, AutoStream::choice(&io::stdout())),
            stderr_color: ColorCodes::of(requested, AutoStream::choice(&io::stderr())),
            on_github: env::var("GITHUB_ACTIONS").is_ok_and(|value| value == "true"),
            bar: Mutex::new(None),
            stdout_error: Mutex::new(None),
        }
    }

    /// Whether standard output goes to a screen.
    pub fn is_watched(&self) -> bool {
        io::stdout().is_terminal()
    }

    /// For tables on standard output.
    pub fn width(&self) -> u16 {
        let measured = console::Term::stdout()
            .size_checked()
            .map(|(_, width)| width);
        measured
            .or_else(|| env::var("COLUMNS").ok()?.parse().ok())
            .unwrap_or(100)
            .max(40)
    }

    /// The width of standard error, if a progress bar can be drawn there.
    pub fn progress_width(&self) -> Option<u16> {
        let refused = env::var("TERM").is_ok_and(|term| term == "dumb")
            || env::var("CARGO_TERM_PROGRESS_WHEN").is_ok_and(|when| when == "never")
            || env::var_os("CI").is_some()
            || debug_log::is_on();
        (io::stderr().is_terminal() && !refused).then(|| console::Term::stderr().size().1)
    }

    /// The flags that make cargo, whose output is piped through us, look as it does unpiped.
    pub fn cargo_flags(&self, progress: CargoProgress) -> Vec<String> {
        let mut flags = vec![self.stderr_color.cargo_flag().to_owned()];
        if progress == CargoProgress::Shown
            && let Some(width) = self.progress_width()
        {
            flags.extend([
                "--config=term.progress.when='always'".into(),
                format!("--config=term.progress.width={width}"),
            ]);
        }
        flags
    }

    /// Text for a person, with colour codes that are dropped where they are not wanted.
    pub fn out(&self, styled: &str) {
        self.out_verbatim(&self.escaped_for_github(styled));
    }

    /// Like [`Terminal::out`], but workflow commands stay commands.
    pub fn out_verbatim(&self, styled: &str) {
        let written = self.suspend_bar(|| {
            write(
                AutoStream::always(io::stdout().lock()),
                styled,
                self.stdout_color,
            )
        });
        if let Err(error) = written {
            self.stdout_error
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .get_or_insert(error);
        }
    }

    /// As [`Terminal::out`], for standard error.
    pub fn err(&self, styled: &str) {
        // There is nowhere left to report a failure.
        let text = self.escaped_for_github(styled);
        let _ =
            self.suspend_bar(|| write(AutoStream::always(io::stderr()), &text, self.stderr_color));
    }

    /// Cargo has been told about colour, and its progress bar needs its control characters.
    pub fn cargo_output(&self, bytes: &[u8]) {
        let text = String::from_utf8_lossy(bytes);
        let _ = self.suspend_bar(|| {
            write(
                AutoStream::always(io::stderr().lock()),
                &self.escaped_for_github(&text),
                ColorCodes::Kept,
            )
        });
    }

    fn escaped_for_github<'t>(&self, text: &'t str) -> std::borrow::Cow<'t, str> {
        if self.on_github {
            Syntax::Plain.escape(text)
        } else {
            text.into()
        }
    }

    /// A report for a program, on standard output.
    pub fn write_data(
        &self,
        syntax: Syntax,
        render: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let mut out = self.guard(io::stdout().lock(), syntax);
        render(&mut out)
            .and_then(|()| out.flush())
            .context("cannot write the report to standard output")
    }

    pub fn write_json(&self, render: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.write_data(Syntax::Json, render)
    }

    pub fn write_page(&self, html: &str) -> Result<()> {
        self.write_data(Syntax::Markup, |out| out.write_all(html.as_bytes()))
    }

    /// For a stream that may end up in the log of a workflow.
    pub fn guard<'s>(&self, stream: impl Write + 's, syntax: Syntax) -> Box<dyn Write + 's> {
        let stream = io::BufWriter::new(stream);
        if self.on_github {
            Box::new(Escaping::new(stream, syntax))
        } else {
            Box::new(stream)
        }
    }

    /// Fails if text was lost, unless its reader chose to leave, as `head` does.
    pub fn check(&self) -> Result<()> {
        match self
            .stdout_error
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
        {
            Some(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(error).context("cannot write to standard output")
            }
            _ => Ok(()),
        }
    }

    fn suspend_bar<T>(&self, print: impl FnOnce() -> T) -> T {
        match &*self.bar.lock().unwrap_or_else(PoisonError::into_inner) {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    /// Moves the progress bar, which appears on the first call.
    pub fn progress(&self, verb: &'static str, progress: Progress) {
        let mut bar = self.bar.lock().unwrap_or_else(PoisonError::into_inner);
        let bar = bar.get_or_insert_with(|| {
            let heading = if self.stderr_color == ColorCodes::Kept {
                "{prefix:>12.cyan.bold}"
            } else {
                "{prefix:>12}"
            };
            let style = ProgressStyle::with_template(&format!(
                "{heading} [{{bar:27}}] {{pos}}/{{len}}, {{elapsed}}"
            ));
            let style = style.expect("the template is valid").progress_chars("=> ");
            let bar = ProgressBar::new(0).with_style(style).with_prefix(verb);
            bar.enable_steady_tick(Duration::from_millis(500));
            bar
        });
        match progress {
            Progress::Planned(count) => bar.inc_length(count as u64),
            Progress::Done(count) => bar.inc(count as u64),
        }
    }

    pub fn end_progress(&self) {
        if let Some(bar) = self
            .bar
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
        {
            bar.finish_and_clear();
        }
    }
}

fn write(stream: impl Write, styled: &str, color: ColorCodes) -> io::Result<()> {
    let mut stream = io::BufWriter::new(stream);
    // Line by line, so that a long report is not held twice.
    for line in styled.split_inclusive('\n') {
        let line = match color {
            ColorCodes::Kept => line.into(),
            ColorCodes::Dropped => text::strip_ansi(line),
        };
        stream.write_all(line.as_bytes())?;
    }
    stream.flush()
}
