//! The accuracy, speed and endurance of the product.

pub mod accuracy;
pub mod bank;
mod exchange;
pub mod language;
pub mod lifted;
pub mod loops;
pub mod peer;
pub mod reading;
pub mod sensor;
pub mod service;
pub mod speed;
pub mod stream;
pub mod tasks;
mod transforms;
