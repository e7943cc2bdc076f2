// Whole curves, as `diffusion.cascades.score`. A lane is one list in one sample.
//
// All of a list's accounts start at once, each with its step, and every account keeps the least
// step that reaches it. That is the step at which it retweets if they start one after another.

// Lane 0 is list number `first_lane`, counted over all samples.
//
// Arcs come from the graph itself, or from a batch of `copies` samples that are pruned already.
// `offsets` then has a row for each cell.
#define LANE_PARAMETERS i64 first_lane, i64 curves, i64 copies, const i64* offsets
#define LANES {first_lane, curves, copies, offsets}

struct Lanes {
    i64 first_lane, curves, copies;
    const i64* offsets;

    __device__ i64 sample(i64 lane) const { return (first_lane + lane) / curves; }

    __device__ const i64* row(i64 lane, i64 account) const {
        return offsets + (copies > 1 ? account * copies + sample(lane) : account);
    }
};

__device__ inline void queue_followers(const Frontier& frontier, const Lanes& lanes, i64 entry,
                                       i64 slot) {
    const i64* row = lanes.row(frontier.lane_of(entry), frontier.account_of(entry));
    frontier.queue(entry, slot, row[1] - row[0]);
}

#define LIST_PARAMETERS i64 first_sample, i64 first_lane, i64 curves, i64 budget, i64 hub

// As `SeedLists.starts`. An item is a place in a lane: first the `existing` followers, who start at
// step 0, and then those who were `won`. Unless they are `retweeting`, they only read.
KERNEL start_cascades(i64 items, FRONTIER_PARAMETERS, LIST_PARAMETERS, i64 copies,
                      const i64* offsets, i64 retweeting, i64 existing, const i32* followers,
                      const i32* won, double first_hop, u64 first_hop_stream) {
    const Frontier frontier = FRONTIER;
    const Lanes lanes = LANES;
    FOR_EACH(item, items) {
        const i64 lane = item / (existing + budget), place = item % (existing + budget);
        const i64 step = place < existing ? 0 : place - existing + 1;
        const i32 account = step ? won[lane * budget + step - 1] : followers[place];
        const bool is_hubs = hub != NOBODY && (first_lane + lane) % curves == 0;
        if (account == NOBODY || (is_hubs && !step)) continue;
        const u64 key = draw(first_hop_stream, first_sample + lanes.sample(lane));
        if (retweeting && !is_hubs && uniform(key, account) >= first_hop) continue;
        const i64 entry = frontier.entry_of(lane, account, step), slot = frontier.reach(entry);
        if (slot >= 0 && retweeting) queue_followers(frontier, lanes, entry, slot);
    }
}

// One level, over the arcs from `first_arc` to `end_arc`.
//
// Unless those whom it reaches are `retweeting`, they only read. A retweeter's entry may then fall
// to the step at which it reads, while its followers still read at the step of its task.
KERNEL spread(i64 items, FRONTIER_PARAMETERS, LANE_PARAMETERS, i64 retweeting, i64 team, u64 stream,
              i64 first_sample, i64 first_arc, i64 end_arc, ARC_PARAMETERS) {
    const Frontier frontier = FRONTIER;
    const Lanes lanes = LANES;
    const Arcs arcs = ARCS(first_arc);
    frontier.for_each_task(team, [&](const Task& task, i64 rank) {
        if (task.is_stale && retweeting) return;
        const i64* row = lanes.row(task.lane, task.account);
        const i64 first = row[0] + task.run * RUN, stop = smaller(first + RUN, row[1]);
        if (first < first_arc || first >= end_arc) return;
        const u64 key = draw(stream, first_sample + lanes.sample(task.lane));
        arcs.for_each_live(key, first + rank, stop, team, [&](i64, i64 follower) {
            const i64 entry = frontier.entry_of(task.lane, follower, task.step);
            const i64 slot = frontier.reach(entry);
            if (slot >= 0 && retweeting) queue_followers(frontier, lanes, entry, slot);
        });
    });
}

// An item is a slot, here and below.
KERNEL queue_retweeters(i64 items, FRONTIER_PARAMETERS, LANE_PARAMETERS) {
    const Frontier frontier = FRONTIER;
    const Lanes lanes = LANES;
    FOR_EACH(slot, items)
        if (table[slot] != EMPTY) queue_followers(frontier, lanes, table[slot], slot);
}

// `gained` is shaped (lanes, steps).
KERNEL tally_cascades(i64 items, FRONTIER_PARAMETERS, i64 steps, const i64* weights, i64* gained) {
    const Frontier frontier = FRONTIER;
    FOR_EACH(slot, items) {
        const i64 entry = table[slot];
        if (entry == EMPTY) continue;
        i64* total = gained + frontier.lane_of(entry) * steps + frontier.step_of(entry);
        atomicAdd((u64*)total, (u64)weights[frontier.account_of(entry)]);
    }
}
