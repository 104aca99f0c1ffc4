package dataflash

import (
	"cmp"
	"strconv"
	"strings"

	"apefit/ingest/internal/flight"
)

// units holds what the UNIT and MULT records say of the letters in FMTU.
type units struct {
	labels      [256]string
	multipliers [256]float64
}

// usualMultipliers stand in for MULT records that a short log lacks.
var usualMultipliers = map[byte]float64{
	'2': 1e2, '1': 1e1, '0': 1, 'A': 1e-1, 'B': 1e-2, 'C': 1e-3, 'D': 1e-4, 'E': 1e-5, 'F': 1e-6, 'G': 1e-7, 'I': 1e-9, '!': 3.6, '/': 3600,
}

// describe returns the unit of a value that has already been divided by its format's divisor, such as "0.001 s".
func (u *units) describe(unit, scale byte, divisor float64) string {
	label := u.labels[unit]
	if unit == '#' || unit == '?' {
		return ""
	}
	multiplier := cmp.Or(u.multipliers[scale], usualMultipliers[scale])
	factor := strconv.FormatFloat(multiplier*cmp.Or(divisor, 1), 'g', 6, 64)
	if multiplier == 0 || scale == '?' || factor == "1" {
		return label
	}
	return strings.TrimSpace(factor + " " + label)
}

// note takes a record that describes units. types gives the message that each type byte stands for.
func (u *units) note(m *message, body []byte, types *[256]*message) {
	switch m.name {
	case "UNIT":
		if id, label := m.member("Id"), m.member("Label"); id != nil && label != nil {
			u.labels[body[id.Offset]] = strings.ToValidUTF8(string(text(label.bytes(body))), "?")
		}
	case "MULT":
		if id, multiplier := m.member("Id"), m.member("Mult"); id != nil && multiplier != nil && multiplier.Kind != flight.Text {
			u.multipliers[body[id.Offset]] = multiplier.Value(body)
		}
	case "FMTU":
		id, unitIDs, scaleIDs := m.member("FmtType"), m.member("UnitIds"), m.member("MultIds")
		if id != nil && unitIDs != nil && scaleIDs != nil && types[body[id.Offset]] != nil {
			types[body[id.Offset]].setUnits(string(text(unitIDs.bytes(body))), string(text(scaleIDs.bytes(body))))
		}
	}
}

// setUnits keeps the first description, so that every pass agrees on the instances.
func (m *message) setUnits(units, scales string) {
	if m.units != "" || units == "" {
		return
	}
	var instance *member
	if i := strings.IndexByte(units, '#'); i >= 0 && i < len(m.members) {
		instance = &m.members[i]
	}
	if instance != m.instance && len(m.topics) > 0 {
		m.instanceIsLate = true
		clear(m.topics)
	}
	m.units, m.scales, m.instance = units, scales, instance
}
