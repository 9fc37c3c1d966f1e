//! A sketch as SVG. It carries its own styles, so it can stand alone or inside a page.

use super::layout::{LINE, Layout, RADIUS, label_cell, width};
use super::{Arc, Kind, Node, Shape, Sketch, escape, label};

const MARGIN: f64 = 16.0;
const HALF_BAR: f64 = 4.0;
const BUSY: usize = 6;
const HUES: [&str; 5] = ["#9a5cd0", "#e08a1e", "#29a3b8", "#d1609b", "#8a9a1f"];

const DEFINITIONS: &str = r##"<defs>
<marker id="arrow" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="8" markerHeight="8" orient="auto"><path d="M0 1L10 5L0 9z" fill="#445"/></marker>
<marker id="diamond" viewBox="0 0 12 10" refX="12" refY="5" markerWidth="11" markerHeight="9" orient="auto"><path d="M0 5L6 1L12 5L6 9z" fill="#0a7d5a"/></marker>
<marker id="ring" viewBox="0 0 10 10" refX="9.5" refY="5" markerWidth="9" markerHeight="9" orient="auto"><circle cx="5" cy="5" r="4" fill="#fff" stroke="#b3261e" stroke-width="1.3"/></marker>
</defs>"##;

pub(crate) fn svg(sketch: &Sketch) -> String {
    let layout = &Layout::of(sketch);
    let (mut body, mut titles) = (String::new(), String::new());
    for (block, group) in layout.blocks.iter().filter_map(|block| Some((block, block.group?))) {
        let ((left, right), top) = (block.sides(layout), block.top);
        let (wide, high) = (right - left, block.height);
        body += &format!(
            r##"<rect x="{left:.1}" y="{top:.1}" width="{wide:.1}" height="{high:.1}" rx="6" fill="#eef2f8" stroke="#c3cddc"/>"##
        );
        titles += &text(
            (left + 6.0, top + LINE),
            r##" text-anchor="start" font-weight="bold" fill="#4a5b78" stroke="#eef2f8" stroke-width="4" paint-order="stroke""##,
            &label(&sketch.groups[group]),
        );
    }
    for (arc, route) in sketch.arcs.iter().zip(&layout.routes) {
        body += &path(sketch, layout, arc, route);
    }
    body += &titles;
    for (index, node) in sketch.nodes.iter().enumerate() {
        body += &glyph(node, centre(layout, index));
    }
    for (line, row) in sketch.caption.iter().zip(2..) {
        body +=
            &text((0.0, layout.height + LINE * f64::from(row)), r#" text-anchor="start""#, line);
    }
    let right = sketch
        .caption
        .iter()
        .map(|line| width(line))
        .chain(layout.edges.last().map(|edges| edges.1))
        .fold(0.0, f64::max);
    let caption =
        if sketch.caption.is_empty() { 0.0 } else { LINE * (sketch.caption.len() + 1) as f64 };
    let (wide, high) =
        ((right + 2.0 * MARGIN).ceil(), (layout.height + caption + 2.0 * MARGIN).ceil());
    let narrowest = (0.75 * wide).ceil();
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{wide}" height="{high}" viewBox="-{MARGIN} -{MARGIN} {wide} {high}" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="12" text-anchor="middle" fill="#1b1f27" style="min-width: {narrowest}px" role="img" aria-label="A Petri net">
{DEFINITIONS}
<rect x="-{MARGIN}" y="-{MARGIN}" width="{wide}" height="{high}" fill="#fff"/>
{body}</svg>
"##
    )
}

fn centre(layout: &Layout, cell: usize) -> (f64, f64) {
    let (left, right) = layout.edges[layout.cells[cell].column];
    ((left + right) / 2.0, layout.cells[cell].y)
}

fn text((x, y): (f64, f64), attributes: &str, content: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\"{attributes}>{}</text>\n", escape(content))
}

