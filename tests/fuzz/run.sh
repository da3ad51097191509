#!/usr/bin/env bash
# Runs libFuzzer targets one after the other, from the seeds and from what earlier runs found worth keeping.
#     bash tests/fuzz/run.sh BUILD FUZZ_BUILD SECONDS [TARGET...]
set -uo pipefail

build=$1 work=$2 seconds=$3 seeds=$(dirname "$0")/seeds
targets=("${@:4}")
((${#targets[@]})) || mapfile -t targets < <(env -u FUZZ_TARGET "$work/fuzzer")

# Beside the golden files, these show what the encoder of the day writes.
make_qpz_seeds() {
    local mesh flags number=0
    for mesh in "$build/sample.ply" "$seeds"/{obj,gltf,3mf,amf,bpt,iges}/*; do
        for flags in "--tolerance "{0.03,0.005}" --method "{quadric,patch,caoen,spline} "--keep topology" --lossless; do
            # shellcheck disable=SC2086 # several words
            "$build/quadpress" encode "$mesh" $flags -o "$1/seed-$((number++)).qpz" 2>/dev/null
        done
    done
    find "$1" -name 'seed-*' -size +8k -delete
}

failed=0
for target in "${targets[@]}"; do
    corpus=$work/corpus/$target
    folders=("$corpus")
    mkdir -p "$corpus" "$work/findings"
    [[ -d $seeds/$target ]] && folders+=("$seeds/$target")
    [[ $target == qpz ]] && folders+=("$seeds/../../golden/files") && make_qpz_seeds "$corpus"
    # A child that runs assimp is meant to hit its limit on memory, so the allocator must then fail and not abort.
    if FUZZ_TARGET=$target ASAN_OPTIONS=allocator_may_return_null=1 "$work/fuzzer" -max_total_time="$seconds" \
        -max_len=8192 -timeout=30 -rss_limit_mb=4096 -malloc_limit_mb=1024 \
        -artifact_prefix="$work/findings/$target-" "${folders[@]}" >"$work/$target.log" 2>&1; then
        echo "ok   $target: $(tail -n 1 "$work/$target.log")"
    else
        echo "FAIL $target: see $work/$target.log"
        failed=1
    fi
done
exit $failed
