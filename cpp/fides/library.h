// FIDESlib's calls, on objects that the caller numbers. The caller has checked their preconditions.
//
// FIDESlib's API serves the GPU and the CPU alike. Only where it has no call (downloads, a second
// client's keys, exact scalars, the degree) does this reach below it, once for each of the two.
#pragma once

#include <cuda_runtime.h>

#include "ring.h"

#include <CKKS/Ciphertext.cuh>
#include <CKKS/Context.cuh>
#include <CKKS/KeySwitchingKey.cuh>
#include <CKKS/Plaintext.cuh>
#include <fideslib.hpp>

namespace hssm::fides {

namespace core = FIDESlib::CKKS;

class Library {
   public:
    using Id = uint64_t;

    // On a GPU this takes device 0, since FIDESlib's allocator mixes device and partition numbers up.
    Library(bool gpu, size_t dimension, Words primes, Words special, size_t digits)
        : gpu(gpu), ring(dimension, primes, special, digits), api(std::make_shared<Api>()) {
        api->cpu = ring.context;
        api->devices = gpu ? std::vector{0} : std::vector<int>{};
        api->multiplicative_depth = ring.limbs() - 1;
        api->self_reference = api;
        if (!gpu) {
            return;
        }
        succeed(cudaSetDevice(0));
        succeed(cudaFree(nullptr));
        // LoadContext only reads this key's tag, to find keys. None has it: each client's come later.
        const auto nobody = std::make_shared<fideslib::PublicKeyImpl<fideslib::DCRTPoly>>();
        nobody->pimpl = std::make_shared<lbcrypto::PublicKeyImpl<Poly>>(ring.context, "nobody");
        api->LoadContext(nobody);
        // The first key switch would make its scratch space while its own kernels are under way.
        device()->getKeySwitchAux();
        device()->getKeySwitchAux2();
        device()->getModdownAux(0);
        device()->getModdownAux(1);
        synchronize();
    }

    // Rotation 0 stands for relinearisation.
    void load_key(Id owner, size_t rotation, Words words) {
        const std::string tag = std::to_string(owner);
        const auto key = ring.key(words, tag);
        owners.insert(owner);
        if (gpu) {
            auto raw = core::GetKeySwitchKey(key);
            core::KeySwitchingKey loaded(device());
            loaded.Initialize(raw);
            rotation == 0 ? device()->AddEvalKey(std::move(loaded)) : device()->AddRotationKey(rotation, std::move(loaded));
        } else if (rotation == 0) {
            ring.context->InsertEvalMultKey({key}, tag);
        } else {
            const auto keys = std::make_shared<std::map<uint32_t, lbcrypto::EvalKey<Poly>>>();
            keys->emplace(ring.context->FindAutomorphismIndex(rotation), key);
            ring.context->InsertEvalAutomorphismKey(keys, tag);
        }
    }

    void load_scalar(Id id, Words residues) { scalars[id].assign(residues.begin(), residues.end()); }

    void load_weights(Id id, Words words) {
        auto& loaded = weights[id] = std::make_shared<fideslib::PlaintextImpl>(std::shared_ptr(api));
        loaded->cpu = ring.plaintext(words);
        api->LoadPlaintext(loaded);
        if (gpu) {
            loaded->cpu.reset();
        }
    }

    void upload(Id id, Id owner, Words words) {
        auto& loaded = values[id] = std::make_shared<Value::element_type>(std::shared_ptr(api));
        const auto ciphertext = ring.ciphertext(words, std::to_string(owner));
        loaded->cpu = ciphertext;
        api->LoadCiphertext(loaded);
        if (gpu) {
            // Every value computed from this one would keep the host's copy alive.
            loaded->cpu = ciphertext->CloneEmpty();
        }
    }

    void download(Id id, rust::Slice<uint64_t> out) {
        core::RawCipherText raw{};
        if (gpu) {
            on_device(id).store(raw);
            synchronize();
        } else {
            raw = core::GetRawCipherText(ring.context, on_host(id));
        }
        require(out.size() == (raw.sub_0.size() + raw.sub_1.size()) * ring.dimension, "a ciphertext has other primes than it should");
        uint64_t* next = out.data();
        for (const auto* part : {&raw.sub_0, &raw.sub_1}) {
            for (const auto& limb : *part) {
                next = std::copy_n(limb.begin(), ring.dimension, next);
            }
        }
    }

    void release(Id id) {
        values.erase(id);
        weights.erase(id);
        scalars.erase(id);
        if (owners.erase(id) == 0) {
            return;
        }
        const std::string tag = std::to_string(id);
        if (gpu) {
            // Nothing makes a key's memory wait for the kernels that read it.
            synchronize();
            device()->precom.keys.erase(tag);
        } else {
            ring.context->ClearEvalMultKeys(tag);
            ring.context->ClearEvalAutomorphismKeys(tag);
        }
    }

    void clear_pool() {
        if (gpu) {
            // As for keys: no kernel may still read the limbs that the next load will get.
            synchronize();
            device()->clearAuxilarPoly();
        }
    }

    void copy(Id id, Id from) { values[id] = values.at(from)->Clone(); }

    void add(Id id, Id other) { api->EvalAddInPlace(values.at(id), values.at(other)); }

    void add_weights(Id id, Id term) {
        const auto scalar = scalars.find(term);
        if (scalar == scalars.end()) {
            api->EvalAddInPlace(values.at(id), weights.at(term));
        } else if (gpu) {
            on_device(id).c0.addScalar(scalar->second);
        } else {
            auto& limbs = editable(id).GetElements()[0].GetAllElements();
            for (size_t at = 0; at < limbs.size(); ++at) {
                limbs[at] += lbcrypto::NativeInteger(scalar->second.at(at));
            }
        }
    }

