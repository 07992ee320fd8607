//! Which session each of a strategy's ids went to.

use crate::table::{Keyed, Stock, Table};

/// How many consecutive ids share a row.
const GROUP: u64 = 16;

#[derive(Clone, Copy, Default, PartialEq)]
struct Route {
    /// How many requests have gone there with this id and not been refused. At 0 the id is free again.
    attempts: u8,
    session: u8,
}

struct Group {
    index: u64,
    routes: [Route; GROUP as usize],
}

impl Keyed for Group {
    #[inline(always)]
    fn key(&self) -> (u64, u32) {
        (self.index, 0)
    }
}

pub(super) struct Routes {
    groups: Table<Group>,
    /// Ids that ascend, as most do, are thus known to be new without a look-up.
    highest: u64,
}

impl Routes {
    pub fn new(ids: usize) -> Self {
        Self { groups: Table::new((ids / GROUP as usize).max(1)), highest: 0 }
    }

    /// `None` if the id is free.
    #[inline(always)]
    pub fn session_of(&self, id: u64) -> Option<usize> {
        if id > self.highest {
            return None;
        }
        let route = self.groups.get((id / GROUP, 0))?.routes[(id % GROUP) as usize];
        (route.attempts > 0).then_some(route.session.into())
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.groups.is_full()
    }

    #[inline]
    pub fn sent(&mut self, id: u64, session: usize) {
        self.highest = self.highest.max(id);
        let group = self.groups.entry(Group { index: id / GROUP, routes: Default::default() });
        let route = &mut group.routes[(id % GROUP) as usize];
        *route = Route { attempts: route.attempts.saturating_add(1), session: session as u8 };
    }

    /// A refused id takes no room. One with more attempts than can be counted stays with its session, which knows.
    pub fn refused(&mut self, id: u64) {
        let Some(row) = self.groups.find((id / GROUP, 0)) else { return };
        let routes = &mut self.groups[row].routes;
        let attempts = &mut routes[(id % GROUP) as usize].attempts;
        *attempts -= u8::from((1..u8::MAX).contains(attempts));
        if routes.iter().all(|route| route.attempts == 0) {
            self.groups.remove(row);
        }
    }

    pub fn stocks(&self) -> [Stock; 2] {
        self.groups.stocks("routes")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refused_id_is_free_again_and_takes_no_room() {
        let mut routes = Routes::new(1);
        [7, 7, 1 << 40].into_iter().for_each(|id| routes.sent(id, 2));
        [7, 1 << 40].into_iter().for_each(|id| routes.refused(id));
        assert_eq!([7, 8, 1 << 40].map(|id| routes.session_of(id)), [Some(2), None, None]);
        assert_eq!(routes.groups.len(), 1);
    }
}
