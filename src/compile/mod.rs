//! From source text to a net: names are resolved, numbers checked, and limits enforced.
//!
//! After an error the compiler goes on with a stand-in value, to find the other errors too. The
//! net is then thrown away.

mod items;
mod names;
mod range;
mod values;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Diagnostic, Diagnostics, Sources, Span, quote};
use crate::net::{self, ExactNet, Init, PlaceId, Scale, ScaledNet, StateId, Table};
use crate::syntax::tree::{Tree, Unread};
use crate::syntax::{self, Decoded};
use names::Scope;
use range::Extremes;

/// The most bytes in a model file.
pub(crate) const MAX_MODEL_BYTES: usize = 32 << 20;

pub(crate) struct Compiled {
    pub exact: ExactNet,
    pub scaled: ScaledNet,
    pub scale: Scale,
}

/// Compiles the file called `name`, adding its text to `sources`. `None` means there were errors.
pub(crate) fn compile(
    name: &str,
    bytes: &[u8],
    sources: &mut Sources,
    diagnostics: &mut Diagnostics,
) -> Option<Compiled> {
    let decoded = syntax::decode(name, bytes, MAX_MODEL_BYTES);
    let Decoded { text, guesses } = decoded.map_err(|error| diagnostics.push(error)).ok()?;
    let file = sources.add(name, text);
    let tree = syntax::parse(sources, file, diagnostics);
    if let Some(warning) = guessed_encoding(sources, file, &tree, &guesses) {
        diagnostics.push(warning);
    }
    let mut compiler = Compiler::new(sources, &tree.unread, diagnostics);
    compiler.declare(&tree.items);
    compiler.define(&tree.items);
    compiler.finish(file)
}

/// A wrong guess at the encoding is harmless in a comment, but would garble a name.
fn guessed_encoding(
    sources: &Sources,
    file: Span,
    tree: &Tree,
    guesses: &[u32],
) -> Option<Diagnostic> {
    let (span, character) = guesses.iter().find_map(|&start| {
        let character = sources.text(file.at(start, file.end)).chars().next()?;
        let span = file.at(start, start + character.len_utf8() as u32);
        (!character.is_whitespace() && !tree.is_in_comment(span)).then_some((span, character))
    })?;
    let warning = Diagnostic::new(Code::GuessedEncoding, "the file is not in UTF-8")
        .label(span, format!("read as {}, as in Windows-1252", quote(&character.to_string())));
    Some(warning.help("if that is not the letter you wrote, save the file as UTF-8"))
}

struct Compiler<'a> {
    sources: &'a Sources,
    unread: &'a Unread,
    diagnostics: &'a mut Diagnostics,
    scope: Scope<'a>,
    net: ExactNet,
    /// Where each thing was written, for the checks that need the whole net.
    state_spans: Table<StateId, Span>,
    place_spans: Table<PlaceId, Span>,
    rate_spans: FxHashMap<(PlaceId, StateId), Span>,
    start: Start,
    ages: Extremes,
    costs: Extremes,
}

/// What the `init` blocks have said so far.
#[derive(Default)]
struct Start {
    first_keyword: Option<Span>,
    names_a_state: bool,
    /// Where the initial state was first named.
    state_span: Option<Span>,
    tokens: u64,
}

impl<'a> Compiler<'a> {
    fn new(sources: &'a Sources, unread: &'a Unread, diagnostics: &'a mut Diagnostics) -> Self {
        Self {
            sources,
            unread,
            diagnostics,
            scope: Scope::default(),
            net: ExactNet {
                states: Table::default(),
                places: Table::default(),
                transitions: Table::default(),
                init: Init { state: StateId::default(), tokens: Vec::new() },
                goals: Vec::new(),
            },
            state_spans: Table::default(),
            place_spans: Table::default(),
            rate_spans: FxHashMap::default(),
            start: Start::default(),
            ages: Extremes::default(),
            costs: Extremes::default(),
        }
    }

    /// Reports an error, unless it may be an echo of a syntax error.
    fn report(&mut self, error: Diagnostic) {
        if !error.labels.iter().any(|label| self.unread.contains(label.span)) {
            self.diagnostics.push(error);
        }
    }

    fn finish(mut self, file: Span) -> Option<Compiled> {
        self.require_goal(file);
        self.require_initial_state();
        if self.net.states.is_empty() {
            self.net.states.push(net::State { name: None, rate: Default::default() });
        }
        for place in self.net.places.iter_mut() {
            place.rates_by_state.sort_by_key(|entry| entry.0);
        }
        if self.diagnostics.has_errors() {
            return None;
        }
        for place in self.net.places.ids() {
            if let Some(warning) = self.free_and_priced(place) {
                self.diagnostics.push(warning);
            }
        }
        match net::scale(&self.net) {
            Ok((scaled, scale)) => Some(Compiled { exact: self.net, scaled, scale }),
            Err(excess) => {
                self.diagnostics.push(range::too_wide(&excess, &self.ages, &self.costs));
                None
            }
        }
    }

    fn require_goal(&mut self, file: Span) {
        if !self.net.goals.is_empty() || self.unread.words.contains("goal") {
            return;
        }
        let end = self.sources.text(file).trim_end().len() as u32;
        let place = self.net.places.last().map_or("done", |place| &place.name);
        let example = quote(&format!("goal {{ {}; }}", syntax::spell(place)));
        self.diagnostics.push(
            Diagnostic::new(Code::MissingGoal, "the model has no `goal`")
                .label(file.at(end, end), "the model ends here")
                .help(format!("say what a run must reach, such as {example}")),
        );
    }

    fn require_initial_state(&mut self) {
        let Some(&declared) = self.state_spans.first() else { return };
        if self.start.names_a_state || self.unread.words.contains("init") {
            return;
        }
        let state = self.sources.text(declared);
        let error = Diagnostic::new(Code::MissingInit, "no `init` says which state to start in");
        let help = format!("name one, as in {}", quote(&format!("init {state}")));
        self.report(match self.start.first_keyword {
            Some(keyword) => error
                .label(keyword, "this names no state")
                .label(declared, "the model declares states")
                .fix(help, keyword.after(), format!(" {state}")),
            None => error.label(declared, "the model declares states").help(help),
        });
    }

    fn free_and_priced(&self, id: PlaceId) -> Option<Diagnostic> {
        let place = &self.net.places[id];
        let mut rates = place.rates(self.net.states.len());
        let is_free = rates.next()?.is_zero();
        if rates.all(|rate| rate.is_zero() == is_free) {
            return None;
        }
        let general_is_free = place.rate.is_zero();
        let mut exceptions = place.rates_by_state.iter();
        let (state, _) = exceptions.find(|(_, rate)| rate.is_zero() != general_is_free)?;
        let (here, elsewhere) =
            if general_is_free { ("priced", "free") } else { ("free", "priced") };
        let name = quote(&place.name);
        let message = format!("{name} is free in one state and priced in another");
        Some(
            Diagnostic::new(Code::FreeAndPriced, message)
                .label(self.rate_spans[&(id, *state)], format!("{here} in this state"))
                .label(self.place_spans[id], format!("{elsewhere} by default"))
                .help("give it a rate above 0 in every state, or keep its tokens bounded")
                .note(format!(
                    "any answer is right, but the check may not end unless {name} is bounded"
                )),
        )
    }
}
