#!/bin/sh
# The sample model, saved in other ways and broken in some, through the whole moose workload.
. tests/tap.sh
sample=gc/workloads/moose/sample.mse
file="$scratch/modèle, one.mse"
counts='"elements": ?14,.*"attributes": ?48,.*"references": ?20,.*"string_bytes": ?151[,}]'

moose() { qemu/run --memory 256M --input "$file" moose report=json noise=0; }

sed 's/$/\r/' "$sample" | iconv -f UTF-8 -t UTF-16 >"$file"
tap_run 'UTF-16 with CRLF gives the counts of the clean file' 0 "$counts" moose

tr '\n' '\r' <"$sample" | iconv -f UTF-8 -t WINDOWS-1252 >"$file"
tap_run 'so does Windows-1252 with bare CR' 0 "$counts" moose
tap_ok 'with a warning' grep -aq '^warning: .*line 24, column 18: .*Windows-1252' "$scratch/output"

echo '((A (id: 7) (r (ref: 9))) (B (id: 7)))' >"$file"
tap_run 'a dangling reference is a warning' 0 'warning: .*dangling references: 1 .*id 9' moose
tap_ok 'so is a repeated id' grep -aq 'warning: .*duplicate ids: 1 .*id 7' "$scratch/output"

: >"$file"
tap_run 'an empty file is an empty model' 0 '"elements": ?0,' moose
tap_ok 'with a warning, since a failed export leaves one' grep -aq 'warning: .*the model has no elements' "$scratch/output"

head -n 9 "$sample" >"$file"
tap_run 'a cut file is refused with its place' 2 'line 10, column 1: the file is cut off' moose

tap_done
