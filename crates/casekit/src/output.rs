//! Results on stdout and in a folder, and messages on stderr.

use crate::journal::{self, Input};
use crate::page::Page;
use crate::{Arguments, Failure, folder, progress};
use models::Status;
use serde::Serialize;
use serde_json::Value;
use std::io::{self, BufWriter, ErrorKind, Write};

/// The plans by name, and what else goes into JSON.
pub(crate) struct Results<P> {
    pub plans: P,
    pub sweep: Vec<Value>,
    /// Why the main plan is missing, if it is.
    pub failure: Option<Failure>,
}

#[derive(Serialize)]
struct Json<'a, P> {
    plans: &'a P,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    sweep: &'a [Value],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    inputs: &'a [Input],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    warnings: &'a [String],
}

/// The keys that begin every plan in JSON.
#[derive(Serialize)]
pub(crate) struct PlanHead {
    pub status: Status,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub seconds: f64,
}

impl<P: Serialize> Results<P> {
    /// Writes the folder if one was asked for, and prints JSON or the `text`. One is done even if
    /// the other fails.
    pub fn deliver<'a, Options: clap::Args>(
        self,
        arguments: &Arguments<Options>,
        text: impl FnOnce() -> String,
        page: impl FnOnce() -> Result<Page<'a>, Failure>,
    ) -> Result<(), Failure> {
        if progress::was_interrupted() {
            journal::warn("the run was interrupted, so plans with the status `time_limit` are the best so far".into());
        }
        let (journal, message) = (journal::open().clone(), self.failure.as_ref().map(Failure::to_string));
        let json = Json {
            plans: &self.plans,
            message,
            sweep: &self.sweep,
            inputs: &journal.inputs,
            warnings: &journal.warnings,
        };
        let write_json = |out: &mut dyn Write| {
            serde_json::to_writer_pretty(&mut *out, &json).map_err(io::Error::from).and_then(|()| writeln!(out))
        };
        let written = arguments.out.as_deref().map_or(Ok(()), |path| {
            let page = page()?.about(arguments.case.as_deref(), json.message.as_deref(), &journal);
            folder::write(path, write_json, page)
        });
        progress::finish();
        let printed = if arguments.json { write_stdout(write_json) } else { print(&text()) };
        written.and(printed).and(self.failure.map_or(Ok(()), Err))
    }
}

pub(crate) fn print(text: &str) -> Result<(), Failure> {
    write_stdout(|out| writeln!(out, "{}", text.trim_end()))
}

/// Writes a line to stderr. One that cannot be shown is no reason to stop.
pub(crate) fn note(line: &str) {
    // A name from a case must not drive the terminal.
    let line = line.replace(|own: char| own.is_control() && own != '\n', " ");
    progress::without_line(|| _ = writeln!(io::stderr(), "{line}"));
}

fn write_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        // A reader such as `head` may leave early.
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Other(format!("cannot write the result: {cause}")))
        }
        _ => Ok(()),
    }
}
