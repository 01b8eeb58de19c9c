# shellcheck shell=bash
# Source this file from bash (3.2 or later). It installs the pinned Foundry and solc from npm,
# puts forge, anvil and cast on PATH, and defines the *_install functions.

# npm_install DIR: installs DIR's lock file, unless that very file is installed already.
npm_install() {
    local dir=$1
    local installed="$dir/node_modules/.installed-lock.json"
    if cmp -s "$dir/package-lock.json" "$installed"; then
        return 0
    fi
    echo "Installing the npm packages of $dir" >&2
    # --include outranks NODE_ENV=production and any "omit" in the user's own npm settings.
    if ! (cd "$dir" && npm ci --ignore-scripts --include=dev --include=optional \
        --no-audit --no-fund --loglevel=error) >&2; then
        echo "error: npm could not install the packages of $dir; its reason is above" >&2
        return 1
    fi
    cp "$dir/package-lock.json" "$installed"
}

# python_install ROOT: makes ROOT/.tools/python, with the packages that tests/python needs.
python_install() {
    local venv="$1/.tools/python" wanted="$1/tests/python/requirements.txt"
    if ! cmp -s "$wanted" "$venv/installed.txt"; then
        echo "Installing the Python packages of $wanted" >&2
        python3 -m venv "$venv" && "$venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$wanted" || return
        cp "$wanted" "$venv/installed.txt"
    fi
}

# kubo_install ROOT: installs Kubo in ROOT/.tools/kubo with micromamba, unless there is one on PATH.
# Without either, the tests fall back to js-ipfs, which MCP3_REQUIRE_ALL forbids.
kubo_install() {
    local prefix="$1/.tools/kubo" version=0.40.1
    if [[ "$(ipfs version 2>/dev/null)" == "ipfs version "* ]]; then
        return 0
    fi
    if [ "$("$prefix/bin/ipfs" version --number 2>/dev/null)" = "$version" ]; then
        return 0
    fi
    # The tests would find another version there, or half of one.
    rm -rf "$prefix"
    local reason="There is no Kubo on PATH, and no micromamba to install it with"
    if command -v micromamba >/dev/null; then
        echo "Installing Kubo $version in $prefix" >&2
        if micromamba create --yes --quiet --prefix "$prefix" \
            --override-channels --channel conda-forge "kubo=$version" >&2; then
            return 0
        fi
        rm -rf "$prefix"
        reason="There is no Kubo on PATH, and micromamba could not install it"
    fi
    if [ -n "${MCP3_REQUIRE_ALL:-}" ]; then
        echo "error: $reason. MCP3_REQUIRE_ALL is set, so js-ipfs will not do" >&2
        return 1
    fi
    echo "$reason, so the tests use js-ipfs and skip those that need Kubo" >&2
}

# chromium_install ROOT: has Playwright fetch Chromium, unless there is one on PATH or in $CHROMIUM.
chromium_install() {
    if [ -z "${CHROMIUM:-}$(command -v chromium chromium-browser google-chrome || true)" ]; then
        "$1/tests/node_modules/.bin/playwright-core" install --only-shell chromium >&2
    fi
}

_toolchain_require() {
    if ! command -v "$1" >/dev/null; then
        echo "error: $1 is not on PATH; install $2 and try again" >&2
        return 1
    fi
}

# npm's own launchers run each tool as a child of Node, which hides the tool's process id.
_toolchain_link() {
    local root=$1 platform tool binary link
    # npm chose the packages by Node's platform, which under Rosetta is not the shell's.
    platform=$(node -p 'process.platform + "-" + process.arch.replace("x64", "amd64")') || return
    mkdir -p "$root/.tools/bin" || return
    for tool in forge anvil cast; do
        binary="node_modules/@foundry-rs/$tool-$platform/bin/$tool"
        link="$root/.tools/bin/$tool"
        if [ ! -x "$root/$binary" ]; then
            echo "error: $root/$binary is missing; Foundry runs on Linux and macOS, amd64 or arm64." \
                "On those, delete $root/node_modules and try again" >&2
            return 1
        fi
        if [ ! "$link" -ef "$root/$binary" ]; then
            ln -sf "../../$binary" "$link" || return
        fi
    done
}

_toolchain_setup() {
    local root
    root=$(CDPATH='' cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd) || return
    _toolchain_require cargo "Rust (https://rustup.rs)" || return
    _toolchain_require node "Node.js 20 or later (https://nodejs.org)" || return
    _toolchain_require npm "Node.js with npm (https://nodejs.org)" || return
    npm_install "$root" || return
    _toolchain_link "$root" || return
    export PATH="$root/.tools/bin:$PATH"
}

_toolchain_setup
