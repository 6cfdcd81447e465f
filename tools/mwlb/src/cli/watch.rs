// SPDX-License-Identifier: GPL-2.0

//! `watch`.

use std::collections::VecDeque;
use std::io::stdin;
use std::os::fd::AsFd;

use nix::sys::signal::Signal;
use nix::sys::termios::{self, LocalFlags, SetArg, SpecialCharacterIndices, Termios};
use terminal_size::{terminal_size, Height, Width};

use super::output::Output;
use super::signals::catch;
use super::{args, show};
use crate::events::Stream;
use crate::status::Status;
use crate::view::history::History;
use crate::view::page::{self, Line, Page, Style};
use crate::view::{self, words};
use crate::{clock, Exit, Result};

/// How many of the latest events are shown, if there is room.
const EVENT_LINES: usize = 8;

pub(super) fn run(args: &args::Watch, out: Output) -> Result<Exit> {
    let name = args.name.as_deref();
    let mut status = show::read(name)?;
    let mut stream = Stream::open()?;
    let signals = catch(&[
        Signal::SIGINT,
        Signal::SIGTERM,
        Signal::SIGHUP,
        Signal::SIGQUIT,
        Signal::SIGWINCH,
    ])?;
    let terminal = (page::is_terminal() && !out.json)
        .then(|| Terminal::enter(out))
        .transpose()?;
    let mut screen = Screen::new();
    let mut due = clock::now();
    for reading in 1.. {
        screen.history.record(&status);
        match &terminal {
            Some(terminal) => terminal.draw(&mut screen, &status)?,
            None if out.json => out.value(&status)?,
            None => {
                out.text(&(screen.page(&status, (100, usize::MAX)).render(out.colour) + "\n"))?
            }
        }
        if Some(reading) == args.count {
            break;
        }
        due = due.saturating_add(args.interval).max(clock::now());
        loop {
            let keyboard = stdin();
            let mut sources = vec![signals.as_fd()];
            sources.extend(
                terminal
                    .iter()
                    .flat_map(|one| &one.saved)
                    .map(|_| keyboard.as_fd()),
            );
            clock::wait(&sources, due)?;
            let signal = signals.read_signal()?.map(|info| info.ssi_signo as i32);
            let is_resize = signal == Some(Signal::SIGWINCH as i32);
            if (signal.is_some() && !is_resize) || terminal.as_ref().is_some_and(Terminal::is_left)
            {
                return Ok(Exit::Success);
            }
            if let Some(terminal) = terminal.as_ref().filter(|_| is_resize) {
                terminal.draw(&mut screen, &status)?;
            }
            if clock::now() >= due {
                break;
            }
        }
        for event in stream
            .waiting()?
            .iter()
            .filter(|one| name.is_none_or(|name| one.concerns(name)))
        {
            let time = &words::timestamp(event.time_ns())[11..23];
            screen.log(
                Line::of(Style::Faint, time)
                    .plain(" ")
                    .join(view::event::line(event)),
            );
        }
        // What is watched may go for a while, as when its module is reloaded.
        status = Status::read()?;
        if let Some(name) = name {
            let (time, time_ns) = (status.time.clone(), status.time_ns);
            status = status.narrow(name).unwrap_or(Status {
                time,
                time_ns,
                ..Status::default()
            });
        }
    }
    Ok(Exit::Success)
}

struct Screen {
    history: History,
    events: VecDeque<Line>,
}

impl Screen {
    fn new() -> Self {
        let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
            .into_iter()
            .flat_map(std::env::var);
        let locale = locale
            .into_iter()
            .find(|name| !name.is_empty())
            .unwrap_or_default();
        let mut history = History::default();
        history.unicode = locale.to_lowercase().replace('-', "").contains("utf8");
        Self {
            history,
            events: VecDeque::new(),
        }
    }

    fn log(&mut self, event: Line) {
        if self.events.len() == EVENT_LINES {
            self.events.pop_front();
        }
        self.events.push_back(event);
    }

