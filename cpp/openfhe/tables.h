// Guards OpenFHE's process-wide transform tables.
//
// They have no lock, and are keyed by prime alone, so a ring of another dimension that shares a prime
// overwrites them. Rings of one dimension therefore work side by side, and dimensions take turns.
#pragma once

#include <omp.h>

#include <mutex>
#include <shared_mutex>

#include "openfhe.h"

namespace hssm {

class Tables {
public:
    using Primes = std::shared_ptr<lbcrypto::DCRTPoly::Params>;

    // For building a context, which fills tables as it goes.
    static std::unique_lock<std::shared_mutex> exclusive() {
        single_threaded();
        std::unique_lock lock(mutex);
        ++turn;
        return lock;
    }

    // For the Fourier tables alone, which no ring overwrites.
    static std::shared_lock<std::shared_mutex> shared() { return std::shared_lock(mutex); }

    explicit Tables(Primes primes) : primes(std::move(primes)) {}

    // While the lock is held, the tables of these primes are in place.
    std::shared_lock<std::shared_mutex> use() const {
        single_threaded();
        for (;;) {
            if (std::shared_lock lock(mutex); filled_in == turn) {
                return lock;
            }
            std::unique_lock lock(mutex);
            turn += dimension != primes->GetRingDimension();
            dimension = primes->GetRingDimension();
            for (const auto& prime : primes->GetParams()) {
                intnat::ChineseRemainderTransformFTTNat<NativeVector>().PreCompute(
                    prime->GetRootOfUnity(), 2 * dimension, prime->GetModulus());
            }
            filled_in = turn;
        }
    }

private:
    // Callers spread ciphertexts over threads, which beats OpenMP inside one.
    static void single_threaded() { omp_set_max_active_levels(0); }

    static inline std::shared_mutex mutex;
    static inline uint64_t turn = 1;
    static inline uint32_t dimension = 0;
    Primes primes;
    mutable uint64_t filled_in = 0;
};

}  // namespace hssm
