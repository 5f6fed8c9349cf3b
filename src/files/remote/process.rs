//! State of which a forked child has its own, so that it shares no connection and no lock.

use std::process;
use std::sync::OnceLock;

pub struct PerProcess<T> {
    id: u32,
    state: T,
    child: OnceLock<Box<Self>>,
}

impl<T: Default> Default for PerProcess<T> {
    fn default() -> Self {
        Self { id: process::id(), state: T::default(), child: OnceLock::new() }
    }
}

impl<T: Default> PerProcess<T> {
    pub fn get(&self) -> &T {
        let (mut own, id) = (self, process::id());
        while own.id != id {
            own = own.child.get_or_init(Box::default);
        }
        &own.state
    }
}
