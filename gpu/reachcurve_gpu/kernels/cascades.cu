// Readers and curves, from tables that give each cell's earliest step, or NEVER.

// A retweeter's followers read at its step, on live and dead arcs alike.
KERNEL mark_readers(i64 items, i64 samples, const i64* run_starts, const i32* run_accounts,
                    const i32* followers, const i32* retweeted, i32* read) {
    const i64 base = run_starts[0];
    FOR_EACH(item, items) {
        const i64 run = item / samples, sample = item % samples;
        const i32 step = retweeted[run_accounts[run] * samples + sample];
        if (step == NEVER) continue;
        for (i64 arc = run_starts[run]; arc < run_starts[run + 1]; arc++)
            atomicMin(read + followers[arc - base] * samples + sample, step);
    }
}

// `gained` is shaped (samples, steps).
KERNEL tally_steps(i64 items, i64 samples, i64 steps, const i32* earliest, const i64* weights,
                   i64* gained) {
    FOR_EACH(cell, items) {
        if (earliest[cell] == NEVER) continue;
        i64* total = gained + cell % samples * steps + earliest[cell];
        atomicAdd((u64*)total, (u64)weights[cell / samples]);
    }
}
