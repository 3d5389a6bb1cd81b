//! Owns one of Ipopt's problems, from its creation to its release.
#![allow(unsafe_code)]

use super::callbacks::{self, Evaluation, Evaluator};
use super::ffi;
use super::options::Setting;
use crate::Error;
use std::ffi::{c_int, c_void};
use std::ptr::{NonNull, null_mut};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Debian's build of Ipopt ends the process when two threads solve at once. The state that they
/// fight over is the library's and belongs to the whole process, so this lock does too.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// A problem in Ipopt. Only one exists at a time.
pub(super) struct Problem {
    handle: NonNull<c_void>,
    variable_count: usize,
    constraint_count: usize,
    /// Released after the problem is freed.
    _turn: MutexGuard<'static, ()>,
}

impl Problem {
    /// Waits for its turn. Takes the range of each variable and of each constraint.
    pub fn new(ranges: &[(f64, f64)], row_ranges: &[(f64, f64)]) -> Result<Self, Error> {
        let turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
        let count = |size: Option<usize>| size.and_then(|size| c_int::try_from(size).ok()).ok_or_else(wrong_sizes);
        let n = count(Some(ranges.len()))?;
        let m = count(Some(row_ranges.len()))?;
        let jacobian_entries = count(ranges.len().checked_mul(row_ranges.len()))?;
        let hessian_entries = 0;
        let first_index = 0;
        let (lower, upper): (Vec<f64>, Vec<f64>) = ranges.iter().copied().unzip();
        let (row_lower, row_upper): (Vec<f64>, Vec<f64>) = row_ranges.iter().copied().unzip();
        // SAFETY: the arrays have n and m entries.
        let handle = unsafe {
            ffi::CreateIpoptProblem(
                n,
                lower.as_ptr(),
                upper.as_ptr(),
                m,
                row_lower.as_ptr(),
                row_upper.as_ptr(),
                jacobian_entries,
                hessian_entries,
                first_index,
                callbacks::objective,
                callbacks::constraints,
                callbacks::gradient,
                callbacks::jacobian,
                callbacks::no_hessian,
            )
        };
        let handle = NonNull::new(handle).ok_or_else(|| failed("load a program".into()))?;
        Ok(Self { handle, variable_count: ranges.len(), constraint_count: row_ranges.len(), _turn: turn })
    }

    /// An option that the installed Ipopt does not know is passed over.
    pub fn set(&mut self, setting: Setting) {
        let problem = self.handle.as_ptr();
        // SAFETY: the problem is live and the strings end in NUL.
        unsafe {
            match setting {
                Setting::Text(name, value) => ffi::AddIpoptStrOption(problem, name.as_ptr(), value.as_ptr()),
                Setting::Number(name, value) => ffi::AddIpoptNumOption(problem, name.as_ptr(), value),
                Setting::Integer(name, value) => ffi::AddIpoptIntOption(problem, name.as_ptr(), value),
            };
        }
    }

    /// Ipopt's last point, even if it stopped early. `evaluate` must not panic.
    pub fn solve(self, start: &[f64], evaluate: &mut dyn FnMut(&[f64]) -> Evaluation) -> Result<Vec<f64>, Error> {
        if start.len() != self.variable_count {
            return Err(wrong_sizes());
        }
        let mut evaluator = Evaluator::new(evaluate, self.constraint_count);
        let mut point = start.to_vec();
        // SAFETY: the problem is live, the point has n values, and `evaluator` outlives the solve.
        // Null outputs are skipped.
        let status = unsafe {
            ffi::IpoptSolve(
                self.handle.as_ptr(),
                point.as_mut_ptr(),
                null_mut(),
                null_mut(),
                null_mut(),
                null_mut(),
                null_mut(),
                (&raw mut evaluator).cast(),
            )
        };
        if status < ffi::LEAST_STATUS_WITH_POINT {
            return Err(failed("solve a program: it met a function that is not finite, or too many equations".into()));
        }
        Ok(point)
    }
}

impl Drop for Problem {
    fn drop(&mut self) {
        // SAFETY: the problem came from `CreateIpoptProblem` and is not used again.
        unsafe { ffi::FreeIpoptProblem(self.handle.as_ptr()) }
    }
}

/// The error for sizes that do not fit each other, or Ipopt's integers.
pub(super) fn wrong_sizes() -> Error {
    failed("load a program of these sizes".into())
}

fn failed(action: String) -> Error {
    Error::Failed { solver: "Ipopt", action }
}
