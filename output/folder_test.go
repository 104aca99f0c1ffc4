package output

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"apefit/internal/table/tabletest"
)

var testMetadata = Metadata{Version: "1.2.3", Spec: "parameters: [c, k]\n", Inputs: []Input{{"a.csv", "ab12"}}, Parameters: []string{"c", "k"}}

func testResult() *Result {
	return &Result{Format: Format, Verdict: Sufficient, Inputs: testMetadata.Inputs, Parameters: []Parameter{
		{Quantity{Name: "c", Unit: "1/s", Estimate: new(10.0), StdError: new(0.5), CILow: new(9.0), CIHigh: new(11.0), Identified: true}, new(10.1)},
		{Quantity{Name: "k", Reason: "y stood still", Cure: "move y"}, new(0.0)},
	}}
}

func testRows() *Trajectory {
	return &Trajectory{Log: 1, Time: []float64{0, 0.1}, Theta: [][]float64{{1, 2}, {3, 4}}, GammaNorm: []float64{5, 6},
		MNorm: []float64{7, 8}, MMin: []float64{9, 10}, Forgetting: []float64{11, 12}, Weight: []float64{13, 14}}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func create(t testing.TB, dir string) *Folder {
	t.Helper()
	folder, err := Create(dir, testMetadata)
	must(t, err)
	t.Cleanup(folder.Abort)
	return folder
}

func writeFit(t *testing.T, dir string) {
	t.Helper()
	folder := create(t, dir)
	must(t, folder.WriteTrajectory(testRows()))
	must(t, folder.WriteWindow(Window{Log: 1, Start: 2, End: 5, Alpha: 0.5, Condition: 30, Weakest: "k", Samples: 300}))
	must(t, folder.WriteReport(testResult(), nil))
	must(t, folder.Commit(testResult()))
}

func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		data, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		must(t, err)
		files[entry.Name()] = string(data)
	}
	return files
}

func expectTable(t *testing.T, path, names string, lastRow ...any) {
	t.Helper()
	file := tabletest.Read(t, path)
	if got := strings.Join(file.Names, " "); got != names {
		t.Fatalf("%s has the columns %s, want %s", path, got, names)
	}
	if got := file.Row(len(file.Columns[file.Names[0]]) - 1); !reflect.DeepEqual(got, lastRow) {
		t.Errorf("%s ends in %v, want %v", path, got, lastRow)
	}
	want := map[string]string{"apefit.format": "1", "apefit.version": "1.2.3", "apefit.spec": testMetadata.Spec,
		"apefit.inputs": `[{"name":"a.csv","sha256":"ab12"}]`}
	if !reflect.DeepEqual(file.Metadata, want) {
		t.Errorf("%s has the metadata %v", path, file.Metadata)
	}
}

func TestFitTables(t *testing.T) {
	dir := t.TempDir()
	writeFit(t, dir)
	expectTable(t, filepath.Join(dir, "trajectory.parquet"), "log t theta_c theta_k gamma_norm m_norm m_min forgetting weight",
		int32(1), 0.1, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0)
	expectTable(t, filepath.Join(dir, "windows.parquet"), "log t_start t_end duration alpha condition weakest samples",
		int32(1), 2.0, 5.0, 3.0, 0.5, 30.0, "k", int64(300))
	expectTable(t, filepath.Join(dir, "parameters.parquet"), "name unit estimate std_error ci_low ci_high final identified reason cure",
		"k", nil, nil, nil, nil, nil, 0.0, false, "y stood still", "move y")
	result, err := ReadResult(dir)
	must(t, err)
	if !reflect.DeepEqual(result.Parameters, testResult().Parameters) {
		t.Errorf("read back %+v", result.Parameters)
	}
}

func TestSameValuesGiveSameBytes(t *testing.T) {
	first, second := t.TempDir(), t.TempDir()
	writeFit(t, first)
	writeFit(t, second)
	if !reflect.DeepEqual(contents(t, first), contents(t, second)) {
		t.Error("two runs differ")
	}
}

func TestCheckAfterFitLeavesNothingOfTheFit(t *testing.T) {
	dir := t.TempDir()
	writeFit(t, dir)
	must(t, create(t, dir).Commit(testResult()))
	if files := contents(t, dir); len(files) != 3 || files["trajectory.parquet"] != "" || files["report.html"] != "" {
		t.Errorf("%d files are left", len(files))
	}
	if windows := tabletest.Read(t, filepath.Join(dir, "windows.parquet")); len(windows.Names) != 8 || len(windows.Columns) != 0 {
		t.Errorf("windows.parquet holds %v", windows)
	}
}

