// Maximum coverage on a batch of RR sets, as `coverage.rr_sets` and `coverage.dual`.
//
// Member i is account `members[i]` of set `owners[i]`, in order of set. Account v is in the sets
// `holders[holder_offsets[v]:holder_offsets[v + 1]]`. `covered_at` gives each set the first step
// that covers it, or NEVER. Counts come in two rows: the `weights` of the open sets that hold an
// account, and, if `silent` gains are counted, of those whose root it is.

// The threads of a `team` share the sets of one of the `asked`.
#define FOR_EACH_HOLDER(at, offsets, account, item) \
    for (i64 at = offsets[account] + item % team; at < offsets[account + 1]; at += team)

// A batch, as `DeviceRRCoverage` writes it: 64 bits for each field, in this order.
struct Batch {
    i64 first_set;
    i32* roots;
    const i32 *member_offsets, *members, *holder_offsets, *holders;
    i32* covered_at;
    const u8* weights;
};

// The asked cover their sets in all the batches, from `first_step` on. Each batch takes `threads`
// items. If `accounts` is not 0, `counts` has rows of that length, and is kept up to date.
KERNEL cover_sets(i64 items, const i64* batches, i64 threads, i64 team, const i32* asked,
                  i32 first_step, u64 stream, const double* follow_back, double first_hop,
                  i64 readers, i64 accounts, i64 silent, i32* counts) {
    FOR_EACH(item, items) {
        const Batch batch = ((const Batch*)batches)[item / threads];
        const Sets sets = {stream, batch.first_set, batch.roots, follow_back, first_hop, readers};
        const i32 place = (i32)(item % threads / team), account = asked[place];
        FOR_EACH_HOLDER(at, batch.holder_offsets, account, item) {
            const i32 set = batch.holders[at];
            if (!sets.reaches_root(set, account)) continue;
            if (atomicMin(batch.covered_at + set, first_step + place) != NEVER || !accounts) continue;
            const i32 weight = batch.weights[set];
            for (i32 next = batch.member_offsets[set]; next < batch.member_offsets[set + 1]; next++)
                atomicAdd(counts + batch.members[next], -weight);
            if (silent) atomicAdd(counts + accounts + batch.roots[set], -weight);
        }
    }
}

// The counts of the asked at `first_step`; or, `in_turn`, of each at its own step.
KERNEL count_gains(i64 items, i64 team, const i32* asked, i32 first_step, i64 in_turn, i64 silent,
                   const i32* roots, const i32* holder_offsets, const i32* holders,
                   const i32* covered_at, const u8* weights, i32* counts) {
    FOR_EACH(item, items) {
        const i64 place = item / team, step = first_step + in_turn * place;
        const i32 account = asked[place];
        i32 open = 0, rooted = 0;
        FOR_EACH_HOLDER(at, holder_offsets, account, item) {
            if (covered_at[holders[at]] < step) continue;
            open += weights[holders[at]];
            if (silent && roots[holders[at]] == account) rooted += weights[holders[at]];
        }
        if (open) atomicAdd(counts + place, open);
        if (rooted) atomicAdd(counts + items / team + place, rooted);
    }
}

// Adds the counts of all accounts. An item is a member.
KERNEL count_open(i64 items, i64 accounts, i64 silent, const i32* roots, const i32* owners,
                  const i32* members, const i32* covered_at, const u8* weights, i32* counts) {
    FOR_EACH(item, items) {
        const i32 set = owners[item], account = members[item];
        if (covered_at[set] != NEVER) continue;
        atomicAdd(counts + account, (i32)weights[set]);
        if (silent && roots[set] == account) atomicAdd(counts + accounts + account, (i32)weights[set]);
    }
}

// Greedy's pick at a step takes two launches over the candidates: the highest gain, and then the
// smallest account that has it. A key is an integer that sorts as the gain does, or 0 once picked.
KERNEL rate_candidates(i64 items, i64 step, const i32* picks, const i32* candidates,
                       const double* scale, const double* offset, double first_hop, i64 accounts,
                       const i32* counts, u64* keys, u64* highest) {
    u64 best = 0;
    FOR_EACH(item, items) {
        const i32 account = candidates[item];
        if (step && (!keys[item] || account == picks[step - 1])) {
            keys[item] = 0;
            continue;
        }
        // As `coverage.estimator.estimate_gain`. These calls keep the compiler from fusing a
        // product with a sum, which would round differently. Adding 0 turns -0 into 0.
        const double spreading = __dmul_rn(first_hop, __dadd_rn(counts[account], offset[item]));
        const double reading = __dmul_rn(1 - first_hop, counts[accounts + account]);
        const double gain = __dadd_rn(__dmul_rn(scale[item], __dadd_rn(spreading, reading)), 0);
        const u64 bits = (u64)__double_as_longlong(gain);
        keys[item] = bits >> 63 ? ~bits : bits | 1ull << 63;
        if (keys[item] > best) best = keys[item];
    }
    if (best > latest(highest + step)) atomicMax(highest + step, best);
}

KERNEL pick_best(i64 items, i64 step, const i32* candidates, const u64* keys, const u64* highest,
                 i32* picks) {
    FOR_EACH(item, items)
        if (keys[item] == highest[step] && candidates[item] < latest(picks + step))
            atomicMin(picks + step, candidates[item]);
}

// 1 for each member that may be approached and would win its set, and 0 for the others.
KERNEL mark_winners(i64 items, SET_PARAMETERS, const u8* eligible, const i32* owners,
                    const i32* members, i64* wins) {
    const Sets sets = SETS;
    FOR_EACH(item, items)
        wins[item] = eligible[members[item]] && sets.reaches_root(owners[item], members[item]);
}
