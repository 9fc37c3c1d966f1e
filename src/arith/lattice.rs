//! The congruences that describe a lattice.

use dashu_base::{Abs, RemEuclid};

use super::Integer;

/// `form · x` is a multiple of `modulus`; with modulus 0, it is 0.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Congruence {
    pub form: Vec<i64>,
    pub modulus: i64,
}

/// Congruences that every whole combination of `generators` meets. Together they describe the
/// lattice, except that those whose numbers exceed 16 bits are left out.
pub(crate) fn congruences(generators: &[Vec<i64>], dimension: usize) -> Vec<Congruence> {
    let big = |row: &Vec<i64>| row.iter().map(|n| Integer::from(*n)).collect();
    let mut rows: Vec<Vec<Integer>> = generators.iter().map(big).collect();
    // Column `c` of the rows holds the values of `forms[c]`. Row and column operations leave at
    // most one entry in each column, which is that form's modulus.
    let unit = |at| (0..dimension).map(|other| Integer::from(at == other)).collect();
    let mut forms: Vec<Vec<Integer>> = (0..dimension).map(unit).collect();
    let mut moduli = vec![Integer::ZERO; dimension];
    loop {
        rows.retain(|row| row.iter().any(|n| !n.is_zero()));
        let cells = (0..rows.len()).flat_map(|row| (0..dimension).map(move |column| (row, column)));
        let filled = cells.filter(|&(row, column)| !rows[row][column].is_zero());
        let Some((row, column)) = filled.min_by_key(|&(row, column)| (&rows[row][column]).abs())
        else {
            break;
        };
        let mut pivot = rows.swap_remove(row);
        for row in &mut rows {
            let times = &row[column] / &pivot[column];
            subtract(row, &times, &pivot);
        }
        if rows.iter().all(|row| row[column].is_zero()) {
            let form = forms[column].clone();
            for other in (0..dimension).filter(|other| *other != column) {
                let times = &pivot[other] / &pivot[column];
                pivot[other] = &pivot[other] % &pivot[column];
                subtract(&mut forms[other], &times, &form);
            }
            if pivot.iter().filter(|n| !n.is_zero()).count() == 1 {
                moduli[column] = std::mem::take(&mut pivot[column]).abs();
            }
        }
        rows.push(pivot);
    }

    let small = |n: Integer| i16::try_from(n).ok().map(i64::from);
    let telling = forms.into_iter().zip(moduli).filter(|(_, modulus)| !modulus.is_one());
    let shrunk = telling.filter_map(|(form, modulus)| {
        let reduce = |n: Integer| if modulus.is_zero() { n } else { n.rem_euclid(&modulus).into() };
        let form = form.into_iter().map(|n| small(reduce(n))).collect::<Option<_>>()?;
        Some(Congruence { form, modulus: small(modulus)? })
    });
    shrunk.collect()
}

fn subtract(row: &mut [Integer], times: &Integer, other: &[Integer]) {
    if !times.is_zero() {
        row.iter_mut().zip(other).for_each(|(cell, other)| *cell -= times * other);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::omega::Conjunction;
    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn the_congruences_hold_exactly_on_the_lattice(
            generators in prop::collection::vec(prop::collection::vec(-4..5i64, 3), 0..4),
            point in prop::collection::vec(-4..5i64, 3),
        ) {
            let meets = |x: &Vec<i64>| congruences(&generators, 3).iter().all(|Congruence { form, modulus }| {
                let value: i64 = form.iter().zip(x).map(|(a, x)| a * x).sum();
                value.checked_rem(*modulus).unwrap_or(value) == 0
            });
            prop_assert!(generators.iter().all(meets));
            let equations = (0..3).map(|at| {
                std::iter::once(-point[at]).chain(generators.iter().map(|g| g[at])).enumerate().collect()
            });
            let system = Conjunction { variables: 3, equations: equations.collect(), inequalities: vec![] };
            prop_assert_eq!(meets(&point), system.solve::<()>(&|| Ok(())).unwrap().is_some());
        }
    }
}
