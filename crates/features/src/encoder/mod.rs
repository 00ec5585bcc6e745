//! The client's half of a model.
