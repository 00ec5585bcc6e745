// Adapts api.h to cxx, which wants slices, unique pointers and exceptions as text.
#pragma once

#include <new>
#include <string>

#include "api.h"
#include "rust/cxx.h"

namespace rust::behavior {

// The word before the colon becomes the variant of the Rust error.
template <typename Try, typename Fail>
static void trycatch(Try&& call, Fail&& fail) noexcept try {
    call();
} catch (const std::bad_alloc&) {
    fail("memory:");
} catch (const std::exception& error) {
    fail((hssm::api::is_openfhe_exception() ? "openfhe:" : "other:") + std::string(error.what()));
} catch (...) {
    fail("other:an exception of unknown type");
}

}  // namespace rust::behavior

namespace hssm {
namespace adapt {

template <typename T>
struct Parameter {
    using Type = T;
};

template <typename T>
struct Parameter<View<T>> {
    using Type = rust::Slice<T>;
};

template <auto function>
struct Function;

template <typename Result, typename... Parameters, Result (*function)(Parameters...)>
struct Function<function> {
    using Returned = std::conditional_t<std::is_class_v<Result>, std::unique_ptr<Result>, Result>;

    static Returned call(typename Parameter<Parameters>::Type... arguments) {
        if constexpr (std::is_class_v<Result>) {
            return std::make_unique<Result>(function(arguments...));
        } else {
            return function(arguments...);
        }
    }
};

}  // namespace adapt

#define HSSM_EXPORT(name) inline constexpr auto& name = adapt::Function<api::name>::call;
HSSM_EXPORT(new_ring)
HSSM_EXPORT(root)
HSSM_EXPORT(transform)
HSSM_EXPORT(embed)
HSSM_EXPORT(decode)
HSSM_EXPORT(sample_ternary)
HSSM_EXPORT(sample_gaussian)
HSSM_EXPORT(generate_key)
HSSM_EXPORT(rotation_map)
HSSM_EXPORT(reference_mul)
HSSM_EXPORT(reference_add)
HSSM_EXPORT(reference_switch)
HSSM_EXPORT(reference_rescale)
HSSM_EXPORT(paper_client)
HSSM_EXPORT(paper_server)
HSSM_EXPORT(paper_parameters)
HSSM_EXPORT(paper_metadata)
HSSM_EXPORT(paper_write)
HSSM_EXPORT(paper_read)
HSSM_EXPORT(paper_encrypt)
HSSM_EXPORT(paper_decrypt)
HSSM_EXPORT(paper_encode)
HSSM_EXPORT(paper_combine)
HSSM_EXPORT(paper_weigh)
HSSM_EXPORT(paper_negate)
HSSM_EXPORT(paper_switch)
#undef HSSM_EXPORT

}  // namespace hssm
