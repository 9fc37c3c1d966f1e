//! The two passes over a file's items. All names are declared first, so that order does not matter.

use super::Compiler;
use super::names::Symbol;
use crate::arith::Rational;
use crate::diagnostic::{Code, Diagnostic, quote};
use crate::net::{Fate, Goal, Input, Interval, MAX_TOKENS, Place, State, Tokens, Transition};
use crate::syntax::tree::{self, Declaration, Item, Marking, Rate, Role};

impl Compiler<'_> {
    pub(super) fn declare(&mut self, items: &[Item]) {
        for item in items {
            match item {
                Item::States(declaration) => self.declare_states(declaration),
                Item::Places(declaration) => self.declare_places(declaration),
                Item::Transition(tree::Transition { name: Some(name), .. }) => {
                    self.bind(*name, Symbol::Transition);
                }
                _ => {}
            }
        }
    }

    pub(super) fn define(&mut self, items: &[Item]) {
        for item in items {
            if self.diagnostics.is_full() {
                break;
            }
            match item {
                Item::States(_) | Item::Places(_) => {}
                Item::Rate(rate) => self.rate(rate),
                Item::Transition(transition) => self.transition(transition),
                Item::Init(marking) => self.init(marking),
                Item::Goal(marking) => self.goal(marking),
            }
        }
    }

    fn declare_states(&mut self, declaration: &Declaration) {
        let rate = self.cost(declaration.rate.as_ref());
        for &name in &declaration.names {
            let id = self.state_spans.push(name.span);
            let Some(name) = self.bind(name, Symbol::State(id)) else { return };
            self.net.states.push(State { name: Some(name), rate: rate.clone() });
        }
    }

    fn declare_places(&mut self, declaration: &Declaration) {
        let rate = self.cost(declaration.rate.as_ref());
        for &name in &declaration.names {
            let id = self.place_spans.push(name.span);
            let Some(name) = self.bind(name, Symbol::Place(id)) else { return };
            self.net.places.push(Place { name, rate: rate.clone(), rates_by_state: Vec::new() });
        }
    }

    fn rate(&mut self, item: &Rate) {
        let (place, state) = (self.place(&item.place), self.state(&item.state));
        let rate = self.cost(Some(&item.rate));
        let Some((place, state)) = place.zip(state) else { return };
        let first = *self.rate_spans.entry((place, state)).or_insert(item.span);
        if first == item.span {
            self.net.places[place].rates_by_state.push((state, rate));
            return;
        }
        let message = format!("{} has two rates in one state", quote(&self.net.places[place].name));
        self.report(
            Diagnostic::new(Code::Duplicate, message)
                .label(item.span, "set again here")
                .label(first, "first set here")
                .help("remove one of them"),
        );
    }

    fn transition(&mut self, item: &tree::Transition) {
        let control = item.control.as_ref();
        let mut transition = Transition {
            name: item.name.map_or("", |name| name.text(self.sources)).to_owned(),
            control: control.and_then(|(from, to)| self.state(from).zip(self.state(to))),
            cost: self.cost(item.cost.as_ref()),
            inputs: Vec::new(),
            outputs: Vec::new(),
        };
        let mut total = 0;
        for arc in &item.arcs {
            let default = if arc.role == Role::Out { newborn() } else { Interval::any() };
            let Some(tokens) = self.tokens(&arc.tokens, default, &mut total, "a transition") else {
                continue;
            };
            match arc.role {
                Role::In => transition.inputs.push(Input { tokens, fate: Fate::Consumed }),
                Role::Read => transition.inputs.push(Input { tokens, fate: Fate::Read }),
                Role::Out => transition.outputs.push(tokens),
            }
        }
        self.net.transitions.push(transition);
    }

    fn init(&mut self, item: &Marking) {
        self.start.first_keyword.get_or_insert(item.keyword);
        self.start.names_a_state |= item.state.is_some();
        if let Some(written) = &item.state
            && let Some(state) = self.state(written)
        {
            match self.start.state_span {
                None => (self.net.init.state, self.start.state_span) = (state, Some(written.span)),
                Some(first) if state != self.net.init.state => self.report(
                    Diagnostic::new(
                        Code::ConflictingInit,
                        "the net starts in two different states",
                    )
                    .label(written.span, "this `init` names one")
                    .label(first, "and this one another")
                    .help("`init` blocks add up to one start, so name the same state in each"),
                ),
                Some(_) => {}
            }
        }
        let mut total = self.start.tokens;
        for entry in &item.tokens {
            let tokens = self.tokens(entry, newborn(), &mut total, "the initial marking");
            self.net.init.tokens.extend(tokens);
        }
        self.start.tokens = total;
    }

    fn goal(&mut self, item: &Marking) {
        let state = item.state.as_ref().and_then(|state| self.state(state));
        let mut total = 0;
        let entries = item.tokens.iter();
        let tokens = entries
            .filter_map(|entry| self.tokens(entry, Interval::any(), &mut total, "a goal"))
            .collect();
        self.net.goals.push(Goal { state, tokens });
    }

    /// One arc of `owner`, whose arcs so far have `total` tokens. `0 of p` is no arc at all.
    fn tokens(
        &mut self,
        written: &tree::Tokens,
        default: Interval<Rational>,
        total: &mut u64,
        owner: &str,
    ) -> Option<Tokens<Rational>> {
        let count = written.count.as_ref().map_or(Some(1), |count| self.count(count));
        let place = self.place(&written.place);
        let ages = written.ages.as_ref().map_or(Some(default), |ages| self.interval(ages));
        let count = count.filter(|&count| count > 0)?;
        let was_within_limit = *total <= MAX_TOKENS.into();
        *total = total.saturating_add(count.into());
        if was_within_limit && *total > MAX_TOKENS.into() {
            let span = written.count.as_ref().unwrap_or(&written.place).span;
            let message = format!("{owner} may have at most {MAX_TOKENS} tokens");
            let error = Diagnostic::new(Code::TooManyTokens, message);
            self.report(error.label(span, "this goes past the limit"));
        }
        Some(Tokens { place: place?, count, ages: ages? })
    }
}

fn newborn() -> Interval<Rational> {
    Interval::exactly(Rational::ZERO)
}
