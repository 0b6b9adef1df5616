#!/bin/bash
# Makes a base image for the Dockerfile on a machine that reaches no image registry: Debian from the machine's own
# apt source, with the machine's Node.js and npm. It needs root, debootstrap and Podman.
set -euo pipefail
image=${1:-localhost/bonsai-base}
podman image exists "$image" && exit

suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $suite" 'Origin: Debian' | sed -n 1p)
[ -n "$mirror" ] || { echo "apt knows no source for Debian $suite: run apt-get update" >&2; exit 1; }

root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"
# In a mount namespace of its own, so that an interrupted run leaves nothing mounted.
unshare --mount debootstrap --variant=minbase --include=ca-certificates "$suite" "$root" "$mirror" >&2
rm -f "$root"/var/cache/apt/archives/*.deb

install "$(node -p process.execPath)" "$root/usr/local/bin/node"
mkdir -p "$root/usr/local/lib/node_modules"
cp -r "$(dirname "$(dirname "$(readlink -f "$(command -v npm)")")")" "$root/usr/local/lib/node_modules/npm"
ln -s ../lib/node_modules/npm/bin/npm-cli.js "$root/usr/local/bin/npm"
# A machine with its own mirrors often has its own certificate authority too.
install -m 644 /etc/ssl/certs/ca-certificates.crt "$root/usr/local/share/machine-ca.pem"

tar -C "$root" -c . | podman import --quiet \
  --change 'ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin' \
  --change 'ENV npm_config_cafile=/usr/local/share/machine-ca.pem' \
  --change "ENV npm_config_registry=$(npm config get registry)" - "$image"
