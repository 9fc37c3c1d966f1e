//! Numbers, costs, counts and intervals.

use super::Compiler;
use crate::arith::Rational;
use crate::arith::rational::{self, decimal};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::net::{Bound, Interval};
use crate::syntax::tree::{Ages, Between, Expr, ExprKind};

const MAX_DIGITS: usize = 40;

impl Compiler<'_> {
    fn number(&mut self, expr: &Expr) -> Option<Rational> {
        match expr.kind {
            ExprKind::Number => self.literal(expr.span),
            ExprKind::Negative(digits) => self.literal(digits).map(|value| -value),
            ExprKind::Name => self.misfit(expr, "number"),
            ExprKind::Infinity => {
                self.report(
                    Diagnostic::new(Code::WrongKind, "expected a finite number, found `inf`")
                        .label(expr.span, "a number belongs here")
                        .help("`inf` can only end an interval, as in `[2, inf)`"),
                );
                None
            }
        }
    }

    fn literal(&mut self, span: Span) -> Option<Rational> {
        let text = self.sources.text(span);
        let digits = text.bytes().filter(u8::is_ascii_digit).count();
        if digits > MAX_DIGITS {
            let message = format!("a number may have at most {MAX_DIGITS} digits");
            let error = Diagnostic::new(Code::NumberTooLong, message);
            self.report(error.label(span, format!("this one has {digits}")));
            return None;
        }
        Some(rational::parse(text).expect("the lexer accepts only decimals"))
    }

    /// A firing cost or a rate; 0 if none is written.
    pub(super) fn cost(&mut self, expr: Option<&Expr>) -> Rational {
        let Some(expr) = expr else { return Rational::ZERO };
        let cost = self.number(expr).unwrap_or_default();
        if cost < Rational::ZERO {
            self.report(
                Diagnostic::new(Code::NegativeCost, "a cost cannot be negative")
                    .label(expr.span, "below 0")
                    .help("to model a reward, charge the runs that miss it")
                    .note("with negative costs, the optimal cost is undecidable"),
            );
        }
        self.costs.observe(&cost, expr.span);
        cost
    }

    /// A number of tokens; one too large for 32 bits is capped, which is past every limit.
    pub(super) fn count(&mut self, expr: &Expr) -> Option<u32> {
        let count = self.number(expr)?;
        if count < Rational::ZERO || !count.denominator().is_one() {
            let message = format!("there cannot be {} tokens", decimal(&count));
            let error = Diagnostic::new(Code::BadCount, message);
            self.report(error.label(expr.span, "a count is a whole number, 0 or more"));
            return None;
        }
        Some(u32::try_from(count.numerator()).unwrap_or(u32::MAX))
    }

    fn age(&mut self, expr: &Expr) -> Option<Rational> {
        let age = self.number(expr)?;
        if age < Rational::ZERO {
            let error = Diagnostic::new(Code::NegativeAge, "an age cannot be negative");
            self.report(error.label(expr.span, "below 0").fix("ages start at 0", expr.span, "0"));
            return None;
        }
        self.ages.observe(&age, expr.span);
        Some(age)
    }

    pub(super) fn interval(&mut self, ages: &Ages) -> Option<Interval<Rational>> {
        match ages {
            Ages::Exactly(age) => self.age(age).map(Interval::exactly),
            Ages::Between(between) => self.between(between),
        }
    }

    fn between(&mut self, written: &Between) -> Option<Interval<Rational>> {
        if let Some(colon) = written.colon {
            self.report(
                Diagnostic::new(Code::ColonInterval, "a comma separates the ends of an interval")
                    .label(colon, "the paper's notation")
                    .fix("write `,` instead of `:`", colon, ","),
            );
        }
        let lower = self.age(&written.lower).map(|value| Bound { value, open: written.lower_open });
        if matches!(written.upper.kind, ExprKind::Infinity) {
            if !written.upper_open {
                let bracket = written.span.at(written.span.end - 1, written.span.end);
                self.report(
                    Diagnostic::new(Code::ClosedInfinity, "an interval cannot include `inf`")
                        .label(bracket, "no token is ever infinitely old")
                        .fix("close it with `)`", bracket, ")"),
                );
            }
            return Some(Interval { lower: lower?, upper: None });
        }
        let upper = Bound { value: self.age(&written.upper)?, open: written.upper_open };
        let lower = lower?;
        if let Some(error) = emptiness(&lower, &upper, written.span) {
            self.report(error);
            return None;
        }
        Some(Interval { lower, upper: Some(upper) })
    }
}

fn emptiness(lower: &Bound<Rational>, upper: &Bound<Rational>, span: Span) -> Option<Diagnostic> {
    let (message, label, meant) = if lower.value > upper.value {
        let lower_end = Bound { value: upper.value.clone(), open: lower.open };
        let upper_end = Bound { value: lower.value.clone(), open: upper.open };
        let swapped = Interval { lower: lower_end, upper: Some(upper_end) };
        ("this interval is reversed", "the smaller end comes first", swapped)
    } else if lower.value == upper.value && (lower.open || upper.open) {
        let point = Interval::exactly(lower.value.clone());
        ("this interval is empty", "a round bracket leaves out its only age", point)
    } else {
        return None;
    };
    let error = Diagnostic::new(Code::EmptyInterval, message).label(span, label);
    Some(error.fix(format!("did you mean `@ {meant}`?"), span, meant.to_string()))
}
