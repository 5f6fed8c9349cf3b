//! Systems that are unlike a developer's: with ACLs, poor file systems, few resources, odd streams.

mod faults;
mod file_systems;
mod permissions;
mod resources;
mod streams;
