// Package cell reads the numbers and times that people and programs write as text.
package cell

import (
	"encoding/binary"
	"math"
	"math/bits"
)

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22}

var wholePowersOfTen = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9}

var powersOfFive = func() (powers [28]uint64) {
	powers[0] = 1
	for i := 1; i < len(powers); i++ {
		powers[i] = 5 * powers[i-1]
	}
	return powers
}()

// Scan reads a plain decimal number that starts at text[start], and returns the index after it.
// The value is correctly rounded. Where that would take more than 128 bits, or there is no number, ok is false.
func Scan(text []byte, start int, mark byte) (v float64, end int, ok bool) {
	i := start
	if i >= len(text) {
		return 0, i, false
	}
	// Signs of measurements cannot be predicted, so this is written to compile without a branch.
	var negative uint64
	if text[i] == '-' {
		negative = 1
	}
	i += int(negative)
	first := i
	var mantissa uint64
	for ; i < len(text) && text[i]-'0' <= 9; i++ {
		mantissa = 10*mantissa + uint64(text[i]-'0')
	}
	digits, exponent := i-first, 0
	if i < len(text) && text[i] == mark {
		i++
		fraction := i
		for n := 8; n == 8 && i+8 <= len(text); i += n {
			var value uint64
			value, n = leadingDigits(binary.LittleEndian.Uint64(text[i:]))
			mantissa = mantissa*wholePowersOfTen[n] + value
		}
		for ; i < len(text) && text[i]-'0' <= 9; i++ {
			mantissa = 10*mantissa + uint64(text[i]-'0')
		}
		digits, exponent = digits+i-fraction, fraction-i
	}
	if digits == 0 || digits > 19 && digits-leadingZeros(text[first:i], mark) > 19 {
		return 0, i, false
	}
	if i < len(text) && text[i]|0x20 == 'e' {
		var power int
		if power, i, ok = scanExponent(text, i+1); !ok {
			return 0, i, false
		}
		exponent += power
	}
	switch exact := mantissa < 1<<53; {
	case exact && exponent <= 0 && -exponent < len(powersOfTen):
		v = float64(int64(mantissa)) / powersOfTen[-exponent]
	case exact && exponent > 0 && exponent < len(powersOfTen):
		v = float64(int64(mantissa)) * powersOfTen[exponent]
	case mantissa != 0 && exponent <= 0 && -exponent < len(powersOfFive):
		v = divide(mantissa, -exponent)
	default:
		return 0, i, false
	}
	return math.Float64frombits(math.Float64bits(v) | negative<<63), i, true
}

// leadingDigits returns the value and the number of the digits with which eight bytes of text begin.
func leadingDigits(word uint64) (value uint64, n int) {
	const ones = 0x0101010101010101
	word ^= '0' * ones
	n = bits.TrailingZeros64((word+0x76*ones|word)&(0x80*ones)) / 8
	word <<= 64 - 8*uint(n)
	word = (10*word + word>>8) & 0x00ff00ff00ff00ff
	word = (100*word + word>>16) & 0x0000ffff0000ffff
	return (10000*word + word>>32) & 0xffffffff, n
}

func leadingZeros(number []byte, mark byte) (zeros int) {
	for _, c := range number {
		if c == '0' {
			zeros++
		} else if c != mark {
			break
		}
	}
	return zeros
}

func scanExponent(text []byte, i int) (power, end int, ok bool) {
	sign := 1
	if i < len(text) && (text[i] == '-' || text[i] == '+') {
		if text[i] == '-' {
			sign = -1
		}
		i++
	}
	first := i
	for ; i < len(text) && text[i]-'0' <= 9; i++ {
		power = 10*power + int(text[i]-'0')
	}
	return sign * power, i, i > first && i-first <= 4
}

// divide returns mantissa/10^k. The quotient by 5^k has at least 63 bits, and its lowest records
// whether anything was left over, so that converting it rounds as the exact value would.
func divide(mantissa uint64, k int) float64 {
	up, down := bits.LeadingZeros64(mantissa), bits.LeadingZeros64(powersOfFive[k])
	mantissa <<= up
	quotient, rest := bits.Div64(mantissa>>1, mantissa<<63, powersOfFive[k]<<down)
	sticky := quotient & 1
	if rest != 0 {
		sticky = 1
	}
	return float64(int64(quotient>>1|sticky)) * math.Float64frombits(uint64(1023-62+down-up-k)<<52)
}

// ScanLess is Scan for a number without sign or exponent, from which it subtracts offset before rounding.
// A float64 resolves only 240 ns at today's Unix time. Decimals after the ninth are ignored.
func ScanLess(text []byte, start int, mark byte, offset int64) (v float64, end int, ok bool) {
	i := start
	var whole uint64
	for ; i < len(text) && text[i]-'0' <= 9; i++ {
		whole = 10*whole + uint64(text[i]-'0')
	}
	if i == start || i-start > 19 || whole > math.MaxInt64 || offset < 0 {
		return 0, i, false
	}
	var nanos int64
	if i < len(text) && text[i] == mark {
		nanos, i = scanNanos(text, i+1)
	}
	return Join(int64(whole)-offset, nanos), i, true
}

// scanNanos reads the digits after a decimal mark as billionths.
func scanNanos(text []byte, i int) (nanos int64, end int) {
	left := 9
	for ; i < len(text) && text[i]-'0' <= 9; i++ {
		if left > 0 {
			nanos, left = 10*nanos+int64(text[i]-'0'), left-1
		}
	}
	return nanos * int64(wholePowersOfTen[left]), i
}

// Join returns whole + nanos/1e9, rounded once where that is possible.
func Join(whole, nanos int64) float64 {
	if -9e6 < whole && whole < 9e6 {
		return float64(whole*1e9+nanos) / 1e9
	}
	return float64(whole) + float64(nanos)/1e9
}
