package main

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"apefit/internal/testenv"
)

// mockSbatch notes each call, and refuses the one that $REFUSE matches. It runs the array's $TASKS at once, which is the
// earliest that Slurm could.
const mockSbatch = `#!/usr/bin/env bash
echo "$*" >>calls
[[ -z $REFUSE || $* != *"$REFUSE"* ]] || { echo "sbatch: error: invalid partition" >&2; exit 1; }
while [[ $1 == --* ]]; do shift; done
if [[ $1 == *shard.sbatch ]]; then
	for task in $TASKS; do SLURM_ARRAY_TASK_ID=$task bash "$@" >&2; done
fi
echo "$((40 + $(wc -l <calls)));cluster"
`

func TestSubmitToSlurm(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("bash"); err != nil || runtime.GOOS == "windows" {
		t.Skip("the scripts need bash")
	}
	a, program := newSimulatedArchive(t, 2, 4), buildProgram(t)
	a.write("bin/sbatch", mockSbatch)
	a.must(os.Chmod(a.path("bin/sbatch"), 0o777))
	submit := func(setting, args string, status, calls int, want string) {
		t.Helper()
		a.write("calls", "")
		command := exec.Command("bash", append([]string{filepath.Join(testenv.Root(), "slurm", "submit.sh"), "2", "my out"}, strings.Fields(args)...)...)
		command.Dir, command.Env = a.dir, append(os.Environ(), setting, "APEFIT="+program, "PATH="+a.path("bin")+":"+os.Getenv("PATH"))
		printed, _ := command.CombinedOutput()
		called := readFile(t, a.path("calls"))
		if command.ProcessState.ExitCode() != status || strings.Count(called, "\n") != calls || !strings.Contains(string(printed), want) {
			t.Errorf("%s submit.sh %s: %v, printing\n%safter the calls\n%s", setting, args, command.ProcessState, printed, called)
		}
	}
	records := []string{a.path("my out/_batch/shard-0-of-2.json"), a.path("my out/_batch/shard-1-of-2.json")}
	submit("TASKS=0 1", "spec.yaml logs --every 1s", 0, 2, "41 42\n")
	a.call(exitDone, nil, "merge", a.path("my out"))
	for _, record := range records {
		a.must(os.Chtimes(record, time.Time{}, time.Now().Add(-time.Hour)))
	}

	before := a.files("my out")
	submit("REFUSE=--array", "spec.yaml logs", 1, 1, "invalid partition")
	submit("TASKS=", "spec.yaml unmounted", 1, 0, "unmounted")
	for args, want := range map[string]string{
		"--evry 1s": "did you mean --every?", "--every soon": "positive time", "--estimator rls": "no estimator",
		"--shard=0/3": "leave out", "-o other": "leave out", "--help": "leave out",
		"--files-from -": "standard input", "--files-from=-": "standard input",
	} {
		submit("TASKS=", "spec.yaml logs "+args, 2, 0, want)
	}
	if !maps.Equal(a.files("my out"), before) {
		t.Error("a submission that failed changed the folder")
	}

	submit("TASKS=0", "spec.yaml logs --every 1s", 0, 2, "41 42\n")
	if left, _ := filepath.Glob(a.path("my out/_batch/shard-*")); len(left) != 1 || left[0] != records[0] {
		t.Errorf("after task 0 alone ran, the records are %v", left)
	}
	submit("REFUSE=--dependency", "spec.yaml logs", 1, 2, `job 41, but their merge is not; when they end, run: apefit merge my\ out`)
}
