// Transforms, samplers, decoding and keys on primes that the planner chose.
#pragma once

#include <string.h>

#include "api.h"
#include "math/dftransform.h"
#include "seed.h"
#include "tables.h"

namespace hssm {

using namespace lbcrypto;

template <>
struct Opaque<Ring>::Impl {
    uint32_t dimension;
    Tables::Primes all;
    Tables tables;
    // Both are empty when no key can be switched. `levels[i]` has the first i + 1 primes.
    CryptoContext<DCRTPoly> context;
    std::vector<Tables::Primes> levels;
};

template <typename Handle, typename... Fields>
Handle handle(Fields&&... fields) {
    using Impl = typename Handle::Impl;
    return Handle{{std::make_shared<Impl>(Impl{std::forward<Fields>(fields)...})}};
}

namespace {

constexpr float sigma = 3.19f;
constexpr uint32_t nominal_scale_bits = 50;
static_assert(sizeof(NativeInteger) == sizeof(uint64_t), "OpenFHE must be built with NATIVE_SIZE=64");

void require(bool holds, const char* fault) {
    if (!holds) {
        throw std::invalid_argument(fault);
    }
}

NativeVector read_limb(const uint64_t* data, uint32_t dimension, const NativeInteger& prime) {
    NativeVector limb(dimension, prime);
    std::copy_n(data, dimension, &limb[0]);
    return limb;
}

uint64_t* write_limb(const NativePoly& limb, uint64_t* out) {
    const NativeInteger* first = &limb.GetValues()[0];
    return std::transform(first, first + limb.GetLength(), out, [](const auto& x) { return x.ConvertToInt(); });
}

DCRTPoly read_poly(const uint64_t* data, const Tables::Primes& primes) {
    DCRTPoly poly(primes, Format::EVALUATION, false);
    for (NativePoly& limb : poly.GetAllElements()) {
        limb.SetValues(read_limb(data, primes->GetRingDimension(), limb.GetModulus()), Format::EVALUATION);
        data += primes->GetRingDimension();
    }
    return poly;
}

void write_polys(const std::vector<DCRTPoly>& polys, LimbsOut out) {
    require(out.size == polys.size() * polys[0].GetNumOfElements() * polys[0].GetRingDimension(), "wrong output size");
    for (const DCRTPoly& poly : polys) {
        for (const NativePoly& limb : poly.GetAllElements()) {
            out.data = write_limb(limb, out.data);
        }
    }
}

void wipe(NativePoly& limb) { explicit_bzero(&limb[0], limb.GetLength() * sizeof(uint64_t)); }

// The primes of a polynomial with `size` residues.
const Tables::Primes& level(const Ring::Impl& ring, size_t size) {
    const size_t limbs = size / ring.dimension;
    require(size % ring.dimension == 0 && limbs >= 1 && limbs <= ring.levels.size(), "no level has this size");
    return ring.levels[limbs - 1];
}

const CryptoContext<DCRTPoly>& context(const Ring::Impl& ring) {
    require(ring.context != nullptr, "these parameters switch no key");
    return ring.context;
}

Ciphertext<DCRTPoly> read_ciphertext(const Ring::Impl& ring, size_t limbs, Limbs parts) {
    const size_t size = limbs * ring.dimension;
    const auto& primes = level(ring, size);
    require(parts.size > 0 && parts.size % size == 0, "a ciphertext of broken parts");
    std::vector<DCRTPoly> polys;
    for (size_t at = 0; at < parts.size; at += size) {
        polys.push_back(read_poly(parts.data + at, primes));
    }
    auto ciphertext = std::make_shared<CiphertextImpl<DCRTPoly>>(context(ring), "", CKKS_PACKED_ENCODING);
    ciphertext->SetElements(std::move(polys));
    ciphertext->SetLevel(ring.levels.size() - limbs);
    return ciphertext;
}

// The samplers return a shared array in OpenFHE 1.4 and a vector in 1.5.
template <typename T>
T* first(std::shared_ptr<T>& samples) { return samples.get(); }

template <typename T>
T* first(std::vector<T>& samples) { return samples.data(); }

template <typename Samples>
void hand_over(Samples samples, View<int64_t> out) {
    std::copy_n(first(samples), out.size, out.data);
    explicit_bzero(first(samples), out.size * sizeof(*first(samples)));
}

}  // namespace

bool api::is_openfhe_exception() try {
    throw;
} catch (const OpenFHEException&) {
    return true;
} catch (...) {
    return false;
}

Ring api::new_ring(size_t dimension, Limbs primes, size_t special, size_t digits) {
    const auto lock = Tables::exclusive();
    const uint32_t order = 2 * dimension;
    std::vector<NativeInteger> moduli(primes.data, primes.data + primes.size), roots;
    for (const NativeInteger& prime : moduli) {
        roots.push_back(RootOfUnity<NativeInteger>(order, prime));
    }
    const auto prefix = [&](size_t count) {
        using Integers = std::vector<NativeInteger>;
        return std::make_shared<DCRTPoly::Params>(order, Integers(moduli.begin(), moduli.begin() + count),
                                                  Integers(roots.begin(), roots.begin() + count));
    };
    const auto all = prefix(primes.size);
    const uint32_t needed = StdLatticeParm::FindRingDim(HEStd_ternary, HEStd_128_classic, all->GetModulus().GetMSB());
    require(special < primes.size && needed != 0 && needed <= dimension, "parameters below 128-bit security");
    DiscreteFourierTransform::Initialize(order, dimension / 2);

    CryptoContext<DCRTPoly> context;
    std::vector<Tables::Primes> levels;
    if (digits > 0) {
        for (size_t count = 1; count <= primes.size - special; ++count) {
            levels.push_back(prefix(count));
        }
        const auto encoding = std::make_shared<EncodingParamsImpl>(nominal_scale_bits, dimension / 2);
        const auto parameters = std::make_shared<CryptoParametersCKKSRNS>(
            levels.back(), encoding, sigma, 36.0f, HEStd_128_classic, 0, UNIFORM_TERNARY, 2, HYBRID, FIXEDMANUAL);
        const uint32_t special_bits = moduli.back().GetMSB();
        parameters->PrecomputeCRTTables(HYBRID, FIXEDMANUAL, STANDARD, HPS, digits, special_bits, 0);
        require(parameters->GetParamsQP()->GetModulus() == all->GetModulus(), "OpenFHE derived other special primes");
        const auto scheme = std::make_shared<SchemeCKKSRNS>();
        scheme->SetKeySwitchingTechnique(HYBRID);
        scheme->Enable(LEVELEDSHE);
        // Not through the factory, which would keep every context for ever.
        context = std::make_shared<CryptoContextImpl<DCRTPoly>>(parameters, scheme, SCHEME::CKKSRNS_SCHEME);
    }
    return handle<Ring>(static_cast<uint32_t>(dimension), all, Tables(all), context, levels);
}

uint64_t api::root(const Ring& ring, size_t prime) {
    return ring.impl->all->GetParams().at(prime)->GetRootOfUnity().ConvertToInt();
}

void api::transform(const Ring& ring, size_t prime, bool forward, LimbsOut limb) {
    const auto lock = ring.impl->tables.use();
    require(limb.size == ring.impl->dimension, "a limb of the wrong size");
    const auto& parameters = ring.impl->all->GetParams().at(prime);
    const Format format = forward ? Format::COEFFICIENT : Format::EVALUATION;
    NativePoly poly(parameters, format, false);
    poly.SetValues(read_limb(limb.data, limb.size, parameters->GetModulus()), format);
    poly.SwitchFormat();
    write_limb(poly, limb.data);
    wipe(poly);
}

void api::embed(const Ring& ring, View<const double> slots, View<double> coefficients) {
    const auto lock = ring.impl->tables.use();
    require(coefficients.size == ring.impl->dimension && 2 * slots.size == coefficients.size, "wrong slot count");
    std::vector<std::complex<double>> values(slots.data, slots.data + slots.size);
    DiscreteFourierTransform::FFTSpecialInv(values, 2 * ring.impl->dimension);
    for (size_t at = 0; at < slots.size; ++at) {
        coefficients.data[at] = values[at].real();
        coefficients.data[at + slots.size] = values[at].imag();
    }
}

void api::decode(const Ring& ring, View<const int64_t> coefficients, uint32_t precision, View<double> slots) {
    const auto lock = Tables::shared();
    const uint32_t dimension = ring.impl->dimension;
    require(slots.size >= 2 && coefficients.size == 2 * slots.size && dimension % coefficients.size == 0, "wrong slot count");
    // Decoding only compares with the modulus, so it need be no prime.
    const uint64_t modulus = (uint64_t{1} << 60) - 1;
    const auto parameters = std::make_shared<ILNativeParams>(2 * dimension, NativeInteger(modulus), NativeInteger(1));
    CKKSPackedEncoding plaintext(parameters, std::make_shared<EncodingParamsImpl>(precision, slots.size));
    plaintext.SetSlots(slots.size);
    NativePoly& poly = plaintext.GetElement<NativePoly>();
    poly.SetValuesToZero();
    for (size_t at = 0; at < coefficients.size; ++at) {
        const int64_t value = coefficients.data[at];
        poly[at * (dimension / coefficients.size)] = value < 0 ? modulus + value : value;
    }
    const FreshSeed seed;
    plaintext.Decode(1, 0, FIXEDMANUAL, EXEC_EVALUATION);
    std::copy_n(plaintext.GetRealPackedValue().begin(), slots.size, slots.data);
}

void api::sample_ternary(View<int64_t> out) {
    const FreshSeed seed;
    hand_over(DCRTPoly::TugType().GenerateIntVector(out.size), out);
}

void api::sample_gaussian(View<int64_t> out) {
    const FreshSeed seed;
    hand_over(DCRTPoly::DggType(sigma).GenerateIntVector(out.size), out);
}

void api::generate_key(const Ring& ring, Limbs secret, size_t rotation, LimbsOut out) {
    const auto lock = ring.impl->tables.use();
    const auto scheme = context(*ring.impl)->GetScheme();
    require(level(*ring.impl, secret.size) == ring.impl->levels.back(), "a secret of the wrong size");
    const auto discard = [](PrivateKeyImpl<DCRTPoly>* key) {
        for (NativePoly& limb : const_cast<DCRTPoly&>(key->GetPrivateElement()).GetAllElements()) {
            wipe(limb);
        }
        delete key;
    };
    const PrivateKey<DCRTPoly> holder(new PrivateKeyImpl<DCRTPoly>(ring.impl->context), discard);
    holder->SetPrivateElement(read_poly(secret.data, ring.impl->levels.back()));
    const uint32_t index = FindAutomorphismIndex2nComplex(rotation, 2 * ring.impl->dimension);
    const FreshSeed seed;
    const auto key = rotation == 0 ? scheme->EvalMultKeyGen(holder) : scheme->EvalAutomorphismKeyGen(holder, {index})->at(index);
    std::vector<DCRTPoly> polys;
    for (size_t digit = 0; digit < key->GetBVector().size(); ++digit) {
        polys.push_back(key->GetBVector()[digit]);
        polys.push_back(key->GetAVector()[digit]);
    }
    write_polys(polys, out);
}

void api::reference_switch(const Ring& ring, Limbs data, Limbs part, LimbsOut out) {
    const auto lock = ring.impl->tables.use();
    const auto parameters = std::dynamic_pointer_cast<CryptoParametersRNS>(context(*ring.impl)->GetCryptoParameters());
    const size_t size = ring.impl->all->GetParams().size() * ring.impl->dimension;
    require(data.size == 2 * size * parameters->GetNumPartQ(), "a key of the wrong size");
    std::vector<DCRTPoly> b, a;
    for (size_t at = 0; at < data.size; at += 2 * size) {
        b.push_back(read_poly(data.data + at, ring.impl->all));
        a.push_back(read_poly(data.data + at + size, ring.impl->all));
    }
    const EvalKey<DCRTPoly> key = std::make_shared<EvalKeyRelinImpl<DCRTPoly>>(ring.impl->context);
    key->SetBVector(std::move(b));
    key->SetAVector(std::move(a));
    const auto scheme = ring.impl->context->GetScheme();
    write_polys(*scheme->KeySwitchCore(read_poly(part.data, level(*ring.impl, part.size)), key), out);
}

void api::rotation_map(const Ring& ring, size_t rotation, View<uint32_t> out) {
    const uint32_t dimension = ring.impl->dimension;
    require(out.size == dimension, "a map of the wrong size");
    std::vector<uint32_t> map(dimension);
    PrecomputeAutoMap(dimension, FindAutomorphismIndex2nComplex(rotation, 2 * dimension), &map);
    std::copy(map.begin(), map.end(), out.data);
}

void api::reference_mul(const Ring& ring, size_t limbs, Limbs a, Limbs b, LimbsOut out) {
    const auto lock = ring.impl->tables.use();
    ConstCiphertext<DCRTPoly> left = read_ciphertext(*ring.impl, limbs, a), right = read_ciphertext(*ring.impl, limbs, b);
    write_polys(ring.impl->context->GetScheme()->EvalMult(left, right)->GetElements(), out);
}

void api::reference_add(const Ring& ring, size_t limbs, Limbs a, Limbs b, LimbsOut out) {
    const auto lock = ring.impl->tables.use();
    ConstCiphertext<DCRTPoly> left = read_ciphertext(*ring.impl, limbs, a), right = read_ciphertext(*ring.impl, limbs, b);
    write_polys(ring.impl->context->GetScheme()->EvalAdd(left, right)->GetElements(), out);
}

void api::reference_rescale(const Ring& ring, size_t limbs, Limbs a, LimbsOut out) {
    const auto lock = ring.impl->tables.use();
    ConstCiphertext<DCRTPoly> input = read_ciphertext(*ring.impl, limbs, a);
    write_polys(ring.impl->context->GetScheme()->ModReduce(input, 1)->GetElements(), out);
}

}  // namespace hssm
