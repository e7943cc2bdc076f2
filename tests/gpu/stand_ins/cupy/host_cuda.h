// Enough of CUDA to run the kernels' own source on the host, on several real threads.

#include <algorithm>
#include <atomic>
#include <numeric>
#include <random>
#include <thread>
#include <utility>
#include <vector>

#define __global__
#define __device__

struct Index { unsigned x; };
static thread_local Index blockIdx, threadIdx, blockDim, gridDim;

template <typename T> T atomicAdd(T* place, T value) {
    return __atomic_fetch_add(place, value, __ATOMIC_RELAXED);
}
template <typename T, typename Choice> T atomic_choice(T* place, T value, Choice choose) {
    T old = __atomic_load_n(place, __ATOMIC_RELAXED);
    while (!__atomic_compare_exchange_n(place, &old, choose(old, value), true, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED)) {}
    return old;
}
template <typename T> T atomicMin(T* place, T value) {
    return atomic_choice(place, value, [](T a, T b) { return a < b ? a : b; });
}
template <typename T> T atomicMax(T* place, T value) {
    return atomic_choice(place, value, [](T a, T b) { return a < b ? b : a; });
}
static void __threadfence() { std::atomic_thread_fence(std::memory_order_seq_cst); }

// As cuLaunchKernel: each argument's bytes are taken for whatever type the kernel expects.
template <typename... Types, size_t... At>
void call(void (*kernel)(Types...), void** arguments, std::index_sequence<At...>) {
    kernel(*static_cast<Types*>(arguments[At])...);
}

// Blocks run in shuffled order, and the threads of a block backwards.
template <typename... Types>
void run(void (*kernel)(Types...), unsigned blocks, unsigned threads, void** arguments) {
    std::vector<unsigned> order(blocks);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), std::minstd_rand(blocks));
    std::atomic<unsigned> taken(0);
    auto multiprocessor = [&] {
        gridDim.x = blocks, blockDim.x = threads;
        for (unsigned at; (at = taken++) < blocks;)
            for (blockIdx.x = order[at], threadIdx.x = threads; threadIdx.x--;)
                call(kernel, arguments, std::index_sequence_for<Types...>());
    };
    std::thread other = blocks > 1 ? std::thread(multiprocessor) : std::thread();
    multiprocessor();
    if (other.joinable()) other.join();
}