func TestAbortLeavesEarlierResults(t *testing.T) {
	dir := t.TempDir()
	writeFit(t, dir)
	before := contents(t, dir)
	folder := create(t, dir)
	must(t, folder.WriteTrajectory(testRows()))
	if tables, _ := filepath.Glob(filepath.Join(dir, "*.parquet")); len(tables) != 3 {
		t.Errorf("an uncommitted file passes for a table: %v", tables)
	}
	folder.Abort()
	if !reflect.DeepEqual(contents(t, dir), before) {
		t.Error("the folder changed")
	}
}

func TestComparisonAndValidationLeaveTheFit(t *testing.T) {
	dir := t.TempDir()
	writeFit(t, dir)
	fit := contents(t, dir)
	folder := create(t, dir)
	must(t, folder.WriteComparison("nbe", testRows(), []float64{0.5, 0.25}))
	must(t, folder.WriteComparison("lse", testRows(), nil))
	must(t, folder.CommitComparison(&Comparison{Format: Format, Estimators: []Contender{{Name: "nbe"}}}))
	must(t, create(t, dir).CommitValidation(&Validation{Format: Format, Equations: []Score{{Diverged: true}}}))

	files := contents(t, dir)
	for name, content := range fit {
		if files[name] != content {
			t.Errorf("%s changed", name)
		}
	}
	if len(files) != len(fit)+5 || !strings.Contains(files["comparison.json"], `"truth": null`) {
		t.Errorf("%d files, and comparison.json is %s", len(files), files["comparison.json"])
	}
	path := filepath.Join(dir, "comparison.parquet")
	expectTable(t, path, "estimator log t theta_c theta_k error_norm gamma_norm m_norm", "lse", int32(1), 0.1, 2.0, 4.0, nil, 6.0, 8.0)
	if got := tabletest.Read(t, path).Columns["error_norm"]; !slices.Equal(got, []any{0.5, 0.25, nil, nil}) {
		t.Errorf("error_norm is %v", got)
	}
}

func TestFileInPlaceOfTheFolder(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	must(t, os.WriteFile(path, nil, 0o666))
	if _, err := Create(path, testMetadata); err == nil || !strings.Contains(err.Error(), "cannot write "+path) {
		t.Errorf("Create gave %v", err)
	}
}

func TestReadResultRefuses(t *testing.T) {
	for content, want := range map[string]string{
		`{"format": 2, "parameters": {}}`: "has format 2, and this apefit reads up to format 1; upgrade",
		`{"format": 1, "param`:            "is damaged",
		`{"name": "other"}`:               "is not a result of apefit",
		``:                                "name the folder",
	} {
		dir := t.TempDir()
		if content != "" {
			must(t, os.WriteFile(filepath.Join(dir, "result.json"), []byte(content), 0o666))
		}
		if _, err := ReadResult(dir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", content, err, want)
		}
	}
}

func TestWriteJSON(t *testing.T) {
	document := struct {
		Text  string
		Lost  *float64
		Final map[string]float64
		None  []int
	}{"a<b " + notFiniteText, new(math.NaN()), map[string]float64{"c": math.Inf(1)}, nil}
	var text bytes.Buffer
	must(t, WriteJSON(&text, &document))
	want := "{\n  \"Text\": \"a<b " + notFiniteText + "\",\n  \"Lost\": null,\n  \"Final\": {\n    \"c\": null\n  },\n  \"None\": []\n}\n"
	if text.String() != want {
		t.Errorf("got %s, want %s", &text, want)
	}
	if !math.IsNaN(*document.Lost) || !math.IsInf(document.Final["c"], 1) {
		t.Error("the document was changed")
	}
}

// BenchmarkTrajectory writes rows of ten columns that change smoothly, as a replay's do.
func BenchmarkTrajectory(b *testing.B) {
	const batch = 4096
	columns := make([][]float64, 9)
	for i := range columns {
		columns[i] = make([]float64, 64*batch)
		for k := range columns[i] {
			columns[i][k] = 10 + 0.01*math.Sin(float64(i)+1e-4*float64(k))
		}
	}
	folder, err := Create(b.TempDir(), Metadata{Parameters: []string{"c", "k", "k3"}})
	must(b, err)
	defer folder.Abort()
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		part := func(column int) []float64 { return columns[column][i%64*batch:][:batch] }
		must(b, folder.WriteTrajectory(&Trajectory{Time: part(0), Theta: [][]float64{part(1), part(2), part(3)},
			GammaNorm: part(4), MNorm: part(5), MMin: part(6), Forgetting: part(7), Weight: part(8)}))
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*batch), "ns/row")
}

func BenchmarkSmallFit(b *testing.B) {
	dir := b.TempDir()
	b.ReportAllocs()
	for b.Loop() {
		folder, err := Create(filepath.Join(dir, "out"), testMetadata)
		must(b, err)
		must(b, folder.WriteTrajectory(testRows()))
		must(b, folder.Commit(testResult()))
		must(b, os.RemoveAll(filepath.Join(dir, "out")))
	}
}
