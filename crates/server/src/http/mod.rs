//! One or more models behind HTTP; docs/serving.md describes the routes.

mod failure;
mod guard;
mod keys;
mod metrics;
mod model;
mod options;
mod routes;
mod service;
mod store;
mod streams;

pub use options::Options;
pub use service::Service;