    /// The title, the tables cut to fit, and as many events as fit below.
    fn page(&mut self, status: &Status, (columns, height): (usize, usize)) -> Page {
        self.history.columns = columns;
        let verdict = match status.problems.len() {
            _ if status.is_empty() => Line::of(Style::Warning, "nothing is set up"),
            0 => Line::of(Style::Good, "all is well"),
            count => Line::of(
                Style::Warning,
                words::count(count as u64, "thing") + " to look at",
            ),
        };
        let mut page = Page::default();
        page.push(
            Line::from(format!(
                "{} {} UTC  ",
                &status.time[..10],
                &status.time[11..19]
            ))
            .join(verdict),
        );
        page.gap();

        let body = |rows| {
            let history = Some(&self.history);
            view::status(
                status,
                view::Options {
                    verbose: false,
                    history,
                    rows,
                },
            )
        };
        let room = height
            .saturating_sub(2 + self.events.len().min(3) + usize::from(!self.events.is_empty()));
        let fits = |page: &Page| page.lines().len() <= room;
        let shown = Some(body(None)).filter(fits).unwrap_or_else(|| {
            let counts: Vec<usize> = (1..=room).collect();
            body(Some(
                counts
                    .partition_point(|&rows| fits(&body(Some(rows))))
                    .max(1),
            ))
        });
        shown
            .lines()
            .iter()
            .for_each(|line| page.push(line.clone()));

        page.gap();
        let room = height.saturating_sub(page.lines().len() + 1);
        let events = self
            .events
            .iter()
            .skip(self.events.len().saturating_sub(room));
        events.for_each(|event| page.push(event.clone()));
        page
    }
}

/// The terminal's second screen, with keys that come at once. Dropping it puts all back.
struct Terminal {
    out: Output,
    /// The keyboard's settings, if standard input is one.
    saved: Option<Termios>,
}

impl Terminal {
    fn enter(out: Output) -> Result<Self> {
        let terminal = Self {
            out,
            saved: termios::tcgetattr(stdin()).ok(),
        };
        if let Some(mut settings) = terminal.saved.clone() {
            settings
                .local_flags
                .remove(LocalFlags::ICANON | LocalFlags::ECHO);
            for character in [
                SpecialCharacterIndices::VMIN,
                SpecialCharacterIndices::VTIME,
                // Suspending would leave the shell with these settings.
                SpecialCharacterIndices::VSUSP,
            ] {
                settings.control_chars[character as usize] = 0;
            }
            termios::tcsetattr(stdin(), SetArg::TCSANOW, &settings)?;
        }
        out.text("\x1b[?1049h\x1b[?25l")?;
        Ok(terminal)
    }

    /// Whether the operator has pressed q, or the terminal has gone.
    fn is_left(&self) -> bool {
        let mut keys = [0; 64];
        self.saved.is_some()
            && match nix::unistd::read(stdin(), &mut keys) {
                Ok(count) => {
                    keys[..count].iter().any(|key| b"qQ".contains(key))
                        || termios::tcgetattr(stdin()).is_err()
                }
                Err(_) => true,
            }
    }

    fn draw(&self, screen: &mut Screen, status: &Status) -> Result<()> {
        let (Width(columns), Height(height)) = terminal_size().unwrap_or((Width(80), Height(24)));
        let (columns, height) = (usize::from(columns), usize::from(height));
        let page = screen.page(status, (columns, height));
        // Each line is wiped as it is written, so that nothing flickers. The last column stays
        // free, since wiping after a full line would take its last character.
        let width = Some(columns.saturating_sub(1));
        let lines = page.lines().iter().take(height);
        let lines: Vec<_> = lines
            .map(|line| line.render(self.out.colour, width) + "\x1b[K")
            .collect();
        self.out.text(&format!("\x1b[H{}\x1b[J", lines.join("\n")))
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.out.text("\x1b[?25h\x1b[?1049l");
        if let Some(saved) = &self.saved {
            let _ = termios::tcsetattr(stdin(), SetArg::TCSAFLUSH, saved);
        }
    }
}
