#!/bin/sh
# Put this folder's Calplane in the user's menu and let it open .cpcal and .cpkit files.
set -eu

here=$(CDPATH= cd -- "$(dirname -- "$0")" && pwd -P)
data=${XDG_DATA_HOME:-$HOME/.local/share}
entry=$data/applications/calplane.desktop
types=$data/mime/packages/calplane.xml
drawing=$data/icons/hicolor/scalable/apps/calplane.svg
picture=$data/icons/hicolor/48x48/apps/calplane.png

fail() {
    printf '%s\n' "$1" >&2
    exit 2
}

add() {
    [ -x "$here/calplane" ] || fail "There is no program $here/calplane. Run the install.sh of an unpacked bundle."
    case $here in
        *[%=[:cntrl:]]*) fail "A menu cannot start a program in $here. Move it to a path without % or =." ;;
    esac
    # A desktop entry escapes twice: once for the quoted argument, once for the string that holds it.
    program=$(printf '%s\n' "$here/calplane" | sed -e 's/[\\"`$]/\\&/g' -e 's/\\/\\\\/g')
    mkdir -p "${entry%/*}" "${types%/*}" "${drawing%/*}" "${picture%/*}"
    {
        grep -v '^Exec=' "$here/desktop/calplane.desktop"
        printf 'Exec="%s" %%f\n' "$program"
    } >"$entry"
    cp "$here/desktop/calplane.xml" "$types"
    cp "$here/desktop/calplane.svg" "$drawing"
    cp "$here/desktop/calplane.png" "$picture"
    printf '%s\n' "Calplane is in the menu. If you move $here, run install.sh again."
}

case $* in
    "") add ;;
    --remove) rm -f "$entry" "$types" "$drawing" "$picture" && echo "Calplane is out of the menu." ;;
    *) fail "Usage: install.sh [--remove]" ;;
esac

update-mime-database "$data/mime" >/dev/null 2>&1 || echo "The file types were not refreshed: that needs shared-mime-info." >&2
update-desktop-database "$data/applications" >/dev/null 2>&1 || true
touch -c "$data/icons/hicolor"
