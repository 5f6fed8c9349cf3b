# What every script starts with. Each of its commands must succeed: in a pipe too, and in `$(...)`.
set -eE -o pipefail
shopt -s inherit_errexit
# A failure in `[ -z "$(command)" ]` or in the background ends only a subshell, so it is noted.
trap 'echo "failed with status $?: $BASH_COMMAND" >> "$NOTES"' ERR

# `if has WHAT; then ...; fi` skips a part of a script aloud, and `needs WHAT...` all the rest of it.
# WHAT is one of these cases, or a program. Each asks the system, and not the program that is tested.
has() {
    case $1 in
        root) granted "root's rights" [ $EUID = 0 ] ;;
        another-user) [ $EUID != 0 ] || { has setpriv && granted 'another user' $AS_ANOTHER_USER true; } ;;
        namespaces) has unshare && granted 'user namespaces' unshare -rm mount -t tmpfs none /dev ;;
        acls) has setfacl && granted ACLs setfacl -m u:1234:r "$NOTES" ;;
        fuse) granted FUSE sh -c ': <> /dev/fuse' && has fusermount3 && granted mounting may_mount ;;
        *) type -P "$1" > /dev/null || { echo "missing the program $1" >> "$NOTES"; return 1; } ;;
    esac
}
needs() { local what; for what; do has "$what" || exit 0; done; }
granted() { "${@:2}" > /dev/null 2>&1 || { echo "denied $1" >> "$NOTES"; return 1; }; }
may_mount() {
    if [ $EUID = 0 ]; then unshare -m true; return; fi
    [ -u "$(type -P fusermount3)" ] && grep -q '^NoNewPrivs:.0' /proc/self/status &&
        (($(sed -n 's/^CapBnd:./0x/p' /proc/self/status) >> 21 & 1)) # CAP_SYS_ADMIN
}

# Runs a command that must end with status $1, and write one message that has $2.
fails() {
    wanted=$1; text=$2; shift 2; status=0
    (set +x; exec "$@" 2>err) || status=$?
    cat err >&2; [ $status = $wanted ]; grep -q -e "$text" err
    [ $wanted = 2 ] || [ $(grep -c -E '^(squeeze|train|sqar): ' err) = 1 ]
}
refused() { fails 1 "$@"; }
misused() { fails 2 "$@"; }
# In place of `! command`, which never ends a script.
not() { if "$@"; then return 9; else [ $? -lt 126 ]; fi; }
# grep must read all of its input, and find nothing.
absent() { if grep "$@" >&2; then return 9; else [ $? = 1 ]; fi; }
# Files may vanish while it looks, and folders may be closed to it.
partial() { find . -ignore_readdir_race -type d ! -readable -prune -o -name '.squeeze-partial-*' -print; }
no_partial() { [ -z "$(partial)" ]; }
await_partial() { until [ -n "$(partial)" ]; do kill -0 $!; sleep 0.01; done; }
size() { wc -c < "$1"; }

AS_ANOTHER_USER='setpriv --reuid 4321 --regid 4321 --clear-groups'
# Makes `$unprivileged ./program` run squeeze without root's rights.
drop_rights() {
    needs another-user
    chmod -R a+rwX .; cp "$(command -v squeeze)" program; chmod 755 program
    [ $EUID != 0 ] || unprivileged=$AS_ANOTHER_USER
}
set -x
