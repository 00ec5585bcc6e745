//! The one generator that all training draws from.

/// Named outright, since `StdRng` may change between releases and a seed must keep its model.
pub(crate) type Rng = rand::rngs::Xoshiro256PlusPlus;
