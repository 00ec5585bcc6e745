//! One or more models behind HTTP; docs/reference/service.md describes the routes.

mod deadline;
mod failure;
mod guard;
mod inventory;
mod keys;
mod metrics;
mod model;
mod options;
mod origins;
mod routes;
mod service;
mod store;
mod streams;
mod web;

pub use inventory::{Inventory, StoredStream};
pub use options::Options;
pub use service::Service;
