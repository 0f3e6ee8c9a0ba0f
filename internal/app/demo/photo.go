package demo

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"
)

// photo draws a shed with smoke over it.
func photo() []byte {
	const width, height = 480, 300
	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			picture.SetRGBA(x, y, pixel(float64(x), float64(y)))
		}
	}
	var encoded bytes.Buffer
	_ = png.Encode(&encoded, picture) // a buffer takes every write
	return encoded.Bytes()
}

func pixel(x, y float64) color.RGBA {
	const ground, eaves, ridge = 245, 175, 135
	fromMiddle := math.Abs(x - 220)
	switch {
	case y > ground:
		return color.RGBA{96, 92, 86, 255}
	case y > eaves+20 && fromMiddle < 28:
		return color.RGBA{232, 128, 40, 255} // the door
	case y > eaves && fromMiddle < 120:
		return color.RGBA{138, 72, 56, 255}
	case y <= eaves && y > ridge+fromMiddle*(eaves-ridge)/130:
		return color.RGBA{58, 60, 68, 255}
	}
	rise := math.Max(eaves-y, 0)
	fromPlume := (x - 220 - rise*0.7 - 12*math.Sin(rise/14)) / (14 + rise*0.45)
	light := 1 - 0.7*math.Exp(-fromPlume*fromPlume)
	return color.RGBA{uint8((150 + y/4) * light), uint8((180 + y/6) * light), uint8(225 * light), 255}
}
