package mcdata

import (
	"fmt"
	"math"
	"strconv"
)

// Point is a place on the WGS 84 ellipsoid, in degrees north and east.
type Point struct {
	Latitude, Longitude float64
}

// TS 23.032 §6.1: latitude is a sign and a magnitude, longitude two's complement, each in 24 bits.
const (
	pointBytes    = 6
	coordinateBit = 1 << 23
	latitudeStep  = 90.0 / coordinateBit
	longitudeStep = 180.0 / coordinateBit
)

// DecodePoint reads the six octets of a location payload. The error wraps [ErrMalformed].
func DecodePoint(data []byte) (Point, error) {
	if len(data) != pointBytes {
		return Point{}, fmt.Errorf("%w: a location has %d octets, not %d", ErrMalformed, pointBytes, len(data))
	}
	return pointOf(bigEndian(data[:3]), bigEndian(data[3:])), nil
}

func pointOf(latitude, longitude int64) Point {
	if longitude >= coordinateBit {
		longitude -= 2 * coordinateBit
	}
	return Point{float64(signed(latitude, coordinateBit)) * latitudeStep, float64(longitude) * longitudeStep}
}

// signed reads a number that is a sign bit and a magnitude.
func signed(n, signBit int64) int64 {
	if n&signBit != 0 {
		return -(n &^ signBit)
	}
	return n
}

// Encode writes the data of a location payload, which is exact to about two metres.
// The error wraps [ErrMalformed].
func (p Point) Encode() ([]byte, error) {
	if onEarth := math.Abs(p.Latitude) <= 90 && math.Abs(p.Longitude) <= 180; !onEarth {
		return nil, fmt.Errorf("%w: the location %s is out of range", ErrMalformed, p)
	}
	north := min(int32(math.Abs(p.Latitude)/latitudeStep), coordinateBit-1)
	if p.Latitude < 0 {
		north |= coordinateBit
	}
	east := int32(math.Floor(p.Longitude / longitudeStep))
	return []byte{byte(north >> 16), byte(north >> 8), byte(north), byte(east >> 16), byte(east >> 8), byte(east)}, nil
}

// String gives the point as a geo URI (RFC 5870).
func (p Point) String() string { return fmt.Sprintf("geo:%.5f,%.5f", p.Latitude, p.Longitude) }

// decodeLocationInfo finds the coordinates in a location report (TS 24.282 annex D.4).
func decodeLocationInfo(data []byte, label string) ([]Point, error) {
	root, err := parseXML(data, label, "location-info")
	if err != nil {
		return nil, err
	}
	var points []Point
	for place := range root.all("CurrentCoordinate") {
		latitude, errNorth := strconv.ParseUint(place.child("latitude").value(), 10, 24)
		longitude, errEast := strconv.ParseUint(place.child("longitude").value(), 10, 24)
		if errNorth == nil && errEast == nil {
			points = append(points, pointOf(int64(latitude), int64(longitude)))
		}
	}
	return points, root.checkClear()
}
