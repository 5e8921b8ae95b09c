# shellcheck shell=bash
# Installs tools in the background while the workspace compiles. Each installer returns at once if its tool is there.

declare -A INSTALLING=()

install_python() {
    cmp -s .ci/requirements.txt "$TOOLS/python/requirements.txt" && return
    python3 -m venv "$TOOLS/python"
    "$TOOLS/python/bin/pip" install --no-compile --requirement .ci/requirements.txt
    cp .ci/requirements.txt "$TOOLS/python/"
}

# from_debian PACKAGE...: installs those that are missing. Installers take turns, since apt allows only one.
from_debian() {
    local package missing=() as_root=(env DEBIAN_FRONTEND=noninteractive)
    for package in "$@"; do
        [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package") == installed ]] || missing+=("$package")
    done
    [[ ${#missing[@]} != 0 ]] || return 0
    [[ $EUID == 0 ]] || as_root=(sudo --non-interactive "${as_root[@]}")
    flock "$TOOLS/apt.lock" "${as_root[@]}" apt-get update
    flock "$TOOLS/apt.lock" "${as_root[@]}" apt-get install --yes --no-install-recommends "${missing[@]}"
}

install_chromium() {
    command -v chromium || from_debian chromium
}

install_namespaces() {
    from_debian iproute2
}

install_c() {
    from_debian cbindgen-web cmake cppcheck g++ make pkgconf valgrind
}

# Debian's Rust comes with a standard library for aarch64. It is only unpacked, so the machine's own Rust stays in charge.
install_arm() {
    from_debian gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user libllvm22
    [[ -x $TOOLS/arm/usr/bin/rustc ]] && return
    local debs=$SCRATCH/debs library deb
    local apt=(-o "Dir::State::Lists=$debs/lists" -o "Dir::Cache=$debs" -o APT::Architectures::=arm64)
    mkdir -p "$debs/lists/partial"
    cd "$debs" || return
    apt-get "${apt[@]}" update
    library=$(apt-cache "${apt[@]}" depends libstd-rust-web-dev | grep -m 1 -oE 'libstd-rust-web-[0-9.]+')
    apt-get "${apt[@]}" download rustc-web libstd-rust-web-dev{,:arm64} "$library"{,:arm64}
    rm -rf "$TOOLS/arm" "$TOOLS/arm.partial"
    for deb in *.deb; do
        dpkg --extract "$deb" "$TOOLS/arm.partial"
    done
    mv "$TOOLS/arm.partial" "$TOOLS/arm"
}

# Where there is micromamba, this saves minutes.
mdbook_from_conda_forge() {
    micromamba create --yes --prefix "$TOOLS/mdbook" --channel conda-forge mdbook=0.5 &&
        mkdir -p "$TOOLS/bin" && ln -sf "$TOOLS/mdbook/bin/mdbook" "$TOOLS/bin/"
}

# Unoptimised, they compile several times faster and still build the book in seconds.
install_mdbook() {
    export CARGO_TARGET_DIR=$SCRATCH/tools CARGO_PROFILE_DEV_DEBUG=false
    [[ -x $TOOLS/bin/mdbook ]] || mdbook_from_conda_forge ||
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
        case $pid in
        "${INSTALLING[python]:-}" | "${INSTALLING[mdbook]:-}" | "${INSTALLING[arm_xtask]:-}") kill -- "-$pid" || true ;;
        esac
    done
}
