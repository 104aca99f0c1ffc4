#!/bin/sh
# Installs apefit from a clone of the last commit and from the Linux archive, and runs each with the clone gone.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

git clone -q "file://$root" clone
(cd clone && GOBIN="$work/installed" go install ./cmd/apefit)
clone/release/build dist "linux/$(go env GOARCH)"
rm -rf clone
(cd dist && sha256sum -c SHA256SUMS)
mkdir unpacked
tar -C unpacked --strip-components=1 -xzf dist/*.tar.gz
grep -q uPlot unpacked/THIRD_PARTY_NOTICES.txt

for folder in installed unpacked; do
  mkdir "empty-$folder"
  (
    cd "empty-$folder"
    PATH=$work/$folder
    apefit example spring
    apefit fit spring.yaml spring.csv -o out
  )
done
cmp empty-installed/out/trajectory.parquet empty-unpacked/out/trajectory.parquet
