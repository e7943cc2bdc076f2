// What every kernel shares: integer types, the grid-stride loop and the keyed random stream.
//
// Kernels use no includes, barriers or shared memory, so the tests can also run them as host C++.
// Constants in capitals that are not defined here come from the core, through `sources.py`.
//
// A macro that ends in _PARAMETERS stands for parameters that several kernels take.

typedef unsigned char u8;
typedef int i32;
typedef unsigned int u32;
typedef long long i64;
typedef unsigned long long u64;

#define KERNEL extern "C" __global__ void
#define FOR_EACH(item, items)                                               \
    for (i64 item = (i64)blockIdx.x * blockDim.x + threadIdx.x; item < items; \
         item += (i64)gridDim.x * blockDim.x)

__device__ inline i64 smaller(i64 a, i64 b) { return a < b ? a : b; }

// Reads what other threads wrote, past this multiprocessor's cache.
template <typename Value>
__device__ inline Value latest(const Value* place) { return *(const volatile Value*)place; }

// The first place from `low` to `high` whose limit is above the value; `high` if none before is.
template <typename Value>
__device__ inline i64 first_above(const Value* limits, i64 low, i64 high, Value value) {
    while (low < high) {
        const i64 middle = (low + high) >> 1;
        if (value < limits[middle]) high = middle;
        else low = middle + 1;
    }
    return low;
}

// As `diffusion.streams.draw`.
__device__ inline u64 draw(u64 key, i64 counter) {
    u64 bits = key + (u64)(counter + 1) * 0x9E3779B97F4A7C15ull;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ull;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBull;
    return bits ^ (bits >> 31);
}

__device__ inline u32 coin(u64 key, i64 counter) { return (u32)(draw(key, counter) >> 33); }

// As `diffusion.streams.uniform`. Both the conversion and the division are exact.
__device__ inline double uniform(u64 key, i64 counter) {
    return (double)(draw(key, counter) >> 11) / 9007199254740992.0;
}

__device__ inline double own_coin(u64 stream, i64 sample, i64 account) {
    return uniform(draw(draw(stream, sample), ACCOUNT_COINS), account);
}

KERNEL add_at(i64 items, const i32* places, const i64* values, i64* totals) {
    FOR_EACH(item, items)
        if (values[item]) atomicAdd((u64*)totals + places[item], (u64)values[item]);
}

KERNEL max_at(i64 items, const i32* places, const i64* values, i64* largest) {
    FOR_EACH(item, items)
        if (values[item] > latest(largest + places[item]))
            atomicMax(largest + places[item], values[item]);
}

// The last pass of a counting sort: each value goes to the next free place of its key.
KERNEL deal_out(i64 items, const i32* keys, const i32* values, i32* cursors, i32* grouped) {
    FOR_EACH(item, items) grouped[atomicAdd(cursors + keys[item], 1)] = values[item];
}
