// What every kernel shares: integer types, the grid-stride loop and the keyed random stream.
//
// Kernels use no includes, barriers or shared memory, so the tests can also run them as host C++.
// Constants in capitals that are not defined here come from the core, through `sources.py`.
//
// A batch of samples is one disjoint graph over cells: cell = account * samples + sample.
// Neighbouring threads thus do the same account in different samples, and stay in step.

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

// As `sampling.streams.draw`.
__device__ inline u64 draw(u64 key, i64 counter) {
    u64 bits = key + (u64)(counter + 1) * 0x9E3779B97F4A7C15ull;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ull;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBull;
    return bits ^ (bits >> 31);
}

__device__ inline u32 coin(u64 key, i64 counter) { return (u32)(draw(key, counter) >> 33); }

KERNEL add_at(i64 items, const i32* places, const i64* values, i64* totals) {
    FOR_EACH(item, items) atomicAdd((u64*)totals + places[item], (u64)values[item]);
}

KERNEL max_at(i64 items, const i32* places, const i64* values, i64* largest) {
    FOR_EACH(item, items) atomicMax(largest + places[item], values[item]);
}
