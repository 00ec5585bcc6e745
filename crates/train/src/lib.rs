//! Fits and exports models for encrypted inference.
