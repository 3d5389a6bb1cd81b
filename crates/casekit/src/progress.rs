//! A running solve as its user meets it: a line on the terminal, and Ctrl-C.

use crate::format::grouped;
use crate::journal::{self, Point};
use std::io::{IsTerminal, Write, stderr};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

const QUIET: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(200);
/// The code of a shell for a program that Ctrl-C ended.
const ENDED_BY_INTERRUPT: i32 = 130;

pub(crate) static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static LINE: Mutex<Line> = Mutex::new(Line { width: 0, is_over: false, latest: None });

struct Line {
    /// Of what is on the terminal now.
    width: usize,
    is_over: bool,
    latest: Option<Point>,
}

impl Line {
    fn show(&mut self, text: &str) {
        if self.width > 0 || !text.is_empty() {
            let _ = write!(stderr(), "\r{:1$}\r{text}", "", self.width);
            self.width = text.len();
        }
    }
}

fn with_line<T>(work: impl FnOnce(&mut Line) -> T) -> T {
    work(&mut LINE.lock().unwrap_or_else(PoisonError::into_inner))
}

pub(crate) fn was_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// Catches Ctrl-C, and starts the line if stderr is a terminal.
pub(crate) fn start() {
    // Without a handler Ctrl-C just ends the program, which is no reason to stop.
    let _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(ENDED_BY_INTERRUPT);
        }
        crate::output::note("stopping with the best plan so far; a second Ctrl-C ends the program at once");
    });
    if stderr().is_terminal() {
        let start = Instant::now();
        let tick = move |line: &mut Line| {
            if !line.is_over && start.elapsed() >= QUIET {
                let figures = line.latest.map_or("working".into(), describe);
                line.show(&format!("{} s: {figures}", start.elapsed().as_secs()));
            }
            !line.is_over
        };
        let _ = std::thread::Builder::new().spawn(move || {
            while with_line(tick) {
                std::thread::sleep(TICK);
            }
        });
    }
}

fn describe(Point { best, bound, .. }: Point) -> String {
    let gap = best
        .zip(bound)
        .filter(|pair| pair.0 != 0.0)
        .map(|(best, bound)| format!(", gap {:.3} %", 100.0 * ((bound - best) / best).abs()));
    let [best, bound] = [best, bound].map(|value| value.map_or("none".into(), |value| grouped(value, 7)));
    format!("best {best}, bound {bound}{}", gap.unwrap_or_default())
}

/// Runs `write` with the line taken off the terminal.
pub(crate) fn without_line(write: impl FnOnce()) {
    with_line(|line| {
        line.show("");
        write();
    });
}

pub(crate) fn finish() {
    with_line(|line| {
        line.show("");
        line.is_over = true;
    });
}

/// Follows the main solve, for the line and for the report.
pub(crate) struct Observer {
    start: Instant,
}

impl Observer {
    pub fn new() -> Self {
        journal::open().trace.clear();
        Self { start: Instant::now() }
    }

    pub fn tell(&self, best: Option<f64>, bound: f64) {
        let point =
            Point { seconds: self.start.elapsed().as_secs_f64(), best, bound: bound.is_finite().then_some(bound) };
        with_line(|line| line.latest = Some(point));
        let trace = &mut journal::open().trace;
        // A long search reports millions of times.
        if trace
            .last()
            .is_none_or(|last| last.best != best || (last.bound != point.bound && point.seconds > 1.005 * last.seconds))
        {
            trace.push(point);
        }
    }
}

impl Drop for Observer {
    fn drop(&mut self) {
        with_line(|line| line.latest = None);
    }
}
