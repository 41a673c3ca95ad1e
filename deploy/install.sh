#!/bin/sh
# Installs, upgrades or removes ratedlife as a systemd service. See docs/install.md.
set -eu
umask 022

usage() {
    cat <<'TEXT'
Usage: install.sh [--config FILE] [--source WHEEL] [--root DIR]
       install.sh --uninstall [--purge] [--root DIR]

Installs ratedlife from this checkout, or upgrades it. The config and the ledger are kept.

  --config FILE   Use FILE as /etc/ratedlife/ratedlife.toml. An earlier one is kept as a numbered copy.
  --source WHEEL  Install this wheel, or anything else that pip takes, instead of the checkout.
  --root DIR      Install below DIR, for a trial. Nothing outside it is changed and nothing is started.
  --uninstall     Remove the program and the service. The config, the ledger and the user stay.
  --purge         With --uninstall: delete those too. The ledger cannot be brought back.

Example:
  sudo deploy/install.sh --config plant.toml
TEXT
}

fail() {
    echo "Error: $2" >&2
    exit "$1"
}

here=$(dirname "$(readlink -f "$0")")
source=$(dirname "$here")
python=${PYTHON:-python3}
root='' new_config='' uninstall='' purge=''
while [ $# -gt 0 ]; do
    case $1 in
        --config | --source | --root) [ -n "${2:-}" ] || fail 2 "$1 needs a value" ;;
    esac
    case $1 in
        --config) new_config=$2 && shift ;;
        --source) source=$2 && shift ;;
        --root) root=$(realpath -m "$2") && shift ;;
        --uninstall) uninstall=yes ;;
        --purge) purge=yes ;;
        -h | --help) usage && exit ;;
        *) fail 2 "unknown argument $1; see --help" ;;
    esac
    shift
done
root=${root%/}
[ -z "$purge" ] || [ -n "$uninstall" ] || fail 2 "--purge goes with --uninstall"
[ -z "$new_config" ] || [ -f "$new_config" ] || fail 2 "there is no file $new_config"
[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail 2 "run this as root: sudo $0"

opt=$root/opt/ratedlife
etc=$root/etc/ratedlife
data=$root/var/lib/ratedlife
config=$etc/ratedlife.toml
command=$root/usr/local/bin/ratedlife
unit=$root/etc/systemd/system/ratedlife.service
rules=$root/etc/udev/rules.d/70-ratedlife.rules
users=$root/etc/sysusers.d/ratedlife.conf

# Whether there is a running systemd to tell.
live() {
    [ -z "$root" ] && [ -d /run/systemd/system ]
}

# A virtual environment cannot be moved, so each is built where it stays and `current` is pointed at it
# afterwards. A failure before that leaves the running version as it was.
build_release() {
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail 1 "Python 3.11 or later is needed. Install it, or name it in the variable PYTHON"
    command -v systemd-sysusers >/dev/null || fail 1 "systemd is needed. Without it, see docs/install.md"
    mkdir -p "$opt"
    release=$(mktemp -d "$opt/release-XXXXXX")
    trap 'rm -rf "$release"' EXIT
    trap 'exit 1' HUP INT TERM
    chmod 755 "$release"
    "$python" -m venv "$release" ||
        fail 1 "no virtual environment could be made. On Debian and Raspberry Pi OS: apt install python3-venv"
    set -- "$source"
    [ ! -f "$source/constraints.txt" ] || set -- "$@" --constraint "$source/constraints.txt"
    echo "Installing $source"
    "$release/bin/python" -m pip install --quiet --disable-pip-version-check --no-cache-dir --prefer-binary "$@" ||
        fail 1 "pip failed, and nothing was changed"
    version=$("$release/bin/ratedlife" --version) || fail 1 "the new version does not start, and nothing was changed"
    if [ -f "${new_config:-$config}" ]; then
        "$release/bin/ratedlife" check "${new_config:-$config}" >/dev/null ||
            fail 2 "the config does not pass with $version, and nothing was changed"
    fi
}

add_user() {
    mkdir -p "$(dirname "$users")"
    printf '%s\n' 'u ratedlife - "ratedlife condition monitor" /var/lib/ratedlife' 'm ratedlife dialout' >"$users"
    systemd-sysusers ${root:+"--root=$root"} ratedlife.conf
    uid=$(awk -F: '$1 == "ratedlife" { print $3 }' "$root/etc/passwd")
    gid=$(awk -F: '$1 == "ratedlife" { print $3 }' "$root/etc/group")
}

add_folders() {
    mkdir -p "$etc" "$data"
    chmod 750 "$etc" "$data"
    if [ "$(id -u)" = 0 ]; then
        chown "0:$gid" "$etc"
        chown -hR "$uid:$gid" "$data/"
    fi
    # A config's default data_dir is `data` beside it, and the service may write only to /var/lib/ratedlife.
    [ -e "$etc/data" ] || ln -sfn "$data" "$etc/data"
    if [ -n "$new_config" ] && ! cmp -s "$new_config" "$config"; then
        install --backup=numbered -m 644 "$new_config" "$config"
    fi
}

switch_over() {
    install -D -m 644 "$here/ratedlife.service" "$unit"
    install -D -m 644 "$here/70-ratedlife.rules" "$rules"
    sync -f "$release" # or a power cut could leave `current` pointing at empty files
    ln -sfn "$(basename "$release")" "$opt/next"
    trap - EXIT
    mv -T "$opt/next" "$opt/current"
    mkdir -p "$(dirname "$command")"
    ln -sfn "$opt/current/bin/ratedlife" "$command"
    systemctl ${root:+"--root=$root"} --quiet enable ratedlife.service
    if live; then
        udevadm control --reload && udevadm trigger --subsystem-match=tty --subsystem-match=usb-serial ||
            echo "udev did not take the new rule: plug the serial adapters in again" >&2
        systemctl daemon-reload
        systemctl restart ratedlife.service || fail 1 "the service did not start; see: journalctl -u ratedlife"
    fi
    for old in "$opt"/release-*; do
        [ "$old" = "$release" ] || rm -rf "$old"
    done
}

remove() {
    if [ -f "$unit" ]; then
        if live; then systemctl stop ratedlife.service; fi
        systemctl ${root:+"--root=$root"} --quiet disable ratedlife.service
    fi
    rm -rf "$opt" "$command" "$unit" "$rules" "$users"
    if live; then systemctl daemon-reload; fi
    if [ -z "$purge" ]; then
        echo "Removed ratedlife. The config in $etc and the ledger in $data are kept."
        return
    fi
    rm -rf "$etc" "$data" "$unit.d"
    if grep -qs '^ratedlife:' "$root/etc/passwd"; then
        PATH=$PATH:/usr/sbin userdel ${root:+--prefix "$root"} ratedlife
    fi
    if grep -qs '^ratedlife:' "$root/etc/group"; then
        PATH=$PATH:/usr/sbin groupdel ${root:+--prefix "$root"} ratedlife
    fi
    echo "Removed ratedlife with its config, its ledger and its user."
}

if [ -n "$uninstall" ]; then
    remove
    exit
fi
build_release
add_user
add_folders
switch_over
echo "Installed $version"
if [ -f "$config" ]; then
    echo "See the counters with: sudo ratedlife status $config"
else
    echo "Next: sudo ratedlife init $config, edit it, then: sudo systemctl start ratedlife"
fi
