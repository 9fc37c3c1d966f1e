//! The cheap tests: remove the arcs that the marking equation rules out, unfold the graph by small
//! counts and by the residues that its cycles keep, and repeat until no path is left.

use std::collections::BTreeSet;

use super::certificate::{Certificate, Finding, Observer, Step};
use super::flow::Flow;
use super::graph::{Arc, Graph};
use super::machine::{Machine, dot};
use super::{Fuel, Stop};
use crate::arith::{Congruence, congruences};

pub(super) fn refute(machine: &Machine, fuel: &Fuel) -> Result<Finding, Stop> {
    let mut steps = Vec::new();
    let base = pruned(Graph::of(machine), &mut steps, fuel)?;
    let shared = steps.len();
    let mut window = 0;
    while !base.arcs.is_empty() && !refine(base.clone(), window, &mut steps, fuel)? {
        steps.truncate(shared);
        window += 1 + window / 2;
    }
    Ok(Finding::Proof(Certificate::Refinement(steps)))
}

/// Unfolds by the observer that adds least, again and again. True if that leaves no path.
fn refine(mut graph: Graph, window: i64, steps: &mut Vec<Step>, fuel: &Fuel) -> Result<bool, Stop> {
    let limit = (4 * graph.arcs.len() + 200).saturating_mul(1 + window as usize);
    let mut tried = BTreeSet::new();
    while !graph.arcs.is_empty() {
        let mut best: Option<(Graph, Observer)> = None;
        for observer in observers(&graph, window, fuel)? {
            if tried.contains(&observer) {
                continue;
            }
            match graph
                .unfolded(&observer, 4 * limit, fuel)?
                .filter(|next| next.arcs.len() <= limit)
            {
                None => _ = tried.insert(observer),
                Some(next)
                    if best.as_ref().is_some_and(|best| best.0.arcs.len() <= next.arcs.len()) => {}
                Some(next) => best = Some((next, observer)),
            }
        }
        let Some((next, observer)) = best else { return Ok(false) };
        tried.insert(observer.clone());
        steps.push(Step::Unfold(observer));
        graph = pruned(next, steps, fuel)?;
    }
    Ok(true)
}

/// Without the arcs that can carry no flow.
fn pruned<'a>(mut graph: Graph<'a>, steps: &mut Vec<Step>, fuel: &Fuel) -> Result<Graph<'a>, Stop> {
    while !graph.arcs.is_empty() {
        fuel.burn(graph.arcs.len() * (1 + graph.machine.counters()))?;
        let mut flow = Flow::new(&graph);
        while let Some(ranking) = flow.next(fuel)? {
            steps.push(Step::Rank(ranking.functions));
            if ranking.is_final {
                flow.unused.fill(true);
                break;
            }
        }
        if !flow.unused.contains(&true) {
            break;
        }
        let mut unused = flow.unused.into_iter();
        graph.arcs.retain(|_| unused.next() == Some(false));
        graph = graph.trimmed();
    }
    Ok(graph)
}

/// Each counter, and each form that the cycles of some part of the graph keep.
fn observers(graph: &Graph, window: i64, fuel: &Fuel) -> Result<BTreeSet<Observer>, Stop> {
    let (machine, counters) = (graph.machine, graph.machine.counters());
    let unit = |at| (0..counters).map(|other| i64::from(at == other)).collect();
    let watch = |at| Observer { form: unit(at), low: 0, high: window, modulus: 1 };
    let mut observers: BTreeSet<Observer> = (0..counters).map(watch).collect();

    let plain: Vec<Arc> =
        graph.arcs.iter().copied().filter(|arc| !machine.edges[arc.edge].inhibited).collect();
    let mut lattices = cycles(graph, &graph.arcs);
    lattices.insert(lattices.iter().flatten().cloned().collect());
    if plain.len() < graph.arcs.len() {
        lattices.extend(cycles(graph, &plain));
    }
    for lattice in lattices {
        fuel.burn(1 + counters * counters * (1 + lattice.len()) / 8)?;
        for Congruence { form, modulus } in congruences(&Vec::from_iter(lattice), counters) {
            let first = dot(&form, &machine.initial);
            if modulus > 0 {
                observers.insert(Observer { form, low: 0, high: -1, modulus });
            } else if form.iter().filter(|slope| **slope != 0).count() > 1 {
                let (low, high) = (first.min(0) - window, first.max(0) + window);
                observers.insert(Observer { form, low, high, modulus: 1 });
            }
        }
    }
    Ok(observers)
}

type Effects = BTreeSet<Vec<i64>>;

/// For each strongly connected component under `arcs`, vectors that generate its cycles' effects.
fn cycles(graph: &Graph, arcs: &[Arc]) -> BTreeSet<Effects> {
    let components = graph.components(arcs.iter());
    let mut leaving = vec![Vec::new(); graph.nodes.len()];
    for arc in arcs.iter().filter(|arc| components[arc.from] == components[arc.to]) {
        leaving[arc.from].push(arc);
    }
    // The effect of a path from the component's root, along a spanning tree.
    let mut offsets: Vec<Option<Vec<i64>>> = vec![None; graph.nodes.len()];
    let mut lattices = BTreeSet::new();
    for root in 0..graph.nodes.len() {
        if offsets[root].is_some() {
            continue;
        }
        let mut effects = Effects::new();
        let mut pending = vec![(root, vec![0; graph.machine.counters()])];
        while let Some((node, offset)) = pending.pop() {
            if let Some(known) = &offsets[node] {
                effects.insert(offset.iter().zip(known).map(|(a, b)| a - b).collect());
                continue;
            }
            for arc in &leaving[node] {
                let change = &graph.machine.edges[arc.edge].change;
                pending.push((arc.to, offset.iter().zip(change).map(|(a, b)| a + b).collect()));
            }
            offsets[node] = Some(offset);
        }
        lattices.extend((!effects.is_empty()).then_some(effects));
    }
    lattices
}
