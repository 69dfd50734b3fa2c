#!/bin/sh
# Runs a queue, and stops before the first study sample for which the answer is not go:  queue.sh LIST ACQUIRE
# LIST has a line NAME,TYPE for each injection. ACQUIRE is your program, which acquires NAME and returns when done.
# Exit status: 0 the queue is done, 1 hold, 3 unknown, 2 an error.
# Not tried on an instrument.

# Set these here, or in the environment.
: "${QCWATCH:=qcwatch}"
: "${QCWATCH_CONFIG:=/var/lib/qcwatch/qcwatch.toml}"
: "${QCWATCH_INSTRUMENT:=}" # needed where more than one is watched
: "${QCWATCH_TIMEOUT:=10m}" # how long a QC's export may take

ask() {
    "$QCWATCH" gate --config "$QCWATCH_CONFIG" ${QCWATCH_INSTRUMENT:+"--instrument=$QCWATCH_INSTRUMENT"} "$@"
}

stop() {
    echo "The queue stopped at $name." >&2
    exit "$1"
}

if [ $# -ne 2 ] || [ ! -r "$1" ]; then
    echo "Usage: queue.sh LIST ACQUIRE, where LIST is a file of lines NAME,TYPE" >&2
    exit 2
fi

after_qc=0
while IFS=, read -r name type <&3 || [ -n "$name" ]; do
    name=$(printf %s "$name" | tr -d '\r')
    type=$(printf %s "$type" | tr -d ' \r' | tr '[:upper:]' '[:lower:]')
    [ -n "$name" ] || continue
    case $type in
    # These run during a hold too: they are what ends it.
    qc | suitability | calibrant | blank | conditioning) ;;
    *)
        # If the last QC's export never came, the gate alone would answer from the QC before it.
        [ "$after_qc" -eq 0 ] || stop "$after_qc"
        ask || stop $?
        ;;
    esac
    "$2" "$name" 3<&- || stop 2
    case $type in
    qc | suitability)
        ask "--wait-for=$name" --timeout "$QCWATCH_TIMEOUT"
        answer=$?
        # The gate remembers a hold, but not a QC that never came, and the next QC may be of another level.
        [ "$after_qc" -gt 1 ] || after_qc=$answer
        ;;
    esac
done 3<"$1"
exit "$after_qc"
