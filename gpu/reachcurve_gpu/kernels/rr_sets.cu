// RR sets, member for member as `diffusion.rr_sets` draws them. A lane is one set.

#define SET_PARAMETERS u64 stream, i64 first_set, i32* roots, const double* follow_back, \
    double first_hop, i64 readers
#define SETS {stream, first_set, roots, follow_back, first_hop, readers}
// `watched` is by account, if the search is `watching`: 1 for a seed, BY_FOLLOWERS or 0.
#define GOAL_PARAMETERS const i64* offsets, i64 watching, const i32* watched, i32* hits
#define GOAL {offsets, watching, watched, hits}

struct Sets {
    u64 stream;
    i64 first_set;
    const i32* roots;
    const double* follow_back;
    double first_hop;
    i64 readers;

    __device__ u64 key(i64 set) const { return draw(stream, first_set + set) ^ 1ull << 63; }

    // The hits at which this set's search stops; see `diffusion.reverse_search.Goal`.
    __device__ i32 stop_of(i64 set, i32 stop, i32 halvings) const {
        const u64 tosses = key(set);
        for (i32 toss = 0; toss < halvings; toss++)
            if (tosses >> toss & 1) return stop + toss;
        return halvings ? BY_FOLLOWERS : stop;
    }

    // As `reverse_search.reaches_root`. A lone product rounds alike on every processor.
    __device__ bool reaches_root(i64 set, i64 account) const {
        double chance = follow_back[account];
        if (!(readers && account == roots[set])) chance *= first_hop;
        return chance >= 1 || own_coin(stream, first_set + set, account) < chance;
    }
};

struct Goal {
    const i64* offsets;
    i64 watching;
    const i32* watched;
    i32* hits;
};

__device__ inline void join(const Frontier& frontier, const Sets& sets, const Goal& goal, i64 set,
                            i64 account) {
    const i64 entry = frontier.entry_of(set, account, 0), slot = frontier.reach(entry);
    if (slot < 0) return;
    frontier.queue(entry, slot, goal.offsets[account + 1] - goal.offsets[account]);
    if (!goal.watching || !goal.watched[account] || !sets.reaches_root(set, account)) return;
    if (goal.watched[account] == BY_FOLLOWERS) atomicMax(goal.hits + set, BY_FOLLOWERS);
    else atomicAdd(goal.hits + set, 1);
}

// share * factor / 2^32, for a factor below 2^32.
__device__ inline u64 times(u64 share, u64 factor) {
    return (share >> 32) * factor + ((share & 0xFFFFFFFF) * factor >> 32);
}

// Lane 0 has stratum number `first_stratum`. With equal weights there are no `shares`.
KERNEL start_rr_sets(i64 items, FRONTIER_PARAMETERS, SET_PARAMETERS, GOAL_PARAMETERS,
                     i64 first_stratum, u64 stratum, i64 shares, const u64* cumulative) {
    const Frontier frontier = FRONTIER;
    const Sets sets = SETS;
    const Goal goal = GOAL;
    FOR_EACH(set, items) {
        const u64 within = times(stratum, draw(sets.key(set), accounts) >> 32);
        const u64 share = (u64)(first_stratum + set) * stratum + within;
        roots[set] = shares ? (i32)first_above(cumulative, 0, shares - 1, share)
                            : (i32)(times(share, accounts) >> 32);
        join(frontier, sets, goal, set, roots[set]);
    }
}

// One level, as `diffusion.reverse_arc_model.append_live_arcs`.
KERNEL search_back(i64 items, FRONTIER_PARAMETERS, SET_PARAMETERS, GOAL_PARAMETERS, i32 stop,
                   i32 halvings, i64 team, const i32* followings, i64 at_most_one,
                   const i64* by_degree, const i64* tails, i64 by_arc, const u32* chances,
                   LEVEL_PARAMETERS) {
    const Frontier frontier = FRONTIER;
    const Sets sets = SETS;
    const Goal goal = GOAL;
    const Levels decreasing = LEVELS;
    frontier.for_each_task(team, [&](const Task& task, i64 rank) {
        if (latest(hits + task.lane) >= sets.stop_of(task.lane, stop, halvings)) return;
        const auto follow = [&](i64 arc) { join(frontier, sets, goal, task.lane, followings[arc]); };
        const i64 first = offsets[task.account], end = offsets[task.account + 1];
        const i64* row = by_degree + (end - first) * (CHANCE + 1);
        const u64 key = sets.key(task.lane), bits = draw(key, task.account);
        const i64 toss = (i64)(bits >> 11);

        const bool takes_all = readers && level == 1;  // a root reads all whom it follows
        if (takes_all || (!at_most_one && row[NO_HIT] == 0)) {
            const u32 chance = levels ? decreasing.chance(coin(key, task.account)) : row[CHANCE];
            const i64 run = first + task.run * RUN;
            for (i64 arc = run + rank; arc < smaller(run + RUN, end); arc += team)
                if (takes_all || coin(key, -1 - arc) < (by_arc ? chances[arc] : chance)) follow(arc);
            return;
        }
        if (task.run) return;  // the draws below span all of the account's arcs
        if (at_most_one && by_arc) {
            const i64 arc = first_above(chances, first, end, coin(key, task.account));
            if (rank == 0 && arc < end) follow(arc);
            return;
        }
        for (i64 hit = 0; at_most_one ? hit == 0 && toss >= row[NO_HIT]
                                      : toss >= (hit < 3 ? row[hit] : tails[row[TAIL] + hit - 3]);
             hit++) {
            if (hit % team != rank) continue;
            const u64 place = hit == 1 ? draw(bits, 0) & 0xFFFFFFFF : draw(bits, hit) >> 32;
            const i64 arc = first + (i64)(place * (u64)(end - first) >> 32);
            if (!by_arc || coin(key, -1 - arc) < chances[arc]) follow(arc);
        }
    });
}

// A stopped set weighs 0. Its hits are cut back, since threads may have run on past its stop.
KERNEL weigh_sets(i64 items, SET_PARAMETERS, i32 stop, i32 halvings, i32* hits, u8* weights) {
    const Sets sets = SETS;
    FOR_EACH(set, items) {
        const i32 own_stop = sets.stop_of(set, stop, halvings);
        const i64 survived = hits[set] < stop ? 0 : smaller(hits[set] - stop + 1, halvings);
        weights[set] = (u8)((hits[set] < own_stop) << survived);
        hits[set] = (i32)smaller(hits[set], own_stop);
    }
}

// For each slot: set << 32 | member, or -1 if it is empty or its search was stopped.
KERNEL list_members(i64 items, FRONTIER_PARAMETERS, const u8* weights) {
    const Frontier frontier = FRONTIER;
    FOR_EACH(slot, items) {
        const i64 entry = table[slot], set = frontier.lane_of(entry);
        table[slot] = entry == EMPTY || !weights[set] ? -1 : set << 32 | frontier.account_of(entry);
    }
}
