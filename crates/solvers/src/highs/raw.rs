//! The calls into HiGHS's C interface that do not go through the `highs` crate.
//!
//! The crate lacks the objective's constant, changing a row's range, deleting rows, a dual
//! ray, a partial start, the run time and callbacks. It covers two more calls, but not in a way that suits us:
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
    Highs_addRows, Highs_changeObjectiveOffset, Highs_changeRowBounds, Highs_deleteRowsByMask, Highs_getDualRay,
    Highs_getModelStatus, Highs_getNumRow, Highs_getRunTime, Highs_setCallback, Highs_setSparseSolution,
    Highs_startCallback, HighsCallbackDataIn, HighsCallbackDataOut, HighsInt, STATUS_ERROR, kHighsCallbackIpmInterrupt,
    kHighsCallbackMipImprovingSolution, kHighsCallbackMipInterrupt, kHighsCallbackSimplexInterrupt,
};
use std::ffi::{c_char, c_int, c_void};
use std::sync::{Mutex, PoisonError};

/// A model that may move to another thread.
pub(super) struct SendModel(pub Model);

// SAFETY: an instance refers to no thread; its task scheduler is looked up anew in each solve.
unsafe impl Send for SendModel {}

/// What HiGHS asks and tells during a run.
pub(super) struct Listener<'a> {
    pub must_stop: &'a (dyn Fn() -> bool + Sync),
    pub sighting: Option<&'a Mutex<Sighting>>,
}

/// The last that was seen of a branch-and-bound.
#[derive(Default)]
pub(super) struct Sighting {
    pub values: Option<Vec<f64>>,
    pub bound: Option<f64>,
}

/// Sets the constant of the objective.
pub(super) fn set_offset(model: &mut Model, constant: f64) -> Result<(), Error> {
    // SAFETY: the instance is live.
    check(unsafe { Highs_changeObjectiveOffset(model.as_mut_ptr(), constant) }, "take the constant")
}

/// Appends rows in one call, in compressed sparse row form.
pub(super) fn add_rows(model: &mut Model, rows: impl Iterator<Item = Row>) -> Result<(), Error> {
    let (mut starts, mut lower, mut upper) = (Vec::new(), Vec::new(), Vec::new());
    let (mut variables, mut coefficients) = (Vec::new(), Vec::new());
    for row in rows {
        starts.push(int(variables.len())?);
        lower.push(row.lower);
        upper.push(row.upper);
        for (variable, coefficient) in row.terms {
            variables.push(int(variable)?);
            coefficients.push(coefficient);
        }
    }
    let row_count = int(starts.len())?;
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

/// Multipliers of the rows that show a linear program to be infeasible. If presolve found that, there are none, unless
/// HiGHS `may_solve` again.
pub(super) fn dual_ray(solved: &mut SolvedModel, may_solve: bool) -> Option<Vec<f64>> {
    let (instance, mut has_ray) = (solved.as_mut_ptr(), 0);
    // SAFETY: the instance is live, and without an array the call only tells whether there is a ray.
    let rows = unsafe {
        Highs_getDualRay(instance, &mut has_ray, std::ptr::null_mut());
        Highs_getNumRow(instance)
    };
    if has_ray == 0 && !may_solve {
        return None;
    }
    let mut ray = vec![0.0; usize::try_from(rows).ok()?];
    // SAFETY: the array has an entry for each row.
    let status = unsafe { Highs_getDualRay(instance, &mut has_ray, ray.as_mut_ptr()) };
    (status != STATUS_ERROR && has_ray != 0).then_some(ray)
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

/// `Model::try_solve`, with a callback for the listener. An error destroys the model.
///
/// HiGHS holds a pointer to the listener meanwhile. This function owns the model, so on every way out,
/// be it an error or a panic, either the instance is destroyed or the pointer has been taken back.
pub(super) fn solve(mut model: Model, listener: Option<&Listener<'_>>) -> Result<SolvedModel, Error> {
    if let Some(listener) = listener {
        let data = std::ptr::from_ref(listener).cast_mut().cast();
        // SAFETY: the instance is live, and `data` is only read, and only during this call.
        check(unsafe { Highs_setCallback(model.as_mut_ptr(), Some(listen), data) }, "take a callback")?;
        let interrupts = [kHighsCallbackSimplexInterrupt, kHighsCallbackIpmInterrupt, kHighsCallbackMipInterrupt];
        for kind in interrupts.into_iter().chain([kHighsCallbackMipImprovingSolution]) {
            // SAFETY: the instance is live.
            check(unsafe { Highs_startCallback(model.as_mut_ptr(), kind) }, "start a callback")?;
        }
    }
    let mut solved = model.try_solve().map_err(|_| failed("solve a program"))?;
    if listener.is_some() {
        // Setting a callback also stops those that were started.
        check(
            // SAFETY: the instance is live, and `listen` accepts null data.
            unsafe { Highs_setCallback(solved.as_mut_ptr(), Some(listen), std::ptr::null_mut()) },
            "drop a callback",
        )?;
    }
    Ok(solved)
}

/// Notes the point or the bound that HiGHS tells of, and tells it whether to stop.
extern "C" fn listen(
    kind: c_int,
    _message: *const c_char,
    progress: *const HighsCallbackDataOut,
    answer: *mut HighsCallbackDataIn,
    data: *mut c_void,
) {
    // SAFETY: HiGHS passes its own structures or null, and the data that `solve` gave it, which is live or null.
    let pointees = unsafe { (progress.as_ref(), answer.as_mut(), data.cast::<Listener<'_>>().as_ref()) };
    let (Some(progress), Some(answer), Some(listener)) = pointees else { return };
    let has_point = kind == kHighsCallbackMipImprovingSolution;
    if let Some(sighting) = listener.sighting {
        let mut sighting = sighting.lock().unwrap_or_else(PoisonError::into_inner);
        if has_point && !progress.mip_solution.is_null() {
            let length = usize::try_from(progress.mip_solution_size).unwrap_or(0);
            // SAFETY: the array has that many entries during the callback.
            sighting.values = Some(unsafe { std::slice::from_raw_parts(progress.mip_solution, length) }.to_vec());
        } else if kind == kHighsCallbackMipInterrupt && sighting.values.is_some() {
            // Before that, HiGHS may be completing a start, and its bound is then for that part alone.
            sighting.bound = Some(progress.mip_dual_bound).filter(|bound| bound.is_finite());
        }
    }
    answer.user_interrupt = (!has_point && (listener.must_stop)()).into();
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
