//! CKKS keys, encryption and evaluation on OpenFHE.
