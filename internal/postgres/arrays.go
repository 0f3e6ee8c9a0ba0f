package postgres

import (
	"encoding/binary"
	"slices"

	"github.com/jackc/pgx/v5/pgtype"
)

// An arrayCodec encodes the columns of a batch of rows. pgx's own reflects on each
// element and regrows its buffer as it goes, which was a third of all that a deposit allocated.
type arrayCodec struct{ pgtype.Codec }

func registerArrays(types *pgtype.Map) {
	for _, oid := range []uint32{pgtype.ByteaArrayOID, pgtype.UUIDArrayOID} {
		if usual, ok := types.TypeForOID(oid); ok {
			types.RegisterType(&pgtype.Type{Name: usual.Name, OID: oid, Codec: arrayCodec{usual.Codec}})
		}
	}
}

func (c arrayCodec) PlanEncode(types *pgtype.Map, oid uint32, format int16, value any) pgtype.EncodePlan {
	if format == pgtype.BinaryFormatCode {
		if _, ok := value.([][]byte); ok && oid == pgtype.ByteaArrayOID {
			return arrayPlan[[]byte]{pgtype.ByteaOID, func(element *[]byte) []byte { return *element }}
		}
		if _, ok := value.([][16]byte); ok && oid == pgtype.UUIDArrayOID {
			return arrayPlan[[16]byte]{pgtype.UUIDOID, func(element *[16]byte) []byte { return element[:] }}
		}
	}
	return c.Codec.PlanEncode(types, oid, format, value)
}

type arrayPlan[T any] struct {
	element uint32
	bytes   func(*T) []byte // nil for NULL
}

// Encode writes Postgres's binary form of an array of one dimension.
func (p arrayPlan[T]) Encode(value any, buf []byte) ([]byte, error) {
	elements, _ := value.([]T)
	if elements == nil {
		return nil, nil
	}
	const dimensions, mayHoldNulls, lowerBound, null = 1, 1, 1, 0xffffffff
	header := [...]uint32{dimensions, mayHoldNulls, p.element, uint32(len(elements)), lowerBound}
	size := 4 * (len(header) + len(elements))
	for i := range elements {
		size += len(p.bytes(&elements[i]))
	}
	buf = slices.Grow(buf, size)
	for _, field := range header {
		buf = binary.BigEndian.AppendUint32(buf, field)
	}
	for i := range elements {
		if data := p.bytes(&elements[i]); data == nil {
			buf = binary.BigEndian.AppendUint32(buf, null)
		} else {
			buf = append(binary.BigEndian.AppendUint32(buf, uint32(len(data))), data...)
		}
	}
	return buf, nil
}
