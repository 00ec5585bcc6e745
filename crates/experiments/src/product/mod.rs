//! The accuracy, speed and endurance of the product.

pub mod accuracy;
pub mod bank;
pub mod language;
pub mod loops;
pub mod peer;
pub mod service;
pub mod speed;
pub mod stream;
mod transforms;
