// The paper's profile: depth 8, a 50-bit scale, ring 32768 and FLEXIBLEAUTO, on OpenFHE's own calls.
// Keys are held here, and never enter OpenFHE's process-wide maps.
#pragma once

#include <cstring>

#include "ring.h"

namespace hssm {

struct PaperContext {
    CryptoContext<DCRTPoly> cc;
    Tables::Primes all;
    Tables tables;
};

template <>
struct Opaque<PaperClient>::Impl {
    std::shared_ptr<PaperContext> context;
    KeyPair<DCRTPoly> keys;
};

template <>
struct Opaque<PaperServer>::Impl {
    std::shared_ptr<PaperContext> context;
    EvalKey<DCRTPoly> relinearization;
    std::shared_ptr<std::map<uint32_t, EvalKey<DCRTPoly>>> rotations;
};

template <>
struct Opaque<PaperCiphertext>::Impl {
    ConstCiphertext<DCRTPoly> value;
};

// A weight that all lanes share stays a scalar.
template <>
struct Opaque<PaperPlaintext>::Impl {
    Plaintext lanes;
    double scalar;
};

namespace {

constexpr uint32_t paper_depth = 8;

size_t bytes(const std::vector<DCRTPoly>& polys) {
    return polys.size() * polys[0].GetNumOfElements() * polys[0].GetRingDimension() * sizeof(uint64_t);
}

void report(View<size_t> out, std::initializer_list<size_t> values) {
    require(out.size == values.size(), "wrong output size");
    std::copy(values.begin(), values.end(), out.data);
}

}  // namespace

PaperClient api::paper_client(size_t lanes) {
    const auto lock = Tables::exclusive();
    CCParams<CryptoContextCKKSRNS> wanted;
    wanted.SetSecurityLevel(HEStd_128_classic);
    wanted.SetRingDim(32768);
    wanted.SetMultiplicativeDepth(paper_depth);
    wanted.SetScalingModSize(50);
    wanted.SetScalingTechnique(FLEXIBLEAUTO);
    wanted.SetBatchSize(lanes);
    const auto cc = GenCryptoContext(wanted);
    cc->Enable(PKE | KEYSWITCH | LEVELEDSHE);
    const auto all = std::dynamic_pointer_cast<CryptoParametersRNS>(cc->GetCryptoParameters())->GetParamsQP();
    const FreshSeed seed;
    return handle<PaperClient>(std::make_shared<PaperContext>(PaperContext{cc, all, Tables(all)}), cc->KeyGen());
}

PaperServer api::paper_server(const PaperClient& client, View<const size_t> rotations) {
    const auto& [context, keys] = *client.impl;
    const auto lock = context->tables.use();
    std::vector<uint32_t> indices;
    for (size_t at = 0; at < rotations.size; ++at) {
        indices.push_back(FindAutomorphismIndex2nComplex(rotations.data[at], context->cc->GetCyclotomicOrder()));
    }
    const auto scheme = context->cc->GetScheme();
    const FreshSeed seed;
    return handle<PaperServer>(context, scheme->EvalMultKeyGen(keys.secretKey), scheme->EvalAutomorphismKeyGen(keys.secretKey, indices));
}

void api::paper_parameters(const PaperServer& server, View<size_t> out) {
    const auto& [context, relinearization, rotations] = *server.impl;
    const size_t key_bytes = 2 * bytes(relinearization->GetAVector()) * (1 + rotations->size());
    report(out, {context->cc->GetRingDimension(), context->all->GetModulus().GetMSB(), key_bytes});
}

void api::paper_metadata(const PaperCiphertext& a, View<size_t> out) {
    const auto& value = a.impl->value;
    report(out, {value->GetLevel(), value->GetNoiseScaleDeg(), bytes(value->GetElements())});
}

void api::paper_write(const PaperCiphertext& a, View<uint8_t> out) {
    require(out.size == bytes(a.impl->value->GetElements()), "wrong output size");
    for (const auto& part : a.impl->value->GetElements()) {
        for (const auto& limb : part.GetAllElements()) {
            const auto& residues = limb.GetValues();
            for (size_t at = 0; at < residues.GetLength(); ++at, out.data += sizeof(uint64_t)) {
                const auto word = residues[at].ConvertToInt<uint64_t>();
                std::memcpy(out.data, &word, sizeof word);
            }
        }
    }
}

PaperCiphertext api::paper_read(const PaperCiphertext& like, View<const uint8_t> words) {
    require(words.size == bytes(like.impl->value->GetElements()), "wrong input size");
    const auto ciphertext = like.impl->value->Clone();
    for (auto& part : ciphertext->GetElements()) {
        for (auto& limb : part.GetAllElements()) {
            const size_t length = limb.GetLength();
            uint64_t word = 0, largest = 0;
            for (size_t at = 0; at < length; ++at, words.data += sizeof word) {
                std::memcpy(&word, words.data, sizeof word);
                largest = std::max(largest, word);
                limb[at] = word;
            }
            require(largest < limb.GetModulus().ConvertToInt<uint64_t>(), "a residue is not below its prime");
        }
    }
    return handle<PaperCiphertext>(ciphertext);
}

PaperCiphertext api::paper_encrypt(const PaperClient& client, View<const double> values) {
    const auto& [context, keys] = *client.impl;
    const auto lock = context->tables.use();
    const auto plaintext = context->cc->MakeCKKSPackedPlaintext(std::vector<double>(values.data, values.data + values.size));
    const FreshSeed seed;
    return handle<PaperCiphertext>(context->cc->Encrypt(keys.publicKey, plaintext));
}

double api::paper_decrypt(const PaperClient& client, const PaperCiphertext& a) {
    const auto& [context, keys] = *client.impl;
    const auto lock = context->tables.use();
    Plaintext plaintext;
    const FreshSeed seed;
    context->cc->Decrypt(keys.secretKey, a.impl->value, &plaintext);
    return plaintext->GetRealPackedValue().at(0);
}

PaperPlaintext api::paper_encode(const PaperServer& server, View<const double> weights, size_t limbs) {
    const auto lock = server.impl->context->tables.use();
    require(weights.size > 0 && limbs >= 1 && limbs <= paper_depth + 1, "weights for no level");
    const std::vector<double> lanes(weights.data, weights.data + weights.size);
    const auto& cc = server.impl->context->cc;
    return handle<PaperPlaintext>(lanes.size() == 1 ? nullptr : cc->MakeCKKSPackedPlaintext(lanes, 1, paper_depth + 1 - limbs), lanes[0]);
}

PaperCiphertext api::paper_combine(const PaperServer& server, bool multiply, const PaperCiphertext& a, const PaperCiphertext& b) {
    const auto lock = server.impl->context->tables.use();
    const auto& cc = server.impl->context->cc;
    auto &left = a.impl->value, &right = b.impl->value;
    return handle<PaperCiphertext>(multiply ? cc->EvalMultNoRelin(left, right) : cc->EvalAdd(left, right));
}

PaperCiphertext api::paper_weigh(const PaperServer& server, bool multiply, const PaperCiphertext& a, const PaperPlaintext& b) {
    const auto lock = server.impl->context->tables.use();
    // The scheme's calls take a constant plaintext; the context's would change its format, on any thread.
    const auto scheme = server.impl->context->cc->GetScheme();
    const auto apply = [&](const auto& weights) {
        return multiply ? scheme->EvalMult(a.impl->value, weights) : scheme->EvalAdd(a.impl->value, weights);
    };
    if (b.impl->lanes) {
        return handle<PaperCiphertext>(apply(ConstPlaintext(b.impl->lanes)));
    }
    const auto& cc = server.impl->context->cc;
    return handle<PaperCiphertext>(multiply ? cc->EvalMult(a.impl->value, b.impl->scalar) : cc->EvalAdd(a.impl->value, b.impl->scalar));
}

PaperCiphertext api::paper_negate(const PaperServer& server, const PaperCiphertext& a) {
    const auto lock = server.impl->context->tables.use();
    return handle<PaperCiphertext>(server.impl->context->cc->EvalNegate(a.impl->value));
}

PaperCiphertext api::paper_switch(const PaperServer& server, const PaperCiphertext& a, size_t rotation) {
    const auto& [context, relinearization, rotations] = *server.impl;
    const auto lock = context->tables.use();
    const auto scheme = context->cc->GetScheme();
    if (rotation == 0) {
        return handle<PaperCiphertext>(scheme->Relinearize(a.impl->value, {relinearization}));
    }
    const uint32_t index = FindAutomorphismIndex2nComplex(rotation, context->cc->GetCyclotomicOrder());
    return handle<PaperCiphertext>(scheme->EvalAutomorphism(a.impl->value, index, *rotations));
}

}  // namespace hssm
