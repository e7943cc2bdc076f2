// Scoring's two ends: from the lists' rules to who follows you, and from curves to their sums.
//
// Group g, the hub's or a strategy's, has a sample's lists from `first_lists[g]` on.

// As `diffusion.follow_back.approach`, with a thread for each lane. `won` is shaped (lanes, budget)
// and starts as NOBODY; `attempts` is shaped (groups, budget).
//
// A group whose `first_given` is -1 follows its part of `orders`, from `order_starts[g]` on. The
// lists of any other are in `given`, from that one on. If there is a hub, its list is the first.
//
// A lane cannot have a copy of the order to shuffle, so it borrows the frontier before the search:
// the table has an entry for each place that a swap has touched, and `queues` says by slot what
// lies there now.
KERNEL approach(i64 items, FRONTIER_PARAMETERS, LIST_PARAMETERS, i64 groups, const i64* first_lists,
                const i32* orders, const i64* order_starts, const i64* fixed, const u64* shuffling,
                const i64* first_given, i64 given_lists, const i32* given,
                const double* follow_back, u64 follow_back_stream, i64 samples_per_realization,
                i64 dynamic, i32* won, i64* attempts) {
    const Frontier frontier = FRONTIER;
    FOR_EACH(lane, items) {
        const i64 row = (first_lane + lane) / curves, list = (first_lane + lane) % curves;
        const i64 group = first_above(first_lists, 1, groups, list) - 1;
        const i64 own = list - first_lists[group], sample = first_sample + row;
        i32* steps = won + lane * budget;
        if (hub != NOBODY && list == 0) {
            steps[0] = (i32)hub;
            continue;
        }
        if (first_given[group] >= 0) {
            const i32* listed = given + (row * given_lists + first_given[group] + own) * budget;
            for (i64 step = 0; step < budget; step++) steps[step] = listed[step];
            continue;
        }
        auto lying_at = [&](i64 place) -> i64* {
            i64 held;
            const i64 slot = frontier.claim(frontier.entry_of(lane, place, 0), held);
            if (slot < 0) return nullptr;
            if (held == EMPTY) queues[slot] = place;
            return queues + slot;
        };
        const u64 key = draw(follow_back_stream, sample / samples_per_realization);
        const u64 order_key = draw(draw(shuffling[group], sample), own);
        const i64 length = order_starts[group + 1] - order_starts[group];
        i64 tried = 0;
        for (i64 step = 0; step < budget; step++) {
            while (tried < length) {
                i64 source = tried;
                if (tried >= fixed[group]) {
                    const i64 ahead = (i64)(uniform(order_key, tried) * (length - tried));
                    i64 *here = lying_at(tried), *other = lying_at(tried + ahead);
                    if (!here || !other) return;  // the host will start again with more room
                    source = *other;
                    *other = *here;
                }
                const i32 account = orders[order_starts[group] + source];
                tried++;
                if (uniform(key, account) < follow_back[account]) {
                    steps[step] = account;
                    break;
                }
                if (!dynamic) break;
            }
            atomicAdd((u64*)attempts + group * budget + step, (u64)tried);
        }
    }
}

// As `diffusion.reach_sums.sums_of`. `reach` is shaped (samples, curves, steps), and an item is a
// (measure, group, realization, step).
KERNEL sum_curves(i64 items, i64 realizations, i64 size, i64 curves, i64 steps, i64 groups,
                  const i64* first_lists, const i64* reach, i64* totals, i64* squares, i64* lowest,
                  i64* highest, i64* largest_step, i64* ends) {
    auto lift = [](i64* most, i64 value) { if (value > latest(most)) atomicMax(most, value); };
    FOR_EACH(item, items) {
        const i64 step = item % steps, realization = item / steps % realizations;
        const i64 row = item / steps / realizations, group = row % groups;
        const bool is_added = row >= groups, is_last = step == steps - 1;
        i64 total = 0;
        for (i64 list = first_lists[group]; list < first_lists[group + 1]; list++) {
            i64 outcome = 0, gain = 0;
            for (i64 sample = realization * size; sample < (realization + 1) * size; sample++) {
                const i64* curve = reach + (sample * curves + list) * steps;
                outcome += curve[step] - (is_added ? curve[0] : 0);
                if (step) gain += curve[step] - curve[step - 1];
            }
            i64* least = lowest + row * steps + step;
            if (outcome < latest(least)) atomicMin(least, outcome);
            lift(largest_step + row, gain);
            if (is_last) lift(highest + row, outcome);
            total += outcome;
        }
        if (is_last) ends[row * realizations + realization] = total;

        auto digit = [&](i64 at) { return ((u64)total >> (at * DIGIT_BITS)) % (1 << DIGIT_BITS); };
        for (i64 place = 0; place < DIGITS; place++) {
            if (!digit(place)) continue;
            atomicAdd((u64*)totals + (row * DIGITS + place) * steps + step, digit(place));
            for (i64 other = 0; other < DIGITS; other++) {
                const i64 at = (row * (2 * DIGITS - 1) + place + other) * steps + step;
                if (digit(other)) atomicAdd((u64*)squares + at, digit(place) * digit(other));
            }
        }
    }
}
