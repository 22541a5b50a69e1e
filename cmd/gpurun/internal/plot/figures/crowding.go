package figures

import (
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// labelGap is the least room between two numbers side by side.
const labelGap vg.Length = 4

// thinLabels leaves out numbers along both axes until none prints over another on the canvas. The Y
// axis goes first, as its labels take room from the X axis.
func thinLabels(c draw.Canvas, axes *plot.Plot) {
	thin(&axes.Y, func() vg.Length { return axes.DataCanvas(c).Size().Y }, func(string) vg.Length { return smallSize })
	thin(&axes.X, func() vg.Length { return axes.DataCanvas(c).Size().X }, func(label string) vg.Length { return axes.X.Tick.Label.Width(label) + labelGap })
}

// thin keeps every label of an axis, or else every second, third and so on. The length of the axis
// depends on its labels, and extent is what one of them takes of it.
func thin(axis *plot.Axis, length func() vg.Length, extent func(string) vg.Length) {
	if _, isCategories := axis.Tick.Marker.(plot.ConstantTicks); isCategories {
		return
	}
	all := axis.Tick.Marker.Ticks(axis.Min, axis.Max)
	count := len(labelled(all))
	for stride := 1; stride < count; stride++ {
		ticks := everyNthLabel(all, stride, (count-1)%stride/2)
		axis.Tick.Marker = plot.ConstantTicks(ticks)
		kept, room, crowded := labelled(ticks), length(), false
		for i := 1; i < len(kept); i++ {
			distance := room * vg.Length(axis.Norm(kept[i].Value)-axis.Norm(kept[i-1].Value))
			crowded = crowded || distance < (extent(kept[i-1].Label)+extent(kept[i].Label))/2
		}
		if !crowded {
			return
		}
	}
}

func labelled(ticks []plot.Tick) []plot.Tick {
	return slices.DeleteFunc(slices.Clone(ticks), plot.Tick.IsMinor)
}

// everyNthLabel returns the ticks with every nth of their labels, from the one at first.
func everyNthLabel(ticks []plot.Tick, n, first int) []plot.Tick {
	ticks, seen := slices.Clone(ticks), 0
	for i := range ticks {
		if ticks[i].IsMinor() {
			continue
		}
		if seen%n != first {
			ticks[i].Label = ""
		}
		seen++
	}
	return ticks
}
