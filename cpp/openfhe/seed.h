// Gives each draw from OpenFHE's generator a seed of its own.
//
// OpenFHE seeds one generator for each thread, once. A forked process would then repeat its parent's
// keys and noise, and whoever read that seed could draw again every key that has since been wiped.
#pragma once

#include <string.h>
#include <unistd.h>

#include <cerrno>
#include <new>
#include <system_error>

#include "math/distributiongenerator.h"
#include "utils/prng/blake2engine.h"

namespace hssm {

// While one lives, this thread's generator runs on a new seed from the operating system.
// Every call that draws a secret or noise must hold one.
class FreshSeed {
public:
    FreshSeed() : engine(dynamic_cast<Engine&>(lbcrypto::PseudoRandomNumberGenerator::GetPRNG())) {
        if (!reseed()) {
            throw std::system_error(errno, std::generic_category(), "the operating system gave no randomness");
        }
    }

    // The seed that takes its place serves only public draws, such as the search for a root of unity.
    ~FreshSeed() { reseed(); }

    FreshSeed(const FreshSeed&) = delete;
    FreshSeed& operator=(const FreshSeed&) = delete;

private:
    using Engine = default_prng::Blake2Engine;

    // Overwrites the old seed and all that it generated, even if no new seed is to be had.
    bool reseed() noexcept {
        Engine::blake2_seed_array_t seed{};
        const bool is_random = getentropy(seed.data(), sizeof(seed)) == 0;
        engine.~Engine();
        new (&engine) Engine(seed, 0);
        explicit_bzero(seed.data(), sizeof(seed));
        return is_random;
    }

    Engine& engine;
};

}  // namespace hssm
