//! The marking equation: a run changes the marking by the sum of its transitions' effects.

use dashu_base::Gcd;

use crate::arith::{Integer, Optimum, Rational, Simplex};
use crate::net::{Fate, Net, Transition};

/// What a firing adds to each place, as terms to be summed. Control states count as further places
/// with one token between them, numbered after the real ones.
pub(crate) fn effect(net: &Net, transition: &Transition) -> impl Iterator<Item = (usize, i64)> {
    let taken = transition.inputs_with(Fate::Consumed).map(|arc| (arc, -1));
    let arcs = taken.chain(transition.outputs.iter().map(|arc| (arc, 1)));
    let places = net.places.len();
    let control = transition.control.into_iter().flat_map(|(from, to)| [(from, -1), (to, 1)]);
    arcs.map(|(arc, sign)| (arc.place.index(), sign * i64::from(arc.count)))
        .chain(control.map(move |(state, change)| (places + state.index(), change)))
}

/// The first variables of a linear program's answer, as integers over one denominator.
pub(crate) struct Direction {
    pub values: Vec<i128>,
    /// Zero for a ray.
    pub denominator: i128,
}

/// The answer on the variables below `count`; `None` if it does not fit in 128 bits.
pub(crate) fn whole_multiple(
    simplex: &Simplex,
    optimum: Optimum,
    count: usize,
) -> Option<Direction> {
    let is_ray = matches!(optimum, Optimum::Ray(_));
    let values: Vec<(usize, Rational)> = match optimum {
        Optimum::Attained => {
            (0..count).map(|index| (index, simplex.value(index).clone())).collect()
        }
        Optimum::Ray(ray) => ray.into_iter().filter(|term| term.0 < count).collect(),
    };
    let multiple = values.iter().fold(Integer::ONE, |multiple, (_, value)| {
        let shared = (&multiple).gcd(value.denominator());
        multiple * (value.denominator() / shared)
    });
    let mut whole = vec![0; count];
    for (index, value) in values {
        whole[index] = (value * &multiple).floor().try_into().ok()?;
    }
    Some(Direction {
        values: whole,
        denominator: if is_ray { 0 } else { multiple.try_into().ok()? },
    })
}
