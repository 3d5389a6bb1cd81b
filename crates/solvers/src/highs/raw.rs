//! The calls into HiGHS's C interface that do not go through the `highs` crate.
//!
//! The crate lacks the objective's constant, changing a row's range, deleting rows, dropping the
//! basis, a partial start, the run time and callbacks. It covers two more calls, but not in a way that suits us:
//!
//! - It adds rows one at a time, which takes several times as long as one call for all. Loading them
//!   with a new model instead would drop small coefficients before an option can prevent that.
//! - `SolvedModel::status` panics on a status that the crate does not know, and HiGHS 1.16 has one.
//!
//! Every call passes the live instance that a model owns, and arrays of the lengths that the
//! interface documents. HiGHS checks indices and values itself.
#![allow(unsafe_code)]

use crate::{Error, Row};
use highs::{Model, SolvedModel};
use highs_sys::{
    Highs_addRows, Highs_changeObjectiveOffset, Highs_changeRowBounds, Highs_clearSolver, Highs_deleteRowsByMask,
    Highs_getModelStatus, Highs_getRunTime, Highs_setCallback, Highs_setSparseSolution, Highs_startCallback,
    HighsCallbackDataIn, HighsCallbackDataOut, HighsInt, STATUS_ERROR, kHighsCallbackIpmInterrupt,
    kHighsCallbackMipInterrupt, kHighsCallbackSimplexInterrupt,
};
use std::ffi::{c_char, c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering};

/// A model that may move to another thread.
pub(super) struct SendModel(pub Model);

// SAFETY: an instance refers to no thread; its task scheduler is looked up anew in each solve.
unsafe impl Send for SendModel {}

/// The flags that end a solve, if either is set.
#[derive(Clone, Copy)]
pub(super) struct Interrupts<'a> {
    /// For all solves of a program.
    pub standing: Option<&'static AtomicBool>,
    /// For this solve alone.
    pub borrowed: Option<&'a AtomicBool>,
}

/// Sets the constant of the objective.
pub(super) fn set_offset(model: &mut Model, constant: f64) -> Result<(), Error> {
    // SAFETY: the instance is live.
    check(unsafe { Highs_changeObjectiveOffset(model.as_mut_ptr(), constant) }, "take the constant")
}

/// Appends rows in one call, in compressed sparse row form.
pub(super) fn add_rows(model: &mut Model, rows: &[Row]) -> Result<(), Error> {
    let mut starts = Vec::with_capacity(rows.len());
    let mut variables = Vec::new();
    let mut coefficients = Vec::new();
    for row in rows {
        starts.push(int(variables.len())?);
        for &(variable, coefficient) in &row.terms {
            variables.push(int(variable)?);
            coefficients.push(coefficient);
        }
    }
    let lower: Vec<f64> = rows.iter().map(|row| row.lower).collect();
    let upper: Vec<f64> = rows.iter().map(|row| row.upper).collect();
    let row_count = int(rows.len())?;
    let entry_count = int(variables.len())?;
    // SAFETY: three arrays have an entry for each row, and two for each coefficient.
    let status = unsafe {
        Highs_addRows(
            model.as_mut_ptr(),
            row_count,
            lower.as_ptr(),
            upper.as_ptr(),
            entry_count,
            starts.as_ptr(),
            variables.as_ptr(),
            coefficients.as_ptr(),
        )
    };
    check(status, "add rows")
}

/// Deletes the rows that are not marked as kept.
pub(super) fn retain_rows(model: &mut Model, is_kept: &[bool]) -> Result<(), Error> {
    let mut mask: Vec<HighsInt> = is_kept.iter().map(|&kept| HighsInt::from(!kept)).collect();
    mask.resize(model.num_rows(), 0);
    // SAFETY: the mask has an entry for each row.
    check(unsafe { Highs_deleteRowsByMask(model.as_mut_ptr(), mask.as_mut_ptr()) }, "remove rows")
}

pub(super) fn set_row_range(model: &mut Model, row: usize, lower: f64, upper: f64) -> Result<(), Error> {
    // SAFETY: the instance is live.
    check(unsafe { Highs_changeRowBounds(model.as_mut_ptr(), int(row)?, lower, upper) }, "change a row's range")
}

