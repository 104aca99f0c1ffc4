package batch

import (
	"cmp"
	"math"
	"slices"
)

// Trend is a steady change of one quantity with the date, within one vehicle.
type Trend struct {
	// Vehicle is the one that the logs state, or else their top folder.
	Vehicle string  `json:"vehicle"`
	Name    string  `json:"name"`
	Logs    int     `json:"logs"`
	Median  float64 `json:"median"`
	PerDay  float64 `json:"per_day"`
}

const secondsPerDay = 86400

// dated returns the rows that have a date, by vehicle and in order of date.
func (s summary) dated() [][]row {
	groups := groupBy(s.rows, func(r row) (string, bool) {
		_, known := r.seconds()
		return r.craft(), known
	})
	for _, group := range groups {
		slices.SortStableFunc(group, func(a, b row) int { return cmp.Compare(a.Started, b.Started) })
	}
	return groups
}

// trends tests each vehicle alone, since vehicles that differ and fly in turn would pass for a trend.
// The level is shared among the tests, so that chance alone gives a trend in only one steady fleet of twenty.
func (s summary) trends() []Trend {
	var trends []Trend
	var chances []float64
	for _, group := range s.dated() {
		for i, name := range s.quantities() {
			days, values := dailyMedians(group, i)
			if len(days) >= fewestToJudge {
				slope, chance := mannKendall(days, values)
				all := estimatesOf(group, i)
				trends, chances = append(trends, Trend{group[0].craft(), name, len(all), median(all), slope}), append(chances, chance)
			}
		}
	}
	var found []Trend
	for k, trend := range trends {
		if chances[k] < 0.05/float64(len(trends)) {
			found = append(found, trend)
		}
	}
	return found
}

// dailyMedians makes one value of each day's logs, which share their weather and payload and so are not independent.
func dailyMedians(rows []row, quantity int) (days, values []float64) {
	day := func(r row) float64 {
		seconds, _ := r.seconds()
		return math.Floor(seconds / secondsPerDay)
	}
	for _, group := range groupBy(rows, func(r row) (string, bool) { return r.Started[:len("2006-01-02")], r.estimate(quantity).Value != nil }) {
		days, values = append(days, day(group[0])), append(values, median(estimatesOf(group, quantity)))
	}
	return days, values
}

// mannKendall returns Sen's slope, the median of the slopes between all pairs, and the two-sided chance of so uneven a
// count S of rises and falls without a trend: Var S = n(n−1)(2n+5)/18 (Mann 1945; Sen 1968). x must rise strictly.
// Ties in y are not corrected for, which errs towards no trend.
func mannKendall(x, y []float64) (slope, chance float64) {
	var slopes []float64
	count := 0
	for j := range x {
		for i := range j {
			slopes, count = append(slopes, (y[j]-y[i])/(x[j]-x[i])), count+cmp.Compare(y[j], y[i])
		}
	}
	n := float64(len(x))
	z := max(math.Abs(float64(count))-1, 0) / math.Sqrt(n*(n-1)*(2*n+5)/18)
	return median(slopes), math.Erfc(z / math.Sqrt2)
}
