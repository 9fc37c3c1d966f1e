//! TAPAAL's `.tapn` files, and the flat XML of its engines.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::builder::{Listed, Role, count};
use super::xml::{Element, Text};
use super::{Builder, Result, malformed, query, unsupported};
use crate::arith::{Rational, rational};
use crate::diagnostic::{Code, Diagnostic, Span, quote};
use crate::net::{Bound, Fate, Interval, PlaceId, TransitionId};

struct Reader<'a, 'b> {
    builder: &'a mut Builder<'b>,
    constants: FxHashMap<&'a str, &'a str>,
    /// Shared nodes by name: their declarations, and what they became once a component used them.
    shared_places: FxHashMap<&'a str, PlaceId>,
    shared_transitions: FxHashMap<&'a str, (Element<'a>, Option<TransitionId>)>,
}

/// The nodes of one component, by id.
#[derive(Default)]
struct Nodes<'a> {
    places: FxHashMap<&'a str, PlaceId>,
    transitions: FxHashMap<&'a str, TransitionId>,
}

pub(super) fn read<'a>(root: Element<'a>, builder: &'a mut Builder) -> Result<()> {
    refuse_extensions(root)?;
    let (constants, shared_places, shared_transitions) = Default::default();
    let defines = builder.defines;
    let mut reader = Reader { builder, constants, shared_places, shared_transitions };
    for constant in root.descendants().filter(|element| element.name() == "constant") {
        reader.constants.insert(constant.need("name")?.text, constant.need("value")?.text);
    }
    for (name, value) in defines {
        let unknown = || {
            Diagnostic::new(Code::UnknownName, format!("the model has no constant {}", quote(name)))
        };
        *reader.constants.get_mut(name.as_str()).ok_or_else(unknown)? = value;
    }
    for place in root.all("shared-place") {
        let name = place.need("name")?.text;
        let id = reader.place(place, name)?;
        reader.shared_places.insert(name, id);
    }
    for transition in root.all("shared-transition") {
        reader.shared_transitions.insert(transition.need("name")?.text, (transition, None));
    }
    let components: Vec<Element> =
        root.all("net").filter(|net| net.says("active", "false").is_none()).collect();
    for &component in &components {
        reader.component(component, components.len() > 1)?;
    }
    for (element, number) in root.all("query").zip(1..) {
        let name = element
            .get("name")
            .map_or_else(|| format!("query {number}"), |name| name.text.to_owned());
        let property = query::of_element(element, &reader.builder.aliases);
        reader.builder.queries.push(Listed {
            name,
            is_active: element.says("active", "false").is_none(),
            property,
        });
    }
    Ok(())
}

/// By the file's own flags, and for files without them by what they hold.
fn refuse_extensions(root: Element) -> Result<()> {
    let flags =
        [("isColored", "coloured nets"), ("isGame", "games"), ("isStochastic", "stochastic nets")];
    for (feature, (flag, what)) in
        root.all("feature").flat_map(|feature| flags.map(|flag| (feature, flag)))
    {
        feature.says(flag, "true").map_or(Ok(()), |span| Err(unsupported(span, what)))?;
    }
    for element in root.descendants() {
        let is_stochastic = element.get("distribution").filter(|_| root.child("feature").is_none());
        let is_coloured =
            element.get("id").filter(|id| element.name() == "namedsort" && id.text != "dot");
        let found = [
            is_coloured.map(|id| (id.span, "coloured nets")),
            element.says("player", "1").map(|span| (span, "games")),
            is_stochastic.map(|distribution| (distribution.span, "stochastic nets")),
        ];
        found.into_iter().flatten().try_for_each(|(span, what)| Err(unsupported(span, what)))?;
    }
    Ok(())
}

