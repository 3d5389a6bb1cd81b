//! Takes out what an interior-point method would carry through every step for nothing: variables
//! whose value is plain, and rows that are only a range (Andersen and Andersen 1995).

use super::times_curvature;
use crate::{LinearProgram, Row, Variable};

/// A range narrower than this share of its size is a single value. Limits may cross by as much.
const NARROW: f64 = 1e-10;
/// Each pass can make new rows of one variable, but few do after the first.
const PASSES: usize = 4;

pub(super) struct Presolved<'a> {
    pub program: LinearProgram,
    pub curvature: Vec<(usize, usize, f64)>,
    original: &'a LinearProgram,
    original_curvature: &'a [(usize, usize, f64)],
    /// All variables, with their ranges narrowed.
    variables: Vec<Variable>,
    /// The rows that are left, by their original index.
    kept_rows: Vec<usize>,
    /// In the order in which they were made.
    narrowings: Vec<Narrowing>,
}

/// A row of one open variable that became an end of that variable's range.
struct Narrowing {
    row: usize,
    variable: usize,
    coefficient: f64,
    is_upper: bool,
}

fn is_fixed(variable: &Variable) -> bool {
    variable.lower == variable.upper
}

/// A row without its fixed variables.
fn open_part(row: &Row, variables: &[Variable]) -> Row {
    let (fixed, terms): (Vec<_>, Vec<_>) = row.terms.iter().partition(|&&(j, a)| is_fixed(&variables[j]) || a == 0.0);
    let known: f64 = fixed.iter().filter(|&&(_, a)| a != 0.0).map(|&(j, a)| a * variables[j].lower).sum();
    Row { terms, lower: row.lower - known, upper: row.upper - known }
}

/// Makes a narrow range a single value. `None` if it is empty.
fn settle(lower: &mut f64, upper: &mut f64) -> Option<()> {
    let rounding = NARROW * (1.0 + lower.abs().min(upper.abs()));
    if (*upper - *lower).abs() <= rounding && upper.is_finite() {
        *lower = *upper;
    }
    (*lower <= *upper).then_some(())
}

impl<'a> Presolved<'a> {
    /// `None` if a range or a row turns out to be empty.
    pub fn new(original: &'a LinearProgram, original_curvature: &'a [(usize, usize, f64)]) -> Option<Self> {
        let mut presolved = Self {
            program: LinearProgram::default(),
            curvature: Vec::new(),
            original,
            original_curvature,
            variables: original.variables.clone(),
            kept_rows: (0..original.rows.len()).collect(),
            narrowings: Vec::new(),
        };
        presolved.variables.iter_mut().try_for_each(|own| settle(&mut own.lower, &mut own.upper))?;
        presolved.fix_idle_variables();
        for _ in 0..PASSES {
            if !presolved.remove_short_rows()? {
                break;
            }
        }
        presolved.assemble()?;
        Some(presolved)
    }

    /// A variable that earns nothing, and that no row needs to be high, may as well be lowest.
    fn fix_idle_variables(&mut self) {
        let mut is_idle: Vec<bool> =
            self.variables.iter().map(|own| own.gain == 0.0 && own.lower.is_finite()).collect();
        self.original_curvature.iter().for_each(|&(i, j, _)| (is_idle[i], is_idle[j]) = (false, false));
        for row in &self.original.rows {
            for &(j, a) in &row.terms {
                is_idle[j] &= (if a > 0.0 { row.lower } else { row.upper }).is_infinite();
            }
        }
        self.variables.iter_mut().zip(is_idle).filter(|(_, idle)| *idle).for_each(|(own, _)| own.upper = own.lower);
    }

    /// Removes the rows that have no limit, or at most one open variable. Says if there were any.
    fn remove_short_rows(&mut self) -> Option<bool> {
        let rows = std::mem::take(&mut self.kept_rows);
        for &index in &rows {
            let row = &self.original.rows[index];
            if row.lower.is_infinite() && row.upper.is_infinite() {
                continue;
            }
            if row.terms.iter().filter(|&&(j, a)| a != 0.0 && !is_fixed(&self.variables[j])).nth(1).is_some() {
                self.kept_rows.push(index);
                continue;
            }
            let Row { terms, lower, upper } = open_part(row, &self.variables);
            let Some(&(variable, coefficient)) = terms.first() else {
                let rounding = 10.0 * NARROW * (1.0 + row.lower.abs().min(row.upper.abs()));
                (lower <= rounding && -rounding <= upper).then_some(())?;
                continue;
            };
            let [least, most] =
                if coefficient > 0.0 { [lower, upper] } else { [upper, lower] }.map(|end| end / coefficient);
            let own = &mut self.variables[variable];
            for is_upper in
                [(least > own.lower).then_some(false), (most < own.upper).then_some(true)].into_iter().flatten()
            {
                self.narrowings.push(Narrowing { row: index, variable, coefficient, is_upper });
            }
            (own.lower, own.upper) = (own.lower.max(least), own.upper.min(most));
            settle(&mut own.lower, &mut own.upper)?;
        }
        Some(self.kept_rows.len() < rows.len())
    }

    /// Writes the smaller program, without its constant.
    fn assemble(&mut self) -> Option<()> {
        let fixed_values: Vec<f64> =
            self.variables.iter().map(|own| if is_fixed(own) { own.lower } else { 0.0 }).collect();
        let mut positions = vec![None; self.variables.len()];
        let pulls = times_curvature(self.original_curvature, &fixed_values);
        for ((own, position), pull) in self.variables.iter().zip(&mut positions).zip(pulls) {
            *position = (!is_fixed(own)).then(|| self.program.add_variable(own.gain - pull, own.lower..=own.upper));
        }
        let between_open = |&(i, j, entry): &(usize, usize, f64)| Some((positions[i]?, positions[j]?, entry));
        self.curvature = self.original_curvature.iter().filter_map(between_open).collect();
        for &index in &self.kept_rows {
            let mut row = open_part(&self.original.rows[index], &self.variables);
            row.terms.iter_mut().for_each(|(j, _)| *j = positions[*j].unwrap_or_default());
            settle(&mut row.lower, &mut row.upper)?;
            self.program.rows.push(row);
        }
        Some(())
    }

    /// The values and prices of the original program.
    pub fn restore(&self, open_values: &[f64], kept_prices: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut open_values = open_values.iter();
        let value = |own: &Variable| match (!is_fixed(own)).then(|| open_values.next()).flatten() {
            Some(value) => value.clamp(own.lower, own.upper),
            None => own.lower,
        };
        let values: Vec<f64> = self.variables.iter().map(value).collect();

        let pulls = times_curvature(self.original_curvature, &values);
        let mut reduced_gains: Vec<f64> = self.variables.iter().zip(pulls).map(|(own, pull)| own.gain - pull).collect();
        let mut prices = vec![0.0; self.original.rows.len()];
        let mut charge = |row: usize, price: f64, reduced_gains: &mut [f64]| {
            prices[row] += price;
            self.original.rows[row].terms.iter().for_each(|&(j, a)| reduced_gains[j] -= price * a);
        };
        self.kept_rows.iter().zip(kept_prices).for_each(|(&row, &price)| charge(row, price, &mut reduced_gains));
        // The row that narrowed a range last is the one that holds the variable back.
        for &Narrowing { row, variable, coefficient, is_upper } in self.narrowings.iter().rev() {
            if (reduced_gains[variable] > 0.0) == is_upper {
                charge(row, reduced_gains[variable] / coefficient, &mut reduced_gains);
            }
        }
        (values, prices)
    }
}
