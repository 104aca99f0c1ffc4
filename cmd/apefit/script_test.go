package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func buildProgram(t testing.TB) string {
	t.Helper()
	name := "apefit"
	if runtime.GOOS == "windows" {
		name += ".exe"
	}
	path := filepath.Join(t.TempDir(), name)
	if printed, err := exec.Command("go", "build", "-o", path, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, printed)
	}
	return path
}

// TestScripts runs testdata/script. There, `apefit ARGS` must succeed, `exits N ARGS` must end with that status,
// and `stored NAME` copies in a folder of testdata.
func TestScripts(t *testing.T) {
	t.Parallel()
	program := buildProgram(t)
	exits := func(ts *testscript.TestScript, _ bool, args []string) {
		status := 0
		if exit, failed := ts.Exec(program, args[1:]...).(*exec.ExitError); failed {
			status = exit.ExitCode()
		}
		if strconv.Itoa(status) != args[0] {
			ts.Fatalf("the exit status is %d, want %s", status, args[0])
		}
	}
	testscript.Run(t, testscript.Params{
		Dir:   filepath.Join("testdata", "script"),
		Setup: func(env *testscript.Env) error { env.Setenv("APEFIT", program); return nil },
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exits,
			"stored": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(os.CopyFS(ts.MkAbs("."), os.DirFS(filepath.Join("testdata", args[0]))))
			},
			"apefit": func(ts *testscript.TestScript, _ bool, args []string) {
				exits(ts, false, append([]string{"0"}, args...))
			},
		},
	})
}
