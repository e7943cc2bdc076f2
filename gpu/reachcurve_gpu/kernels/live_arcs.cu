// The random masks, bit for bit as `sampling.live_arcs.append_live` draws them.
//
// One thread takes one run of an account's followers in one sample. Its draws depend on nothing
// else, so it can go twice: once to count its live arcs, and once to list them where a running
// sum of the counts says. No mask over all arcs is ever stored.

struct ArcModel {
    i64 rule;
    const u32* chances;
    const u32* starts;
    i64 levels;
    const u32* level_limits;
    const u32* level_chances;
};

__device__ inline u32 level_chance(const ArcModel& model, u32 account_coin) {
    i64 low = 0, high = model.levels - 1;
    while (low < high) {
        i64 middle = (low + high) >> 1;
        if (account_coin < model.level_limits[middle]) high = middle;
        else low = middle + 1;
    }
    return model.level_chances[low];
}

// `arc` counts in the whole graph, `place` in the shard.
__device__ inline bool is_kept(const ArcModel& model, u64 key, i64 arc, i64 place, i64 follower) {
    if (model.rule == KEEP_ALL) return true;
    if (model.rule == BY_ARC) return coin(key, arc) < model.chances[place];
    u32 follower_coin = coin(key, -1 - follower);
    if (model.rule == BY_THRESHOLD) return follower_coin - model.starts[place] < model.chances[place];
    return coin(key, arc) < level_chance(model, follower_coin);
}

// Counting adds to `places[item + 1]`. Listing writes from `places[item]` on.
KERNEL draw_live_arcs(i64 items, i64 listing, u64 stream, i64 first_sample, i64 samples,
                      const i64* run_starts, const i32* run_accounts, const i32* followers,
                      i64 gapped, const u64* gaps, i64 rule, const u32* chances, const u32* starts,
                      i64 levels, const u32* level_limits, const u32* level_chances,
                      i64* places, i32* sources, i32* targets) {
    const ArcModel model = {rule, chances, starts, levels, level_limits, level_chances};
    const i64 base = run_starts[0];
    FOR_EACH(item, items) {
        if (listing && places[item] == places[item + 1]) continue;
        const i64 run = item / samples, sample = item % samples, stop = run_starts[run + 1];
        const u64 key = draw(stream, first_sample + sample);
        const u64 gap_key = draw(key, GAPS), coin_key = draw(key, ARC_COINS);
        i64 arc = run_starts[run], counter = arc, place = listing ? places[item] : 0;
        while (arc < stop) {
            if (gapped) {
                const u64 bits = draw(gap_key, counter++);
                const u64 column = bits >> (64 - GAP_BITS), entry = gaps[column];
                const i64 gap = (u32)bits < (u32)entry ? column : entry >> 32;
                arc += gap;
                if (arc >= stop || gap == LONG_GAP) continue;
            }
            const i64 follower = followers[arc - base];
            if (is_kept(model, coin_key, arc, arc - base, follower)) {
                if (listing) {
                    sources[place] = (i32)(run_accounts[run] * samples + sample);
                    targets[place] = (i32)(follower * samples + sample);
                }
                place++;
            }
            arc++;
        }
        if (!listing) places[item + 1] = place;
    }
}

// The cell of each of `accounts` in each sample where it passes your post on; elsewhere -1.
// The coin is `sampling.streams.own_coin`, whose arithmetic is exact.
KERNEL draw_retweeting(i64 items, u64 stream, i64 first_sample, i64 samples, const i32* accounts,
                       double chance, i32* cells) {
    FOR_EACH(item, items) {
        const i64 account = accounts[item / samples], sample = item % samples;
        const u64 bits = draw(draw(draw(stream, first_sample + sample), ACCOUNT_COINS), account);
        const bool retweets = (double)(bits >> 11) / 9007199254740992.0 < chance;
        cells[item] = retweets ? (i32)(account * samples + sample) : -1;
    }
}
