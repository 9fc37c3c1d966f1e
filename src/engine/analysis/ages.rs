//! Which ages each place's arcs can tell apart.

use crate::net::{Bound, Interval, Net, PlaceId, Table, Time};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ages {
    /// The strictest lower bound tested. Without one, younger is never worse.
    pub lower: Option<Bound<Time>>,
    /// The most generous finite upper bound tested. Without one, older is never worse.
    pub upper: Option<Bound<Time>>,
    /// Whether some arc takes tokens however old they are.
    pub keeps: bool,
    /// Whether its tokens cost something in some state.
    pub priced: bool,
}

pub(crate) fn ages(net: &Net) -> Table<PlaceId, Ages> {
    let priced = |rate: &i128| *rate > 0;
    let mut table = (net.places)
        .map(|place| Ages { priced: place.rates(net.states.len()).any(priced), ..Ages::default() });
    for arc in net.tests() {
        let entry = &mut table[arc.place];
        let lower = arc.ages.has_lower_bound().then_some(arc.ages.lower);
        entry.lower = entry.lower.into_iter().chain(lower).max_by_key(|b| (b.value, b.open));
        entry.upper =
            entry.upper.into_iter().chain(arc.ages.upper).max_by_key(|b| (b.value, !b.open));
        entry.keeps |= arc.ages.upper.is_none();
    }
    table
}

impl Ages {
    /// The ages past every upper bound, as a lower bound.
    pub fn expired(&self) -> Option<Bound<Time>> {
        self.upper.map(|upper| Bound { value: upper.value, open: !upper.open })
    }

    /// The lower bound of the ages that no arc tells apart; `None` if no age is ever tested.
    pub fn old(&self) -> Option<Bound<Time>> {
        self.lower.into_iter().chain(self.expired()).max_by_key(|bound| (bound.value, bound.open))
    }

    /// The one age in `choice` that is as good as any other, if there is one.
    pub fn best_of(&self, choice: &Interval<Time>) -> Option<Time> {
        let surely_old = self.old().map_or(0, |old| old.value).max(choice.lower.value) + 1;
        let attained = |bound: Bound<Time>| (!bound.open).then_some(bound.value);
        match (self.lower, self.upper) {
            (_, None) => choice.upper.map_or(Some(surely_old), attained),
            (None, Some(_)) => attained(choice.lower),
            (Some(_), Some(_)) => None,
        }
    }
}
