// Many graph searches at once, a level for each launch. Cascades and RR sets both run on it.
//
// Each search is a lane. One table says whom each lane has reached, and at which earliest step. It
// is a hash table, so that memory follows what is reached and not the size of the graph. Whoever
// adds an entry, or lowers its step, queues that account's arcs for the next level. The final table
// is the same in whatever order the threads run.

#define FRONTIER_PARAMETERS i64 accounts, i64 step_bits, i64 slots, i64 hashed, i64 room, \
    i64 level, i64* table, i64* queues, i64* counts
#define FRONTIER {accounts, step_bits, slots, hashed, room, level, table, queues, counts}

#define ACCOUNT_BITS 31
#define RUN_BITS 20      // enough for the runs of any account
#define MOST_PROBES 256  // a table that is half empty does not come near it

// One run of an account's arcs, to be followed for one lane.
struct Task {
    i64 lane, account, step, run;
    bool is_stale;  // an earlier step has reached the account since, and has queued it again
};

struct Frontier {
    i64 accounts, step_bits, slots;
    i64 hashed;  // if not, there is a slot for every lane and account
    i64 room;    // tasks in a queue
    i64 level;
    i64* table;   // entries are lane, account and step, from high bits to low; or EMPTY
    i64* queues;  // this level's and the next's, in turn. A task is its entry, then slot and run
    i64* counts;  // IS_FULL, ENTRIES, LONGEST_QUEUE, and from QUEUED on three levels' lengths

    __device__ i64 lane_of(i64 entry) const { return entry >> (step_bits + ACCOUNT_BITS); }
    __device__ i64 account_of(i64 entry) const { return entry >> step_bits & 0x7FFFFFFF; }
    __device__ i64 step_of(i64 entry) const { return entry & ((1ll << step_bits) - 1); }

    __device__ i64 entry_of(i64 lane, i64 account, i64 step) const {
        return (lane << ACCOUNT_BITS | account) << step_bits | step;
    }

    // The slot for the entry's lane and account, or -1 if there is no room. `held` is what was
    // there: EMPTY if the entry has now taken it.
    __device__ i64 claim(i64 entry, i64& held) const {
        i64 slot = hashed ? (i64)((draw(0, entry >> step_bits) >> 32) * (u64)slots >> 32)
                          : lane_of(entry) * accounts + account_of(entry);
        for (i32 probe = 0; probe < MOST_PROBES; probe++, slot = slot + 1 < slots ? slot + 1 : 0) {
            held = latest(table + slot);
            if (held == EMPTY) held = (i64)atomicCAS((u64*)table + slot, (u64)EMPTY, (u64)entry);
            if (held == EMPTY) atomicAdd((u64*)counts + ENTRIES, 1ull);
            if (held == EMPTY || held >> step_bits == entry >> step_bits) return slot;
        }
        counts[IS_FULL] = 1;
        return -1;
    }

    // The entry's slot, if it is new or earlier than the one that was there; otherwise -1.
    __device__ i64 reach(i64 entry) const {
        i64 held;
        const i64 slot = claim(entry, held);
        if (slot < 0 || held == EMPTY) return slot;
        return entry < held && entry < atomicMin(table + slot, entry) ? slot : -1;
    }

    __device__ void queue(i64 entry, i64 slot, i64 arcs) const {
        if (!arcs) return;
        const i64 runs = (arcs + RUN - 1) / RUN;
        const i64 first = (i64)atomicAdd((u64*)counts + QUEUED + (level + 1) % 3, (u64)runs);
        if (first + runs > room) {
            counts[IS_FULL] = 1;
            return;
        }
        i64* next = queues + 2 * ((level + 1) % 2 * room + first);
        for (i64 run = 0; run < runs; run++)
            next[2 * run] = entry, next[2 * run + 1] = slot << RUN_BITS | run;
    }

    // Calls `work` with each task of this level, on a team of threads; each is told its rank.
    // The length of the queue is read here, so the host need not wait for it between levels.
    template <typename Work>
    __device__ void for_each_task(i64 team, Work work) const {
        const i64 tasks = counts[QUEUED + level % 3];
        if (blockIdx.x == 0 && threadIdx.x == 0) {
            counts[QUEUED + (level + 2) % 3] = 0;
            if (tasks > counts[LONGEST_QUEUE]) counts[LONGEST_QUEUE] = tasks;
        }
        FOR_EACH(item, tasks * team) {
            if (latest(counts + IS_FULL)) return;  // the host will start again with more room
            const i64* queued = queues + 2 * (level % 2 * room + item / team);
            const i64 entry = queued[0], slot = queued[1] >> RUN_BITS;
            const Task task = {lane_of(entry), account_of(entry), step_of(entry),
                               queued[1] & ((1 << RUN_BITS) - 1), latest(table + slot) != entry};
            work(task, item % team);
        }
    }
};
