//! The infimum of a linear function on a zone.

use smallvec::{SmallVec, smallvec};

use super::Dbm;
use crate::net::Cost;

type Side = SmallVec<[(usize, Cost); 8]>;

/// The infimum of `slopes · x`, where the slopes sum to zero; `None` if there is no lower bound.
///
/// The dual ships the negative slopes to the positive ones. The matrix already holds the
/// shortest paths, so that is a transportation problem, most often with one source or one sink.
pub(crate) fn minimum(dbm: &Dbm, slopes: &[Cost]) -> Option<Cost> {
    let (mut sources, mut sinks) = (Side::new(), Side::new());
    for (variable, &slope) in slopes.iter().enumerate() {
        match slope.signum() {
            -1 => sources.push((variable, -slope)),
            1 => sinks.push((variable, slope)),
            _ => {}
        }
    }
    let price = |from: usize, to: usize| dbm.gap(from, to).value().map(Cost::from);
    let shipping: Option<Cost> = match (sources.as_slice(), sinks.as_slice()) {
        (&[(from, _)], sinks) => sinks.iter().map(|&(to, n)| Some(price(from, to)? * n)).sum(),
        (sources, &[(to, _)]) => sources.iter().map(|&(from, n)| Some(price(from, to)? * n)).sum(),
        _ => transport(sources, sinks, price),
    };
    shipping.map(|cost| -cost)
}

/// Successive shortest paths, found by Bellman-Ford.
fn transport(
    mut sources: Side,
    mut sinks: Side,
    price: impl Fn(usize, usize) -> Option<Cost>,
) -> Option<Cost> {
    type Labels = SmallVec<[Option<(Cost, usize)>; 8]>;
    let width = sinks.len();
    let mut flow: SmallVec<[Cost; 16]> = smallvec![0; sources.len() * width];
    let mut total = 0;
    while let Some(start) = sources.iter().position(|source| source.1 > 0) {
        // Each node's distance from `start`, and the node across from which it was reached.
        let mut to_source: Labels = smallvec![None; sources.len()];
        let mut to_sink: Labels = smallvec![None; width];
        to_source[start] = Some((0, 0));
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (i, source) in sources.iter().enumerate() {
                for (j, sink) in sinks.iter().enumerate() {
                    let Some(price) = price(source.0, sink.0) else { continue };
                    let mut relax = |label: &mut Option<(Cost, usize)>, distance, across| {
                        if label.is_none_or(|known| distance < known.0) {
                            (*label, changed) = (Some((distance, across)), true);
                        }
                    };
                    if let Some((distance, _)) = to_source[i] {
                        relax(&mut to_sink[j], distance + price, i);
                    }
                    if let (Some((distance, _)), 1..) = (to_sink[j], flow[i * width + j]) {
                        relax(&mut to_source[i], distance - price, j);
                    }
                }
            }
        }

        let hungry = (0..width).filter(|&j| sinks[j].1 > 0);
        let (distance, end) = hungry.filter_map(|j| Some((to_sink[j]?.0, j))).min()?;
        let mut path: SmallVec<[(usize, Cost); 8]> = SmallVec::new();
        let mut j = end;
        loop {
            let i = to_sink[j]?.1;
            path.push((i * width + j, 1));
            if i == start {
                break;
            }
            j = to_source[i]?.1;
            path.push((i * width + j, -1));
        }
        let undone = path.iter().filter(|step| step.1 < 0).map(|step| flow[step.0]);
        let amount = undone.fold(sources[start].1.min(sinks[end].1), Cost::min);
        path.iter().for_each(|&(cell, sign)| flow[cell] += sign * amount);
        sources[start].1 -= amount;
        sinks[end].1 -= amount;
        total += distance * amount;
    }
    Some(total)
}
