// OpenFHE's objects from plain limbs, on primes that the planner chose.
#pragma once

#include <openfhe.h>

#include "rust/cxx.h"

namespace hssm::fides {

using Words = rust::Slice<const uint64_t>;

inline void require(bool holds, const std::string& fault) {
    if (!holds) {
        throw std::runtime_error(fault);
    }
}

class Ring {
   public:
    using Poly = lbcrypto::DCRTPoly;

    // FIXEDMANUAL is the one technique under which FIDESlib never rescales or adjusts by itself.
    Ring(size_t dimension, Words primes, Words special, size_t digits) : dimension(dimension) {
        using namespace lbcrypto;
        std::vector<NativeInteger> moduli, roots;
        for (const uint64_t prime : primes) {
            moduli.emplace_back(prime);
            roots.push_back(RootOfUnity<NativeInteger>(2 * dimension, prime));
            levels.push_back(std::make_shared<Poly::Params>(2 * dimension, moduli, roots));
        }
        const auto tables = std::make_shared<CryptoParametersCKKSRNS>(
            levels.back(), std::make_shared<EncodingParamsImpl>(bits, dimension / 2), 3.19f, 36.0f,
            HEStd_128_classic, 0, UNIFORM_TERNARY, 2, HYBRID, FIXEDMANUAL);
        tables->PrecomputeCRTTables(HYBRID, FIXEDMANUAL, STANDARD, HPS, digits, NativeInteger(special.front()).GetMSB(), 0);
        const auto same = [](const auto& derived, uint64_t prime) { return derived->GetModulus() == prime; };
        const auto& derived = tables->GetParamsP()->GetParams();
        require(std::equal(derived.begin(), derived.end(), special.begin(), special.end(), same),
                "FIDESlib's OpenFHE derived other special primes than the client's");
        extended = tables->GetParamsQP();
        const auto scheme = std::make_shared<SchemeCKKSRNS>();
        scheme->SetKeySwitchingTechnique(HYBRID);
        scheme->Enable(LEVELEDSHE);
        context = std::make_shared<CryptoContextImpl<Poly>>(tables, scheme, SCHEME::CKKSRNS_SCHEME);
    }

    // The scale that FIDESlib's debug builds expect of a degree. No arithmetic depends on it.
    static double nominal_scale(size_t degree) { return std::ldexp(1.0, bits * degree); }

    lbcrypto::Ciphertext<Poly> ciphertext(Words words, const std::string& tag) const {
        const auto result = std::make_shared<lbcrypto::CiphertextImpl<Poly>>(context, tag, lbcrypto::CKKS_PACKED_ENCODING);
        result->SetElements(polys(words, level(words.size() / 2)));
        describe(*result, words.size() / 2);
        return result;
    }

    lbcrypto::Plaintext plaintext(Words words) const {
        const auto& primes = level(words.size());
        const lbcrypto::Plaintext result = std::make_shared<lbcrypto::CKKSPackedEncoding>(primes, context->GetEncodingParams());
        result->GetElement<Poly>() = std::move(polys(words, primes).at(0));
        describe(*result, words.size());
        return result;
    }

    // `words` holds the pair (b, a) of each digit.
    auto key(Words words, const std::string& tag) const {
        std::vector<Poly> halves[2];
        size_t at = 0;
        for (Poly& poly : polys(words, extended)) {
            halves[at++ % 2].push_back(std::move(poly));
        }
        const auto result = std::make_shared<lbcrypto::EvalKeyRelinImpl<Poly>>(context);
        result->SetBVector(std::move(halves[0]));
        result->SetAVector(std::move(halves[1]));
        result->SetKeyTag(tag);
        return result;
    }

    // The residues of -1.
    std::vector<uint64_t> minus_one(size_t limbs) const {
        std::vector<uint64_t> residues;
        for (const auto& prime : levels.at(limbs - 1)->GetParams()) {
            residues.push_back(prime->GetModulus().ConvertToInt() - 1);
        }
        return residues;
    }

    size_t limbs() const { return levels.size(); }

    const size_t dimension;
    lbcrypto::CryptoContext<Poly> context;

   private:
    using Primes = std::shared_ptr<Poly::Params>;

    // The size of the nominal scale.
    static constexpr uint32_t bits = 50;

    const Primes& level(size_t residues) const { return levels.at(residues / dimension - 1); }

    template <typename Value>
    void describe(Value& value, size_t residues) const {
        value.SetLevel(limbs() - residues / dimension);
        value.SetNoiseScaleDeg(1);
        value.SetScalingFactor(nominal_scale(1));
        // With fewer slots, FIDESlib would rewrite rotations as if the packing were sparse.
        value.SetSlots(dimension / 2);
    }

    std::vector<Poly> polys(Words words, const Primes& primes) const {
        const size_t size = primes->GetParams().size() * dimension;
        require(words.size() % size == 0, "a polynomial is cut short");
        std::vector<Poly> result(words.size() / size, Poly(primes, Format::EVALUATION, true));
        const uint64_t* next = words.data();
        for (Poly& poly : result) {
            for (lbcrypto::NativePoly& limb : poly.GetAllElements()) {
                std::copy_n(next, dimension, &limb[0]);
                next += dimension;
            }
        }
        return result;
    }

    // `levels[i]` has the first i + 1 primes, and `extended` has all with the special ones.
    std::vector<Primes> levels;
    Primes extended;
};

}  // namespace hssm::fides
