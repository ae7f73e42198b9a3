#!/bin/sh
# Run make in a new Debian system: test-debian.sh RELEASE FOLDER [ARGUMENTS OF MAKE].
# Without arguments it runs `make demo`, then `make test`. A second run reuses the system.
set -eu

fail() {
    echo "$1" >&2
    exit 1
}

[ $# -ge 2 ] && [ -n "$2" ] || fail "Usage: $0 RELEASE FOLDER [ARGUMENTS OF MAKE]"
case $1 in
12) suite=bookworm ;;
13) suite=trixie ;;
*) fail "The release must be 12 or 13, not $1." ;;
esac
checkout=$(realpath "$(dirname "$0")/..")
root=$(realpath -m "$2")
shift 2
[ $# -gt 0 ] || set -- demo test

case $root/ in
"$checkout"/*) fail "Choose a folder outside the checkout, which is copied into it." ;;
esac
ready=$root/.cait-$suite
if [ ! -e "$ready" ] && [ -n "$(ls -A "$root" 2>/dev/null)" ]; then
    fail "$root is not empty, and holds no finished $suite system. Delete it or choose another."
fi
[ "$(id -u)" = 0 ] || fail "debootstrap and chroot need root: run this with sudo."
[ ! -e "$root" ] || [ -O "$root" ] || fail "$root belongs to another user. Choose another folder."

# Mounts and processes end with these namespaces, however the command ends.
isolated() {
    unshare --mount --pid --fork --kill-child --mount-proc "$@"
}

debian_mirror() {
    # shellcheck disable=SC2016
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1
}

# The value that pip uses on this machine: its variable wins over its files.
pip_setting() {
    for section in :env: install global; do
        value=$(python3 -m pip config list 2>/dev/null | sed -n "s/^$section\.$1='\(.*\)'$/\1/p")
        if [ -n "$value" ]; then
            printf '%s\n' "$value" | sed 's/\\n/ /g'
            return
        fi
    done
}

if [ ! -e "$ready" ]; then
    sh "$checkout/scripts/system-packages.sh" debootstrap
    [ -n "${MIRROR:-}" ] || [ -n "$(debian_mirror)" ] || apt-get update -qq
    mirror=${MIRROR:-$(debian_mirror)}
    [ -n "$mirror" ] || fail "apt names no Debian mirror here. Give one as MIRROR=URL."
    echo "Making Debian $suite in $root"
    isolated debootstrap --variant=minbase --include=ca-certificates,make \
        "$suite" "$root" "$mirror" >/dev/null || fail "See $root/debootstrap/debootstrap.log."
    touch "$ready"
fi

# Reach the network as this machine does.
cp --remove-destination /etc/hosts /etc/resolv.conf "$root/etc/"
cp /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/machine.pem"
pip_cert=$(pip_setting cert)
[ ! -f "$pip_cert" ] || cat "$pip_cert" >>"$root/etc/ssl/machine.pem"
{
    apt-config dump | grep -iE '^Acquire::https?::Proxy' || true
    echo 'Acquire::https::CaInfo "/etc/ssl/machine.pem";'
} >"$root/etc/apt/apt.conf.d/90machine"
# Settings that name this machine's own folders would mean nothing inside.
{
    echo "[global]"
    echo "cert = /etc/ssl/machine.pem"
    for name in index-url extra-index-url trusted-host proxy timeout default-timeout retries; do
        value=$(pip_setting $name | tr ' ' '\n' | grep -vE '^(file:|/|$)' | paste -sd ' ')
        [ -z "$value" ] || echo "$name = $value"
    done
} >"$root/etc/pip.conf"
chmod 600 "$root/etc/pip.conf" "$root/etc/apt/apt.conf.d/90machine" # a URL may hold a password

# Copies, so that deleting the folder can never reach the originals.
copy=$root/src/cait-rbridge
mkdir -p "$copy"
find "$copy" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
git -C "$checkout" ls-files -z --cached --others --exclude-standard >"$root/src/files"
tar -C "$checkout" -c --null --ignore-failed-read -T "$root/src/files" |
    tar -C "$copy" -x --no-same-owner
rm -rf "$root/src/files" "$root/src/shared"
[ ! -d "$checkout/../shared" ] || cp -RL "$checkout/../shared" "$root/src/shared"

# shellcheck disable=SC2016
isolated chroot "$root" env -i HOME=/root PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 ${CI:+"CI=$CI"} \
    ${http_proxy:+"http_proxy=$http_proxy"} ${https_proxy:+"https_proxy=$https_proxy"} \
    ${no_proxy:+"no_proxy=$no_proxy"} ${PYTEST_ADDOPTS:+"PYTEST_ADDOPTS=$PYTEST_ADDOPTS"} \
    sh -ec '
        mount -t proc proc /proc
        # The kernel is shared with this machine, and procps applies its settings when installed.
        mount --bind /proc/sys /proc/sys
        mount -o remount,bind,ro /proc/sys
        mount -t tmpfs tmpfs /dev/shm
        cd /src/cait-rbridge
        make "$@"
    ' sh "$@"
