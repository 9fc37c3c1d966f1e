//! The tokens in each place, and the cost, against time.

use std::collections::BTreeMap;

use super::Moment;
use crate::arith::Rational;
use crate::arith::rational::decimal;
use crate::diagnostic::shorten;
use crate::net::{ExactNet, PlaceId};
use crate::report::picture::escape;

const LEFT: f64 = 170.0;
const SPAN: f64 = 440.0;
const ROW: f64 = 20.0;
const PLOT: f64 = 120.0;
const MAX_PLACES: usize = 80;

fn fraction(part: &Rational, whole: &Rational) -> f64 {
    if whole.is_zero() { 0.0 } else { (part / whole).to_f64_fast() }
}

pub(super) fn x(moments: &[Moment], time: &Rational) -> f64 {
    (LEFT + SPAN * moments.last().map_or(0.0, |last| fraction(time, &last.time))).round()
}

/// With a time axis under `body`, and a cursor for the page to move.
fn chart(moments: &[Moment], name: &str, height: f64, body: &str) -> String {
    let (mut axis, mut free_from) = (String::new(), 0.0);
    let last = moments.last().map(|moment| &moment.time);
    let reserved = last
        .map_or(0.0, |time| x(moments, time) - 4.0 * shorten(&decimal(time), 9).len() as f64 - 8.0);
    for time in moments.chunk_by(|a, b| a.time == b.time).map(|same| &same[0].time) {
        let (x, text) = (x(moments, time), shorten(&decimal(time), 9));
        let half = 4.0 * text.len() as f64;
        if x - half >= free_from && (x + half <= reserved || Some(time) == last) {
            axis += &format!(
                r#"<path class="grid" d="M{x} 0V{}"/><text x="{x}" y="{}" text-anchor="middle">{text}</text>"#,
                height + 4.0,
                height + 16.0
            );
            free_from = x + half + 8.0;
        }
    }
    format!(
        r#"<svg class="chart" viewBox="0 -8 {} {}" role="img" aria-label="{name}">{axis}{body}<path class="cursor" d="M0 0V{height}"/></svg>"#,
        LEFT + SPAN + 50.0,
        height + 30.0
    )
}

pub(super) fn timeline(net: &ExactNet, moments: &[Moment]) -> String {
    // For each place, its count from each time on.
    let mut histories: BTreeMap<PlaceId, Vec<(f64, i64)>> = BTreeMap::new();
    for moment in moments {
        for &(place, change) in &moment.changes {
            let history = histories.entry(place).or_default();
            history
                .push((x(moments, &moment.time), history.last().map_or(0, |last| last.1) + change));
        }
    }
    let mut body = String::new();
    for ((place, history), row) in histories.iter().take(MAX_PLACES).zip(0..) {
        let (name, top) = (&net.places[*place].name, ROW * f64::from(row));
        let (baseline, short) = (top + 13.0, escape(&shorten(name, 21)));
        body += &format!(
            r#"<text x="{}" y="{baseline}" text-anchor="end"><title>{}</title>{short}</text>"#,
            LEFT - 10.0,
            escape(name)
        );
        // What is left at the end shows as a stub past it, and what stays no time as a sliver.
        let ends = history.iter().skip(1).map(|next| next.0).chain([LEFT + SPAN + 18.0]);
        for (&(left, count), right) in history.iter().zip(ends).filter(|entry| entry.0.1 > 0) {
            let (wide, high) = ((right - left - 1.0).max(1.5), ROW - 4.0);
            body += &format!(
                r#"<rect class="stay" x="{left}" y="{}" width="{wide}" height="{high}"><title>{count}</title></rect>"#,
                top + 1.0
            );
            if wide > 8.0 * count.to_string().len() as f64 + 4.0 {
                body += &format!(
                    r#"<text x="{}" y="{baseline}" text-anchor="middle">{count}</text>"#,
                    left + wide / 2.0
                );
            }
        }
    }
    let rest = histories.len().saturating_sub(MAX_PLACES);
    let note =
        if rest > 0 { format!("<p>{rest} more places are not shown.</p>") } else { String::new() };
    chart(moments, "Tokens in each place over time", ROW * (histories.len() - rest) as f64, &body)
        + &note
}

pub(super) fn cost(moments: &[Moment]) -> String {
    let total = moments.last().map(|last| last.cost.clone()).unwrap_or_default();
    let point = |moment: &Moment| {
        format!(
            "{},{:.1} ",
            x(moments, &moment.time),
            PLOT * (1.0 - fraction(&moment.cost, &total))
        )
    };
    let mark = |y: f64, text: &str| {
        format!(
            r#"<text x="{}" y="{}" text-anchor="end">{}</text>"#,
            LEFT - 10.0,
            y + 4.0,
            shorten(text, 20)
        )
    };
    let line = format!(
        r#"<polyline class="cost" points="{}"/>"#,
        moments.iter().map(point).collect::<String>()
    );
    let top = if total.is_zero() { String::new() } else { mark(0.0, &decimal(&total)) };
    chart(moments, "Cost over time", PLOT, &(line + &top + &mark(PLOT, "0")))
}