impl<'a> Reader<'a, '_> {
    fn component(&mut self, net: Element<'a>, is_one_of_several: bool) -> Result<()> {
        let title = net.get("id").map_or("", |id| id.text);
        let full = |name: &str| {
            if is_one_of_several { format!("{title}.{name}") } else { name.to_owned() }
        };
        let ends = net
            .children()
            .flat_map(|arc| ["source", "target", "transition"].map(|end| arc.get(end)));
        let joined: FxHashSet<&str> = ends.flatten().map(|end| end.text).collect();
        let mut nodes = Nodes::default();
        for element in net.children().filter(|child| matches!(child.name(), "place" | "transition"))
        {
            let id = element.need("id")?;
            let name = element.get("name").filter(|name| !name.text.is_empty()).unwrap_or(id).text;
            let is_repeated = if element.name() == "place" {
                let shared = self.shared_places.get(name).copied();
                let place = shared.map_or_else(|| self.place(element, &full(name)), Ok)?;
                self.builder.alias(format!("{title}.{name}"), place);
                nodes.places.insert(id.text, place).is_some()
            } else if joined.contains(id.text) {
                let urgent = |element: Element| element.says("urgent", "true").is_some();
                let transition = match self.shared_transitions.get_mut(name) {
                    Some((shared, made)) => {
                        *made.get_or_insert_with(|| self.builder.transition(name, urgent(*shared)))
                    }
                    None => self.builder.transition(&full(name), urgent(element)),
                };
                nodes.transitions.insert(id.text, transition).is_some()
            } else {
                // TAPAAL leaves out a transition without arcs, even an urgent one.
                false
            };
            if is_repeated {
                return Err(malformed(id.span, format!("the id {} is used twice", quote(id.text))));
            }
        }
        self.arcs(net, &nodes)
    }

    fn place(&mut self, element: Element, name: &str) -> Result<PlaceId> {
        let invariant = element.get("invariant").map(|text| self.invariant(text)).transpose()?;
        let place = self.builder.place(name, invariant.flatten());
        if let Some(marking) = element.get("initialMarking") {
            self.builder.mark(place, self.count(marking)?, marking.span)?;
        }
        Ok(place)
    }

    fn arcs(&mut self, net: Element<'a>, nodes: &Nodes) -> Result<()> {
        // The two halves of each transport arc, by its transition and its number.
        let mut halves: BTreeMap<(TransitionId, &str), [Option<Element>; 2]> = BTreeMap::new();
        for arc in net.children().filter(|child| child.name().to_lowercase().ends_with("arc")) {
            let kind = if arc.name() == "arc" {
                arc.get("type").map_or("normal", |kind| kind.text)
            } else {
                arc.name()
            };
            let from_place =
                nodes.places.contains_key(arc.need("source")?.text) && kind != "outputArc";
            let (place, transition) =
                if from_place { ("source", "target") } else { ("target", "source") };
            let transition = find(
                &nodes.transitions,
                arc,
                if kind == "transportArc" { "transition" } else { transition },
            )?;
            let role = match (kind, from_place) {
                ("transportArc", true) => {
                    Role::Input(Fate::Moved(find(&nodes.places, arc, "target")?))
                }
                ("inputArc" | "timed" | "normal", true) => Role::Input(Fate::Consumed),
                ("outputArc" | "timed" | "normal", false) => Role::Output,
                ("inhibitorArc" | "tapnInhibitor" | "inhibitor", true) => Role::Inhibitor,
                ("transport", _) => {
                    let number =
                        arc.need("inscription")?.text.rsplit_once(':').map(|parts| parts.1.trim());
                    let number = number.or(arc.get("transportID").map(|id| id.text)).unwrap_or("");
                    let half = &mut halves.entry((transition, number)).or_default()
                        [usize::from(!from_place)];
                    half.replace(arc).map_or(Ok(()), |_| {
                        Err(malformed(arc.span(), "this transport arc's number is taken"))
                    })?;
                    continue;
                }
                _ => {
                    return Err(malformed(
                        arc.span(),
                        format!("an arc of type {} cannot join these", quote(kind)),
                    ));
                }
            };
            self.arc(arc, transition, role, find(&nodes.places, arc, place)?)?;
        }
        for ((transition, _), halves) in halves {
            let [Some(first), Some(second)] = halves else {
                let span = halves.into_iter().flatten().next().map_or(net.span(), Element::span);
                return Err(malformed(span, "this transport arc has only one of its two halves"));
            };
            let role = Role::Input(Fate::Moved(find(&nodes.places, second, "target")?));
            self.arc(first, transition, role, find(&nodes.places, first, "source")?)?;
        }
        Ok(())
    }

    fn arc(
        &mut self,
        arc: Element,
        transition: TransitionId,
        role: Role,
        place: PlaceId,
    ) -> Result<()> {
        // An output's inscription is a placeholder, and so is a bare number.
        let inscription = arc
            .get("inscription")
            .filter(|text| !matches!(role, Role::Output) && !matches!(text.text, "" | "1"));
        let ages = inscription.map(|text| self.interval(text)).transpose()?;
        if matches!(role, Role::Inhibitor) && ages.as_ref().is_some_and(|ages| !ages.is_any()) {
            return Err(unsupported(arc.span(), "inhibitor arcs with intervals"));
        }
        let weight = arc.get("weight").map_or(Ok(1), |weight| self.count(weight))?;
        self.builder.arc(transition, role, (place, weight, ages), arc.span())
    }

    fn value<'t>(&'t self, text: &'t str) -> &'t str {
        self.constants.get(text.trim()).copied().unwrap_or(text.trim())
    }

    fn count(&self, Text { text, span }: Text) -> Result<u32> {
        count(self.value(text), span)
    }

    /// `None` is infinity.
    fn bound(&self, text: &str, open: bool, span: Span) -> Result<Option<Bound<Rational>>> {
        let text = self.value(text);
        let value = (text.len() <= 40)
            .then(|| rational::parse(text))
            .flatten()
            .filter(|age| *age >= Rational::ZERO);
        match (text, value) {
            ("inf" | "∞", _) => Ok(None),
            (_, Some(value)) => Ok(Some(Bound { value, open })),
            _ => Err(malformed(span, format!("{} is neither an age nor a constant", quote(text)))),
        }
    }

    fn invariant(&self, Text { text, span }: Text) -> Result<Option<Interval<Rational>>> {
        let limit = text
            .strip_prefix('<')
            .ok_or_else(|| malformed(span, "an invariant starts with `<` or `<=`"))?;
        let upper = self.bound(limit.trim_start_matches('='), !limit.starts_with('='), span)?;
        let ages = Interval { upper, ..Interval::any() };
        let ages =
            ages.meet(&ages).ok_or_else(|| malformed(span, "this invariant allows no age"))?;
        Ok((!ages.is_any()).then_some(ages))
    }

    fn interval(&self, Text { text, span }: Text) -> Result<Interval<Rational>> {
        let text = text.split(':').next().unwrap_or(text).trim();
        let inner = text.strip_prefix(['[', '(']).and_then(|rest| rest.strip_suffix([']', ')']));
        let wrong = || {
            malformed(span, format!("expected an interval such as `[2,5)`, found {}", quote(text)))
        };
        let (lower, upper) = inner.and_then(|inner| inner.split_once(',')).ok_or_else(wrong)?;
        let lower = self.bound(lower, text.starts_with('('), span)?.ok_or_else(wrong)?;
        let ages = Interval { lower, upper: self.bound(upper, text.ends_with(')'), span)? };
        let empty = || {
            Diagnostic::new(Code::EmptyInterval, "this interval is empty")
                .label(span, "no age lies in it")
        };
        ages.meet(&ages).ok_or_else(empty)
    }
}

fn find<I: Copy>(nodes: &FxHashMap<&str, I>, arc: Element, end: &str) -> Result<I> {
    let id = arc.need(end)?;
    let missing = || {
        malformed(id.span, format!("this component has no node {} that fits here", quote(id.text)))
    };
    nodes.get(id.text).copied().ok_or_else(missing)
}
