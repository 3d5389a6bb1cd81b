//! Makes cuts stronger by the fact that some variables are whole. All rows have an upper limit only.

use solvers::{Row, Variable};

/// Divisors tried in a rounding.
const DIVISORS: usize = 6;

/// Lowers the coefficient of each integer variable that, one step from its worst end, leaves the
/// row more than met whatever the others are.
pub(super) fn tighten(mut row: Row, variables: &[Variable]) -> Row {
    let excess = row.terms.iter().map(|&(j, a)| variables[j].most(a)).sum::<f64>() - row.upper;
    if excess > 0.0 {
        for (j, a) in row.terms.iter_mut().filter(|(j, a)| variables[*j].integer && a.abs() > excess) {
            let lowered = excess.copysign(*a);
            row.upper -= variables[*j].most(*a - lowered);
            *a = lowered;
        }
    }
    row
}

/// How far a point lies beyond a row.
pub(super) fn depth(row: &Row, point: &[f64]) -> f64 {
    (row.activity(point) - row.upper) / row.terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt().max(1e-9)
}

/// The deepest of a few mixed-integer roundings of the row (Marchand and Wolsey 2001).
pub(super) fn round(row: &Row, variables: &[Variable], point: &[f64]) -> Option<Row> {
    // Each variable is measured from its nearer end, so that it is not negative.
    let (mut shifted, mut limit) = (Vec::with_capacity(row.terms.len()), row.upper);
    let mut divisors = Vec::new();
    for &(j, a) in &row.terms {
        let own = variables[j];
        let (sign, end) =
            if own.upper - point[j] < point[j] - own.lower { (-1.0, own.upper) } else { (1.0, own.lower) };
        if !end.is_finite() {
            return None;
        }
        limit -= a * end;
        shifted.push((j, sign * a, sign, end));
        if own.integer && (point[j] - end).abs() > 1e-3 && a.abs() > 1e-4 {
            divisors.push(((point[j] - end).abs() * a.abs(), a.abs()));
        }
    }
    divisors.sort_by(|a, b| b.0.total_cmp(&a.0));
    let rounded = |&(_, divisor): &(f64, f64)| {
        let fraction = (limit / divisor).rem_euclid(1.0);
        // Near a whole number, rounding errors would decide.
        (0.01..0.99).contains(&fraction).then(|| {
            let mut upper = (limit / divisor).floor();
            let terms = shifted.iter().map(|&(j, a, sign, end)| {
                let a = a / divisor;
                let new = match variables[j].integer {
                    true => a.floor() + (a - a.floor() - fraction).max(0.0) / (1.0 - fraction),
                    false => a.min(0.0) / (1.0 - fraction),
                };
                upper += sign * new * end;
                (j, sign * new)
            });
            let terms: Vec<_> = terms.collect();
            tighten(Row::new(terms, f64::NEG_INFINITY..=upper), variables)
        })
    };
    divisors.iter().take(DIVISORS).filter_map(rounded).max_by(|a, b| depth(a, point).total_cmp(&depth(b, point)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use solvers::LinearProgram;

    #[test]
    fn no_whole_point_of_a_row_is_lost_and_some_others_are() {
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        let mut program = LinearProgram::default();
        [0.0..=1.0, -1.0..=2.0, 0.0..=1.0].into_iter().for_each(|range| _ = program.add_integer(0.0, range));
        program.add_variable(0.0, -0.5..=0.5);
        let mut deeper = 0;
        for _ in 0..500 {
            let terms: Vec<_> = (0..4).map(|j| (j, random.random_range(-3.0..3.0))).collect();
            let point: Vec<f64> =
                program.variables.iter().map(|own| random.random_range(own.lower..own.upper)).collect();
            let mut row = Row::new(terms, f64::NEG_INFINITY..=0.0);
            row.upper = row.activity(&point);
            for cut in
                round(&row, &program.variables, &point).into_iter().chain([tighten(row.clone(), &program.variables)])
            {
                deeper += usize::from(depth(&cut, &point) > 1e-3);
                for code in 0..16 * 11 {
                    let whole = [code % 2, code / 2 % 4 - 1, code / 8 % 2].map(f64::from);
                    let whole = [&whole[..], &[f64::from(code / 16) / 10.0 - 0.5]].concat();
                    assert!(depth(&row, &whole) > 0.0 || depth(&cut, &whole) < 1e-9, "{row:?} {cut:?} {whole:?}");
                }
            }
        }
        assert!(deeper > 100, "{deeper}");
    }
}
