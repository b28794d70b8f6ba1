#!/usr/bin/env bash
# Completion for qflex. The program itself says what may come next, so this never lags behind it.

_qflex() {
    local program=${1/#\~\//$HOME/} line=${COMP_LINE:0:COMP_POINT} answer
    mapfile -t answer < <("$program" complete -- "${line%"$2"}" "$2" 2>/dev/null)
    COMPREPLY=("${answer[@]:1}")
    if [[ ${answer[0]-} == paths ]]; then
        # Where qflex offers none, as after a variable or for an unusual name, bash's own will do.
        compopt -o filenames -o bashdefault -o default 2>/dev/null
    elif [[ ${COMPREPLY[0]-} == *= ]]; then
        compopt -o nospace 2>/dev/null
    fi
    return 0
}

complete -F _qflex qflex
