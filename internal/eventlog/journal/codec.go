package journal

import (
	"bytes"
	"encoding/json"
	"fmt"

	fastjson "github.com/goccy/go-json"
)

// An unmarshaler reads JSON. The two give the same result for all that marshal writes.
type unmarshaler func(data []byte, into any) error

var (
	// careful is for bytes that are being verified, and that anybody may have written.
	careful unmarshaler = json.Unmarshal
	// fast is for following the store's own log, where decoding is much of the work.
	fast unmarshaler = fastjson.Unmarshal
)

// marshal leaves markup unescaped, so that it takes no more room than other text.
func marshal[T any](value T) ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return nil, fmt.Errorf("encode %T: %w", value, err)
	}
	return bytes.TrimSuffix(out.Bytes(), []byte("\n")), nil
}
