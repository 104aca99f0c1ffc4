// Package foreign names the logs that apefit does not read, and says how to convert them.
package foreign

import (
	"bytes"
	"encoding/binary"
	"path/filepath"
	"slices"
	"strings"

	"apefit/ingest/internal/source"
)

type format struct {
	matches    func(head []byte) bool // nil if the content does not tell
	extensions []string
	what, cure string
}

func begins(marks ...string) func([]byte) bool {
	return func(head []byte) bool {
		return slices.ContainsFunc(marks, func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) })
	}
}

const bagCure = "convert the bag to MCAP with `rosbags-convert --src BAG --dst FOLDER --dst-storage mcap`, or with `ros2 bag convert`"

// SQLiteBag returns the error for a folder of .db3 files.
func SQLiteBag() error { return (&format{what: "a rosbag2 in SQLite", cure: bagCure}).refusal() }

var formats = []format{
	{begins("#ROSBAG V"), nil, "a ROS 1 bag", "convert it with `rosbags-convert --src FILE.bag --dst FOLDER --dst-storage mcap`"},
	{begins("SQLite format 3\x00"), nil, "an SQLite database, such as the .db3 of a rosbag2", bagCure},
	{begins("MATLAB 7.3"), nil, "a MAT-file of version 7.3 (HDF5)", "load it in MATLAB and save it again with `save FILE -v7`"},
	{begins("\x89HDF\r\n"), nil, "an HDF5 file", "export the signals as CSV or Parquet"},
	{isBlackbox, []string{".bbl", ".bfl"}, "a Betaflight or INAV blackbox log", "convert it to CSV with `blackbox_decode FILE`"},
	{isTelemetry, []string{".tlog"}, "a MAVLink telemetry log (.tlog)", "use the vehicle's own .bin or .ulg, or convert it with `mavlogdump.py --format csv --types ATTITUDE FILE`"},
	{begins("ULogEnc"), []string{".ulge", ".ulgc"}, "an encrypted ULog", "decrypt it with your private key and PX4's `Tools/log_encryption/decrypt_logs.py`"},
	{begins("MDF     ", "UnFinMF "), nil, "an ASAM MDF file (MDF4 or older)", "convert it with Python's asammdf: `MDF(FILE).export(\"csv\", single_time_base=True)`"},
	{begins("TDSm"), nil, "a LabVIEW TDMS file", "export it as CSV, as with Python's npTDMS, or log to .lvm"},
	{begins("\xd0\xcf\x11\xe0"), nil, "an old or a password-protected Office document, such as .xls", "save it as .xlsx with no password, or save the sheet as CSV"},
	{begins("FMT, 128,"), nil, "a DataFlash log converted to text", "use the .bin that it came from"},
	{nil, []string{".mat"}, "by its name a MAT-file, but of version 4 or in Octave's text", "load it and save it again with `save -v7 FILE`"},
}

func (f *format) refusal() error {
	return source.Unsupportedf("it is %s, which apefit does not read; %s", f.what, f.cure)
}

// ByContent returns an error if head is the start of a known format that is not read.
func ByContent(head []byte) error {
	for _, f := range formats {
		if f.matches != nil && f.matches(head) {
			return f.refusal()
		}
	}
	return nil
}

// ByName does the same by a file's extension, for content that told nothing.
func ByName(path string) error {
	for _, f := range formats {
		if slices.Contains(f.extensions, strings.ToLower(filepath.Ext(path))) {
			return f.refusal()
		}
	}
	return nil
}

// isBlackbox allows for the junk that a flash chip may hold first.
func isBlackbox(head []byte) bool {
	return bytes.Contains(head, []byte("H Product:Blackbox flight data recorder"))
}

// isTelemetry recognises a big-endian Unix time in µs, and then the first byte of a packet of MAVLink 1 or 2.
func isTelemetry(head []byte) bool {
	return len(head) > 8 && source.IsDate(float64(binary.BigEndian.Uint64(head))/1e6) && (head[8] == 0xfe || head[8] == 0xfd)
}
