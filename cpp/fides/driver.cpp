// FIDESlib names one function of the CUDA driver, in its code for several GPUs. Looking it up only when
// it is called lets the worker start, and run its CPU mode, on a machine that has no driver.

#include <cuda.h>
#include <dlfcn.h>

extern "C" CUresult cuLaunchKernelEx(const CUlaunchConfig* config, CUfunction kernel, void** arguments, void** extra) {
    void* driver = dlopen("libcuda.so.1", RTLD_NOW);
    const auto launch = reinterpret_cast<decltype(&cuLaunchKernelEx)>(driver ? dlsym(driver, "cuLaunchKernelEx") : nullptr);
    return launch ? launch(config, kernel, arguments, extra) : CUDA_ERROR_NOT_FOUND;
}
