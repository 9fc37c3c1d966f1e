//! A net as a model in the core language, which compiles back to the same net.

use std::fmt;

use super::{ExactNet, Fate, Interval, StateId, Tokens, Transition};
use crate::arith::Rational;
use crate::arith::rational::literal as decimal;
use crate::syntax::spell;

impl fmt::Display for ExactNet {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut declarations = String::new();
        for state in self.states.iter() {
            if let Some(name) = &state.name {
                declarations += &format!("state {}{};\n", spell(name), price(&state.rate));
            }
        }
        for place in self.places.iter() {
            let name = spell(&place.name);
            declarations += &format!("place {name}{};\n", price(&place.rate));
            for (state, rate) in &place.rates_by_state {
                let state = self.state_word(*state);
                declarations += &format!("cost {name} in{state} = {};\n", decimal(rate));
            }
        }
        if !declarations.is_empty() {
            writeln!(out, "{declarations}")?;
        }
        for transition in self.transitions.iter() {
            writeln!(out, "{}\n", self.transition_text(transition))?;
        }
        let init = self.marking_text(Some(self.init.state), &self.init.tokens, &newborn());
        writeln!(out, "init{init}")?;
        self.goals.iter().try_for_each(|goal| {
            writeln!(out, "\ngoal{}", self.marking_text(goal.state, &goal.tokens, &Interval::any()))
        })
    }
}

impl ExactNet {
    /// The state's name after a space; nothing for the implicit state.
    fn state_word(&self, state: StateId) -> String {
        self.states[state]
            .name
            .as_ref()
            .map_or_else(String::new, |name| format!(" {}", spell(name)))
    }

    fn transition_text(&self, transition: &Transition<Rational, Rational>) -> String {
        let control = transition.control.map_or_else(String::new, |(source, target)| {
            format!(":{} ->{}", self.state_word(source), self.state_word(target))
        });
        let inputs = transition.inputs.iter().map(|input| {
            let keyword = match input.fate {
                Fate::Consumed => "in ",
                Fate::Read => "read ",
            };
            self.line(keyword, &input.tokens, &Interval::any())
        });
        let outputs = transition.outputs.iter().map(|tokens| self.line("out ", tokens, &newborn()));
        let arcs: String = inputs.chain(outputs).collect();
        let (name, cost) = (spell(&transition.name), price(&transition.cost));
        format!("transition {name}{control}{cost} {{\n{arcs}}}")
    }

    fn marking_text(
        &self,
        state: Option<StateId>,
        tokens: &[Tokens<Rational>],
        default: &Interval<Rational>,
    ) -> String {
        let state = state.map_or_else(String::new, |state| self.state_word(state));
        let lines: String = tokens.iter().map(|tokens| self.line("", tokens, default)).collect();
        if lines.is_empty() { format!("{state};") } else { format!("{state} {{\n{lines}}}") }
    }

    fn line(&self, keyword: &str, arc: &Tokens<Rational>, default: &Interval<Rational>) -> String {
        let count = if arc.count == 1 { String::new() } else { format!("{} of ", arc.count) };
        let ages = if &arc.ages == default { String::new() } else { format!(" @ {}", arc.ages) };
        format!("    {keyword}{count}{}{ages};\n", spell(&self.places[arc.place].name))
    }
}

fn newborn() -> Interval<Rational> {
    Interval::exactly(Rational::ZERO)
}

fn price(cost: &Rational) -> String {
    if cost.is_zero() { String::new() } else { format!(" cost {}", decimal(cost)) }
}
