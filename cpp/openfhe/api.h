// All that Rust sees of OpenFHE. This header names no OpenFHE type: the code behind it is built
// into one shared library that knows where OpenFHE is, so programs need no LD_LIBRARY_PATH.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

namespace hssm {

template <typename T>
struct View {
    template <typename Slice>
    View(Slice slice) : data(slice.data()), size(slice.size()) {}
    T* data;
    size_t size;
};

// Polynomials cross as one limb after another, in evaluation form.
using Limbs = View<const uint64_t>;
using LimbsOut = View<uint64_t>;

template <typename Tag>
struct Opaque {
    struct Impl;
    std::shared_ptr<Impl> impl;
};

struct Ring : Opaque<Ring> {};

namespace api {

// Whether the exception being handled is OpenFHE's own.
bool is_openfhe_exception();

// `primes` ends with `special` special ones. With no `digits`, no key can be switched.
Ring new_ring(size_t dimension, Limbs primes, size_t special, size_t digits);
uint64_t root(const Ring& ring, size_t prime);
void transform(const Ring& ring, size_t prime, bool forward, LimbsOut limb);
void embed(const Ring& ring, View<const double> slots, View<double> coefficients);
// Decodes the coefficients of a sparse packing, which stand at the scale 2^precision.
void decode(const Ring& ring, View<const int64_t> coefficients, uint32_t precision, View<double> slots);
void sample_ternary(View<int64_t> out);
void sample_gaussian(View<int64_t> out);

// A key is (b, a) for each digit, on all primes. Rotation 0 relinearises.
void generate_key(const Ring& ring, Limbs secret, size_t rotation, LimbsOut key);
void rotation_map(const Ring& ring, size_t rotation, View<uint32_t> map);

// OpenFHE's own EvalMultNoRelin, EvalAdd, KeySwitchCore and ModReduce, on the parts of ciphertexts laid end to end.
void reference_mul(const Ring& ring, size_t limbs, Limbs a, Limbs b, LimbsOut out);
void reference_add(const Ring& ring, size_t limbs, Limbs a, Limbs b, LimbsOut out);
void reference_switch(const Ring& ring, Limbs key, Limbs part, LimbsOut out);
void reference_rescale(const Ring& ring, size_t limbs, Limbs a, LimbsOut out);

}  // namespace api

// The paper's profile, in which OpenFHE picks the primes and manages levels and scales itself.
struct PaperClient : Opaque<PaperClient> {};
struct PaperServer : Opaque<PaperServer> {};
struct PaperCiphertext : Opaque<PaperCiphertext> {};
struct PaperPlaintext : Opaque<PaperPlaintext> {};

namespace api {

PaperClient paper_client(size_t lanes);
PaperServer paper_server(const PaperClient& client, View<const size_t> rotations);
// The ring dimension, the bits of all primes, and the bytes of the evaluation keys.
void paper_parameters(const PaperServer& server, View<size_t> out);
// The level, the noise-scale degree, and the bytes.
void paper_metadata(const PaperCiphertext& a, View<size_t> out);
// Each residue as a word, limb after limb.
void paper_write(const PaperCiphertext& a, View<uint8_t> out);
// Checks such words, and gives them the primes, level and scale of `like`.
PaperCiphertext paper_read(const PaperCiphertext& like, View<const uint8_t> words);
PaperCiphertext paper_encrypt(const PaperClient& client, View<const double> values);
double paper_decrypt(const PaperClient& client, const PaperCiphertext& a);
PaperPlaintext paper_encode(const PaperServer& server, View<const double> weights, size_t limbs);
PaperCiphertext paper_combine(const PaperServer& server, bool multiply, const PaperCiphertext& a, const PaperCiphertext& b);
PaperCiphertext paper_weigh(const PaperServer& server, bool multiply, const PaperCiphertext& a, const PaperPlaintext& b);
PaperCiphertext paper_negate(const PaperServer& server, const PaperCiphertext& a);
// Rotation 0 relinearises.
PaperCiphertext paper_switch(const PaperServer& server, const PaperCiphertext& a, size_t rotation);

}  // namespace api
}  // namespace hssm
