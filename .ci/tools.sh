# shellcheck shell=bash
# Installs tools in the background while the workspace compiles. Each installer returns at once if its tool is there.

declare -A INSTALLING=()

install_python() {
    cmp -s .ci/requirements.txt "$TOOLS/python/requirements.txt" && return
    python3 -m venv "$TOOLS/python"
    "$TOOLS/python/bin/pip" install --no-compile --requirement .ci/requirements.txt
    cp .ci/requirements.txt "$TOOLS/python/"
}

install_chromium() {
    command -v chromium && return
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    [[ $EUID == 0 ]] || as_root=(sudo --non-interactive "${as_root[@]}")
    "${as_root[@]}" apt-get update
    "${as_root[@]}" apt-get install --yes --no-install-recommends chromium
}

# Unoptimised, they compile several times faster and still build the book in seconds.
install_mdbook() {
    export CARGO_TARGET_DIR=$SCRATCH/tools CARGO_PROFILE_DEV_DEBUG=false
    cargo install --debug --locked --root "$TOOLS" mdbook@0.5.4 --no-default-features --features search
    cargo install --debug --locked --root "$TOOLS" mdbook-katex@0.10.0
}

start_installing() {
    local tool
    for tool in "$@"; do
        [[ -v INSTALLING[$tool] ]] && continue
        # With job control the installer gets a process group of its own, which can be ended as a whole.
        set -m
        "install_$tool" >"$OUT/install-$tool.log" 2>&1 </dev/null &
        set +m
        INSTALLING[$tool]=$!
    done
}

# Waits until the tools are installed.
need() {
    local tool pid
    start_installing "$@"
    for tool in "$@"; do
        pid=${INSTALLING[$tool]}
        INSTALLING[$tool]=
        [[ -z $pid ]] || wait "$pid" || { cat "$OUT/install-$tool.log"; echo "Cannot install $tool." >&2; return 1; }
    done
    hash -r
}

stop_installing() {
    local pid
    for pid in $(jobs -pr); do
        # An interrupted apt would leave the system half configured.
        [[ $pid == "${INSTALLING[chromium]:-}" ]] || kill -- "-$pid" || true
    done
}
