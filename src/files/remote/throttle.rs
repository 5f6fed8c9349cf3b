//! Keeps as few requests under way as the server has room for.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::sync::lock;

/// After this many answers in a row, one more request may be under way.
const ANSWERS_TO_WIDEN: u64 = 16;

#[derive(Default)]
pub struct Throttle {
    state: Mutex<State>,
    has_room: Condvar,
}

#[derive(Default)]
struct State {
    under_way: usize,
    /// There is none until the server turns a request away.
    limit: Option<usize>,
    answers: u64,
    answers_in_a_row: u64,
}

/// A request that is under way, until this is dropped.
pub struct Turn<'a>(&'a Throttle);

impl Throttle {
    /// How many requests have succeeded.
    pub fn answers(&self) -> u64 {
        lock(&self.state).answers
    }

    /// Waits for room, but no longer than `patience`.
    pub fn turn(&self, patience: Duration) -> Option<Turn<'_>> {
        let is_full = |state: &mut State| state.limit.is_some_and(|it| state.under_way >= it);
        let waited = self.has_room.wait_timeout_while(lock(&self.state), patience, is_full);
        let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        if is_full(&mut state) {
            return None;
        }
        state.under_way += 1;
        Some(Turn(self))
    }
}

impl Turn<'_> {
    pub fn answered(self) {
        let mut state = lock(&self.0.state);
        state.answers += 1;
        state.answers_in_a_row += 1;
        if state.answers_in_a_row.is_multiple_of(ANSWERS_TO_WIDEN) {
            state.limit = state.limit.map(|limit| limit + 1);
        }
    }

    /// Lowers the limit to the other requests that are under way, and says whether there are any.
    pub fn turned_away(self) -> bool {
        let mut state = lock(&self.0.state);
        let others = state.under_way - 1;
        state.answers_in_a_row = 0;
        if others > 0 {
            state.limit = Some(others.min(state.limit.unwrap_or(others)));
        }
        others > 0
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        lock(&self.0.state).under_way -= 1;
        self.0.has_room.notify_all();
    }
}
