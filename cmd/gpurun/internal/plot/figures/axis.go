package figures

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

const (
	// axisMargin is the share of the data's span left free at each end of an axis.
	axisMargin = 0.06
	// mostLabels is what fits along a panel.
	mostLabels = 7
)

// fit sets the range, scale and ticks of a plot's axis to show the values. below and above
// are extra margins.
func (a Axis) fit(axis *plot.Axis, values []float64, below, above float64) {
	if len(a.Categories) > 0 {
		axis.Min, axis.Max = -0.6, float64(len(a.Categories))-0.4
		ticks := make(plot.ConstantTicks, len(a.Categories))
		for i, name := range a.Categories {
			ticks[i] = plot.Tick{Value: float64(i), Label: name}
		}
		axis.Tick.Marker = ticks
		return
	}
	values = slices.DeleteFunc(values, func(v float64) bool { return !a.shows(v) })
	if len(values) == 0 {
		values = []float64{1}
	}
	low, high := slices.Min(values), slices.Max(values)
	if a.Log {
		low, high = widen(max(math.Log10(low), -300), max(math.Log10(high), -300), 0.2, below, above)
		axis.Min, axis.Max = math.Pow(10, max(low, -307)), math.Pow(10, min(high, 308))
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
		return
	}
	least := 1e-3 * max(math.Abs(low), math.Abs(high))
	if least < 1e-300 {
		least = 1
	}
	axis.Min, axis.Max = widen(max(low, -1e300), min(high, 1e300), least, below, above)
	axis.Tick.Marker = plot.TickerFunc(linearTicks)
}

// widen gives a range its least span and its margins.
func widen(low, high, leastSpan, below, above float64) (float64, float64) {
	if short := leastSpan - (high - low); short > 0 {
		low, high = low-short/2, high+short/2
	}
	span := high - low
	return low - span*(axisMargin+below), high + span*(axisMargin+above)
}

// logTicks labels the decades, and as many values between as a short range needs for three labels
// that cover half of it.
func logTicks(low, high float64) []plot.Tick {
	first, last := int(math.Floor(math.Log10(low))), int(math.Floor(math.Log10(high)))
	stride := (last-first)/(mostLabels+1) + 1
	var ticks []plot.Tick
	for _, digits := range [][]int{{1}, {1, 3}, {1, 2, 5}, {1, 2, 3, 4, 6, 8}} {
		ticks = nil
		for decade := first; decade <= last; decade++ {
			for digit := 1; digit <= 9 && (digit == 1 || last-first <= mostLabels); digit++ {
				tick := plot.Tick{Value: float64(digit) * math.Pow10(decade)}
				if tick.Value < low || tick.Value > high {
					continue
				}
				if slices.Contains(digits, digit) && decade%stride == 0 {
					tick.Label = number(tick.Value, low >= 2e-4 && high < 5e4)
				}
				ticks = append(ticks, tick)
			}
		}
		if shown := labelled(ticks); len(shown) >= 3 && shown[len(shown)-1].Value/shown[0].Value >= math.Sqrt(high)/math.Sqrt(low) {
			return ticks
		}
	}
	return linearTicks(low, high)
}

// linearTicks labels multiples of 1, 2 or 5 times a power of ten.
func linearTicks(low, high float64) []plot.Tick {
	step := math.Pow10(int(math.Floor(math.Log10((high - low) / mostLabels))))
	for _, multiple := range []float64{1, 2, 5, 10, 20} {
		if (high-low)/(step*multiple) < mostLabels-1 {
			// Steps of 5 can leave only two labels, close together.
			if multiple == 5 && math.Floor(high/(5*step))-math.Ceil(low/(5*step)) < 2 {
				multiple = 2
			}
			step *= multiple
			break
		}
	}
	var ticks []plot.Tick
	for i := range mostLabels + 1 {
		if value := (math.Ceil(low/step) + float64(i)) * step; value <= high {
			ticks = append(ticks, plot.Tick{Value: value, Label: number(value, step >= 1e-4 && max(-low, high) < 1e6)})
		}
	}
	return ticks
}

func number(value float64, plain bool) string {
	if plain || value == 0 {
		return Decimal(value, 10)
	}
	return Scientific(value, 10)
}

// Decimal writes a number to so many significant digits, without an exponent.
func Decimal(value float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'e', digits-1, 64), 64)
	return strings.Replace(strconv.FormatFloat(rounded+0, 'f', -1, 64), "-", "−", 1)
}

// Scientific writes a finite number as 2.5·10⁴, or 10⁴.
func Scientific(value float64, digits int) string {
	before, after, _ := strings.Cut(strconv.FormatFloat(value, 'e', digits-1, 64), "e")
	mantissa, _ := strconv.ParseFloat(before, 64)
	exponent, _ := strconv.Atoi(after)
	power := "10" + raise(strconv.Itoa(exponent))
	if mantissa == 1 {
		return power
	}
	return Decimal(mantissa, digits) + "·" + power
}
