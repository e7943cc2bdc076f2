// The random masks, bit for bit as `diffusion.live_arcs.append_live` draws them.
//
// The unit of work is one run of arcs in one sample. Its draws depend on nothing else, so no
// mask over all arcs is ever stored.

#define LEVEL_PARAMETERS i64 levels, const u32* level_limits, const u32* level_chances
#define ARC_PARAMETERS const i32* followers, i64 gapped, const u64* gaps, i64 rule, \
    const u32* chances, const u32* starts, LEVEL_PARAMETERS
#define LEVELS {levels, level_limits, level_chances}
#define ARCS(base) {base, followers, gapped, gaps, rule, chances, starts, LEVELS}

struct Levels {
    i64 count;
    const u32* limits;
    const u32* chances;

    __device__ u32 chance(u32 account_coin) const {
        return chances[first_above(limits, 0, count - 1, account_coin)];
    }
};

// A shard, whose first arc is number `base` of the whole graph, and its `LiveArcModel`.
struct Arcs {
    i64 base;
    const i32* followers;
    i64 gapped;
    const u64* gaps;
    i64 rule;
    const u32* chances;
    const u32* starts;
    Levels levels;

    __device__ bool is_kept(u64 key, i64 arc) const {
        if (rule == KEEP_ALL) return true;
        const i64 place = arc - base;
        if (rule == BY_ARC) return coin(key, arc) < chances[place];
        const u32 follower_coin = coin(key, -1 - (i64)followers[place]);
        if (rule == BY_THRESHOLD) return follower_coin - starts[place] < chances[place];
        return coin(key, arc) < levels.chance(follower_coin);
    }

    // Calls `take` with each live arc of a run that lies in the shard, and with its follower.
    // Without gaps, threads may share a run: each takes every `stride`-th arc from its own first.
    template <typename Take>
    __device__ void for_each_live(u64 key, i64 arc, i64 stop, i64 stride, Take take) const {
        const u64 gap_key = draw(key, GAPS), coin_key = draw(key, ARC_COINS);
        for (i64 counter = arc; arc < stop;) {
            if (gapped) {
                const u64 bits = draw(gap_key, counter++);
                const u64 column = bits >> (64 - GAP_BITS), entry = gaps[column];
                const i64 gap = (u32)bits < (u32)entry ? column : entry >> 32;
                arc += gap;
                if (arc >= stop || gap == LONG_GAP) continue;
            }
            if (arc >= base && is_kept(coin_key, arc)) take(arc, followers[arc - base]);
            arc += stride;
        }
    }
};

// A batch of samples is one disjoint graph over cells: cell = account * samples + sample.
// Neighbouring threads thus do the same account in different samples, and stay in step.
//
// It goes twice. Counting sets `places[item + 1]`; after a running sum, listing writes from
// `places[item]` on. Runs are the shard's own if they go `by_account`, and else start at every
// multiple of RUN.
KERNEL draw_live_arcs(i64 items, i64 listing, u64 stream, i64 first_sample, i64 samples,
                      i64 by_account, i64 runs, const i64* run_starts, const i32* run_accounts,
                      ARC_PARAMETERS, i64* places, i32* sources, i32* targets) {
    const Arcs arcs = ARCS(run_starts[0]);
    FOR_EACH(item, items) {
        if (listing && places[item] == places[item + 1]) continue;
        const i64 run = item / samples, sample = item % samples;
        const u64 key = draw(stream, first_sample + sample);
        i64 place = listing ? places[item] : 0;
        const i64 first = by_account ? run_starts[run] : (arcs.base / RUN + run) * RUN;
        const i64 stop = by_account ? run_starts[run + 1] : smaller(first + RUN, run_starts[runs]);
        arcs.for_each_live(key, first, stop, 1, [&](i64 arc, i64 follower) {
            if (listing) {
                const i64 own = by_account ? run : first_above(run_starts, 0, runs, arc) - 1;
                sources[place] = (i32)(run_accounts[own] * samples + sample);
                targets[place] = (i32)(follower * samples + sample);
            }
            place++;
        });
        if (!listing) places[item + 1] = place;
    }
}

// The cell of each of `accounts` in each sample where it passes your post on; elsewhere -1.
KERNEL draw_retweeting(i64 items, u64 stream, i64 first_sample, i64 samples, const i32* accounts,
                       double chance, i32* cells) {
    FOR_EACH(item, items) {
        const i64 account = accounts[item / samples], sample = item % samples;
        const bool retweets = own_coin(stream, first_sample + sample, account) < chance;
        cells[item] = retweets ? (i32)(account * samples + sample) : -1;
    }
}
