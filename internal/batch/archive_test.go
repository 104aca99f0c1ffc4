package batch

import (
	"errors"
	"os"
	"strings"
	"testing"
)

func TestPathsFindAndNameLogs(t *testing.T) {
	b := newBench(t, map[string]string{
		"a/1.csv": "1", "a/2.ulg": "1", "a/deep/3.csv": "1", "b/1.csv": "1", "b/run[1].csv": "1",
		"a/.hidden.csv": "1", ".git/x.csv": "1", "b/apefit-out/result.json": "{}", "b/apefit-out/windows.parquet": "1",
	})
	for _, c := range []struct{ paths, root, want string }{
		{paths: ".", want: "a/1.csv a/2.ulg a/deep/3.csv b/1.csv b/run[1].csv"},
		{paths: "a", want: "1.csv 2.ulg deep/3.csv"},
		{paths: "a", root: ".", want: "a/1.csv a/2.ulg a/deep/3.csv"},
		{paths: "a/1.csv b/1.csv a/1.csv", want: "a/1.csv b/1.csv"},
		{paths: "*/1.csv", want: "a/1.csv b/1.csv"},
		{paths: "a/**/*.csv", want: "1.csv deep/3.csv"},
		{paths: "a/d*", want: "deep/3.csv"},
		{paths: "b/run[1].csv b/lost.csv", want: "lost.csv run[1].csv"},
	} {
		var archive Archive
		for path := range strings.FieldsSeq(c.paths) {
			archive.Paths = append(archive.Paths, b.path(path))
		}
		if c.root != "" {
			archive.Root = b.path(c.root)
		}
		files, err := archive.list(t.Context(), b.Dir)
		b.must(err)
		var names []string
		for _, f := range files {
			names = append(names, f.name)
		}
		if got := strings.Join(names, " "); got != c.want {
			t.Errorf("%s gave %s, want %s", c.paths, got, c.want)
		}
	}
}

func TestOutputFoldersAreNotTakenForLogs(t *testing.T) {
	b := newBench(t, map[string]string{"a.csv": "1"})
	for _, name := range []string{"earlier", "out"} {
		b.Dir = b.path(name)
		b.run(1)
	}
	b.Paths = append(b.Paths, b.path("out"), b.path("out/summary.csv"))
	b.run(0)
	b.expectLogs("a.csv")
}

func TestCompanionsOfLogsArePassedOver(t *testing.T) {
	b := newBench(t, map[string]string{
		"run/part-0.parquet": "1", "run/part-1.parquet": "1", "run/_metadata": "1", "run/_common_metadata": "1", "run/_SUCCESS": "",
		"bag/bag_0.mcap": "1", "bag/metadata.yaml": "1", "a.xlsx": "1", "~$a.xlsx": "1",
	})
	b.Paths = append(b.Paths, b.path("run/_metadata"))
	b.run(4)
	b.expectLogs("a.xlsx", "bag/bag_0.mcap", "run/part-0.parquet", "run/part-1.parquet")
}

func TestNamedFileIsALog(t *testing.T) {
	b := newBench(t, map[string]string{"a.csv": "1", "notes": "prose"})
	b.run(2)
	b.Paths = []string{b.path("a.csv"), b.path("notes"), b.path("lost.csv")}
	if got := b.run(2).Failures; len(got) != 2 || strings.Contains(got[0].Error, b.logs) {
		t.Errorf("the failures are %v", got)
	}
}

func TestLinksAreFollowedButNotInCircles(t *testing.T) {
	b := newBench(t, map[string]string{"a/1.csv": "1"})
	for link, target := range map[string]string{"a/up": "..", "b": "a", "lost.csv": "nowhere"} {
		if err := os.Symlink(target, b.path(link)); err != nil {
			t.Skip("no symbolic links here:", err)
		}
	}
	b.run(3)
	b.expectLogs("a/1.csv", "b/1.csv", "lost.csv")
}

func TestMistakesLeaveTheSummary(t *testing.T) {
	b := newBench(t, map[string]string{"logs/a.csv": "1", "docs/notes": "prose"})
	b.run(2)
	before := b.summaries()
	for _, c := range []struct {
		archive Archive
		usage   bool
	}{
		{Archive{Paths: []string{b.path("unmounted")}}, false},
		{Archive{Paths: []string{b.path("*.ulg")}}, false},
		{Archive{Paths: []string{b.path("docs")}}, false},
		{Archive{Paths: []string{b.path("[")}}, true},
		{Archive{Paths: []string{b.Dir}}, true},
		{Archive{Paths: []string{b.path("logs")}, Root: b.path("docs")}, true},
	} {
		b.Archive = c.archive
		_, err := Run(t.Context(), b.Job)
		if _, usage := errors.AsType[UsageError](err); err == nil || usage != c.usage || b.summaries() != before {
			t.Errorf("%v gave %v", c.archive, err)
		}
	}
}
