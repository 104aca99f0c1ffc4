package ingest_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"apefit/ingest"
)

func folderOf(t *testing.T, files map[string][]byte) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, content, 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// part holds rows from..to-1 at 4 Hz from 1.7e9 s, whose y is their number.
func part(from, to int) []byte {
	y := ramp(to, identity)[from:]
	return parquetOf(required("t", nil, ramp(to, func(i float64) float64 { return 1.7e9 + i/4 })[from:]), required("y", nil, y))
}

func TestPartsAreReadInTheOrderOfTheirClocks(t *testing.T) {
	first, second, third := part(0, 10), part(10, 20), part(20, 30)
	dir := folderOf(t, map[string][]byte{"part-2.parquet": third, "part-10.parquet": first, "part-11.parquet": second, "_SUCCESS": nil, ".part-2.parquet.crc": {1}})
	r := readFrom(t, openPath(t, dir, ingest.Options{}))
	r.wantValues(t, "y", ramp(30, identity)...)
	r.wantTimes(t, "y", ramp(30, quarters)...)
	r.wantWarnings(t)
	if want := fmt.Sprintf("%x", sha256.Sum256(slices.Concat(third, first, second))); r.SHA256 != want {
		t.Errorf("the hash is %s, want %s", r.SHA256, want)
	}
	dir = folderOf(t, map[string][]byte{"day=9/a.parquet": first, "day=10/a.parquet": second, "day=10/idle.parquet": part(0, 0)})
	readFrom(t, openPath(t, dir, ingest.Options{Rate: 1})).wantValues(t, "y", ramp(20, identity)...)
}

const bagMetadata = "rosbag2_bagfile_information:\n  version: 9\n"

func TestBagIsOneLog(t *testing.T) {
	renumbered := slices.Concat(rosTopic(2, "/odom", stampedDefinition), stamped(2, 2.5, march2024*1e9+25e8, 10))
	files := map[string][]byte{"run_2.mcap": mcapOf(odomTopic, odom(0, 10)), "run_10.mcap.zstd": []byte(zstandard(string(mcapOf(renumbered)))), "run_11.mcap": nil}
	for range 2 {
		r := readFrom(t, openPath(t, folderOf(t, files), ingest.Options{}))
		r.wantValues(t, "/odom.x", ramp(11, identity)...)
		r.wantWarnings(t, "truncated run_11.mcap: the file is cut off")
		files["metadata.yaml"] = []byte(bagMetadata)
	}
}

func TestFolderRefusals(t *testing.T) {
	for want, files := range map[string]map[string][]byte{
		"apefit batch":                   {"a.csv": []byte(plain)},
		"neither a rosbag2":              {"monday.mcap": nil, "tuesday.mcap": nil},
		"rosbags-convert":                {"metadata.yaml": []byte(bagMetadata), "run_0.db3": nil},
		`b.parquet lacks the column "y"`: {"a.parquet": part(0, 2), "b.parquet": parquetOf(seconds)},
		"b.parquet: the Parquet file":    {"a.parquet": part(0, 2), "b.parquet": part(2, 4)[:40]},
	} {
		if _, err := ingest.Open(folderOf(t, files), ingest.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %s", err, want)
		}
	}
}

func TestIsLogFolder(t *testing.T) {
	for names, want := range map[string]bool{
		"metadata.yaml run_0.mcap": true, "metadata.yaml run_0.db3": true, "a.parquet b.parquet _SUCCESS": true, "part-0.parquet part-1.parquet": true,
		"data_0.parquet data_1.parquet": false, "monday.parquet tuesday.parquet": false, "part-0.parquet notes.csv": false, "part-0.parquet more/a.ulg": false,
		"run_0.mcap run_1.mcap": false, "metadata.yaml": false, "_SUCCESS": false,
	} {
		files := map[string][]byte{}
		for name := range strings.FieldsSeq(names) {
			files[name] = []byte(bagMetadata)
		}
		if got := ingest.IsLogFolder(folderOf(t, files)); got != want {
			t.Errorf("a folder of %s gives %v", names, got)
		}
	}
}

func TestFormatsThatAreNotReadAreNamed(t *testing.T) {
	for head, parts := range map[string][]string{
		"#ROSBAG V2.0\n":      {"ROS 1", "rosbags-convert"},
		"SQLite format 3\x00": {"rosbag2", "MCAP"},
		fixed("MATLAB 7.3 MAT-file", 124) + "\x00\x02IM":                       {"7.3", "-v7"},
		"H Product:Blackbox flight data recorder by Nicholas Sherlock\nH Data": {"Betaflight", "blackbox_decode"},
		"\x00\x06\x12\x8d\xcf\x9d\x40\x00\xfd\x09\x00\x00":                     {".tlog", "mavlogdump.py"},
		"ULogEnc\x01":      {"encrypted ULog", "decrypt"},
		"MDF     4.10    ": {"MDF4", "asammdf"},
	} {
		wantRefusal(t, head+strings.Repeat("\x00", 200), ingest.Options{}, notALog, parts...)
	}
	path := filepath.Join(folderOf(t, map[string][]byte{"a.ulgc": {1, 2, 3, 4}}), "a.ulgc")
	if _, err := ingest.Open(path, ingest.Options{}); err == nil || !strings.Contains(err.Error(), "encrypted ULog") {
		t.Errorf("the error is %v", err)
	}
}