fn glyph(node: &Node, (x, y): (f64, f64)) -> String {
    let (data, mut body) = match node.shape {
        Shape::Place { id, tokens, is_goal } => {
            let ring = |radius: f64| {
                format!(
                    r##"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" fill="#fff" stroke="#1b1f27" stroke-width="1.3"/>"##
                )
            };
            let inner = if is_goal { ring(RADIUS - 3.0) } else { String::new() };
            let count = match tokens {
                0 => String::new(),
                1 => "●".to_owned(),
                2..10_000 => tokens.to_string(),
                _ => format!("{}k", tokens / 1000),
            };
            (
                format!("data-place=\"{}\"", id.index()),
                ring(RADIUS)
                    + &inner
                    + &text((x, y + 4.0), r#" class="tokens" font-weight="bold""#, &count),
            )
        }
        Shape::Transition { index, urgent } => {
            let (left, top, wide, high) = (x - HALF_BAR, y - RADIUS, 2.0 * HALF_BAR, 2.0 * RADIUS);
            let dot = if urgent {
                format!(r##"<circle cx="{x:.1}" cy="{y:.1}" r="2.5" fill="#fff"/>"##)
            } else {
                String::new()
            };
            (
                format!("data-transition=\"{index}\""),
                format!(
                    r#"<rect x="{left:.1}" y="{top:.1}" width="{wide}" height="{high}"/>{dot}"#
                ),
            )
        }
    };
    for (line, row) in node.lines.iter().zip(1..) {
        body += &text(
            (x, y + RADIUS + LINE * f64::from(row)),
            if row == 1 { "" } else { r##" fill="#8a4b00""## },
            line,
        );
    }
    format!("<g {data}><title>{}</title>{body}</g>\n", escape(&node.full_name))
}

/// Straight through each column, and curved between them. At a node the arcs fan out in the order of
/// where they go, above its text.
fn path(sketch: &Sketch, layout: &Layout, arc: &Arc, route: &[usize]) -> String {
    let rightwards = layout.cells[arc.from].column < layout.cells[arc.to].column;
    let port = |node: usize, next: usize| {
        let side = layout.cells[next].column;
        let ends = layout.routes.iter().flat_map(|route| {
            [(route[0], route[1]), (route[route.len() - 1], route[route.len() - 2])]
        });
        let fan: Vec<f64> = ends
            .filter(|end| end.0 == node && layout.cells[end.1].column == side)
            .map(|end| layout.cells[end.1].y)
            .collect();
        let rank = fan.iter().filter(|y| **y < layout.cells[next].y).count() as f64;
        let offset = (rank - (fan.len() - 1) as f64 / 2.0) * (24.0 / fan.len() as f64).min(9.0);
        let reach = match sketch.nodes[node].shape {
            Shape::Place { .. } => (RADIUS * RADIUS - offset * offset).sqrt(),
            Shape::Transition { .. } => HALF_BAR,
        };
        let (x, y) = centre(layout, node);
        (if side > layout.cells[node].column { x + reach } else { x - reach }, y + offset)
    };
    let (start, end) = (port(arc.from, route[1]), port(arc.to, route[route.len() - 2]));
    let (mut data, mut at) = (format!("M{:.1} {:.1}", start.0, start.1), start);
    for (index, &cell) in route.iter().enumerate() {
        let (left, right) = layout.edges[layout.cells[cell].column];
        let (entry, exit) = if rightwards { (left, right) } else { (right, left) };
        let (exit, y) = match index {
            0 => (exit, start.1),
            _ if cell == arc.to => end,
            _ => (exit, layout.cells[cell].y),
        };
        if index > 0 {
            let middle = (at.0 + entry) / 2.0;
            data += &format!("C{middle:.1} {:.1} {middle:.1} {y:.1} {entry:.1} {y:.1}", at.1);
        }
        if index == 0 || (exit - entry).abs() > 0.1 {
            data += &format!("H{exit:.1}");
        }
        at = (exit, y);
    }
    // The arcs of a busy place share a colour, so that the eye can follow them across others.
    let is_busy = |node: &usize| {
        let arcs = sketch.arcs.iter().filter(|arc| arc.from == *node || arc.to == *node);
        matches!(sketch.nodes[*node].shape, Shape::Place { .. }) && arcs.count() >= BUSY
    };
    let busy = [arc.from, arc.to].into_iter().find(is_busy);
    let plain = format!(
        r#"stroke="{}" marker-end="url(#arrow)""#,
        busy.map_or("#445", |node| HUES[node % HUES.len()])
    );
    let look = match arc.kind {
        Kind::Plain => plain.as_str(),
        Kind::Read => r##"stroke="#1f5fbf" stroke-dasharray="5 3""##,
        Kind::Transport => r##"stroke="#0a7d5a" marker-end="url(#diamond)""##,
        Kind::Inhibitor => r##"stroke="#b3261e" marker-end="url(#ring)""##,
    };
    let (x, y) = centre(layout, label_cell(sketch, arc, route));
    let label =
        if arc.label.is_empty() { String::new() } else { text((x, y - 4.0), "", &arc.label) };
    format!("<path d=\"{data}\" fill=\"none\" {look}/>\n{label}")
}