    void mul_weights(Id id, Id factor) {
        if (const auto scalar = scalars.find(factor); scalar != scalars.end()) {
            times(id, scalar->second);
            declare(id, degree(id) + 1);
        } else if (gpu) {
            api->EvalMultInPlace(values.at(id), weights.at(factor));
        } else {
            // The CPU mode adds a Plaintext, but multiplies only by a ConstPlaintext.
            auto constant = std::make_shared<fideslib::PlaintextImpl>();
            constant->cpu = std::make_any<lbcrypto::ConstPlaintext>(std::any_cast<lbcrypto::Plaintext>(weights.at(factor)->cpu));
            api->EvalMultInPlace(values.at(id), constant);
        }
    }

    void add_product(Id id, Id other, Id factor) {
        if (gpu && weights.contains(factor)) {
            const auto plaintext = std::static_pointer_cast<core::Plaintext>(api->GetDevicePlaintext(weights.at(factor)->gpu));
            on_device(id).addMultPt(on_device(other), *plaintext, false);
            return;
        }
        copy(scratch, other);
        mul_weights(scratch, factor);
        add(id, scratch);
        release(scratch);
    }

    void mul(Id id, Id other) { api->EvalMultMutableInPlace(values.at(id), values.at(other)); }

    // FIDESlib's own negation multiplies by a scaled -1 on the GPU, and so spends a level.
    void negate(Id id) {
        auto minus_one = ring.minus_one(limbs(id));
        times(id, minus_one);
    }

    void rescale(Id id) { api->RescaleInPlace(values.at(id)); }

    void truncate(Id id, size_t kept) { values.at(id)->SetLevel(ring.limbs() - kept); }

    void declare(Id id, size_t declared) {
        if (gpu) {
            on_device(id).NoiseLevel = declared;
            on_device(id).NoiseFactor = Ring::nominal_scale(declared);
        } else {
            editable(id).SetNoiseScaleDeg(declared);
            editable(id).SetScalingFactor(Ring::nominal_scale(declared));
        }
    }

    void rotate(Words ids, Id from, rust::Slice<const size_t> rotations) {
        const Value source = values.at(from);
        const auto rotated = api->EvalFastRotation(source, std::vector<int32_t>(rotations.begin(), rotations.end()),
                                                   2 * ring.dimension, api->EvalFastRotationPrecompute(source));
        for (size_t at = 0; at < ids.size(); ++at) {
            values[ids[at]] = rotated.at(at);
        }
    }

    size_t limbs(Id id) const { return ring.limbs() - values.at(id)->GetLevel(); }

    size_t degree(Id id) const { return values.at(id)->GetNoiseScaleDeg(); }

    // Reports a failed launch, which most of FIDESlib's calls don't look for.
    void check() const {
        if (gpu) {
            succeed(cudaGetLastError());
        }
        // FIDESlib numbers device objects in 32 bits, and would go on to give out numbers that are in use.
        require(api->next_gpu_handle < UINT32_MAX - (1 << 24), "it ran out of handles, and is replaced; try again");
    }

    // Waits until every kernel has ended.
    void synchronize() const {
        if (gpu) {
            succeed(cudaDeviceSynchronize());
        }
        check();
    }

   private:
    using Poly = Ring::Poly;
    using Api = fideslib::CryptoContextImpl<fideslib::DCRTPoly>;
    using Value = fideslib::Ciphertext<fideslib::DCRTPoly>;

    static constexpr Id scratch = UINT64_MAX;

    static void succeed(cudaError_t status) {
        require(status == cudaSuccess, std::string("CUDA failed: ") + cudaGetErrorString(status));
    }

    // FIDESlib's own scalars are doubles at its nominal scale; these are exact residues.
    void times(Id id, std::vector<uint64_t>& residues) {
        if (gpu) {
            on_device(id).c0.multScalar(residues);
            on_device(id).c1.multScalar(residues);
            return;
        }
        for (Poly& part : editable(id).GetElements()) {
            for (size_t at = 0; at < part.GetNumOfElements(); ++at) {
                part.GetAllElements()[at] *= lbcrypto::NativeInteger(residues.at(at));
            }
        }
    }

    // Device objects keep this very reference.
    core::Context& device() { return std::any_cast<core::Context&>(api->gpu); }

    core::Ciphertext& on_device(Id id) {
        return *std::static_pointer_cast<core::Ciphertext>(api->GetDeviceCiphertext(values.at(id)->gpu));
    }

    lbcrypto::Ciphertext<Poly>& on_host(Id id) { return std::any_cast<lbcrypto::Ciphertext<Poly>&>(values.at(id)->cpu); }

    // In the CPU mode a copy shares its limbs until it is changed.
    lbcrypto::CiphertextImpl<Poly>& editable(Id id) {
        values.at(id)->EnsureLazyCPUCopy();
        return *on_host(id);
    }

    const bool gpu;
    Ring ring;
    const std::shared_ptr<Api> api;
    std::unordered_map<Id, Value> values;
    std::unordered_map<Id, fideslib::Plaintext> weights;
    std::unordered_map<Id, std::vector<uint64_t>> scalars;
    // The numbers that stand for a client's keys.
    std::set<Id> owners;
};

inline std::unique_ptr<Library> open(bool gpu, size_t dimension, Words primes, Words special, size_t digits) {
    return std::make_unique<Library>(gpu, dimension, primes, special, digits);
}

}  // namespace hssm::fides
