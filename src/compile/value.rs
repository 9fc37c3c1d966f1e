//! What an expression can stand for.

use std::rc::Rc;

use super::Compiler;
use super::frames::FrameId;
use crate::arith::Rational;
use crate::arith::rational::decimal;
use crate::diagnostic::shorten;
use crate::net::{PlaceId, StateId};

/// About the most characters of a value that a message shows.
const MAX_SHOWN: usize = 200;

#[derive(Clone, Debug)]
pub(super) enum Value {
    Number(Rational),
    Infinity,
    Boolean(bool),
    Place(PlaceId),
    State(StateId),
    /// With how deep arrays nest in it.
    Array(Rc<[Value]>, u16),
    Instance(FrameId),
    /// Instances by index, as a position in [`Frames::families`](super::frames::Frames::families).
    Family(usize),
}

impl Value {
    pub fn array(items: Vec<Value>) -> Self {
        let depth = items.iter().map(Self::depth).max().unwrap_or(0);
        Self::Array(items.into(), depth + 1)
    }

    pub fn depth(&self) -> u16 {
        if let Self::Array(_, depth) = self { *depth } else { 0 }
    }

    pub fn noun(&self) -> &'static str {
        match self {
            Self::Number(_) | Self::Infinity => "number",
            Self::Boolean(_) => "boolean",
            Self::Place(_) => "place",
            Self::State(_) => "state",
            Self::Array(..) | Self::Family(_) => "array",
            Self::Instance(_) => "instance",
        }
    }
}

impl Compiler<'_> {
    pub(super) fn show(&self, value: &Value) -> String {
        let mut text = String::new();
        self.write(value, &mut text);
        shorten(&text, MAX_SHOWN)
    }

    fn write(&self, value: &Value, text: &mut String) {
        match value {
            Value::Number(number) => *text += &decimal(number),
            Value::Infinity => *text += "inf",
            Value::Boolean(truth) => *text += &truth.to_string(),
            Value::Place(id) => *text += &self.net.places[*id].name,
            Value::State(id) => *text += self.net.states[*id].name.as_deref().unwrap_or_default(),
            Value::Instance(frame) => *text += self.frames.prefix(*frame).trim_end_matches('.'),
            Value::Family(_) => *text += "[…]",
            Value::Array(items, _) => {
                *text += "[";
                for (index, item) in items.iter().enumerate() {
                    if text.len() > 4 * MAX_SHOWN {
                        break;
                    }
                    *text += if index > 0 { ", " } else { "" };
                    self.write(item, text);
                }
                *text += "]";
            }
        }
    }
}