pub(super) fn set_start(model: &mut Model, start: &[(usize, f64)]) -> Result<(), Error> {
    let variables = start.iter().map(|entry| int(entry.0)).collect::<Result<Vec<HighsInt>, Error>>()?;
    let values: Vec<f64> = start.iter().map(|entry| entry.1).collect();
    let count = int(start.len())?;
    // SAFETY: both arrays have `count` entries.
    let status = unsafe { Highs_setSparseSolution(model.as_mut_ptr(), count, variables.as_ptr(), values.as_ptr()) };
    check(status, "take a start")
}

/// Drops the basis and the solution, so that the next solve starts cold.
pub(super) fn clear_solver(model: &mut Model) -> Result<(), Error> {
    // SAFETY: the instance is live.
    check(unsafe { Highs_clearSolver(model.as_mut_ptr()) }, "drop its basis")
}

/// The seconds that all solves of this instance have taken.
pub(super) fn run_time(model: &Model) -> f64 {
    // SAFETY: the instance is live.
    unsafe { Highs_getRunTime(model.as_ptr()) }
}

/// The number of the status. `SolvedModel::status` would panic on one that it does not know.
pub(super) fn model_status(solved: &SolvedModel) -> HighsInt {
    // SAFETY: the instance is live.
    unsafe { Highs_getModelStatus(solved.as_ptr()) }
}

/// `Model::try_solve`, with a callback that polls the flags. An error destroys the model.
///
/// HiGHS holds a pointer to `interrupts` meanwhile. This function owns the model, so on every way out,
/// be it an error or a panic, either the instance is destroyed or the pointer has been taken back.
pub(super) fn solve(mut model: Model, interrupts: &Interrupts<'_>) -> Result<SolvedModel, Error> {
    let is_watched = interrupts.standing.is_some() || interrupts.borrowed.is_some();
    if is_watched {
        let data = std::ptr::from_ref(interrupts).cast_mut().cast();
        // SAFETY: the instance is live, and `data` is only read, and only during this call.
        check(unsafe { Highs_setCallback(model.as_mut_ptr(), Some(poll), data) }, "take a callback")?;
        for kind in [kHighsCallbackSimplexInterrupt, kHighsCallbackIpmInterrupt, kHighsCallbackMipInterrupt] {
            // SAFETY: the instance is live.
            check(unsafe { Highs_startCallback(model.as_mut_ptr(), kind) }, "start a callback")?;
        }
    }
    let mut solved = model.try_solve().map_err(|_| failed("solve a program (it stopped with an error)"))?;
    if is_watched {
        // Setting a callback also stops those that were started.
        // SAFETY: the instance is live, and `poll` accepts null data.
        check(unsafe { Highs_setCallback(solved.as_mut_ptr(), Some(poll), std::ptr::null_mut()) }, "drop a callback")?;
    }
    Ok(solved)
}

/// Tells HiGHS whether to stop.
extern "C" fn poll(
    _kind: c_int,
    _message: *const c_char,
    _progress: *const HighsCallbackDataOut,
    answer: *mut HighsCallbackDataIn,
    data: *mut c_void,
) {
    // SAFETY: HiGHS passes its answer or null, and the data that `solve` gave it, which is live or null.
    let pointees = unsafe { (answer.as_mut(), data.cast::<Interrupts<'_>>().as_ref()) };
    if let (Some(answer), Some(interrupts)) = pointees {
        let mut flags = [interrupts.standing, interrupts.borrowed].into_iter().flatten();
        answer.user_interrupt = flags.any(|flag| flag.load(Ordering::Relaxed)).into();
    }
}

/// The error "HiGHS failed to `action`".
pub(super) fn failed(action: &str) -> Error {
    Error::Failed { solver: "HiGHS", action: action.into() }
}

/// A warning is no error.
fn check(status: HighsInt, action: &str) -> Result<(), Error> {
    if status == STATUS_ERROR { Err(failed(action)) } else { Ok(()) }
}

fn int(index: usize) -> Result<HighsInt, Error> {
    index.try_into().map_err(|_| failed(&format!("count to {index}")))
}
