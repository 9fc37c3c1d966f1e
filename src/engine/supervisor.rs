//! Runs each engine on a thread of its own and watches the limits.
//!
//! The supervisor never waits for an engine to notice that it should stop, so neither a long step
//! nor freeing a large search delays the answer.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::board::{Board, Halt, INFINITE, Seat};
use super::memory::Gauge;
use super::{
    Ending, Engine, Limit, Outcome, Progress, Proof, Question, Verdict, explicit, phase, zones,
};
use crate::net::{Cost, ExactNet, Scale, ScaledNet};

const WATCH_EVERY: Duration = Duration::from_millis(10);
/// Engines recurse once for each clock or arc, within their own limits on those.
const STACK_BYTES: usize = 256 << 20;

/// Answers `question`. `watch` is called now and then, and may interrupt the check.
pub(crate) fn check(
    exact: &Arc<ExactNet>,
    scaled: &ScaledNet,
    scale: &Scale,
    question: &Question,
    watch: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
) -> Outcome {
    let start = Instant::now();
    let board = Arc::new(Board::new(exact, scaled, scale, question));
    let team = match question.engine {
        Engine::Auto => vec![Engine::Zones, Engine::Phase],
        engine => vec![engine],
    };
    if board.net.goals.is_empty() {
        Seat::new(&board, question.engine).raise_lower(INFINITE, Proof::NoGoalCanHold);
    }
    let seats: Vec<Arc<Seat>> = team.iter().map(|engine| launch(&board, *engine)).collect();
    let states = || seats.iter().map(|seat| seat.states()).sum();
    let finite = |cost: Cost| (cost < INFINITE).then(|| scale.user_cost(cost));
    let mut gauge = None;
    let limit = loop {
        let waiting = |bounds: &mut super::board::Bounds| {
            bounds.settled_by.is_none() && bounds.ended.len() < seats.len()
        };
        let woken = board.news.wait_timeout_while(board.bounds(), WATCH_EVERY, waiting);
        let (bounds, wait) = woken.unwrap_or_else(PoisonError::into_inner);
        if !wait.timed_out() {
            let met = bounds.ended.iter().rev().find_map(|(_, limit)| limit.clone());
            break met.unwrap_or_else(|| Limit::Defect("the search ended undecided".to_owned()));
        }
        let (lower, upper) = (finite(bounds.lower), finite(bounds.upper));
        let both_running = seats.len() - bounds.ended.len() > 1;
        drop(bounds);
        let progress = Progress { lower, upper, elapsed: start.elapsed(), states: states() };
        if watch(&progress).is_break() {
            break Limit::Interrupt;
        }
        if question.timeout.is_some_and(|timeout| progress.elapsed >= timeout) {
            break Limit::Time;
        }
        if gauge.get_or_insert_with(|| Gauge::new(question.memory)).is_exceeded() {
            if !both_running {
                break Limit::Memory;
            }
            // Only the backward engine is sure to end, so the forward one makes room for it.
            seats[0].dismiss();
        }
    };
    seats.iter().for_each(|seat| seat.dismiss());

    let bounds = board.bounds();
    let proved = Ending::Proved(bounds.proof.clone());
    let (verdict, ending) = match board.answer(&bounds) {
        Some(true) if bounds.lower < bounds.upper => (Verdict::Yes, Ending::RunFound),
        Some(true) => (Verdict::Yes, proved),
        Some(false) => (Verdict::No, proved),
        None => {
            (Verdict::Unknown, Ending::Stopped(bounds.defect.clone().map_or(limit, Limit::Defect)))
        }
    };
    Outcome {
        verdict,
        lower: finite(bounds.lower),
        best: bounds.best.clone(),
        engine: bounds.settled_by.unwrap_or(question.engine),
        ending,
        elapsed: start.elapsed(),
        states: states(),
        queries: board.queries.load(std::sync::atomic::Ordering::Relaxed),
    }
}

/// The SD-TN of the first sweep, as text; `None` if it is too large.
pub(crate) fn describe_sweep(
    exact: &Arc<ExactNet>,
    scaled: &ScaledNet,
    scale: &Scale,
    question: &Question,
) -> Option<String> {
    let board = Arc::new(Board::new(exact, scaled, scale, question));
    phase::describe_sweep(&Seat::new(&board, Engine::Phase))
}

fn launch(board: &Arc<Board>, engine: Engine) -> Arc<Seat> {
    let seat = Arc::new(Seat::new(board, engine));
    let worker = Arc::clone(&seat);
    let spawned = thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        let search = match engine {
            Engine::Zones => zones::search,
            Engine::Auto | Engine::Phase => phase::search,
            Engine::Explicit => explicit::search,
        };
        let limit = match catch_unwind(AssertUnwindSafe(|| search(&worker.board.net, &worker))) {
            Ok(Ok(()) | Err(Halt::Told)) => None,
            Ok(Err(Halt::At(limit))) => Some(limit),
            Err(_) => Some(Limit::Defect(format!("the {} engine failed", engine.name()))),
        };
        worker.board.bounds().ended.push((engine, limit));
        worker.board.news.notify_all();
    });
    if spawned.is_err() {
        board.bounds().ended.push((engine, Some(Limit::Memory)));
    }
    seat
}
