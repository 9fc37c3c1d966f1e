//! The marking equation: a run changes the marking by the sum of its transitions' effects.

use crate::net::{Net, Transition};

/// What a firing adds to each place, as terms to be summed. Control states count as further places
/// with one token between them, numbered after the real ones.
pub(crate) fn effect(net: &Net, transition: &Transition) -> impl Iterator<Item = (usize, i64)> {
    let taken = transition.departures().map(|arc| (*arc, -1));
    let arcs = taken.chain(transition.arrivals().map(|arc| (arc, 1)));
    let places = net.places.len();
    let control = transition.control.into_iter().flat_map(|(from, to)| [(from, -1), (to, 1)]);
    arcs.map(|(arc, sign)| (arc.place.index(), sign * i64::from(arc.count)))
        .chain(control.map(move |(state, change)| (places + state.index(), change)))
}
