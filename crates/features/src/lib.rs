//! Turns text and numeric files into bounded feature sequences.
