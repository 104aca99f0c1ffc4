#!/bin/sh
# Holds the Go API to its promises: no public package has changed incompatibly since the last release, and a program in
# another module gets from apefit.Fit what `apefit fit --json` prints.
set -eu
released=01518ff
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$root"

GOBIN=$work go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f
mkdir "$work/released" "$work/importer"
git archive "$released" | tar -x -C "$work/released"
(cd "$work/released" && "$work/apidiff" -m -w "$work/released.api" apefit 2>/dev/null)
"$work/apidiff" -m -w "$work/present.api" apefit 2>/dev/null
"$work/apidiff" -m -incompatible "$work/released.api" "$work/present.api" >"$work/changes" 2>/dev/null
# Version is meant to change.
if grep -v '^- Version: value changed' "$work/changes" | grep '^- '; then
  echo "these changes break programs written against $released" >&2
  exit 1
fi

go run ./cmd/apefit fit examples/spring.yaml examples/logs/spring.csv -o "$work/out" --json >"$work/command.json"
cd "$work/importer"
cat >main.go <<'GO'
package main

import (
	"context"
	"log"
	"os"

	"apefit"
	"apefit/model"
	"apefit/output"
)

func main() {
	spec, err := model.Load(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	result, err := apefit.Fit(context.Background(), spec, os.Args[2:], apefit.Options{})
	if err != nil {
		log.Fatal(err)
	}
	if err := output.WriteJSON(os.Stdout, result); err != nil {
		log.Fatal(err)
	}
}
GO
go mod init importer 2>/dev/null
go mod edit -replace "apefit=$root"
go mod tidy 2>/dev/null
go run . "$root/examples/spring.yaml" "$root/examples/logs/spring.csv" | cmp - "$work/command.json"
echo "the API is compatible with $released, and another module gets the command's result"
